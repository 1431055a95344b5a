"""Paths to whichever of several destinations is nearest."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from distauction.api.paths.asking import Asking, answer_tree
from distauction.api.paths.results import Nearest
from distauction.core.run import Progress
from distauction.core.types import Node
from distauction.engines.graphs import AlongLike, PathGraphLike, path_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def nearest(
    graph: PathGraphLike,
    destinations: Iterable[Node],
    origins: Iterable[Node] | None = None,
    *,
    limit: float | None = None,
    along: AlongLike = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Nearest:
    """Find a shortest path from each origin, by default every node, to its nearest destination.

    It is one tree, however many destinations there are. The options are those of `path_tree`.

    Raises
    ------
    NegativeCycle
        If a path from one of the origins could go round one.

    Examples
    --------
    >>> from distauction import Graph, nearest
    >>> found = nearest(Graph([0, 1, 1], [1, 2, 3], weight=[1, 5, 2], n_nodes=5), [2, 3])
    >>> found.distances.tolist(), found.nearest.tolist(), found.path(0).nodes
    ([3.0, 2.0, 0.0, 0.0, inf], [3, 3, 2, 3, None], [0, 1, 3])
    """
    asking = Asking(path_graph(graph), cluster, threads, time_limit, progress)
    return answer_tree(Nearest, asking, destinations, origins, limit, along)
