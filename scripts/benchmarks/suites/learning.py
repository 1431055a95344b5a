"""Learned prices, implicit graphs, lookahead and rollout."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import distauction as da
from distauction.core.graph import labels_of
from distauction.core.run import Run
from distauction.generators.paths import city
from distauction.learning.potentials import plain_lengths, repaired_table
from distauction.paths.auction.repair import vouch
from scripts.benchmarks.harness import Bench, duration
from tests.search.worlds import (
    SOLVED,
    manhattan,
    puzzle_depths,
    rough_ground,
    slides,
    tabular,
    traffic,
    value_iteration,
)

NY = "roads/USA-road-d.NY.gr.gz"
#: Queries that one state of the traffic is taken to serve, and to share its once-only work.
QUERIES = 200


class Trial(NamedTuple):
    """The means over some queries."""

    scans: float
    seconds: float
    lengths: list[float]


def _trial(
    graph: da.Graph,
    pairs: list[Any],
    prices: Callable[[int], Any],
    last: Any = None,
    **options: Any,
) -> Trial:
    da.shortest_path(graph, *pairs[0], prices=np.ones(graph.n_nodes), **options)
    scans, lengths, started = 0, [], time.perf_counter()
    for origin, destination in pairs:
        path = da.shortest_path(graph, origin, destination, prices=prices(destination), **options)
        scans += path.stats.scans
        lengths.append(path.length)
        if last:
            last[-1] = path.prices
    return Trial(scans / len(pairs), (time.perf_counter() - started) / len(pairs), lengths)


def _days(graph: da.Graph, noise: float, per_pattern: int) -> tuple[list[da.Graph], da.Graph]:
    """Nights and rush hours to train on, and an unseen rush hour that is slower than any."""
    rush = 1.6 + 0.6 * np.sin(40 * graph.tails / graph.n_nodes)
    seen = [traffic(graph, (1, rush)[day % 2], noise, day) for day in range(2 * per_pattern)]
    return seen, traffic(graph, 1.1 * rush, noise, 99)


def _pairs(graph: da.Graph, count: int) -> list[Any]:
    return np.random.default_rng(1).choice(graph.nodes, (count, 2)).tolist()


def _prepared(model: da.PriceModel, graph: da.Graph) -> tuple[int, float]:
    """Return the scans and seconds of the model's once-only work on a graph."""
    small = city(100, 0)
    da.PriceModel.fit(small).predict(small, 1)  # This loads the kernels.
    scans, started = model.stats.scans, time.perf_counter()
    model.predict(graph, 1)
    return model.stats.scans - scans, time.perf_counter() - started


def _free_flow_bounds(
    graph: da.Graph, least: Any
) -> tuple[Callable[[int], Any], tuple[int, float]]:
    """Plain landmark bounds under the least lengths, checked once just as the model's are."""
    pattern = da.PriceModel.fit(graph.replace(weight=least))._predictor.patterns[0]
    lengths = plain_lengths(graph, run := Run())
    started = time.perf_counter()
    table = repaired_table(lengths, pattern.potentials, 0.999 * pattern.unit, run)
    once = run.finish().scans, time.perf_counter() - started

    def prices(destination: int) -> Any:
        price = table.prices(root := labels_of(graph).position(destination))
        vouch(lengths.network, root, price, handed_out := lengths.from_grid(price, root))
        return handed_out

    return prices, once


def _compare_prices(bench: Bench, name: str, graph: da.Graph, noise: float, count: int) -> None:
    seen, today = _days(graph, noise, 4)
    is_large = graph.n_nodes > 10**6
    if is_large:
        seen = seen[1::2]
    pairs = _pairs(graph, count)
    zero = _trial(today, pairs, lambda _: None, method="auction")
    name = f"{name}, arcs ±{noise:.0%}"

    def report(source: str, trial: Trial, once: tuple[int, float], target: float | None) -> None:
        bench.agree(trial.lengths, zero.lengths, source)
        measured = f"{trial.scans:,.0f} scans and {duration(trial.seconds)} a query"
        if once[0]:
            measured += f"; {once[0] / graph.n_nodes:.1f} scans a node and {duration(once[1])} once"
        ratio = zero.scans / (trial.scans + once[0] / QUERIES)
        bench.row(f"{name}: {source}", measured, ratio, unit="× fewer scans", at_least=target)

    def report_model(source: str, model: da.PriceModel, target: float | None = None) -> None:
        once = _prepared(model, today)
        report(source, _trial(today, pairs, lambda end: model.predict(today, end)), once, target)

    report("zero prices", zero, (0, 0), None)
    report("no prices, two-sided", _trial(today, pairs, lambda _: None), (0, 0), None)
    started = time.perf_counter()
    model = da.PriceModel.fit(seen)
    seconds = time.perf_counter() - started
    report_model(f"learned in {duration(seconds)}, {QUERIES} queries", model, 5)
    if is_large:
        return
    if noise > 0.1:
        report_model("learned, `max_slack=0.08`", da.PriceModel.fit(seen, max_slack=0.08))
        return
    report_model("landmarks solved on these lengths", da.PriceModel.fit(today, max_slack=0))
    free_flow, once = _free_flow_bounds(today, graph.weight * (1 - noise))
    report("landmark bounds of free flow", _trial(today, pairs, free_flow), once, None)
    last = [da.shortest_path(today, *pairs[-1], method="auction").prices]
    report("the last solve's prices", _trial(today, pairs, lambda _: last[-1], last), (0, 0), None)
    sources = {
        "zero": lambda _: None,
        "learned": lambda end: model.predict(today, end),
        "free-flow landmark": free_flow,
        "the last solve's": lambda _: last[-1],
    }
    _compare_awpc(bench, name, today, pairs[: 1 if bench.quick else 5], zero.lengths, sources)


def _compare_awpc(
    bench: Bench,
    name: str,
    graph: da.Graph,
    pairs: list[Any],
    shortest: list[float],
    sources: dict[str, Callable[[int], Any]],
) -> None:
    epsilon = float(np.median(graph.weight))
    for source, prices in sources.items():
        paths = [
            da.shortest_path(graph, start, end, prices=prices(end), method="awpc", epsilon=epsilon)
            for start, end in pairs
        ]
        steps = np.mean([path.stats.extensions + path.stats.contractions for path in paths])
        excess = sum(path.length for path in paths) / sum(shortest[: len(paths)]) - 1
        case = f"{name}: AWPC from {source} prices, ε the median arc"
        bench.row(case, f"{steps:,.0f} steps a query", 100 * excess, unit="% too long")


def case_learned_prices(bench: Bench) -> None:
    name, graph = (
        ("A city", city(10_000, 0)) if bench.quick else ("NY", da.read_graph(bench.data(NY)))
    )
    for noise in 0.05, 0.3:
        _compare_prices(bench, name, graph, noise, 12 if bench.quick else 60)


def large_learned_prices(bench: Bench) -> None:
    graph = city(20_000 if bench.quick else 2_600_000, 0)
    _compare_prices(bench, f"A city of {graph.n_nodes:,} nodes", graph, 0.05, 12)


def case_costly_successors(bench: Bench) -> None:
    side = 20 if bench.quick else 70
    ground, goal = rough_ground(side, burn=0.001), (side // 2, side // 2)
    origins = list(map(tuple, np.random.default_rng(0).integers(side, size=(64, 2)).tolist()))
    expected = da.path_tree(da.ImplicitGraph(rough_ground(side)), goal, origins).distances

    def measure(cluster: Any) -> tuple[float, int]:
        with tempfile.TemporaryDirectory() as folder:
            tally = Path(folder) / "calls"

            def successors(cell: Any) -> Any:
                file = os.open(tally, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
                os.write(file, b".")
                os.close(file)
                return ground(cell)

            da.shortest_path(da.ImplicitGraph(ground), (1, 1), (0, 0), cluster=cluster)
            tree = da.path_tree(da.ImplicitGraph(successors), goal, origins, cluster=cluster)
            bench.agree(tree.distances, expected, "costly successors")
            return tree.stats.seconds, tally.stat().st_size

    here = measure(None)
    with da.Cluster(1, force_workers=True) as single, da.Cluster(2, force_workers=True) as pair:
        runs = [(measure(single), measure(pair)) for _ in range(1 if bench.quick else 3)]
    one, two = (sorted(side)[len(runs) // 2] for side in zip(*runs, strict=True))
    name = "64 origins, 1 ms a call: 2 Ray workers against"
    for other, (seconds, calls), target in ("1", one, 1.5), ("no cluster", here, None):
        measured = f"{duration(two[0])} against {duration(seconds)}"
        bench.row(f"{name} {other}", measured, seconds / two[0], unit="× as fast", at_least=target)
        if target:
            measured = f"{two[1]:,} against {calls:,} calls"
            bench.row("The same", measured, two[1] / calls, unit="× the calls", at_most=1.25)


def case_eight_puzzle(bench: Bench) -> None:
    search = bench.time(puzzle_depths)
    boards = list(search.answer)[:: -60_000 if bench.quick else -9_000]
    ours = bench.time(
        lambda: [
            da.shortest_path(da.ImplicitGraph(slides), board, SOLVED, prices=manhattan).length
            for board in boards
        ]
    )
    bench.agree(ours.answer, [search.answer[board] for board in boards], "8-puzzle")
    measured = (
        f"{duration(ours.seconds / len(boards))} a board; breadth-first search of all "
        f"{duration(search.seconds)}; the lengths agree"
    )
    bench.row(f"8-puzzle, {len(boards)} boards of up to 31 moves", measured)


def large_implicit_graph(bench: Bench) -> None:
    side = 50 if bench.quick else 400
    graph = da.ImplicitGraph(rough_ground(side))
    path = da.shortest_path(graph, (0, 0), (side - 1, side - 1))
    path.verify()
    name = f"An implicit grid, {graph.expansions:,} states expanded"
    seconds = path.stats.seconds
    bench.row(name, duration(seconds), 1e6 * seconds / graph.expansions, unit=" µs a state")


def case_lookahead(bench: Bench) -> None:
    for name in "Taxi", "CliffWalking":
        environment = tabular(name)
        best, transitions = value_iteration(environment), da.from_gymnasium(environment)
        figures = []
        for is_warm in False, True:
            (state, _), has_ended, decisions = environment.reset(seed=1), False, []
            da.lookahead(transitions, state, 25, warm_start=da.lookahead(transitions, state, 25))
            while not has_ended:
                earlier = decisions[-1] if is_warm and decisions else None
                decisions.append(da.lookahead(transitions, state, 25, warm_start=earlier))
                bench.agree(decisions[-1].cost, -best[state].max(), name)
                state, _, has_ended, _, _ = environment.step(decisions[-1].action)
            steps = np.mean([one.stats.extensions + one.stats.contractions for one in decisions])
            figures.append((steps, np.mean([one.stats.seconds for one in decisions])))
        (cold, cold_time), (warm, warm_time) = figures
        bench.row(
            f"{name}, 25 steps ahead, equal to value iteration: prices reused against not",
            f"{warm:,.0f} against {cold:,.0f} auction steps a decision; "
            f"{duration(warm_time)} against {duration(cold_time)}",
            cold / warm,
            unit="× fewer steps",
        )


def case_frozen_lake(bench: Bench) -> None:
    for size in "4x4", "8x8":
        lake = tabular("FrozenLake", map_name=size, is_slippery=True)
        limit, transitions = lake.spec.max_episode_steps, da.from_gymnasium(lake)
        blind = da.from_gymnasium(tabular("FrozenLake", map_name=size, is_slippery=False))
        best = value_iteration(lake, steps=limit)[0].max()
        for name, choose in (
            ("lookahead", _looking_ahead(transitions)),
            ("rollout", da.rollout(transitions, epsilon=0.01, prices=lambda _: -1, discount=0.99)),
            ("lookahead that ignores slipping", _looking_ahead(blind)),
        ):
            policy = [choose(state) for state in range(lake.observation_space.n)]
            earned = value_iteration(lake, steps=limit, policy=policy)[0, policy[0]]
            bench.row(
                f"Slippery FrozenLake {size}, {name}",
                f"expected return {earned:.3f}; the optimum {best:.3f}",
                100 * earned / best,
                unit="% of the optimum",
            )


def _looking_ahead(transitions: Any) -> Callable[[int], int]:
    return lambda state: da.lookahead(transitions, state, 20, discount=0.99).action


def large_lookahead(bench: Bench) -> None:
    depth, ground = 10 if bench.quick else 80, rough_ground(200)

    def transitions(cell: Any) -> list[Any]:
        return [(after, after, toll) for after, toll in ground(cell)]

    timing = bench.time(lambda: da.lookahead(transitions, (100, 100), depth, terminal_cost=sum))
    timing.answer.verify()
    bench.row(f"Lookahead of {depth} steps on a grid", duration(timing.seconds))
