import bz2
import csv
import gzip
import io
import lzma
import random
import sys
import zipfile
from functools import cache

import networkx as nx
import numpy as np
import osmium
import osmnx
import pytest

import distauction as da
from distauction.core.graph import details_of
from distauction.formats.maps import osmium_ways
from tests.maps.extracts import arcs_of, extract, metres, node, way

ELEMENTS = [
    *map(node, [1, 2, 3]),
    node(4, "barrier=bollard"),
    node(5),
    way([1, 2, 2, 3], "highway=residential oneway=yes name=Ä,b%20"),
    way([3, 4, 5], number=2),
]
ARCS = {(1, 2), (2, 3), (3, 4), (5, 4)}


@pytest.fixture
def read(tmp_path):
    def read(content, name="map.osm", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return da.read_graph(tmp_path / name, **options)

    return read


@pytest.fixture
def pbf(tmp_path):
    with osmium.SimpleWriter(tmp_path / "written.osm.pbf") as writer:
        content = extract(*ELEMENTS).encode()
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(content, "osm")), writer)
    return (tmp_path / "written.osm.pbf").read_bytes()


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("map.osm", content)
    return packed.getvalue()


def test_weights_are_seconds_or_metres_and_both_are_kept(read):
    timed, measured = (read(extract(*ELEMENTS), weight=weight) for weight in (None, "Length"))
    step = metres(9.001, 47, 9.002, 47)
    assert measured.weight == pytest.approx([step] * 4, abs=1e-3)
    assert timed.weight == pytest.approx([step / (30 / 3.6)] * 4, abs=1e-3)
    details = details_of(timed)
    assert details.columns["length"].tolist() == measured.weight.tolist()
    assert details_of(measured).columns["time"].tolist() == timed.weight.tolist()
    assert details.coordinates[1].tolist() == [9.002, 47] and details.geographic
    assert "turn restrictions are ignored" in details.notes


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
def test_the_content_shows_the_format_and_the_packing(read, pbf, pack):
    assert arcs_of(read(pack(extract(*ELEMENTS).encode()), "download")) == ARCS
    assert arcs_of(read(pack(pbf), "download")) == ARCS


def test_standard_input(monkeypatch, pbf):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pbf)))
    assert arcs_of(da.read_graph("-")) == ARCS


def test_any_order_and_any_size_of_block(read, monkeypatch):
    monkeypatch.setattr(osmium_ways, "BLOCK", 1)
    monkeypatch.setattr(osmium_ways, "LARGE_FILE", 1)
    for seed in range(4):
        graph = read(extract(*random.Random(seed).sample(ELEMENTS, len(ELEMENTS))))
        assert arcs_of(graph) == ARCS and graph.nodes.tolist() == [1, 2, 3, 4, 5]
        assert details_of(graph).coordinates[:, 0] == pytest.approx(9 + graph.nodes / 1000)


def test_no_arc_jumps_the_nodes_that_the_extract_cut_off(read):
    graph = read(extract(*map(node, [2, 3, 5, 6, 8]), way(range(1, 10), "highway=motorway")))
    assert arcs_of(graph) == {(2, 3), (5, 6)} and graph.n_nodes == 4


def test_an_editor_s_new_and_deleted_objects(read):
    deleted = way([1, 3], number=2).replace("<way", '<way visible="false"')
    graph = read(extract(*map(node, [1, -2, 3, -1]), way([1, -2, 3], "highway=motorway"), deleted))
    assert arcs_of(graph) == {(1, -2), (-2, 3)}
    assert details_of(graph).coordinates[:, 0].tolist() == [9.002, 9.001, 9.003]


def test_ways_that_hold_their_own_coordinates(read):
    steps = '<nd ref="1" lat="47" lon="9"/><nd ref="2" lat="47.001" lon="9"/>'
    graph = read(extract(f'<way id="1">{steps}<tag k="highway" v="road"/></way>'), weight="length")
    assert graph.weight == pytest.approx([111.195] * 2)


def test_a_way_across_the_antimeridian(read):
    ends = node(1, at=(179.999, -16.8)), node(2, at=(-179.999, -16.8))
    graph = read(extract(*ends, way([1, 2])), weight="length")
    assert graph.weight[0] == pytest.approx(metres(179.999, -16.8, -179.999, -16.8), abs=1e-3)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (extract(*ELEMENTS)[:-30], {}, "map.osm: it is damaged or cut short"),
        (extract(*ELEMENTS).replace('lat="47.0', 'lat="north', 1), {}, "damaged"),
        (extract(*ELEMENTS).replace('lat="47.0', 'lat="147.0', 1), {}, "damaged"),
        (gzip.compress(extract(*ELEMENTS).encode())[:-12], {}, "cut short"),
        (extract(node(1)), {}, "no way that is open to the profile 'car'"),
        (extract(way([1, 2])), {}, "not the nodes"),
        ('<osmChange version="0.6"><create/></osmChange>', {}, "changes or history"),
        (extract(*ELEMENTS), {"profile": "boat"}, "choose from car, bike, foot"),
        (extract(*ELEMENTS), {"weight": "fuel"}, "choose time or length"),
        (extract(*ELEMENTS), {"from_column": "u"}, "fixes the ends"),
        ("from,to\n1,2\n", {"profile": "car"}, "is for OpenStreetMap"),
    ],
    ids=range(11),
)
def test_faults_get_one_line(read, content, options, message):
    with pytest.raises(da.InputError, match=message) as caught:
        read(content, **options)
    assert "\n" not in str(caught.value)


def test_a_pbf_file_that_is_cut_anywhere_is_refused(read, pbf):
    for size in range(20, len(pbf), 7):
        with pytest.raises(da.InputError):
            read(pbf[:size])


def test_a_missing_extra_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(ImportError, match=r"needs osmium.*\[maps\]"):
        read(extract(*ELEMENTS))


def test_routes_are_as_long_as_graphhopper_s(data):
    roads = cache(
        lambda file, how: da.read_graph(data / "maps" / file, profile=how, weight="length")
    )
    routes = list(csv.DictReader((data / "maps/routes.csv").read_text().splitlines()))
    assert routes
    for route in routes:
        graph = roads(route["file"], route["profile"])
        x, y = (
            [float(route[f"{end}_{axis}"]) for end in ("from", "to")] for axis in ("lon", "lat")
        )
        length = da.shortest_path(graph, *da.snap(graph, x, y).nodes).length
        assert length == pytest.approx(float(route["metres"]), rel=0.03), route


def test_arcs_and_distances_are_those_of_osmnx(data, tmp_path):
    """OSMnx keeps every way of a file, so its graph is cut down to the plainly public roads."""
    (tmp_path / "monaco.osm").write_bytes(
        gzip.decompress((data / "maps/monaco.osm.gz").read_bytes())
    )
    theirs = osmnx.graph_from_xml(tmp_path / "monaco.osm", simplify=False, retain_all=True)
    ours = da.read_graph(tmp_path / "monaco.osm", weight="length")
    kinds = "primary secondary tertiary residential unclassified service".split()
    roads = nx.DiGraph(
        (tail, head, {"length": tags["length"]})
        for tail, head, tags in theirs.edges(data=True)
        if tags.get("highway", "").removesuffix("_link") in kinds and "access" not in tags
    )
    assert len(arcs_of(ours) ^ set(roads.edges)) < 0.01 * ours.n_arcs
    origin = da.snap(ours, 7.42, 43.735).nodes[0]
    expected = nx.single_source_dijkstra_path_length(roads, origin, weight="length")
    found = dict(zip(ours.nodes.tolist(), da.paths_from(ours, origin).distances, strict=True))
    close = [np.isclose(found.get(node, -1), far, atol=0.1) for node, far in expected.items()]
    assert len(close) > 2500 and np.mean(close) > 0.99
