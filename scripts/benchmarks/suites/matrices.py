"""Distance matrices."""

import pickle

import numpy as np
from scipy.sparse.csgraph import dijkstra

import distauction as da
from distauction.generators.catalogue import generate
from scripts.benchmarks.harness import Bench
from tests.path_oracles import reversed_matrix

NY = "roads/USA-road-d.NY.gr.gz"


def case_matrix(bench: Bench) -> None:
    graph = da.read_graph(bench.data(NY))
    size = 16 if bench.quick else 256
    origins, destinations = sides = _sides(graph, size)
    matrix = reversed_matrix(graph)
    scipy = bench.time(lambda: dijkstra(matrix, indices=destinations - 1)[:, origins - 1].T)
    first = bench.time(
        lambda fresh: da.distance_matrix(fresh, *sides, threads=2), lambda: _bare(graph)
    )
    again = bench.time(lambda: da.distance_matrix(graph, *sides, threads=2))
    bench.agree([first.answer.distances, again.answer.distances], scipy.answer, "matrix")
    name = f"NY, {size} by {size}, 2 threads, preparing included"
    bench.versus(name, first, "SciPy (one thread)", scipy, at_least=5)
    bench.versus("A further matrix on that graph", again, "SciPy", scipy)


def case_two_workers_against_one(bench: Bench) -> None:
    graph = da.read_graph(bench.data(NY))
    size = 32 if bench.quick else 4096
    sides = _sides(graph, size)
    expected = da.distance_matrix(graph, *sides).distances
    with da.Cluster(1, force_workers=True) as one, da.Cluster(2, force_workers=True) as two:
        timings = []
        for cluster in one, two:
            da.distance_matrix(graph, *sides, cluster=cluster)  # The workers load their kernels.
            timings.append(
                bench.time(lambda c=cluster: da.distance_matrix(graph, *sides, cluster=c))
            )
            bench.agree(timings[-1].answer.distances, expected, "matrix on Ray")
    name = f"NY, {size} by {size}, prepared before, two Ray workers"
    bench.versus(name, timings[1], "one", timings[0], at_least=1.7)


def large_matrix(bench: Bench) -> None:
    graph = generate("city", 40_000 if bench.quick else 2_600_000)
    origins, destinations = sides = _sides(graph, 256)
    ours = bench.time(
        lambda fresh: da.distance_matrix(fresh, *sides, threads=2), lambda: _bare(graph)
    )
    matrix = reversed_matrix(graph)
    scipy = bench.time(lambda: dijkstra(matrix, indices=destinations[:4] - 1)[:, origins - 1].T)
    bench.agree(ours.answer.distances[:, :4], scipy.answer, "large matrix")
    name = f"City of {graph.n_nodes:,} nodes, 256 by 256, 2 threads, preparing included"
    whole = scipy._replace(seconds=64 * scipy.seconds)
    bench.versus(name, ours, "SciPy (4 columns, times 64)", whole)


def _sides(graph: da.Graph, size: int) -> np.ndarray:
    return np.random.default_rng(0).choice(graph.nodes, (2, size), replace=False)


def _bare(graph: da.Graph) -> da.Graph:
    """Return the graph without anything that was built for it."""
    return pickle.loads(pickle.dumps(graph))
