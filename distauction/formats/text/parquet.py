"""Parquet files, and folders of them, through PyArrow."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.formats.limits import SMALL_CONTENT, size_fault
from distauction.formats.text.source import Source
from distauction.tables import spool

#: Parquet packs regular columns far better than gzip does, so more is taken on trust.
_SMALL_TABLE = 8 * SMALL_CONTENT
#: About the most bytes in a batch.
_BATCH_BYTES = 2**26
_BUFFERED: dict[str, Any] = {"buffer_size": 2**20, "pre_buffer": False}
#: The name of the folder for rows whose key is missing.
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"
#: How pandas and Dask store an index that has no name.
_UNNAMED = ("__index_level_", "__null_dask_index__")


def read_parquet(
    source: Source, path: PathLike | None = None, *, index_first: bool = False
) -> Iterator[Any]:
    """Yield the plain columns as Arrow tables: one, or batches if there is a `path` to read.

    A pandas index is among the columns, perhaps unnamed, and so are folders such as `mode=rail`.
    """
    places: Sequence[PathLike | None] = source.parts or [path]
    parts = [_Part(source, place, is_whole=path is None) for place in places]
    for part in parts:
        if set(part.schema.names) != set(parts[0].schema.names):
            cause = f"its columns are not those of {parts[0].name}; name one file"
            raise InputError(cause, file=part.name)
    filled = [part for part in parts if part.footer.num_rows] or parts[:1]
    packed, size = sum(map(os.path.getsize, source.parts)) or len(source.data), 0

    def claim(more: int) -> None:
        nonlocal size
        size += more
        if path is None and (fault := size_fault(size, packed, _SMALL_TABLE)):
            raise source.error(fault)

    try:
        schema = filled[0].schema
        tables: Iterable[Any] = (table for part in filled for table in part.tables(claim))
        if len(filled) > 1:
            schema = pa.unify_schemas([p.schema for p in filled], promote_options="permissive")
            tables = (table.select(schema.names).cast(schema) for table in tables)
        names = schema.names
        order = sorted(
            range(len(names)), key=lambda at: index_first and names[at] not in parts[0].index
        )
        names = ["" if names[at].startswith(_UNNAMED) else names[at] for at in order]
        for table in [pa.concat_tables(tables)] if path is None else tables:
            yield table.select(order).rename_columns(names)
    except pa.ArrowException as error:
        raise source.error(f"its parts do not fit together ({_cause(error)})") from None


class _Part:
    """One file: that at `path`, or else the bytes of `source`."""

    def __init__(self, source: Source, path: PathLike | None, *, is_whole: bool) -> None:
        self._input = pa.py_buffer(source.data) if path is None else os.fspath(path)
        self.name, self._is_whole = str(path) if source.parts else source.name, is_whole
        folders = Path(self.name).relative_to(source.name).parts[:-1] if source.parts else ()
        self._keys = [unquote(name).partition("=")[::2] for name in folders if "=" in name]
        with self._opened() as file:
            self.footer, schema = file.metadata, file.schema_arrow
        plain = [_as_read(f, is_whole) for f in schema if not pa.types.is_nested(f.type)]
        self._names = list(dict.fromkeys(field.name for field in plain))
        levels = _pandas_index(schema)
        self._spans = {
            str(level.get("name") or _UNNAMED[0]): span
            for level in levels
            if (span := _range_index(level, self._names, self.footer.num_rows)) is not None
        }
        #: The names of the columns that were a pandas index.
        self.index = [*(level for level in levels if isinstance(level, str)), *self._spans]
        self.schema = self._widened(pa.schema(plain).empty_table(), 0).schema

    def tables(self, claim: Callable[[int], None]) -> Iterator[Any]:
        """`claim` is told of the memory that is about to be taken."""
        groups = [self.footer.row_group(at) for at in range(self.footer.num_row_groups)]
        cell_bytes = 8 * (len(self._names) + 1)
        claim(sum(max(g.total_byte_size, 0) + cell_bytes * max(g.num_rows, 0) for g in groups))
        width = max((g.total_byte_size // max(g.num_rows, 1) for g in groups), default=0)
        size = min(spool.BATCH, 1 + _BATCH_BYTES // max(width, cell_bytes))
        # Text that is read whole stays a dictionary until its full size is known.
        options = {"read_dictionary": self._names} if self._is_whole else _BUFFERED
        with self._opened(metadata=self.footer, **options) as file:
            if self._is_whole or not self.footer.num_rows:
                tables: Iterable[Any] = [file.read(self._names)]
            else:
                tables = map(pa.table, file.iter_batches(size, columns=self._names))
            start = 0
            for table in tables:
                table.validate(full=True)
                claim(sum(_text_size(chunk) for column in table.columns for chunk in column.chunks))
                yield self._widened(table, start)
                start += len(table)

    def _widened(self, table: Any, start: int) -> Any:
        for name, span in self._spans.items():
            rows = span[start : start + len(table)]
            table = table.append_column(name, [np.arange(rows.start, rows.stop, rows.step)])
        for name, value in self._keys:
            if name not in table.column_names:
                cell = pa.scalar(None if value == _NO_KEY else value, pa.string())
                table = table.append_column(name, pa.repeat(cell, len(table)))
        return table

    @contextmanager
    def _opened(self, **options: Any) -> Iterator[Any]:
        import pyarrow.parquet

        try:
            is_path = isinstance(self._input, str)
            with (pa.OSFile if is_path else pa.BufferReader)(self._input) as stream:
                yield pyarrow.parquet.ParquetFile(stream, **options)
        except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
            cause = f"it is not a readable Parquet file ({_cause(error)})"
            raise InputError(cause, file=self.name) from None


def _as_read(field: Any, is_whole: bool) -> Any:
    """Give text one type, whether a part stored it as a dictionary or not."""
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        kind = pa.dictionary(pa.int32(), pa.string()) if is_whole else pa.large_string()
    return pa.field(field.name, kind)


def _pandas_index(schema: Any) -> list[Any]:
    try:
        return list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    except (KeyError, RecursionError, TypeError, ValueError):
        return []


def _range_index(level: Any, names: list[str], n_rows: int) -> range | None:
    """A range is kept in the metadata alone. Unnamed and from 0, it only counts the rows."""
    try:
        span = range(level["start"], level["stop"], level["step"])
        is_default = level["name"] is None and (span.start, span.step) == (0, 1)
        if is_default or len(span) != n_rows or level["name"] in names:
            return None
        return span if max(abs(span.start), abs(span.stop)) < 2**63 else None
    except (KeyError, OverflowError, TypeError, ValueError):
        return None


def _cause(error: Exception) -> str:
    return " ".join(str(error).split())[:200]


def _text_size(chunk: Any) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
