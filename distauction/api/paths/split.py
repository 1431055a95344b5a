"""Cut a graph into parts on disk, so that workers can share one that none of them could hold."""

import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import GraphLike
from distauction.core.run import Progress, Run, running
from distauction.core.warning import warn
from distauction.distributed.paths.regions.preparing import prepare_parts
from distauction.formats.graphs.stream import stream_graph, streamed
from distauction.formats.stored.draft import drafting
from distauction.formats.stored.split_graph import SplitGraph, refuse_split
from distauction.paths.regions.partition import part_count
from distauction.paths.regions.writing import write_split
from distauction.problems.paths.parts import Split
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def split_graph(
    source: GraphLike | PathLike,
    folder: PathLike,
    *,
    parts: int,
    prepare: bool = False,
    cluster: "Cluster | None" = None,
    time_limit: float | None = None,
    progress: Progress = None,
    **options: Any,
) -> SplitGraph:
    """Write a graph as a folder of parts, which the path functions take in place of a `Graph`.

    Parameters
    ----------
    source
        A graph, or a file that `read_graph` takes. Parquet, CSV and DIMACS are never held whole.
    folder
        New, empty, or an earlier split, which is replaced only once this one is finished.
    parts
        How many. A cluster can use at most one worker for each.
    prepare
        Give each part a hierarchy, which makes trees far quicker.
    cluster
        Workers that share the preparing.
    **options
        Those of `read_graph`, for a file.

    Raises
    ------
    InputError
        As `read_graph` does; for a negative length; or if the folder cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from distauction import Graph, split_graph
    >>> split_graph(Graph([0, 1, 2], [1, 2, 3]), f"{tempfile.mkdtemp()}/line", parts=2)
    SplitGraph(4 nodes, 3 arcs, 2 parts)
    """
    n_parts = part_count(parts)
    if cluster is not None and not prepare:
        warn("cluster has no effect without prepare=True, since only preparing is shared")
    if not isinstance(source, str | os.PathLike):
        refuse_split(source)
        source = as_graph(source)
        for name in options:
            raise InputError(f"{name}= is for reading a file, but the source is a graph")
    with running(time_limit, progress) as run, drafting(folder) as draft, ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            reading = stream_graph(
                source, draft, partial(run.check, "splitting the graph"), options
            )
            graph = stack.enter_context(reading)
        else:
            graph = streamed(source)
        write_split(graph, draft, n_parts, run, _preparing(cluster, run) if prepare else None)
    return SplitGraph(folder)


def _preparing(cluster: "Cluster | None", run: Run) -> Callable[[Split], None]:
    def prepare(split: Split) -> None:
        if count := prepare_parts(split, cluster, run):
            message = f"{count} of the parts have no small separators, and stay unprepared"
            warnings.warn(message, stacklevel=4)

    return prepare
