"""Min-cost flow, from arrays to flows. Every solver uses one thread, except in a batch."""

from dataclasses import replace

import numpy as np
import pylmcf
from pylmcf import pylmcf_cpp as lemon

import distauction as da
from distauction.generators.catalogue import generate
from scripts.benchmarks.flows_on_ray import SEEDS, beside_one_process
from scripts.benchmarks.harness import Bench, geometric_mean
from tests.flow_oracles import ortools_min_cost

FAMILIES = ("netgen", "grid-flow", "road-flow", "transportation")
NODES = 50_000


def problem(bench: Bench, kind: str, nodes: int = NODES, seed: int = 0) -> da.Graph:
    """Generate a problem with its arcs sorted, as LEMON needs them."""
    graph = generate(kind, nodes // 25 if bench.quick else nodes, seed)
    order = np.lexsort((graph.heads, graph.tails))
    values = {"weight": graph.weight[order], "capacity": graph.capacity[order]}
    return da.Graph(graph.tails[order], graph.heads[order], supply=graph.supply, **values)


def solve(graph: da.Graph, **options: object) -> object:
    values = {"weight": graph.weight, "capacity": graph.capacity, "supply": graph.supply}
    return da.min_cost_flow(da.Graph(graph.tails, graph.heads, **values), **options)


def by_ortools(graph: da.Graph) -> int:
    return ortools_min_cost(graph.tails, graph.heads, graph.weight, graph.capacity, graph.supply)


def by_lemon(graph: da.Graph, algorithm: object) -> int:
    ends = graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    return algorithm(graph.supply, *ends, graph.capacity, graph.weight) @ graph.weight


def changed_costs(graph: da.Graph, seed: int = 0) -> np.ndarray:
    """Give 0.1% of the arcs the cost of some other arc."""
    random, weight = np.random.default_rng(seed), graph.weight.copy()
    count = graph.n_arcs // 1000
    weight[random.choice(graph.n_arcs, count, replace=False)] = random.choice(weight, count)
    return weight


def case_families(bench: Bench) -> None:
    over_ortools, over_lemon = [], []
    for kind in FAMILIES:
        graph = problem(bench, kind)
        ours = bench.time(lambda graph=graph: solve(graph))
        ortools = bench.time(lambda graph=graph: by_ortools(graph))
        scaling = bench.time(lambda graph=graph: by_lemon(graph, lemon.lmcf_cost_scaling))
        simplex = bench.time(lambda graph=graph: by_lemon(graph, lemon.lmcf))
        bench.agree([ortools.answer, scaling.answer, simplex.answer], ours.answer.cost, kind, 0)
        name = f"{kind}, {graph.n_nodes:,} nodes, {graph.n_arcs:,} arcs"
        over_ortools.append(bench.versus(name, ours, "OR-Tools", ortools, at_least=0.5))
        over_lemon.append(
            min(
                bench.versus("The same", ours, "LEMON cost scaling", scaling),
                bench.versus("The same", ours, "LEMON network simplex", simplex),
            )
        )
    for peer, ratios, target in ("OR-Tools", over_ortools, 1.5), ("LEMON's better", over_lemon, 1):
        mean = geometric_mean(ratios)
        bench.row("Geometric mean", f"beside {peer}", mean, unit="× as fast", at_least=target)


def case_warm_start(bench: Bench) -> None:
    brief = replace(bench, allowance=bench.allowance / 3)
    for kind in FAMILIES:
        _race_warm(brief, kind, problem(bench, kind))
    if not bench.quick:
        _race_warm(brief, "grid-flow of 5,000 nodes", problem(bench, "grid-flow", NODES // 10))


def _race_warm(bench: Bench, kind: str, graph: da.Graph) -> None:
    base, weight = da.min_cost_flow(graph), changed_costs(graph)
    cold = bench.time(lambda: da.min_cost_flow(graph.replace(weight=weight)))
    warm = bench.time(lambda: da.min_cost_flow(graph.replace(weight=weight), warm_start=base))

    def solved_by_lemon() -> pylmcf.Graph:
        peer = pylmcf.Graph(graph.n_nodes, graph.tails.copy(), graph.heads.copy())
        peer.set_node_supply(graph.supply.copy())
        peer.set_edge_capacities(graph.capacity.copy())
        peer.set_edge_costs(graph.weight.copy())
        peer.solve()
        return peer

    def restart(peer: pylmcf.Graph) -> int:
        peer.set_edge_costs(weight)
        peer.solve()
        return peer.total_cost()

    # Each repeat of the peer needs a cold solve first, so there is only one.
    theirs = replace(bench, allowance=0).time(restart, solved_by_lemon)
    bench.agree([warm.answer.cost, theirs.answer], cold.answer.cost, f"warm {kind}", 0)
    bench.versus(f"{kind}, warm after 0.1% of costs are redrawn", warm, "cold", cold, at_least=5)
    bench.versus("The same", warm, "pylmcf's warm restart", theirs, at_least=1)
    nudged = graph.replace(
        weight=graph.weight + np.sign(weight - graph.weight) * graph.weight // 20
    )
    warm = bench.time(lambda: da.min_cost_flow(nudged, warm_start=base))
    warm.answer.verify()
    bench.versus("The same costs changed by 5% only", warm, "cold", cold, at_least=5)


def case_hard_for_prices(bench: Bench) -> None:
    for path in sorted(bench.data("mincost").glob("gte_bad.*")):
        graph = da.read_graph(path)
        ours = bench.time(lambda graph=graph: solve(graph))
        bench.agree(ours.answer.cost, by_ortools(graph), path.name, 0)
        bench.row(path.name, "49 nodes", 1000 * ours.seconds, unit=" ms", at_most=50)


def case_memory(bench: Bench) -> None:
    for kind in "road-flow", "netgen":
        graph = problem(bench, kind, 2 * NODES)
        solve(generate(kind, 3000))
        peak = bench.peak_memory(lambda graph=graph: solve(graph))
        name, size = f"Peak memory, {kind}, {graph.n_arcs:,} arcs", f"{peak / 1e6:.0f} MB"
        bench.row(name, size, peak / graph.n_arcs, unit=" bytes an arc", at_most=150)


def case_on_ray(bench: Bench) -> None:
    roads = [problem(bench, "road-flow", 2 * NODES, seed) for seed in SEEDS]
    with da.Cluster(2, force_workers=True) as cluster:
        beside_one_process(bench, cluster, "road-flow", roads, solve, at_most=2)
        beside_one_process(bench, cluster, "netgen", [problem(bench, "netgen")], solve)


def case_scenarios_on_ray(bench: Bench) -> None:
    graph = problem(bench, "road-flow", 2 * NODES)
    scenarios = [{"weight": changed_costs(graph, seed)} for seed in range(16)]
    options = {"warm_start": solve(graph)}
    in_turn = bench.time(lambda: da.solve_scenarios(graph, scenarios, threads=1, **options))
    with da.Cluster(2, force_workers=True) as cluster:
        da.solve_scenarios(graph, scenarios[:4], cluster=cluster, **options)
        batch = bench.time(lambda: da.solve_scenarios(graph, scenarios, cluster=cluster, **options))
    bench.agree(*([result.cost for result in run.answer] for run in (batch, in_turn)), "batch", 0)
    name = f"16 scenarios of road-flow, {graph.n_nodes:,} nodes, on 2 Ray workers"
    bench.versus(name, batch, "one thread", in_turn)


def large_roads(bench: Bench) -> None:
    """OR-Tools would take minutes here."""
    graph = problem(bench, "road-flow", 10 * NODES)
    ours = bench.time(lambda: solve(graph))
    theirs = bench.time(lambda: by_lemon(graph, lemon.lmcf_cost_scaling))
    bench.agree(ours.answer.cost, theirs.answer, "large road-flow", 0)
    name = f"road-flow, {graph.n_nodes:,} nodes, {graph.n_arcs:,} arcs"
    bench.versus(name, ours, "LEMON cost scaling", theirs)
