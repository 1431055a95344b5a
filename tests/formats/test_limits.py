"""Files that ask for far more than they hold are refused before the memory is taken."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import distauction as da
from distauction.formats import limits
from tests.formats.writers import HEADER, saved, workbook

ENTITIES = '<!DOCTYPE x [<!ENTITY e0 "aaaaaaaaaa">{}]>'.format(
    "".join(f'<!ENTITY e{level} "{f"&e{level - 1};" * 10}">' for level in range(1, 12))
)
PATTERN = "%%MatrixMarket matrix coordinate pattern general\n"


def changed_workbook(change):
    def write(stream):
        source = zipfile.ZipFile(io.BytesIO(workbook(Links=[HEADER, (1, 2, 3)])))
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target:
            for name in source.namelist():
                content = source.read(name)
                target.writestr(name, change(content) if "sheet1" in name else content)

    return saved(write)


def repetitive_parquet():
    names = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    table = pa.table({"from": names, "to": names})
    return saved(lambda stream: pyarrow.parquet.write_table(table, stream, store_schema=False))


def stream_of(compress):
    """Members follow one another, so 10 GiB takes no time to make."""
    return lambda: compress(b"1 2\n" * 2**19) * 5000


REFUSED = {
    "gzip": (stream_of(gzip.compress), "expands to over 200 times"),
    "bzip2": (stream_of(bz2.compress), "expands to over 200 times"),
    "xz": (stream_of(lambda data: lzma.compress(data, preset=0)), "expands to over 200 times"),
    "parquet": (repetitive_parquet, "expands to over 200 times"),
    "xlsx": (lambda: changed_workbook(lambda xml: xml + b" " * 70_000_000), "expands to over"),
    "xlsx entities": (lambda: changed_workbook(lambda xml: ENTITIES.encode() + xml), "Entities"),
    "graphml": (lambda: f"{ENTITIES}<graphml><graph>&e11;</graph></graphml>", "entity"),
    "columns": (lambda: "1," * 100_000, "limit of 16,384 columns"),
    "matrix": (
        lambda: "".join(form.format(at) for form in (",n{}", "\nn{},1") for at in range(9000)),
        "end early",
    ),
    "blank lines": (lambda: gzip.compress(b"\n" * 2_000_000), "there are no rows"),
    "pace": (lambda: f"p tw {10**12} 1\n1 2\n", "limit"),
    "sparse": (lambda: f"{PATTERN}{10**9} {10**9} 1\n1 2\n", "nodes without an arc"),
    "entries": (lambda: f"{PATTERN}9 9 {10**9}\n1 2\n", "but the file has 1"),
    "dense": (lambda: "%%MatrixMarket matrix array real general\n30000 30000\n1\n", "has 1"),
    "tntp": (lambda: f"<NUMBER OF NODES> {10**12}\n<END OF METADATA>\n1 2 3 4 5;\n", "limit"),
    "tntp ids": (lambda: f"<END OF METADATA>\n1 {10**9} 3 4 5;\n", "limit"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_it_is_refused_within_a_memory_cap(file, kind):
    make, message = REFUSED[kind]
    path = file(make())
    tracemalloc.start()
    try:
        with pytest.raises(da.InputError, match=message):
            da.read_graph(path)
        assert tracemalloc.get_traced_memory()[1] < 3 * limits.SMALL_CONTENT
    finally:
        tracemalloc.stop()


def test_a_row_far_down_a_sheet_is_refused(file):
    path = file(changed_workbook(lambda xml: xml.replace(b'<row r="2"', b'<row r="9999999999"')))
    with pytest.raises(da.InputError, match="limit of 1,048,576 rows"):
        da.read_graph(path)


def test_a_file_too_large_for_the_memory_is_not_read(file, monkeypatch):
    monkeypatch.setattr(limits, "MEMORY_SHARE", 1e-6)
    path = file("1 2\n")
    with path.open("r+b") as stream:
        stream.truncate(2**27)
    with pytest.raises(da.InputError, match="the limit with this machine's memory"):
        da.read_graph(path)
