"""Choose how to stream a file. A format that is not streamed goes through `read_graph`."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import details_of, labelled_graph, labels_of
from distauction.core.warning import warn
from distauction.formats.graphs.foreign import refuse_foreign
from distauction.formats.graphs.node_file import with_nodes
from distauction.formats.graphs.read import read_graph, text_format
from distauction.formats.maps.detect import OSM_KINDS, find_map
from distauction.formats.stored.mapped import is_mapped
from distauction.formats.stored.names import loaded, names_of
from distauction.formats.stored.split import is_split
from distauction.formats.stored.split_graph import refuse_split
from distauction.formats.streams import blocks
from distauction.formats.streams.dimacs import stream_dimacs
from distauction.formats.streams.edge_list import TableReader, stream_text_table
from distauction.formats.streams.osm import stream_osm
from distauction.formats.streams.rows import BOTH_WAYS
from distauction.formats.streams.spool import Spool, StreamedGraph, streamed
from distauction.formats.streams.tables import ParquetBatches
from distauction.formats.text.source import Source, parquet_parts
from distauction.tables.choice import Choice


@contextmanager
def stream_graph(
    path: PathLike, scratch: Path, tick: Callable[[], None], options: dict[str, Any]
) -> Iterator[StreamedGraph]:
    """Yield what `read_graph(path, **options)` means.

    Temporary files go in the folder `scratch`, and `tick` is called between batches.
    """
    bound = inspect.signature(read_graph).bind(path, **options)
    bound.apply_defaults()
    with closing(Spool(scratch)) as spool:
        with ExitStack() as copies:
            reading = _Reading(bound.kwargs, scratch, spool, tick, copies)
            graph = reading.graph(os.fspath(path))
        yield graph


@dataclass(frozen=True)
class _Reading:
    options: dict[str, Any]
    scratch: Path
    spool: Spool
    tick: Callable[[], None]
    copies: ExitStack

    @property
    def choice(self) -> Choice:
        return Choice(**{field.name: self.options[field.name] for field in fields(Choice)})

    def graph(self, path: str) -> StreamedGraph:
        if path == "-" or (os.path.exists(path) and not _can_reread(path)):
            return self._from_pipe(path)
        graph = self._streamed(path)
        if graph is None:
            whole = read_graph(path, **self.options)
            refuse_split(whole)
            return streamed(whole)
        if self.options["nodes"] is not None:
            graph = self._with_nodes(graph)
        if self.choice.undirected and not graph.details.undirected:
            notes = (*graph.details.notes, BOTH_WAYS)
            graph = replace(graph, details=replace(graph.details, undirected=True, notes=notes))
        return graph

    def _streamed(self, path: str) -> StreamedGraph | None:
        if not os.path.exists(path) or is_split(path) or is_mapped(path):
            return None
        found, profile = find_map(path), self.options["profile"]
        if found is not None and found.kind in OSM_KINDS:
            return stream_osm(found, self.choice, profile, self.spool, self.tick)
        if found is not None or profile is not None:
            return None
        if os.path.isdir(path):
            try:
                parts = parquet_parts(Path(path))
            except (InputError, OSError):
                return None
            return self._parquet(path, parts)
        with blocks.open_content(path) as stream:
            start = Source(path, stream.read(blocks.BLOCK))
        if start.is_parquet:
            with open(path, "rb") as stream:
                is_packed = stream.read(4) != b"PAR1"
            if not is_packed:
                return self._parquet(path, [(Path(path), ())])
            file = self._copy(blocks.read_pieces(path))
            with _renaming(file, path):
                return self._parquet(path, [(Path(file), ())])
        if start.is_workbook or len(start.data) < blocks.BLOCK:
            return None
        refuse_foreign(start)
        return self._text(blocks.TextFile(path, self.options["encoding"], self.tick))

    def _parquet(self, name: str, parts: list[Any]) -> StreamedGraph | None:
        batches = ParquetBatches(name, parts, self.tick)
        return TableReader(batches, self.choice, self.tick).read(self.spool)

    def _text(self, file: blocks.TextFile) -> StreamedGraph | None:
        start = next(file.blocks()).text
        refuse_foreign(start)
        kind = text_format(start)
        if kind == "table":
            return stream_text_table(file, start, self.choice, self.spool, self.tick)
        if kind == "dimacs" and not self.choice.names_ends:
            return stream_dimacs(file, start, self.choice, self.spool, self.tick)
        return None

    def _with_nodes(self, graph: StreamedGraph) -> StreamedGraph:
        """A table of nodes is read whole, beside all the names."""
        no_arcs = np.zeros(0, np.int32)
        bare = labelled_graph(loaded(graph.names, lenient=True), no_arcs, no_arcs, graph.details)
        bare = with_nodes(bare, self.options["nodes"], self.options["encoding"])
        return replace(graph, names=names_of(labels_of(bare)), details=details_of(bare))

    def _from_pipe(self, path: str) -> StreamedGraph:
        with ExitStack() as stack:
            stream = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            copy = self._copy(iter(lambda: stream.read(blocks.BLOCK), b""))
        with _renaming(copy, "standard input" if path == "-" else path):
            return self.graph(copy)

    def _copy(self, pieces: Iterable[bytes]) -> str:
        file = self.copies.enter_context(NamedTemporaryFile(dir=self.scratch))
        for piece in pieces:
            self.tick()
            file.write(piece)
        file.flush()
        return file.name


def _can_reread(path: str) -> bool:
    return os.path.isfile(path) or os.path.isdir(path)


@contextmanager
def _renaming(copy: str, name: str) -> Iterator[None]:
    """Make errors and warnings about a temporary copy name what it is a copy of."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    except InputError as error:
        raise InputError(str(error).replace(copy, name)) from None
    for warning in caught:
        warn(str(warning.message).replace(copy, name))
