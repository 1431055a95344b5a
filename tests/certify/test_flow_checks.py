"""The checks must refuse every kind of wrong answer."""

import numpy as np
import pytest

import distauction as da
from distauction.certify.flows.unaided import check_cheapest, check_largest
from tests.flow_oracles import outcome, random_problem


@pytest.fixture(params=[1, np.pi], ids=["whole", "float"])
def unit(request):
    return request.param


@pytest.mark.parametrize(
    ("flow", "cost", "price", "cause"),
    [
        ([4, 0, 0], 4, 0, "outside its bounds"),
        ([3, 1, 0], 5, 0, "supply"),
        ([3, 1, 1], 6, 0, "costs"),
        ([2, 2, 2], 10, 0, "prices do not prove"),
        ([3, 1, 1], 7, 1, "prices do not prove"),
        ([2, 2, 2], 10, 1e18, "prices do not prove"),
        ([3, 1], 7, 0, "each arc"),
    ],
)
def test_a_wrong_min_cost_answer_is_refused(unit, flow, cost, price, cause):
    graph = da.Graph(
        [0, 0, 1], [2, 1, 2], weight=[1, 2, 2], capacity=3 * unit, supply=[4 * unit, 0, -4 * unit]
    )
    result = da.min_cost_flow(graph)
    result.flow, result.cost = np.array(flow) * unit, cost * unit
    result.prices = result.prices + price * np.array([price > 1, 1, price > 1])
    with pytest.raises(da.VerificationError, match=cause):
        result.verify()


@pytest.mark.parametrize(
    ("flow", "value", "side", "cause"),
    [
        ([3, 3], 3, [0, 1], "outside its bounds"),
        ([3, 2], 2, [0, 1], "more than it receives"),
        ([2, 2], 3, [0, 1], "value"),
        ([1, 1], 1, [0, 1], "room across the cut"),
        ([2, 2], 2, [0], "room across the cut"),
        ([2, 2], 2, [0, 1, 2], "does not separate"),
        ([2, 2], 2, [0, 9], "not in the graph"),
    ],
)
def test_a_wrong_max_flow_answer_is_refused(unit, flow, value, side, cause):
    result = da.max_flow(da.Graph([0, 1], [1, 2], capacity=[5 * unit, 2 * unit]), 0, 2)
    result.flow, result.value, result.source_side = np.array(flow) * unit, value * unit, side
    with pytest.raises(da.VerificationError, match=cause):
        result.verify()


@pytest.mark.parametrize("kind", ["whole", "decimal", "float"])
def test_without_prices_only_the_cheapest_flow_passes(kind):
    refused = 0
    for seed in range(80):
        graph = random_problem(seed, kind)
        if isinstance(least := outcome(da.min_cost_flow, graph), str):
            continue
        assert check_cheapest(graph, da.min_cost_flow(graph).flow, None) == pytest.approx(least)
        other = da.min_cost_flow(graph.replace(weight=1)).flow
        if other @ graph.weight > least + 1e-6 * (1 + abs(least)):
            with pytest.raises(da.VerificationError, match="not the cheapest"):
                check_cheapest(graph, other, None)
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("kind", ["whole", "float"])
def test_without_a_cut_only_the_largest_flow_passes(kind):
    ends = np.array([[0], [1]], np.int32)
    for seed in range(40):
        graph = random_problem(seed, kind, extras=False)
        result = da.max_flow(graph, 0, 1)
        assert check_largest(graph, *ends, result.flow, None) == pytest.approx(result.value)
        if result.value:
            with pytest.raises(da.VerificationError, match="more can be sent"):
                check_largest(graph, *ends, result.flow * 0.999, None)


@pytest.mark.parametrize("large", [10**10, 1e10, 1e10 + 1 / 3])
@pytest.mark.parametrize("shared", [False, True])
def test_a_node_gets_no_tolerance_from_the_size_of_another(large, shared):
    supply = [large + 5 * shared, -large, 5 * (not shared), -5]
    graph = da.Graph([0, 0 if shared else 2], [1, 3], supply=supply)
    with pytest.raises(da.VerificationError, match="its supply is"):
        check_cheapest(graph, np.array([large, 0.5]), None)
    pipes = da.Graph([0, 0, 2], [1, 2, 1], capacity=[large, 5, 5])
    with pytest.raises(da.VerificationError, match="than it receives"):
        check_largest(pipes, *np.array([[0], [1]], np.int32), np.array([large, 5, 0.5]), None)


@pytest.mark.parametrize("flow", [[10**10 - 2, 2], [1e10 - 2, 2.0], [1e10 - 0.5, 0.5]])
def test_whole_numbers_get_no_tolerance(flow):
    graph = da.Graph([0, 0], [1, 1], weight=[1, 2], capacity=[10**10, 2], supply=[1e10, -1e10])
    result = da.min_cost_flow(graph)
    result.flow, result.cost = np.array(flow), flow[0] + 2 * flow[1]
    result.prices = result.prices.astype(float)
    with pytest.raises(da.VerificationError, match="do not prove"):
        result.verify()
    with pytest.raises(da.VerificationError, match="not the cheapest"):
        check_cheapest(graph, result.flow, None)
    with pytest.raises(da.VerificationError, match="more can be sent"):
        check_largest(graph, *np.array([[0], [1]], np.int32), result.flow, None)
