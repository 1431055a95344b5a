"""A DIMACS file of a path problem, block by block."""

from collections.abc import Callable

import numpy as np

from distauction.core.graph import Details, Graph
from distauction.formats.graphs.dimacs import Reader
from distauction.formats.streams.blocks import TextFile
from distauction.formats.streams.rows import Rows, plain_links
from distauction.formats.streams.spool import Spool, StreamedGraph
from distauction.formats.text.source import Source
from distauction.tables.choice import Choice, with_chosen_fields


class _OtherProblem(Exception):
    """The file states a problem of flows or of assignment."""


class _BlockReader(Reader):
    """Its table holds one block's arcs at a time."""

    earlier_arcs = 0

    def read_problem(self, words: list[str]) -> None:
        if self.earlier_arcs:
            raise self.fail("the p line must come once, before the arcs")
        super().read_problem(words)
        if self.problem != "sp":
            raise _OtherProblem

    def build(self) -> Graph:
        return Graph([], [])


def stream_dimacs(
    file: TextFile, start: Source, choice: Choice, spool: Spool, tick: Callable[[], None]
) -> StreamedGraph | None:
    """`start` is the first block. Return None for another problem than paths."""
    reader, rows = _BlockReader(start), Rows(spool, tick, choice.undirected)
    is_weighted = None
    for block in file.blocks():
        reader.source, reader.line, reader.n_arcs, reader.fractions = block.text, block.start, 0, {}
        try:
            reader.read()
        except _OtherProblem:
            return None
        if not reader.n_arcs:
            continue
        if is_weighted is None:
            probe = with_chosen_fields(Graph([0], [0], weight=2), choice, start.error)
            is_weighted = probe.weight[0] == 2
        ends = reader.table[:2, : reader.n_arcs]
        if reader.problem:
            outside = np.logical_or(*((ends < 1) | (ends > reader.n_nodes)))
            reader.refuse(outside, f"the arc names a node that is not from 1 to {reader.n_nodes}")
        weight = reader.column(2) if is_weighted else None
        rows.add(ends[0], ends[1], plain_links(weight, choice.undirected))
        reader.earlier_arcs += reader.n_arcs
    if not reader.earlier_arcs:
        return None
    if reader.problem:
        if reader.earlier_arcs != reader.declared_arcs:
            raise start.error(
                f"the p line says {reader.declared_arcs:,} arcs, "
                f"but the file has {reader.earlier_arcs:,}",
                reader.problem_line,
            )
        rows.ends.low, rows.ends.high = 1, reader.n_nodes
    is_dense = rows.ends.low in (0, 1) and rows.ends.high <= 2 * reader.earlier_arcs
    names = rows.ends.number(fills_gaps=bool(reader.problem) or is_dense)
    return rows.graph(names, Details(problem="sp"))
