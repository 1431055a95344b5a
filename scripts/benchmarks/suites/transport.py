"""Optimal transport."""

from functools import partial

import numpy as np
import ot

import distauction as da
from distauction.core.run import thread_count
from scripts.benchmarks.harness import Bench, duration

CLASSES = ("CauchyDensity", "ClassicImages", "Shapes", "WhiteNoise")


def images(bench: Bench, name: str, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pixels, and two images' masses."""
    files = (next(bench.data(f"dotmark/{name}").glob(f"data{side}_100{k}.csv*")) for k in (1, 2))
    a, b = (np.loadtxt(file, delimiter=",").ravel() for file in files)
    return np.argwhere(np.ones((side, side))).astype(float), a / a.sum(), b / b.sum()


def dotmark(bench: Bench, name: str, side: int) -> None:
    pixels, a, b = images(bench, name, side)
    cost = ot.dist(pixels)
    pot = bench.time(lambda: ot.emd2(a, b, cost, numItermax=10**9))
    ours = bench.time(lambda: da.transport_points(pixels, pixels, a, b).cost)
    dense = bench.time(lambda: da.transport(a, b, cost).cost)
    bench.agree([ours.answer, dense.answer], pot.answer, name)
    title = f"DOTmark {name}, {side} by {side}, {thread_count(None)} threads (POT uses 1)"
    bench.versus(title, ours, "`ot.emd2`", pot, at_least=10)
    bench.versus("The same from the cost matrix", dense, "`ot.emd2`", pot)


def case_dotmark(bench: Bench) -> None:
    for name in CLASSES:
        dotmark(bench, name, 32 if bench.quick else 64)


def case_small(bench: Bench) -> None:
    rng, calls = np.random.default_rng(0), 100
    for size in 10, 50:
        masses, points = rng.dirichlet(np.ones(size), (calls, 2)), rng.random((calls, 2, size, 2))
        loop = [(*pair, ot.dist(*clouds)) for pair, clouds in zip(masses, points, strict=True)]
        ours = bench.time(lambda loop=loop: [da.transport(*problem).cost for problem in loop])
        pot = bench.time(lambda loop=loop: [ot.emd2(*problem) for problem in loop])
        bench.agree(ours.answer, pot.answer, "small problems")
        measured = f"{duration(ours.seconds / calls)}; `ot.emd2` {duration(pot.seconds / calls)}"
        title = f"{size} by {size}, point clouds, in a loop"
        bench.row(title, measured, ours.seconds / pot.seconds, unit="× the time", at_most=3)


def case_memory(bench: Bench) -> None:
    side = 32 if bench.quick else 128
    pixels, a, b = images(bench, "ClassicImages", side)
    ours = bench.time(lambda: da.transport_points(pixels, pixels, a, b))
    ours.answer.verify()
    peak = bench.peak_memory(lambda: da.transport_points(pixels, pixels, a, b))
    title = f"DOTmark ClassicImages, {side} by {side}: added memory"
    bench.row(title, duration(ours.seconds), peak / 1e6, unit=" MB", at_most=1000)


def clouds(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return rng.random((size, 2)), rng.random((size, 2)), rng.dirichlet(np.full(size, 4))


def case_workers(bench: Bench) -> None:
    size = 500 if bench.quick else 20_000
    x, y, masses = clouds(size)
    wide = np.random.default_rng(0).normal(size=(2, size, 16))
    problems = {
        "in the plane, equal masses": (x, y),
        "in the plane, unequal masses": (x, y, masses),
        "with 16 coordinates, equal masses": (*wide,),
    }
    timings = {}
    for workers in (1, 2):
        with da.Cluster(workers, force_workers=True) as cluster:
            da.transport_points(x[:300], y[:300], cluster=cluster)  # Workers load their kernels.
            for name, problem in problems.items():
                solve = partial(da.transport_points, *problem, cluster=cluster)
                timings[name, workers] = bench.time(solve)
    for name, problem in problems.items():
        here = bench.time(partial(da.transport_points, *problem))
        bench.agree(
            [timings[name, workers].answer.cost for workers in (1, 2)], here.answer.cost, name
        )
        title = f"{size:,} points {name}, on two Ray workers"
        bench.versus(title, timings[name, 2], "one worker", timings[name, 1])
        bench.versus("The same", timings[name, 2], f"{thread_count(None)} threads here", here)


def large_points(bench: Bench) -> None:
    size = 1000 if bench.quick else 50_000
    x, y, masses = clouds(size)
    for name, a in {"equal masses": None, "unequal masses": masses}.items():
        ours = bench.time(lambda a=a: da.transport_points(x, y, a))
        ours.answer.verify()
        bench.row(f"{size:,} points, {name}", "verified", ours.seconds, unit=" s")
