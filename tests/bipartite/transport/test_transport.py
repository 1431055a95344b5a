import numpy as np
import ot
import pytest
import scipy.optimize
import scipy.sparse
from scipy.spatial.distance import cdist

import distauction as da
from tests.bipartite.problems import COSTS, MASSES, pot_cost

ORDINARY = [kind for kind in COSTS if kind not in ("wide spread", "1e18 forbids")]


def check(found, a, b, expected):
    assert found.cost == pytest.approx(expected, rel=1e-9, abs=1e-14)
    assert found.verify() and found.gap == 0
    assert found.plan.nnz < len(a) + len(b)
    assert np.allclose(found.plan.sum(axis=1), a, rtol=0, atol=1e-14 * a.sum())
    assert np.allclose(found.plan.sum(axis=0), b, rtol=0, atol=1e-14 * a.sum())


@pytest.mark.parametrize("kind", ORDINARY)
def test_agrees_with_pot(kind):
    for seed, masses in enumerate(3 * list(MASSES.values())):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, [6, 40, 150][seed // len(MASSES)], 2)
        a, b, cost = masses(rng, n), masses(rng, m), COSTS[kind](rng, n, m)
        found = da.transport(a, b, cost)
        check(found, a, b, pot_cost(a, b, cost))
        assert a @ found.prices.rows + b @ found.prices.cols == pytest.approx(found.cost, abs=1e-5)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
@pytest.mark.parametrize("axes", [1, 2, 3, 7])
def test_points_agree_with_pot(metric, axes):
    for seed, masses in enumerate(MASSES.values()):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 350, 2) if seed else (320, 320)
        x, y = rng.normal(size=(n, axes)), rng.normal(1, 2, size=(m, axes))
        if seed % 2:
            x, y = x.round(), y.round()
        a, b = masses(rng, n), masses(rng, m)
        found = da.transport_points(x, y, a, b, metric=metric)
        check(found, a, b, pot_cost(a, b, cdist(x, y, metric)))


@pytest.mark.parametrize("name", ["CauchyDensity", "ClassicImages", "Shapes", "WhiteNoise"])
def test_dotmark_agrees_with_pot(data, name):
    a, b = (np.loadtxt(data / f"dotmark/{name}/data32_100{k}.csv", delimiter=",") for k in (1, 2))
    a, b, pixels = a.ravel() / a.sum(), b.ravel() / b.sum(), np.argwhere(np.ones((32, 32)))
    expected = pot_cost(a, b, cdist(pixels, pixels, "sqeuclidean"))
    check(da.transport_points(pixels, pixels, a, b), a, b, expected)


@pytest.mark.parametrize("shape", [(5, 1000), (1000, 5), (1, 300), (300, 1), (1, 1)])
def test_very_uneven_sizes(shape):
    rng = np.random.default_rng(0)
    x, y = rng.random((shape[0], 2)), rng.random((shape[1], 2))
    a, b = (MASSES["random"](rng, size) for size in shape)
    cost = cdist(x, y, "sqeuclidean")
    check(da.transport(a, b, cost), a, b, pot_cost(a, b, cost))
    check(da.transport_points(x, y, a, b), a, b, pot_cost(a, b, cost))


def test_equal_distributions_cost_nothing():
    rng = np.random.default_rng(0)
    x, a = rng.random((400, 2)), MASSES["random"](rng, 400)
    for found in da.transport_points(x, x, a, a), da.transport(a, a, cdist(x, x)):
        assert found.cost == 0 and found.verify() and found.gap == 0
    assert da.transport_points(np.ones((300, 2)), np.ones((200, 2))).cost == 0


def test_decimal_and_integer_masses_are_exact():
    found = da.transport([0.1, 0.2], [0.3], [[1], [2]])
    assert found.cost == pytest.approx(0.5, rel=1e-15) and found.verify()
    found = da.transport([3 * 10**15, 1], [1, 3 * 10**15], [[5, 2**30], [1, 2**30]])
    assert found.cost == 3 * 10**15 * 2**30 + 1 and found.verify()


def test_a_float32_histogram_meets_a_float64_one():
    rng = np.random.default_rng(0)
    a, b, cost = rng.random(200, np.float32), MASSES["random"](rng, 150), rng.random((200, 150))
    a /= a.sum()
    found = da.transport(a, b, cost)
    assert found.cost == pytest.approx(pot_cost(a.astype(float), b, cost), rel=1e-6)
    assert found.plan.sum() == pytest.approx(a.sum(dtype=float), rel=1e-14) and found.verify()


def by_linear_program(a, b, cost, allowed):
    rows, cols = allowed.nonzero()
    pairs = np.tile(np.arange(len(rows)), 2)
    sums = scipy.sparse.coo_array(
        (np.ones(len(pairs)), (np.r_[rows, len(a) + cols], pairs)), (len(a) + len(b), len(rows))
    )
    return scipy.optimize.linprog(cost[allowed], A_eq=sums, b_eq=np.r_[a, b]).fun


def test_forbidden_pairs_are_never_used():
    outcomes = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(2, [8, 60][seed % 2], 2)
        a, b = rng.multinomial(500, np.ones(n) / n), rng.multinomial(500, np.ones(m) / m)
        cost, allowed = rng.random((n, m)), rng.random((n, m)) < rng.uniform(0.15, 0.8)
        allowed[0, 0] = True
        expected = by_linear_program(a, b, cost, allowed)
        outcomes.add(expected is None)
        sparse = scipy.sparse.coo_array((cost[allowed], allowed.nonzero()), shape=(n, m))
        for given in np.where(allowed, cost, np.inf), sparse:
            if expected is not None:
                check(da.transport(a, b, given), a, b, expected)
                continue
            with pytest.raises(da.Infeasible) as caught:
                da.transport(a, b, given)
            cut = caught.value.cut
            assert a[cut].sum() - b[allowed[cut].any(axis=0)].sum() == caught.value.amount > 0
        for small, large in (1, 1e18), (1e-9, 1e9):
            found = da.transport(a, b, np.where(allowed, small * cost, large))
            assert found.verify() and found.gap == 0
            if expected is not None:
                assert found.cost == pytest.approx(small * expected, rel=1e-9, abs=0)
    assert outcomes == {True, False}


def test_rounding_does_not_make_separate_blocks_infeasible():
    rng = np.random.default_rng(0)
    a, b = (np.r_[MASSES["random"](rng, 30), MASSES["random"](rng, 30)] for _ in range(2))
    cost = rng.random((60, 60))
    cost[:30, 30:] = cost[30:, :30] = np.inf
    parts = slice(30), slice(30, 60)
    expected = sum(pot_cost(a[part], b[part], cost[part, part]) for part in parts)
    check(da.transport(a, b, cost), a, b, expected)


@pytest.mark.parametrize("scale", [0, 1, 1e18])
def test_any_starting_prices_give_the_optimum(scale):
    rng = np.random.default_rng(0)
    x, y = rng.random((90, 2)), rng.random((120, 2))
    a, b = MASSES["with zeros"](rng, 90), MASSES["random"](rng, 120)
    cold = da.transport_points(x, y, a, b)
    prices = [side + scale * rng.normal(size=len(side)) for side in cold.prices]
    check(da.transport_points(x, y, a, b, prices=prices), a, b, cold.cost)
    check(da.transport(a, b, ot.dist(x, y), prices=prices[1]), a, b, cold.cost)


def test_epsilon_bounds_the_error():
    rng = np.random.default_rng(0)
    x, y = rng.random((500, 2)), rng.random((600, 2))
    exact, rough = da.transport_points(x, y), da.transport_points(x, y, epsilon=0.01)
    assert rough.cost - exact.cost <= rough.gap <= 0.01 and rough.gap > 0 and rough.verify()
    assert rough.stats.scans < exact.stats.scans


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.5], [0.5, 0.501], np.ones((2, 2))), "sum to 1.0 and 1.001"),
        (([10**9], [10**9 + 1], [[1]]), "equal totals"),
        (([1, -1], [0], np.ones((2, 1))), "a of row 1 is -1"),
        (([1], [np.nan], [[1]]), "b of column 0 is NaN"),
        (([1], [1, 0, 0], [[1, 2]]), "one value for each column"),
        (([0], [0], [[1]]), "no mass"),
        (([1, 2], [3, 0], [[1, 1], [1, np.nan]]), "row 1, column 1 is NaN"),
        (([], [], np.empty((0, 2))), "at least one row"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(da.InputError, match=message):
        da.transport(*arguments)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([[0, 1, 2]], {}, "3 coordinates"),
        ([[0, 0], [0, np.nan]], {}, "point 1 of x has a NaN"),
        ([[0, np.inf]], {}, "beyond the limit"),
        ([], {}, "a point in each row"),
        ([[0, 0]], {"metric": "cosine"}, "unknown metric"),
    ],
)
def test_bad_points_name_their_cause(x, options, message):
    with pytest.raises(da.InputError, match=message):
        da.transport_points(x, [[0, 0]], **options)


def test_the_time_limit_stops_a_solve():
    with pytest.raises(da.TimeLimit):
        da.transport_points(np.arange(50), np.arange(70), time_limit=0)


def test_each_kind_of_plan_has_a_picture(tmp_path):
    rng = np.random.default_rng(0)
    for found in (
        da.transport(None, None, rng.random((4, 5))),
        da.transport_points(rng.random(5), rng.random(6)),
        da.transport_points(rng.random((5, 3)), rng.random((6, 3))),
    ):
        figure = found.plot(tmp_path / "plan.svg")
        assert f"{found.plan.nnz} pairs" in figure.get_suptitle()
