"""The table of a written answer, whether it stands in a document or is a file of its own."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.types import Array
from distauction.formats.text.source import Source

_OWN_HEADER = re.compile(rb"[a-z_]+(,[a-z_]+)+(?=\n)")


class AnswerTable:
    """Columns by name: lists from a document, or Arrow strings from a file."""

    def __init__(self, name: str, columns: dict[str, Any], delimiter: str | None = None) -> None:
        self._name, self._columns, self._delimiter = name, columns, delimiter
        #: The columns that nothing has asked for yet.
        self.unread = list(columns)

    def has(self, *columns: str) -> bool:
        return all(column in self._columns for column in columns)

    def names(self, column: str) -> list[str]:
        """Return the cells as text; an empty one is ""."""
        cells = self._take(column)
        return as_names(cells) if isinstance(cells, list) else cells.to_pylist()

    def numbers(self, column: str) -> Array:
        """Return int64 if all cells are integers that fit, and otherwise float64."""
        cells = self._take(column)
        if isinstance(cells, list):
            return as_numbers(cells, f"{self._name}: the column {column!r}")
        from distauction.tables.numerals import parse_numbers

        def complain(at: int, fault: str) -> InputError:
            return InputError(f"the {column} in row {at + 1} {fault}", file=self._name)

        return parse_numbers(cells, complain, semicolons=self._delimiter == ";")

    def _take(self, column: str) -> Any:
        if column not in self._columns:
            raise InputError(f"{self._name} has no table with the column {column!r}")
        if column in self.unread:
            self.unread.remove(column)
        return self._columns[column]


def as_names(values: list[Any]) -> list[str]:
    """A document holds a name that is a tuple as a list."""
    return ["" if v is None else str(tuple(v) if isinstance(v, list) else v) for v in values]


def as_numbers(values: Any, what: str) -> Array:
    """Convert a document's list, in which null is infinity. Text and booleans are no numbers."""
    kinds = set(map(type, values)) if isinstance(values, list) else {str}
    if not kinds <= {int, float, type(None)}:
        raise InputError(f"{what} must be a list of numbers")
    if kinds <= {int}:
        with suppress(OverflowError):
            return np.array(values, np.int64)
    with suppress(OverflowError):
        floats = np.array([np.inf if value is None else value for value in values], np.float64)
        if not np.isnan(floats).any():
            return floats
    raise InputError(f"{what} holds NaN, or a number beyond the range of floats")


def read_table(source: Source) -> AnswerTable:
    from distauction.formats.text.cells import cells_of

    if (own := _own_csv(source)) is not None:
        return own
    cells = cells_of(source)[0]
    header, rows = cells.row(0) if len(cells) else [], cells[1:]
    rows.check_width(len(header))
    columns: list[Any] = [rows.column(at) if len(rows) else [] for at in range(len(header))]
    return _table(source, header, columns, cells.delimiter)


def _own_csv(source: Source) -> AnswerTable | None:
    """Read plain CSV to the letter: a general reader would take a name `# 7` for a comment."""
    import pyarrow as pa
    from pyarrow import csv

    from distauction.tables.strings import unguarded

    if not (line := _OWN_HEADER.match(source.data)):
        return None
    header = line[0].decode().split(",")
    try:
        table = csv.read_csv(
            pa.BufferReader(source.data),
            parse_options=csv.ParseOptions(newlines_in_values=True),
            convert_options=csv.ConvertOptions(column_types=dict.fromkeys(header, "large_string")),
        )
    except pa.ArrowException:
        return None
    return _table(source, header, [unguarded(each.combine_chunks()) for each in table.columns], ",")


def _table(
    source: Source, header: list[str], columns: list[Any], delimiter: str | None
) -> AnswerTable:
    for name in header:
        if name and header.count(name) > 1:
            raise source.error(f"two columns are called {name!r}")
    return AnswerTable(source.name, dict(zip(header, columns, strict=True)), delimiter)
