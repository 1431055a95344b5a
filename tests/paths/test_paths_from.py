import numpy as np
import pytest

import distauction as da
from distauction.core.graph import Details, labelled_graph
from distauction.core.labels import Labels
from distauction.distributed.simulation import Faults, SimulatedCluster
from tests.path_oracles import bellman_ford, random_graph, turned_round


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "auction"},
        {"method": "scaling"},
        {"method": "two-sided"},
        {"prices": range(30)},
    ],
)
def test_distances_and_paths_lead_away_from_the_origin(options):
    for seed in range(10):
        graph = random_graph(seed, arcs=60)
        paths = da.paths_from(graph, 3, **options)
        assert np.array_equal(paths.distances, bellman_ford(turned_round(graph), 3))
        assert paths.verify()
        assert np.all(paths.prices[graph.tails] <= graph.weight + paths.prices[graph.heads])
        for destination in np.flatnonzero(paths.distances < np.inf):
            path = paths.path(destination)
            assert path.nodes == [3, *graph.heads[path.arcs]]
            assert (path.nodes[-1], path.length) == (destination, graph.weight[path.arcs].sum())
            assert path.verify()


def test_an_inexact_path_is_within_its_gap():
    graph = random_graph(2)
    exact = bellman_ford(turned_round(graph), 3)
    reached = np.flatnonzero(exact < np.inf)
    paths = da.paths_from(graph, 3, reached, method="awpc", epsilon=20)
    assert 0 < (paths.distances - exact[reached]).max() <= paths.gap
    assert all(paths.path(destination).verify() for destination in reached)


def test_on_a_cluster():
    graph = random_graph(1)
    paths = da.paths_from(graph, 3, cluster=SimulatedCluster(3, Faults(1, crash=0.02)))
    assert np.array_equal(paths.distances, bellman_ford(turned_round(graph), 3))


def test_errors_name_the_graphs_own_direction():
    graph = da.Graph([0, 1, 2, 3], [1, 2, 3, 1], weight=[1, 1, 1, -3], n_nodes=5)
    with pytest.raises(da.NegativeCycle) as raised:
        da.paths_from(graph, 0)
    assert graph.heads[raised.value.arcs].tolist() == raised.value.cycle[1:]
    with pytest.raises(da.NoPath, match="from 0 to 4"):
        da.paths_from(graph, 0, [4]).path(4)


def test_zones_are_not_passed_through_in_any_direction_or_by_a_planner():
    zones = Details(zones=np.array([True, True, True, False]))
    graph = labelled_graph(Labels(range(4)), [0, 1, 0, 3], [1, 2, 3, 2], zones, weight=[1, 1, 5, 5])
    assert da.paths_from(graph, 0).distances.tolist() == [0, 1, 10, 5]
    assert da.distance_matrix(graph, [0, 1], [1, 2]).distances.tolist() == [[1, 10], [0, 1]]
    planner = da.Planner(graph, 2)
    planner.set_weights([0], [0])
    assert planner.path_tree([0, 1]).distances.tolist() == [10, 1]
