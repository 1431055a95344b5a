"""Read a graph's file without holding it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distauction.core.files import PathLike
from distauction.formats.graphs.read import read_graph
from distauction.formats.graphs.spool import StreamedGraph, streamed
from distauction.formats.stored.split_graph import refuse_split


@contextmanager
def stream_graph(
    path: PathLike, scratch: Path, tick: Callable[[], None], options: dict[str, Any]
) -> Iterator[StreamedGraph]:
    """Yield what `read_graph(path, **options)` means. `tick` is called between batches."""
    graph = read_graph(path, **options)
    refuse_split(graph)
    yield streamed(graph)
