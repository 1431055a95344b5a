"""Other tools' formats are read rightly or refused by name; and Parquet in all its variety."""

import datetime
import pickle
from decimal import Decimal

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import distauction as da
from tests.formats.writers import HEADER, arcs_of, saved

pytestmark = pytest.mark.filterwarnings("error")

PATH = [(1, 2, 4), (2, 3, 5)]
BOTH = [*PATH, (2, 1, 4), (3, 2, 5)]
NESTED = """<graphml><graph edgedefault="directed"><node id="1"><graph edgedefault="undirected">
<edge source="2" target="3"/></graph></node><edge source="1" target="2"/></graph></graphml>"""


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("% sym posweighted\n1 2 4\n2 3 5\n", BOTH),
        ("% asym signed\n% 2 3 3\n1\t2 4 1100\n2\t3 5 1200\n", PATH),
        ("% asym positive\n1 2 7\n", [(1, 2, 1)]),
        ("% bip unweighted\n1 1\n", [("L1", "R1", 1), ("R1", "L1", 1)]),
        ("# roads\n# Undirected graph\n1 2 4\n2 3 5\n", BOTH),
        ("%MatrixMarket matrix coordinate unsigned-integer general\n3 3 2\n1 2 4\n2 3 5\n", PATH),
        ("% METIS\n3 2 1\n2 4\n1 4 3 5\n2 5\n", sorted(BOTH)),
        ("4 2 011\n9 2 4\n9 1 4 3 5\n9 2 5\n9\n", sorted(BOTH)),
        ("3 3\n2 3\n1 3\n1 2\n", [(u, v, 1) for u in (1, 2, 3) for v in (1, 2, 3) if u != v]),
        (NESTED, [(2, 3, 1), (1, 2, 1), (3, 2, 1)]),
    ],
)
def test_a_header_that_changes_the_meaning_is_honoured(file, text, arcs):
    assert arcs_of(da.read_graph(file(text))) == arcs


def test_a_declared_encoding_is_applied_once(file):
    text = '<?xml version="1.0" encoding="cp1252"?>' + NESTED.replace('"3"', '"Zürich"')
    assert "Zürich" in da.read_graph(file(text.encode("cp1252"))).nodes


def test_options_apply_to_every_format(file):
    dense = file("%%MatrixMarket matrix array real general\n2 2\n0\n3\n7\n0\n")
    assert da.read_graph(dense, weight="none").weight.tolist() == [1, 1]
    assert arcs_of(da.read_graph(file("% sym posweighted\n1 2 4\n2 3 5\n"), directed=True)) == PATH


def written(write):
    return saved(lambda stream: write(nx.DiGraph([("a", "b")]), stream))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (written(nx.write_gexf), "GEXF.*nx.read_gexf"),
        (written(nx.write_pajek), "Pajek.*nx.read_pajek"),
        (written(nx.write_gml), "GML.*nx.read_gml"),
        ('Creator "igraph"\nVersion 1\ngraph\n[\n'.encode("utf-16"), "GML"),
        ('<?xml version="1.0"?>\n<!-- by netconvert -->\n<net version="1.9">', "SUMO.*xml2csv"),
        ('<?xml version="1.0"?><!DOCTYPE network SYSTEM "network_v2.dtd"><network>', "MATSim"),
        ("digraph G {\n a -> b\n}", "DOT"),
        (pickle.dumps([1]), "pickle"),
        ("% sym dynamic\n1 2 +1 5\n", "KONECT"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_format_that_is_not_read_is_named(file, content, name):
    with pytest.raises(da.InputError, match=name):
        da.read_graph(file(content))


def typed(tails, heads, lengths=(4, 5)):
    return pa.table({"from": tails, "to": heads, "length": lengths})


PARQUETS = {
    "integer and text": typed([1, 2], ["2", "3"]),
    "integer and float": typed([1, 2], [2.0, 3.0]),
    "integer and text of floats": typed([1, 2], ["2.0", "3.0"]),
    "narrow and unsigned": typed(pa.array([1, 2], pa.int8()), pa.array([2, 3], pa.uint64())),
    "decimals": typed(*([Decimal(f"{n}.00") for n in pair] for pair in [(1, 2), (2, 3), (4, 5)])),
    "dictionary": typed(pa.array([1, 2]).dictionary_encode(), [2, 3]),
    "bytes": typed([b"1", b"2"], [2, 3]),
    "lengths as text": typed([1, 2], [2, 3], [" 4", "5,0"]),
    "halves": typed([1, 2], [2, 3], np.array([4, 5], np.float16)),
    "durations": typed([1, 2], [2, 3], pa.array([4000, 5000], pa.duration("ms"))),
    "times": typed([1, 2], [2, 3], [datetime.time(0, 0, 4), datetime.time(0, 0, 5)]),
    "a named range": pa.table(
        pd.DataFrame({"to": [2, 3], "length": [4, 5]}, pd.RangeIndex(1, 3, name="from"))
    ),
    "an index of rows": pa.table(pd.DataFrame(PATH, [7, 3], HEADER)),
    "an index of ends": pa.table(pd.DataFrame(PATH, columns=HEADER).set_index(["from", "to"])),
    "nested and null": typed([1, 2], [2, 3])
    .append_column("osmid", [[[1], [2, 3]]])
    .append_column("capacity", pa.nulls(2)),
}


@pytest.mark.parametrize("kind", PARQUETS)
def test_parquet_of_any_types_gives_the_same_graph(tmp_path, kind):
    pq.write_table(PARQUETS[kind], tmp_path / "links", row_group_size=1)
    assert arcs_of(da.read_graph(tmp_path / "links")) == PATH


def test_parquet_ids_of_odd_types_can_be_written_and_rounded_ones_are_refused(tmp_path, cli):
    path = tmp_path / "links"
    pq.write_table(typed([Decimal("1.5"), Decimal("2.5")], [Decimal("2.5"), Decimal("3.5")]), path)
    assert cli("tree", path, "--to", "3.5", "--out", tmp_path / "tree.msgpack")[0] == 0
    pq.write_table(typed([1, 2**53 + 1], [float(2**60), 3.0]), path)
    with pytest.raises(da.InputError, match=r"row 1: .* may have been rounded"):
        da.read_graph(path)


def test_a_folder_of_parquet_parts_is_one_table(tmp_path):
    pq.write_table(typed([2], [3], [5.0]), tmp_path / "part-10.parquet")
    pq.write_table(typed([1], [2], [4]).select([2, 1, 0]), tmp_path / "part-9.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert arcs_of(da.read_graph(tmp_path)) == PATH
    pq.write_to_dataset(typed([1, 2], [2, 3]), tmp_path / "by tail", partition_cols=["from"])
    assert arcs_of(da.read_graph(tmp_path / "by tail")) == PATH
    pq.write_table(pa.table({"node": [1]}), tmp_path / "sites.parquet")
    with pytest.raises(da.InputError, match=r"sites\.parquet: its columns are not those of"):
        da.read_graph(tmp_path)


@pytest.mark.parametrize(
    ("row", "message"),
    [((1, 2, "=2*2"), "weight .* cell C2"), (("=B2-1", 2, 4), "node .* cell A2")],
)
def test_a_formula_with_no_stored_value_is_named_where_it_is_used(file, row, message):
    book = openpyxl.Workbook()
    book.active.append([*HEADER, "capacity"])
    book.active.append([1, 2, 4, "=C2*2"])
    graph = da.read_graph(file(saved(book.save)))
    assert arcs_of(graph) == PATH[:1]
    with pytest.raises(da.InputError, match="formula with no stored value, in cell D2"):
        _ = graph.capacity
    for cell, value in zip(book.active[2], row, strict=False):
        cell.value = value
    with pytest.raises(da.InputError, match=message):
        da.read_graph(file(saved(book.save)))
