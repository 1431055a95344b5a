"""Max-flow, from arrays to flows and cut. Every solver here uses one thread."""

from functools import partial

import maxflow
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import distauction as da
from distauction.generators.catalogue import generate
from scripts.benchmarks.flows_on_ray import SEEDS, beside_one_process
from scripts.benchmarks.harness import Bench, geometric_mean
from tests.flow_oracles import ortools_max_flow
from tests.flows.images import Image, segmentation

FAMILIES = ("rmf", "layered", "grid-cut", "road-cut")
NODES = 100_000


def solve(graph: da.Graph, ends: tuple[int, int] | None = None, **options: object) -> object:
    fresh = da.Graph(graph.tails, graph.heads, capacity=graph.capacity)
    return da.max_flow(fresh, *(ends or (0, graph.n_nodes - 1)), **options)


def race(bench: Bench, kind: str, nodes: int) -> float:
    graph = generate(kind, nodes // 50 if bench.quick else nodes)
    arrays = graph.tails, graph.heads, graph.capacity, 0, graph.n_nodes - 1
    ours, theirs = bench.time(lambda: solve(graph)), bench.time(lambda: ortools_max_flow(*arrays))
    bench.agree(ours.answer.value, theirs.answer, kind, 0)
    name = f"{kind}, {graph.n_nodes:,} nodes, {graph.n_arcs:,} arcs"
    return bench.versus(name, ours, "OR-Tools", theirs, at_least=0.5)


def case_families(bench: Bench) -> None:
    mean = geometric_mean([race(bench, kind, NODES) for kind in FAMILIES])
    bench.row("Geometric mean", "beside OR-Tools", mean, unit="× as fast", at_least=1.3)


def by_pymaxflow(image: Image) -> float:
    graph = maxflow.Graph[float if image.weight.dtype.kind == "f" else int](
        len(image.fed), len(image.weight)
    )
    pixels = graph.add_nodes(len(image.fed))
    graph.add_edges(image.left, image.right, image.weight, image.weight)
    graph.add_grid_tedges(pixels, image.fed, image.drained)
    value = graph.maxflow()
    graph.get_grid_segments(pixels)
    return value


def race_image(bench: Bench, side: int) -> None:
    side = 60 if bench.quick else side
    for smoothing, whole in (50, True), (150, True), (50, False):
        image = segmentation(side, 0, smoothing, whole=whole)
        graph = image.graph()
        ours = bench.time(partial(solve, graph, ends=(side**2, side**2 + 1)))
        theirs = bench.time(partial(by_pymaxflow, image))
        name = f"Image, {side:,}², smoothing {smoothing}, {'integers' if whole else 'floats'}"
        bench.agree(ours.answer.value, theirs.answer, name)
        bench.versus(name, ours, "PyMaxflow", theirs, at_least=0.5)


def case_images(bench: Bench) -> None:
    for side in 160, 500:
        race_image(bench, side)


def by_scipy(graph: da.Graph) -> int:
    entries = graph.capacity.astype(np.int32), (graph.tails, graph.heads)
    matrix = csr_array(entries, shape=(graph.n_nodes, graph.n_nodes))
    return maximum_flow(matrix, 0, graph.n_nodes - 1).flow_value


def case_chains(bench: Bench) -> None:
    for nodes in (2000,) if bench.quick else (NODES, 10 * NODES):
        capacity = np.random.default_rng(0).integers(1, 1000, nodes - 1)
        graph = da.Graph(np.arange(nodes - 1), np.arange(1, nodes), capacity=capacity)
        arrays = graph.tails, graph.heads, capacity, 0, nodes - 1
        ours = bench.time(partial(solve, graph))
        peers = {
            "SciPy": bench.time(partial(by_scipy, graph)),
            "OR-Tools": bench.time(partial(ortools_max_flow, *arrays)),
        }
        best = min(peers, key=lambda peer: peers[peer].seconds)
        bench.agree(ours.answer.value, peers[best].answer, "chain", 0)
        bench.versus(f"Chain, {nodes:,} nodes", ours, best, peers[best], at_least=0.5)


def case_memory(bench: Bench) -> None:
    graph = generate("road-cut", 20_000 if bench.quick else 250_000)
    solve(generate("road-cut", 100))
    peak = bench.peak_memory(lambda: solve(graph))
    name, size = f"Peak memory, road-cut, {graph.n_arcs:,} arcs", f"{peak / 1e6:.0f} MB"
    bench.row(name, size, peak / graph.n_arcs, unit=" bytes an arc", at_most=150)


def case_on_ray(bench: Bench) -> None:
    graphs = [generate("road-cut", 5000 if bench.quick else 250_000, seed) for seed in SEEDS]
    with da.Cluster(2, force_workers=True) as cluster:
        beside_one_process(bench, cluster, "road-cut", graphs, solve, at_most=2)


def large_families(bench: Bench) -> None:
    for kind in "grid-cut", "road-cut":
        race(bench, kind, 10 * NODES)


def large_images(bench: Bench) -> None:
    race_image(bench, 1500)
