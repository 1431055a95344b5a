"""The one place that decides which engine answers a path question.

Engines that few calls need are imported when chosen, so that the others start sooner.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.options import check_cluster, check_method, check_prices
from distauction.api.paths.results import PathsFrom, PathTree
from distauction.core.errors import InputError, TimeLimit
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.labels import Labels
from distauction.core.run import Progress, Run, positive_number, running, thread_count
from distauction.core.types import Floats, Indices, Node, frozen
from distauction.paths.auction.tree import solve_by_auction, solve_by_cheapest, solve_two_sided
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


def answer_tree(
    kind: type[Tree], graph: Any, root: Node, leaves: Iterable[Node] | None, options: Options
) -> Tree:
    thread_count(options.threads)
    if kind is PathTree and isinstance(graph, ImplicitGraph):
        from distauction.api.search.implicit import implicit_tree

        given = {name: value for name, value in options._asdict().items() if name != "threads"}
        return cast(Tree, implicit_tree(graph, root, leaves, **given))
    graph = as_graph(graph)
    start = labels_of(graph).position(root, kind._roles[0])
    ends = positions_or_all(labels_of(graph), leaves, kind._roles[1])
    solver = tree_solver(options.method, options.epsilon, options.cluster)
    prices = check_prices(options.prices, graph.n_nodes)
    with running(options.time_limit, options.progress) as run:
        if kind is PathTree:
            solution = solver(graph, start, ends, prices, run)
        else:
            with cycles_turned_back(graph):
                turned = None if prices is None else -prices
                solution = solver(reversed_graph(graph), start, ends, turned, run)
        run.report(len(ends), len(ends))
    return finished_tree(kind, graph, start, ends, solution, run)


def positions_or_all(labels: Labels, nodes: Iterable[Node] | None, role: str) -> Indices:
    if nodes is None:
        return frozen(np.arange(len(labels), dtype=np.int32))
    return labels.positions(nodes, role)


def finished_tree(
    kind: type[Tree], graph: Graph, root: int, leaves: Indices, solution: TreeSolution, run: Run
) -> Tree:
    """Wrap a solution; or raise `TimeLimit` with the part of it that was finished."""
    if run.expired() and not (finished := ~np.isnan(solution.distances)).all():
        solution = replace(solution, distances=solution.distances[finished])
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
