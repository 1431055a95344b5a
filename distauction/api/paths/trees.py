"""Shortest paths to one destination, from one origin, and between two nodes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from distauction.api.paths.asking import Asking, answer_path, answer_path_quickly, answer_tree
from distauction.api.paths.path import Path
from distauction.api.paths.results import PathsFrom, PathTree
from distauction.core.errors import InputError
from distauction.core.run import Progress, thread_count
from distauction.core.types import Node
from distauction.engines.graphs import AlongLike, PathGraphLike, path_graph
from distauction.problems.search.implicit import ImplicitGraph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

_NO_OPTIONS = (None,) * 7


def path_tree(
    graph: PathGraphLike | ImplicitGraph,
    destination: Node,
    origins: Iterable[Node] | None = None,
    *,
    limit: float | None = None,
    along: AlongLike = None,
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
        A `Graph`, prepared or not, a `SplitGraph`, a SciPy sparse array, a NetworkX graph or an
        `ImplicitGraph`. Lengths may be zero or negative.
    origins
        By default, every node.
    limit
        Distances above it are `inf`, and one equal to it is kept. Under `"auto"` the search goes
        no farther, unless a length is negative.
    along
        A number for each arc, or the name of a column that the graph was read with. The result's
        `along` has its sum over each path: kilometres along the quickest way.
    method
        `"auto"` (the default), `"auction"`, `"two-sided"`, `"scaling"`, `"assignment"`, or the
        paper's `"apc"` and `"awpc"`, which are not exact.
    prices
        Any starting prices, one for each node. Good ones save work; bad ones cost only time. A
        prepared graph has better ones, and warns of these unless the method is another.
    epsilon
        The price step of `"apc"` and `"awpc"`, and the last of `"scaling"`. The result's `gap`
        bounds the error. The other methods stay exact, and warn of it.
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
    >>> from distauction import Graph, path_tree
    >>> tree = path_tree(Graph([0, 1, 0], [1, 2, 2], weight=[0.1, 0.2, 1], n_nodes=4), 2)
    >>> tree.distances.tolist(), tree.path(0).nodes, tree.verify()
    ([0.3, 0.2, 0.0, inf], [0, 1, 2], True)
    """
    options = cluster, threads, time_limit, progress, method, prices, epsilon
    return _tree_to(graph, destination, origins, limit, along, options)


def paths_from(
    graph: PathGraphLike,
    origin: Node,
    destinations: Iterable[Node] | None = None,
    *,
    limit: float | None = None,
    along: AlongLike = None,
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
    >>> from distauction import Graph, paths_from
    >>> paths = paths_from(Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5], n_nodes=4), 0)
    >>> paths.distances.tolist(), paths.path(2).nodes, paths.verify()
    ([0.0, 1.0, 3.0, inf], [0, 1, 2], True)
    """
    asking = Asking(
        path_graph(graph), cluster, threads, time_limit, progress, method, prices, epsilon
    )
    return answer_tree(PathsFrom, asking, origin, destinations, limit, along)


def shortest_path(
    graph: PathGraphLike | ImplicitGraph,
    origin: Node,
    destination: Node,
    *,
    along: AlongLike = None,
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
    >>> from distauction import Graph, shortest_path
    >>> shortest_path(Graph([0, 1, 0], [1, 2, 2], weight=[4, -2, 3]), 0, 2)
    Path(origin=0, destination=2, length=2.0, arcs=2, gap=0.0)
    """
    options = cluster, threads, time_limit, progress, method, prices, epsilon
    if along is None and prices is None and options == _NO_OPTIONS:
        if path := answer_path_quickly(graph, origin, destination):
            return path
    if isinstance(graph, ImplicitGraph):
        return _tree_to(graph, destination, [origin], None, along, options).path(origin)
    return answer_path(Asking(path_graph(graph), *options), origin, destination, along)


def _tree_to(
    graph: PathGraphLike | ImplicitGraph,
    destination: Node,
    origins: Iterable[Node] | None,
    limit: float | None,
    along: AlongLike,
    options: tuple[Any, ...],
) -> PathTree:
    """A graph whose arcs are not listed has a search of its own, and no engine."""
    if not isinstance(graph, ImplicitGraph):
        asking = Asking(path_graph(graph), *options)
        return answer_tree(PathTree, asking, destination, origins, limit, along)
    from distauction.api.search.implicit import implicit_tree

    if limit is not None or along is not None:
        raise InputError("limit and along need a graph whose arcs are listed")
    names = "cluster", "threads", "time_limit", "progress", "method", "prices", "epsilon"
    given = dict(zip(names, options, strict=True))
    thread_count(given.pop("threads"))
    return cast(PathTree, implicit_tree(graph, destination, origins, **given))
