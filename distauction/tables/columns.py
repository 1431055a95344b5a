"""A table of named columns, from a file or a data frame, that can say where a fault is."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.errors import InputError
from distauction.core.types import Array, Mask
from distauction.core.warning import warn
from distauction.tables import headings
from distauction.tables.dialects import NO_VALUE
from distauction.tables.numerals import (
    is_clock,
    is_number,
    mask,
    parse_clocks,
    parse_numbers,
    shown_mark,
)

T = TypeVar("T")

#: How many cells show whether a column is one of numbers.
_SAMPLE = 200
_NAMES_SHOWN = 12
_TOTAL = r"(?i)((grand )?totals?|summe?|gesamt):?"
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True)
class Table:
    names: Sequence[str]
    #: Gives a column as an Arrow array; or as a list, where Arrow has no type for its values.
    column: Callable[[int], Any]
    #: Makes the error for a cause and a row, or None for the whole table.
    error: Callable[[str, int | None], InputError]
    #: Without a header, the names are "1", "2" and so on.
    has_header: bool = True
    #: Every cell is text from a file, so `7` is a number.
    is_text: bool = False
    delimiter: str | None = None
    #: The decimal mark that the columns of numbers show between them.
    mark: str | None = None
    notes: tuple[str, ...] = ()
    #: Its columns have types, but a program chose them, not the user.
    is_parquet: bool = False
    #: Takes the place of `error` where the exact line is not worth reading the file again.
    rough_error: Callable[[str, int | None], InputError] | None = None

    @property
    def is_file(self) -> bool:
        return self.is_text or self.is_parquet

    def aside(self) -> "Table":
        """Return the table for reading a column whose faults may never matter."""
        return self if self.rough_error is None else replace(self, error=self.rough_error)

    def warn(self, doubt: str) -> None:
        warn(str(self.error(doubt, None)))

    def find(self, wanted: object, option: str) -> int:
        """Return the column that an option names, by name or by its number from 1."""
        wanted = str(wanted).strip()
        found = headings.matching(self.names, wanted)
        if not found and wanted in map(str, range(1, len(self.names) + 1)):
            return int(wanted) - 1
        if len(found) != 1:
            fault = "more than one column" if found else "no column"
            raise self.error(f"{option} {wanted!r} names {fault}; {self.describe()}", None)
        return found[0]

    def listed(self, columns: Sequence[int]) -> str:
        shown = ", ".join(repr(self.names[at][:40]) for at in columns[:_NAMES_SHOWN])
        return shown + ", ..." * (len(columns) > _NAMES_SHOWN)

    def describe(self) -> str:
        if not self.has_header:
            return f"there is no header, so the columns are 1 to {len(self.names)}"
        return f"the columns are {self.listed(range(len(self.names)))}"

    def title(self, column: int) -> str:
        return (self.has_header and self.names[column]) or f"column {column + 1}"

    def refuse(self, bad: Mask, cause: str) -> None:
        if bad.any():
            raise self.error(cause, int(bad.argmax()))

    def refuse_total(self, batches: "Batches | None" = None) -> None:
        """Refuse a last row that is headed as a total, and is the sum of some column.

        `batches` has all the rows, if this is only one of them.
        """
        cells = self.column(0)
        last = cells[-1:] if isinstance(cells, list) else _as_python(cells[len(cells) - 1 :])
        if not last or not re.fullmatch(_TOTAL, str(last[0])):
            return

        def read(column: int, table: Table) -> Array:
            return table.aside().numbers(column, "total", 0).astype(np.float64)

        for column in range(1, len(self.names)):
            try:
                parts = (batches or Batches.of(self)).each(partial(read, column))
                total, count, largest = sum(
                    np.array([part.sum(), len(part), np.abs(part).sum()]) for part in parts
                )  # type: ignore[misc]
            except InputError:
                continue
            final = read(column, self)[-1]
            if count > 2 and 0 < largest < np.inf and np.isclose(total - final, final):
                raise self.error("this row is the sum of the others; delete it", len(cells) - 1)

    def sample(self, column: int) -> list[Any]:
        cells = self.column(column)[:_SAMPLE]
        return cells if isinstance(cells, list) else _as_python(cells)

    def first_words(self, column: int) -> set[str]:
        """Return the different texts among the first cells that do not start with a digit."""
        return {c for c in self.sample(column) if isinstance(c, str) and not c[:1].isdigit()}

    def distinct(self, column: int) -> list[Any]:
        """Return the different values, for a column that has few; only the first ones otherwise."""
        first = list({str(cell): cell for cell in self.sample(column)}.values())
        is_kind = headings.key(self.names[column]).endswith(("type", "kind")) and any(first)
        return first if is_kind or len(first) > 20 else self.encoded(column)[0][:1000]

    def encoded(self, column: int) -> tuple[list[str], Array]:
        """Return the different cells as text, and each row's position among them."""
        texts = self._texts(column).fill_null("")
        found = texts.unique()
        return found.to_pylist(), pc.index_in(texts, found).to_numpy(zero_copy_only=False)

    def blank(self, column: int, also: Sequence[str] = ()) -> Mask:
        """Mark the cells that are empty, or say `NULL`, `NaN` or the like."""
        cells = self.column(column)
        if not isinstance(cells, list) and _is_numeric(cells):
            return mask(cells.is_null(nan_is_null=True))
        texts = pc.ascii_lower(pc.utf8_trim_whitespace(self._texts(column).fill_null("")))
        return mask(pc.is_in(texts, pa.array([*NO_VALUE, *also], texts.type)))

    def looks_timed(self, column: int) -> bool:
        """Say whether the first cells are durations, such as `01:30:00`."""
        kind = getattr(self.column(column), "type", pa.null())
        if pa.types.is_duration(kind):
            return self.is_parquet
        filled = [text for cell in self.sample(column) if (text := str(cell or "").strip())]
        return 2 * sum(map(is_clock, filled)) >= max(len(filled), 1)

    def looks_numeric(self, column: int) -> bool:
        """Judge by the first cells; a few that are not numbers are mistakes in a numeric column."""
        values = (value for value in self.sample(column) if not is_missing(value))
        filled = [text for value in values if (text := str(value).strip())]
        return 2 * sum(map(is_number, filled)) >= max(len(filled), 1)

    def with_mark(self, columns: Iterable[int]) -> "Table":
        """Let the first cells of these columns settle each other's decimal mark."""
        if not self.is_text:
            return self
        mark = shown_mark(text for at in columns for text in self.column(at)[:_SAMPLE].to_pylist())
        # Programs write points anywhere, so those say that `1,200` is whole only in true CSV.
        return replace(self, mark=mark if mark == "," or self.delimiter == "," else None)

    def numbers(
        self,
        column: int,
        role: str,
        empty: float | None = None,
        hint: str = "",
        only: Mask | None = None,
    ) -> Array:
        """Return int64 or float64 values. An empty cell is `empty`, or an error with a `hint`.

        Durations become seconds. Where `only` leaves a row out, its cell is not read and is 0.
        """

        def complain(row: int, fault: str) -> InputError:
            name = self.title(column)
            subject = role if name.lower() == role else f"{role} ({name})"
            return self.error(f"the {subject} {fault}{hint if 'empty' in fault else ''}", row)

        cells = self.column(column)
        only = None if only is None or only.all() else only
        if isinstance(cells, list):
            cells = self._texts(column)
        elif pa.types.is_duration(cells.type) and self.is_parquet:
            ticks, per_second = cells.cast(pa.int64()), _PER_SECOND[cells.type.unit]
            cells = pc.divide(ticks.cast(pa.float64(), safe=False), per_second)
        if _is_numeric(cells):
            if only is not None:
                cells = pc.if_else(only, cells, pa.scalar(0, cells.type))
            blank = mask(cells.is_null(nan_is_null=True))
            if blank.any() and empty is None:
                raise complain(int(blank.argmax()), "is empty or NaN")
            values: Array = cells.fill_null(0).to_numpy(zero_copy_only=False)
            if values.dtype == np.uint64:
                self.refuse(values >= 2**63, f"the {role} is beyond the limit of 2**63 - 1")
            values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)
            return np.where(blank, empty, values) if empty is not None and blank.any() else values
        try:
            if pa.types.is_duration(cells.type):
                raise TypeError
            texts = cells if pa.types.is_string(cells.type) else cells.cast(pa.large_string())
        except (pa.ArrowException, TypeError):
            cause = f"the {role} ({self.title(column)}) holds {cells.type}, not numbers"
            cause += "; give its total seconds" * pa.types.is_duration(cells.type)
            raise self.error(cause, None) from None
        if self.looks_timed(column):
            skipped = np.zeros(len(texts), np.bool_) if only is None else ~only
            blank = self.blank(column) & ~skipped & (empty is not None)
            values = parse_clocks(pc.if_else(skipped | blank, "0:00:00", texts), complain)
            return np.where(blank, empty, values) if empty is not None and blank.any() else values
        texts = texts if only is None else pc.if_else(only, texts, "0")
        return parse_numbers(
            texts, complain, empty=empty, semicolons=self.delimiter == ";", mark=self.mark
        )

    def _texts(self, column: int) -> Any:
        cells = self.column(column)
        if not isinstance(cells, list):
            with suppress(pa.ArrowException):
                return cells if pa.types.is_string(cells.type) else cells.cast(pa.large_string())
            cells = _as_python(cells)
        return pa.array([None if is_missing(c) else str(c) for c in cells], pa.large_string())


class Each(Protocol):
    def __call__(self, use: Callable[[Table], T], /) -> Iterator[T]:
        """Yield `use(table)` for one batch or more. `use` may be called again after an error."""


@dataclass(frozen=True)
class Batches:
    """A table as one `Table` for each batch of its rows."""

    each: Each
    #: Reads the table as one batch. It is None if the table is one already.
    whole: Callable[[], "Batches"] | None = None

    @staticmethod
    def of(table: Table) -> "Batches":
        return Batches(lambda use: iter([use(table)]))

    def first(self, use: Callable[[Table], T]) -> T:
        return next(self.each(use))

    def mapped(self, change: Callable[[Table], Table]) -> "Batches":
        return replace(self, each=lambda use: self.each(lambda table: use(change(table))))


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and cell != cell) or repr(cell) == "<NA>"


def _is_numeric(cells: Any) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


def _as_python(cells: Any) -> list[Any]:
    try:
        return cells.to_pylist()  # type: ignore[no-any-return]
    except (OverflowError, ValueError, pa.ArrowException):  # A date that Python cannot hold.
        return ["?"] * len(cells)


def frame_table(frame: Any, name: str, first_row: int = 0) -> Table:
    """Wrap a pandas or Polars frame, anything that Arrow takes as a table, or a dict of columns."""

    def error(cause: str, row: int | None) -> InputError:
        line = None if row is None else row + first_row
        return InputError(cause, file=name, line=line, unit="row")

    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        # OSMnx keeps an arc's ends in the index.
        levels = [level for level in frame.index.names if level and level not in frame.columns]
        pairs = [
            *((level, frame.index.get_level_values(level)) for level in levels),
            *frame.items(),
        ]
        # An index with no name comes last, so that the columns keep their numbers.
        if list(frame.index.names) == [None] and not _counts_rows(frame.index, frame.columns):
            pairs.append(("", frame.index))
    elif isinstance(frame, Mapping):
        pairs = list(frame.items())
    elif hasattr(frame, "__arrow_c_stream__") and (
        hasattr(frame, "schema") or not hasattr(frame, "dtype")
    ):
        arrow = frame if isinstance(frame, pa.Table) else pa.table(frame)
        pairs = list(zip(arrow.column_names, arrow.columns, strict=True))
    else:
        raise InputError(
            f"{name} must be a pandas, Polars or Arrow table, or a dict of columns, "
            f"not {type(frame).__name__}"
        )
    for heading, values in pairs:
        if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
            raise error(f"column {heading!r} is not a sequence", None)
        if len(values) != len(pairs[0][1]):
            sizes = f"{len(values)} rows, but {pairs[0][0]!r} has {len(pairs[0][1])}"
            raise error(f"column {heading!r} has {sizes}", None)
    names = [str(heading).strip() for heading, _ in pairs]
    return Table(names, cache(lambda at: _as_arrow(pairs[at][1])), error)


def _counts_rows(index: Any, columns: Any) -> bool:
    """pandas's own numbers for the rows are no column, unless they label a square matrix."""
    is_default = getattr(index, "start", None) == 0 and getattr(index, "step", None) == 1
    return is_default and not (len(index) > 3 and index.equals(columns))


def _as_arrow(values: Any) -> Any:
    try:
        cells = values
        if not isinstance(cells, pa.Array | pa.ChunkedArray):
            cells = pa.array(values, from_pandas=True)
        if pa.types.is_dictionary(cells.type):
            chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
            decoded = [_as_arrow(chunk.dictionary).take(chunk.indices) for chunk in chunks]
            return pa.chunked_array(decoded, None if chunks else pa.string())
        if cells.type == pa.string_view():
            return cells.cast(pa.large_string())
        if cells.type == pa.float16():
            return cells.cast(pa.float32())
        if not pa.types.is_nested(cells.type):
            return cells
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass
    return values.to_pylist() if hasattr(values, "to_pylist") else list(values)
