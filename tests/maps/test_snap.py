import numpy as np
import pytest
from pyproj import Transformer

import distauction as da
from distauction.api.maps import finder
from distauction.cli.places import typed_places
from distauction.core.graph import with_details
from tests.maps.extracts import metres

pytestmark = pytest.mark.filterwarnings("error")


def placed(points, tails=None, heads=None, **details):
    """By default the nodes are one ring."""
    if tails is None:
        tails, heads = np.arange(len(points)), np.roll(np.arange(len(points)), 1)
    graph = da.Graph(tails, heads, n_nodes=len(points))
    details = details or {"geographic": True}
    return with_details(graph, coordinates=np.array(points, float), **details)


TOWN = placed([(9.5, 47.1), (9.501, 47.1), (9.501, 47.101)])


@pytest.mark.parametrize("centre", [(9.5, 47), (180, -17), (0, 89.98), (-70, -54)])
def test_the_nearest_node_by_geodesic_anywhere_on_the_globe(centre, monkeypatch):
    monkeypatch.setattr(finder, "_MANY_POINTS", 10)
    rng = np.random.default_rng(3)
    nodes, points = (centre + rng.uniform(-0.02, 0.02, (n, 2)) for n in (200, 60))
    nodes[:, 0] = (nodes[:, 0] + 180) % 360 - 180
    snapped = da.snap(placed(nodes), *points.T)
    table = np.array([metres(*np.tile(point, (200, 1)).T, *nodes.T) for point in points])
    assert snapped.nodes.tolist() == table.argmin(axis=1).tolist()
    assert snapped.distances == pytest.approx(table.min(axis=1), abs=1e-4)


def test_stubs_islands_and_closed_roads_are_passed_over():
    points = [(9.5 + k / 1000, 47) for k in range(7)]
    graph = placed(points, [0, 1, 2, 3, 3, 5, 6], [1, 2, 3, 0, 4, 6, 5])
    assert da.snap(graph, *np.transpose(points)).nodes.tolist() == [0, 1, 2, 3, 3, 3, 3]
    closed = graph.replace(weight=[1, np.inf, 1, 1, 1, 1, 1])
    assert da.snap(closed, 9.5, 47).nodes.tolist() == [0]


def test_split_and_stored_graphs_snap_alike(tmp_path):
    graph = placed([(9.5 + k / 1000, 47) for k in range(5)], [0, 1, 2, 3, 3], [1, 2, 3, 0, 4])
    da.write_graph(graph, tmp_path / "kept.graph")
    split = da.split_graph(graph, tmp_path / "split", parts=2)
    for form in split, da.read_graph(tmp_path / "kept.graph"):
        assert da.snap(form, [9.501, 9.504], [47, 47]).nodes.tolist() == [1, 3]


def test_a_large_island_keeps_its_own_points():
    rings = [np.arange(1200), np.arange(1200, 2300)]
    points = [(9 + k / 1e5 + (k >= 1200), 42) for k in range(2300)]
    graph = placed(points, np.concatenate(rings), np.concatenate([np.roll(r, 1) for r in rings]))
    assert da.snap(graph, [9, 10.02], [42, 42]).nodes.tolist() == [0, 2000]


def test_a_graph_with_no_way_back_keeps_all_its_nodes():
    river = placed([(0, 0), (1, 0), (2, 0)], [0, 1], [1, 2], geographic=False)
    assert da.snap(river, [0.1, 0.9, 2], [0, 0, 0]).nodes.tolist() == [0, 1, 2]


@pytest.mark.parametrize("crs", ["EPSG:2056", "EPSG:3857", "+proj=utm +zone=32 +units=ft"])
def test_a_projected_graph_takes_its_own_coordinates_or_degrees_and_gives_metres(crs):
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    graph = placed([project(9.5, 47.1), project(9.51, 47.1)], crs=crs)
    for point in (9.509, 47.1), project(9.509, 47.1):
        snapped = da.snap(graph, *point)
        assert snapped.nodes.tolist() == [1]
        assert snapped.distances[0] == pytest.approx(metres(9.509, 47.1, 9.51, 47.1), rel=0.01)
    with pytest.raises(da.InputError, match="swapped"):
        da.snap(graph, 47.1, 9.5)


def test_old_osmnx_files_spell_their_system_in_a_way_that_pyproj_refuses():
    graph = with_details(TOWN, crs="{'init': 'epsg:4326'}")
    assert da.max_flow(graph.replace(capacity=1), 0, 1).to_geopandas().crs == "EPSG:4326"
    assert typed_places(graph, "geo:47.1,9.501", "origin") == [1]


def test_a_far_point_is_a_warning_or_with_within_an_error():
    x, y = [9.5, 9.5, 47.1], [47.1, 47.2, 9.5]
    with pytest.warns(UserWarning, match=r"point 2 is 5,\d{3}.\d km.*may be swapped \(2 of the 3"):
        assert da.snap(TOWN, x, y).distances[1] == pytest.approx(11_008, abs=1)
    with pytest.raises(da.InputError, match=r"point 1 is 11.0 km .* farther than 50 m"):
        da.snap(TOWN, x, y, within=50)
    assert len(da.snap(TOWN, x, y, within=np.inf).nodes) == 3
    assert da.snap(TOWN, 9.5, 47.1, within=1e-6).nodes.tolist() == [0]


@pytest.mark.parametrize(
    ("graph", "x", "y", "message"),
    [
        (TOWN, [47.1, 47.1], [9.5, 9.501], "latitude and longitude seem to be swapped"),
        (TOWN, 37.8, -122.4, "swapped: a latitude is at most 90"),
        (TOWN, 2_600_000, 1_200_000, "not degrees"),
        (TOWN, np.inf, 47, "not degrees"),
        (TOWN, [9.5, np.nan], [47.1, 47.1], "x of point 1 is NaN"),
        (TOWN, [9.5, 9.5], [47.1], "one value for each point"),
        (TOWN, [9.5, 9.5], 47.1, "one value for each point"),
        (da.Graph([0], [1]), 0, 0, "no coordinates"),
    ],
)
def test_mistakes_are_named(graph, x, y, message):
    with pytest.raises(da.InputError, match=message):
        da.snap(graph, x, y)


def test_no_points_and_a_bad_within():
    assert da.snap(TOWN, [], []).nodes.tolist() == []
    with pytest.raises(da.InputError, match="within must be"):
        da.snap(TOWN, 9.5, 47.1, within=np.nan)
