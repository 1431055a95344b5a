import gzip

import numpy as np
import pytest

import distauction as da
from distauction.formats.graphs.moving_ai import read_moving_ai
from distauction.formats.text.source import Source


def read(*lines):
    return read_moving_ai(Source("small.map", "\r\n".join(lines).encode()))


def scenarios(text):
    rows = [line.split() for line in text.splitlines()[1:] if line]
    return [(f"{row[4]}:{row[5]}", f"{row[6]}:{row[7]}", float(row[8])) for row in rows]


def test_cells_are_named_by_column_and_row_and_no_corner_is_cut():
    graph = read("type octile", "height 2", "width 4", "map", "..TW", ".G.W", "")
    assert graph.nodes.tolist() == ["0:0", "1:0", "3:0", "0:1", "1:1", "2:1", "3:1"]
    distances = da.paths_from(graph, "1:0", ["0:1", "2:1", "3:1"]).distances
    assert distances.tolist() == [2**0.5, 2, np.inf]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["height 2", "width 2", "map", ".."], "gives 2 rows, but the map has 1"),
        (
            ["height 2", "width 2", "map", "..", "."],
            "line 6: the header gives 2 cells a row, not 1",
        ),
        (["height 1", "width 2", "map", ".?"], r"line 5: '\?' is not a kind of terrain"),
        (["height x", "width 2", "map"], "line 2: expected"),
        (["height 1", f"width {10**12}", "map", "."], "cells a row, not 1"),
        (["height 1"], "no `map` line"),
    ],
)
def test_a_faulty_map_is_refused_with_its_cause(lines, cause):
    with pytest.raises(da.InputError, match=cause):
        read("type octile", *lines)


@pytest.mark.parametrize("method", ["auto", "auction", "two-sided", "scaling", "assignment"])
def test_every_exact_method_gives_the_published_lengths(data, method):
    graph = da.read_graph(data / "grids/arena.map")
    for origin, destination, length in scenarios((data / "grids/arena.map.scen").read_text())[::4]:
        path = da.shortest_path(graph, origin, destination, method=method)
        assert path.length == pytest.approx(length, rel=1e-5)
        assert path.verify()


def test_published_lengths_in_a_maze(data):
    graph = da.read_graph(data / "grids/maze512-32-9.map.gz")
    text = gzip.decompress((data / "grids/maze512-32-9.map.scen.gz").read_bytes()).decode()
    origins, destinations, lengths = zip(*scenarios(text)[::500], strict=True)
    matrix = da.distance_matrix(graph, origins, destinations)
    np.testing.assert_allclose(matrix.distances.diagonal(), lengths, rtol=1e-5)
    for at, method in (-1, "auction"), (-2, "two-sided"), (2, "scaling"):
        path = da.shortest_path(graph, origins[at], destinations[at], method=method)
        assert path.length == pytest.approx(lengths[at], rel=1e-5)
