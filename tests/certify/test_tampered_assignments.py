"""Each check must fail on an answer that is wrong in the way it guards against."""

import numpy as np
import pytest
import scipy.sparse
from scipy.spatial.distance import cdist

import distauction as da
from distauction.certify.bipartite.matching import Cover, check_assignment
from distauction.problems.bipartite.pairs import Pairs, Prices


def rejected(result, message):
    with pytest.raises(da.VerificationError, match=message):
        result.verify()


@pytest.fixture(params=["dense", "sparse"])
def solved(request):
    cost = np.random.default_rng(0).integers(1, 1000, (6, 9))
    given = cost if request.param == "dense" else scipy.sparse.csr_array(cost)
    return cost, da.assignment(given)


def test_a_dearer_assignment(solved):
    cost, found = solved
    found.cols = found.cols[::-1]
    rejected(found, "total")
    found.cost = int(cost[found.rows, found.cols].sum())
    rejected(found, "leave room")
    # Duals that fit the chosen pairs are too high for others; huge ones would hide that.
    found.prices = Prices(cost[found.rows, found.cols] * 1.0, np.zeros(9))
    rejected(found, "leave room")
    found.prices = Prices(np.full(6, 1e30), np.full(9, -1e30))
    rejected(found, "too large")


def test_a_column_used_twice_or_a_row_left_out(solved):
    cost, found = solved
    found.cols[0] = found.cols[1]
    rejected(found, "used twice")
    found.rows, found.cols = found.rows[1:], found.cols[1:]
    found.cost = int(cost[found.rows, found.cols].sum())
    rejected(found, "not full")


@pytest.mark.parametrize(
    ("rows", "cols", "message"), [([5], [-4, 0], "leave room"), ([1], [0, 4], "positive price")]
)
def test_prices_that_hide_a_cheaper_spare_column(rows, cols, message):
    pairs, prices = Pairs((1, 2), np.array([[1, 5]])), Prices(np.array(rows), np.array(cols))
    with pytest.raises(da.VerificationError, match=message):
        check_assignment(pairs, np.array([0]), np.array([1]), 5, prices)


def test_a_partial_assignment_that_favours_the_dearer_row():
    pairs = Pairs((2, 2), np.array([[4, np.inf], [2, np.inf]]))
    first, cover = np.array([0]), Cover(np.array([], int), np.array([0]))
    with pytest.raises(da.VerificationError, match="leave room"):
        check_assignment(pairs, first, first, 4, Prices(np.zeros(2), np.array([4, 0])), cover=cover)


def test_a_matching_that_is_not_largest_or_not_allowed():
    found = da.matching([[1, 1], [1, 0]])
    found.cols = found.cols[::-1]
    rejected(found, "not allowed")
    found.rows, found.cols = found.rows[:1], found.cols[:1]
    rejected(found, "differ in size")
    found.cover_rows, found.cover_cols = np.array([0]), np.array([], int)
    rejected(found, "misses")


@pytest.mark.parametrize("metric", [None, "sqeuclidean", "euclidean", "cityblock"])
def test_a_transport_plan_with_the_wrong_mass_cost_or_duals(metric):
    x, y = np.random.default_rng(0).random((2, 40, 2))
    cost = cdist(x, y, metric or "euclidean")
    found = da.transport_points(x, y, metric=metric) if metric else da.transport(None, None, cost)
    best = found.plan
    found.plan = best * 0.999
    rejected(found, "is not met")
    found.plan = scipy.sparse.csr_array(np.eye(40) / 40)
    rejected(found, "the plan costs")
    found.cost = np.trace(cost) / 40
    rejected(found, "leave room")
    found.prices = Prices(np.diag(cost), np.zeros(40))
    rejected(found, "leave room")


@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize("size", [10**10, 10**15])
def test_whole_costs_get_no_tolerance(kind, size):
    cost = np.array([[size, size + 1], [1, 0]], kind)
    found = da.assignment(cost)
    found.cost += 1
    rejected(found, "total")
    found.cols, found.cost = found.cols[::-1], size + 2
    for shift in 0, 0.5, 2.0**52, 1e18:
        found.prices = Prices(np.array([size, 0.0]) + shift, np.zeros(2) - shift)
        rejected(found, "leave room|too large")
    moved = da.transport([1, 1], [1, 1], cost)
    moved.cost += 1
    rejected(moved, "the plan costs")
    moved.plan, moved.cost = scipy.sparse.csr_array([[0.0, 1], [1, 0]]), size + 2
    rejected(moved, "leave room")


@pytest.mark.parametrize(("large", "small"), [(10**13, 5), (1e13, 0.3), (1.0, 1e-200)])
def test_a_small_line_is_held_to_its_own_mass(large, small):
    found = da.transport([large, small], [large, small], [[0, 1], [1, 0]])
    found.plan = scipy.sparse.csr_array([[large, 0], [0, 0.9 * small]])
    rejected(found, "row 1 is not met")


def test_whole_masses_get_no_tolerance():
    found = da.transport([10**13], [10**13], [[0]])
    found.plan = scipy.sparse.csr_array([[10**13 - 1.0]])
    rejected(found, "row 0 is not met")


def test_an_unused_huge_cost_does_not_excuse_huge_prices():
    found = da.assignment([[0.1, 0.7, 1e18], [0.7, 0.1, 1e18], [1e18, 1e18, 0.1]])
    found.cols, found.cost = np.array([1, 0, 2]), 1.5
    found.prices = Prices(np.full(3, 1e17), np.full(3, -1e17))
    rejected(found, "too large")
