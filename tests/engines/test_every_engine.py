"""The properties that all engines share, against exact fractions."""

import math
from functools import partial
from itertools import product

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details
from tests.path_oracles import (
    assert_exact,
    distances_avoiding_zones,
    random_graph,
    turned_round,
    wide_problem,
)

NODES = 12
#: Most have ties, and cycles whose length is zero or lost in rounding.
WEIGHTS = {
    "whole": (0, 0, 1, 2, 5, 30),
    "equal": (1,),
    "zero": (0,),
    "decimal": (0, 0.1, 0.2, 0.3, np.inf),
    "float": (1 / 3, 2**0.5, math.pi),
    "float and zero": (0, 1 / 3, 2**0.5),
    "slight": (0, 1 / 3, 2**0.5, 1e-19, 1e18),
    "far apart": (5e-324, 1e-200, 3e-45, 1e-20, 0.7, 1e150),
    "large": (0, 1, 1, 2**44, 2**44),
    "large and positive": (1, 2**44),
    "huge": (0, 1, 2, 2**58),
    "negative": (0, 0, 1, 2, 5),
}


def test_weights_from_the_whole_range_of_floats(form):
    for seed in range(48):
        graph, origins, _ = wide_problem(seed)
        if not form.takes(graph):
            continue
        asked, options = form.of(graph)
        for solve in (
            partial(da.path_tree, asked, 0, origins),
            partial(da.nearest, asked, [0], origins),
            partial(da.routes, asked, origins, [0] * len(origins), along=1),
            partial(da.distance_matrix, asked, origins, [0], along=1),
            partial(da.distance_matrix, asked, origins, [0]),
        ):
            assert_exact(partial(solve, **options), graph, origins)
        asked, options = form.of(turned_round(graph))
        assert_exact(partial(da.paths_from, asked, 0, origins, **options), graph, origins)


def problem(weights, seed):
    """Return a graph, with zones if the seed is odd, and all its distances."""
    graph = random_graph(seed, NODES, 34, WEIGHTS[weights])
    if weights == "negative":
        height = np.random.default_rng(seed).integers(6, size=NODES)
        graph = graph.replace(weight=graph.weight + height[graph.tails] - height[graph.heads])
    zones = np.arange(NODES) < 3 * (seed % 2)
    distances = distances_avoiding_zones(graph, zones)
    return with_details(graph, zones=zones if zones.any() else None), distances


def assert_path(graph, path, ends, length, marks, total):
    """No two sets of arcs have the same sum of `marks`, so `total` names the arcs."""
    assert (path.nodes[0], path.nodes[-1]) == ends and len(set(path.nodes)) == len(path.nodes)
    assert graph.tails[path.arcs].tolist() == path.nodes[:-1]
    assert graph.heads[path.arcs].tolist() == path.nodes[1:]
    assert math.fsum(graph.weight[path.arcs].tolist()) == pytest.approx(length, rel=1e-9, abs=0)
    assert marks[path.arcs].sum() == total == path.along


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("seed", range(2))
def test_sums_paths_and_flows_are_of_the_same_arcs(form, weights, seed):
    graph, distances = problem(weights, seed)
    if not form.takes(graph):
        with pytest.raises(da.InputError, match="split"):
            form.of(graph)
        return
    (asked, options), marks = form.of(graph), 2 ** np.arange(graph.n_arcs)
    options["along"], close = marks, {"rtol": 1e-9, "atol": 0}
    pairs = np.array(list(product(range(NODES), range(0, NODES, 3))))
    trips, flow = da.routes(asked, *pairs.T, **options), np.zeros(graph.n_arcs, int)
    np.testing.assert_allclose(trips.distances, distances[tuple(pairs.T)], **close)
    for k in np.flatnonzero(trips.distances < np.inf):
        path = trips.path(k)
        assert_path(graph, path, tuple(pairs[k]), trips.distances[k], marks, trips.along[k])
        flow[path.arcs] += 1
    assert trips.flow.tolist() == flow.tolist() and trips.verify()
    for sides in ([0, 7], range(NODES)), (range(NODES), [0, 7]):
        matrix = da.distance_matrix(asked, *sides, **options)
        np.testing.assert_allclose(matrix.distances, distances[np.ix_(*sides)], **close)
        for at in map(tuple, np.argwhere(matrix.distances < np.inf)):
            ends = sides[0][at[0]], sides[1][at[1]]
            assert_path(graph, matrix.path(*ends), ends, distances[ends], marks, matrix.along[at])
        assert matrix.verify()
    tree = da.path_tree(asked, 1, **options)
    np.testing.assert_allclose(tree.distances, distances[:, 1], **close)
    for node in np.flatnonzero(tree.distances < np.inf).tolist()[::2]:
        assert_path(graph, tree.path(node), (node, 1), distances[node, 1], marks, tree.along[node])
        path = da.shortest_path(asked, node, 1, **options)
        assert_path(graph, path, (node, 1), distances[node, 1], marks, path.along)
    assert tree.verify()
