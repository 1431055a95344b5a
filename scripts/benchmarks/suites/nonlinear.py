"""Convex costs and gains. Every solver runs on one thread, to a relative gap of 1e-8 or less."""

import math
from functools import partial

import numpy as np

import distauction as da
from scripts.benchmarks.harness import Bench, duration, geometric_mean
from tests.nonlinear_oracles import (
    Instance,
    by_clarabel,
    by_highs,
    clarabel_model,
    grid_arcs,
    planted,
    random_arcs,
)

#: Clarabel's factor fills in on a random network, and it would take minutes. It is stopped at
#: the first iteration that ends after so many seconds, which makes the ratio a lower bound.
PEER_LIMIT = 15
NETWORKS = [(shape, spread) for shape in ("random", "grid") for spread in ("all", "few")]


def network(shape: str, spread: str, n_arcs: int, gains: str) -> tuple[str, Instance]:
    """Make a network with supplies at all nodes, or with about √n sources and as many sinks."""
    rng = np.random.default_rng(1)
    if shape == "grid":
        arcs = grid_arcs(math.isqrt(n_arcs // 4) + 1)
    else:
        arcs = random_arcs(rng, n_arcs // 8, n_arcs)
    instance = planted(rng, arcs, gains, endless=0)
    graph, size = instance.graph, instance.graph.n_nodes
    if spread == "few":
        degree = np.minimum(*(np.bincount(ends, minlength=size) for ends in arcs))
        ends = rng.choice(np.flatnonzero(degree > 2), (2, math.isqrt(size)), replace=False)
        supply = np.zeros(size)
        supply[ends[0]], supply[ends[1]] = 30 if gains == "one" else 300, -30
        graph = graph.replace(supply=supply, capacity=graph.capacity + 20, weight=graph.weight + 1)
        instance = Instance(graph, instance.gain, (supply > 0) & (gains != "one"))
    return f"{shape}, {graph.n_arcs:,} arcs, supplies at {spread} nodes", instance


def curvature(instance: Instance) -> np.ndarray:
    return np.random.default_rng(2).uniform(0.1, 2, instance.graph.n_arcs)


def share_of_refreshes(result) -> str:
    return f"{result.stats.refresh_scans / result.stats.scans:.0%} of scans by refresh"


def case_quadratic(bench: Bench) -> None:
    ratios = []
    for shape, spread in NETWORKS:
        name, instance = network(shape, spread, 4000 if bench.quick else 100_000, "one")
        graph, quadratic = instance.graph, curvature(instance)
        ours = bench.time(partial(da.convex_flow, graph, da.Quadratic(graph.weight, quadratic)))
        ours.answer.verify()
        model = clarabel_model(instance, quadratic)
        theirs = bench.time(partial(by_clarabel, model, time_limit=PEER_LIMIT))
        peer = "Clarabel"
        if theirs.answer is None:
            peer = "Clarabel stopped unfinished after"
        else:
            bench.agree(ours.answer.cost, theirs.answer, name, 1e-7)
        name = f"Quadratic, {name} ({share_of_refreshes(ours.answer)})"
        ratios.append(bench.versus(name, ours, peer, theirs))
    mean = geometric_mean(ratios)
    bench.row("Quadratic, geometric mean", "one thread each", mean, unit="× as fast", at_least=2)


def race_on_grid(bench: Bench, n_arcs: int) -> None:
    for spread in "all", "few":
        name, instance = network("grid", spread, 4000 if bench.quick else n_arcs, "one")
        graph, quadratic = instance.graph, curvature(instance)
        ours = bench.time(partial(da.convex_flow, graph, da.Quadratic(graph.weight, quadratic)))
        theirs = bench.time(partial(by_clarabel, clarabel_model(instance, quadratic)))
        bench.agree(ours.answer.cost, theirs.answer, name, 1e-7)
        bench.versus(f"Quadratic, {name}", ours, "Clarabel", theirs, at_least=0.5)


def case_wide_grids(bench: Bench) -> None:
    race_on_grid(bench, 80_000)


def large_wide_grids(bench: Bench) -> None:
    race_on_grid(bench, 808_000)


def case_gains(bench: Bench) -> None:
    ratios = []
    for shape, spread in NETWORKS:
        for gains, shown in ("losses", "0.9 to 1"), ("mild", "0.5 to 1.5"):
            name, instance = network(shape, spread, 4000 if bench.quick else 100_000, gains)
            graph, gain, at_most = instance
            ours = bench.time(partial(da.gain_flow, graph, gain, at_most=at_most))
            ours.answer.verify()
            theirs = bench.time(partial(by_highs, instance))
            bench.agree(ours.answer.cost, theirs.answer, name, 1e-7)
            name = f"Gains of {shown}, {name} ({share_of_refreshes(ours.answer)})"
            ratios.append(bench.versus(name, ours, "HiGHS", theirs))
    mean = geometric_mean(ratios)
    bench.row("Gains, geometric mean", "one thread each", mean, unit="× as fast", at_least=1)


def large_convex_and_gains(bench: Bench) -> None:
    size = 10_000 if bench.quick else 1_000_000
    name, instance = network("random", "all", size, "one")
    costs = da.Quadratic(instance.graph.weight, curvature(instance))
    ours = bench.time(partial(da.convex_flow, instance.graph, costs))
    ours.answer.verify()
    bench.row(f"Quadratic, {name}", duration(ours.seconds))
    name, (graph, gain, at_most) = network("grid", "few", size, "losses")
    ours = bench.time(partial(da.gain_flow, graph, gain, at_most=at_most))
    ours.answer.verify()
    bench.row(f"Gains of 0.9 to 1, {name}", duration(ours.seconds))
