import numpy as np
import pytest

import distauction as da
from distauction.distributed.simulation import Faults, SimulatedCluster
from distauction.generators.catalogue import generate
from tests.flow_oracles import about, outcome


@pytest.fixture(scope="module")
def batch():
    graph, random = generate("netgen", 300, 0), np.random.default_rng(0)
    scenarios = [
        {"weight": np.where(random.random(graph.n_arcs) < 0.01, 1, graph.weight)},
        {"weight": graph.weight / 3},
        {"weight": graph.weight * 2**45},
        {"capacity": graph.capacity + 1},
        {"capacity": 1},
        {"capacity": None, "weight": -1},
        {"supply": graph.supply / 7},
        {"lower": (random.random(graph.n_arcs) < 0.01).astype(int)},
        {},
    ]
    return graph, scenarios, [outcome(da.min_cost_flow, graph.replace(**s)) for s in scenarios]


def check(batch, **options):
    graph, scenarios, expected = batch
    results = da.solve_scenarios(graph, scenarios, **options)
    found = [type(r).__name__.lower() if isinstance(r, da.Error) else r.cost for r in results]
    assert found == [about(answer) for answer in expected]
    assert all(isinstance(result, da.Error) or result.verify() for result in results)
    return results


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_agree_with_separate_solves(batch, threads):
    results = check(batch, threads=threads)
    assert results[0].stats.scans < da.min_cost_flow(results[0]._graph).stats.scans / 2
    assert set(results[4].cut) < set(batch[0].nodes)


def test_faulty_clusters_agree_with_separate_solves(batch):
    for seed in range(8):
        check(batch, cluster=SimulatedCluster(1 + 2 * seed, Faults(seed, crash=0.1)))


def test_ray_spreads_the_scenarios(batch, cluster):
    assert all(worker.scans for worker in check(batch, cluster=cluster).stats.workers)


def test_an_infeasible_base_does_not_stop_its_scenarios():
    graph = da.Graph([0], [1], capacity=1, supply=[2, -2])
    assert da.solve_scenarios(graph, [graph.replace(capacity=2)])[0].cost == 2


def test_time_limit_says_what_was_finished(batch):
    with pytest.raises(da.TimeLimit) as caught:
        da.solve_scenarios(*batch[:2], time_limit=0)
    assert caught.value.partial == [None] * len(batch[1])


@pytest.mark.parametrize(
    ("scenarios", "cause"),
    [({"weight": 1}, "list"), ([{}, {"cost": 1}], "scenario 1"), ([3], "scenario 0")],
)
def test_a_bad_scenario_is_named(scenarios, cause):
    with pytest.raises(da.InputError, match=cause):
        da.solve_scenarios(da.Graph([0], [1]), scenarios)
