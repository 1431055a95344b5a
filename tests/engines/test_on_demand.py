"""What is worked out later, what threads share, and what new weights repeat."""

import _thread
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import distauction as da
from distauction.distributed.simulation import Costs, SimulatedCluster
from distauction.generators.catalogue import generate
from distauction.paths.regions import memory
from tests.path_oracles import scipy_distances

CITY = generate("city", 900)


def test_what_is_worked_out_later_counts_in_the_stats(form):
    graph, options = form.of(CITY)
    trips = da.routes(graph, [1, 2, 3], [900, 800, 700], **options)
    scans, seconds = trips.stats.scans, trips.stats.seconds
    assert trips.flow.any() and trips.stats.scans > scans and trips.stats.seconds > seconds
    scans = trips.stats.scans
    assert trips.verify() and trips.flow.any() and trips.stats.scans == scans


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_the_loading_and_nothing_of_it_is_kept(threads):
    graph, pairs = da.prepare(generate("city", 40_000)), np.random.default_rng(0)
    ends = pairs.integers(1, 40_001, (2, 100_000))
    assert da.routes(graph, *ends[:, :9]).flow.any()  # This compiles.
    trips = da.routes(graph, *ends, threads=threads)
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        _ = trips.flow
        time.sleep(1)
    assert "flow" not in vars(trips)
    assert trips.flow @ graph.weight == trips.distances.sum()


def test_threads_that_ask_at_once_get_what_one_would(form):
    def ask(graph, root):
        options = {"along": (np.arange(CITY.n_arcs) + root) % 7, **form.options()}
        tree = da.path_tree(graph, root, limit=9 * CITY.weight.max(), **options)
        matrix = da.distance_matrix(graph, [root, 5], [900, 450, 3], **options)
        trips = da.routes(graph, [root, 5], [900, root], **options)
        path = da.shortest_path(graph, 900, root, **options)
        found = tree.distances, tree.along, matrix.along, trips.along, trips.flow, path.arcs
        return np.concatenate([np.ravel(each) for each in found]).tolist()

    roots = range(1, 900, 75)
    alone = form.of(CITY)[0]
    expected = [ask(alone, root) for root in roots]
    shared = form.of(CITY.replace(weight=CITY.weight.copy()))[0]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, [shared] * len(roots), roots)) == expected


def test_new_weights_on_a_cluster_repeat_neither_the_partition_nor_the_arcs(monkeypatch):
    graph = generate("city", 10_000)
    cluster = SimulatedCluster(2, Costs())
    first = da.path_tree(graph, 1, [2], cluster=cluster)
    monkeypatch.setattr(memory, "partition", None)
    for each in graph.replace(weight=np.sqrt(graph.weight)), graph:
        tree = da.path_tree(each, 1, [5000, 10_000], cluster=cluster)
        np.testing.assert_allclose(tree.distances, scipy_distances(each, 0)[[4999, 9999]], 1e-12)
        assert tree.stats.bytes < 10 * graph.n_arcs < first.stats.bytes / 2 and tree.verify()
