"""Costs, masses and starting prices from the whole range of floats, against exact fractions."""

import itertools
import math
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import distauction as da
from distauction.bipartite import exact
from distauction.bipartite.assignment import small
from distauction.bipartite.transport import solve
from tests.bipartite.problems import MASSES, pot_cost, scipy_cost

LARGEST = sys.float_info.max
#: Every float is a whole number of these.
UNIT = 2**1074
SEEDS = range(120)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(params=["as tuned", "as if large"])
def is_small(request, monkeypatch):
    """A large problem starts on the grid, and has no integers of any size to fall back on."""
    if request.param == "as if large":
        monkeypatch.setattr(solve, "MOST_LINES", 0)
        monkeypatch.setattr(small, "MOST_ROWS", 0)
        monkeypatch.setattr(exact, "MOST_PAIRS", 0)
    return request.param == "as tuned"


def scattered(rng, shape):
    """Positive floats on a few far-apart scales, or on all."""
    low, high = [(-1074, 1020), (-200, 200), (-60, 60), (-1074, -1000), (960, 1020)][
        rng.integers(5)
    ]
    scales = rng.integers(low, high, rng.choice([1, 2, 3, 5, 100]))
    digits = 1 + rng.random(shape) if rng.random() < 0.7 else rng.integers(1, 4, shape)
    return np.ldexp(digits.astype(float), rng.choice(scales, shape))


def hard_costs(rng, shape):
    cost = scattered(rng, shape)
    if rng.random() < 0.4:
        cost *= rng.choice([-1, 1], shape)
    for value in 0, np.inf, LARGEST:
        if rng.random() < 0.3:
            cost[rng.random(shape) < 0.3] = value
    return cost


def hard_prices(rng, shape):
    rows, cols = (np.minimum(hard_costs(rng, size), LARGEST) for size in shape)
    return [None, None, cols, (rows, cols), (rows, np.zeros(shape[1] + 1))][rng.integers(5)]


def in_some_layout(rng, cost):
    allowed = np.isfinite(cost)
    sparse = scipy.sparse.coo_array((cost[allowed], allowed.nonzero()), shape=cost.shape)
    return sparse if rng.random() < 0.3 else cost


def steps(value):
    return int(Fraction(value) * UNIT)


def least_cost(a, b, cost, room=0):
    """The least cost with each line within a share `room` of its mass, or None if there is none.

    It is found by successive shortest paths, by Bellman and Ford's method.
    """
    (share, parts), lack, arcs = Fraction(room).as_integer_ratio(), {"spare": 0}, []

    def join(tail, head, capacity, weight):
        arcs.extend([[tail, head, capacity, weight], [head, tail, 0, -weight]])

    for sign, masses in (-1, a), (1, b):
        for line, mass in enumerate(map(steps, masses)):
            lack[sign, line] = sign * mass * parts
            lack["spare"] -= sign * mass * parts
            join("spare", (sign, line), mass * share, 0)
            join((sign, line), "spare", mass * share, 0)
    lowest = min(0, *map(steps, np.minimum(cost, 0).ravel().tolist()))
    for row, col in np.argwhere(np.isfinite(cost)).tolist():
        join((-1, row), (1, col), -2 * lack[-1, row], steps(cost[row, col]) - lowest)
    total = lowest * parts * sum(map(steps, a))
    while any(lack.values()):
        best = {node: (0, 0, None) for node in lack if lack[node] < 0}
        changed = True
        while changed:
            changed = False
            for at, (tail, head, free, weight) in enumerate(arcs):
                if free and tail in best:
                    offer = best[tail][0] + weight, best[tail][1] + 1, at
                    if head not in best or offer[:2] < best[head][:2]:
                        best[head], changed = offer, True
        ends = [node for node in best if lack[node] > 0]
        if not ends:
            return None
        node = end = min(ends, key=lambda node: best[node][:2])
        path = []
        while best[node][2] is not None:
            path.append(best[node][2])
            node = arcs[path[-1]][0]
        amount = min(lack[end], -lack[node], *(arcs[at][2] for at in path))
        for at in path:
            arcs[at][2] -= amount
            arcs[at ^ 1][2] += amount
        lack[end], lack[node] = lack[end] - amount, lack[node] + amount
        total += amount * best[end][0]
    return Fraction(total, parts * UNIT**2)


def is_near_overflow(cost, mass=1):
    return float(np.abs(cost[np.isfinite(cost)]).max()) * max(mass, 1) > LARGEST / 64


def test_assignment_agrees_with_fractions(is_small):
    exact_answers = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        shape = [rng.integers(1, 6)] * 2 if seed % 2 else rng.integers(1, 6, 2)
        cost, sign = hard_costs(rng, shape), rng.choice([1, -1])
        wide = cost if shape[0] <= shape[1] else cost.T
        whole = [[None if x == np.inf else steps(x) for x in row] for row in wide.tolist()]
        choices = (
            [row[col] for row, col in zip(whole, cols, strict=True) if row[col] is not None]
            for cols in itertools.permutations(range(wide.shape[1]), len(wide))
        )
        missing, best = min((len(wide) - len(chosen), sum(chosen)) for chosen in choices)
        given, best = in_some_layout(rng, sign * cost), Fraction(best, UNIT)
        options = {"maximize": sign < 0, "prices": hard_prices(rng, shape)}
        if missing:
            with pytest.raises(da.Infeasible):
                da.assignment(given, **options)
        try:
            found = da.assignment(given, partial=bool(missing), **options)
        except da.InputError as error:
            assert "largest float" in str(error) and is_near_overflow(cost), seed
            continue
        assert len(found.rows) == len(wide) - missing, seed
        assert found.verify(), seed
        assert found.gap == 0 or not is_small, seed
        error = int(sign) * Fraction(found.cost) - best
        assert abs(error) <= abs(best) / 10**9 + Fraction(found.gap), seed
        exact_answers += found.gap == 0
    assert exact_answers > 0.8 * len(SEEDS)


def hard_masses(rng, shape):
    """The rounded sums of some plan, in floats or in whole numbers."""
    is_used = rng.random(shape) < 0.5
    is_used[0, 0] = True
    if rng.random() < 0.3:
        plan = is_used * rng.integers(1, 10, shape) * 10 ** rng.integers(0, 14, shape)
        return plan.sum(axis=1), plan.sum(axis=0), 0
    plan = is_used * scattered(rng, shape) / 64
    plan[0, 0] = max(plan[0, 0], 2.0**-1000)
    return np.array([*map(math.fsum, plan)]), np.array([*map(math.fsum, plan.T)]), 2.0**-52


def test_transport_agrees_with_fractions(is_small):
    answers = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 6, 2)
        cost, (a, b, rounding) = hard_costs(rng, shape), hard_masses(rng, shape)
        try:
            found = da.transport(a, b, in_some_layout(rng, cost), prices=hard_prices(rng, shape))
        except da.Infeasible:
            assert least_cost(a.tolist(), b.tolist(), cost, rounding) is None, seed
            continue
        except da.InputError as error:
            assert "largest float" in str(error) and is_near_overflow(cost, float(a.sum())), seed
            tame = np.where(np.abs(cost) < LARGEST / 64, cost, np.inf)
            best = least_cost(a.tolist(), b.tolist(), tame, rounding)
            has_gains = cost.min() < -1e300 / max(float(a.sum()), 1)
            assert has_gains or best is None or best > LARGEST / 64 or not is_small, seed
            continue
        # It carries each mass but for its own rounding, at the least cost for what it carries.
        plan = [[Fraction(amount) for amount in row] for row in found.plan.toarray().tolist()]
        carried = [*map(sum, plan)], [*map(sum, zip(*plan, strict=True))]
        is_tight = is_small and least_cost(a.tolist(), b.tolist(), cost, rounding) is not None
        share = rounding and Fraction(1, 10**14 if is_tight else 10**9)
        for wanted, got in zip([*a.tolist(), *b.tolist()], carried[0] + carried[1], strict=True):
            assert abs(got - Fraction(wanted)) <= share * got + Fraction(4, UNIT), seed
        best = least_cost(*carried, cost)
        slack = abs(best) / 10**9 + Fraction(64, UNIT) + Fraction(found.gap)
        assert abs(Fraction(found.cost) - best) <= slack, seed
        assert found.verify() and found.plan.nnz < sum(shape), seed
        assert found.gap == 0 or not is_small, seed
        answers += found.gap == 0
    assert answers > 0.5 * len(SEEDS)


@pytest.mark.parametrize("forbidden", [1e9, 1e18, 1e300, LARGEST, np.inf])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_rounding_takes_no_forbidden_pair(forbidden, kind, is_small):
    a, b = np.array([4 / 12, 8 / 12], kind), np.array([1 / 12, 3 / 12, 8 / 12], kind)
    found = da.transport(a, b, [[1, 2, forbidden], [forbidden, forbidden, 1]])
    assert found.cost == pytest.approx(1.25, rel=8 * float(np.finfo(kind).eps))
    assert found.verify() and found.gap == 0


@pytest.mark.parametrize("forbidden", [1e18, LARGEST])
@pytest.mark.parametrize("size", [6, 70])
@pytest.mark.parametrize("masses", ["random", "few values", "peaked"])
def test_blocks_that_balance_but_for_rounding_stay_apart(forbidden, size, masses):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        a, b = (np.concatenate([MASSES[masses](rng, size) / k for k in (3, 7, 1e9)]) for _ in "ab")
        block = np.arange(3 * size) // size
        cost = np.where(block[:, None] == block, 1 + rng.random((3 * size, 3 * size)), forbidden)
        parts = [block == k for k in range(3)]
        expected = sum(
            a[x].sum() * pot_cost(a[x] / a[x].sum(), b[x] / b[x].sum(), cost[x][:, x])
            for x in parts
        )
        found = da.transport(a, b, cost)
        assert found.cost == pytest.approx(expected, rel=1e-9)
        assert found.verify() and found.gap == 0


def test_a_tiny_mass_is_carried_and_paid_for(is_small):
    found = da.transport([1, 1e-30], [1, 1e-30], [[1, 1], [1e31, 1e31]])
    assert found.cost == pytest.approx(11, rel=1e-12) and found.verify() and found.gap == 0
    with pytest.raises(da.Infeasible) as caught:
        da.transport([1, 1e-30], [0.5, 0.5], [[1, 1], [np.inf, np.inf]])
    assert (caught.value.cut, caught.value.amount) == ([1], 1e-30)


@pytest.mark.parametrize("unit", [1, 2.0**-1070])
def test_far_starting_prices_leave_an_answer_that_verifies(unit, is_small):
    found = da.transport([3, 1], [2, 2], unit * np.array([[1, 4], [2, 1]]), prices=[unit * 1e12, 0])
    assert 0 <= found.cost - 7 * unit <= found.gap and found.verify()
    assert found.gap == 0 or (unit < 1 and not is_small)


def test_the_far_tails_of_histograms_are_carried():
    x = np.linspace(-1, 1, 300)
    a, b = (np.exp(-(((x - middle) / 0.06) ** 2)) for middle in (-0.2, 0.3))
    a, b = a / a.sum(), b / b.sum()
    found = da.transport_points(x, x, a, b)
    assert found.cost == pytest.approx(pot_cost(a, b, (x[:, None] - x) ** 2), rel=1e-9)
    assert np.allclose(found.plan.sum(axis=1), a, rtol=1e-9, atol=0)
    assert np.allclose(found.plan.sum(axis=0), b, rtol=1e-9, atol=0)
    assert found.verify() and found.gap == 0 and found.plan.nnz < 600
    assert da.transport_points(x, x, a, a).cost == 0


@pytest.mark.parametrize("size", [8, 300])
def test_the_largest_float_forbids_a_pair(size):
    rng = np.random.default_rng(0)
    cost = np.where(rng.random((size, size)) < 0.6, np.inf, rng.random((size, size)))
    np.fill_diagonal(cost, 1)
    for sign in 1, -1:
        given = np.nan_to_num(sign * cost)
        found = da.assignment(given, maximize=sign < 0)
        assert found.cost == pytest.approx(sign * scipy_cost(cost), rel=1e-12)
        assert found.verify() and found.gap == 0
        assert cost[da.linear_sum_assignment(given, sign < 0)].sum() == pytest.approx(
            abs(found.cost)
        )
    a = MASSES["random"](rng, size)
    found = da.transport(a, a, np.nan_to_num(cost))
    assert found.cost == pytest.approx(da.transport(a, a, cost).cost, rel=1e-9)
    assert found.verify() and found.gap == 0


def test_what_floats_cannot_hold_is_refused_by_name():
    full = np.full((2, 2), LARGEST)
    for solve_it in (
        lambda: da.assignment(full),
        lambda: da.transport([1, 1], [1, 1], full),
        lambda: da.transport(full[0], full[1], np.ones((2, 2))),
    ):
        with pytest.raises(da.InputError, match="largest float"):
            solve_it()
    assert sorted(da.linear_sum_assignment(full)[1]) == [0, 1]


def test_a_large_problem_whose_costs_cancel_admits_its_gap():
    cost = np.random.default_rng(0).random((400, 400))
    cost[:, 0], cost[:, 1] = 1e18, -1e18
    found = da.assignment(cost)
    assert 0 <= found.cost - scipy_cost(cost[:, 2:]) + 1e-9 <= found.gap + 2e-9 and found.verify()
