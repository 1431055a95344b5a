"""Parquet files, through PyArrow."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from distauction.formats.limits import SMALL_CONTENT, size_fault
from distauction.formats.text.source import Source

#: Parquet packs regular columns far better than gzip does, so more is taken on trust.
_SMALL_TABLE = 8 * SMALL_CONTENT


def read_parquet(source: Source) -> Any:
    """Return the plain columns as an Arrow table, without a pandas row index."""
    import pyarrow.parquet

    def check(size: int) -> None:
        if fault := size_fault(size, len(source.data), _SMALL_TABLE):
            raise source.error(fault)

    try:
        footer = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data))
        fields = [field for field in footer.schema_arrow if not pa.types.is_nested(field.type)]
        names = [field.name for field in fields if not field.name.startswith("__index_level_")]
        groups = [footer.metadata.row_group(at) for at in range(footer.num_row_groups)]
        check(sum(group.total_byte_size + 8 * group.num_rows * len(names) for group in groups))
        # Text stays a dictionary until its full size is known.
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data), read_dictionary=names)
        table = file.read(names)
        table.validate(full=True)
        check(sum(_text_size(chunk) for column in table.columns for chunk in column.chunks))
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise source.error(f"it is not a readable Parquet file ({cause})") from None
    return table


def _text_size(chunk: Any) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
