"""The one place that decides which engine answers a path question.

Engines that few calls need are imported when chosen, so that the others start sooner.
"""

from collections.abc import Callable, Iterable
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.options import check_cluster, check_method, check_prices
from distauction.api.paths.extras import NO_EXTRAS, AlongLike, Extras, check_extras
from distauction.api.paths.results import Path, PathTree, Tree, as_roots, no_path
from distauction.core.errors import InputError, TimeLimit
from distauction.core.graph import Graph, cached, labels_of, reversed_graph, with_preparation
from distauction.core.labels import Labels
from distauction.core.run import Progress, Run, positive_number, running, thread_count
from distauction.core.stats import SCANS, Stats
from distauction.core.types import Floats, Indices, Node
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.auction.small import small_trees
from distauction.paths.auction.tree import solve_by_auction, solve_by_cheapest, solve_two_sided
from distauction.paths.hierarchy.answers import SweptPath, SweptTree, find_pair
from distauction.paths.hierarchy.prepared import Weighing, hierarchy_of, metric_of, weighing_of
from distauction.paths.network import AnyTree
from distauction.paths.precision import GridSolver, solve_exactly
from distauction.paths.reach.growers import (
    Grower,
    Wanted,
    all_positions,
    grow_area,
    grow_exactly,
    grow_swept,
    within,
)
from distauction.paths.reach.sinks import TreeSolver
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.hierarchy import Hierarchy
from distauction.problems.search.implicit import ImplicitGraph
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

METHODS = ("auto", "auction", "apc", "awpc", "scaling", "two-sided", "assignment")
_PREPARED_METHODS = (None, "auto", "auction")
_GRID_SOLVERS: dict[str, GridSolver] = {
    "auto": solve_by_cheapest,
    "auction": solve_by_auction,
    "two-sided": solve_two_sided,
}

#: Preparing in haste costs about this many whole trees, and is pointless on a small graph.
PREPARING_TREES, PREPARING_NODES = 24, 1000
#: The most scans for one compiled call, during which Ctrl-C goes unseen.
SMALL_SCANS = 2**19

Kind = TypeVar("Kind", bound=Tree)


class Options(NamedTuple):
    """What a caller passed besides the graph and its nodes, not yet checked."""

    method: str | None
    prices: ArrayLike | None
    epsilon: float | None
    cluster: "Cluster | None"
    threads: int | None
    time_limit: float | None
    progress: Progress


_DEFAULTS = Options(*[None] * 7)


def answer_path(graph: Any, origin: Node, destination: Node, options: Options) -> Path:
    weighing = weighing_of(graph) if isinstance(graph, Graph) else None
    method, prices, epsilon, cluster, threads, time_limit, progress = options
    if (
        weighing
        and method in _PREPARED_METHODS
        and prices is None
        and epsilon is None
        and cluster is None
    ):
        labels = labels_of(graph)
        end = labels.position(destination, "destination")
        ends = labels.position(origin, "origin"), end
        metric, found = weighing.metric, None
        if metric and options == _DEFAULTS and ends[0] != end:
            # The usual call, which takes microseconds: a `Run` would double them.
            started, pair = perf_counter(), metric.pair(*ends)
            found = pair[0] / metric.scale, SweptPath(graph, ends, metric, pair)
            stats = Stats(scans=pair[1], hierarchy_scans=pair[1], seconds=perf_counter() - started)
        else:
            with running(time_limit, progress) as run:
                found = find_pair(
                    graph, weighing, ends, method == "auction", thread_count(threads), run
                )
                run.report(1, 1)
            stats = run.finish()
        if found is not None:
            if found[0] == np.inf:
                raise no_path(labels, *ends)
            return Path(graph, ends, found[0], stats, found[1])
    return answer_tree(PathTree, graph, destination, [origin], options).path(origin)


def answer_tree(
    kind: type[Kind],
    graph: Any,
    root: Any,
    leaves: Iterable[Node] | None,
    options: Options,
    limit: float | None = None,
    along: AlongLike = None,
) -> Kind:
    if options.threads is not None:
        thread_count(options.threads)
    if kind is PathTree and isinstance(graph, ImplicitGraph):
        from distauction.api.search.implicit import implicit_tree

        if limit is not None or along is not None:
            raise InputError("limit and along need a graph whose arcs are listed")
        given = {name: value for name, value in options._asdict().items() if name != "threads"}
        return cast(Kind, implicit_tree(graph, root, leaves, **given))
    graph = graph if isinstance(graph, SplitGraph) else as_graph(graph)
    labels, extras = labels_of(graph), check_extras(graph, limit, along)
    start = kind._find_root(labels, root)
    some = None if leaves is None else labels.positions(leaves, kind._roles[1])
    wanted = Wanted(as_roots(start), some, kind._outward, extras.limit)
    if isinstance(graph, SplitGraph):
        return _answer_on_split(kind, graph, start, wanted, options, extras)
    ends = wanted.ends(graph)
    if options.time_limit is None and options.progress is None:
        # A small search takes no longer than `running` would.
        tree = _tree_of(graph, wanted, options, run := Run())
    else:
        with running(options.time_limit, options.progress) as run:
            tree = _tree_of(graph, wanted, options, run)
            run.report(len(ends), len(ends))
    return finished_tree(kind, graph, start, ends, tree, run, extras)


def _answer_on_split(
    kind: type[Kind], graph: SplitGraph, root: Any, wanted: Wanted, options: Options, extras: Extras
) -> Kind:
    from distauction.api.paths.regions import check_split_options, tree_on_split
    from distauction.api.paths.split_results import SPLIT_KINDS

    check_split_options(options.method, options.prices, options.cluster)
    with running(options.time_limit, options.progress) as run:
        tree = tree_on_split(split_of(graph), wanted, options.cluster, run)
        run.report(*[graph.n_nodes if wanted.leaves is None else len(wanted.leaves)] * 2)
    return cast(Kind, SPLIT_KINDS[kind](graph, root, wanted.leaves, tree, run.finish(), extras))


def _tree_of(graph: Graph, wanted: Wanted, options: Options, run: Run) -> AnyTree:
    (roots, leaves, outward, limit), cluster = wanted, options.cluster
    solver = tree_solver(options.method, options.epsilon, cluster)
    prices = check_prices(options.prices, graph.n_nodes)
    if outward and prices is not None:
        prices = -prices
    if (weighing := weighing_of(graph)) and options.method == "auction":
        if prices is None:
            prices = _hierarchy_prices(weighing, roots.item(), outward, options.threads, run)
    elif weighing and options.method in _PREPARED_METHODS:
        can_sweep = len(roots) == 1 or (cluster is None and not weighing.has_negative)
        if can_sweep and (metric := weighing.weighed(options.threads, run)):
            if cluster is None:
                return grow_swept(graph, wanted, run)
            from distauction.distributed.paths.matrices.coordinator import sweep_on_cluster

            distances = sweep_on_cluster(metric, roots.item(), leaves, outward, run, cluster)
            swept = SweptTree(graph, roots, wanted.ends(graph), outward, distances)
            return within(graph, swept, limit)
    if cluster is not None and _suits_regions(graph, options):
        from distauction.api.paths.regions import tree_on_workers

        return tree_on_workers(graph, wanted, cluster, run)
    is_free = cluster is None and options.method in (None, "auto") and prices is None
    if is_free and (limit < np.inf or len(roots) > 1):
        return grow_area(graph, wanted, run)
    return grow_exactly(graph, wanted, run, solver, prices)


def grower_for(graph: Graph, threads: int, run: Run, may_refresh: bool = True) -> Grower:
    """Return what grows the many trees of a matrix or of routes, here or on a worker."""
    if not may_refresh:
        return partial(grow_exactly, solver=tree_solver("auction", None, None))
    return grow_swept if metric_of(graph, threads, run) else grow_area


def prepared_if_it_pays(graph: Graph, trees: int, probe: Callable[[], object], run: Run) -> Graph:
    """Return the graph with a hierarchy, which it keeps, if one `probe` shows that to pay."""
    if graph.prepared:
        return graph
    built: list[Hierarchy | None] = cached(graph, "hierarchy", list, topology=True)
    if not built and trees >= PREPARING_TREES and graph.n_nodes >= PREPARING_NODES:
        before = run.counts[SCANS]
        probe()
        if (run.counts[SCANS] - before) * trees * 2 >= PREPARING_TREES * graph.n_nodes:
            built.append(hierarchy_of(graph, False, run))
    if not built or built[0] is None:
        return graph
    return cached(graph, "prepared", lambda: with_preparation(graph, built[0]))


def small_matrix(graph: Graph, origins: Indices, destinations: Indices, run: Run) -> Floats | None:
    """Return all the distances from one compiled call, if the graph is small enough for that."""
    by_origin = len(origins) <= len(destinations)
    roots, leaves = (origins, destinations) if by_origin else (destinations, origins)
    if graph.prepared or len(roots) * graph.n_nodes > SMALL_SCANS:
        return None
    trees = small_trees(reversed_graph(graph) if by_origin else graph, roots, run)
    if trees is None:
        return None
    return trees[0].take(leaves, 1) if by_origin else trees[0].T.take(leaves, 0)


def _suits_regions(graph: Graph, options: Options) -> bool:
    """Else a cluster uses the protocol of rising prices, in which each worker holds the graph."""
    from distauction.api.paths.regions import can_split

    shares = options.cluster is not None and options.cluster._settings.share_prices
    is_free = options.method in (None, "auto") and options.prices is None
    return shares and is_free and can_split(graph)


def _hierarchy_prices(
    weighing: Weighing, root: int, outward: bool, threads: int | None, run: Run
) -> Floats | None:
    """Return prices to start the auction from. Old ones will do if no length has fallen."""
    metric = weighing.metric or weighing.lower_bound or weighing.weighed(threads, run)
    return metric.distances(np.array([root]), None, outward, run, metric.scale) if metric else None


def positions_or_all(labels: Labels, nodes: Iterable[Node] | None, role: str) -> Indices:
    return all_positions(len(labels)) if nodes is None else labels.positions(nodes, role)


def finished_tree(
    kind: type[Kind],
    graph: Graph,
    root: Any,
    leaves: Indices,
    solution: AnyTree,
    run: Run,
    extras: Extras = NO_EXTRAS,
) -> Kind:
    """Wrap a solution; or raise `TimeLimit` with the part of it that was finished."""
    if run.expired() and not (finished := ~np.isnan(solution.distances)).all():
        solution = TreeSolution(
            solution.next_arc, solution.prices, solution.distances[finished], solution.gap
        )
        raise TimeLimit(
            f"{finished.sum()} of {len(leaves)} paths were finished in {run.time_limit} s",
            kind(graph, root, leaves[finished], solution, run.finish(), extras),
        )
    return kind(graph, root, leaves, solution, run.finish(), extras)


def tree_solver(method: str | None, epsilon: float | None, cluster: "Cluster | None") -> TreeSolver:
    """Check these options, and return the solver that they ask for."""
    check_cluster(cluster)
    method = check_method(method, METHODS, "auto" if cluster is None else "auction")
    if epsilon is not None:
        epsilon = positive_number(epsilon, "epsilon")
    if cluster is not None:
        return partial(_solve_and_verify, solver=_cluster_solver(method, cluster))
    if method == "awpc" and epsilon is None:
        raise InputError("method 'awpc' needs an epsilon")
    if method in ("apc", "awpc"):
        from distauction.paths.paper.literal import solve_literally

        return partial(solve_literally, epsilon=epsilon or 1, weighted=method == "awpc")
    if method == "scaling":
        from distauction.paths.paper.scaling import solve_by_scaling

        return partial(solve_by_scaling, epsilon=epsilon)
    if method == "assignment":
        from distauction.bipartite.assignment.paths import solve_by_assignment

        return partial(solve_exactly, solver=solve_by_assignment)
    return partial(solve_exactly, solver=_GRID_SOLVERS[method])


def _cluster_solver(method: str, cluster: "Cluster") -> GridSolver:
    if method not in _GRID_SOLVERS:
        raise InputError(f"method {method!r} runs in one process only")
    if method == "two-sided":
        from distauction.distributed.paths.two_sided.coordinator import solve_by_halves

        return partial(solve_by_halves, cluster=cluster)
    from distauction.distributed.paths.trees.coordinator import solve_on_cluster

    return partial(solve_on_cluster, cluster=cluster, may_refresh=method == "auto")


def _solve_and_verify(
    graph: Graph,
    destination: int,
    origins: Indices,
    prices: Floats | None,
    run: Run,
    *,
    solver: GridSolver,
) -> TreeSolution:
    """A cluster's reply is never trusted without its certificate."""
    solution = solve_exactly(graph, destination, origins, prices, run, solver)
    if not np.isnan(solution.distances).any():
        PathTree(graph, destination, origins, solution, run.stats).verify()
    return solution
