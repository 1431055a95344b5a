"""Shortest paths from one origin."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from distauction.api.options import check_prices
from distauction.api.path_results import PathsFrom
from distauction.api.paths import finished_tree, positions_or_all, tree_solver
from distauction.core.convert import as_graph
from distauction.core.run import Progress, running, thread_count
from distauction.core.types import Node
from distauction.paths.reverse import cycles_turned_back, reversed_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def paths_from(
    graph: Any,
    origin: Node,
    destinations: Iterable[Node] | None = None,
    *,
    method: str | None = None,
    prices: ArrayLike | None = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> PathsFrom:
    """Find a shortest path from one origin to each destination, by default every node.

    The options are those of `path_tree`.

    Raises
    ------
    NegativeCycle
        If a path to one of the destinations could go round one.

    Examples
    --------
    >>> paths = paths_from(Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5], n_nodes=4), 0)
    >>> paths.distances.tolist(), paths.path(2).nodes, paths.verify()
    ([0.0, 1.0, 3.0, inf], [0, 1, 2], True)
    """
    graph = as_graph(graph)
    root = graph._labels.position(origin, "origin")
    ends = positions_or_all(graph._labels, destinations, "destination")
    thread_count(threads)
    solver = tree_solver(method, epsilon, cluster)
    start = check_prices(prices, graph.n_nodes)
    with running(time_limit, progress) as run, cycles_turned_back(graph):
        solution = solver(reversed_graph(graph), root, ends, None if start is None else -start, run)
        run.report(len(ends), len(ends))
    return finished_tree(PathsFrom, graph, root, ends, solution, run)
