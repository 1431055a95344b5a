"""Shortest paths to one destination."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.options import check_cluster, check_method, check_prices
from distauction.api.path_results import Path, PathsFrom, PathTree
from distauction.core.convert import as_graph
from distauction.core.errors import InputError, TimeLimit
from distauction.core.graph import Graph
from distauction.core.implicit import ImplicitGraph
from distauction.core.labels import Labels
from distauction.core.run import Progress, Run, positive_number, running, thread_count
from distauction.core.types import Floats, Indices, Node, frozen
from distauction.paths.literal import solve_literally
from distauction.paths.precision import GridSolver, solve_exactly
from distauction.paths.scaling import solve_by_scaling
from distauction.paths.solution import TreeSolution
from distauction.paths.tree import solve_by_auction, solve_by_cheapest, solve_two_sided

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


def path_tree(
    graph: Any,
    destination: Node,
    origins: Iterable[Node] | None = None,
    *,
    method: str | None = None,
    prices: ArrayLike | None = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> PathTree:
    """Find a shortest path from each origin to one destination.

    Parameters
    ----------
    graph
        A `Graph`, a SciPy sparse array, a NetworkX graph or an `ImplicitGraph`. Lengths may be
        zero or negative.
    origins
        By default, every node.
    method
        `"auto"` (the default in one process), `"auction"` (the default on a cluster),
        `"two-sided"`, `"scaling"`, `"assignment"`, or the paper's `"apc"` and `"awpc"`, which are
        not exact.
    prices
        Any starting prices, one for each node. Good ones save work; bad ones cost only time.
    epsilon
        The price step of `"apc"` and `"awpc"`, and the last of `"scaling"`. The result's `gap`
        bounds the error. The other methods stay exact.
    cluster
        Build the paths on its workers.
    threads
        The most threads to use. One tree uses one.
    time_limit
        Seconds after which to raise `TimeLimit`, whose `partial` has the finished origins.
        `"scaling"` returns its best paths so far instead, if it has one for every origin.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    NegativeCycle
        If a path from one of the origins could go round one.

    Examples
    --------
    >>> tree = path_tree(Graph([0, 1, 0], [1, 2, 2], weight=[0.1, 0.2, 1], n_nodes=4), 2)
    >>> tree.distances.tolist(), tree.path(0).nodes, tree.verify()
    ([0.3, 0.2, 0.0, inf], [0, 1, 2], True)
    """
    if isinstance(graph, ImplicitGraph):
        from distauction.api.implicit import implicit_tree

        thread_count(threads)
        tree = implicit_tree(
            graph,
            destination,
            origins,
            method=method,
            prices=prices,
            epsilon=epsilon,
            cluster=cluster,
            time_limit=time_limit,
            progress=progress,
        )
        return cast(PathTree, tree)
    graph = as_graph(graph)
    root = graph._labels.position(destination, "destination")
    starts = positions_or_all(graph._labels, origins, "origin")
    thread_count(threads)
    solver = tree_solver(method, epsilon, cluster)
    start_prices = check_prices(prices, graph.n_nodes)
    with running(time_limit, progress) as run:
        solution = solver(graph, root, starts, start_prices, run)
        run.report(len(starts), len(starts))
    return finished_tree(PathTree, graph, root, starts, solution, run)


def shortest_path(
    graph: Any,
    origin: Node,
    destination: Node,
    *,
    method: str | None = None,
    prices: ArrayLike | None = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Path:
    """Find a shortest path between two nodes. The options are those of `path_tree`.

    Raises
    ------
    NoPath
        If there is none.
    NegativeCycle
        If the path could go round one.

    Examples
    --------
    >>> shortest_path(Graph([0, 1, 0], [1, 2, 2], weight=[4, -2, 3]), 0, 2)
    Path(origin=0, destination=2, length=2.0, arcs=2, gap=0.0)
    """
    tree = path_tree(
        graph,
        destination,
        [origin],
        method=method,
        prices=prices,
        epsilon=epsilon,
        cluster=cluster,
        threads=threads,
        time_limit=time_limit,
        progress=progress,
    )
    return tree.path(origin)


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
        from distauction.bipartite.paths import solve_by_assignment

        return partial(solve_exactly, solver=solve_by_assignment)
    return partial(solve_exactly, solver=_GRID_SOLVERS[method])


def _cluster_solver(method: str, cluster: "Cluster") -> GridSolver:
    if method not in _GRID_SOLVERS:
        raise InputError(f"method {method!r} runs in one process only")
    if method == "two-sided":
        from distauction.distributed.two_sided.coordinator import solve_by_halves

        return partial(solve_by_halves, cluster=cluster)
    from distauction.distributed.trees.coordinator import solve_on_cluster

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
