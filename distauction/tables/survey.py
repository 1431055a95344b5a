"""Find a table's layout, as if the whole of it were at hand.

Most rules look at the first rows only. Two look at whole columns, and get a pass of their own:
which cells a column of directions holds, and which decimal mark a column of numbers shows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.types import Array, Mask
from distauction.tables.choice import Choice
from distauction.tables.columns import Batches, Table
from distauction.tables.layout import Layout, find_layout
from distauction.tables.numerals import mask, numeral
from distauction.tables.strings import holds

#: More different cells than `Table.distinct` returns.
_CELLS = 1000
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class _Opening(Table):
    """The first batch. It notes each column that is asked for its different cells."""

    cells: dict[int, dict[str, None]] = field(default_factory=dict)

    def encoded(self, column: int) -> tuple[list[str], Array]:
        first = dict.fromkeys(super().encoded(column)[0])
        return list(self.cells.setdefault(column, first)), np.zeros(0, np.int32)


@dataclass(frozen=True)
class _Batch(Table):
    """A batch that reads its numbers as the whole table would."""

    timed: Sequence[int] = ()
    marks: dict[int, str] = field(default_factory=dict)

    def looks_timed(self, column: int) -> bool:
        return column in self.timed

    def numbers(
        self,
        column: int,
        role: str,
        empty: float | None = None,
        hint: str = "",
        only: Mask | None = None,
    ) -> Array:
        if (mark := self.marks.get(column)) is None:
            return super().numbers(column, role, empty, hint, only)
        cells = self.column(column)
        if (odd := _showing(cells, _OTHER[mark]) & (True if only is None else only)).any():
            title, row = self.title(column), int(odd.argmax())
            raise self.error(
                f"the {role if title.lower() == role else f'{role} ({title})'} is "
                f"{cells[row].as_py()[:40]!r}, but other cells have the decimal mark {mark!r}",
                row,
            )
        return Table.numbers(replace(self, mark=mark), column, role, empty, hint, only)


def survey(opening: Table, batches: Batches, choice: Choice) -> tuple[Layout, Batches]:
    """Return the layout, and the batches as they are to be read. `opening` is the first."""
    if batches.whole is None:
        return find_layout(opening, choice), batches
    first = _Opening(**vars(opening))
    ends = find_layout(first, choice).ends
    others = [at for at in range(len(first.names)) if at not in ends]
    timed = list(filter(first.looks_timed, others))
    texts = [at for at in others if _is_text(first.column(at)) and at not in timed]
    numeric = {at for at in texts if first.looks_numeric(at) or not any(first.sample(at))}
    marks: dict[int, str] = {}

    def look_at(table: Table) -> None:
        for at, found in first.cells.items():
            if len(found) < _CELLS:
                found.update(dict.fromkeys(table.encoded(at)[0][:_CELLS]))
        for at in numeric - marks.keys():
            # The first cells nearly always settle it.
            for cells in (table.column(at)[:_CELLS], table.column(at)):
                counts = {mark: int(_showing(cells, mark).sum()) for mark in ".,"}
                if any(counts.values()):
                    marks[at] = max(counts, key=counts.__getitem__)
                    break

    if first.cells or numeric:
        for _ in batches.each(look_at):
            if not first.cells and len(marks) == len(numeric):
                break
    informed = batches.mapped(lambda table: _Batch(**vars(table), timed=timed, marks=marks))
    return find_layout(first, choice), informed


def _is_text(cells: Any) -> bool:
    return not isinstance(cells, list) and cells.type in (pa.string(), pa.large_string())


def _showing(cells: Any, mark: str) -> Mask:
    """Mark the cells that are numbers only if `mark` is the decimal mark, as `1,5` is."""
    if not holds(cells, mark.encode()) and not _is_grouped(cells, _OTHER[mark]):
        return np.zeros(len(cells), np.bool_)
    bare = pc.replace_substring_regex(cells.fill_null(""), r"[^-+0-9.,eE]", "")
    fits, fits_other = (
        mask(pc.match_substring_regex(bare, numeral(m))) for m in (mark, _OTHER[mark])
    )
    return fits & ~fits_other


def _is_grouped(cells: Any, sign: str) -> bool:
    """Say whether a cell such as `1.000.000` shows that `sign` is no decimal mark."""
    return holds(cells, sign.encode()) and pc.max(pc.count_substring(cells, sign)).as_py() > 1
