import numpy as np
import pytest

import distauction as da
from distauction.distributed.protocol.network import Settings
from distauction.distributed.simulation import Faults, SimulatedCluster
from distauction.generators.catalogue import generate
from tests.path_oracles import bellman_ford, random_graph, scipy_distances


def test_the_first_meeting_is_not_taken_for_the_shortest_path():
    # Both halves reach node 1 before either crosses the direct arc.
    path = da.shortest_path(
        da.Graph([0, 1, 0], [1, 2, 2], weight=[6, 6, 11]), 0, 2, method="two-sided"
    )
    assert (path.nodes, path.verify()) == ([0, 2], True)


def test_it_needs_fewer_scans_than_forward_alone_on_roads(data):
    graph, scans = da.read_graph(data / "roads/rome99.gr.gz"), {"two-sided": 0, "auction": 0}
    for origin, destination in np.random.default_rng(0).choice(graph.nodes, (50, 2)):
        for method in scans:
            scans[method] += da.shortest_path(graph, origin, destination, method=method).stats.scans
    assert scans["two-sided"] < 0.7 * scans["auction"]


def test_its_prices_start_another_solve():
    graph = generate("city", 2500)
    cold = da.shortest_path(graph, 2400, 30, method="two-sided")
    warm = da.shortest_path(graph, 2400, 30, method="two-sided", prices=cold.prices)
    assert warm.length == cold.length == scipy_distances(graph, 29)[2399]
    assert warm.verify()


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_halves_on_a_faulty_cluster_are_exact(workers):
    recoveries = 0
    for seed in range(25):
        graph = random_graph(
            seed, nodes=60, arcs=150, weights=(0, 1, 2, 5, 30, 1 / 3)[: 5 + seed % 2]
        )
        settings = Settings(exchange_interval=3, synchronous=seed % 3 == 0)
        cluster = SimulatedCluster(workers, Faults(seed, crash=0.05), settings)
        origins, prices = [1, 2, 3][: 1 + seed % 4], None if seed % 5 else np.arange(60)
        tree = da.path_tree(graph, 0, origins, method="two-sided", prices=prices, cluster=cluster)
        np.testing.assert_allclose(tree.distances, bellman_ford(graph, 0)[origins], rtol=1e-9)
        recoveries += tree.stats.recoveries
    assert recoveries > 10


def test_halves_run_on_separate_ray_workers(cluster):
    graph = generate("city", 10_000)
    path = da.shortest_path(graph, 9000, 30, method="two-sided", cluster=cluster)
    assert path.length == scipy_distances(graph, 29)[8999]
    assert [worker.scans > 0 for worker in path.stats.workers] == [True, True]
