import numpy as np
import pytest
import scipy.sparse
from scipy.spatial.distance import cdist

import distauction as da
from distauction.distributed.bipartite.worker import RowWorker
from distauction.distributed.protocol.network import Settings
from distauction.distributed.simulation import Faults, SimulatedCluster
from tests.bipartite.problems import COSTS, MASSES, pot_cost, scipy_cost

SETTINGS = [
    Settings(),
    Settings(exchange_interval=3),
    Settings(share_prices=False),
    Settings(synchronous=True),
]


def faulty(seed):
    return SimulatedCluster(1 + seed % 5, Faults(seed, crash=0.02), SETTINGS[seed % 4])


def test_assignment_is_exact_whatever_is_lost():
    recoveries = 0
    for seed, kind in enumerate(4 * list(COSTS)):
        rng = np.random.default_rng(seed)
        cost = COSTS[kind](rng, *[(60, 60), (50, 65), (65, 50)][seed % 3])
        found = da.assignment(cost, cluster=faulty(seed))
        assert found.cost == pytest.approx(scipy_cost(cost), rel=1e-10, abs=0)
        recoveries += found.stats.recoveries
    assert recoveries > 10


def test_transport_is_exact_whatever_is_lost():
    recoveries = 0
    for seed, masses in enumerate(4 * list(MASSES.values())):
        rng = np.random.default_rng(seed)
        x, y = rng.random((130, 2)), rng.random((130 if seed % 2 else 110, 2))
        a, b, cost = masses(rng, len(x)), masses(rng, len(y)), cdist(x, y, "sqeuclidean")
        for found in (
            da.transport_points(x, y, a, b, cluster=faulty(seed)),
            da.transport(a, b, cost, cluster=faulty(seed + 100)),
        ):
            assert found.cost == pytest.approx(pot_cost(a, b, cost), rel=1e-9)
            recoveries += found.stats.recoveries
    assert recoveries > 5


def test_sparse_partial_and_bad_problems_on_a_cluster():
    cost = scipy.sparse.random_array((80, 80), density=0.03, rng=0)
    expected = da.assignment(cost, partial=True).cost
    assert da.assignment(cost, partial=True, cluster=faulty(2)).cost == pytest.approx(expected)
    with pytest.raises(da.Infeasible):
        da.assignment(cost, cluster=faulty(3))
    with pytest.raises(da.InputError, match="row 1, column 0 is NaN"):
        da.assignment([[1, 2], [np.nan, 3]], cluster=faulty(1))


def test_more_workers_than_rows():
    cost = COSTS["products"](None, 20, 20)
    cluster = SimulatedCluster(256, Faults(0))
    assert da.assignment(cost, cluster=cluster).cost == scipy_cost(cost)
    assert da.transport([1, 2], [2, 1], cost[1:3, 1:3], cluster=cluster).cost == 6


def test_each_worker_holds_only_its_own_rows(monkeypatch):
    held, start = [], RowWorker.__init__

    def record(self, data, context):
        start(self, data, context)
        held.append(self._costs.doubles)

    monkeypatch.setattr(RowWorker, "__init__", record)
    cost = COSTS["points"](np.random.default_rng(0), 90, 90)
    da.assignment(cost, cluster=SimulatedCluster(3, Faults(0)))
    assert sorted(block.tolist() for block in held) == sorted(cost.reshape(3, 30, 90).tolist())


def test_real_workers_bid_through_the_price_server(cluster):
    rng = np.random.default_rng(0)
    x, y, a = rng.normal(size=(400, 2)), rng.normal(size=(400, 2)), MASSES["random"](rng, 400)
    cost = cdist(x, y, "sqeuclidean")
    found = da.assignment(cost, cluster=cluster)
    assert found.cost == pytest.approx(scipy_cost(cost), rel=1e-10)
    assert all(worker.price_rises and worker.messages for worker in found.stats.workers)
    found = da.transport_points(x, y, a, cluster=cluster)
    assert found.cost == pytest.approx(pot_cost(a, np.full(400, 1 / 400), cost), rel=1e-9)
    assert all(worker.scans for worker in found.stats.workers)
