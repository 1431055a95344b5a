"""Workbooks that we write, as openpyxl and our own readers see them."""

from decimal import Decimal

import msgpack
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

import distauction as da
from distauction.formats.answers import output

NAMES = ["007", "1e5", "=1+1", "-12#0", "MAR1", "<a & b>", "東京", "_x0041_", "a\r\nb", "#N/A"]


def rows_of(path):
    return list(openpyxl.load_workbook(path).active.iter_rows())


def test_names_stay_text_and_numbers_keep_their_digits(tmp_path):
    ids = [0, -7, 10**15 - 1, 10**15 + 1, 2**63 - 1, -(2**63), 1, 2, 3, 4]
    lengths = [0.1 + 0.2, 1e-300, np.inf, 1.125, 12345678901.0, 1e300, -2.5, 0, 1, np.nan]
    table = {
        "name": np.array(NAMES, object),
        "id": np.array(ids),
        "length": np.ma.masked_where(np.isnan(lengths), lengths),
    }
    blocks = [{name: column[at : at + 4] for name, column in table.items()} for at in (0, 4, 8)]
    output.write_table(tmp_path / "out.xlsx", blocks)
    header, *rows = rows_of(tmp_path / "out.xlsx")
    assert [cell.value for cell in header] == list(table)
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in NAMES]
    assert [row[1].value for row in rows] == [n if abs(n) < 10**15 else str(n) for n in ids]
    assert [row[2].value for row in rows] == [*lengths[:2], "inf", *lengths[3:-1], None]


def test_a_character_that_xml_forbids_is_escaped_as_excel_does(tmp_path):
    output.write_table(tmp_path / "out.xlsx", [{"name": np.array(["a\x1bb"], object)}])
    assert rows_of(tmp_path / "out.xlsx")[1][0].value == "a_x001B_b"


def test_an_answer_with_no_rows_has_its_header(tmp_path):
    output.write_table(tmp_path / "out.xlsx", [{"from": np.empty(0, object), "flow": np.empty(0)}])
    assert [[cell.value for cell in row] for row in rows_of(tmp_path / "out.xlsx")] == [
        ["from", "flow"]
    ]


def test_a_table_too_long_for_a_sheet_is_refused_and_not_cut(tmp_path):
    output.check_rows("out.xlsx", 1_048_575)
    with pytest.raises(da.InputError, match=r"1,048,575 rows.*\.csv"):
        output.write_table(tmp_path / "out.xlsx", [{"x": np.zeros(2**19)}] * 2)
    assert not list(tmp_path.iterdir())


def test_a_matrix_written_as_a_workbook_is_read_back_as_a_graph(cli, file, tmp_path):
    roads, out = file("from,to,km\n007,=A1,1.125\n=A1,7,2\n"), tmp_path / "out.xlsx"
    assert cli("matrix", roads, "--out", out)[0] == 0
    again = da.distance_matrix(da.read_graph(out), ["007", "7"], ["=A1", "7"])
    assert again.distances.tolist() == [[1.125, 3.125], [np.inf, 0]]


def test_msgpack_takes_decimal_ids_and_numbers_past_64_bits(cli, tmp_path):
    ends = {"from": pa.array([Decimal("1.5")]), "to": pa.array([Decimal("2.5")]), "km": [3]}
    pyarrow.parquet.write_table(pa.table(ends), tmp_path / "arcs.parquet")
    out = tmp_path / "out.msgpack"
    assert cli("matrix", tmp_path / "arcs.parquet", "--out", out)[0] == 0
    assert "2.5" in map(str, msgpack.unpackb(out.read_bytes())["origins"])
    output.write_document(out, {"ids": np.array([2**64 - 1, 2**64, Decimal("1.10")], object)})
    assert msgpack.unpackb(out.read_bytes()) == {"ids": [2**64 - 1, str(2**64), "1.10"]}
