"""Parquet files, and folders of them, through PyArrow."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.formats.limits import SMALL_CONTENT, size_fault
from distauction.formats.text.source import Source

#: Parquet packs regular columns far better than gzip does, so more is taken on trust.
_SMALL_TABLE = 8 * SMALL_CONTENT
#: How pandas and Dask store an index that has no name.
UNNAMED = ("__index_level_", "__null_dask_index__")


def read_parquet(source: Source, *, index_first: bool = False) -> Any:
    """Return the plain columns as an Arrow table. A pandas index is among them, perhaps unnamed."""
    parts = source.parts or (source,)
    packed, size = sum(len(part.data) for part in parts), 0
    tables: list[Any] = []

    def claim(more: int) -> None:
        nonlocal size
        size += more
        if fault := size_fault(size, packed, _SMALL_TABLE):
            raise source.error(fault)

    for part in parts:
        try:
            table, index = _read_part(part, claim)
        except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
            raise part.error(f"it is not a readable Parquet file ({_cause(error)})") from None
        if tables and set(table.column_names) != set(tables[0].column_names):
            raise part.error(f"its columns are not those of {parts[0].name}; name one file")
        tables.append(table)
    if len(tables) > 1:
        try:
            table = pa.concat_tables(
                [*filter(len, tables)] or tables[:1], promote_options="permissive"
            )
        except pa.ArrowException as error:
            raise source.error(f"its parts do not fit together ({_cause(error)})") from None
    names = table.column_names
    order = sorted(range(len(names)), key=lambda at: index_first and names[at] not in index)
    names = ["" if names[at].startswith(UNNAMED) else names[at] for at in order]
    return table.select(order).rename_columns(names)


def _read_part(part: Source, claim: Callable[[int], None]) -> tuple[Any, list[str]]:
    """Return a file's table, and the names of the columns that were a pandas index."""
    import pyarrow.parquet

    footer = pyarrow.parquet.ParquetFile(pa.BufferReader(part.data))
    names = [field.name for field in footer.schema_arrow if not pa.types.is_nested(field.type)]
    groups = [footer.metadata.row_group(at) for at in range(footer.num_row_groups)]
    claim(
        sum(max(g.total_byte_size, 0) + 8 * max(g.num_rows, 0) * (len(names) + 1) for g in groups)
    )
    # Text stays a dictionary until its full size is known.
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(part.data), read_dictionary=names)
    table = file.read(list(dict.fromkeys(names)))
    table.validate(full=True)
    claim(sum(_text_size(chunk) for column in table.columns for chunk in column.chunks))
    index = []
    for level in pandas_index(footer.schema_arrow):
        if isinstance(level, str):
            index.append(level)
        elif (span := range_index(level, table.column_names, table.num_rows)) is not None:
            index.append(str(level.get("name") or UNNAMED[0]))
            column = np.arange(span.start, span.stop, span.step, dtype=np.int64)
            table = table.append_column(index[-1], pa.array(column))
    for name, value in part.keys:
        if name not in table.column_names:
            table = table.append_column(name, pa.repeat(value, table.num_rows))
    return table, index


def pandas_index(schema: Any) -> list[Any]:
    try:
        return list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    except (KeyError, RecursionError, TypeError, ValueError):
        return []


def range_index(level: Any, names: list[str], n_rows: int) -> range | None:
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
