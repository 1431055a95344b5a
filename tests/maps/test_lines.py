import gzip
import json
import shutil

import geopandas as gpd
import numpy as np
import pytest
from shapely import LineString, MultiLineString, Point

import distauction as da
from distauction.core.graph import details_of
from tests.maps.extracts import arcs_of, metres

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

A, B, C, BEND = (9.5, 47.1), (9.51, 47.1), (9.51, 47.11), (9.505, 47.098)
LINES = [LineString([A, BEND, B]), LineString([C, B])]
LENGTHS = [metres(*A, *BEND, True) + metres(*BEND, *B, True), metres(*B, *C, True)]


def layer(lines=LINES, crs="EPSG:4326", **columns):
    return gpd.GeoDataFrame(columns, geometry=lines, crs=crs)


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:2056", "EPSG:3857", "+proj=utm +zone=32 +units=ft"]
)
def test_lines_join_at_their_ends_run_both_ways_and_are_measured_in_metres(crs):
    roads = layer(lanes=[2, 4], Shape_Length=[0.01, 0.01]).to_crs(crs)
    graph = da.Graph.from_table(roads)
    assert arcs_of(graph) == {(0, 1), (1, 0), (2, 1), (1, 2)}
    assert graph.weight == pytest.approx(LENGTHS * 2, rel=1e-3)
    assert da.shortest_path(roads, 0, 2).length == pytest.approx(sum(LENGTHS), rel=1e-3)
    assert da.snap(graph, *C).nodes.tolist() == [2]


@pytest.mark.parametrize("name", ["roads.geojson", "roads.gpkg", "roads.shp", "roads.fgb"])
def test_files_keep_their_columns_and_their_coordinate_system(tmp_path, name):
    roads = layer(source=["a", "c"], target=["b", "b"], minutes=[3, 4.5], oneway=["no", "yes"])
    roads.to_crs("EPSG:2056").to_file(tmp_path / name)
    graph = da.read_graph(tmp_path / name)
    assert arcs_of(graph) == {("a", "b"), ("b", "a"), ("c", "b")}
    assert da.shortest_path(graph, "c", "a").length == 7.5
    assert da.snap(graph, *A).nodes.tolist() == ["a"]
    measured = da.read_graph(tmp_path / name, weight="length")
    assert da.shortest_path(measured, "c", "a").length == pytest.approx(sum(LENGTHS), rel=1e-3)


@pytest.mark.parametrize("columns", [{"TrafDir": ["W", "A"]}, {"direction": [1, 1]}])
def test_lines_whose_directions_are_unclear_are_warned_of(columns):
    lines = [LineString([(x, 0), (x + 100, 0)]) for x in (0, 100)]
    with pytest.warns(UserWarning, match="every line runs both ways, since it is not clear"):
        assert da.Graph.from_table(gpd.GeoDataFrame(columns, geometry=lines, crs=25832)).n_arcs == 4


def test_a_shapefile_keeps_its_costs_for_the_way_back(tmp_path):
    lines = [LineString([(x, 0), (x + 100, 0)]) for x in (0, 100)]
    costs = {"cost": [4.0, 5.0], "reverse_cost": [6.0, -1.0]}
    with pytest.warns(Warning, match="truncated|laundered"):
        gpd.GeoDataFrame(costs, geometry=lines, crs=25832).to_file(tmp_path / "roads.shp")
    graph = da.read_graph(tmp_path / "roads.shp")
    assert (graph.tails.tolist(), graph.weight.tolist()) == ([0, 1, 1], [4, 5, 6])


def test_packed_files(tmp_path):
    (tmp_path / "set/inner").mkdir(parents=True)
    layer().to_file(tmp_path / "set/inner/roads.shp")
    (tmp_path / "roads.gz").write_bytes(gzip.compress(layer().to_json().encode()))
    for file in (
        shutil.make_archive(tmp_path / "set", "zip", tmp_path / "set"),
        tmp_path / "roads.gz",
    ):
        assert da.read_graph(file).weight == pytest.approx(LENGTHS * 2)


@pytest.mark.parametrize(
    ("columns", "options", "arcs"),
    [
        ({"oneway": ["yes", "-1"]}, {}, {(0, 1), (1, 2)}),
        ({"oneway": [True, True]}, {}, {(0, 1), (2, 1)}),
        ({"oneway": ["B", "T"]}, {}, {(0, 1), (1, 0), (1, 2)}),
        ({"oneway": [None, "yes"]}, {}, {(0, 1), (1, 0), (2, 1)}),
        ({"cost": [1, -1], "reverse_cost": [1, 2]}, {}, {(0, 1), (1, 0), (1, 2)}),
        ({}, {"directed": True}, {(0, 1), (2, 1)}),
        ({"oneway": [1, 1]}, {"undirected": True}, {(0, 1), (1, 0), (2, 1), (1, 2)}),
    ],
)
def test_directions(columns, options, arcs):
    graph = da.Graph.from_table(layer(**columns), **options)
    assert arcs_of(graph) == arcs
    assert details_of(graph).coordinates.tolist() == [[*A], [*B], [*C]]


def test_osmnx_s_packages_run_from_their_from_to_their_to():
    ends = {"u": [1, 2], "v": [2, 3], "from": [1, 3], "to": [2, 2]}
    roads = layer(osmid=[7, 8], key=[0, 0], oneway=[False, True], **ends)
    assert arcs_of(da.Graph.from_table(roads)) == {(1, 2), (2, 1), (3, 2)}


def test_a_line_may_be_drawn_against_its_end_columns():
    graph = da.Graph.from_table(layer(u=["a", "b"], v=["b", "c"]))
    assert details_of(graph).coordinates.tolist() == [[*A], [*B], [*C]]


def test_rounding_and_the_antimeridian_do_not_part_lines():
    lines = [
        [(179.99, 1), (180, 1)],
        [(-180, 1), (-179.99, 1)],
        [(-179.99 + 1e-12, 1), (-179.9, 1)],
    ]
    graph = da.Graph.from_table(layer(list(map(LineString, lines))))
    assert da.shortest_path(graph, 0, 3).length == pytest.approx(metres(179.99, 1, -179.9, 1, True))


def test_the_parts_of_a_row_share_its_cost_and_no_arc_jumps_between_them():
    parts = MultiLineString([[(0, 0), (10, 0)], [(10, 0), (30, 0)], [(50, 0), (60, 0)]])
    graph = da.Graph.from_table(layer([parts], None, cost=[8]), directed=True)
    assert arcs_of(graph) == {(0, 1), (2, 3)} and graph.weight.tolist() == [6, 2]
    assert da.shortest_path(graph.replace(weight=1), 0, 1, along="cost").along == 6


@pytest.mark.parametrize(
    ("roads", "message"),
    [
        (layer([*LINES, Point(A), None]), "2 of its 4 features are not lines"),
        (layer([*LINES, LineString([BEND, C])]), "1 line ends touch the middle"),
        (layer(crs=None), "no coordinate system"),
        (layer(direction=["x", "y"]), "not clear what 'direction' means"),
    ],
)
def test_doubts_are_warnings(roads, message):
    with pytest.warns(UserWarning, match=message):
        da.Graph.from_table(roads)


def test_a_package_of_several_layers(tmp_path):
    file = tmp_path / "town.gpkg"
    layer([Point(A)]).to_file(file, layer="stops")
    layer().to_file(file, layer="roads")
    assert da.read_graph(file).n_arcs == 4
    layer(LINES[:1]).to_file(file, layer="rails")
    assert da.read_graph(f"{file}#rails").n_arcs == 2
    for path, message in (file, "town.gpkg#roads"), (f"{file}#canals", "no layer 'canals'"):
        with pytest.raises(da.InputError, match=message):
            da.read_graph(path)


@pytest.mark.parametrize("name", ["r.geojson", "r.gpkg", "r.shp", "r.shx", "r.dbf"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    file = tmp_path / name.replace("shx", "shp").replace("dbf", "shp")
    layer(cost=[1, 2]).to_file(file)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 9 // 10])
    with pytest.raises(da.InputError, match="cut short") as caught:
        da.read_graph(file)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coordinates": [[9.5, 47], [9.5]]}, "feature 2: it is not a GeoJSON feature"),
        ({"coordinates": [[9.5, 47], [9.5, np.nan]]}, "feature 2: it is not a GeoJSON feature"),
        ({"coordinates": [[9.5, 47], [2.6e6, 1.2e6]]}, "feature 2: .* not a longitude"),
        ({"cost": "dear"}, "feature 2: the weight"),
        ({"crs": {"type": "link", "properties": {"href": "crs.wkt"}}}, "its crs does not name"),
        ({"crs": {"type": "name", "properties": {"name": "EPSG:1"}}}, "not a known coordinate"),
        ({"features": []}, "it has no lines"),
    ],
)
def test_faults_in_geojson(tmp_path, change, message):
    document = json.loads(layer(cost=[1, 2]).to_json())
    second = document["features"][1]
    for part in document, second["geometry"], second["properties"]:
        part.update(change)
    (tmp_path / "roads.json").write_text(json.dumps(document))
    with pytest.raises(da.InputError, match=message):
        da.read_graph(tmp_path / "roads.json")
