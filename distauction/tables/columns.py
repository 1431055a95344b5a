"""A table of named columns, from a file or a data frame, that can say where a fault is."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from distauction.core.errors import InputError
from distauction.core.types import Array, Mask
from distauction.tables import headings
from distauction.tables.numerals import is_number, mask, parse_numbers, shown_mark

#: How many cells show whether a column is one of numbers.
_SAMPLE = 200
_NAMES_SHOWN = 12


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
        return self.names[column] if self.has_header else f"column {column + 1}"

    def refuse(self, bad: Mask, cause: str) -> None:
        if bad.any():
            raise self.error(cause, int(bad.argmax()))

    def looks_numeric(self, column: int) -> bool:
        """Judge by the first cells; a few that are not numbers are mistakes in a numeric column."""
        cells = self.column(column)[:_SAMPLE]
        values = cells if isinstance(cells, list) else cells.to_pylist()
        filled = [text for value in values if value is not None and (text := str(value).strip())]
        return 2 * sum(map(is_number, filled)) >= max(len(filled), 1)

    def with_mark(self, columns: Iterable[int]) -> "Table":
        """Let the first cells of these columns settle each other's decimal mark."""
        if not self.is_text:
            return self
        mark = shown_mark(text for at in columns for text in self.column(at)[:_SAMPLE].to_pylist())
        # Programs write points anywhere, so those say that `1,200` is whole only in true CSV.
        return replace(self, mark=mark if mark == "," or self.delimiter == "," else None)

    def numbers(self, column: int, role: str, empty: float | None = None, hint: str = "") -> Array:
        """Return int64 or float64 values. An empty cell is `empty`, or an error with a `hint`."""

        def complain(row: int, fault: str) -> InputError:
            name = self.title(column)
            subject = role if name.lower() == role else f"{role} ({name})"
            return self.error(f"the {subject} {fault}{hint if 'empty' in fault else ''}", row)

        cells = self.column(column)
        if isinstance(cells, list):
            cells = pa.array(
                [None if value is None else str(value) for value in cells], pa.string()
            )
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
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
            raise self.error(cause, None) from None
        return parse_numbers(
            texts, complain, empty=empty, semicolons=self.delimiter == ";", mark=self.mark
        )


def frame_table(frame: Any, name: str, first_row: int = 0) -> Table:
    """Wrap a pandas or Polars frame, anything that Arrow takes as a table, or a dict of columns."""

    def error(cause: str, row: int | None) -> InputError:
        return InputError(f"{name}{'' if row is None else f', row {row + first_row}'}: {cause}")

    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        # OSMnx keeps an arc's ends in the index.
        levels = [level for level in frame.index.names if level and level not in frame.columns]
        pairs = [
            *((level, frame.index.get_level_values(level)) for level in levels),
            *frame.items(),
        ]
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
    return Table(names, lambda at: _as_arrow(pairs[at][1]), error)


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
