"""Write an answer as a table or a document, in the format that the file's name asks for."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike, atomic_write
from distauction.core.packing import pack
from distauction.core.types import Array

Columns: TypeAlias = Mapping[str, Array]

TABLE_FORMATS = (".csv", ".parquet")
DOCUMENT_FORMATS = (".json", ".msgpack")


def output_format(path: PathLike, known: tuple[str, ...] = TABLE_FORMATS + DOCUMENT_FORMATS) -> str:
    """Return the format for `path`. Call it before solving, so that no work is wasted."""
    suffix = ".csv" if path == "-" else Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"cannot write {os.fspath(path)}: its name must end in {', '.join(known)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: its folder does not exist")
    if path != "-" and Path(path).is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: it is a folder")
    return suffix


@contextmanager
def open_output(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file for atomic writing, or standard output for `-`."""
    if path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with atomic_write(path) as stream:
            yield stream


def arrow_table(columns: Columns) -> Any:
    import pyarrow as pa

    def convert(column: Array) -> Any:
        values, empty = np.ma.getdata(column), np.ma.getmaskarray(column)
        if values.dtype == object:
            return pa.array([str(value) for value in values], pa.string(), mask=empty)
        return pa.array(values, mask=empty)

    return pa.table({name: convert(column) for name, column in columns.items()})


def write_table(path: PathLike, blocks: Iterable[Columns]) -> None:
    """Write one or more blocks of rows as CSV or Parquet, holding one block at a time."""
    is_csv = output_format(path, TABLE_FORMATS) == ".csv"
    with open_output(path) as stream:
        (_write_csv if is_csv else _write_parquet)(stream, map(arrow_table, blocks))


def _write_csv(stream: BinaryIO, tables: Iterable[Any]) -> None:
    from distauction.formats.answers.csv_output import write_header, write_rows

    for at, table in enumerate(tables):
        if at == 0:
            write_header(stream, table.column_names)
        write_rows(stream, table)


def _write_parquet(stream: BinaryIO, tables: Iterable[Any]) -> None:
    import pyarrow.parquet

    with ExitStack() as stack:
        writer = None
        for table in tables:
            if writer is None:
                writer = stack.enter_context(pyarrow.parquet.ParquetWriter(stream, table.schema))
            writer.write_table(table)


def write_document(path: PathLike, document: Mapping[str, Any]) -> None:
    """Write plain values and arrays as JSON or msgpack."""
    is_json = output_format(path, DOCUMENT_FORMATS) == ".json"
    with open_output(path) as stream:
        stream.write(to_json(document).encode() + b"\n" if is_json else pack(plain(document)))


def to_json(document: Mapping[str, Any]) -> str:
    return json.dumps(plain(document), allow_nan=False, default=str)


def plain(value: Any) -> Any:
    """Convert to what JSON can hold: infinity is null, and a whole float is an integer."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        if value.is_integer() and abs(value) <= 2**53:
            return int(value)
        return value if abs(value) < np.inf else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
