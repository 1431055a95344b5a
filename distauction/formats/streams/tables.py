"""A table in a file, as one `Table` for each batch of its rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from distauction.core.errors import InputError
from distauction.formats.streams.blocks import Block, TextFile, moved, whole_rows
from distauction.formats.streams.spool import BATCH
from distauction.formats.text.delimited import find_delimiter
from distauction.formats.text.parquet import UNNAMED, pandas_index, range_index
from distauction.formats.text.tables import LARGE_TEXT, Recognise, use_text
from distauction.tables.columns import Table, frame_table

T = TypeVar("T")

#: The least bytes and rows that lead each block, which is more than finding a header looks at.
_LEAD_BYTES, _LEAD_ROWS = LARGE_TEXT // 2, 128
#: About the most bytes in a batch of Parquet.
_BATCH_BYTES = 2**26
_ROW = re.compile(rb"^[^\S\n]*+[^#%\s]", re.MULTILINE)


class Batches(Protocol):
    def each(self, use: Callable[[Table], T]) -> Iterator[T]:
        """Yield `use(table)` for one batch or more. `use` may be called again after an error."""


class TextBatches:
    """Each block is parsed below the file's first lines, so it gets the header that they get."""

    def __init__(self, file: TextFile, head: bytes, recognise: Recognise) -> None:
        self._file, self._recognise = file, recognise
        file.cut = whole_rows(find_delimiter(head))

    def each(self, use: Callable[[Table], T]) -> Iterator[T]:
        blocks = self._file.blocks()
        first = next(blocks)
        lead = self._lead(first.text.data)
        shape = use_text(replace(first.text, data=lead), self._recognise, lambda table: table)
        skipped, lead_lines = len(shape.column(0)), lead.count(b"\n")
        n_rows, found = use_text(first.text, self._recognise, partial(_counted, use))
        yield found

        def parse(block: Block, before: int) -> tuple[int, T]:
            def place(error: InputError) -> InputError:
                lines, rows = block.start - lead_lines, before - skipped
                return moved(error, block.text.name, lines, rows, lead_lines)

            def use_rest(table: Table) -> tuple[int, T]:
                if (table.names, table.delimiter) != (shape.names, shape.delimiter):
                    raise block.text.error(
                        "the rows from here on have other columns", lead_lines + 1
                    )
                return _counted(use, _below(table, skipped, place))

            try:
                text = replace(block.text, data=lead + block.text.data)
                return use_text(text, self._recognise, use_rest)
            except InputError as error:
                raise place(error) from None

        for block in blocks:
            count, found = parse(block, n_rows)
            n_rows += count
            yield found

    def _lead(self, data: bytes) -> bytes:
        size = _LEAD_BYTES
        while size < len(data) and len(_ROW.findall(data, 0, size)) < _LEAD_ROWS:
            size *= 2
        return data[: self._file.cut(data[:size])] or data


def _counted(use: Callable[[Table], T], table: Table) -> tuple[int, T]:
    return len(table.column(0)), use(table)


def _below(table: Table, skipped: int, place: Callable[[InputError], InputError]) -> Table:
    def error(whole: Table, cause: str, row: int | None) -> InputError:
        return whole.error(cause, None if row is None else row + skipped)

    return replace(
        table,
        column=cache(lambda at: table.column(at)[skipped:]),
        error=partial(error, table),
        # These are kept and not raised, so nothing else would put them in their place.
        rough_error=lambda cause, row: place(error(table.aside(), cause, row)),
    )


class ParquetBatches:
    """`parts` are files, each with the columns that it takes from its folders' names."""

    def __init__(
        self,
        name: str,
        parts: Sequence[tuple[Path, tuple[tuple[str, str], ...]]],
        tick: Callable[[], None],
    ) -> None:
        self._name, self._parts, self._tick = name, parts, tick

    def each(self, use: Callable[[Table], T]) -> Iterator[T]:
        schema, n_rows = self._schema(), 0
        names = ["" if name.startswith(UNNAMED) else name for name in schema.names]

        def wrapped(rows: Any) -> Table:
            if len(self._parts) > 1:
                try:
                    rows = rows.select(schema.names).cast(schema)
                except pa.ArrowException as error:
                    raise self._misfit(error) from None
            table = frame_table(rows.rename_columns(names), self._name, first_row=n_rows + 1)
            return replace(table, is_parquet=True)

        for part in self._parts:
            for rows in filter(len, _read_part(*part)):
                self._tick()
                yield use(wrapped(rows))
                n_rows += len(rows)
        if not n_rows:
            yield use(wrapped(schema.empty_table()))

    def _schema(self) -> Any:
        schemas, filled = [], []
        for path, keys in self._parts:
            rows = _read_part(path, keys, batch=1)
            schemas.append(next(rows).schema)
            filled += schemas[-1:] * (next(rows, None) is not None)
            if set(schemas[-1].names) != set(schemas[0].names):
                first = self._parts[0][0]
                raise InputError(f"{path}: its columns are not those of {first}; name one file")
        if len(filled) < 2:
            return (filled or schemas)[0]
        try:
            return pa.unify_schemas(filled, promote_options="permissive")
        except pa.ArrowException as error:
            raise self._misfit(error) from None

    def _misfit(self, error: Exception) -> InputError:
        return InputError(f"{self._name}: its parts do not fit together ({_one_line(error)})")


def _read_part(path: Path, keys: Sequence[tuple[str, str]], batch: int = 0) -> Iterator[Any]:
    """Yield an empty Arrow table, then the rows, with the columns that `read_parquet` gives."""
    try:
        with pyarrow.parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
            schema, footer = file.schema_arrow, file.metadata
            plain = [field for field in schema if not pa.types.is_nested(field.type)]
            names = [field.name for field in plain]
            spans = {
                str(level.get("name") or UNNAMED[0]): span
                for level in pandas_index(schema)
                if (span := range_index(level, names, footer.num_rows)) is not None
            }

            def widened(rows: Any, start: int) -> Any:
                for name, span in spans.items():
                    part = span[start : start + len(rows)]
                    index = np.arange(part.start, part.stop, part.step, dtype=np.int64)
                    rows = rows.append_column(name, pa.array(index))
                for name, value in keys:
                    if name not in rows.column_names:
                        rows = rows.append_column(name, pa.repeat(value, len(rows)))
                return rows

            yield widened(pa.schema(plain).empty_table(), 0)
            groups = map(footer.row_group, range(footer.num_row_groups))
            width = max((g.total_byte_size // max(g.num_rows, 1) for g in groups), default=0)
            batch = batch or min(BATCH, 1 + _BATCH_BYTES // (1 + max(width, 8 * len(names))))
            start = 0
            for rows in file.iter_batches(batch, columns=list(dict.fromkeys(names))):
                rows.validate(full=True)
                yield widened(pa.Table.from_batches([rows]), start)
                start += len(rows)
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise InputError(
            f"{path}: it is not a readable Parquet file ({_one_line(error)})"
        ) from None


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200]
