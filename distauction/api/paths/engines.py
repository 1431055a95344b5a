"""The one place that decides which engine answers a path question.

Engines that few calls need are imported when chosen, so that the others start sooner.
"""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import lru_cache, partial
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.options import check_cluster, check_method, check_prices
from distauction.api.paths import regions
from distauction.api.paths.results import Path, PathsFrom, PathTree, no_path
from distauction.api.paths.split_results import SplitPathsFrom, SplitTree
from distauction.core.errors import InputError, TimeLimit
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.labels import Labels
from distauction.core.run import Progress, Run, positive_number, running, thread_count
from distauction.core.stats import Stats
from distauction.core.types import Floats, Indices, Node, frozen
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.auction.tree import solve_by_auction, solve_by_cheapest, solve_two_sided
from distauction.paths.hierarchy.answers import SweptPath, SweptTree, find_pair
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.prepared import Weighing, weighing_of
from distauction.paths.network import AnyTree
from distauction.paths.paper.literal import solve_literally
from distauction.paths.paper.scaling import solve_by_scaling
from distauction.paths.precision import GridSolver, solve_exactly
from distauction.paths.reverse import cycles_turned_back
from distauction.paths.solution import TreeSolution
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

Tree = TypeVar("Tree", PathTree, PathsFrom)
#: Takes a graph, a destination, origins and any starting prices.
TreeSolver: TypeAlias = Callable[[Graph, int, Indices, Floats | None, Run], TreeSolution]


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
    kind: type[Tree], graph: Any, root: Node, leaves: Iterable[Node] | None, options: Options
) -> Tree:
    thread_count(options.threads)
    if kind is PathTree and isinstance(graph, ImplicitGraph):
        from distauction.api.search.implicit import implicit_tree

        given = {name: value for name, value in options._asdict().items() if name != "threads"}
        return cast(Tree, implicit_tree(graph, root, leaves, **given))
    if isinstance(graph, SplitGraph):
        return _answer_on_split(kind, graph, root, leaves, options)
    graph, outward = as_graph(graph), kind is PathsFrom
    start = labels_of(graph).position(root, kind._roles[0])
    ends = positions_or_all(labels_of(graph), leaves, kind._roles[1])
    solver = tree_solver(options.method, options.epsilon, options.cluster)
    prices = check_prices(options.prices, graph.n_nodes)
    if outward and prices is not None:
        prices = -prices
    with running(options.time_limit, options.progress) as run:
        solution: AnyTree | None = None
        if (weighing := weighing_of(graph)) and options.method == "auction":
            if prices is None:
                prices = _hierarchy_prices(weighing, start, outward, options.threads, run)
        elif weighing and options.method in _PREPARED_METHODS:
            if metric := weighing.weighed(options.threads, run):
                some = None if leaves is None else ends
                distances = _swept(metric, start, some, outward, options.cluster, run)
                solution = SweptTree(graph, start, ends, outward, distances)
        if solution is None and (cluster := options.cluster) and _suits_regions(graph, options):
            some = None if leaves is None else ends
            solution = regions.tree_on_workers(graph, start, some, outward, cluster, run)
        if solution is None:
            with cycles_turned_back(graph) if outward else nullcontext():
                solution = solver(
                    reversed_graph(graph) if outward else graph, start, ends, prices, run
                )
        run.report(len(ends), len(ends))
    return finished_tree(kind, graph, start, ends, solution, run)


def _answer_on_split(
    kind: type[Tree], graph: SplitGraph, root: Node, leaves: Iterable[Node] | None, options: Options
) -> Tree:
    regions.check_split_options(options.method, options.prices, options.cluster)
    labels, outward = split_of(graph).labels, kind is PathsFrom
    start = labels.position(root, kind._roles[0])
    ends = None if leaves is None else labels.positions(leaves, kind._roles[1])
    with running(options.time_limit, options.progress) as run:
        tree = regions.tree_on_split(
            split_of(graph), np.array([start]), ends, outward, options.cluster, run
        )
        run.report(*[graph.n_nodes if ends is None else len(ends)] * 2)
    return cast(
        Tree, (SplitPathsFrom if outward else SplitTree)(graph, start, ends, tree, run.finish())
    )


def _suits_regions(graph: Graph, options: Options) -> bool:
    """Else a cluster uses the protocol of rising prices, in which each worker holds the graph."""
    shares = options.cluster is not None and options.cluster._settings.share_prices
    is_free = options.method in (None, "auto") and options.prices is None
    return shares and is_free and regions.can_split(graph)


def _hierarchy_prices(
    weighing: Weighing, root: int, outward: bool, threads: int | None, run: Run
) -> Floats | None:
    """Return prices to start the auction from. Old ones will do if no length has fallen."""
    metric = weighing.metric or weighing.lower_bound or weighing.weighed(threads, run)
    return metric.distances(np.array([root]), None, outward, run, metric.scale) if metric else None


def _swept(
    metric: Metric,
    root: int,
    leaves: Indices | None,
    outward: bool,
    cluster: "Cluster | None",
    run: Run,
) -> Floats:
    if cluster is None:
        return metric.distances(np.array([root]), leaves, outward, run, metric.scale)
    from distauction.distributed.paths.matrices.coordinator import sweep_on_cluster

    return sweep_on_cluster(metric, root, leaves, outward, run, cluster)


def positions_or_all(labels: Labels, nodes: Iterable[Node] | None, role: str) -> Indices:
    if nodes is None:
        return _all_positions(len(labels))
    return labels.positions(nodes, role)


@lru_cache(maxsize=1)
def _all_positions(count: int) -> Indices:
    return frozen(np.arange(count, dtype=np.int32))


def finished_tree(
    kind: type[Tree], graph: Graph, root: int, leaves: Indices, solution: AnyTree, run: Run
) -> Tree:
    """Wrap a solution; or raise `TimeLimit` with the part of it that was finished."""
    if run.expired() and not (finished := ~np.isnan(solution.distances)).all():
        solution = TreeSolution(
            solution.next_arc, solution.prices, solution.distances[finished], solution.gap
        )
        raise TimeLimit(
            f"{finished.sum()} of {len(leaves)} paths were finished in {run.time_limit} s",
            kind(graph, root, leaves[finished], solution, run.finish()),
        )
    return kind(graph, root, leaves, solution, run.finish())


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
        return partial(solve_literally, epsilon=epsilon or 1, weighted=method == "awpc")
    if method == "scaling":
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
