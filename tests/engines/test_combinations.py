"""Options that are right alone, and must be right together."""

import json

import numpy as np
import pytest

import distauction as da
from distauction.distributed.paths.regions import local
from distauction.distributed.protocol.network import Settings
from distauction.distributed.simulation import Costs, SimulatedCluster
from distauction.generators.catalogue import generate
from distauction.paths import branches
from tests.maps.extracts import extract, node, way

ROADS = "from,to,km,minutes\nA,B,10,1\nB,C,20,2\n"


def test_a_column_that_was_the_weight_keeps_its_own_numbers(form):
    roads = da.Graph.from_table({"from": [0, 1], "to": [1, 2], "km": [10, 20]})
    graph, options = form.of(roads.replace(weight=[1, 2]))
    for name, total in ("km", 30), ("weight", 3):
        path = da.shortest_path(graph, 0, 2, along=name, **options)
        assert (path.length, path.along, path.verify()) == (3, total, True)


@pytest.mark.parametrize("stored", ["roads.graph", "again.csv", "again.parquet"])
def test_a_stored_graph_keeps_them_too(cli, tmp_path, stored):
    (tmp_path / "roads.csv").write_text(ROADS)
    roads = da.read_graph(tmp_path / "roads.csv", weight="km")
    da.write_graph(roads if stored == "roads.graph" else roads.replace(weight=7), tmp_path / stored)
    ask = "--weight", "minutes", "--along", "km", "--to", "C", "--out"
    assert "A,3,30,B" in cli("tree", tmp_path / stored, *ask, "-")[1].replace(".0", "")
    for name in "path.json", "path.csv":
        assert cli("path", tmp_path / stored, "--from", "A", *ask, tmp_path / name)[0] == 0
        assert cli("verify", tmp_path / stored, tmp_path / name, *ask[:4])[0] == 0
    answer = json.loads((tmp_path / "path.json").read_text())
    assert (answer["objective"], answer["along"]) == (3, 30)
    (tmp_path / "path.json").write_text(json.dumps(answer | {"along": 3}))
    assert cli("verify", tmp_path / stored, tmp_path / "path.json", *ask[:4])[0] == 1


def test_parallel_arcs_that_differ_in_their_last_bit(form):
    graph, options = form.of(da.Graph([0, 2, 2], [1, 0, 0], weight=np.add(2.0**52, [1, 1, 0])))
    tree = da.path_tree(graph, 0, **options)
    assert tree.path(2).arcs == [2] and tree.verify()


@pytest.mark.parametrize("command", [["tree"], ["path", "--from", 400]])
def test_the_workers_deliver_what_is_written(cli, tmp_path, monkeypatch, cluster, command):
    da.split_graph(graph := generate("city", 400), tmp_path / "parts", parts=4)
    da.write_graph(graph, tmp_path / "city.graph")
    monkeypatch.setattr(local, "load_region", None)
    for name in "answer.csv", "answer.json":
        ask = *command, tmp_path / "parts", "--to", 1, "--workers", 2, "--out", tmp_path / name
        assert cli(*ask)[0] == 0
        assert cli("verify", tmp_path / "city.graph", tmp_path / name)[0] == 0


@pytest.mark.parametrize(
    ("broken", "ask"),
    [
        ("_add_down", lambda graph: da.path_tree(graph, 1, along=1)),
        ("_add_down", lambda graph: da.nearest(graph, [1, 400])),
        ("_add_up", lambda graph: da.routes(graph, [300, 400], [1, 1])),
    ],
)
def test_verify_finds_a_fault_in_the_solver_of_a_split_graph(tmp_path, monkeypatch, broken, ask):
    split = da.split_graph(generate("city", 400), tmp_path / "parts", parts=3)
    assert ask(split).verify()
    monkeypatch.setattr(branches, broken, lambda *_: None)
    with pytest.raises(da.VerificationError):
        ask(split).verify()


def test_nearest_on_a_cluster_uses_the_hierarchy():
    graph = da.prepare(generate("city", 400))
    for is_forced in False, True:
        cluster = SimulatedCluster(2, Costs())
        cluster._settings = Settings(force_workers=is_forced)
        stats = da.nearest(graph, [1, 400], cluster=cluster).stats
        assert stats.hierarchy_scans == stats.scans > 0 and bool(stats.kept_here) != is_forced


@pytest.fixture
def street(tmp_path):
    (tmp_path / "map.osm").write_text(extract(node(1), node(2), node(3), way([1, 2]), way([2, 3])))
    return tmp_path / "map.osm"


def test_paths_on_a_split_map_are_written_as_lines(cli, tmp_path, street):
    assert cli("split", street, "--parts", 2, "--out", tmp_path / "parts")[0] == 0
    (tmp_path / "trips.csv").write_text("origin,destination\n1,3\n")
    for ask in ("path", "--from", 1, "--to", 3), ("routes", "--pairs", tmp_path / "trips.csv"):
        assert cli(ask[0], tmp_path / "parts", *ask[1:], "--out", tmp_path / "x.geojson")[0] == 0
        (line,) = json.loads((tmp_path / "x.geojson").read_text())["features"]
        assert line["geometry"]["coordinates"] == [[9.001, 47], [9.002, 47], [9.003, 47]]


@pytest.mark.parametrize(
    ("stored", "asked", "unit"), [("time", "length", "metres"), ("length", "time", "seconds")]
)
def test_the_summary_names_the_unit_of_the_chosen_weight(
    cli, tmp_path, street, stored, asked, unit
):
    da.write_graph(da.read_graph(street, weight=stored), tmp_path / "map.graph")
    ask = "--from", 1, "--to", 3, "--weight", asked
    summary = "".join(cli("path", tmp_path / "map.graph", *ask)[1:])
    assert unit in summary and {"metres": "seconds", "seconds": "metres"}[unit] not in summary


def test_a_matrix_between_places_keeps_their_ids(cli, tmp_path, street):
    (tmp_path / "homes.csv").write_text("id,lon,lat\nmill,9.001,47\nfarm,9.003,47\n")
    ask = "--from", f"@{tmp_path}/homes.csv", "--to", f"@{tmp_path}/homes.csv"
    assert cli("matrix", street, *ask, "--out", tmp_path / "x.json")[0] == 0
    places = json.loads((tmp_path / "x.json").read_text())["places"]
    assert places["origin"]["id"] == places["destination"]["id"] == ["mill", "farm"]
    assert cli("verify", street, tmp_path / "x.json")[0] == 0
