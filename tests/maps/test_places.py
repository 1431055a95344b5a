"""Places on the command line: `geo:`, and lists of points with their ids and names."""

import io
import json
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

from tests.maps.extracts import extract, metres, node, way

#: Two homes share node 1, and the third is at node 3.
HOMES = pd.DataFrame(
    {
        "id": ["007", "8", "9"],
        "Name": ["Mühle", "Barn, old", "Quay"],
        "people": [3, 1, 2],
        "lat": [47.0001, 47.0002, 47.0],
        "lon": [9.001, 9.001, 9.003],
    }
)


@pytest.fixture(autouse=True)
def street(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("map.osm").write_text(extract(*map(node, [1, 2, 3, 4]), way([1, 2, 3, 4])))


@pytest.fixture
def tree(cli):
    def run(origins, graph="map.osm", to=4):
        status, out, err = cli("tree", graph, "--to", to, "--from", origins, "--out", "-")
        assert status == 0, err
        return pd.read_csv(io.StringIO(out), dtype={"origin_id": str})

    return run


def points(frame=HOMES):
    shapes = gpd.points_from_xy(frame.lon, frame.lat)
    return gpd.GeoDataFrame(frame.drop(columns=["lat", "lon"]), geometry=shapes, crs=4326)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("homes.csv", lambda file: HOMES.to_csv(file, index=False)),
        ("homes.csv", lambda file: HOMES.to_csv(file, sep=";", decimal=",", encoding="utf-16")),
        ("homes.csv", lambda file: HOMES.rename(columns={"lat": "Y", "lon": "X"}).to_csv(file)),
        ("homes.csv", lambda file: points().to_csv(file, index=False)),
        ("homes.parquet", lambda file: HOMES.to_parquet(file)),
        ("homes.xlsx", lambda file: HOMES.to_excel(file, index=False)),
        ("homes.geojson", lambda file: points().to_file(file)),
        ("homes.gpkg", lambda file: points().to_crs(2056).to_file(file)),
        ("homes.shp", lambda file: points().to_crs(3857).to_file(file)),
    ],
)
def test_ids_names_and_moves_carry_through(tree, name, write):
    write(name)
    table = tree(f"@{name}")
    assert table.origin.tolist() == [1, 1, 3]
    assert table.origin_id.tolist() == HOMES.id.tolist()
    assert table.origin_name.tolist() == HOMES.Name.tolist()
    assert table.origin_moved.tolist() == pytest.approx([11.12, 22.24, 0], abs=0.02)


def test_points_on_standard_input(tree, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(HOMES.to_csv().encode())))
    assert tree("@-").origin.tolist() == [1, 1, 3]


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("geo:47,9.002", [2]),
        ("GEO:47.0,9.002,410.5;crs=WGS84;u=30", [2]),
        ("geo:47,9.002?z=12, geo:47, 9.001", [2, 1]),
        ("3,geo:47,9.002,1", [3, 2, 1]),
    ],
)
def test_typed_places(tree, text, nodes):
    assert tree(text, to="geo:47,9.004,2").origin.tolist() == nodes


def test_a_file_of_geo_addresses(tree):
    Path("list.txt").write_text("geo:47,9.002\ngeo:47,9.001\n")
    assert tree("@list.txt").origin_id.tolist() == ["geo:47,9.002", "geo:47,9.001"]


def test_the_summary_says_how_far_points_moved_and_what_is_ignored(cli):
    status, out, err = cli(
        "path", "map.osm", "--from", "geo:47.0001,9.001", "--to", 2, "--profile", "foot"
    )
    assert status == 0 and "profile: foot" in out and "turn restrictions are ignored" in out
    assert f"Length {metres(9.001, 47, 9.002, 47) / 5 * 3.6:.3f}" in out
    assert err == "The origin was moved 11.1 m, to node 1\n"


def test_each_end_of_a_trip_has_its_own_columns_in_a_matrix(cli):
    rows = "trip,o_lat,o_lon,d_lat,d_lon\nA,47,9.001,47,9.003\nB,47,9.001,47,9.004\n"
    Path("od.csv").write_text(rows)
    out = cli("matrix", "map.osm", "--from", "@od.csv", "--to", "@od.csv", "--out", "-")[1]
    table = pd.read_csv(io.StringIO(out))[
        ["origin_trip", "destination_trip", "origin", "destination"]
    ]
    expected = [["A", "A", 1, 3], ["A", "B", 1, 4], ["B", "A", 1, 3], ["B", "B", 1, 4]]
    assert sorted(table.to_numpy().tolist()) == expected


def test_a_column_of_nodes_outranks_coordinates_but_an_id_does_not(tree):
    for header, expected in ("node_id", 2), ("id", 3):
        Path("list.csv").write_text(f"{header},lat,lon\n2,47,9.003\n")
        assert tree("@list.csv").origin.tolist() == [expected]
    assert tree("@list.csv#id").origin.tolist() == [2]


def test_a_graph_s_own_node_table_is_still_a_list_of_nodes(cli):
    Path("arcs.csv").write_text("from,to\na,b\nb,a\nc,a\n")
    Path("nodes.csv").write_text("name,x,y\na,0,0\nb,1,0\nc,2,0\n")
    for options in [], ["--nodes", "nodes.csv"]:
        out = cli("tree", "arcs.csv", "--to", "a", "--from", "@nodes.csv", "--json", *options)[1]
        assert json.loads(out)["distances"] == {"a": 0, "b": 1, "c": 1}


@pytest.mark.parametrize("name", ["tree.json", "tree.csv"])
def test_an_answer_with_places_verifies(cli, name):
    HOMES.to_csv("homes.csv", index=False)
    assert cli("tree", "map.osm", "--to", 4, "--from", "@homes.csv", "--out", name)[0] == 0
    assert "Barn, old" in Path(name).read_text()
    status, _, err = cli("verify", "map.osm", name, *["--to", 4] * name.endswith("csv"))
    assert status == 0, err


@pytest.mark.parametrize(
    ("content", "status", "message"),
    [
        ("id,lat,lon\nA,9.001,47\n", 2, "list.csv: origin 'A' is 5,539"),
        ("id,lat,lon\nA,9.001,47\n", 2, "latitude and longitude seem to be swapped"),
        (
            "id,lat,lon\nA,47,9.001\nB,47.5,9.001\n",
            0,
            "origin 'B' is 55.6 km from the nearest road",
        ),
        ("id,lat,lon\nA,47,9.001\nB,,9.001\n", 2, "line 3: the latitude (lat) is empty"),
        ("id,lat,lon\n", 2, "there are no origins"),
        ("home_lat,home_lon,work_lat,work_lon\n47,9,47,9\n", 2, "more than one column could place"),
        ('{"features": [{"geometry": null}]}', 2, "feature 1: the origin is not a point"),
        ("geo:47\n", 2, "is not geo:LAT,LON"),
        ("geo:47,9;crs=moon\n", 2, "other than wgs84"),
    ],
)
def test_mistakes_are_named(cli, content, status, message):
    Path("list.csv").write_text(content)
    found, _, err = cli("tree", "map.osm", "--to", 4, "--from", "@list.csv")
    assert found == status and message in err


def test_a_graph_must_know_where_on_earth_it_is(cli):
    Path("arcs.csv").write_text("from,to\na,b\nb,a\n")
    command = "path", "arcs.csv", "--from", "geo:47,9.01", "--to", "a", "--json"
    assert "has no coordinates" in cli(*command)[2]
    Path("nodes.csv").write_text("node,x,y\na,2600000,1200000\nb,2600100,1200000\n")
    assert "not longitudes and latitudes" in cli(*command, "--nodes", "nodes.csv")[2]
    Path("nodes.csv").write_text("node,x,y\na,9,47\nb,9.01,47\n")
    assert json.loads(cli(*command, "--nodes", "nodes.csv")[1])["nodes"] == ["b", "a"]
