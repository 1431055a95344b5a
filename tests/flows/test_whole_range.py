"""Min-cost flows whose numbers span the whole range of floats, against exact fractions."""

import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import distauction as da
from distauction.certify.flows.unaided import check_cheapest
from tests.flow_oracles import outcome

LARGEST = sys.float_info.max


def exact_outcome(graph):
    """Solve by NetworkX's simplex method, in Python's unbounded integers."""

    def whole(values):
        return [int(Fraction(value) * 2**1074) for value in values.tolist()]

    peer = nx.MultiDiGraph()
    peer.add_nodes_from((at, {"demand": -supply}) for at, supply in enumerate(whole(graph.supply)))
    ends = graph.tails.tolist(), graph.heads.tolist()
    for tail, head, cost, most in zip(
        *ends, whole(graph.weight), whole(graph.capacity), strict=True
    ):
        peer.add_edge(tail, head, weight=cost, capacity=most)
    try:
        return Fraction(nx.network_simplex(peer)[0], 4**1074)
    except nx.NetworkXUnfeasible:
        return "infeasible"


def spread(random, size, most, digits=53):
    """Draw floats on up to five scales, from `2**-most` to `2**most`, or on all of them."""
    scales = random.integers(-most, most, random.choice([1, 2, 3, 5, 50]))
    mantissa = random.integers(1, 2**digits, size) / 2**digits
    return np.ldexp(mantissa, random.choice(scales, size))


def wide_problem(seed):
    """Pairs of nodes exchange amounts of any size, which one dear arc can mostly carry."""
    random = np.random.default_rng(seed)
    pairs, n_arcs = random.integers(1, 5), random.integers(3, 30)
    n_nodes, digits = 2 * pairs + random.integers(3), random.choice([6, 53])
    for_costs, for_amounts = [(20, 20), (70, 70), (1000, 10), (10, 1000), (490, 490)][seed % 5]
    amounts = spread(random, n_arcs + pairs, for_amounts, digits)
    supply = np.zeros(n_nodes)
    supply[:pairs], supply[pairs : 2 * pairs] = amounts[-pairs:], -amounts[-pairs:]
    tails, heads = random.integers(n_nodes, size=(2, n_arcs))
    weight = spread(random, n_arcs + pairs, for_costs)
    weight[:n_arcs] *= random.choice(
        [1, 0, -1], n_arcs, p=[0.7, 0.1, 0.2] if seed % 2 else [1, 0, 0]
    )
    amounts[-pairs:] *= random.choice([0.5, 1, 4], pairs, p=[0.1, 0.3, 0.6])
    tails, heads = np.append(tails, range(pairs)), np.append(heads, range(pairs, 2 * pairs))
    return da.Graph(tails, heads, weight=weight, capacity=amounts, supply=supply), random


def close_to(expected):
    return expected if isinstance(expected, str) else pytest.approx(float(expected), 1e-9, 0)


@pytest.mark.filterwarnings("error")
def test_any_costs_amounts_and_starting_prices_agree_with_fractions():
    for seed in range(150):
        graph, random = wide_problem(seed)
        expected = close_to(exact_outcome(graph))
        assert outcome(da.min_cost_flow, graph) == expected, seed
        prices = spread(random, graph.n_nodes, 1023) * random.choice([-1, 1], graph.n_nodes)
        assert outcome(da.min_cost_flow, graph, prices=prices) == expected, seed


def test_scenarios_of_any_size_agree_with_fractions():
    for seed in range(20):
        graph, random = wide_problem(seed)
        versions = [
            graph.replace(weight=random.permutation(graph.weight)),
            graph.replace(supply=graph.supply / 2**9),
        ]
        for version, result in zip(versions, da.solve_scenarios(graph, versions), strict=True):
            cost = "infeasible" if isinstance(result, da.Infeasible) else result.cost
            assert cost == close_to(exact_outcome(version)), seed


def test_disjoint_paths_of_any_lengths_agree_with_fractions():
    for seed in range(40):
        random = np.random.default_rng(seed)
        tails, heads = random.integers(6, size=(2, 40))
        graph = da.Graph(tails, heads, weight=spread(random, 40, 1000), n_nodes=6)
        expected = exact_outcome(graph.replace(capacity=1, supply=[3, -3, 0, 0, 0, 0]))
        assert outcome(da.disjoint_paths, graph, 0, 1, 3) == close_to(expected), seed


def test_the_checks_tell_the_cheapest_flow_on_any_scale():
    refused = 0
    for seed in range(0, 100, 2):
        graph, random = wide_problem(seed)
        if isinstance(least := outcome(da.min_cost_flow, graph), str):
            continue
        check_cheapest(graph, (result := da.min_cost_flow(graph)).flow, least)
        result.flow = da.min_cost_flow(graph.replace(weight=random.random(graph.n_arcs))).flow
        result.cost = float(result.flow @ graph.weight)
        if result.cost > least * (1 + 1e-6):
            result.prices = result.prices + 1e305
            for check, *arguments in [result.verify], [check_cheapest, graph, result.flow, None]:
                with pytest.raises(da.VerificationError, match="would cost less"):
                    check(*arguments)
            refused += 1
    assert refused > 10


def test_paths_keep_the_smallest_amounts():
    graph = da.Graph([0, 1, 2], [1, 3, 1], supply=[1e30, -1e30, 1e-30, -1e-30])
    result = da.min_cost_flow(graph)
    assert result.flow.tolist() == [1e30, 1e-30, 1e-30]
    assert sorted(path.amount for path in result.paths())[0] == 1e-30


@pytest.mark.parametrize("forbidden", [1e18, 1e300, LARGEST, np.inf])
def test_a_speck_of_rounding_takes_no_forbidden_arc(forbidden):
    graph = da.Graph(
        [0, 0, 0, 1, 1, 1],
        [2, 3, 4, 2, 3, 4],
        weight=[1, 2, forbidden, forbidden, forbidden, 1],
        supply=np.array([4, 8, -1, -3, -8]) / 12,
    )
    assert outcome(da.min_cost_flow, graph) == pytest.approx(1.25, 1e-12)
    thirds = da.Graph(
        [0] * 4, [1] * 4, weight=[1, 1, 1, forbidden], capacity=[1 / 3] * 3 + [9], supply=[1, -1]
    )
    assert outcome(da.min_cost_flow, thirds) == pytest.approx(1, 1e-12)


@pytest.mark.parametrize(("kind", "accuracy"), [(np.float64, 1e-11), (np.float32, 1e-5)])
def test_blocks_that_balance_but_for_rounding_stay_apart(kind, accuracy):
    for seed in range(20):
        random = np.random.default_rng(seed)
        tails, heads = np.divmod(np.arange(81), 9)
        is_allowed = tails // 3 == heads // 3
        plan = random.integers(1, 10**6, 81) * is_allowed
        supply = np.append(np.bincount(tails, plan), -np.bincount(heads, plan))
        weight = np.where(is_allowed, random.random(81), 1e18)
        whole = da.Graph(tails, heads + 9, weight=weight, supply=supply)
        shares = whole.replace(supply=(supply / plan.sum()).astype(kind))
        least = outcome(da.min_cost_flow, whole) / plan.sum()
        assert outcome(da.min_cost_flow, shares) == pytest.approx(least, accuracy), seed


def test_float32_supplies_balance():
    graph = da.Graph([0, 1, 2], [1, 2, 3], supply=np.float32([1, -1 / 3, -1 / 3, -1 / 3]))
    assert outcome(da.min_cost_flow, graph) == pytest.approx(2, 1e-7)
    assert (
        outcome(da.min_cost_flow, graph.replace(supply=np.float32([1, -0.333, -0.333, -0.333])))
        == "infeasible"
    )


def test_a_small_supply_is_not_lost_in_anothers_rounding():
    graph = da.Graph([0], [1], supply=[np.pi, -np.pi, 1e-20, -1e-20])
    with pytest.raises(da.Infeasible) as caught:
        da.min_cost_flow(graph)
    assert (caught.value.cut, caught.value.amount) == ([2], 1e-20)


def test_what_cancelling_leaves_of_a_supply_is_rounding():
    graph = da.Graph([0], [1], supply=[np.pi, -np.pi, 0.1 + 0.2 - 0.3])
    assert outcome(da.min_cost_flow, graph) == pytest.approx(np.pi, 1e-14)


def test_large_starting_prices_leave_the_answer_provable():
    graph = da.Graph([0], [1], weight=[0.1], supply=[1, -1, 0])
    result = da.min_cost_flow(graph, prices=[1e9, 1e9, 0])
    assert result.verify()
    assert result.prices[0] - result.prices[1] == pytest.approx(0.1, 1e-14)


@pytest.mark.filterwarnings("error")
def test_the_largest_float_is_no_limit_or_forbidden():
    graph = da.Graph(
        [0, 1, 0, 1],
        [1, 2, 2, 0],
        weight=[-1, 2.5, LARGEST, 1],
        capacity=LARGEST,
        supply=[5, 0, -5],
    )
    assert outcome(da.min_cost_flow, graph) == 7.5
    assert outcome(da.min_cost_flow, graph.replace(weight=[-2, 2, LARGEST, 1])) == "unbounded"
    assert outcome(da.disjoint_paths, graph, 0, 2, 1) == 1.5
    for changes in {"capacity": [1, 1, 9, 9]}, {"supply": [LARGEST, 0, -LARGEST]}:
        with pytest.raises(da.InputError, match="float"):
            da.min_cost_flow(graph.replace(**changes))


def test_a_tiny_negative_cycle_with_no_limit_is_unbounded():
    graph = da.Graph([0, 1, 2, 3], [1, 0, 3, 2], weight=[-np.pi, np.pi, -3e-200, 2e-200])
    assert outcome(da.min_cost_flow, graph) == "unbounded"
    assert outcome(da.min_cost_flow, graph.replace(weight=[-np.pi, np.pi, -2e-200, 3e-200])) == 0
