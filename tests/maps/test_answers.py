"""Answers as points and lines, read back by GDAL."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from shapely import LineString

import distauction as da
from tests.maps.extracts import extract, node, way

EXAMPLES = Path(__file__).parents[2] / "examples"
A, B, C = (2_600_000, 1_200_000), (2_600_400, 1_200_000), (2_600_400, 1_200_300)
BEND, KINK = (2_600_200, 1_199_900), (2_600_450, 1_200_100)
ROADS = gpd.GeoDataFrame(
    {"capacity": [3, 5]}, geometry=[LineString([A, BEND, B]), LineString([C, KINK, B])], crs=2056
)


def test_a_path_follows_the_bends_of_its_lines_in_the_layer_s_coordinates():
    for ends, turn in ((0, 2), 1), ((2, 0), -1):
        frame = da.shortest_path(ROADS, *ends).to_geopandas()
        assert list(frame.geometry[0].coords) == [A, BEND, B, KINK, C][::turn]
        assert frame.crs == "EPSG:2056" and frame["distance"][0] == pytest.approx(frame.length[0])
    assert list(da.shortest_path(ROADS, 1, 1).to_geopandas().geometry[0].coords) == [B, B]


def test_a_stored_graph_keeps_its_bends(tmp_path):
    da.write_graph(da.Graph.from_table(ROADS), tmp_path / "roads.graph")
    frame = da.shortest_path(da.read_graph(tmp_path / "roads.graph"), 1, 0).to_geopandas()
    assert list(frame.geometry[0].coords) == [B, BEND, A] and frame.crs == "EPSG:2056"


def test_trees_are_points_matrices_are_straight_lines_and_flows_are_arcs():
    graph = da.Graph.from_table(ROADS, directed=True)
    tree = da.paths_from(graph, 0).to_geopandas()
    assert tree.get_coordinates().to_numpy().tolist() == [[*A], [*B], [*C]]
    assert tree["distance"].tolist() == pytest.approx([0, ROADS.length[0], np.inf])
    matrix = da.distance_matrix(graph, [0, 2], [1]).to_geopandas()
    assert [list(line.coords) for line in matrix.geometry] == [[A, B], [C, B]]
    flow = da.max_flow(graph, 2, 1).to_geopandas()
    assert flow.flow.tolist() == [0, 5] and flow.geom_equals(ROADS).all()


@pytest.mark.parametrize("name", ["tree.geojson", "tree.gpkg"])
def test_files_hold_each_place_where_it_is(cli, tmp_path, name):
    homes = gpd.GeoDataFrame(
        {"name": ["Mühle", None]}, geometry=gpd.points_from_xy(*np.add([A, C], 5).T), crs=2056
    )
    homes.to_crs(4326).to_file(tmp_path / "homes.geojson")
    ROADS.assign(cost=[2, 3]).to_file(tmp_path / "roads.gpkg")
    options = "--to", 1, "--from", f"@{tmp_path}/homes.geojson", "--out", tmp_path / name
    status, _, err = cli("tree", tmp_path / "roads.gpkg", *options)
    assert status == 0, err
    found = gpd.read_file(tmp_path / name)
    assert found.crs == ("EPSG:2056" if name.endswith("gpkg") else "EPSG:4326")
    assert found.to_crs(2056).geom_equals_exact(homes, 0.01).all()
    assert found.origin_name[0] == "Mühle" and found.origin_name.isna()[1]
    assert found["distance"].tolist() == [2, 3]
    assert cli("tree", tmp_path / "roads.gpkg", "--directed", "--to", 0, *options[-2:])[0] == 0
    assert gpd.read_file(tmp_path / name)["distance"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("name", ["path.geojson", "path.gpkg"])
def test_a_line_is_cut_at_the_antimeridian(cli, tmp_path, name):
    ends = node(1, at=(179.9, -16)), node(2, at=(-179.7, -17))
    (tmp_path / "map.osm").write_text(extract(*ends, way([1, 2])))
    assert (
        cli("path", tmp_path / "map.osm", "--from", 1, "--to", 2, "--out", tmp_path / name)[0] == 0
    )
    pieces = gpd.read_file(tmp_path / name).geometry[0].geoms
    expected = [[(179.9, -16), (180, -16.25)], [(-180, -16.25), (-179.7, -17)]]
    assert np.allclose([piece.coords for piece in pieces], expected)


def test_a_matrix_as_a_map_keeps_the_map_s_credit(cli, tmp_path):
    lists = "--from", f"@{EXAMPLES}/homes.csv", "--to", f"@{EXAMPLES}/clinics.csv"
    assert cli("matrix", EXAMPLES / "town.osm", *lists, "--out", tmp_path / "m.geojson")[0] == 0
    document = json.loads((tmp_path / "m.geojson").read_text())
    rows = [feature["properties"] for feature in document["features"]]
    assert len({(row["origin_id"], row["destination_name"]) for row in rows}) == 16
    assert "OpenStreetMap" in document["attribution"]


def test_pictures_of_openstreetmap_carry_its_credit():
    roads = da.read_graph(EXAMPLES / "town.osm")
    for answer in (
        da.path_tree(roads, 11),
        da.shortest_path(roads, 11, 47),
        da.disjoint_paths(roads, 11, 23, 2),
    ):
        texts = [text.get_text() for text in answer.plot().axes[0].texts]
        assert "© OpenStreetMap contributors" in texts


def test_an_answer_without_a_place_says_so():
    with pytest.raises(da.InputError, match="has no coordinates"):
        da.shortest_path(da.Graph([0], [1]), 0, 1).to_geopandas()
    with pytest.raises(da.InputError, match="no points or lines"):
        da.assignment([[1]]).to_geopandas()


def test_nearest_names_each_home_s_clinic(cli, tmp_path):
    lists = "--from", f"@{EXAMPLES}/homes.csv", "--to", f"@{EXAMPLES}/clinics.csv"
    assert cli("nearest", EXAMPLES / "town.osm", *lists, "--out", tmp_path / "n.gpkg")[0] == 0
    assert cli("matrix", EXAMPLES / "town.osm", *lists, "--out", tmp_path / "m.gpkg")[0] == 0
    found, pairs = (gpd.read_file(tmp_path / name) for name in ("n.gpkg", "m.gpkg"))
    best = pairs.loc[pairs.groupby("origin_id")["distance"].idxmin()]
    assert found.origin_id.tolist() == best.origin_id.tolist()
    assert found.nearest_name.tolist() == best.destination_name.tolist()


def test_routes_are_lines_of_their_length_and_load_their_arcs(cli, tmp_path):
    files = "--out", tmp_path / "t.geojson", "--flow", tmp_path / "f.geojson"
    options = "--pairs", EXAMPLES / "trips.csv", "--along", "length", *files
    assert cli("routes", EXAMPLES / "town.osm", *options)[0] == 0
    trips, loads = (gpd.read_file(file).to_crs(2056) for file in files[1::2])
    assert trips.origin_id.tolist() == ["T1", "T2", "T3"]
    assert trips.length.tolist() == pytest.approx(trips.along.tolist(), rel=0.005)
    assert loads.length @ loads.flow == pytest.approx(trips.length @ [40, 25, 10])
