import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import distauction as da
from distauction.core.graph import labels_of
from distauction.distributed.simulation import Faults, SimulatedCluster
from distauction.engines import choice
from distauction.generators.catalogue import generate
from distauction.paths.dijkstra import small
from tests.path_oracles import bellman_ford, random_graph, reversed_matrix

WEIGHTS = {
    "whole": (0, 0, 1, 2, 5, 30),
    "decimal": (0.1, 0.2, 0.3, np.inf),
    "float": (0, 1 / 3, 2**0.5, 1e-9, 1e18),
    "huge": (1, 2, 2**60),
    "negative": (-1, 8, 9, 30),
}


def scipy_matrix(graph, origins, destinations):
    positions = labels_of(graph).positions
    return dijkstra(reversed_matrix(graph), indices=positions(destinations)).T[positions(origins)]


@pytest.mark.parametrize("kind", WEIGHTS)
def test_entries_equal_bellman_fords_with_a_hierarchy_and_without(kind, monkeypatch):
    monkeypatch.setattr(small, "SMALL", 0)
    monkeypatch.setattr(choice, "PREPARING_NODES", 0)
    monkeypatch.setattr(choice, "PREPARING_TREES", 0)
    for seed in range(8):
        graph = random_graph(seed, nodes=24, arcs=30 + 6 * seed, weights=WEIGHTS[kind])
        random = np.random.default_rng(seed)
        origins, destinations = (random.integers(24, size=random.integers(1, 7)) for _ in range(2))
        expected = np.array([bellman_ford(graph, end)[origins] for end in destinations]).T
        for method in "auto", "auction":
            if np.isneginf(expected).any():
                continue
            matrix = da.distance_matrix(graph, origins, destinations, method=method)
            np.testing.assert_allclose(matrix.distances, expected, rtol=1e-9)
            assert matrix.verify()


@pytest.mark.parametrize("name", ["rome99", "bremen_time"])
def test_road_matrices_equal_scipys_in_a_fraction_of_the_scans(data, name):
    graph = da.read_graph(data / f"roads/{name}.gr.gz")
    origins, destinations = np.split(np.random.default_rng(0).choice(graph.nodes, 150), [90])
    matrix = da.distance_matrix(graph, origins, destinations, threads=2)
    assert np.array_equal(matrix.distances, scipy_matrix(graph, origins, destinations))
    assert matrix.stats.scans < 0.5 * len(destinations) * graph.n_nodes


def test_it_works_from_the_smaller_side():
    graph = generate("city", 900)
    for sides in (graph.nodes[:3], graph.nodes), (graph.nodes, graph.nodes[:3]):
        matrix = da.distance_matrix(graph, *sides)
        assert np.array_equal(matrix.distances, scipy_matrix(graph, *sides))
        assert matrix.stats.refreshes == 3


def test_nearby_destinations_share_prices():
    graph = generate("city", 40_000)
    origins, destinations = range(39_990, 39_999), range(1, 9)
    matrix = da.distance_matrix(graph, origins, destinations, method="auction", threads=1)
    assert np.array_equal(matrix.distances, scipy_matrix(graph, origins, destinations))
    assert matrix.stats.scans < 6 * graph.n_nodes


def test_paths_empty_sides_and_tampering():
    graph = da.Graph([0, 1], [1, 2], weight=[0.1, 0.2])
    assert da.distance_matrix(graph, [], [1, 2]).distances.shape == (0, 2)
    assert da.distance_matrix(graph, [1], []).verify()
    matrix = da.distance_matrix(graph)
    assert (matrix.distances[0, 2], matrix.path(0, 2).nodes) == (0.3, [0, 1, 2])
    with pytest.raises(da.NoPath):
        matrix.path(2, 0)
    for place, value in ((0, 2), 0.31), ((2, 0), 1), ((0, 1), np.inf):
        tampered = da.distance_matrix(graph)
        tampered.distances[place] = value
        with pytest.raises(da.VerificationError):
            tampered.verify()


@pytest.mark.parametrize("cluster", [None, SimulatedCluster(2, Faults(0))])
@pytest.mark.parametrize("origins", [[0], [0, 4, 4]])
def test_a_negative_cycle_matters_only_if_a_requested_path_could_use_it(origins, cluster):
    graph = da.Graph([0, 1, 2, 3, 0], [1, 2, 3, 1, 4], weight=[1, 1, 1, -3, 7])
    assert da.distance_matrix(graph, origins, [4, 0], cluster=cluster).distances[0, 0] == 7
    with pytest.raises(da.NegativeCycle) as raised:
        da.distance_matrix(graph, origins, [4, 2], cluster=cluster)
    assert graph.heads[raised.value.arcs].tolist() == raised.value.cycle[1:]


def test_a_matrix_larger_than_memory_is_refused_with_its_size():
    with pytest.raises(da.InputError, match=r"2,000,000 by 2,000,000 matrix needs 32,000\.0 GB"):
        da.distance_matrix(da.Graph([0], [1], n_nodes=2 * 10**6))


def test_the_time_limit_keeps_the_finished_part(monkeypatch):
    graph, reports = generate("city", 400), []
    monkeypatch.setattr(
        "distauction.core.run.Run.seconds_left", property(lambda _: 3 - len(reports))
    )
    with pytest.raises(da.TimeLimit) as raised:
        da.distance_matrix(graph, threads=1, progress=lambda *news: reports.append(news))
    partial = raised.value.partial
    assert 0 < len(partial.origins) < 400
    assert np.array_equal(partial.distances, scipy_matrix(graph, partial.origins, graph.nodes))


@pytest.mark.parametrize("workers", [1, 3, 256])
def test_it_is_exact_on_a_faulty_cluster(workers):
    recoveries = 0
    for seed in range(3):
        graph = random_graph(seed, nodes=40)
        cluster = SimulatedCluster(workers, Faults(seed, crash=0.05))
        matrix = da.distance_matrix(graph, cluster=cluster)
        assert np.array_equal(matrix.distances, scipy_matrix(graph, graph.nodes, graph.nodes))
        recoveries += matrix.stats.recoveries
    assert recoveries


def test_it_is_exact_on_ray(cluster):
    graph = generate("city", 2500)
    graph, sides = graph.replace(weight=graph.weight / 10), (graph.nodes[::30], graph.nodes[::50])
    # While one worker still loads its kernels, the other may do all the blocks.
    for _ in range(50):
        if all(w.scans for w in da.distance_matrix(graph, *sides, cluster=cluster).stats.workers):
            break
    matrix = da.distance_matrix(graph, *sides, cluster=cluster)
    np.testing.assert_allclose(matrix.distances, scipy_matrix(graph, *sides), rtol=1e-12)
    assert all(worker.hierarchy_scans for worker in matrix.stats.workers)
    few = da.distance_matrix(
        graph.replace(), sides[0], sides[1][:8], method="auction", cluster=cluster
    )
    assert np.array_equal(few.distances, matrix.distances[:, :8])
