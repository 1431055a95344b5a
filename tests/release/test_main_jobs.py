"""Each main job once. `scripts/check-lowest` runs this on the lowest version of every dependency.

So it may import only what a user can install.
"""

import datetime
import json

import geopandas as gpd
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from scipy.optimize import linear_sum_assignment
from shapely import LineString
from sklearn.linear_model import LinearRegression

import distauction as da
from distauction.generators.paths import city
from tests.maps.extracts import extract, metres, node, way
from tests.path_oracles import scipy_distances

ROADS = {
    "from": ["Basel", "Bern", "Basel"],
    "to": ["Bern", "Thun", "Thun"],
    "km": [98.0, 27.5, 140],
}


def test_trees_on_plain_prepared_and_split_graphs(tmp_path):
    graph = city(2500, 0)
    da.write_graph(da.prepare(graph), tmp_path / "city.graph")
    prepared = da.read_graph(tmp_path / "city.graph")
    split = da.split_graph(graph, tmp_path / "city", parts=4)
    assert prepared.prepared
    for each in graph, prepared, split:
        tree = da.path_tree(each, 1)
        assert tree.verify() and np.array_equal(tree.distances, scipy_distances(graph, 0))


def test_a_matrix_on_ray(cluster):
    graph = city(400, 0)
    matrix = da.distance_matrix(graph, graph.nodes, [1, 2], cluster=cluster)
    assert np.array_equal(matrix.distances.T, [scipy_distances(graph, end) for end in (0, 1)])
    assert len(matrix.stats.workers) == 2


def test_prices_learned_by_a_regressor():
    graph = city(400, 0)
    prices = da.PriceModel.fit([graph], regressor=LinearRegression()).predict(graph, 1)
    assert da.shortest_path(graph, 400, 1, prices=prices).length == scipy_distances(graph, 0)[399]


def test_flows():
    graph = da.Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5], capacity=2, supply=[3, 0, -3])
    most, cheapest = da.max_flow(graph, 0, 2), da.min_cost_flow(graph)
    assert (most.value, cheapest.cost, most.verify(), cheapest.verify()) == (4, 11, True, True)


def test_assignment_and_transport():
    costs = np.random.default_rng(0).integers(1000, size=(40, 40))
    least = costs[linear_sum_assignment(costs)].sum()
    assert da.assignment(costs).cost == least
    assert da.transport(np.ones(40, int), np.ones(40, int), costs).cost == least


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "json", "msgpack"])
def test_the_command_line_writes_what_it_verifies(suffix, cli, tmp_path):
    pd.DataFrame(ROADS).to_csv(roads := tmp_path / "roads.csv", index=False)
    answer = tmp_path / f"tree.{suffix}"
    status, out, _ = cli("tree", roads, "--to", "Thun", "--out", answer, "--json")
    assert status == 0 and json.loads(out)["distances"]["Basel"] == 125.5
    assert cli("verify", roads, answer, "--to", "Thun")[0] == 0


def test_help_and_a_wrong_flag(cli):
    assert "--workers" in cli("tree", "--help")[1]
    assert cli("tree", "--no-such-flag")[0] == 2


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame], ids=["pandas", "Polars"])
def test_data_frames_and_a_progress_bar(frame):
    graph = da.Graph.from_table(frame(ROADS))
    assert da.path_tree(graph, "Thun", ["Basel"], progress=True).distances == [125.5]


def test_a_workbook_with_a_duration_of_over_a_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["from", "to", "time"])
    book.active.append(["Basel", "Bern", datetime.timedelta(hours=30)])
    book.active.append(["Bern", "Thun", datetime.timedelta(hours=1)])
    book.save(tmp_path / "times.xlsx")
    weights = da.read_graph(tmp_path / "times.xlsx").weight
    assert weights[0] == 30 * weights[1] > 0


def test_networkx():
    graph = nx.from_pandas_edgelist(pd.DataFrame(ROADS), "from", "to", "km")
    path = nx.dijkstra_path(graph, "Basel", "Thun", weight="km", backend="distauction")
    assert path == ["Basel", "Bern", "Thun"]


def test_a_map_in_and_a_layer_and_a_picture_out(cli, tmp_path):
    (tmp_path / "town.osm").write_text(extract(node(1), node(2), way([1, 2])))
    layer, picture = tmp_path / "path.gpkg", tmp_path / "path.png"
    ends = ["--from", 1, "--to", 2, "--weight", "length"]
    status, _, said = cli("path", tmp_path / "town.osm", *ends, "--out", layer, "--plot", picture)
    assert status == 0 and "warning" not in said
    assert gpd.read_file(layer)["distance"][0] == pytest.approx(metres(9.001, 47, 9.002, 47), 0.01)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_projected_layer_in_and_degrees_out(cli, tmp_path):
    line = LineString([(2_600_000, 1_200_000), (2_600_400, 1_200_300)])
    gpd.GeoDataFrame(geometry=[line], crs=2056).to_file(roads := tmp_path / "roads.gpkg")
    assert cli("path", roads, "--from", 0, "--to", 1, "--out", tmp_path / "path.geojson")[0] == 0
    path = gpd.read_file(tmp_path / "path.geojson")
    assert path["distance"][0] == pytest.approx(500)
    assert path.geometry[0].coords[0] == pytest.approx((7.4386, 46.9511), abs=1e-3)
