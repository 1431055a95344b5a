"""DIMACS graphs: `p sp` (paths), `p max` and `p min` (flows), and `p asn` (assignment).

Arc lines, which are nearly all of a file, are read by a kernel if they hold only plain integers.
Every other line is read, and judged, in Python.
"""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distauction.core.errors import InputError
from distauction.core.graph import Details
from distauction.core.kernel import kernel
from distauction.core.types import Array, Integers
from distauction.formats.limits import count_fault
from distauction.formats.text.source import Source
from distauction.tables.choice import Choice, chosen_fields
from distauction.tables.rows import Links, Rows
from distauction.tables.spool import Spool

#: What follows the tail and head on an arc line, for each kind of problem.
ARC_FIELDS = {
    "sp": ("weight",),
    "max": ("capacity",),
    "min": ("lower", "capacity", "weight"),
    "asn": ("weight",),
}

_NO_CONTENT = re.compile(rb"(?:\s*\n|c.*\n)++")
_NEWLINE, _SPACE, _MINUS, _ZERO, _ARC = b"\n -0a"


def read_dimacs(blocks: Iterable[Source], choice: Choice, spool: Spool) -> Rows:
    """Read a file with ids from 1; or, if it has no `p` line, arcs with lengths and any ids."""
    reader = _Reader(choice, Rows(spool, mirrored=choice.undirected))
    for block in blocks:
        reader.read(block)
    return reader.finish()


class _Reader:
    def __init__(self, choice: Choice, rows: Rows) -> None:
        self.choice, self.rows = choice, rows
        self.problem: str | None = None
        self.n_nodes = self.declared_arcs = self.problem_line = 0
        self.marks: dict[int, Any] = {}

    @property
    def fields(self) -> tuple[str, ...]:
        return ("tail", "head", *ARC_FIELDS[self.problem or "sp"])

    def fail(self, cause: str) -> InputError:
        return self.source.error(cause, self.line)

    def read(self, source: Source) -> None:
        self.source, data = source, source.data
        self.line = self.n_arcs = 0
        #: A row for each field and one for the line number; a column for each of the block's arcs.
        self.table: Integers = np.empty((0, 0), np.int64)
        self.fractions: dict[tuple[int, int], float] = {}
        text = np.frombuffer(data, np.uint8)
        at = 0
        while at < len(data):
            if skipped := _NO_CONTENT.match(data, at):
                self.line += data.count(b"\n", at, skipped.end())
                at = skipped.end()
            end = data.find(b"\n", at)
            end = len(data) if end < 0 else end
            self.line += 1
            self.read_line(data[at:end].decode(errors="replace").split())
            at = end + 1
            if self.n_arcs:
                at, self.line, self.n_arcs = _read_plain_arcs(
                    text, at, self.line, self.table, self.n_arcs
                )
        if self.n_arcs:
            self.add_arcs()

    def read_line(self, words: list[str]) -> None:
        if not words or words[0][0] in "c#%":
            return
        if words[0] == "a":
            self.read_arc(words[1:])
        elif words[0] == "n":
            self.read_node(words[1:])
        elif words[0] == "p":
            self.read_problem(words[1:])
        else:
            raise self.fail(f"expected a line that starts with a, c, n or p, not {words[0][:40]!r}")

    def read_problem(self, words: list[str]) -> None:
        if self.problem or self.n_arcs or self.rows.n_rows:
            raise self.fail("the p line must come once, before the arcs")
        if len(words) != 3 or words[0] not in ARC_FIELDS:
            raise self.fail(f"expected 'p KIND NODES ARCS', with a kind of {', '.join(ARC_FIELDS)}")
        self.problem, self.problem_line = words[0], self.source.skipped + self.line
        self.n_nodes, self.declared_arcs = (self.whole(word, "count") for word in words[1:])
        if fault := count_fault(self.n_nodes, self.declared_arcs):
            raise self.fail(fault)

    def read_node(self, words: list[str]) -> None:
        shape = {"max": "n NODE s|t", "min": "n NODE SUPPLY", "asn": "n NODE"}.get(
            self.problem or ""
        )
        if shape is None:
            raise self.fail("an n line needs a 'p max', 'p min' or 'p asn' line before it")
        if len(words) != shape.count(" ") or (self.problem == "max" and words[1] not in ("s", "t")):
            raise self.fail(f"expected '{shape}'")
        node = self.whole(words[0], "node")
        if not 1 <= node <= self.n_nodes:
            raise self.fail(f"node {node} is not from 1 to {self.n_nodes}")
        if node in self.marks:
            raise self.fail(f"node {node} has a second n line")
        self.marks[node] = self.number(words[1], "supply") if self.problem == "min" else words[-1]
        if self.marks[node] == math.inf:
            raise self.fail("the supply is infinite")

    def read_arc(self, words: list[str]) -> None:
        fields = self.fields
        if len(words) != len(fields):
            raise self.fail(
                f"expected 'a {' '.join(fields).upper()}', but found {len(words)} values"
            )
        if not self.n_arcs:
            data = self.source.data
            room = min(data.count(b"\n"), len(data) // (2 * len(fields))) + 1
            self.table = np.zeros((len(fields) + 1, room), np.int64)
        for row, (word, name) in enumerate(zip(words, fields, strict=True)):
            value = self.whole(word, name) if row < 2 else self.number(word, name)
            if isinstance(value, int):
                self.table[row, self.n_arcs] = value
            else:
                self.fractions[row, self.n_arcs] = value
        self.table[-1, self.n_arcs] = self.line
        self.n_arcs += 1

    def number(self, word: str, name: str) -> int | float:
        try:
            if "_" in word:
                raise ValueError
            value = int(word) if word.lstrip("+-").isdigit() else float(word)
        except ValueError:
            value = math.nan
        if value != value or value == -math.inf:
            raise self.fail(f"the {name} {word[:40]!r} is not a number")
        if isinstance(value, int) and abs(value) >= 2**63:
            raise self.fail(f"the {name} {word[:40]} is beyond the limit of 2**63 - 1")
        return value

    def whole(self, word: str, name: str) -> int:
        value = self.number(word, name)
        if not isinstance(value, int):
            raise self.fail(f"the {name} {word[:40]!r} is not a whole number")
        return value

    def add_arcs(self) -> None:
        ends = self.table[:2, : self.n_arcs]
        values = {name: self.column(row) for row, name in enumerate(self.fields) if row >= 2}
        if "capacity" in values:
            self.refuse(values["capacity"] < 0, "the capacity is negative")
        if self.problem == "min":
            self.refuse(values["lower"] == math.inf, "the lower bound is infinite")
            self.refuse(
                values["lower"] > values["capacity"], "the lower bound is above the capacity"
            )
        weight = values["weight"] if "weight" in values else np.ones(self.n_arcs, np.int64)
        changes = chosen_fields(weight, values.get("capacity"), self.choice, self.source.error)
        chosen = {role: (v, v) for role, v in (values | changes).items() if v is not None}
        self.rows.add(ends[0], ends[1], Links(chosen))
        if self.problem and (self.rows.ends.low < 1 or self.rows.ends.high > self.n_nodes):
            outside = np.logical_or(*((ends < 1) | (ends > self.n_nodes)))
            self.refuse(outside, f"the arc names a node that is not from 1 to {self.n_nodes}")

    def finish(self) -> Rows:
        ends, count, supply = self.rows.ends, self.rows.n_rows, None
        if self.problem is None and not count:
            raise self.source.error("there is no p line and there are no arcs")
        if self.problem and count != self.declared_arcs:
            cause = f"the p line says {self.declared_arcs:,} arcs, but the file has {count:,}"
            raise InputError(cause, file=self.source.name, line=self.problem_line)
        if not count:
            self.table = np.empty((len(self.fields) + 1, 0), np.int64)
            self.add_arcs()
        if self.problem == "min":
            amounts = np.array(list(self.marks.values()) or [0])
            supply = np.zeros(self.n_nodes, amounts.dtype)
            supply[np.array(list(self.marks), np.int64) - 1] = amounts
        # An assignment file's n lines mark the rows.
        sources = [
            node for node, mark in self.marks.items() if mark == "s" or self.problem == "asn"
        ]
        sinks = [node for node, mark in self.marks.items() if mark == "t"]
        details = Details(sources=tuple(sources), sinks=tuple(sinks), problem=self.problem or "sp")
        low, high = (1, self.n_nodes) if self.problem else (ends.low, ends.high)
        has_all = self.problem or (low in (0, 1) and high <= 2 * count)
        names = ends.number_span(range(low, high + 1)) if has_all else ends.number_integers()
        return self.rows.finish(names, details, supply=supply)

    def column(self, row: int) -> Array:
        values: Array = self.table[row, : self.n_arcs]
        fractions = {arc: value for (at, arc), value in self.fractions.items() if at == row}
        if fractions:
            values = values.astype(np.float64)
            values[list(fractions)] = list(fractions.values())
        return values

    def refuse(self, bad: Array, cause: str) -> None:
        if bad.any():
            raise self.source.error(cause, int(self.table[-1, bad.argmax()]))


@kernel
def _read_plain_arcs(
    text: NDArray[np.uint8], at: int, line: int, table: Integers, n_arcs: int
) -> tuple[int, int, int]:
    """Fill `table` until a line is not a plain arc; return its offset and the counts before it."""
    size, n_fields = len(text), len(table) - 1
    while at < size and text[at] == _ARC:
        scan = at + 1
        for field in range(n_fields):
            start = scan
            while scan < size and text[scan] <= _SPACE and text[scan] != _NEWLINE:
                scan += 1
            if scan == start or scan == size:
                return at, line, n_arcs
            negative = text[scan] == _MINUS
            start = scan = scan + negative
            value = 0
            while scan < size and _ZERO <= text[scan] <= _ZERO + 9:
                value = 10 * value + (text[scan] - _ZERO)
                scan += 1
            if not 0 < scan - start <= 18:
                return at, line, n_arcs
            table[field, n_arcs] = -value if negative else value
        while scan < size and text[scan] != _NEWLINE:
            if text[scan] > _SPACE:
                return at, line, n_arcs
            scan += 1
        at, line = scan + 1, line + 1
        table[n_fields, n_arcs] = line
        n_arcs += 1
    return at, line, n_arcs
