"""Any delimited text, workbook or Parquet file as a grid of text cells with their line numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.errors import InputError
from distauction.core.types import Array, Integers
from distauction.formats.text.delimited import BLANKS, find_delimiter, split_rows
from distauction.formats.text.parquet import read_parquet
from distauction.formats.text.source import Source, as_text
from distauction.formats.text.workbook import read_sheets
from distauction.tables.numerals import is_number, parse_numbers

#: How far down a header is looked for.
HEAD_ROWS = 50
_ROWS = pa.large_list(pa.large_string())


@dataclass(frozen=True)
class Cells:
    """Rows of trimmed text, which may differ in width. Blank rows and comments are gone.

    Rows and columns count from 0. A cell past the end of its row is empty.
    """

    name: str
    #: An Arrow list of strings for each row.
    grid: Any
    #: Where each row is in the file.
    lines: Integers
    #: None for a workbook or a Parquet file.
    delimiter: str | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice) -> "Cells":
        """Return a run of rows, such as `cells[1:]` for those below a header."""
        return replace(self, grid=self.grid[rows], lines=self.lines[rows])

    @cached_property
    def widths(self) -> Integers:
        return np.diff(self._starts)

    @cached_property
    def _starts(self) -> Integers:
        return self.grid.offsets.to_numpy() if len(self) else np.zeros(1, np.int64)

    def row(self, row: int) -> list[str]:
        return self.grid[row].as_py()  # type: ignore[no-any-return]

    def column(self, column: int) -> Any:
        """Return one cell of each row, as Arrow strings."""
        places = pa.array(self._starts[:-1] + column, mask=self.widths <= column)
        return self.grid.values.take(places).fill_null("")

    def error(self, cause: str, row: int | None = None) -> InputError:
        unit = "row" if self.delimiter is None else "line"
        line = None if row is None else self.lines[row]
        return InputError(cause, file=self.name, line=line, unit=unit)

    def without_title(self) -> "Cells":
        """Drop the lines of prose above a table: those with one cell, or words of another count."""
        usual = np.bincount(self.widths[:HEAD_ROWS][::-1][: HEAD_ROWS // 2], minlength=1)
        width = len(usual) - 1 - int(usual[::-1].argmax())
        for at in range(min(len(self), HEAD_ROWS)):
            filled = [text for text in self.row(at) if text]
            if not filled or is_number(filled[0]):
                return self[at:]
            if self.delimiter == BLANKS:
                # A matrix's header has no word above the rows' labels.
                if len(filled) == width or (len(filled) == width - 1 and width > 3):
                    return self[at:]
                # Above `b c 3`, the line `a b` is an arc that lacks its weight.
                below = self[at + 1 : HEAD_ROWS].grid.flatten().to_pylist()
                if len(filled) == 2 and set(filled) & set(below):
                    return self[at:]
            elif len(filled) > 1 or width == 1 or not self.row(at)[0]:
                return self[at:]
        return self

    def numbers(
        self, what: str, start: int = 0, stop: int | None = None, *, empty: float | None = None
    ) -> Array:
        """Return columns `start` to `stop` as a matrix: int64 if all are integers, else float64.

        With no `stop`, the first row sets the width, and a row that holds more is an error. So is
        an empty cell, unless `empty` stands for it, and a row of text that ends early.
        """
        if stop is None:
            stop = int(self.widths[0] if self.delimiter else self.widths.max()) if len(self) else 0
            while stop > start and not pc.any(pc.not_equal(self.column(stop - 1), "")).as_py():
                stop -= 1
            self.check_width(stop)
        width = max(stop - start, 0)
        if self.delimiter is not None and (short := self.widths < stop).any():
            row = int(short.argmax())
            raise self.error(f"expected {stop} cells, but found {self.widths[row]}", row)
        if width and start == 0 and (self.widths == stop).all():
            texts = self.grid.flatten()
        else:
            columns = np.arange(start, stop)
            places = (self._starts[:-1, None] + columns).ravel()
            missing = (columns >= self.widths[:, None]).ravel()
            texts = self.grid.values.take(pa.array(places, mask=missing))

        def complain(at: int, fault: str) -> InputError:
            return self.error(f"the {what} in column {start + at % width + 1} {fault}", at // width)

        values = parse_numbers(texts, complain, empty=empty, semicolons=self.delimiter == ";")
        return values.reshape(len(self), width)

    def all_numbers(self, what: str) -> Array:
        """Return every cell in reading order, however the rows are wrapped."""

        def complain(at: int, fault: str) -> InputError:
            row = int(np.searchsorted(self._starts - self._starts[0], at, "right")) - 1
            return self.error(f"a {what} {fault}", row)

        return parse_numbers(self.grid.flatten(), complain, semicolons=self.delimiter == ";")

    def check_width(self, width: int) -> None:
        """Refuse a row with something past its first `width` cells."""
        if (self.widths <= width).all():
            return
        extra = pc.list_slice(self.grid, width)
        filled = pc.list_parent_indices(extra).filter(pc.not_equal(extra.flatten(), ""))
        if len(filled):
            row = filled[0].as_py()
            advice = "; put quotes round a cell that holds a comma" * (self.delimiter == ",")
            raise self.error(f"expected {width} cells, but found {self.widths[row]}{advice}", row)


def cells_of(source: Source, encoding: str | None = None, sheet: str | None = None) -> list[Cells]:
    """Return the grid in a file, or one for each sheet of a workbook."""
    if source.is_workbook:
        return [
            Cells(f"{source.name}#{name}", pa.array(rows, _ROWS), np.array(lines, np.int64))
            for name, rows, lines in read_sheets(source, sheet)
        ]
    if source.is_parquet:
        return [_parquet_cells(source)]
    return [text_cells(as_text(source, encoding))]


def text_cells(source: Source, delimiter: str | None = None, width: int | None = None) -> Cells:
    """Split what `as_text` returned."""
    delimiter = delimiter or find_delimiter(source.data)
    return Cells(source.name, *split_rows(source, delimiter, width), delimiter, source.notes)


def _parquet_cells(source: Source) -> Cells:
    """The columns' names are the first row, which is numbered 0."""
    table = next(read_parquet(source, index_first=True))
    height, width = table.num_rows + 1, table.num_columns
    if not width:
        raise source.error("there are no columns")
    chunks = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        try:
            texts = column.cast(pa.large_string()).fill_null("")
        except pa.ArrowException:
            raise source.error(f"column {name!r} holds neither text nor numbers") from None
        chunks += [pa.array([name or "?" * (width == 1)], pa.large_string()), *texts.chunks]
    by_row = pa.concat_arrays(chunks).take(np.arange(height * width).reshape(width, -1).T.ravel())
    grid = pa.LargeListArray.from_arrays(np.arange(height + 1) * width, by_row)
    return Cells(source.name, grid, np.arange(height))
