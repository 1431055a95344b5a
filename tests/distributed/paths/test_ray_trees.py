from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import distauction as da
from distauction.generators.catalogue import generate
from tests.path_oracles import scipy_distances


@pytest.mark.parametrize("name", ["rome99", "bremen_time", "USA-road-d.NY"])
def test_road_distances_on_ray_equal_scipys(data, cluster, name):
    graph = da.read_graph(data / f"roads/{name}.gr.gz")
    expected = scipy_distances(graph, 100)
    origins = np.random.default_rng(0).integers(graph.n_nodes, size=200)
    tree = da.path_tree(
        graph, graph.nodes[100], graph.nodes[origins], method="auction", cluster=cluster
    )
    assert np.array_equal(tree.distances, expected[origins])
    assert tree.stats.refreshes == 0
    assert tree.stats.scans == sum(worker.scans for worker in tree.stats.workers) > 0
    assert tree.stats.bytes > tree.stats.messages > 0
    everyone = da.path_tree(graph, graph.nodes[100], cluster=cluster)
    assert np.array_equal(everyone.distances, expected)


def test_two_jobs_on_one_cluster_do_not_mix(cluster):
    graphs = [generate("city", 10_000, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        trees = pool.map(
            lambda graph: da.path_tree(graph, 1, graph.nodes[::-50], cluster=cluster), graphs
        )
    for graph, tree in zip(graphs, trees, strict=True):
        assert np.array_equal(tree.distances, scipy_distances(graph, 0)[::-50])


def test_a_cluster_serves_again_after_a_time_limit(cluster):
    graph = generate("city", 10_000)
    with pytest.raises(da.TimeLimit) as raised:
        da.path_tree(graph, 1, cluster=cluster, time_limit=0)
    assert raised.value.partial.verify()
    assert (
        da.shortest_path(graph, 9_999, 1, cluster=cluster).length
        == scipy_distances(graph, 0)[9_998]
    )


def test_closing_one_cluster_leaves_another_running(cluster):
    graph = da.Graph([0], [1])
    with da.Cluster(3) as second:
        assert len(da.path_tree(graph, 1, cluster=second).stats.workers) == 3
    with pytest.raises(da.ClusterError, match="closed"):
        da.path_tree(graph, 1, cluster=second)
    assert da.shortest_path(graph, 0, 1, cluster=cluster).length == 1


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2", True])
def test_a_bad_worker_count_is_refused_before_ray_starts(workers):
    with pytest.raises(da.InputError, match="workers must be"):
        da.Cluster(workers)
