"""Read a graph's file in batches, which wait on disk, to mean what `read_graph` means."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from distauction.core.files import PathLike
from distauction.core.graph import Details, Graph, details_of, labelled_graph, labels_of
from distauction.core.types import Array, Indices
from distauction.formats.graphs.node_file import with_nodes
from distauction.formats.graphs.read import completed, read_graph, read_rows
from distauction.formats.stored.names import Encoded, Names, Strings, count_of, names_of
from distauction.formats.stored.split_graph import refuse_split
from distauction.formats.text import content
from distauction.formats.text.source import Copy, Source, name_of, reading, unpacked
from distauction.tables import spool as spooling
from distauction.tables.choice import Choice
from distauction.tables.numbering import Texts, as_labels
from distauction.tables.rows import Rows
from distauction.tables.spool import Spool
from distauction.tables.strings import text_buffers


@dataclass
class StreamedGraph:
    """A graph whose arcs come in order, in read-only batches that are the same at every pass."""

    names: Names
    lenient: bool
    n_arcs: int
    #: Without the columns.
    details: Details
    columns: tuple[str, ...]
    ends: Callable[[], Iterable[tuple[Indices, Indices]]]
    #: Gives the column with this name, or for None the weights. Batches may differ in type.
    values: Callable[[str | None], Iterable[Array]]

    def forget_nodes(self) -> None:
        """Free the names and the coordinates, once they are stored."""
        self.names = range(count_of(self.names))
        self.details = replace(self.details, coordinates=None)


def streamed(graph: Graph) -> StreamedGraph:
    def batches(values: Array) -> Iterator[Array]:
        size = spooling.BATCH
        return (values[start : start + size] for start in range(0, len(values), size))

    labels, details = labels_of(graph), details_of(graph)
    return StreamedGraph(
        names_of(labels),
        labels.lenient,
        graph.n_arcs,
        details,
        tuple(details.columns),
        lambda: zip(batches(graph.tails), batches(graph.heads), strict=True),
        lambda name: batches(graph.weight if name is None else details.columns[name]),
    )


@contextmanager
def stream_graph(
    path: PathLike, scratch: Path, tick: Callable[[], None], options: dict[str, Any]
) -> Iterator[StreamedGraph]:
    """Yield what `read_graph(path, **options)` means.

    Temporary files go in the folder `scratch`, and `tick` is called between batches.
    """
    bound = inspect.signature(read_graph).bind(path, **options)
    bound.apply_defaults()
    with closing(Spool(scratch, tick)) as spool:
        yield _stream(path, scratch, spool, bound.kwargs)


def _stream(path: PathLike, scratch: Path, spool: Spool, given: dict[str, Any]) -> StreamedGraph:
    choice = Choice(**{field.name: given[field.name] for field in fields(Choice)})
    nodes, encoding = given["nodes"], given["encoding"]
    with ExitStack() as copies:
        path = _seekable(path, scratch, spool.tick, copies)
        found = read_rows(path, choice, given["profile"], encoding, spool)
    if not isinstance(found, Rows):
        refuse_split(found)
        return streamed(completed(found, choice, nodes, encoding))
    names, details = found.take_nodes()
    if nodes is not None:  # A table of nodes is read whole, beside all the names.
        no_arcs = np.zeros(0, np.int32)
        bare = labelled_graph(as_labels(names, lenient=True), no_arcs, no_arcs, details)
        bare = with_nodes(bare, nodes, encoding)
        stored, details = names_of(labels_of(bare)), details_of(bare)
    elif isinstance(names, Texts):
        stored = Encoded(names.total, "text", lambda: map(_strings, names.pieces()))
    else:
        stored = names_of(as_labels(names, lenient=True)) if isinstance(names, list) else names

    def values(name: str | None) -> Iterator[Array]:
        return found.values("weight") if name is None else found.values(name, "columns")

    return StreamedGraph(stored, True, found.n_arcs, details, found.columns, found.arcs, values)


def _seekable(
    path: PathLike, scratch: Path, tick: Callable[[], None], copies: ExitStack
) -> PathLike:
    """Copy a pipe, which must be read more than once, and unpack Parquet that is compressed."""

    def copied(pieces: Iterable[bytes]) -> Copy:
        file = copies.enter_context(NamedTemporaryFile(dir=scratch))
        for piece in pieces:
            tick()
            file.write(piece)
        file.flush()
        return Copy(file.name, name_of(path))

    if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
        stream = sys.stdin.buffer if path == "-" else copies.enter_context(open(path, "rb"))
        path = copied(iter(lambda: stream.read(content.BLOCK), b""))
    if not os.path.isfile(path):
        return path
    with reading(name_of(path)), open(path, "rb") as file:
        is_packed = file.read(4) != b"PAR1" and Source("", unpacked(file).read(4096)).is_parquet
    return copied(content.read_pieces(path)) if is_packed else path


def _strings(texts: Any) -> Strings:
    bounds, data = text_buffers(texts)
    return (bounds - bounds[0]).astype(np.int64), data[bounds[0] : bounds[-1]]
