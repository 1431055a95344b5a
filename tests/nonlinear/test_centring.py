"""On wide networks a centring refresh replaces the late phases."""

import numpy as np
import pytest

import distauction as da
from distauction.nonlinear import scaling
from tests.nonlinear_oracles import by_clarabel, clarabel_model, grid_arcs, planted


@pytest.fixture
def settled(monkeypatch):
    """Centre even small problems, and list whether each try reached its end."""
    outcomes, settle = [], scaling.Centring.settle
    for name in "DEAR_PHASE", "LONG_PHASE", "EARLY_SHORT_STEPS", "RIPE_CURVED":
        monkeypatch.setattr(scaling, name, 0)
    monkeypatch.setattr(
        scaling.Centring, "settle", lambda self: outcomes.append(settle(self)) or outcomes[-1]
    )
    return outcomes


@pytest.mark.parametrize("gains", ["one", "losses"])
@pytest.mark.parametrize(
    "shares", [{"endless": 0}, {"lower": 0.2, "negative": 0.2}, {"endless": 1}]
)
def test_quadratic_grids_agree_with_clarabel(settled, gains, shares):
    rng = np.random.default_rng(0)
    graph, gain, _ = instance = planted(rng, grid_arcs(20), gains, **shares)
    quadratic = rng.uniform(0.1, 2, graph.n_arcs)
    result = da.gain_flow(graph, gain, da.Quadratic(graph.weight, quadratic))
    assert result.cost == pytest.approx(by_clarabel(clarabel_model(instance, quadratic)), 1e-7)
    assert (result.verify(), settled) == (True, [True])


@pytest.mark.parametrize("exponent", [1.5, 5])
def test_powers_and_closed_arcs_agree_with_the_auction_alone(settled, exponent):
    rng = np.random.default_rng(1)
    graph = planted(rng, grid_arcs(12), endless=1).graph
    graph = graph.replace(capacity=np.where(rng.random(graph.n_arcs) < 0.05, 0, np.inf))
    costs = da.Power(graph.weight, 20.0 ** (2 - exponent), exponent)
    alone = da.convex_flow(graph, costs, method="auction", tolerance=1e-6)
    assert settled == []
    assert da.convex_flow(graph, costs).cost == pytest.approx(alone.cost, 2e-6)
    assert settled == [True]


def test_a_wide_grid_needs_few_scans():
    rng = np.random.default_rng(0)
    graph = planted(rng, grid_arcs(100), endless=0).graph
    stats = da.convex_flow(
        graph, da.Quadratic(graph.weight, rng.uniform(0.1, 2, graph.n_arcs))
    ).stats
    assert stats.scans < 250 * graph.n_nodes
