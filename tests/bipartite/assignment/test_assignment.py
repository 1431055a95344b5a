import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from scipy.spatial.distance import cdist

import distauction as da
from distauction.bipartite.assignment import auction as engine
from distauction.bipartite.assignment import small, ties
from tests.bipartite.problems import COSTS, TIES, scipy_cost


@pytest.fixture(params=["as tuned", "whole rows", "whole rows cut short", "bids first"])
def either_start(request, monkeypatch):
    """Send small problems each of the ways that large ones can go."""
    if request.param != "as tuned":
        share = {"whole rows": 1, "whole rows cut short": ties.TIED, "bids first": 0}[request.param]
        monkeypatch.setattr(small, "MOST_ROWS", 0)
        monkeypatch.setattr(engine, "tied_share", lambda costs: share)
        monkeypatch.setattr(ties, "FEW_SCANS", 1)
    if request.param == "bids first":
        monkeypatch.setattr(engine.Auction, "_trial_work", lambda self: 1000)


@pytest.mark.parametrize("kind", COSTS)
def test_agrees_with_scipy(kind, either_start):
    for seed in range(24):
        rng = np.random.default_rng(seed)
        n_rows = int(rng.integers(1, [6, 40, 130][seed % 3]))
        n_cols = n_rows if seed % 2 else int(rng.integers(1, 2 * n_rows + 2))
        cost, maximize = COSTS[kind](rng, n_rows, n_cols), seed % 5 == 0
        found = da.assignment(cost, maximize=maximize)
        assert found.cost == pytest.approx(scipy_cost(cost, maximize), rel=1e-10, abs=0)
        assert found.verify() and found.gap == 0
        assert (np.diff(found.rows) > 0).all()


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("shape", [(520, 520), (500, 530), (5, 1000)])
def test_agrees_with_scipy_on_long_rows(kind, shape):
    cost = COSTS[kind](np.random.default_rng(1), *shape)
    found = da.assignment(cost)
    assert found.cost == pytest.approx(scipy_cost(cost), rel=1e-10, abs=0)
    assert found.verify()


@pytest.mark.parametrize("kind", TIES)
@pytest.mark.parametrize("shape", [(200, 200), (180, 200), (400, 170)])
def test_ties_start_no_price_war(kind, shape):
    cost = TIES[kind](np.random.default_rng(0), *shape)
    found = da.assignment(cost)
    assert found.cost == pytest.approx(scipy_cost(cost), rel=1e-10, abs=0)
    assert found.verify() and found.gap == 0 and found.stats.contractions == 0
    changed = cost.astype(np.float32)
    changed[:5] = changed[:5, ::-1]
    warm = da.assignment(changed, prices=found.prices)
    assert warm.cost == pytest.approx(scipy_cost(changed.astype(float)), rel=1e-10, abs=0)
    assert warm.verify() and warm.gap == 0


def test_a_tied_problem_may_be_infeasible_or_invalid():
    cost = np.ones((200, 200))
    cost[-3:, 2:] = np.inf
    with pytest.raises(da.Infeasible, match="rows 197, 198, 199"):
        da.assignment(cost)
    cost[199, 7] = np.nan
    with pytest.raises(da.InputError, match="row 199, column 7 is NaN"):
        da.assignment(cost)


def test_a_small_result_is_whole_however_late_it_is_read():
    cost = np.array([[4, 1], [2, 0], [3, 9]])
    found = pickle.loads(pickle.dumps(da.assignment(cost, maximize=True)))
    assert (found.rows.tolist(), found.cols.tolist(), found.cost) == ([0, 2], [0, 1], 13)
    assert found.to_pandas()["cost"].tolist() == [4, 9]
    assert sum(map(sum, found.prices)) == 13 and found.verify()
    assert found.stats.extensions >= 2 and found.stats.seconds > 0


def test_prices_are_the_dual_solution():
    cost = np.random.default_rng(0).integers(0, 100, (30, 40))
    found = da.assignment(cost)
    rows, cols = found.prices
    assert (rows[:, None] + cols <= cost).all()
    assert rows.sum() + cols.sum() == found.cost


def cheapest_largest(cost):
    """Make a forbidden pair dearer than any matching, and let SciPy use as few as it can."""
    rows, cols = scipy.optimize.linear_sum_assignment(np.minimum(cost, 1e7))
    used = cost[rows, cols][cost[rows, cols] < np.inf]
    return len(used), used.sum()


@pytest.mark.parametrize("layout", ["dense", "sparse"])
def test_forbidden_pairs_and_partial_matchings(layout, either_start):
    outcomes = set()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 60, 2) if seed % 2 else [rng.integers(1, 90)] * 2
        allowed = rng.random(shape) < rng.uniform(1, 6) / max(shape)
        cost = np.where(allowed, rng.integers(-5, 50, shape), np.inf)
        given = cost
        if layout == "sparse":
            given = scipy.sparse.coo_array((cost[allowed], allowed.nonzero()), shape=shape)
        found = da.assignment(given, partial=True)
        assert (len(found.rows), found.cost) == cheapest_largest(cost)
        assert found.verify()
        assert da.assignment(-given, partial=True, maximize=True).cost == -found.cost
        outcomes.add(len(found.rows) == min(shape))
        if len(found.rows) < min(shape):
            with pytest.raises(da.Infeasible) as caught:
                da.assignment(given)
            cut, side = caught.value.cut, allowed if shape[0] <= shape[1] else allowed.T
            assert len(cut) - side[cut].any(axis=0).sum() == min(shape) - len(found.rows)
            assert caught.value.amount == min(shape) - len(found.rows)
    assert outcomes == {True, False}


def test_an_infeasible_problem_names_its_crowded_rows():
    cost = np.random.default_rng(0).random((600, 600))
    cost[-3:, 2:] = np.inf
    with pytest.raises(da.Infeasible, match="rows 597, 598, 599 can take only columns 0, 1"):
        da.assignment(cost)
    cost[5] = np.inf
    with pytest.raises(da.Infeasible) as caught:
        da.assignment(cost)
    assert caught.value.cut == [5, 597, 598, 599]


def test_stored_zeros_and_repeated_entries_are_pairs_of_their_own():
    cost = scipy.sparse.coo_array(([0, 7, 3, 9], ([0, 1, 1, 1], [0, 1, 1, 0])), shape=(2, 2))
    assert da.assignment(cost).cost == 3
    assert da.assignment(cost, maximize=True).cost == 7
    assert da.assignment(cost).verify() and cost.nnz == 4


@pytest.mark.parametrize("shape", [(300, 300), (280, 300), (300, 280)])
def test_the_last_frames_prices_save_work(shape):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(shape[0], 2)), rng.normal(size=(shape[1], 2))
    before = da.assignment(cdist(x, y, "sqeuclidean"))
    cost = cdist(x + rng.normal(0, 0.002, x.shape), y, "sqeuclidean")
    cold, warm = da.assignment(cost), da.assignment(cost, prices=before.prices)
    assert warm.cost == pytest.approx(cold.cost, rel=1e-12) and warm.verify()
    assert warm.stats.scans < 0.6 * cold.stats.scans


@pytest.mark.parametrize("scale", [0, 1, 1e3, 1e18, 1e300])
def test_any_starting_prices_give_the_optimum(scale, either_start):
    for seed, kind in itertools.product(range(6), ["uniform", "small integers"]):
        rng = np.random.default_rng(seed)
        shape = [(40, 40), (30, 70), (70, 30)][seed % 3]
        cost = COSTS[kind](rng, *shape)
        rows, cols = (scale * rng.normal(size=size) for size in shape)
        for prices in (cols, (rows, cols), (rows, cols[1:])):
            found = da.assignment(cost, prices=prices, maximize=seed > 2)
            assert found.cost == pytest.approx(scipy_cost(cost, seed > 2), rel=1e-10)
            assert found.verify()


@pytest.mark.parametrize("shape", [(400, 400), (380, 400)])
def test_epsilon_bounds_the_error(shape):
    cost = COSTS["points"](np.random.default_rng(0), *shape)
    found = da.assignment(cost, epsilon=0.01)
    assert found.cost - scipy_cost(cost) <= found.gap + 1e-12 <= 0.01 * shape[0]
    assert found.gap > 0 and found.verify()


def test_huge_costs_that_must_be_used():
    cost = np.random.default_rng(0).random((300, 300))
    cost[:200, 150:] = 1e18
    found = da.assignment(cost)
    assert found.cost == pytest.approx(50e18, rel=1e-12) and found.verify()


def test_large_integers_are_exact_or_refused():
    small = np.random.default_rng(0).integers(0, 9, (50, 50))
    assert da.assignment(small + 2**51).cost == 50 * 2**51 + scipy_cost(small)
    assert da.assignment(np.where(small == 8, 10**18, small)).cost == scipy_cost(small)
    with pytest.raises(da.InputError, match=r"2\*\*52"):
        da.assignment(small + 2**62)


def test_an_objective_past_64_bits_is_exact():
    size = 4100
    cost = scipy.sparse.eye_array(size, dtype=np.int64, format="csr") * (2**51 + 1)
    found = da.assignment(cost)
    assert found.cost == size * (2**51 + 1) > 2**63 and found.verify()


def test_any_layout_gives_the_same_answer():
    cost = np.random.default_rng(0).integers(0, 200, (45, 45))
    padded = np.repeat(cost, 2, axis=1)
    layouts = [cost.astype(kind) for kind in ("u1", "i4", "u8", "f2", "f4", ">f8", object)]
    layouts += [np.asfortranarray(cost), padded[:, ::2], cost.tolist(), pd.DataFrame(cost)]
    for given in layouts:
        before = np.array(given)
        found = da.assignment(given)
        assert found.cost == scipy_cost(cost) and found.verify()
        assert np.array_equal(before, given)
    assert cost.flags.writeable


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_an_empty_problem_has_an_empty_answer(shape):
    found = da.assignment(np.empty(shape))
    assert found.cost == 0 and len(found.rows) == 0 and found.verify()


@pytest.mark.parametrize(
    ("cost", "options", "message"),
    [
        ([[1, 2], [math.nan, 3]], {}, "row 1, column 0 is NaN"),
        ([[1, 2], [3, 4], [5, -math.inf]], {}, "row 2, column 1 is -inf"),
        ([[1, math.inf]], {"maximize": True}, "-inf forbids a pair"),
        (scipy.sparse.csr_array([[0, math.nan]]), {}, "row 0, column 1 is NaN"),
        ([1, 2], {}, "must be a matrix"),
        ([[1, 2], [3]], {}, "array of numbers"),
        ([[1, "a"]], {}, "'a', not a number"),
        ([[1, None]], {}, "None, not a number"),
        ([[1, 2]], {"prices": [1, 2, 3]}, "one value for each column"),
        ([[1, 2]], {"prices": ([1, 2], [3])}, "for 2 rows and 1 columns"),
        ([[1, 2]], {"epsilon": -1}, "epsilon"),
        (np.broadcast_to(1.0, (50_000, 50_000)), {}, "2,500,000,000 entries"),
    ],
)
def test_bad_input_names_its_cause(cost, options, message):
    with pytest.raises(da.InputError, match=message):
        da.assignment(cost, **options)


def test_graphs_and_data_frames_keep_their_names():
    graph = nx.Graph()
    graph.add_nodes_from(["x", "y"], bipartite=1)
    graph.add_nodes_from(["a", "b"], bipartite=0)
    graph.add_weighted_edges_from([("a", "x", 5), ("y", "a", 1), ("b", "x", 2), ("b", "y", 2)])
    found = da.assignment(graph)
    assert (found.rows.tolist(), found.cols.tolist(), found.cost) == (["a", "b"], ["y", "x"], 3)
    assert found.verify()
    table = da.assignment(pd.DataFrame([[5, 1], [2, 2]], ["a", "b"], ["x", "y"])).to_pandas()
    assert table.to_numpy().tolist() == [["a", "y", 1], ["b", "x", 2]]


def test_time_limit_progress_and_threads():
    cost = COSTS["products"](None, 300, 300)
    with pytest.raises(da.TimeLimit):
        da.assignment(cost, time_limit=0)
    seen = []
    da.assignment(cost, progress=lambda done, total: seen.append((done, total)))
    assert len(seen) > 1 and seen[-1] == (300, 300)
    with ThreadPoolExecutor(3) as pool:
        totals = list(pool.map(lambda shift: da.assignment(cost + shift).cost, range(3)))
    assert totals == [scipy_cost(cost) + 300 * shift for shift in range(3)]


@pytest.mark.parametrize(
    "arguments",
    [
        ([[4, 1, 3], [2, 0, 5], [3, 2, 2]],),
        ([[4, 1], [2, 0], [3, 9]], True),
        ([[True, False], [False, True]],),
        (np.array([[1, 2**62], [2**62, 2**61]]),),
        *[(np.ones(shape),) for shape in [(5, 5), (20, 20), (70, 70), (4, 50), (50, 4), (0, 2)]],
        ([[]],),
        ([],),
        (3,),
        (np.ones((2, 2, 2)),),
        ([[1, 2], [3]],),
        ([[1, math.nan]],),
        ([[1, -math.inf]],),
        ([[1, math.inf]], True),
        ([[1, math.inf], [2, math.inf]],),
        ([["a", "b"]],),
        ([[None, 1]],),
        ([[1j]],),
        (np.array([[1j]]),),
        (np.array([["1"]]),),
        (np.array([[1]], object),),
        (pd.DataFrame([[1, 2], [0, 5]]),),
        (scipy.sparse.eye_array(2),),
    ],
)
def test_the_drop_in_behaves_as_scipy_does(arguments):
    try:
        expected = scipy.optimize.linear_sum_assignment(*arguments)
    except (TypeError, ValueError) as error:
        with pytest.raises(type(error)) as caught:
            da.linear_sum_assignment(*arguments)
        assert str(caught.value) == str(error)
    else:
        for ours, theirs in zip(da.linear_sum_assignment(*arguments), expected, strict=True):
            assert ours.dtype == theirs.dtype and ours.tolist() == theirs.tolist()
