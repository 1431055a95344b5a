"""Paths to whichever of several destinations is nearest."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from distauction.api.paths.engines import Options, answer_tree
from distauction.api.paths.extras import AlongLike
from distauction.api.paths.nearest_result import Nearest
from distauction.core.run import Progress
from distauction.core.types import Node

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def nearest(
    graph: Any,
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
    >>> found = nearest(Graph([0, 1, 1], [1, 2, 3], weight=[1, 5, 2], n_nodes=5), [2, 3])
    >>> found.distances.tolist(), found.nearest.tolist(), found.path(0).nodes
    ([3.0, 2.0, 0.0, 0.0, inf], [3, 3, 2, 3, None], [0, 1, 3])
    """
    options = Options(None, None, None, cluster, threads, time_limit, progress)
    return answer_tree(Nearest, graph, destinations, origins, options, limit, along)
