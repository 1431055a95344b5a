"""The NetworkX backend under the priority setting, beside NetworkX alone."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from scripts.benchmarks.harness import Bench, duration


def programs(size: int) -> dict[str, Callable[[nx.Graph], Any]]:
    rng = np.random.default_rng(0)
    nodes = rng.integers(0, size - 9, 300).tolist()

    def growing(graph: nx.Graph) -> list[bool]:
        found = []
        for node in nodes:
            graph.add_edge(node, node + 2, weight=9)
            found.append(nx.has_path(graph, node, node + 9))
        return found

    def searches(count: int, cutoff: int | None) -> Callable[[nx.Graph], list[int]]:
        search = nx.single_source_dijkstra_path_length
        return lambda graph: [sum(search(graph, at, cutoff).values()) for at in nodes[:count]]

    return {
        "300 searches with a small cutoff": searches(300, 20),
        "300 `has_path` between `add_edge` calls": growing,
        "100 searches with a wide cutoff": searches(100, 120),
        "12 whole trees": searches(12, None),
    }


def by_priority(bench: Bench, side: int) -> None:
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    lengths = np.random.default_rng(0).integers(1, 10, grid.number_of_edges()).tolist()
    nx.set_edge_attributes(grid, dict(zip(grid.edges, lengths, strict=True)), "weight")
    nx.config.warnings_to_ignore.add("cache")
    nx.dijkstra_path(grid, 0, 1, backend="distauction")  # Loads the solvers.

    def unconverted() -> nx.Graph:
        grid.__networkx_cache__.clear()
        return grid

    for name, program in programs(len(grid)).items():
        alone = bench.time(program, unconverted)
        with nx.config.backend_priority(algos=["distauction"]):
            ours = bench.time(program, unconverted)
        bench.agree(ours.answer, alone.answer, name)
        measured = f"{duration(ours.seconds)}; NetworkX {duration(alone.seconds)}"
        ratio = ours.seconds / alone.seconds
        bench.row(f"{len(grid):,} nodes, {name}", measured, ratio, unit="× the time", at_most=2)


def case_priority(bench: Bench) -> None:
    by_priority(bench, 40 if bench.quick else 100)


def large_priority(bench: Bench) -> None:
    by_priority(bench, 60 if bench.quick else 316)
