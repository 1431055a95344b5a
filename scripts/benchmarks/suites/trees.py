"""Path trees."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from edsger.path import Dijkstra
from scipy.sparse.csgraph import dijkstra

import distauction as da
from distauction.generators.catalogue import generate
from scripts.benchmarks.harness import Bench, Timing, duration
from tests.path_oracles import reversed_matrix

NY = "roads/USA-road-d.NY.gr.gz"


def case_cold_tree(bench: Bench) -> None:
    reading = bench.time(lambda: da.read_graph(bench.data(NY)))
    bench.row("Read NY, gzipped", "733,846 arcs", reading.seconds, unit=" s", at_most=1)
    graph = reading.answer
    matrix = reversed_matrix(graph)
    scipy = bench.time(lambda: dijkstra(matrix, indices=0))
    ours = bench.time(lambda: da.path_tree(graph, 1))
    bench.agree(ours.answer.distances, scipy.answer, "cold tree")
    stats = ours.answer.stats
    name = f"NY, every origin ({stats.refresh_scans / stats.scans:.0%} of scans by refresh)"
    bench.versus(name, ours, "SciPy", scipy, at_least=2.5)

    arcs = matrix.tocoo()
    table = pd.DataFrame({"tail": arcs.row, "head": arcs.col, "weight": arcs.data})
    prepared = Dijkstra(table, orientation="out")
    edsger = bench.time(lambda: prepared.run(vertex_idx=0))
    bench.agree(edsger.answer, scipy.answer, "Edsger")
    bench.versus("The same", ours, "Edsger", edsger)

    origins = np.random.default_rng(0).choice(graph.nodes, 100, replace=False)
    auction = bench.time(lambda: da.path_tree(graph, 1, origins, method="auction"))
    bench.agree(auction.answer.distances, scipy.answer[origins - 1], "100 origins")
    bench.row(
        'NY, 100 origins, `method="auction"` (no refresh)',
        f"{duration(auction.seconds)}; SciPy {duration(scipy.seconds)}",
        auction.seconds / scipy.seconds,
        unit="× the time",
        at_most=3,
    )

    def build_and_solve() -> object:
        fresh = da.Graph(graph.tails, graph.heads, weight=graph.weight)
        return da.path_tree(fresh, 0), da.path_tree(fresh, 0, origins - 1, method="auction")

    peak = bench.peak_memory(build_and_solve)
    name = "Peak memory of NY and a tree by each method"
    bench.row(name, f"{peak / 1e6:.0f} MB", peak / graph.n_arcs, unit=" bytes an arc", at_most=100)


def _two_sizes(bench: Bench) -> Iterator[tuple[str, da.Graph]]:
    """Square grids, ten times apart, whose arcs are all 100 long."""
    for side in (32, 100) if bench.quick else (160, 506):
        cells = np.arange(side * side).reshape(side, side)
        ends = np.append(cells[:-1], cells[:, :-1]), np.append(cells[1:], cells[:, 1:])
        yield f"{side}² grid", da.Graph(np.append(*ends), np.append(*ends[::-1]), weight=100)


def _times(bench: Bench, name: str, ours: Timing, peer: str, theirs: Timing, most: float) -> None:
    measured = f"{duration(ours.seconds)}; {peer} {duration(theirs.seconds)}"
    bench.row(name, measured, ours.seconds / theirs.seconds, unit="× the time", at_most=most)


def _first_tree(bench: Bench, graph: da.Graph, weight: np.ndarray) -> Timing:
    """Time a tree on lengths for which nothing has been prepared."""
    return bench.time(lambda new: da.path_tree(new, 0), lambda: graph.replace(weight=weight))


def case_negative_floats(bench: Bench) -> None:
    random = np.random.default_rng(0)
    for name, grid in _two_sizes(bench):
        length = random.uniform(1, 1000, grid.n_arcs)
        height = random.uniform(0, 10_000, grid.n_nodes)
        seconds = []
        for rounded in np.rint, np.asarray:
            rise = rounded(height)[grid.heads] - rounded(height)[grid.tails]
            seconds.append(_first_tree(bench, grid, rounded(length) + rise))
        plain = dijkstra(reversed_matrix(grid.replace(weight=length)), indices=0)
        bench.agree(seconds[1].answer.distances + height - height[0], plain, "negative floats")
        name = f"{name}, lengths plus differences of heights, as floats"
        _times(bench, name, seconds[1], "as integers", seconds[0], 3)


def case_heavy_tails(bench: Bench) -> None:
    random = np.random.default_rng(0)
    for name, grid in _two_sizes(bench):
        families = {
            "log-normal lengths (σ = 3)": random.lognormal(0, 3, grid.n_arcs),
            "lengths exp(−d²/0.005)": np.exp(-(random.random(grid.n_arcs) ** 2) / 0.005),
        }
        stops = random.choice(grid.n_nodes, 12, replace=False)
        for family, weight in families.items():
            matrix = reversed_matrix(grid.replace(weight=weight))
            scipy = bench.time(partial(dijkstra, matrix, indices=0))
            ours = _first_tree(bench, grid, weight)
            bench.agree(ours.answer.distances, scipy.answer, family)
            _times(bench, f"{name}, {family}, a tree", ours, "SciPy", scipy, 2)
            scipy = bench.time(partial(dijkstra, matrix, indices=stops))
            ours = bench.time(
                partial(da.distance_matrix, origins=stops, destinations=stops, threads=1),
                partial(grid.replace, weight=weight),
            )
            bench.agree(ours.answer.distances, scipy.answer[:, stops].T, family)
            _times(bench, "The same, 12 by 12 on one thread", ours, "SciPy", scipy, 2)


def case_long_line(bench: Bench) -> None:
    for size in (10**3, 10**4) if bench.quick else (10**5, 10**6):
        links, weight = np.arange(size - 1), np.random.default_rng(0).random(size - 1)
        ends = np.append(links, links + 1), np.append(links + 1, links)
        line = da.Graph(*ends, weight=np.append(weight, weight))
        matrix = reversed_matrix(line)
        scipy = bench.time(partial(dijkstra, matrix, indices=0, return_predecessors=True))
        ours = bench.time(partial(da.shortest_path, line, size - 1, 0))
        bench.agree(ours.answer.length, scipy.answer[0][-1], "line")
        _times(bench, f"One path along a line of {size:,} nodes", ours, "SciPy", scipy, 2)


def case_small_trees(bench: Bench) -> None:
    def each(solve: Callable[[Any], Any], problems: list[Any]) -> list[Any]:
        return [solve(problem) for problem in problems]

    random = np.random.default_rng(0)
    for size in 20, 200:
        graphs = [
            da.Graph(
                *random.integers(size, size=(2, 4 * size)),
                weight=random.random(4 * size),
                n_nodes=size,
            )
            for _ in range(200)
        ]
        matrices = list(map(reversed_matrix, graphs))
        scipy = bench.time(partial(each, partial(dijkstra, indices=0), matrices))
        ours = bench.time(partial(each, partial(da.path_tree, destination=0), graphs))
        bench.agree([tree.distances for tree in ours.answer], scipy.answer, "small trees")
        _times(bench, f"A tree on each of 200 graphs of {size} nodes", ours, "SciPy", scipy, 3)
        scipy = bench.time(partial(each, dijkstra, matrices[:20]))
        ours = bench.time(partial(each, da.distance_matrix, graphs[:20]))
        bench.agree([pairs.distances.T for pairs in ours.answer], scipy.answer, "all pairs")
        _times(bench, "All pairs on 20 of them", ours, "SciPy", scipy, 3)


def case_shared_prices(bench: Bench) -> None:
    graph = da.read_graph(bench.data(NY))
    origins = np.random.default_rng(0).choice(graph.nodes, 256, replace=False)
    expected = dijkstra(reversed_matrix(graph), indices=0)[origins - 1]
    scans = {}
    with da.Cluster(4) as shared, da.Cluster(4, share_prices=False) as private:
        for cluster in shared, private:
            trees = [
                da.path_tree(graph, 1, origins, method="auction", cluster=cluster)
                for _ in range(3 if bench.quick else 9)
            ]
            bench.agree([tree.distances for tree in trees], expected, "tree on Ray")
            # In the first two, some workers are still loading their kernels.
            scans[cluster] = np.median([tree.stats.scans for tree in trees[2:]]) / graph.n_nodes
    bench.row(
        "NY, 256 origins, 4 Ray workers: shared against private prices",
        f"{scans[shared]:.1f} against {scans[private]:.1f} scans a node",
        scans[shared] / scans[private],
        unit="× the scans",
        at_most=0.6,
    )


def large_tree(bench: Bench) -> None:
    per_arc = {}
    for name, file in ("NY", NY), ("NE", "roads/NE.gr.xz"):
        graph = da.read_graph(bench.data(file))
        ours = bench.time(partial(da.path_tree, graph, graph.nodes[0]))
        per_arc[name] = ours.seconds / graph.n_arcs
    scipy = bench.time(partial(dijkstra, reversed_matrix(graph), indices=0))
    bench.agree(ours.answer.distances, scipy.answer, "NE")
    bench.versus(f"NE, {graph.n_arcs:,} arcs of length 1, every origin", ours, "SciPy", scipy)
    bench.row(
        "NE against NY",
        f"{1e9 * per_arc['NE']:.1f} against {1e9 * per_arc['NY']:.1f} ns an arc",
        per_arc["NE"] / per_arc["NY"],
        unit="× the time an arc",
        at_most=2,
    )
    city = generate("city", 250_000 if bench.quick else 2_500_000)
    ours = bench.time(lambda: da.path_tree(city, 1))
    scipy = bench.time(partial(dijkstra, reversed_matrix(city), indices=0))
    bench.agree(ours.answer.distances, scipy.answer, "city")
    bench.versus(f"Generated city, {city.n_arcs:,} arcs, every origin", ours, "SciPy", scipy)
