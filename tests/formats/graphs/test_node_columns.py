"""Node tables and lists take the column that is meant, or ask."""

import io
import sys

import pandas as pd
import pytest

import distauction as da
from distauction.core.graph import details_of
from distauction.formats.problems.node_list import read_node_list
from tests.formats.writers import workbook

pytestmark = pytest.mark.filterwarnings("error")

LINE = "from,to\n1,2\n2,3\n3,4\n"


@pytest.mark.parametrize(
    ("header", "role", "nodes"),
    [
        ("id,node_id", "origin", [3, 4]),
        ("facility_id,nearest_node", "origin", [3, 4]),
        ("distance_to_road,node", "destination", [3, 4]),
        ("o_zone_id,d_zone_id", "origin", [1, 2]),
        ("o_zone_id,d_zone_id", "destination", [3, 4]),
        ("origin,destination", "sink", [3, 4]),
        ("from_node,to_node", "destination", [3, 4]),
        ("id,d", "destination", [1, 2]),
        (",node", "origin", [3, 4]),
        ("origin,people", "destination", [1, 2]),
    ],
)
def test_a_list_takes_the_column_of_its_role(file, header, role, nodes):
    graph = da.read_graph(file(LINE))
    assert read_node_list(file(f"{header}\n1,3\n2,4\n"), graph, role) == nodes
    assert read_node_list(file(f"{header}\n1,3\n"), graph, role) == nodes[:1]


def test_a_list_asks_where_two_columns_could_be_meant(file, monkeypatch):
    graph = da.read_graph(file(LINE))
    path = file("id,site\n1,3\n2,4\n", "list #2")
    with pytest.raises(da.InputError, match="'id', 'site'; name one as in @FILE#COLUMN"):
        read_node_list(path, graph, "origin")
    for column in ["Site", "2"]:
        assert read_node_list(f"{path}#{column}", graph, "origin") == [3, 4]
    with pytest.raises(da.InputError, match="#town names no column"):
        read_node_list(f"{path}#town", graph, "origin")
    book = file(workbook(Old=[["id", "site"], [1, 3]], New=[["id", "site"], [2, 4]]), "lists.xlsx")
    assert read_node_list(f"{book}#New#site", graph, "origin") == [4]
    with pytest.raises(da.InputError, match="more than one sheet"):
        read_node_list(book, graph, "origin")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"from,to\n1,3\n")))
    assert [read_node_list("-", graph, role) for role in ["origin", "destination"]] == [[1], [3]]


def test_a_list_may_come_from_pandas_or_from_our_own_answer(file, tmp_path):
    graph = da.read_graph(file(LINE))
    pd.Series([3, 4]).to_csv(tmp_path / "series")
    pd.DataFrame({"beds": [1, 2]}, pd.RangeIndex(3, 5, name="node")).to_parquet(tmp_path / "range")
    for path in [tmp_path / "series", tmp_path / "range", file("node\n3.0\n4.0\n")]:
        assert read_node_list(path, graph, "origin") == [3, 4]
    named = da.Graph.from_table({"u": ["-12#0"], "v": ["Basel"]})
    assert read_node_list(file("origin,distance\n'-12#0,1\n"), named, "origin") == ["-12#0"]
    with pytest.raises(da.InputError, match=r"line 3: .*did you mean 'Basel'"):
        read_node_list(file("origin\nBasel\nBasle\n"), named, "origin")


@pytest.mark.parametrize(
    "text",
    [
        "fid,node_no,supply\n1,3,5\n2,4,-5\n",
        "id,node_id,supply\n1,3,5\n2,4,-5\n",
        "id,name,supply\n3,Mill,5\n4,Quay,-5\n",
        ",supply\n3,5\n4,-5\n",
        ",site,supply\n0,3,5\n1,4,-5\n",
        "node,supply,demand_tonnes\n3.0,5,\n4.0,,5\n",
    ],
)
def test_a_node_table_takes_the_column_of_nodes(file, text):
    assert da.read_graph(file(LINE), nodes=file(text, "nodes")).supply.tolist() == [0, 0, 5, -5]


def test_a_node_table_asks_where_two_columns_could_be_meant(file):
    arcs, nodes = file(LINE), file("id,site,supply\n1,3,5\n2,4,-5\n", "nodes")
    with pytest.raises(da.InputError, match="'id', 'site'; name one as in --nodes FILE#COLUMN"):
        da.read_graph(arcs, nodes=nodes)
    assert da.read_graph(arcs, nodes=f"{nodes}#site").supply.tolist() == [0, 0, 5, -5]
    with pytest.raises(da.InputError, match="'id', 'parent_node'"):
        da.read_graph(arcs, nodes=file("id,parent_node,supply\n1,2,5\n", "nodes"))
    with pytest.warns(UserWarning, match="taken from 'plant'"):
        assert da.read_graph(arcs, nodes=file("plant,size,supply\n1,2,5\n", "nodes")).supply[0] == 5


def test_a_misspelt_node_is_not_lost_as_a_heading_or_as_a_new_node(file):
    arcs = file("from,to\nCentral Station,Zürich\n")
    with pytest.raises(da.InputError, match=r"line 1: .*did you mean 'Central Station'"):
        read_node_list(file("Centrl Station\nZürich\n", "list"), da.read_graph(arcs), "origin")
    with pytest.warns(UserWarning, match="'Zurich' has no arc, and is kept apart from 'Zürich'"):
        da.read_graph(arcs, nodes={"node": ["Central Station", "Zurich"], "supply": [1, -1]})


def test_an_index_names_the_nodes(file, tmp_path):
    for index in [pd.RangeIndex(3, 5, name="node"), pd.RangeIndex(3, 5), [3, 4]]:
        frame = pd.DataFrame({"supply": [5, -5]}, index)
        frame.to_parquet(tmp_path / "nodes")
        for nodes in [frame, tmp_path / "nodes"]:
            assert da.read_graph(file(LINE), nodes=nodes).supply.tolist() == [0, 0, 5, -5]


def test_several_node_tables_all_count(file, cli):
    arcs, supply = file(LINE), file("node,supply\n1,5\n2,1\n", "supply")
    demand = file("node,demand,lon,lat\n2,2,7.6,47.6\n4,4,7.4,46.9\n", "demand")
    graph = da.read_graph(arcs, nodes=[supply, demand])
    assert graph.supply.tolist() == [5, -1, 0, -4]
    assert details_of(graph).geographic
    assert "Cost 13," in cli("mincost", arcs, "--nodes", supply, "--nodes", demand)[1]
    status, _, message = cli("mincost", arcs, "--nodes", supply, "--nodes", supply)
    assert (status, "gives the supply of node 1 too" in message) == (2, True)


def test_one_table_gives_a_matrix_its_origins_and_its_destinations(file, cli):
    trips = "@" + str(file("origin,destination\n1,4\n", "od.csv"))
    status, out, _ = cli("matrix", file(LINE), "--from", trips, "--to", trips, "--out", "-")
    assert (status, out.split()[1:]) == (0, ["1,4,3"])
