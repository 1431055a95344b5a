import numpy as np
import pytest

import distauction as da
from distauction.distributed.simulation import Faults, SimulatedCluster
from tests.nonlinear_oracles import small


@pytest.fixture(scope="module")
def batch():
    graph, gain, at_most = small(2, "mild", limited=0.5)
    terms = {"gain": gain, "costs": da.Quadratic(graph.weight, 0.1), "at_most": at_most}
    scenarios = [
        {},
        {"gain": gain * 1.01},
        {"supply": graph.supply / 2},
        {"costs": da.PiecewiseLinear([5], [1, 3])},
        {"costs": da.Derivative(lambda flow: 1 + flow)},
        {"capacity": 0},
        {"weight": np.inf, "lower": 1},
        {"costs": None, "weight": -1, "capacity": None},
    ]
    expected = []
    for scenario in scenarios:
        values = {name: scenario[name] for name in scenario.keys() - terms.keys()}
        own = {name: scenario.get(name, terms[name]) for name in terms}
        try:
            expected.append(pytest.approx(da.gain_flow(graph.replace(**values), **own).cost))
        except (da.Infeasible, da.Unbounded) as error:
            expected.append(type(error))
    assert expected[-3:] == [da.Infeasible, da.Infeasible, da.Unbounded]
    return graph, scenarios, terms, expected


def check(batch, **options):
    graph, scenarios, terms, expected = batch
    results = da.solve_scenarios(graph, scenarios, **terms, **options)
    assert [type(r) if isinstance(r, da.Error) else r.cost for r in results] == expected
    assert all(result.verify() for result in results[:-3])
    return results


def test_threads_solve_each_scenario(batch):
    assert check(batch, threads=2)[1].stats.scans > 0


@pytest.mark.parametrize("seed", range(6))
def test_lost_workers_change_no_answer(batch, seed):
    check(batch, cluster=SimulatedCluster(3 + 4 * seed, Faults(seed, crash=0.02)))


def test_ray_workers_do_the_work(batch, cluster):
    assert sum(worker.scans for worker in check(batch, cluster=cluster).stats.workers) > 0


def test_a_bad_scenario_is_named(batch):
    with pytest.raises(da.InputError, match=r"scenario 1: arc 0 .* gain"):
        da.solve_scenarios(batch[0], [{}, {"gain": 0}])
