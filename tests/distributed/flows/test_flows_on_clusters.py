import numpy as np
import pytest

import distauction as da
from distauction.core.stats import new_counts
from distauction.core.types import frozen
from distauction.distributed.flows.coordinator import FlowCoordinator
from distauction.distributed.flows.discharge import count_borders
from distauction.distributed.protocol.network import Settings
from distauction.distributed.simulation import Costs, Faults, SimulatedCluster
from distauction.flows.feasibility import costless, network_of
from distauction.generators.catalogue import generate
from tests.flow_oracles import about, outcome, published, random_problem

MIN_COST = ["netgen", "grid-flow", "road-flow", "transportation"]
MAX_FLOW = ["rmf", "layered", "grid-cut", "road-cut"]


def faulty(seed):
    settings = Settings(seed % 4 > 0, exchange_interval=30, synchronous=seed % 5 == 0)
    return SimulatedCluster(1 + seed % 6, Faults(seed, crash=0.02), settings)


@pytest.fixture
def audited(monkeypatch):
    """After every merge, each arc's rooms still add up, and each node's excess matches its arcs."""
    merge, merges = FlowCoordinator._merge, []

    def accounts(coordinator):
        network = coordinator._network
        room, sister = network.room[: network.first[-1]], network.sister[: network.first[-1]]
        assert room.min() >= 0
        balance = coordinator._excess.copy()
        np.subtract.at(balance, network.head[sister], room)
        return np.append(room + room[sister], balance)

    def checked(coordinator, *arguments):
        before = accounts(coordinator)
        merge(coordinator, *arguments)
        assert np.array_equal(accounts(coordinator), before)
        merges.append(arguments)

    monkeypatch.setattr(FlowCoordinator, "_merge", checked)
    return merges


@pytest.mark.parametrize("kind", MIN_COST + MAX_FLOW)
def test_no_flow_is_lost_or_doubled_under_faults(audited, kind):
    solve, crashes = da.min_cost_flow if kind in MIN_COST else da.max_flow, 0
    for seed in range(12):
        graph, cluster = generate(kind, 400, seed), faulty(seed)
        assert outcome(solve, graph, cluster=cluster) == outcome(solve, graph), seed
        crashes += sum(network.crashes for network in cluster.networks)
    assert crashes
    assert len(audited) > 12


@pytest.mark.parametrize("seed", [38, 293, 317, 346])
def test_no_path_returns_over_a_border_arc_whose_room_is_the_neighbours(audited, seed):
    graph = generate("rmf", 400, seed)
    assert da.max_flow(graph, cluster=faulty(seed)).value == da.max_flow(graph).value


@pytest.mark.parametrize("kind", ["whole", "float"])
def test_every_outcome_is_as_in_one_process(audited, kind):
    for seed in range(50):
        graph = random_problem(seed, kind)
        for solve, ends in (da.min_cost_flow, ()), (da.max_flow, (0, 1)):
            expected = about(outcome(solve, graph, *ends))
            assert outcome(solve, graph, *ends, cluster=faulty(seed)) == expected, seed


def test_more_workers_than_nodes():
    for nodes in 4, 300:
        graph, cluster = generate("road-flow", nodes, 0), SimulatedCluster(256, Costs())
        assert outcome(da.min_cost_flow, graph, cluster=cluster) == outcome(da.min_cost_flow, graph)


@pytest.mark.parametrize("kind", ["road-flow", "road-cut"])
def test_workers_make_most_price_rises(kind):
    solve = da.min_cost_flow if kind in MIN_COST else da.max_flow
    stats = solve(generate(kind, 50_000, 0), cluster=SimulatedCluster(4, Faults(0, 0, 0))).stats
    assert sum(worker.price_rises for worker in stats.workers) > 0.6 * stats.price_rises
    assert all(worker.messages for worker in stats.workers if worker.price_rises)


def test_owning_the_sink_does_not_make_a_region_cheaper():
    """Nodes 1 and 2 both lead to the sink, 3; node 0 gets there only through 2."""
    arcs = costless(np.int32([0, 1, 2]), np.int32([2, 3, 3]), np.ones(3, np.int64))
    network, owner = network_of(arcs, np.zeros(3, np.int64), 4), frozen(np.int32([0, 0, 1, 1]))
    price = count_borders(network, np.int64([1, 1, 0, -2]), owner, new_counts())
    assert price.tolist() == [2, 1, 1, 0]


def test_time_limit_on_a_cluster():
    with pytest.raises(da.TimeLimit):
        da.min_cost_flow(generate("netgen", 500, 0), cluster=faulty(1), time_limit=0)


def test_ray_agrees_with_one_process(cluster):
    for solve, kind in (da.min_cost_flow, "road-flow"), (da.max_flow, "rmf"):
        graph = generate(kind, 3000, 0)
        assert outcome(solve, graph, cluster=cluster) == outcome(solve, graph)


@pytest.mark.parametrize("problem", ["mincost", "maxflow"])
def test_published_optima_on_ray(cluster, data, problem):
    solve = da.min_cost_flow if problem == "mincost" else da.max_flow
    for graph, optimum in published(data, problem):
        assert outcome(solve, graph, cluster=cluster) == optimum
