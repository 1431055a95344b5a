"""Find the one table of costs or masses in a file."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import pyarrow as pa

from distauction.core import warning
from distauction.core.errors import InputError
from distauction.formats.graphs.foreign import refuse_foreign
from distauction.formats.graphs.read import text_format
from distauction.formats.problems.roles import Tell, is_placeholder
from distauction.formats.text.cells import HEAD_ROWS, Cells, cells_of, text_cells
from distauction.formats.text.source import Source, as_text
from distauction.tables.numerals import is_number


def tables_in(source: Source, sheet: str | None, encoding: str | None) -> list[Cells]:
    """Return the table in a file, or that on each sheet, without any title above it."""
    if source.is_workbook or source.is_parquet:
        return [cells.without_title() for cells in cells_of(source, encoding, sheet)]
    text = as_text(source, encoding)
    refuse_foreign(text)
    if (kind := text_format(text)) != "table":
        raise source.error(f"expected a table, but its format is {kind}; save it as CSV")
    return [text_cells(text).without_title()]


def only_table(
    tables: list[Cells], tell: Tell, fits: Callable[[Cells], bool] = lambda _: True
) -> Cells:
    """Choose among a workbook's sheets the one that `fits` and is more than notes, or ask."""
    found = [cells for cells in tables if _is_table(cells)] if len(tables) > 1 else tables
    found = [cells for cells in found if len(found) > 1 and fits(cells)] or found or tables
    if len(found) > 1:
        names = ", ".join(cells.name for cells in found)
        raise InputError(f"more than one sheet could hold the table; name one of {names}")
    if not len(found[0]):
        raise found[0].error("there are no costs or masses")
    for note in [f"sheet: {found[0].name}"] * (len(tables) > 1) + list(found[0].notes):
        tell(note)
    return found[0]


def _is_table(cells: Cells) -> bool:
    rows = [cells.row(at) for at in range(min(len(cells), HEAD_ROWS))]
    return sum(len(row) > 1 or is_number(row[0]) for row in rows) > 1


def with_row(cells: Cells, row: int, texts: list[str]) -> Cells:
    """Return `cells` with one row rewritten."""
    parts = [cells.grid[:row], pa.array([texts], cells.grid.type), cells.grid[row + 1 :]]
    return replace(cells, grid=pa.concat_arrays(parts))


def warn(cells: Cells, doubt: str) -> None:
    warning.warn(f"{cells.name}: {doubt}")


@contextmanager
def advising_inf() -> Iterator[None]:
    """Where a cost is empty, or a dash or the like, say how a pair is forbidden."""
    try:
        yield
    except InputError as error:
        fault = re.search(
            r"the (?:number|cost) in column \d+ is (?:empty$|'(.*)', not a)", error.cause
        )
        if fault and (fault[1] is None or is_placeholder(fault[1])):
            cause = f"{error.cause}; write inf to forbid a pair"
            raise InputError(cause, file=error.file, line=error.line, unit=error.unit) from None
        raise
