"""Every format gives back what was written, and a damaged file never gives a stray exception."""

import bz2
import gzip
import lzma
import random
from contextlib import suppress

import numba
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distauction as da
from distauction.formats.graphs import dimacs
from distauction.formats.problems.node_list import read_node_list
from distauction.formats.text import tables
from tests.formats.writers import HEADER, LABELLED, NUMBERED, arcs_of, delimited

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FORMATS = LABELLED | NUMBERED
numbers = st.integers(1, 30)
names = st.sampled_from(
    ["007", "NA", "Zürich", "a b", 'say "hi"', "x,y", "=1+1", "東京", "#7", "a;b"]
)
weights = st.integers(-(10**12), 10**12) | st.integers(-(10**7), 10**7).map(lambda n: n / 100)


def arc_lists(nodes):
    return st.lists(st.tuples(nodes, nodes, weights), min_size=1, max_size=12)


@pytest.mark.parametrize("kind", FORMATS)
@settings(max_examples=15)
@given(
    arcs=arc_lists(numbers),
    pack=st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]),
)
def test_numbered_arcs_come_back(file, kind, arcs, pack):
    assert sorted(arcs_of(da.read_graph(file(pack(FORMATS[kind](arcs)))))) == sorted(arcs)


@pytest.mark.parametrize("kind", LABELLED)
@settings(max_examples=25)
@given(arcs=arc_lists(names))
def test_named_arcs_come_back(file, kind, arcs):
    assert sorted(arcs_of(da.read_graph(file(LABELLED[kind](arcs))))) == sorted(arcs)


def mutated(content, rng):
    content = bytearray(content)
    pieces = [
        b"\n",
        b",",
        b'"',
        b" ",
        b"\t",
        b";",
        b"-",
        b"9" * 20,
        b"nan",
        b"\xff",
        b"#",
        b"\r",
        b"",
    ]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        new = rng.choice([*pieces, bytes([rng.randrange(256)]), content[at // 2 : at]])
        content[at : at + rng.choice([0, 1, 1, 1, 4, 20, 10**6])] = new
    return bytes(content)


SAMPLES = {kind: write([(1, 2, 3), (2, 3, 0.5), (3, 1, 12)]) for kind, write in FORMATS.items()} | {
    "gzip": gzip.compress(b"1 2 3\n2 3 4\n", mtime=0),
    "xz": lzma.compress(b"1 2 3\n2 3 4\n"),
    "utf-16": "from,to\nZürich,Bern\n".encode("utf-16"),
    "pace": b"c x\np tw 3 2\n1 2\n2 3\n",
    "dense": b"%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n0\n",
    "max": b"p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 4\n",
    "min": b"p min 3 2\nn 1 2\nn 3 -2\na 1 2 0 5 1\na 2 3 1 4 2\n",
    "asn": b"p asn 4 2\nn 1\nn 2\na 1 3 5\na 2 4 4\n",
    "map": b"type octile\nheight 2\nwidth 3\nmap\n..@\n.W.\n",
    "metis": b"% x\n4 2 011\n9 2 4\n9 1 4 3 5\n9 2 5\n9\n",
    "konect": b"% bip weighted\n% 2 2 2\n1 2 4 9\n2 1 5 9\n",
    "matrix": b",A,B,C\nA,0,5,-\nB,5,0,2.5\nC,9,,0\n",
    "directions": b"a_node,b_node,direction,time_ab,time_ba,cap\n1,2,0,4,5,1\n2,3,-1,,0:01:00,\n",
    "reverse": b"source,target,cost,reverse_cost,lower\n1,2.0,5,-1,0\n1e+05,3.0,-1,4,1\n",
    "oneway": b"u,v,oneway,km\n1,2,no,4\n2,1,no,4\n2,3,,5\n3,1,-1,5\nTotal,7,,18\n",
    "nodes": b"node,supply,x,y\n1,5,0.5,1\n3,-5,2,2\n",
}


@pytest.fixture(scope="module")
def checked_kernel():
    return numba.njit(boundscheck=True)(dimacs._read_plain_arcs.py_func)


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_mutated_file_gives_a_graph_or_an_input_error(file, kind, monkeypatch, checked_kernel):
    monkeypatch.setattr(dimacs, "_read_plain_arcs", checked_kernel)
    rng, refused = random.Random(kind), 0
    arcs = file("1 2\n2 3\n", "arcs")
    for _ in range(60):
        path = file(mutated(SAMPLES[kind], rng))
        try:
            graph = da.read_graph(arcs, nodes=path) if kind == "nodes" else da.read_graph(path)
            assert len(graph.weight) == graph.n_arcs
        except da.InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
        if kind in ("csv", "nodes", "spaces"):
            with suppress(da.InputError):
                assert set(read_node_list(path, da.read_graph(arcs), "origin")) <= {1, 2, 3}
    assert refused


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("name", ["{}", "n{}", "Zürich {}"])
def test_the_parallel_reader_agrees_with_the_tolerant_one(file, monkeypatch, delimiter, name):
    def outcome(path, large_text):
        monkeypatch.setattr(tables, "LARGE_TEXT", large_text)
        try:
            return arcs_of(da.read_graph(path))
        except da.InputError as error:
            return str(error)

    rng = random.Random(delimiter + name)
    rows = [(name.format(at), name.format(at // 2), at / 4) for at in range(90)]
    head, rest = delimited([HEADER, *rows[:80]], delimiter), delimited(rows[80:], delimiter)
    for _ in range(25):
        path = file(head + mutated(rest, rng))
        assert outcome(path, len(head)) == outcome(path, 2**30)
