"""Tables as people save them."""

import io
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

import distauction as da
from distauction.core.graph import details_of
from distauction.formats.problems.node_list import read_node_list
from distauction.formats.text import tables
from distauction.formats.text.cells import cells_of
from distauction.formats.text.source import read_bytes
from distauction.tables import numbering
from tests.formats.writers import HEADER, arcs_of, saved, workbook

ARCS = [("Zürich", "007", 1234.5), ("007", "NA", 2), ("NA", "New York", 0.25)]
CLEAN = "from,to,length\nZürich,007,1234.5\n007,NA,2\nNA,New York,0.25\n"


def zipped(stream):
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("links.csv", CLEAN)


SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "spaced thousands": CLEAN.replace("1234", "1\u202f234"),
    "money": CLEAN.replace("1234.5", '"$1,234.50"'),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "spaces round quotes": CLEAN.replace(",New York", ', "New York" '),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "title": "Road network, 2024 edition\nExported on 3 May,,\n\n" + CLEAN,
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "margin": "," + CLEAN.replace("\n", "\n,"),
    "comments": "# roads\n" + CLEAN.replace("\nNA", '\n# a "remark, here\nNA'),
    "header as a comment": "# " + CLEAN,
    "letter case": CLEAN.replace("from,to,length", "SOURCE,Target,Length (km)"),
    "no header": CLEAN.partition("\n")[2],
    "aligned": 'from    to  length\nZürich  007 1234.5\n007\tNA 2\n NA "New York" 0.25\n',
    "pandas index": ",u,v,cost\n0,Zürich,007,1234.5\n1,007,NA,2\n2,NA,New York,0.25\n",
    "zip": saved(zipped),
    "xlsx": workbook(
        Notes=[["Read me"]], Links=[["Roads"], [], *([None, *r] for r in [HEADER, *ARCS])]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_saved_gives_the_clean_result(file, form):
    assert arcs_of(da.read_graph(file(SAVED[form]))) == ARCS


def test_standard_input_is_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert arcs_of(da.read_graph("-")) == ARCS


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("a b\nb c\nu v\n", [("a", "b", 1), ("b", "c", 1), ("u", "v", 1)]),
        ("A,B\nC,D\n", [("A", "B", 1), ("C", "D", 1)]),
        ("source,target\nsource,a\n", [("source", "a", 1)]),
        ("u,v\nx,y\n", [("x", "y", 1)]),
        ("s,a,1\nstart,end,3\n", [("s", "a", 1), ("start", "end", 3)]),
        ("a,b,1\nc,d,2\n", [("a", "b", 1), ("c", "d", 2)]),
        ("a b 1\nc d 2\n", [("a", "b", 1), ("c", "d", 2)]),
        ("Roads from Bern to Thun\nfrom to km\n1 2 3\n", [(1, 2, 3)]),
        ("1 2 0,5\n2 3 1,5\n", [(1, 2, 0.5), (2, 3, 1.5)]),
        ("edge,from,to,year\n9,1,2,2024\n", [(1, 2, 1)]),
        ("from,to,toll\n1,2,4\n", [(1, 2, 4)]),
        ("id,from,to,lanes,length,time zone\n9,1,2,3,4,CET\n", [(1, 2, 4)]),
        ("from,to,cost,quadratic cost,gain\n1,2,3,4,5\n", [(1, 2, 3)]),
        ("from\tto\tlength\tgain\n1\t2\t1.200\t0,5\n", [(1, 2, 1200)]),
        ("from;to;length\n1;2;1,250\n", [(1, 2, 1.25)]),
        ("from,to,length\n1,2,inf\n", [(1, 2, np.inf)]),
    ],
)
def test_headers_and_data_are_told_apart(file, text, arcs):
    assert arcs_of(da.read_graph(file(text))) == arcs


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,cost\n\n1,2,3\n2,3,\n", r"line 4: the weight \(cost\) is empty"),
        ("from,to,weight\n1,2,3\n2,3\n", "line 3: the weight is empty"),
        ("from,to,weight\n1,2,NaN\n", "line 2: the weight is 'NaN', not a number"),
        ("from,to,toll\n1,2,3\n2,3,n/a\n", "line 3: .*'n/a', not a number"),
        ('from,to,weight\n"a\nb",c,1\nc,d,x\n', "line 4: the weight is 'x'"),
        ("from,to,weight\n1,,3\n", r"line 2: the node \(to\) is empty"),
        ("from,to,weight\n1,2,3,5\n", "line 2: expected 3 cells, but found 4"),
        ("a,b,1\nfrom,to,cost\nx,y,2\n", "line 2: .* is 'cost', not a number"),
        ("a b\nb c 3\nc d 4\n", "line 1: expected 3 values, but found 2"),
        ("1 2 3\n2 3 4\n3 4\n", "line 3: expected 3 values, but found 2"),
        ('from,to,note\n1,2,"open\n2,3,x\n', "line 2: a quote is not closed"),
        ('from,to,weight\n1,2,"1,250"\n', "line 2: .*could be a decimal or thousands"),
        ("from;to;weight\n1;2;1.250\n2;3;900\n", "line 2: .*could be a decimal or thousands"),
        ("from;to;weight\n1;2;1,5\n2;3;2,5\n3;4;0.5\n", "line 4: .*the decimal mark ','"),
        ("from,to\n1,2\n3,1.23457E+18\n", "line 3: a spreadsheet has rounded a long id"),
        ("from,to\na,#N/A\n", "line 2: the node is #N/A"),
        ("from,to,length,cost\n1,2,3,4\n", "'length', 'cost'; choose one with --weight"),
        ("from,to,toll,lanes\n1,2,3,4\n", "'toll', 'lanes'; choose one with --weight"),
        ("left,right,size\n1,2,3\n", "--from-column .* the columns are 'left', 'right', 'size'"),
        ("0 1 2 0.5\n", "--from-column .* the columns are 1 to 4"),
        ("# Nodes: 3 Edges: 3\n1 2\n", "line 1: the header says 3 edges, but the file has 1"),
        ("from,to\n1,Тверь\n".encode("cp1251"), "line 2: .*--encoding"),
        (workbook(A=[HEADER, (1, 2, None)]), r"#A, row 2: the weight \(length\) is empty"),
        (workbook(A=[HEADER], B=[HEADER]), "more than one sheet"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ('{"nodes": [], "links": []}', "it is JSON"),
        ("hello\n", "at least two columns"),
        ("", "there are no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_place(file, content, message):
    with pytest.raises(da.InputError, match=message):
        da.read_graph(file(content))


def test_options_settle_columns_and_encoding(file):
    path = file("Roads\n,Откуда,Куда,км,time\n,1,Тверь,180,2\n".encode("cp1251"))
    options = {"from_column": "откуда", "to_column": "Куда", "encoding": "cp1251"}
    graph = da.read_graph(path, weight="км", undirected=True, **options)
    assert arcs_of(graph) == [("1", "Тверь", 180), ("Тверь", "1", 180)]
    assert details_of(graph).columns["time"].tolist() == [2, 2]
    assert da.read_graph(path, weight="none", **options).weight.tolist() == [1]
    with pytest.raises(da.InputError, match="'miles' names no column"):
        da.read_graph(path, weight="miles", **options)
    assert arcs_of(da.read_graph(file("a,b\nb,c\n"), from_column="b", to_column="a")) == [
        ("c", "b", 1)
    ]
    by_number = da.read_graph(file("0 5 6 0.5\n"), from_column="2", to_column="3", weight="4")
    assert arcs_of(by_number) == [(5, 6, 0.5)]


def test_the_summary_says_what_was_used(file, cli):
    status, out, _ = cli("tree", file(CLEAN.encode("cp1252")), "--to", "NA", "--from", "Zürich")
    assert status == 0
    assert "ends: from -> to; weight: length; read as Windows-1252" in out
    assert "Zürich: 1236.5" in out


def test_plain_integers_are_numbers_and_other_ids_stay_as_typed(file):
    plain = da.read_graph(file("from,to\n9223372036854775807,-4\n9223372036854775806,-4\n"))
    assert plain.nodes.tolist() == [-4, 2**63 - 2, 2**63 - 1]
    mixed = da.read_graph(file("from,to,cost\n007,7,1\n7,9999999999999999999,2\n0x7,+7,3\n"))
    assert set(mixed.nodes) == {"007", "7", "9999999999999999999", "0x7", "+7"}
    assert da.shortest_path(mixed, "007", 9999999999999999999).length == 3
    assert da.shortest_path(plain, str(2**63 - 1), -4).nodes == [2**63 - 1, -4]
    assert da.read_graph(file("1 2\n2 01\n")).nodes.tolist() == ["1", "2", "01"]


def test_a_workbook_keeps_leading_zeros_and_names_its_sheets(file):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active.append((7, "x", 1.125))
    book.active["A2"].number_format = "000"
    assert arcs_of(da.read_graph(file(saved(book.save)))) == [("007", "x", 1.125)]
    path = file(workbook(Old=[HEADER, (1, 2, 3)], New=[HEADER, (1, 2, 4)]), "book.xlsx")
    assert arcs_of(da.read_graph(f"{path}#new")) == [(1, 2, 4)]


@pytest.mark.parametrize(
    "name", ["{}", "{}000000007", "{}00000000000007", "stop {}", "the long name of stop {}"]
)
def test_a_large_file_is_read_in_parallel_and_still_names_the_line(file, monkeypatch, name):
    monkeypatch.setattr(numbering, "_MANY_NAMES", 1000)
    monkeypatch.setattr(numbering, "_BLOCK", 700)
    monkeypatch.setattr(tables, "_BLOCK", 2**15)
    ends = np.random.default_rng(0).integers(1, 9000, (25_000, 2)).tolist()
    arcs = [(name.format(u), name.format(v), at) for at, (u, v) in enumerate(ends)]
    text = "Links\r\nfrom,to,cost\r\n" + "".join("{},{},{}\r\n".format(*arc) for arc in arcs)
    with monkeypatch.context() as patch:
        patch.setattr(tables, "_tolerant_table", None)
        graph = da.read_graph(file(text))
    assert [(str(u), str(v), w) for u, v, w in arcs_of(graph)] == arcs
    assert graph.n_nodes == len(np.unique(ends))
    with pytest.raises(da.InputError, match="line 25003: the weight"):
        da.read_graph(file(text + "1,2,\r\n"))


@pytest.mark.parametrize(
    "nodes",
    [
        "node,supply,x,y\nb,-2.5,3,4\na,2.5,1,2\n",
        "Sites\nLat;Lon;Name;Supply;Demand\n2;1;a;2,5;\n4;3;b;;2,5\n",
        workbook(
            Links=[HEADER], Sites=[("id", "demand", "X", "Y"), ("a", -2.5, 1, 2), ("b", 2.5, 3, 4)]
        ),
    ],
    ids=["plain", "as saved", "workbook"],
)
def test_a_node_table_adds_supplies_and_coordinates(file, nodes):
    graph = da.read_graph(file("from,to\na,b\nb,c\n"), nodes=file(nodes, "nodes"))
    assert graph.supply.tolist() == [2.5, -2.5, 0]
    np.testing.assert_array_equal(details_of(graph).coordinates, [[1, 2], [3, 4], [np.nan] * 2])


def test_a_node_table_may_add_nodes_but_not_repeat_them(file):
    arcs = file("p sp 2 1\na 1 2 5\n")
    graph = da.read_graph(arcs, nodes=file("node,supply\n2,1\ndepot,-1\n", "nodes"))
    assert dict(zip(graph.nodes, graph.supply, strict=True)) == {"1": 0, "2": 1, "depot": -1}
    assert "have no arc, such as 'depot'" in details_of(graph).notes[-1]
    with pytest.raises(da.InputError, match="line 3: node 2 is listed twice"):
        da.read_graph(arcs, nodes=file("node,supply\n2,1\n2,1\n", "nodes"))


@pytest.mark.parametrize(
    "nodes",
    [
        "c x\np aux sp co 2\nv 1 5 6\nv 2 7 8\n",
        "Node\tX\tY\t;\n1\t5\t6\t;\n2\t7\t8;\n",
        "1 5 6\n2 7 8",
    ],
)
def test_coordinate_files_are_read(file, nodes):
    graph = da.read_graph(file("p sp 2 1\na 1 2 5\n"), nodes=file(nodes, "nodes"))
    assert details_of(graph).coordinates.tolist() == [[5, 6], [7, 8]]


@pytest.mark.parametrize(
    "content",
    [
        "New York\n007\nZürich",
        "\ufeffOrigin\r\n New York \r\n\r\n007\r\nZu\u0308rich\r\n",
        'My list\n# of places\nnode\n"New York"\n"007"\n"Zürich"\n'.encode("utf-16"),
        "people;origin\n5;New York\n6;007\n7;Zürich\n".encode("cp1252"),
        "New York, 007, Zürich\n",
        "New York,\n007,\nZürich,\n",
        workbook(Sheet=[["origin"], ["New York"], ["007"], ["Zürich"]]),
    ],
    ids=range(7),
)
def test_origin_lists_are_as_tolerant(file, content):
    graph = da.read_graph(file(CLEAN))
    assert read_node_list(file(content, "list"), graph, "origin") == ["New York", "007", "Zürich"]


def test_origin_lists_never_drop_an_unknown_node(file):
    named, numbered = da.read_graph(file(CLEAN)), da.read_graph(file("1 2\n2 3\n"))
    for text in [
        "Homes in 2024\n3\n1\n",
        "p aux sp ss 2\ns 3\ns 1\n",
        "3 1",
        "id,size\n3,1\n1,2\n",
    ]:
        assert read_node_list(file(text), numbered, "origin") == [3, 1]
    for graph, text, message in [
        (named, "Zurich\nNA\n", "line 1: origin 'Zurich' is not in the graph"),
        (numbered, "9\n1\n", "line 1: origin 9 is not"),
        (numbered, "origin\n1\n\nx\n", "line 4: origin 'x' is not"),
        (numbered, "1,2\n2,3\n", "more than one column"),
        (numbered, "origin\n", "there are no origins"),
    ]:
        with pytest.raises(da.InputError, match=message):
            read_node_list(file(text), graph, "origin")


def test_cells_give_a_matrix_with_the_place_of_a_fault(file):
    cells = cells_of(read_bytes(file("Costs\n\n;a;b;\nx;1,5;2;\ny;;inf;\n")))[0].without_title()
    assert cells.row(0) == ["", "a", "b", ""]
    assert cells[1:].numbers("cost", 1, empty=0).tolist() == [[1.5, 2], [0, np.inf]]
    with pytest.raises(da.InputError, match="line 5: the cost in column 2 is empty"):
        cells[1:].numbers("cost", 1)
    assert cells_of(read_bytes(file("2\n 1 2 3\n4\n")))[0].all_numbers("cost").tolist() == [
        2,
        1,
        2,
        3,
        4,
    ]
