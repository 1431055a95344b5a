"""A table of arcs, batch by batch."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from distauction.core.graph import Details, labelled_graph
from distauction.core.labels import Labels
from distauction.core.types import Array
from distauction.core.warning import warn
from distauction.formats.graphs import metis
from distauction.formats.graphs.edge_list import (
    KONECT,
    SNAP_COUNTS,
    SNAP_UNDIRECTED,
    WITH_ATTRIBUTES,
    is_header,
    starts_with_counts,
)
from distauction.formats.streams.blocks import TextFile
from distauction.formats.streams.rows import BOTH_WAYS, Rows
from distauction.formats.streams.spool import Spool, StreamedGraph
from distauction.formats.streams.survey import Survey, holds
from distauction.formats.streams.tables import Batches, TextBatches
from distauction.formats.text.source import Source
from distauction.tables.choice import Choice
from distauction.tables.columns import Table
from distauction.tables.layout import Layout
from distauction.tables.links import Links, read_links
from distauction.tables.matrix_table import find_side
from distauction.tables.numbering import read_names, refuse_spoilt, unguarded

#: The bytes in which comments may describe the file.
_HEAD = 4096


def stream_text_table(
    file: TextFile, start: Source, choice: Choice, spool: Spool, tick: Callable[[], None]
) -> StreamedGraph | None:
    """`start` is the first block. Return None for a format that is not a plain table."""
    head = start.data[:_HEAD]
    if KONECT.match(head) or (b"{" in head and WITH_ATTRIBUTES.match(start.data)):
        return None
    if not choice.names_ends and _may_be_metis(file, start.data):
        return None
    if SNAP_UNDIRECTED.match(head) and not choice.directed:
        choice = replace(choice, undirected=True)
    reader = TableReader(TextBatches(file, start.data, partial(is_header, choice)), choice, tick)
    graph = reader.read(spool)
    if graph and (counts := SNAP_COUNTS.search(head)) and reader.n_rows < int(counts[1]):
        raise start.error(
            f"the header says {int(counts[1]):,} edges, but the file has {reader.n_rows:,}",
            head.count(b"\n", 0, counts.start()) + 1,
        )
    if graph and reader.starts_with_counts():
        warn(f"{start.name}: the first row is taken as an arc; if it is the counts, delete it")
    return graph


def _may_be_metis(file: TextFile, start: bytes) -> bool:
    if (header := metis.HEADER.match(start)) is None:
        return False
    texts = (b"\n" + block.text.data for block in file.blocks())
    lines = sum(text.count(b"\n") - text.count(b"\n%") - 1 for text in texts)
    return abs(lines - int(header[1])) <= 3


def _checked_names(table: Table, column: int) -> Any:
    names = read_names(table, column)
    if not isinstance(names, pa.ChunkedArray):
        return names
    if holds(names, b"#+"):
        refuse_spoilt(table, names, [np.arange(len(names), dtype=np.int32)])
    return unguarded(names) if table.delimiter is not None and holds(names, b"'") else names


class TableReader:
    def __init__(self, batches: Batches, choice: Choice, tick: Callable[[], None]) -> None:
        self._batches, self._choice, self._tick = batches, choice, tick
        self.n_rows = 0
        #: For a table with no header and integers for names: the first row, and the largest other.
        self._first_row: list[Any] | None = None
        self._largest = 0

    def read(self, spool: Spool) -> StreamedGraph | None:
        """Return None for a matrix, which is not read by rows."""
        first = next(self._batches.each(lambda table: table))
        if first.has_header and not self._choice.names_ends and find_side(first) is not None:
            return None
        survey = Survey(first, self._batches, self._choice)
        layout = survey.layout
        while (rows := self._read_rows(survey, layout, spool)) is None:
            spool.clear()
            layout = replace(layout, witness=None)
        self.n_rows = rows.ends.n_rows
        names = rows.ends.number(is_parquet=first.is_parquet)
        rows.ends.warn(first)
        if layout.may_repeat:
            rows.drop_repeats()
        for doubt in rows.doubts:
            first.warn(doubt)
        notes = (*layout.notes, *survey.notes, *[BOTH_WAYS] * rows.all_two_way)
        details = Details(
            undirected=rows.all_two_way, notes=notes, weight_column=layout.weight_column
        )
        return rows.graph(names, details)

    def starts_with_counts(self) -> bool:
        if self._first_row is None or self._choice.names_ends:
            return False
        *ends, weight = self._first_row
        names, at = np.unique([*ends, self._largest], return_inverse=True)
        graph = labelled_graph(Labels(names), at[[0, 2]], at[[1, 2]], weight=weight)
        return starts_with_counts(graph, self.n_rows)

    def _read_rows(self, survey: Survey, layout: Layout, spool: Spool) -> Rows | None:
        """Return None if a fault in the pair that shows the directions makes it show nothing."""

        def parse(table: Table) -> tuple[list[Any], Links, Table]:
            ends = [_checked_names(table, at) for at in layout.ends]
            return ends, read_links(survey.informed(table), layout), table

        rows, last = Rows(spool, self._tick, self._choice.undirected), None
        for ends, links, table in self._batches.each(parse):
            if layout.witness is not None and links.ways is None and not self._choice.directed:
                return None
            if table.has_header or not all(isinstance(names, np.ndarray) for names in ends):
                self._first_row = None
            elif len(ends[0]):
                self._watch(ends, links, is_first=not rows.ends.n_rows)
            rows.add(ends[0], ends[1], links)
            last = table if len(ends[0]) else last
        if last is not None and rows.ends.n_rows > 2:
            self._summary(survey, last).refuse_total()
        return rows

    def _summary(self, survey: Survey, last: Table) -> Table:
        """Return three rows that end as the table does, and whose columns have the same sums."""
        row = len(last.column(0)) - 1

        def column(at: int) -> Any:
            if not at:
                return ["", "", *replace(last, column=lambda _: last.column(0)[row:]).sample(0)]

            def read(table: Table) -> Array:
                return survey.informed(table).aside().numbers(at, "total", 0).astype(np.float64)

            total, final = sum(values.sum() for values in self._batches.each(read)), read(last)[-1]
            return pa.array([total - final, 0, final])

        return Table(last.names, cache(column), lambda cause, _: last.aside().error(cause, row))

    def _watch(self, ends: list[Any], links: Links, is_first: bool) -> None:
        if is_first:
            weight = links.values.get("weight")
            first = weight[0][0] if isinstance(weight, tuple) else 1
            self._first_row = [ends[0][0], ends[1][0], first]
        largest = (names[int(is_first) :].max(initial=0) for names in ends)
        self._largest = max(self._largest, *largest)
