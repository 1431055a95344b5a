"""Assignment and matching."""

import lap
import numpy as np
import ot
import scipy.sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import distauction as da
from distauction.core.run import thread_count
from scripts.benchmarks.harness import Bench, Timing, duration


def dense_problems(size: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    clouds = cdist(rng.random((size, 2)), rng.random((size, 2)), "sqeuclidean")
    return {"uniform costs": rng.random((size, size)), "point clouds": clouds}


def beside_scipy(bench: Bench, cost: np.ndarray, calls: int = 1) -> tuple[Timing, Timing]:
    """Time one call of each, as the mean of so many."""
    ours = bench.time(lambda: [da.assignment(cost).cost for _ in range(calls)])
    scipy = bench.time(lambda: [linear_sum_assignment(cost) for _ in range(calls)])
    bench.agree(ours.answer[0], cost[scipy.answer[0]].sum(), "SciPy")
    return Timing(ours.seconds / calls, ours.answer[0]), Timing(scipy.seconds / calls, None)


def within(bench: Bench, name: str, cost: np.ndarray, calls: int = 1, times: float = 2) -> None:
    ours, scipy = beside_scipy(bench, cost, calls)
    measured = f"{duration(ours.seconds)}; SciPy {duration(scipy.seconds)}"
    bench.row(name, measured, ours.seconds / scipy.seconds, unit="× the time", at_most=times)


def case_dense(bench: Bench) -> None:
    size = 400 if bench.quick else 4000
    ones = np.ones(size)
    for name, cost in dense_problems(size).items():
        ours, scipy = beside_scipy(bench, cost)
        title = f"{size:,} by {size:,}, {name}, {thread_count(None)} threads (peers use 1)"
        bench.versus(title, ours, "SciPy", scipy, at_least=10)
        peers = {
            "lap": bench.time(lambda cost=cost: lap.lapjv(cost)[0]),
            "POT": bench.time(lambda cost=cost: ot.emd2(ones, ones, cost, numItermax=10**9)),
        }
        for peer, timing in peers.items():
            bench.agree(ours.answer, timing.answer, peer)
            bench.versus("The same", ours, peer, timing, at_least=2)
        alone = bench.time(lambda cost=cost: da.assignment(cost, threads=1))
        bench.versus("The same on 1 thread", alone, "SciPy", scipy)


def case_small(bench: Bench) -> None:
    for size, calls, times in (10, 2000, 3), (100, 100, 2):
        for name, cost in dense_problems(size).items():
            within(bench, f"{size} by {size}, {name}, in a loop", cost, calls, times)


def ties(bench: Bench, size: int) -> None:
    rng = np.random.default_rng(0)
    x, y = rng.random((2, size))
    problems = {
        "points on a line": np.abs(x[:, None] - y),
        "cost a[i] + b[j]": x[:, None] + y,
        "ten columns, repeated": rng.random((size, 10)).repeat(size // 10, axis=1),
        "each column ten times": rng.random((size, size // 10)).repeat(10, axis=1),
    }
    for name, cost in problems.items():
        ours = bench.time(lambda cost=cost: da.assignment(cost).cost)
        theirs = bench.time(lambda cost=cost: lap.lapjv(cost)[0])
        bench.agree(ours.answer, theirs.answer, name)
        title = f"{size:,} by {size:,}, {name}"
        measured = f"{duration(ours.seconds)}; lap {duration(theirs.seconds)}"
        bench.row(title, measured, ours.seconds / theirs.seconds, unit="× the time", at_most=2)


def case_ties(bench: Bench) -> None:
    ties(bench, 300)


def large_ties(bench: Bench) -> None:
    ties(bench, 500 if bench.quick else 3000)


def price_wars(size: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    steps, uniform = np.arange(size, dtype=float), rng.random((size, size))
    crowded = uniform.copy()
    crowded[: size // 2, size // 2 :] = np.inf
    return {
        "equal costs": np.ones((size, size)),
        "cost i·j": np.outer(steps, steps),
        "one feasible matching (a triangle)": np.where(steps[:, None] <= steps, uniform, np.inf),
        "half the rows just fit half the columns": crowded,
        "few rows": rng.random((20, 50 * size)),
        "few columns": rng.random((50 * size, 20)),
    }


def case_price_wars(bench: Bench) -> None:
    for size, calls in (200 if bench.quick else 1000, 1), (100, 20):
        for name, cost in price_wars(size).items():
            within(bench, f"{cost.shape[0]:,} by {cost.shape[1]:,}, {name}", cost, calls)


def case_warm_start(bench: Bench) -> None:
    size, rng = 300 if bench.quick else 2000, np.random.default_rng(0)
    x, y = rng.random((2, size, 2))
    prices = da.assignment(cdist(x, y, "sqeuclidean")).prices
    cost = cdist(x + rng.normal(0, 0.001, x.shape), y, "sqeuclidean")
    cold = bench.time(lambda: da.assignment(cost).cost)
    warm = bench.time(lambda: da.assignment(cost, prices=prices).cost)
    bench.agree(warm.answer, cold.answer, "warm start")
    bench.versus(f"{size:,} points, from the last frame's prices", warm, "from cold", cold)


def random_pairs(size: int, degree: int, *, feasible: bool) -> scipy.sparse.csr_array:
    rng = np.random.default_rng(0)
    cols = rng.integers(0, size, (size, degree))
    if feasible:
        cols[:, 0] = rng.permutation(size)
    entries = np.arange(size).repeat(degree), cols.ravel()
    return scipy.sparse.csr_array((rng.integers(1, 10**6, cols.size), entries), (size, size))


def matching(bench: Bench, size: int) -> None:
    pairs = random_pairs(size, 4, feasible=False)
    ours = bench.time(lambda: len(da.matching(pairs).rows))
    scipy = bench.time(lambda: (maximum_bipartite_matching(pairs) >= 0).sum())
    bench.agree(ours.answer, scipy.answer, "matching")
    bench.versus(f"Matching, {size:,} rows with 4 pairs each", ours, "SciPy", scipy)


def case_sparse(bench: Bench) -> None:
    size = 1000 if bench.quick else 20_000
    cost = random_pairs(size, 10, feasible=True)
    ours = bench.time(lambda: da.assignment(cost).cost)
    scipy = bench.time(lambda: min_weight_full_bipartite_matching(cost))
    bench.agree(ours.answer, cost[scipy.answer].sum(), "sparse")
    bench.versus(f"Sparse assignment, {size:,} rows with 10 pairs each", ours, "SciPy", scipy)
    matching(bench, 5 * size)


def large_assignment(bench: Bench) -> None:
    size = 1000 if bench.quick else 12_650
    problems = {
        **dense_problems(size),
        "10 pairs a row": random_pairs(16 * size, 10, feasible=True),
    }
    for name, cost in problems.items():
        ours = bench.time(lambda cost=cost: da.assignment(cost))
        ours.answer.verify()
        bench.row(f"{cost.shape[0]:,} rows, {name}", "verified", ours.seconds, unit=" s")


def large_matching(bench: Bench) -> None:
    matching(bench, 10_000 if bench.quick else 1_000_000)
