"""`.graph` files, and the other formats that `write_graph` writes."""

from pathlib import Path

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import details_of, with_details
from distauction.formats.stored.mapped import read_mapped, write_mapped
from distauction.generators.catalogue import generate

FIXTURE = Path(__file__).parent / "fixtures/version-1.graph"
ARCS = {
    "from": ["Basel", "Bern", "Basel", "Thun"],
    "to": ["Bern", "Thun", "Thun", "007"],
    "weight": [98, 27.5, 140, 0.1],
    "capacity": [2, 2, 3, 4],
    "toll": [1, 0, 7, 0],
}
NODES = {"node": ["Basel", "Bern", "Thun", "007"], "lon": [7.6, 7.4, 7.6, 8], "lat": [47.6] * 4}


def towns():
    graph = da.Graph.from_table(ARCS, weight="weight", nodes={**NODES, "supply": [3, 0, 0, -3]})
    return with_details(graph, zones=np.array([True, False, False, False]))


def assert_is_towns(graph):
    details = details_of(graph)
    assert graph.nodes.tolist() == NODES["node"] and graph.supply.tolist() == [3, 0, 0, -3]
    assert details.coordinates[:, 0].tolist() == NODES["lon"] and details.geographic
    assert details.zones.tolist() == [True, False, False, False]
    assert details.columns["toll"].tolist() == ARCS["toll"]
    path = da.shortest_path(graph, "Basel", "007")
    assert (path.length, path.arcs, path.verify()) == (125.6, [0, 1, 3], True)
    assert da.path_tree(graph.replace(weight=1), "007").distances.tolist() == [2, 2, 1, 0]
    assert da.max_flow(graph, "Basel", "007").value == 4


@pytest.mark.parametrize("make", [towns, lambda: da.prepare(towns())], ids=["plain", "prepared"])
def test_everything_comes_back(make, tmp_path):
    da.write_graph(graph := make(), tmp_path / "towns.graph")
    back = da.read_graph(tmp_path / "towns.graph")
    assert back.prepared == graph.prepared and details_of(back).notes == details_of(graph).notes
    assert_is_towns(back)
    tolls = da.read_graph(tmp_path / "towns.graph", weight="toll")
    assert da.shortest_path(tolls, "Basel", "Thun").length == 1


def test_version_1_opens():
    graph = da.read_graph(FIXTURE)
    assert graph.prepared
    assert_is_towns(graph)


def test_an_opened_graph_is_not_weighed_again(tmp_path, cli):
    da.write_graph(city := generate("city", 10_000), tmp_path / "city.gr")
    assert cli("prepare", tmp_path / "city.gr", "--out", tmp_path / "city.graph")[0] == 0
    path = da.shortest_path(da.read_graph(tmp_path / "city.graph"), 1, 9999)
    assert path.length == da.shortest_path(city, 1, 9999).length
    assert 0 < path.stats.hierarchy_scans < 1000
    status, out, _ = cli("path", tmp_path / "city.graph", "--from", 1, "--to", 9999)
    assert status == 0 and "in the hierarchy" in out


def test_a_truncated_or_damaged_file_is_refused_or_unharmed(tmp_path):
    whole, file, random = FIXTURE.read_bytes(), tmp_path / "bad.graph", np.random.default_rng(0)
    for size in range(2, len(whole), 37):
        file.write_bytes(whole[:size])
        with pytest.raises(da.InputError, match=r"bad\.graph.*truncated"):
            da.read_graph(file)
    refused = 0
    for at in [*range(16), *random.integers(len(whole), size=200)]:
        file.unlink()
        file.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        try:
            assert_is_towns(da.read_graph(file))
        except da.InputError:
            refused += 1
    assert refused > 100


def test_arrays_that_do_not_fit_are_refused_whatever_the_checksums(tmp_path):
    fields, arrays = read_mapped(FIXTURE, "graph", 1, lambda contents: contents)
    file = tmp_path / "forged.graph"
    for name, array in arrays.items():
        for changed in [array[:-1]] + [array + 1000] * (array.dtype in (np.int32, np.uint16)):
            write_mapped(file, "graph", 1, fields, {**arrays, name: changed})
            with pytest.raises(da.InputError, match="forged"):
                da.read_graph(file)
    write_mapped(file, "graph", 2, fields, arrays)
    with pytest.raises(da.InputError, match="format version is 2"):
        da.read_graph(file)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_table_is_read_back_and_names_what_it_lacks(suffix, tmp_path):
    with pytest.warns(UserWarning, match="the zones, the supplies"):
        da.write_graph(towns(), file := tmp_path / f"towns{suffix}")
    back = da.read_graph(file)
    assert back.nodes[back.heads].tolist() == ARCS["to"]
    assert (back.weight.tolist(), back.capacity.tolist()) == (ARCS["weight"], ARCS["capacity"])


def test_dimacs_keeps_the_lengths_but_not_the_names(tmp_path):
    with pytest.warns(UserWarning, match="names"):
        da.write_graph(towns(), tmp_path / "towns.gr")
    assert da.shortest_path(da.read_graph(tmp_path / "towns.gr"), 1, 4).length == 125.6
    with pytest.raises(da.InputError, match=r"\.graph"):
        da.write_graph(towns(), tmp_path / "towns.txt")
