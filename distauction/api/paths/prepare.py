"""Prepare a graph for many path questions."""

import warnings

from distauction.core.graph import Graph, GraphLike, preparation_of, with_preparation
from distauction.core.run import Progress, running, thread_count
from distauction.paths.hierarchy.prepared import hierarchy_of, metric_of
from distauction.paths.search_graph import search_graph
from distauction.tables.convert import as_graph

#: Ordering takes about this many tenths of the time, and customising one.
_ORDERING = 8


def prepare(
    graph: GraphLike,
    *,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Graph:
    """Return the same graph with a hierarchy, from which path functions get exact prices at once.

    It suits roads and other networks with small separators. For any other it warns, and returns
    the graph as it is. `replace(weight=...)` keeps the hierarchy's order, and customises it again.

    Parameters
    ----------
    threads
        The most threads to customise with; by default one for each core.
    time_limit
        Seconds after which to raise `TimeLimit`.
    progress
        True for a bar on standard error, or a function of (done, total).

    Examples
    --------
    >>> import distauction as da
    >>> from distauction import Graph, prepare
    >>> roads = prepare(Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5]))
    >>> roads.prepared, da.shortest_path(roads.replace(weight=[1, 9, 5]), 0, 2).length
    (True, 5.0)
    """
    plain: Graph = as_graph(graph)
    thread_count(threads)
    with running(time_limit, progress) as run:
        run.report(0, 10)
        if (
            hierarchy := preparation_of(plain) or hierarchy_of(search_graph(plain), True, run)
        ) is None:
            warnings.warn(
                "this graph has no small separators, so a hierarchy would be larger and slower "
                "than the graph itself; it stays unprepared, and works as before",
                stacklevel=2,
            )
            return plain
        run.report(_ORDERING, 10)
        prepared = plain if plain.prepared else with_preparation(plain, hierarchy)
        if metric := metric_of(search_graph(prepared).graph, threads, run):
            run.report(_ORDERING + 1, 10)
            metric.pruned(run)
        run.report(10, 10)
    return prepared
