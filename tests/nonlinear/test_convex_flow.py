import threading

import numpy as np
import pytest
from scipy import optimize

import distauction as da
from distauction.core.graph import Details, labelled_graph
from distauction.core.labels import Labels
from tests.nonlinear_oracles import (
    agrees,
    by_clarabel,
    by_highs,
    clarabel_model,
    cut_into_pieces,
    grid_arcs,
    incidence,
    planted,
    small,
    staircase,
)

METHODS = ["auto", "auction"]
TWO_ARCS = da.Graph([0, 0], [1, 1], supply=[3, -3])


def curvatures(seed, size):
    """A third of the problems have no curvature at all on half of their arcs."""
    rng = np.random.default_rng(seed)
    return 10 ** rng.uniform(-3, 1, size) * (rng.random(size) < (1 if seed % 3 else 0.5))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(30))
def test_quadratic_costs_agree_with_clarabel(seed, method):
    instance = small(seed, negative=0.1, lower=0.2)
    graph, quadratic = instance.graph, curvatures(seed, instance.graph.n_arcs)
    expected = by_clarabel(clarabel_model(instance, quadratic))
    agrees(expected, da.convex_flow, graph, da.Quadratic(graph.weight, quadratic), method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(30))
def test_piecewise_linear_costs_agree_with_highs(seed, method):
    instance = small(seed, negative=0.1)
    steps = staircase(seed, instance.graph)
    expected = by_highs(cut_into_pieces(instance, *steps))
    agrees(expected, da.convex_flow, instance.graph, da.PiecewiseLinear(*steps), method=method)


@pytest.mark.parametrize("seed", range(10))
def test_zero_curvature_is_the_linear_problem(seed):
    instance = small(seed, negative=0.1, lower=0.2)
    agrees(
        by_highs(instance), da.convex_flow, instance.graph, da.Quadratic(instance.graph.weight, 0)
    )


@pytest.mark.parametrize(("method", "accuracy"), [("auto", 1e-7), ("auction", 1e-3)])
def test_a_resistor_network_matches_its_laplacian(method, accuracy):
    tails, heads = grid_arcs(15)[:, : 2 * 15 * 14]
    resistance = 10 ** np.random.default_rng(0).uniform(-1, 1, len(tails))
    current = np.zeros(225)
    current[[0, 100, 224]] = 3, -1, -2
    graph = da.Graph(tails, heads, lower=-1e9, supply=current)
    result = da.convex_flow(graph, da.Quadratic(0, resistance / 2), method=method)
    matrix = incidence(graph, 1).toarray()
    # Adding 1 to every entry makes the Laplacian regular, and the voltages sum to zero.
    voltage = np.linalg.solve(matrix / resistance @ matrix.T + 1, current)
    assert result.flow == pytest.approx(voltage @ matrix / resistance, abs=accuracy)
    assert result.prices - result.prices.mean() == pytest.approx(voltage, abs=accuracy)
    assert result.stats.extensions > 0


def test_bpr_traffic_reaches_equal_travel_times():
    graph, time, capacity = TWO_ARCS.replace(supply=[5000, -5000]), [10, 15], [2000, 3000]

    def difference(flow):
        first, second = time * (1 + 0.15 * (np.array([flow, 5000 - flow]) / capacity) ** 4)
        return first - second

    result = da.convex_flow(graph, da.Power.bpr(time, capacity))
    assert result.flow[0] == pytest.approx(optimize.brentq(difference, 0, 5000), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_power_and_its_derivative_give_one_answer(seed):
    graph = small(seed, lower=0.2).graph
    exponent = np.random.default_rng(seed).choice([1, 1.5, 2, 3, 5], graph.n_arcs)
    coefficient = 10.0 ** (1 - exponent)

    def marginal(flow):
        return graph.weight + coefficient * exponent * np.sign(flow) * abs(flow) ** (exponent - 1)

    expected = da.convex_flow(graph, da.Power(graph.weight, coefficient, exponent)).cost
    agrees(expected, da.convex_flow, graph, da.Derivative(marginal))


@pytest.mark.parametrize("seed", range(8))
def test_a_mix_of_costs_agrees_with_clarabel(seed):
    instance = small(seed)
    graph, kind = instance.graph, np.arange(instance.graph.n_arcs) % 5
    weight, quadratic = graph.weight, np.where(kind < 3, 0.5, 0)
    costs = [
        da.Quadratic(weight[kind == 0], 0.5, arcs=kind == 0),
        da.Power(weight[kind == 1], 0.5, 2, arcs=np.flatnonzero(kind == 1)),
        da.Derivative(lambda flow: weight[kind == 2] + flow, arcs=kind == 2),
        da.PiecewiseLinear([], weight[kind == 3, None], arcs=kind == 3),
    ]
    agrees(by_clarabel(clarabel_model(instance, quadratic)), da.convex_flow, graph, costs)


def test_a_derivative_may_jump():
    instance = small(4)
    breakpoints, slopes = staircase(4, instance.graph)

    def marginal(flow):
        return slopes[np.arange(len(flow)), (breakpoints <= flow[:, None]).sum(axis=1)]

    expected = by_highs(cut_into_pieces(instance, breakpoints, slopes))
    agrees(expected, da.convex_flow, instance.graph, da.Derivative(marginal))


def test_a_derivative_may_be_infinite_at_the_capacity():
    rate = np.array([4, 9])
    graph = TWO_ARCS.replace(capacity=rate, supply=[12.5, -12.5])
    result = da.convex_flow(graph, da.Derivative(lambda flow: rate / (rate - flow) ** 2))
    assert result.flow == pytest.approx([3.8, 8.7], rel=1e-4)
    assert result.cost == pytest.approx(3.8 / 0.2 + 8.7 / 0.3, rel=1e-7)


def test_arcs_may_have_different_numbers_of_pieces():
    result = da.convex_flow(TWO_ARCS, da.PiecewiseLinear([[1, 2.5], []], [[1, 2, 9], [3]]))
    assert result.flow == pytest.approx([2.5, 0.5])
    assert result.cost == pytest.approx(5.5)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (da.Quadratic(0, [1, -1]), r"arc 1 \(0 -> 1\) has a cost that is not convex"),
        (da.Quadratic(0, -1, arcs=[1]), "arc 1 .* not convex"),
        (da.Power(0, 1, [2, 0.5]), "arc 1 .* not convex"),
        (da.Power(0, [1, -1], 2), "arc 1 .* not convex"),
        (da.PiecewiseLinear([1], [[1, 2], [2, 1]]), "arc 1 .* not convex"),
        (da.Derivative(lambda flow: flow * [1, -1]), "arc 1 .* not convex"),
        (da.Derivative(lambda flow: flow * [1, np.nan]), "arc 1 is NaN"),
        (da.Derivative(lambda flow: [1, 2, 3]), "for each of its 2 arcs"),
        (da.Derivative(3), "needs a function"),
        (da.PiecewiseLinear([[1, 2], [2, 1]], [1, 2, 3]), "arc 1 .* breakpoints that decrease"),
        (da.PiecewiseLinear([1, 2], [1, 2]), "one more slope"),
        (da.PiecewiseLinear([np.nan], [1, 2]), "arc 0 .* NaN"),
        (da.PiecewiseLinear("ab", [1]), "list of numbers"),
        (da.Quadratic([0, np.nan], 1), "arc 1 is NaN"),
        (da.Quadratic(0, [1, np.inf]), "arc 1 .* infinite"),
        (da.Quadratic(0, [1, 2, 3]), "one value for each arc"),
        (da.Quadratic(0, 1, arcs=[2]), "names arc 2"),
        ([da.Quadratic(0, 1), da.Power(0, 1, 3, arcs=[1])], "arc 1 .* two costs"),
        ([1, 2], "costs must be"),
    ],
)
def test_a_bad_cost_is_refused_by_its_arc(costs, message):
    with pytest.raises(da.InputError, match=message):
        da.convex_flow(TWO_ARCS, costs)


@pytest.mark.parametrize(
    "options", [{"tolerance": 0}, {"tolerance": 1e-20}, {"method": "x"}, {"warm_start": 1}]
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(da.InputError, match=next(iter(options))):
        da.convex_flow(TWO_ARCS, da.Quadratic(0, 1), **options)


def test_infeasible_comes_with_the_cut_and_the_amount():
    graph = da.Graph([0, 1], [1, 2], capacity=[9, 2], supply=[5, 0, -5])
    with pytest.raises(da.Infeasible) as caught:
        da.convex_flow(graph, da.Quadratic(0, 1))
    assert (caught.value.cut, caught.value.amount) == ([0, 1], 3)
    with pytest.raises(da.Infeasible, match="must receive 1 more"):
        da.convex_flow(TWO_ARCS.replace(supply=[1, -2]), da.Quadratic(0, 1))


def test_only_a_cost_that_levels_off_can_be_unbounded():
    ring = da.Graph([0, 1], [1, 0], weight=-3)
    assert da.convex_flow(ring, da.Quadratic(1, 1e-9, arcs=[0])).cost == pytest.approx(-1e9)
    assert da.convex_flow(ring, da.PiecewiseLinear([5], [1, 4], arcs=[0])).cost == pytest.approx(
        -10
    )
    for costs in da.PiecewiseLinear([5], [1, 2], arcs=[0]), da.Derivative(np.tanh, arcs=[0]):
        with pytest.raises(da.Unbounded) as caught:
            da.convex_flow(ring, costs)
        assert sorted(caught.value.arcs) == [0, 1]
        assert caught.value.cycle[0] == caught.value.cycle[-1]


@pytest.mark.parametrize(
    ("graph", "cost"),
    [
        (da.Graph([], []), 0),
        (da.Graph([0], [1], n_nodes=3), 0),
        (da.Graph([0, 1], [2, 2], weight=0, capacity=[0.1, 0.2], supply=[0.1, 0.2, -0.3]), 0.05),
        (da.Graph([0], [0], weight=-4), -4),
        (TWO_ARCS.replace(weight=[np.inf, 0]), 9),
        (TWO_ARCS.replace(weight=0, capacity=3 * 10**9, supply=[2**32, -(2**32)]), 2.0**63),
    ],
)
def test_awkward_graphs_have_the_obvious_cost(graph, cost):
    agrees(cost, da.convex_flow, graph, da.Quadratic(graph.weight, 1))


@pytest.mark.parametrize(("cheap", "dear"), [(1e-9, 1e9), (1, 1e18)])
@pytest.mark.parametrize("seed", range(4))
def test_forbidding_weights_do_not_blur_the_answer(seed, cheap, dear):
    instance = small(seed)
    graph = instance.graph
    both = da.Graph(
        np.append(graph.tails, graph.heads),
        np.append(graph.heads, graph.tails),
        weight=np.append(graph.weight * cheap, np.full(graph.n_arcs, dear)),
        capacity=np.tile(np.minimum(graph.capacity, 1e18), 2),
        supply=graph.supply,
    )
    cost = da.convex_flow(both, [], tolerance=1e-10).cost
    assert cost == pytest.approx(by_highs(instance) * cheap, rel=1e-9, abs=0)


def test_a_long_path_takes_linear_work():
    size = 20_000
    supply = np.append(np.ones(size), -size)
    result = da.convex_flow(
        da.Graph(range(size), range(1, size + 1), supply=supply), da.Quadratic(0, 1)
    )
    assert result.flow == pytest.approx(np.arange(1, size + 1))
    assert result.stats.scans < 2000 * size


def test_no_flow_passes_through_a_zone():
    zones = Details(zones=np.array([True, True, True]))
    graph = labelled_graph(Labels("abc"), [0, 1, 0], [1, 2, 2], zones, supply=[3, 0, -3])
    assert da.convex_flow(graph, da.Quadratic(0, 1)).flow.tolist() == pytest.approx([0, 0, 3])


@pytest.fixture(scope="module")
def grid():
    graph = planted(np.random.default_rng(0), grid_arcs(25)).graph
    return graph, da.convex_flow(graph, da.Quadratic(graph.weight, 1))


def test_a_warm_start_saves_work(grid):
    graph, base = grid
    changed = da.Quadratic(graph.weight + 5 * (np.arange(graph.n_arcs) % 400 == 0), 1)
    cold = da.convex_flow(graph, changed)
    warm = agrees(cold.cost, da.convex_flow, graph, changed, warm_start=base)
    assert warm.stats.scans < cold.stats.scans / 2


@pytest.mark.parametrize("size", [1e3, 1e30, np.inf])
def test_bad_prices_cost_only_time(size):
    graph = small(1).graph
    costs, prices = da.Quadratic(graph.weight, 1), size * np.sin(np.arange(graph.n_nodes) + 1)
    agrees(da.convex_flow(graph, costs).cost, da.convex_flow, graph, costs, prices=prices)


def test_a_loose_tolerance_is_quicker_and_its_gap_holds(grid):
    graph, best = grid
    costs = da.Quadratic(graph.weight, 1)
    loose, tight = (
        da.convex_flow(graph, costs, tolerance=t, method="auction") for t in (1e-2, 1e-8)
    )
    assert 0 < loose.cost - best.cost <= loose.gap <= 1e-2 * loose.cost
    assert tight.gap <= 1e-8 * tight.cost
    assert loose.stats.scans < tight.stats.scans


def test_time_limit_and_progress(grid):
    graph, reports = grid[0], []
    with pytest.raises(da.TimeLimit):
        da.convex_flow(graph, da.Quadratic(0, 1), time_limit=0)
    da.convex_flow(graph, da.Quadratic(0, 1), progress=lambda *report: reports.append(report))
    assert reports == sorted(reports)
    assert reports[0][0] < reports[-1][0] == reports[-1][1]


def test_threads_get_independent_answers(grid):
    graph, costs = grid[0], []

    def solve():
        costs.append(da.convex_flow(graph, da.Quadratic(graph.weight, 1)).cost)

    threads = [threading.Thread(target=solve) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert costs == [grid[1].cost] * 3
