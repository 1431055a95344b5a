"""Inputs that break other flow solvers."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import distauction as da
from distauction.core.graph import Details, labelled_graph
from distauction.core.labels import Labels
from distauction.flows import scaling
from distauction.generators.catalogue import generate
from tests.flow_oracles import outcome, random_problem


def exact_optimum(graph):
    """Solve in Python's unbounded integers, after scaling the costs to whole numbers."""
    costs = [Fraction(cost) for cost in graph.weight.tolist()]
    unit = max(cost.denominator for cost in costs)
    peer = nx.MultiDiGraph()
    peer.add_nodes_from(
        (at, {"demand": -supply}) for at, supply in enumerate(graph.supply.tolist())
    )
    for tail, head, cost, capacity in zip(
        graph.tails.tolist(), graph.heads.tolist(), costs, graph.capacity.tolist(), strict=True
    ):
        peer.add_edge(tail, head, weight=int(cost * unit), capacity=capacity)
    return Fraction(nx.network_simplex(peer)[0], unit)


def feasible_problems(count):
    seeds = [seed for seed in range(2 * count) if seed % 5][:count]
    return [(random_problem(seed, extras=False), np.random.default_rng(seed)) for seed in seeds]


@pytest.fixture(params=[True, False], ids=["short cuts", "scaling only"])
def engine(request, monkeypatch):
    if not request.param:
        monkeypatch.setattr(scaling, "take_short_cut", lambda *_: False)


@pytest.mark.parametrize("total", [0.3, 0.1 + 0.2])
def test_decimals_add_up(total):
    graph = da.Graph(
        [0, 1], [2, 2], weight=[0.1, 0.2], capacity=[0.1, 0.2], supply=[0.1, 0.2, -total]
    )
    assert outcome(da.min_cost_flow, graph) == pytest.approx(0.05, 1e-14)
    assert outcome(da.max_flow, graph, [0, 1], 2) == 0.3
    assert outcome(da.max_flow, graph, [0, 1], 2, amount=total) == pytest.approx(0.3, 1e-14)


def test_thirds_fill_a_whole():
    graph = da.Graph([0] * 3, [1] * 3, capacity=1 / 3, supply=[1, -1])
    assert outcome(da.min_cost_flow, graph) == pytest.approx(1, 1e-14)
    assert outcome(da.min_cost_flow, graph.replace(capacity=0.333333333)) == "infeasible"


@pytest.mark.parametrize(
    "spread",
    [
        lambda weight, pick: np.where(pick, 1e9, 1e-9) * np.abs(weight),
        lambda weight, pick: np.where(pick, 1e18, weight * np.pi),
        lambda weight, pick: np.where(pick, 1e300, weight / 10),
        lambda weight, pick: np.where(pick, -1e18, weight / 7),
        lambda weight, pick: weight * 10.0 ** (np.arange(len(pick)) % 30 - 15),
    ],
)
def test_costs_of_any_spread_are_right_to_the_answer(engine, spread):
    for graph, random in feasible_problems(25):
        graph = graph.replace(weight=spread(graph.weight, random.random(graph.n_arcs) < 0.2))
        assert outcome(da.min_cost_flow, graph) == pytest.approx(
            float(exact_optimum(graph)), 1e-9, 0
        )


@pytest.mark.parametrize("huge", [2**30, 2**52, 10**18, 2**62])
def test_huge_whole_costs_and_objectives_are_exact(engine, huge):
    for graph, random in feasible_problems(25):
        graph = graph.replace(
            weight=graph.weight + huge * (random.random(graph.n_arcs) < 0.4),
            capacity=graph.capacity * 3 * 10**9,
            supply=graph.supply * 3 * 10**9,
        )
        assert outcome(da.min_cost_flow, graph) == exact_optimum(graph)


@pytest.mark.parametrize("huge", [1e18, 2**63 - 1, 1e300, np.inf])
def test_huge_capacities_stand_for_no_limit(huge):
    tails, heads = [0, 0, 1, 2, 2], [1, 1, 2, 1, 3]
    graph = da.Graph(tails, heads, weight=[1, 2, -1, 1, 1], capacity=[huge, huge, huge, huge, 7])
    assert outcome(da.max_flow, graph, 0, 3) == 7
    assert outcome(da.min_cost_flow, graph.replace(supply=[5, 0, 0, -5])) == 5
    tiny = graph.replace(capacity=[huge, huge, huge, huge, np.pi * 1e-9])
    assert outcome(da.max_flow, tiny, 0, 3) == pytest.approx(np.pi * 1e-9, 1e-12, 0)


@pytest.mark.parametrize("unit", [1, np.pi])
def test_a_huge_capacity_on_a_negative_arc_loses_no_supply(unit):
    graph = da.Graph([0, 1], [1, 2], weight=[-1, 2], capacity=1e18, supply=[3 * unit, 0, -3 * unit])
    assert outcome(da.min_cost_flow, graph) == pytest.approx(3 * unit, 1e-14)


def test_supplies_beside_a_far_larger_cycle_are_kept():
    graph = da.Graph([0, 1], [1, 0], weight=-1, capacity=1e18, supply=[np.pi, -np.pi])
    assert outcome(da.min_cost_flow, graph) == -2e18
    assert np.pi in [path.amount for path in da.min_cost_flow(graph).paths()]


def test_amounts_near_the_limit_are_exact_and_beyond_it_refused():
    big = 2**57 + 1
    graph = da.Graph([0, 1], [1, 2], weight=2**30, capacity=big, supply=[big, 0, -big])
    assert outcome(da.max_flow, graph, 0, 2) == big
    assert outcome(da.min_cost_flow, graph) == big * 2**31
    beyond = graph.replace(capacity=2**63 - 1, supply=[2**63 - 1, 0, 1 - 2**63])
    for solve in lambda: da.max_flow(beyond, 0, 2), lambda: da.min_cost_flow(beyond):
        with pytest.raises(da.InputError, match=r"2\*\*61"):
            solve()


def test_a_bounded_negative_cycle_or_loop_is_filled():
    graph = da.Graph([0, 1, 1], [1, 0, 1], weight=[-3, 1, -1], capacity=[np.inf, 10**12, 5])
    assert da.min_cost_flow(graph).flow.tolist() == [10**12, 10**12, 5]
    assert outcome(da.min_cost_flow, graph.replace(capacity=[1, 1, np.inf])) == "unbounded"


def test_a_cycle_of_decimals_that_sum_to_zero_is_not_negative():
    assert outcome(da.min_cost_flow, da.Graph([0, 1, 2], [1, 2, 0], weight=[-0.1, -0.2, 0.3])) == 0


@pytest.mark.parametrize("supply", [[3, -1], [1, -3]])
def test_supplies_must_sum_to_zero(supply):
    with pytest.raises(da.Infeasible, match="sum to") as caught:
        da.min_cost_flow(da.Graph([0], [1], supply=supply))
    assert caught.value.amount == 2


def test_nothing_to_do_has_the_obvious_answer():
    assert outcome(da.min_cost_flow, da.Graph([], [])) == 0
    assert outcome(da.min_cost_flow, da.Graph([], [], weight=[], supply=[0.0, 0.0])) == 0
    assert outcome(da.min_cost_flow, da.Graph([], [], supply=[1, -1])) == "infeasible"
    assert outcome(da.max_flow, da.Graph([], [], n_nodes=2), 0, 1) == 0
    assert outcome(da.max_flow, da.Graph([1], [0]), 0, 1) == 0


def test_closed_arcs_and_zones_carry_nothing():
    values = {"weight": [1, 1, 5, np.inf], "capacity": 2, "supply": [2, 0, -2]}
    zones = Details(zones=np.array([True, True, True]))
    graph = labelled_graph(Labels(range(3)), [0, 1, 0, 0], [1, 2, 2, 2], zones, **values)
    assert outcome(da.min_cost_flow, graph) == 10
    assert outcome(da.max_flow, graph, 0, 2) == 2
    assert outcome(da.min_cost_flow, graph.replace(lower=[0, 0, 0, 1])) == "infeasible"


@pytest.mark.parametrize("spread_out", [False, True])
def test_a_long_path_takes_linear_work(spread_out):
    n_nodes = 200_000
    supply = np.full(n_nodes, int(spread_out))
    supply[0] = 1
    supply[-1] -= supply.sum()
    graph = da.Graph(range(n_nodes - 1), range(1, n_nodes), capacity=n_nodes, supply=supply)
    for result in da.min_cost_flow(graph), da.max_flow(graph, 0, n_nodes - 1):
        assert result.verify()
        assert result.stats.scans < 40 * n_nodes


def test_deep_layers_that_lead_nowhere_take_linear_work():
    tails = np.repeat(np.arange(40_000), 2)
    supply = np.zeros(40_003, np.int64)
    supply[[0, -1]] = 1, -1
    graph = da.Graph(
        tails, tails // 2 * 2 + 2 + np.arange(len(tails)) % 2, capacity=1, supply=supply
    )
    result = da.max_flow(graph, 0, 40_002)
    assert result.value == 0
    assert result.stats.scans < 10 * graph.n_nodes
    assert outcome(da.min_cost_flow, graph) == "infeasible"


def test_equal_costs_start_no_price_war():
    graph = generate("transportation", 5000, 0).replace(weight=7)
    result = da.min_cost_flow(graph)
    assert result.cost == 7 * graph.supply.clip(0).sum()
    assert result.stats.scans < 200 * graph.n_nodes


def test_any_kind_of_array_gives_the_same_answer_and_is_left_alone():
    graph = generate("netgen", 100, 0)
    capacity = np.repeat(graph.capacity, 2)
    other = da.Graph(
        graph.tails.astype(np.uint16),
        graph.heads.tolist(),
        weight=pd.Series(graph.weight, dtype="float32"),
        capacity=capacity[::2],
        supply=graph.supply.astype(np.int32),
    )
    assert outcome(da.min_cost_flow, other) == outcome(da.min_cost_flow, graph)
    assert np.array_equal(other.capacity, graph.capacity)
