"""Write an answer as a table or a document, in the format that the file's name asks for."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike, atomic_write, standard_output
from distauction.core.packing import pack
from distauction.core.types import Array

Columns: TypeAlias = Mapping[str, Array]

TABLE_FORMATS = (".csv", ".xlsx", ".parquet")
DOCUMENT_FORMATS = (".json", ".msgpack")
MAP_FORMATS = (".geojson", ".gpkg")
ANSWER_FORMATS = TABLE_FORMATS + DOCUMENT_FORMATS + MAP_FORMATS
#: The rows of an Excel sheet, less the header.
SHEET_ROWS = 2**20 - 1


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


def check_rows(path: PathLike, count: int) -> None:
    """Refuse a table of `count` rows, or more, if the format cannot hold it."""
    if count > SHEET_ROWS and Path(path).suffix.lower() == ".xlsx":
        raise InputError(
            f"cannot write {os.fspath(path)}: an Excel sheet holds {SHEET_ROWS:,} rows below its "
            "header, and the answer has more; write .csv or .parquet"
        )


@contextmanager
def open_output(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file for atomic writing, or standard output for `-`."""
    if path == "-":
        with standard_output() as stream:
            yield stream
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
    """Write one or more blocks of rows as CSV, Excel or Parquet. Only Excel holds them all."""
    write = {".csv": _write_csv, ".xlsx": _write_xlsx, ".parquet": _write_parquet}[
        output_format(path, TABLE_FORMATS)
    ]

    def tables() -> Iterator[Any]:
        count = 0
        for table in map(arrow_table, blocks):
            check_rows(path, count := count + table.num_rows)
            yield table

    with open_output(path) as stream:
        write(stream, tables())


def _write_csv(stream: BinaryIO, tables: Iterable[Any]) -> None:
    from distauction.formats.answers.csv_output import write_header, write_rows

    for at, table in enumerate(tables):
        if at == 0:
            write_header(stream, table.column_names)
        write_rows(stream, table)


def _write_xlsx(stream: BinaryIO, tables: Iterable[Any]) -> None:
    import pyarrow as pa

    from distauction.formats.answers.xlsx_output import write_workbook

    write_workbook(stream, pa.concat_tables(tables).combine_chunks())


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
        stream.write(to_json(document).encode() + b"\n" if is_json else pack(plain(document, 64)))


def to_json(document: Mapping[str, Any]) -> str:
    return json.dumps(plain(document), allow_nan=False)


def plain(value: Any, bits: int | None = None) -> Any:
    """Convert to what JSON can hold: infinity is null, and a whole float is an integer.

    Any other kind of value, such as a decimal id, becomes text. So does an integer of over `bits`.
    """
    if isinstance(value, np.ndarray) and value.dtype.kind in "biu":
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        if value.is_integer() and abs(value) <= 2**53:
            return int(value)
        return value if abs(value) < np.inf else None
    if isinstance(value, Mapping):
        return {str(key): plain(item, bits) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, bits) for item in value]
    if isinstance(value, int) and (bits is None or -(2 ** (bits - 1)) <= value < 2**bits):
        return value
    return None if value is None else str(value)
