"""A prepared graph gives the answers that exact arithmetic does."""

import _thread
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import distauction as da
from distauction.core.graph import preparation_of, with_details
from distauction.core.run import Run
from distauction.distributed.simulation import Faults, SimulatedCluster
from distauction.generators.catalogue import generate
from distauction.paths.hierarchy import customisation, phast, prepared
from tests.path_oracles import bellman_ford, distances_avoiding_zones, random_graph, scipy_distances

WEIGHTS = {
    "whole": (0, 0, 1, 2, 5, 30),
    "zero": (0,),
    "decimal": (0, 0.1, 0.2, 0.3, np.inf),
    "float": (0, 1 / 3, 2**0.5, 1e-9, 1e18),
    "far apart": (5e-324, 1e-200, 3e-45, 1e-20, 0.7, 1e150),
    "largest": (1 / 3, np.finfo(float).max / 64),
    "huge": (1, 2, 2**60),
    "negative": (-1, 8, 9, 30),
    "negative float": (-1 / 3, 8 / 3, 2**0.5, 30),
}


def all_pairs(graph):
    return np.array([bellman_ford(graph, end) for end in range(graph.n_nodes)]).T


def assert_answers(graph, expected, random, **options):
    root, close = int(random.integers(graph.n_nodes)), {"rtol": 1e-12}
    for ask, distances in (da.path_tree, expected[:, root]), (da.paths_from, expected[root]):
        tree = ask(graph, root, **options)
        np.testing.assert_allclose(tree.distances, distances, **close)
        assert tree.verify() and tree.path(int(distances.argmin())).verify()
    for origin, end in random.integers(graph.n_nodes, size=(8, 2)).tolist():
        if expected[origin, end] == np.inf:
            with pytest.raises(da.NoPath):
                da.shortest_path(graph, origin, end, **options)
            continue
        path = da.shortest_path(graph, origin, end, **options)
        np.testing.assert_allclose(path.length, expected[origin, end], **close)
        assert path.verify()
    rows, columns = (random.integers(graph.n_nodes, size=random.integers(1, 40)) for _ in range(2))
    matrix = da.distance_matrix(graph, rows, columns, **options)
    np.testing.assert_allclose(matrix.distances, expected[np.ix_(rows, columns)], **close)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_every_question_has_bellman_fords_answer(kind, monkeypatch):
    checked = 0
    for seed in range(6):
        monkeypatch.setattr(phast, "FEW_LEAVES", 300 * (seed % 2))
        graph = random_graph(seed, nodes=20, arcs=24 + 7 * seed, weights=WEIGHTS[kind])
        if not np.isneginf(expected := all_pairs(graph)).any():
            random, checked = np.random.default_rng(seed), checked + 1
            assert_answers(da.prepare(graph), expected, random)
            assert_answers(da.prepare(graph), expected, random, method="auction")
            reweighed = da.prepare(graph.replace(weight=1)).replace(weight=graph.weight)
            assert_answers(reweighed, expected, random)
    assert checked >= 3


@pytest.mark.parametrize("method", [None, "auction"])
def test_no_path_passes_through_a_zone(method):
    for seed in range(6):
        plain = random_graph(seed, nodes=14, arcs=45)
        zones = np.arange(14) < 4
        expected = distances_avoiding_zones(plain, zones)
        graph = da.prepare(with_details(plain, zones=zones))
        assert_answers(graph, expected, np.random.default_rng(seed), method=method)


def test_a_negative_cycle_matters_only_if_a_requested_path_could_use_it():
    graph = da.prepare(da.Graph([0, 1, 2, 3, 0, 5], [1, 2, 3, 1, 4, 5], weight=[1, 1, 1, 1, 7, 1]))
    for weight, end in ([1, 1, 1, -3, 7, 1], 2), ([1, 1, 1, 1, 7, -1], 5):
        cyclic = graph.replace(weight=weight)
        assert da.shortest_path(cyclic, 0, 4).length == 7
        with pytest.raises(da.NegativeCycle):
            da.path_tree(cyclic, end)


@pytest.mark.parametrize("graph", [da.Graph([], [], n_nodes=3), da.Graph([0], [0])], ids=repr)
def test_a_graph_without_links_can_be_prepared(graph):
    assert_answers(da.prepare(graph), all_pairs(graph), np.random.default_rng(0))
    assert da.prepare(da.Graph([], [])).prepared


def test_a_partial_customisation_gives_what_a_whole_one_would_and_nothing_orders_again(monkeypatch):
    graph, random = da.prepare(generate("city", 40_000)), np.random.default_rng(0)
    shape = preparation_of(graph).order.shape
    monkeypatch.setattr(prepared, "contract", None)
    for factor in 0, 0.5, 3, np.inf, 1:
        weight = graph.weight.astype(float)
        arcs = random.choice(graph.n_arcs, 40)
        weight[arcs] = np.floor(factor * np.minimum(weight[arcs] + 1, 999))
        graph = graph.replace(weight=weight)
        run = Run()
        metric = prepared.metric_of(graph, 1, run)
        assert np.array_equal(
            metric.length, customisation.customise(shape, metric.values, 2, Run())
        )
        assert 0 < run.finish().scans < 0.2 * graph.n_nodes
    assert np.array_equal(da.path_tree(graph, 1).distances, scipy_distances(graph, 0))


def test_after_lengths_rise_the_auction_bids_from_the_old_prices(monkeypatch):
    graph, random = da.prepare(generate("city", 10_000)), np.random.default_rng(0)
    jammed = graph.replace(weight=graph.weight + random.integers(3, size=graph.n_arcs))
    monkeypatch.setattr(prepared, "customise", None)
    paths = [da.shortest_path(jammed, at + 1, 1, method="auction") for at in range(50, 10_000, 100)]
    assert [path.length for path in paths] == scipy_distances(jammed, 0)[50::100].tolist()
    assert paths[0].stats.extensions + paths[0].stats.set_rises > 0 and paths[0].verify()


def test_from_exact_prices_the_auction_only_extends():
    graph = da.prepare(generate("city", 2500))
    path = da.shortest_path(graph, 2500, 1, method="auction")
    assert (path.stats.extensions, path.stats.set_rises) == (len(path.arcs), 0)
    stats = da.path_tree(graph, 1, [700, 2500], method="auction").stats
    assert stats.extensions and not (stats.contractions or stats.set_rises or stats.refreshes)


def test_new_york_from_several_threads(ny):
    graph, random = da.prepare(ny), np.random.default_rng(0)
    expected, origins = scipy_distances(ny, 4), random.integers(ny.n_nodes, size=200)
    tree = da.path_tree(graph, 5)
    assert np.array_equal(tree.distances, expected) and tree.verify()
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(lambda at: da.shortest_path(graph, int(at) + 1, 5).arcs, origins))
    assert [ny.weight[arcs].sum() for arcs in paths] == expected[origins].tolist()
    matrix = da.distance_matrix(graph, origins + 1, [5, *origins + 1], dtype="float32")
    assert np.array_equal(matrix.distances[:, 0], expected[origins].astype(np.float32))


def test_a_long_line_makes_a_shallow_hierarchy():
    graph = da.prepare(da.Graph(np.arange(99_999), np.arange(1, 100_000)))
    assert preparation_of(graph).order.levels < 50
    assert da.shortest_path(graph, 0, 99_999).nodes == list(range(100_000))


def test_float32_rounds_once_and_verifies():
    graph = da.Graph([0, 1], [1, 2], weight=[2**24, 3])
    for each in graph, da.prepare(graph):
        matrix = da.distance_matrix(each, dtype="float32")
        assert matrix.distances.dtype == np.float32 and matrix.distances[0, 2] == 2**24 + 4
        assert matrix.verify()
        matrix.distances[0, 2] -= 2
        with pytest.raises(da.VerificationError):
            matrix.verify()
    with pytest.raises(da.InputError, match="range"):
        da.distance_matrix(graph.replace(weight=3e38), dtype="float32")
    with pytest.raises(da.InputError, match="dtype"):
        da.distance_matrix(graph, dtype="int32")


def assert_stays_unprepared(graph):
    with pytest.warns(UserWarning, match="no small separators"):
        same = da.prepare(graph)
    assert not same.prepared
    assert np.array_equal(da.path_tree(same, same.nodes[0]).distances, scipy_distances(graph, 0))


def test_a_random_graph_stays_unprepared():
    assert_stays_unprepared(generate("random", 10_000))


def test_a_social_network_stays_unprepared(data):
    assert_stays_unprepared(da.read_graph(data / "graphs/wiki-Vote.txt.gz"))


def test_the_time_limit_and_ctrl_c_end_metis_too():
    graph, before = generate("random", 300_000), set(psutil.Process().children())
    with pytest.raises(da.TimeLimit, match="ordering"):
        da.prepare(graph, time_limit=0.5)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        da.prepare(graph)
    assert set(psutil.Process().children()) <= before


def test_other_solvers_and_pickle_take_a_prepared_graph():
    plain = da.Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5], capacity=2, supply=[3, 0, -3])
    reports = []
    graph = pickle.loads(pickle.dumps(da.prepare(plain, progress=lambda *r: reports.append(r))))
    assert reports == sorted(reports) and reports[-1][0] == reports[-1][1]
    assert graph.prepared and not plain.prepared
    assert (da.max_flow(graph, 0, 2).value, da.min_cost_flow(graph).cost) == (4, 11)
    assert da.Planner(graph, 2).path_tree([0]).distances.tolist() == [3]
    assert pickle.loads(pickle.dumps(da.shortest_path(graph, 0, 2))).nodes == [0, 1, 2]


def test_it_is_exact_on_clusters(cluster):
    graph = random_graph(1, nodes=24, arcs=70)
    for each in cluster, SimulatedCluster(3, Faults(0, crash=0.05)):
        assert_answers(da.prepare(graph), all_pairs(graph), np.random.default_rng(0), cluster=each)
    city = da.prepare(generate("city", 6400))
    tree = da.path_tree(city, 1, cluster=cluster)
    assert np.array_equal(tree.distances, scipy_distances(city, 0))
    assert sum(worker.hierarchy_scans for worker in tree.stats.workers) >= city.n_nodes
