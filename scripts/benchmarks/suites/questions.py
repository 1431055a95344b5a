"""Many pairs, the nearest of many destinations, searches with a limit, and small graphs."""

import numpy as np
import routingkit_cch as cch
from scipy.sparse.csgraph import dijkstra

import distauction as da
from distauction.core.graph import preparation_of
from scripts.benchmarks.harness import Bench
from tests.path_oracles import random_graph, reversed_matrix


def _roads(bench: Bench) -> da.Graph:
    return da.read_graph(bench.data(f"roads/{'rome99' if bench.quick else 'USA-road-d.NY'}.gr.gz"))


def case_pairs(bench: Bench) -> None:
    graph, count = da.prepare(_roads(bench)), 1000 if bench.quick else 100_000
    pairs = np.random.default_rng(0).integers(graph.n_nodes, size=(2, count))
    order = np.argsort(preparation_of(graph).order.leaving).tolist()
    shape = cch.CCH(order, graph.tails.tolist(), graph.heads.tolist(), False)
    query, listed = cch.CCHQuery(cch.CCHMetric(shape, graph.weight.tolist())), pairs.T.tolist()
    peer = bench.time(lambda: [query.run(*pair).distance for pair in listed])
    names = graph.nodes[pairs]
    for threads, target in (1, 1.5), (2, None):
        ours = bench.time(lambda threads=threads: da.routes(graph, *names, threads=threads))
        bench.agree(
            ours.answer.distances, [np.inf if d is None else d for d in peer.answer], "pairs"
        )
        case = f"{count:,} pairs on prepared NY, {threads} thread{'s' * (threads > 1)}"
        bench.versus(case, ours, "routingkit-cch (one thread, the same order)", peer, target)


def case_nearest(bench: Bench) -> None:
    plain = _roads(bench)
    matrix, sites = reversed_matrix(plain), _some(plain, 1000)
    peer = bench.time(lambda: dijkstra(matrix, indices=sites, min_only=True))
    named = bench.time(
        lambda: dijkstra(matrix, indices=sites, min_only=True, return_predecessors=True)
    )
    for name, graph, target in ("NY", plain, 2.5), ("prepared NY", da.prepare(plain), 6):
        names = graph.nodes[sites]
        ours = bench.time(lambda graph=graph, names=names: da.nearest(graph, names).distances)
        bench.agree(ours.answer, peer.answer, "nearest")
        case = f"The nearest of 1,000 on {name}"
        bench.versus(f"{case}: distances", ours, "SciPy's `min_only`", peer, target)
        ours = bench.time(lambda graph=graph, names=names: da.nearest(graph, names).nearest)
        bench.versus(f"{case}: which it is, too", ours, "SciPy with its sources", named)


def case_limit(bench: Bench) -> None:
    graph, count = _roads(bench), 20 if bench.quick else 1000
    matrix, roots = reversed_matrix(graph), _some(graph, count)
    rows = np.sort(dijkstra(matrix, indices=roots[:20]))
    limit, names = float(np.median(rows[:, graph.n_nodes // 1000])), graph.nodes[roots].tolist()
    sample = np.append(roots, _some(graph, 3000))

    def scipy() -> list[np.ndarray]:
        return [dijkstra(matrix, indices=root, limit=limit)[sample] for root in roots]

    def trees() -> list[np.ndarray]:
        return [da.path_tree(graph, name, limit=limit).distances[sample] for name in names]

    ours, peer = bench.time(trees), bench.time(scipy)
    bench.agree(ours.answer, peer.answer, "limit")
    case = f"{count:,} searches that each reach about 0.1% of NY, with every node's distance"
    bench.versus(case, ours, "SciPy's `limit`", peer, at_least=5)
    some = graph.nodes[sample]
    ours = bench.time(lambda: [da.path_tree(graph, n, some, limit=limit).distances for n in names])
    bench.agree(ours.answer, peer.answer, "limit, for some origins")
    bench.versus(f"The same, with the distances of {len(some):,} origins", ours, "SciPy", peer)


def case_small_graphs(bench: Bench) -> None:
    for nodes in 20, 200:
        graph = random_graph(0, nodes, 4 * nodes, range(1, 100))
        matrix = reversed_matrix(graph)
        for form, given in ("a `Graph`", graph), ("SciPy's matrix", matrix.T.tocsr()):
            _in_a_loop(bench, f"{nodes} nodes as {form}", given, matrix)


def _in_a_loop(bench: Bench, name: str, graph: object, matrix: object) -> None:
    calls = {
        "A tree": (lambda: da.path_tree(graph, 0).distances, lambda: dijkstra(matrix, indices=0)),
        "All pairs": (lambda: da.distance_matrix(graph).distances, lambda: dijkstra(matrix).T),
    }
    for work, pair in calls.items():
        ours, peer = (bench.time(lambda call=call: [call() for _ in range(50)]) for call in pair)
        bench.agree(ours.answer[0], peer.answer[0], work)
        measured = f"{ours.seconds * 2e4:,.0f} µs; SciPy {peer.seconds * 2e4:,.0f} µs"
        ratio = ours.seconds / peer.seconds
        bench.row(f"{work}, {name}", measured, ratio, unit="× the time", at_most=3)


def _some(graph: da.Graph, count: int) -> np.ndarray:
    return np.random.default_rng(1).choice(graph.n_nodes, count, replace=False)
