"""Ends that are sets of nodes at offsets, as a point in mid-road is."""

import numpy as np
import pytest

from distauction.core.errors import InputError
from distauction.core.graph import with_details
from distauction.core.run import Run
from distauction.core.types import frozen
from distauction.engines.choice import choose
from distauction.engines.engine import Options
from distauction.engines.graphs import check_along, sums_along
from distauction.problems.paths.query import Ends, Query
from tests.path_oracles import distances_avoiding_zones, random_graph

NODES = 16


def ends(random, count, width):
    nodes = random.permutation(NODES)[: count * width].astype(np.int32)
    return Ends(frozen(nodes), frozen(random.integers(12, size=len(nodes)) / 4), width)


@pytest.fixture(params=[(seed, way) for seed in range(4) for way in (False, True)], ids=str)
def case(request, form):
    """Return a graph, its options, a query, and each entry's distance and sum along the weights."""
    (seed, outward), random = request.param, np.random.default_rng(request.param[0])
    graph, zones = random_graph(seed, NODES, 40, (0, 1, 2, 5)), np.arange(NODES) < 3 * (seed % 2)
    distances = distances_avoiding_zones(graph, zones)
    asked, options = form.of(with_details(graph, zones=zones if zones.any() else None))
    roots, leaves, limit = ends(random, 4, 2), ends(random, 4, 3), 5.25 if seed > 1 else np.inf
    roots = roots._replace(offsets=frozen(np.where(zones[roots.nodes], 0, roots.offsets)))
    between = (distances if outward else distances.T)[np.ix_(roots.nodes, leaves.nodes)]
    totals = between + roots.offsets[:, None] + leaves.offsets
    totals[totals > limit] = np.inf
    query = Query(roots, leaves, outward, limit, check_along(asked, graph.weight))
    by_entry = (each.reshape(4, 2, 4, 3).transpose(0, 2, 1, 3) for each in (totals, between))
    return asked, Options(**options), query, *(each.reshape(4, 4, 6) for each in by_entry)


def assert_layers(layers, totals, between):
    """The sum leaves out the offsets, and is that of some nearest members."""
    distances, sums = layers
    assert np.array_equal(distances, totals.min(-1))
    is_theirs = ((totals == distances[..., None]) & (between == sums[..., None])).any(-1)
    assert np.where(distances < np.inf, is_theirs, sums == np.inf).all()


def test_a_table(case):
    graph, options, query, totals, between = case
    table = choose(graph, "table", query, options, run := Run()).table(query, run)
    ((_, layers),) = table.solve([range(4)], options, run)
    assert_layers(layers, totals, between)


def test_pairs(case):
    graph, options, query, totals, between = case
    query = query if query.outward else query.turned(NODES)
    pairs = choose(graph, "pairs", query, options, run := Run()).pairs(query, run)
    layers, _ = pairs.solve(options, run)
    assert_layers(layers, totals.diagonal().T, between.diagonal().T)
    load = pairs.load(np.ones(4), options, run)
    assert load @ query.along.values == layers[1][layers[1] < np.inf].sum()
    for some, _, counts in pairs.paths(run):
        assert np.array_equal(counts >= 0, layers[0][some] < np.inf)


def test_a_tree(case):
    graph, options, query, totals, between = case
    tree = choose(graph, "tree", query, options, run := Run()).tree(query, run)
    layers = tree.distances(run), sums_along(graph, query.along, tree.branches(run))
    assert_layers(layers, *(each.transpose(1, 0, 2).reshape(4, -1) for each in (totals, between)))


def test_a_root_beyond_a_zone_is_refused():
    graph = with_details(random_graph(0, NODES, 40), zones=np.arange(NODES) < 3)
    query = Query(Ends(np.array([0, 9], np.int32), np.array([2.0, 0])), None)
    with pytest.raises(InputError, match="through a zone"):
        choose(graph, "tree", query, Options(), Run())
