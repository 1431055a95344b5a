"""Min-cost flow on long networks, hubs and walls, at two sizes. Every solver uses one thread."""

from dataclasses import replace
from functools import partial

import numpy as np
from pylmcf import pylmcf_cpp as lemon

import distauction as da
from distauction.generators.catalogue import generate
from scripts.benchmarks import flow_shapes
from scripts.benchmarks.harness import Bench, Timing
from scripts.benchmarks.suites.min_cost import by_lemon, by_ortools, solve

NODES = 10_000
SIMPLEX, SCALING = ("network simplex", lemon.lmcf), ("cost scaling", lemon.lmcf_cost_scaling)
#: Each family with those of LEMON's solvers that may be the better. Others take far longer.
FAMILIES = {
    "Storage": (flow_shapes.storage, [SIMPLEX]),
    "Production": (flow_shapes.production, [SIMPLEX]),
    "Isotonic regression": (flow_shapes.isotonic, [SIMPLEX]),
    "Penalty arcs": (flow_shapes.penalties, [SIMPLEX, SCALING]),
    "Torus": (flow_shapes.torus, [SCALING]),
}


def case_shapes(bench: Bench) -> None:
    _race_shapes(bench, NODES // 10 if bench.quick else NODES)


def large_shapes(bench: Bench) -> None:
    _race_shapes(bench, NODES // 5 if bench.quick else 10 * NODES)


def case_one_depot(bench: Bench) -> None:
    for nodes in (1000, 2000) if bench.quick else (101**2, 320**2):
        _race_tree(bench, "a grid", generate("grid-flow", nodes, 0))
    if not bench.quick:
        _race_tree(bench, "NY", da.read_graph(bench.data("roads/USA-road-d.NY.gr.gz")))


def case_infeasible(bench: Bench) -> None:
    for nodes in (1000, 2000) if bench.quick else (NODES, 10 * NODES):
        _race_wall(replace(bench, allowance=bench.allowance / 3), flow_shapes.walled(nodes))


def _name(family: str, graph: da.Graph) -> str:
    return f"{family}, {graph.n_nodes:,} nodes, {graph.n_arcs:,} arcs"


def _race_shapes(bench: Bench, nodes: int) -> None:
    for family, (make, peers) in FAMILIES.items():
        _race_lemon(replace(bench, allowance=bench.allowance / 3), family, make(nodes), peers)


def _race_lemon(bench: Bench, family: str, graph: da.Graph, peers: list) -> None:
    turned, paid = flow_shapes.without_negative_costs(graph)
    ours = bench.time(lambda: solve(graph))
    timed = [(bench.time(partial(by_lemon, turned, call)), name) for name, call in peers]
    theirs, peer = min(timed)
    bench.agree(ours.answer.cost, theirs.answer + paid, family, 0)
    bench.versus(_name(family, graph), ours, f"LEMON {peer}", theirs, at_least=0.5)


def _race_tree(bench: Bench, name: str, roads: da.Graph) -> None:
    graph = flow_shapes.one_depot(roads)
    ends, depot = (graph.tails, graph.heads), int(graph.supply.argmax())
    ours = bench.time(lambda: solve(graph))
    tree = bench.time(lambda: da.paths_from(da.Graph(*ends, weight=graph.weight), depot))
    customers = graph.supply < 0
    least = -tree.answer.distances[customers] @ graph.supply[customers]
    bench.agree(ours.answer.cost, least, name, 0)
    _within(bench, _name(f"One depot on {name}", graph), ours, "our own tree", tree)


def _race_wall(bench: Bench, graph: da.Graph) -> None:
    def shortfall() -> int:
        try:
            solve(graph)
        except da.Infeasible as error:
            return error.amount
        return 0

    ours, theirs = bench.time(shortfall), bench.time(lambda: by_ortools(graph))
    source, sink = graph.n_nodes, graph.n_nodes + 1
    sources, sinks = np.flatnonzero(graph.supply > 0), np.flatnonzero(graph.supply < 0)
    pipes = flow_shapes.network(
        np.zeros(sink + 1, np.int64),
        (graph.tails, graph.heads, 0, graph.capacity),
        (source, sources, 0, graph.supply[sources]),
        (sinks, sink, 0, -graph.supply[sinks]),
    )
    ends, capacity = (pipes.tails, pipes.heads), pipes.capacity
    largest = bench.time(lambda: da.max_flow(da.Graph(*ends, capacity=capacity), source, sink))
    missing = graph.supply[sources].sum() - largest.answer.value
    bench.agree([ours.answer, theirs.answer is None], [missing, True], "the wall", 0)
    bench.versus(_name("One unit short at a wall", graph), ours, "OR-Tools", theirs, at_least=0.5)
    _within(bench, "The same", ours, "our own max-flow", largest)


def _within(bench: Bench, case: str, ours: Timing, other: str, theirs: Timing) -> None:
    bench.versus(case, ours, other, theirs, at_least=0.333)
