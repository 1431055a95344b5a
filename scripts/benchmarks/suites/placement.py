"""Each solver with a cluster of two workers that it need not use, beside one process."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import distauction as da
from distauction.generators.catalogue import generate
from scripts.benchmarks.harness import Bench, duration
from tests.search.worlds import rough_ground

#: A call with a cluster may take twice one process's time, and this many seconds more.
GRACE = 0.1


def jobs(shrink: int) -> dict[str, Callable[..., Any]]:
    """The last few are long enough to pay on the workers; where it says so, beside one thread."""
    random = np.random.default_rng(0)
    netgen, roads = generate("netgen", 50_000 // shrink), generate("road-flow", 50_000 // shrink)
    small, city = generate("road-flow", 2000 // shrink), generate("city", 100_000 // shrink)
    prepared, stops = da.prepare(city), random.choice(city.nodes, 2000 // shrink).tolist()
    nudged = [{"weight": roads.weight + (random.random(roads.n_arcs) < 1e-3)} for _ in range(16)]
    shuffled = [{"weight": random.permutation(roads.weight)} for _ in range(12)]
    busier = [{"weight": small.weight * (1 + at / 100)} for at in range(4)]
    x, y = random.random((2, 5000 // shrink, 2))
    wide = random.normal(size=(2, 3000 // shrink, 512))
    side = 40 // min(shrink, 4)
    ground, cells = (
        rough_ground(side),
        list(map(tuple, random.integers(side, size=(32, 2)).tolist())),
    )

    def costly(cell: Any) -> Any:
        end = time.process_time() + 0.002
        while time.process_time() < end:
            pass
        return ground(cell)

    def search(successors: Any, **options: Any) -> Any:
        return da.path_tree(da.ImplicitGraph(successors), (0, 0), cells, **options)

    def replan(**options: Any) -> Any:
        planner = da.Planner(city, stops[0], **options)
        for arc in range(20):
            planner.set_weights([arc], city.weight[arc] + 1)
            tree = planner.path_tree(stops[:50])
        return tree

    batch = partial(da.solve_scenarios, roads, warm_start=da.min_cost_flow(roads))
    return {
        "Min-cost flow, netgen": partial(da.min_cost_flow, netgen),
        "Min-cost flow, road-flow": partial(da.min_cost_flow, roads),
        "Max-flow, road-cut": partial(da.max_flow, generate("road-cut", 100_000 // shrink)),
        "Disjoint paths": partial(da.disjoint_paths, city, stops[0], stops[1], 1),
        "16 quick scenarios": partial(batch, nudged),
        "4 convex scenarios": partial(
            da.solve_scenarios, small, busier, costs=da.Quadratic(small.weight, 0.1)
        ),
        "Assignment": partial(da.assignment, random.random((len(x) // 2, len(x) // 2))),
        "Transport between points": partial(da.transport_points, x, y[: len(y) * 3 // 4]),
        "Matrix of 16 trees": partial(da.distance_matrix, city, stops[:16], stops),
        "Matrix, prepared": partial(da.distance_matrix, prepared, stops, stops),
        "Routes, prepared": partial(da.routes, prepared, stops, stops[::-1]),
        "Planner, 20 changes": replan,
        "Implicit graph, cheap calls": partial(search, ground),
        "Implicit graph, 2 ms a call": partial(search, costly),
        "12 long scenarios, one thread": partial(batch, shuffled, threads=1),
        "Transport with 512 coordinates, one thread": partial(
            da.transport_points, wide[0], wide[1][1:], threads=1
        ),
    }


def answer(result: Any) -> Any:
    if isinstance(result, list):
        return [each.cost for each in result]
    names = "cost", "value", "distances"
    return next(getattr(result, name) for name in names if hasattr(result, name))


def case_unforced(bench: Bench) -> None:
    bench = Bench(bench.quick, allowance=0.5)
    with da.Cluster(2) as cluster:
        for name, solve in jobs(20 if bench.quick else 1).items():
            alone, given = bench.time(solve), bench.time(partial(solve, cluster=cluster))
            bench.agree(answer(given.answer), answer(alone.answer), name, 1e-6)
            place = given.answer.stats.kept_here
            measured = (
                f"{duration(given.seconds)}, {f'here ({place})' if place else 'on the workers'}; "
                f"one process {duration(alone.seconds)}"
            )
            ratio = given.seconds / alone.seconds
            bound = round(2 + GRACE / alone.seconds, 2)
            bench.row(name, measured, ratio, unit="× the time", at_most=bound)
