"""Read back an answer that `--out` wrote, or a DIMACS solution."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from distauction.core.arrays import numbers
from distauction.core.errors import InputError, VerificationError
from distauction.core.files import PathLike
from distauction.core.graph import Graph, labels_of
from distauction.core.packing import unpack
from distauction.core.types import Array
from distauction.formats.answers.flow_solution import read_solution
from distauction.formats.text.source import Source, as_text, read_bytes

#: The first byte of a msgpack map of up to 15 entries, or of more.
_MSGPACK_MAP = {*range(0x80, 0x90), 0xDE}


@dataclass(frozen=True)
class Answer:
    source: Source
    #: What a JSON or msgpack file holds; empty for a table or a DIMACS solution.
    document: dict[str, Any]

    def field(self, name: str, kind: Any, default: Any = None) -> Any:
        value = self.document.get(name)
        if value is not None and not isinstance(value, kind):
            raise self.source.error(f"its {name} is a {type(value).__name__}")
        return default if value is None else value

    def flow(self, graph: Graph) -> tuple[float | None, Array]:
        """Return the objective, if the file states one, and each arc's flow."""
        if self.document:
            table = self.field("table", dict, {})
            if not all(isinstance(table.get(name), list) for name in ("from", "to", "flow")):
                raise self.source.error("it has no table with the columns from, to and flow")
            ends, flow = [table["from"], table["to"]], numbers(table["flow"], "flow")
        elif self._is_dimacs():
            return read_solution(as_text(self.source), graph)
        else:
            ends, flow = self._table_of_flows()
        for names, nodes in zip(ends, (graph.tails, graph.heads), strict=True):
            if list(map(str, names)) != list(map(str, labels_of(graph).names(nodes))):
                raise VerificationError("the answer does not list the graph's arcs, in their order")
        return self.field("objective", int | float), flow

    def _is_dimacs(self) -> bool:
        words = self.source.data[:1000].removeprefix(b"\xef\xbb\xbf").split(None, 1)
        return not words or words[0] in (b"c", b"s", b"f")

    def _table_of_flows(self) -> tuple[list[list[str]], Array]:
        from distauction.formats.text.cells import cells_of

        cells = cells_of(self.source)[0]
        header, rows = cells.row(0) if len(cells) else [], cells[1:]
        if not {"from", "to", "flow"} <= set(header):
            raise self.source.error("expected the columns from, to and flow, or a DIMACS solution")
        if not len(rows):
            return [[], []], np.empty(0, np.int64)
        ends = [rows.column(header.index(name)).to_pylist() for name in ("from", "to")]
        return ends, rows.numbers("flow", header.index("flow"), header.index("flow") + 1)[:, 0]


def read_answer(path: PathLike) -> Answer:
    source = read_bytes(path)
    try:
        if source.data.lstrip()[:1] == b"{":
            return Answer(source, json.loads(source.data))
        if source.data and source.data[0] in _MSGPACK_MAP:
            if not isinstance(document := unpack(source.data), dict):
                raise InputError("it holds no answer")
            return Answer(source, document)
    except (ValueError, RecursionError) as error:
        raise source.error(str(error)) from None
    return Answer(source, {})
