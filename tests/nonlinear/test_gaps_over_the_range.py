"""With numbers from all over the range of floats, a stated gap is true or there is an error."""

import sys
from fractions import Fraction

import numpy as np
import pytest

import distauction as da
from tests.nonlinear.rational_simplex import exact_least_cost
from tests.nonlinear_oracles import Instance

LARGEST, SEEDS = sys.float_info.max, 25
#: A float cannot show a gap below its last digit, nor below the least float.
LAST_DIGITS, LEAST = Fraction(1, 10**13), Fraction(1e-305)


def spread_out(rng, size):
    """Draw on one to three scales, which are near or far apart."""
    scales = rng.integers(-150, 150) * rng.integers(2) + rng.normal(0, rng.choice([2, 12, 100]), 3)
    scales = np.clip(scales, -320, 306)[: rng.integers(1, 4)]
    return rng.uniform(1, 9, size) * 10.0 ** rng.choice(scales, size)


def with_gains(seed):
    """Node 0 has enough for the others, which each want something by an arc of its own or not."""
    rng = np.random.default_rng(seed)
    n_nodes, extra = rng.integers(2, 5), rng.integers(1, 5)
    tails = np.append(np.zeros(n_nodes - 1, int), rng.integers(0, n_nodes, extra))
    heads = np.append(np.arange(1, n_nodes), rng.integers(0, n_nodes, extra))
    amounts = spread_out(rng, n_nodes + extra)
    capacity = np.append(rng.choice([np.inf, LARGEST], n_nodes - 1), amounts[n_nodes:])
    supply = np.append(9 * amounts[1:n_nodes].max() * n_nodes, -amounts[1:n_nodes])
    graph = da.Graph(
        tails, heads, weight=spread_out(rng, len(tails)), capacity=capacity, supply=supply
    )
    return Instance(graph, rng.choice([1, 1, 0.5, 0.9, 1.3], len(tails)), supply > 0)


def solved(solve, *arguments, **options):
    try:
        result = solve(*arguments, **options)
    except da.InputError as error:
        assert "orders of magnitude" in str(error)
        return None
    assert result.verify()
    return result


def is_within_gap(result, least):
    return abs(Fraction(result.cost) - least) <= Fraction(result.gap) + LAST_DIGITS * least + LEAST


def test_linear_costs_with_gains():
    wrong, answered = [], 0
    for seed in range(SEEDS):
        graph, gain, at_most = instance = with_gains(seed)
        if result := solved(da.gain_flow, graph, gain, at_most=at_most):
            answered += 1
            wrong += [seed] * (not is_within_gap(result, exact_least_cost(instance)))
    assert (wrong, answered > 0.8 * SEEDS) == ([], True)


def least_by_levels(linear, quadratic, amount):
    """Share an amount among parallel arcs: those in use have one marginal cost."""
    arcs = sorted(zip(map(Fraction, linear), map(Fraction, quadratic), strict=True))
    while True:
        level = (2 * amount + sum(a / b for a, b in arcs)) / sum(1 / b for _, b in arcs)
        if level >= arcs[-1][0]:
            return sum((level**2 - a**2) / (4 * b) for a, b in arcs)
        arcs.pop()


def test_quadratic_costs():
    wrong, answered = [], 0
    for seed in *range(SEEDS - 1), 226:
        rng = np.random.default_rng(seed)
        linear, quadratic, (one, other) = spread_out(rng, 6), spread_out(rng, 6), spread_out(rng, 2)
        graph = da.Graph(
            np.repeat([0, 2], 3),
            np.repeat([1, 3], 3),
            capacity=rng.choice([np.inf, LARGEST]),
            supply=[one, -one, other, -other],
        )
        least = least_by_levels(linear[:3], quadratic[:3], Fraction(one))
        least += least_by_levels(linear[3:], quadratic[3:], Fraction(other))
        if result := solved(da.convex_flow, graph, da.Quadratic(linear, quadratic)):
            answered += 1
            wrong += [seed] * (not is_within_gap(result, least))
    assert (wrong, answered > 0.8 * SEEDS) == ([], True)


@pytest.mark.parametrize(("large", "small", "price"), [(1, 1e-20, 1e30), (1e14, 5, 1)])
def test_a_small_demand_is_not_lost_beside_a_large_one(large, small, price):
    graph = da.Graph([0, 2], [1, 3], weight=[1, price], supply=[large, -large, small, -small])
    result = da.gain_flow(graph, 1)
    assert result.flow.tolist() == pytest.approx([large, small], 1e-9, 0)
    result.flow[1] /= 10
    with pytest.raises(da.VerificationError):
        result.verify()


@pytest.mark.parametrize(("amount", "quadratic"), [(1e-185, 1e140), (1e170, 1e-200)])
def test_a_square_beyond_floats_still_counts(amount, quadratic):
    graph = da.Graph([0, 0], [1, 1], supply=[amount, -amount])
    result = solved(da.convex_flow, graph, da.Quadratic(0, quadratic))
    assert result is None or is_within_gap(result, Fraction(quadratic) * Fraction(amount) ** 2 / 2)


def test_float32_thirds_fill_a_whole():
    graph = da.Graph([0, 1, 2], [1, 2, 3], supply=np.float32([1, -1 / 3, -1 / 3, -1 / 3]))
    assert da.convex_flow(graph, da.Quadratic(1, 0)).cost == pytest.approx(2, 1e-6)
    with pytest.raises(da.Infeasible):
        da.convex_flow(graph.replace(supply=[10**9 + 1, 0, 0, -(10**9)]), da.Quadratic(1, 0))


@pytest.mark.parametrize("forbidden", [1e18, 1e300, LARGEST])
@pytest.mark.parametrize("quadratic", [0, 1])
def test_huge_numbers_stand_for_forbidden_and_for_no_limit(forbidden, quadratic):
    weight, supply = [forbidden, 1, 2], [3, 0, -3]
    graph = da.Graph([0, 0, 1], [2, 1, 2], weight=weight, capacity=forbidden, supply=supply)
    result = da.convex_flow(graph, da.Quadratic(weight, quadratic))
    assert (result.cost, result.verify()) == (pytest.approx(9 + 18 * quadratic), True)
