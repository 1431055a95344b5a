"""A streamed file must mean what `read_graph` means by it, in its arcs, warnings and errors."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import sys
import warnings
import zipfile
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import distauction as da
from distauction.core.graph import details_of
from distauction.formats import limits
from distauction.formats.graphs import stream as read
from distauction.formats.graphs.stream import streamed
from distauction.formats.stored.names import loaded
from distauction.formats.stored.split_graph import split_of
from distauction.formats.text import content as blocks
from distauction.formats.text import tables as text_tables
from distauction.tables import numbering, spool
from tests.formats.writers import arcs_of
from tests.split_oracles import assert_is_split_of

N = 1500
RANDOM = np.random.default_rng(0)
TAILS, HEADS = RANDOM.integers(1, 400, (2, N)).tolist()
ARCS = list(zip(TAILS, HEADS, RANDOM.integers(1, 99, N).tolist(), strict=True))
LATE = N - 40


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK", 5000)
    monkeypatch.setattr(spool, "BATCH", 200)


def meaning(read_it):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read_it()
        except da.InputError as error:
            return str(error)
    return {**found, "warnings": sorted(str(warning.message) for warning in caught)}


def contents(graph):
    def joined(batches):
        return np.concatenate([np.zeros(0, int), *batches])

    points = graph.details.coordinates
    return {
        "names": loaded(graph.names, lenient=True).array.tolist(),
        "ends": [joined(pair[side] for pair in graph.ends()).tolist() for side in (0, 1)],
        "weight": repr(joined(graph.values(None)).tolist()),
        "columns": {c: repr((joined(graph.values(c)) * 1.0).tolist()) for c in graph.columns},
        "points": None if points is None else repr(points.tolist()),
        "details": replace(graph.details, columns={}, coordinates=None),
        "size": (graph.n_arcs, graph.lenient),
    }


def assert_same(path, *, fault=None, is_streamed=True, **options):
    def in_batches():
        with pytest.MonkeyPatch.context() as patch:
            if is_streamed:
                patch.setattr(read, "streamed", None)
                patch.setattr(limits, "content_limit", lambda: 0)
            with read.stream_graph(path, path.parent, lambda: None, options) as graph:
                return contents(graph)

    expected = meaning(lambda: contents(streamed(da.read_graph(path, **options))))
    assert re.search(fault, expected) if fault else isinstance(expected, dict), expected
    assert meaning(in_batches) == expected


def text(head, row="{},{},{}", late=None, arcs=ARCS):
    """`late` takes the place of one row near the end."""
    lines = [row(*arc) if callable(row) else row.format(*arc) for arc in arcs]
    lines[LATE] = lines[LATE] if late is None else late
    return "\n".join([*filter(None, [head]), *lines, ""])


CSV, DIMACS = "from,to,length", f"c roads\np sp 450 {N}"
TWICE = ARCS[:750] + [(head, tail, weight) for tail, head, weight in ARCS[:750]]
TEXTS = {
    "plain": text(CSV),
    "title and comments": text(f"Roads\n# of 2020\n\n{CSV}", late="# gone\n\n1,2,3"),
    "no header": text("", "{} {} {}"),
    "counts first": text(f"399 {N}", "{} {}"),
    "SNAP": text(f"# Undirected graph\n# Nodes: 9 Edges: {N}\n# From\tTo", "{}\t{}"),
    "from 0": text(CSV, arcs=[(n, (n + 1) % N, 1) for n in range(N)]),
    "huge ids": text(CSV, "{}000000000007,-{}000000000007,{}"),
    "ids beyond int64": text(CSV, "{}00000000000000000007,{}00000000000000000007,{}"),
    "text ids": text(CSV, "Zürich {},Zürich {},{}", late="zurich 7,x,1"),
    "one late text id": text(CSV, late="7,007,1"),
    "floats for ids": text(CSV, "{}.0,{},{}"),
    "only floats for ids": text(CSV, "{}.0,{}.0,{}"),
    "a node named Total": text(CSV) + "Total,all,5",
    "round ids": text(CSV, "{},{},{}", late="1e+05,x,1"),
    "guarded ids": text(CSV, "={},'={},{}"),
    "late decimal": text(CSV, late="1,2,0.25"),
    "late comma": text("from;to;length", "{};{};{}.000", late="1;2;0,5"),
    "commas": text("from;to;length", "{};{};{},5", late="1;2;1.000"),
    "clocks": text("from,to,time", "{},{},{}:00:30"),
    "quotes": text(f"{CSV},note", '"{}", "{}",{},"a\n1,2,3,""b""\n1,2,3,"', late='1,2,3,5" pipe'),
    "columns": text(f"{CSV},lanes,width", "{0},{1},{2},2,{2}.5", late="1,2,3,two,"),
    "late oneway": text(f"{CSV},oneway", "{},{},{},yes", late="1,2,3,-1"),
    "late dialect": text(f"{CSV},direction", lambda t, h, w: f"{t},{h},{w},{w % 2}", "1,2,3,-1"),
    "each way listed": text(f"{CSV},oneway", "{},{},{},no", arcs=TWICE),
    "some ways listed": text(f"{CSV},oneway", "{},{},{},no", "1,2,3,no", TWICE[:-1] + ARCS[:1]),
    "another road back": text(
        f"{CSV},oneway", "{},{},{},no", "1,2,3,no", [*TWICE[:-1], (*TWICE[-1][:2], 500)]
    ),
    "pgRouting": text(
        "id,source,target,cost,reverse_cost", lambda t, h, w: f"1,{t},{h},{w - 20},{w % 7 - 2}"
    ),
    "faulty capacities": text(
        f"{CSV},capacity_ab,capacity_ba", "{},{},{},0,4", late="1,2,3,many,4"
    ),
    "KONECT": text("% bip weighted", "{} {} {}"),
    "flow": text(f"p max 450 {N}\nn 1 s\nn 2 t", "a {} {} {}"),
    "comments last": text("", "{},{},{}") + "#gone\n" * 1200,
    "DIMACS": text(DIMACS, "a {} {} {}", late="c note\na 1 2 2.5"),
    "bare DIMACS": text("", "a {} {} {}"),
    "bare sparse DIMACS": text("", "a {}0000 {}0000 {}"),
}
FAULTS = {
    "line 1462: the weight": text(CSV, late="1,2,far"),
    "line 1462: expected 3 cells": text(CSV, late="1,2,3,4"),
    "line 1462: the node": text(CSV, late="1,,3"),
    "line 1462: a spreadsheet has rounded": text(CSV, late="1,1.23457E+15,3"),
    "line 1462: a quote is not closed": text(CSV, late='1,"2,3'),
    "line 1462: it holds a zero byte": text(CSV, late="1,2,\0"),
    "line 1462: .* decimal mark": text("from;to;length", "{};{};{},5", late="1;2;2.5"),
    "line 1462: the direction": text(f"{CSV},oneway", "{},{},{},yes", late="1,2,3,often"),
    "line 2922: the weight": text(f"{CSV},note", '{},{},{},"a\nb"', late="1,2,far,"),
    "more than one column": text(f"{CSV},time", "{0},{1},{2},{2}"),
    "the header says 9,999 edges": text("# Nodes: 9 Edges: 9999", "{}\t{}"),
    "line 1463: the arc names a node": text(DIMACS, "a {} {} {}", late="a 1 451 2"),
    "line 1463: the p line must come once": text(DIMACS, "a {} {} {}", late="p sp 1 1"),
    "line 2: the p line says": text(DIMACS, "a {} {} {}", late=""),
    "line 1502: this row is the sum": text(CSV) + f"Total,all,{sum(arc[2] for arc in ARCS)}",
    "JSON": text('{"a": 1}'),
}


@pytest.mark.parametrize("name", [*TEXTS, *FAULTS])
def test_text(name, tmp_path):
    (tmp_path / "graph").write_text((TEXTS | FAULTS)[name])
    assert_same(tmp_path / "graph", fault=name if name in FAULTS else None)


@pytest.mark.parametrize("name", ["plain", "quotes", "text ids", "line 1462: the weight"])
def test_text_by_the_quick_reader(name, tmp_path, monkeypatch):
    monkeypatch.setattr(text_tables, "LARGE_TEXT", 2400)
    test_text(name, tmp_path)


@pytest.mark.parametrize(
    "name", ["from 0", "huge ids", "text ids", "one late text id", "round ids"]
)
def test_names_by_hashing(name, tmp_path, monkeypatch):
    (tmp_path / "graph").write_text(TEXTS[name])
    expected = meaning(lambda: contents(streamed(da.read_graph(tmp_path / "graph"))))
    monkeypatch.setattr(numbering, "_MAX_SLOTS", 0)
    monkeypatch.setattr(numbering, "_MANY_NAMES", 0)
    assert meaning(lambda: contents(streamed(da.read_graph(tmp_path / "graph")))) == expected
    assert_same(tmp_path / "graph")


@pytest.mark.parametrize("name", ["pgRouting", "late oneway", "DIMACS"])
@pytest.mark.parametrize(
    "options",
    [
        {"undirected": True, "nodes": {"node": [7, 9999], "x": [1, 2], "y": [3, 4]}},
        {"directed": True},
        {"weight": "none"},
    ],
)
def test_options(name, options, tmp_path):
    (tmp_path / "graph").write_text(TEXTS[name])
    assert_same(tmp_path / "graph", **options)


def zipped(data):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("graph.csv", data)
    return content.getvalue()


WESTERN = text(CSV, late="Genève,2,3")
PACKINGS = {
    "gzip": (gzip.compress(WESTERN.encode()), None, None),
    "bzip2": (bz2.compress(WESTERN.encode()), None, None),
    "xz": (lzma.compress(WESTERN.encode()), None, None),
    "zip": (zipped(WESTERN), None, None),
    "cut short": (gzip.compress(WESTERN.encode())[:-900], None, "cut short"),
    "CRLF": (WESTERN.replace("\n", "\r\n").encode("utf-8-sig") + b"\x1a", None, None),
    "CR": (text(CSV, late="1,2,x").replace("\n", "\r").encode(), None, "line 1462"),
    "UTF-16": (WESTERN.encode("utf-16"), None, None),
    "Windows-1252": (WESTERN.encode("cp1252"), None, None),
    "named": (text(CSV, late="Łódź,2,3").encode("cp1250"), "cp1250", None),
    "not as named": (WESTERN.encode("cp1252"), "utf-8", "line 1462: the text is not valid"),
    "unknown": (WESTERN.encode(), "klingon", "not a known text encoding"),
}


@pytest.mark.parametrize("name", PACKINGS)
def test_compression_and_encodings(name, tmp_path):
    content, encoding, fault = PACKINGS[name]
    (tmp_path / "graph").write_bytes(content)
    assert_same(tmp_path / "graph", encoding=encoding, fault=fault)


def late(values, value):
    return [*values[:LATE], value, *values[LATE + 1 :]]


def spelt(values):
    return [str(value) for value in values]


def unsigned(values):
    return pa.array(late(values, 2**63 + 5), pa.uint64())


ENDS = {
    "integers": (TAILS, HEADS),
    "text": (spelt(TAILS), pa.array(spelt(HEADS)).dictionary_encode()),
    "integers and their text": (TAILS, spelt(HEADS)),
    "integers and other text": (TAILS, late(spelt(HEADS), "x")),
    "huge": (unsigned(TAILS), unsigned(HEADS)),
    "one huge": (TAILS, unsigned(HEADS)),
    "floats": (late(TAILS, 1.5), late(HEADS, 2.5)),
    "decimals": (list(map(Decimal, late(TAILS, 10**30))), list(map(Decimal, HEADS))),
    "row 1461: the node": (TAILS, late(HEADS, None)),
}


@pytest.mark.parametrize("name", ENDS)
def test_parquet(name, tmp_path):
    table = pa.table({"from": ENDS[name][0], "to": ENDS[name][1], "length": late([2] * N, 0.5)})
    pq.write_table(table, tmp_path / "graph", row_group_size=700)
    assert_same(tmp_path / "graph", fault=name if "row" in name else None)


def test_parquet_folders_indexes_and_damage(tmp_path):
    frame = pd.DataFrame(ARCS, columns=["from", "to", "length"])
    frame.assign(oneway=np.where(frame.length % 2, "yes", "no")).to_parquet(
        tmp_path / "parts", partition_cols=["oneway"]
    )
    assert_same(tmp_path / "parts")
    frame[["to", "from"]].to_parquet(tmp_path / "parts" / "z.parquet")
    assert_same(tmp_path / "parts", fault="its columns are not those of")
    frame[["to", "length"]].rename_axis("from").to_parquet(tmp_path / "indexed")
    assert_same(tmp_path / "indexed")
    frame[:0].to_parquet(tmp_path / "empty")
    assert_same(tmp_path / "empty")
    whole = (tmp_path / "indexed").read_bytes()
    (tmp_path / "packed").write_bytes(gzip.compress(whole))
    assert_same(tmp_path / "packed")
    (tmp_path / "cut").write_bytes(whole[:-20])
    assert_same(tmp_path / "cut", fault="not a readable Parquet file")


def test_a_folder_has_the_parts_that_pyarrow_finds(tmp_path):
    folder, elsewhere = tmp_path / "parts", tmp_path / "elsewhere"
    names = ["a.parquet", "b.parquet.gzip", "part-1.c000", "2020/01/x", "_old/y.parquet"]
    for at, path in enumerate([*(folder / name for name in names), elsewhere / "z.parquet"]):
        path.parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table({"from": [at], "to": [at + 1], "km": [at]}), path)
    (folder / "linked").symlink_to(elsewhere)
    assert sorted(da.read_graph(folder).weight) == [0, 1, 2, 3, 5]
    assert sorted(pq.read_table(folder)["km"].to_pylist()) == [0, 1, 2, 3, 5]
    assert_same(folder)
    (folder / "more.csv").write_text("from,to,km\n7,8,9\n")
    with pytest.warns(UserWarning, match=r"not Parquet is left out, such as .*more\.csv"):
        assert da.read_graph(folder).n_arcs == 5
    (folder / "c.parquet.gz").write_bytes(gzip.compress((folder / "a.parquet").read_bytes()))
    assert_same(folder, fault=r"its part c\.parquet\.gz is not a Parquet file")


def test_partitions_may_be_linked_or_have_no_key(tmp_path):
    table = pa.table({"from": [1, 2, 3], "to": [2, 3, 4], "oneway": ["yes", None, "-1"]})
    pq.write_to_dataset(table, folder := tmp_path / "parts", partition_cols=["oneway"])
    (folder / "oneway=yes").rename(tmp_path / "moved")
    (folder / "oneway=yes").symlink_to(tmp_path / "moved")
    assert sorted(arcs_of(da.read_graph(folder))) == [(1, 2, 1), (2, 3, 1), (3, 2, 1), (4, 3, 1)]
    assert_same(folder)


def test_parts_may_store_a_column_in_different_ways(tmp_path):
    plain = pa.array(["a", "b"])
    kinds = [
        plain.dictionary_encode(),
        plain,
        plain.cast(pa.large_string()),
        plain.cast(pa.string_view()),
    ]
    notes = [pa.nulls(2), plain.cast(pa.binary()), plain.cast(pa.large_binary()), pa.nulls(2)]
    (folder := tmp_path / "parts").mkdir()
    for at, (names, note) in enumerate(zip(kinds, notes, strict=True)):
        km = [pa.array([1, 2], pa.int8()).dictionary_encode(), pa.array([0.5, 2])][at % 2]
        pq.write_table(
            pa.table({"from": names, "to": ["b", "c"], "km": km, "note": note}),
            folder / f"{at}.parquet",
        )
    assert da.read_graph(folder).weight.tolist() == [1, 2, 0.5, 2] * 2
    assert_same(folder)


def test_an_error_has_its_file_and_line_as_fields(tmp_path):
    (path := tmp_path / "graph").write_text(FAULTS["line 1462: the weight"])
    for read_it in (da.read_graph, partial(da.split_graph, folder=tmp_path / "split", parts=2)):
        with pytest.raises(da.InputError) as caught:
            read_it(path)
        for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
            assert (error.file, error.line) == (str(path), 1462)
            assert error.args == (str(error),) == (f"{path}, line 1462: {error.cause}",)
    released = pickle.loads(b"cdistauction.core.errors\nInputError\n(Va.csv: bad\ntR.")
    assert (str(released), released.file, released.line) == ("a.csv: bad", None, None)


@pytest.mark.parametrize(
    "content",
    [
        text(f"{N} {N}", arcs=[(n - 1 or N, n % N + 1) for n in range(1, N + 1)], row="{} {}"),
        "\n".join(
            f"{f'n{k}' * (k >= 0)}," + ",".join(f"n{j}" if k < 0 else "12" for j in range(60))
            for k in range(-1, 60)
        ),
    ],
    ids=["METIS", "matrix"],
)
def test_other_formats_are_read_whole(content, tmp_path):
    (tmp_path / "graph").write_text(content)
    assert_same(tmp_path / "graph", is_streamed=False)


def test_openstreetmap(data, tmp_path):
    (tmp_path / "monaco.osm.gz").symlink_to(data / "maps/monaco.osm.gz")
    assert_same(tmp_path / "monaco.osm.gz", profile="bike", weight="length")


def test_standard_input_to_a_folder(tmp_path, monkeypatch):
    def piped(content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content.encode())))
        return da.split_graph("-", tmp_path / "split", parts=3)

    (tmp_path / "graph").write_text(
        content := text(f"{CSV},lanes,oneway", "n{0},n{1},{2}.5,{2},no")
    )
    graph, split = da.read_graph(tmp_path / "graph"), split_of(piped(content))
    assert_is_split_of(split, graph)
    assert split.labels.array.tolist() == graph.nodes.tolist()
    assert split.details == replace(details_of(graph), columns={})
    with pytest.raises(da.InputError, match=r"^standard input, line 1462: the weight"):
        piped(FAULTS["line 1462: the weight"])
