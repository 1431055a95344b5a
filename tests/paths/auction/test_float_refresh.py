import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details
from distauction.generators.catalogue import generate
from tests.path_oracles import scipy_distances


@pytest.fixture(scope="module")
def city():
    graph = generate("city", 10_000)
    weight = np.random.default_rng(0).lognormal(0, 3, graph.n_arcs)
    return da.Graph(graph.tails, graph.heads, weight=weight)


def test_heavy_tails_take_one_sweep_that_is_counted_as_a_refresh(city):
    tree = da.path_tree(city, 0)
    assert np.array_equal(tree.distances, scipy_distances(city, 0))
    assert tree.stats.refreshes == 1
    assert city.n_nodes <= tree.stats.refresh_scans == tree.stats.scans < 1.2 * city.n_nodes


def test_it_stops_at_the_farthest_origin(city):
    expected = scipy_distances(city, 0)
    origins = np.argsort(expected)[:700:7]
    tree = da.path_tree(city, 0, origins)
    assert np.array_equal(tree.distances, expected[origins])
    assert np.all(tree.prices <= expected)
    assert tree.verify()
    assert tree.stats.scans < 1500


def test_it_passes_through_no_zone(city):
    zones = np.arange(city.n_nodes) % 9 == 0
    closed = city.replace(
        weight=np.where(zones[city.heads] & (city.heads != 9), np.inf, city.weight)
    )
    tree = da.path_tree(with_details(city, zones=zones), 9)
    assert np.array_equal(tree.distances, scipy_distances(closed, 9))


def test_a_time_limit_leaves_the_nearer_origins_exact():
    nodes = np.arange(300_000)
    weight = np.random.default_rng(0).random(len(nodes) - 1)
    with pytest.raises(da.TimeLimit) as raised:
        da.path_tree(da.Graph(nodes[1:], nodes[:-1], weight=weight), 0, time_limit=0)
    partial = raised.value.partial
    assert 1 < len(partial.origins) < len(nodes)
    assert np.array_equal(partial.distances, np.append(0, weight.cumsum())[partial.origins])
    assert partial.verify()


def test_lengths_far_below_the_bucket_width_are_not_rescanned_without_end():
    size, filler = 300, 200_000
    far, near = np.triu_indices(size, 1)[::-1]
    graph = da.Graph(
        np.append(far, np.full(filler, size)),
        np.append(near, np.full(filler, size + 1)),
        weight=np.pi * np.append((far - near) ** 2, np.full(filler, 10**12)),
    )
    tree = da.path_tree(graph, 0, range(size))
    assert tree.distances == pytest.approx(np.pi * np.arange(size), rel=1e-12)
    assert tree.stats.scans < 6 * graph.n_nodes
