"""Prepared graphs."""

import subprocess
import sys
import tempfile
from functools import cached_property, partial
from pathlib import Path
from unittest import mock

import numpy as np
import pymetis
import routingkit_cch as peer
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import distauction as da
from distauction.engines import choice
from scripts.benchmarks.harness import Bench, Timing, duration
from tests.path_oracles import reversed_matrix

PEER = "routingkit-cch"


class Roads:
    """One network, prepared by both. Nodes are 0 to n - 1."""

    def __init__(self, name: str, graph: da.Graph) -> None:
        self.name, self.random = name, np.random.default_rng(0)
        self.plain = da.Graph(graph.tails, graph.heads, weight=graph.weight)

    def pairs(self, count: int) -> list[list[int]]:
        return self.random.integers(self.plain.n_nodes, size=(count, 2)).tolist()

    @cached_property
    def lists(self) -> tuple[list[int], ...]:
        return tuple(a.tolist() for a in (self.plain.tails, self.plain.heads, self.plain.weight))


def case_new_york(bench: Bench) -> None:
    name = "roads/rome99.gr.gz" if bench.quick else "roads/USA-road-d.NY.gr.gz"
    _run(bench, Roads("NY", da.read_graph(bench.data(name))))


def large_north_east(bench: Bench) -> None:
    graph = da.read_graph(bench.data("roads/NE.gr.xz"))
    lengths = np.random.default_rng(0).integers(1, 1000, graph.n_arcs)
    roads = Roads("NE", graph.replace(weight=lengths))
    _run(bench, roads)
    _from_the_shell(bench, roads)


def _run(bench: Bench, roads: Roads) -> None:
    for case in _preparing, _pairs, _tree, _matrix, _sums, _loads, _limits, _new_weights:
        case(bench, roads)


def _preparing(bench: Bench, roads: Roads) -> None:
    graph, (tails, heads, weights) = roads.plain, roads.lists
    da.prepare(da.Graph([0, 1, 2, 3, 0], [1, 2, 3, 0, 2]))
    ends = np.append(graph.tails, graph.heads), np.append(graph.heads, graph.tails)
    links = coo_array((ends[0] != ends[1], ends)).tocsr()
    links.eliminate_zeros()
    adjacency = pymetis.CSRAdjacency(links.indptr.astype(np.int64), links.indices.astype(np.int64))

    def theirs() -> None:
        order = list(pymetis.nested_dissection(adjacency)[0])
        roads.shape = peer.CCH(order, tails, heads, False)
        roads.metric = peer.CCHMetric(roads.shape, weights)

    def ours() -> None:
        roads.prepared = da.prepare(graph)

    peak = bench.peak_memory(ours)
    _slower(bench, f"{roads.name}: preparing", bench.time(ours), bench.time(theirs), 1.2)
    name = f"{roads.name}: this process's peak while preparing"
    bench.row(name, f"{peak / 1e6:,.0f} MB", peak / graph.n_arcs, unit=" bytes an arc", at_most=200)


def _pairs(bench: Bench, roads: Roads) -> None:
    """Each repeat has pairs of its own, so that no path has been unpacked before."""
    graph, query = roads.prepared, peer.CCHQuery(roads.metric)

    def fresh() -> list[list[int]]:
        return roads.pairs(1000)

    def lengths(pairs: list[list[int]]) -> list[float]:
        return [da.shortest_path(graph, *pair).length for pair in pairs]

    def their_lengths(pairs: list[list[int]]) -> list[int]:
        return [query.run(*pair).distance for pair in pairs]

    bench.agree(lengths(pairs := fresh()), their_lengths(pairs), "pairs")
    timings = bench.time(lengths, fresh), bench.time(their_lengths, fresh)
    _slower(bench, f"{roads.name}: 1,000 lengths, one call each", *timings, 2)
    ours = bench.time(lambda pairs: [len(da.shortest_path(graph, *p).nodes) for p in pairs], fresh)
    theirs = bench.time(lambda pairs: [len(query.run(*p).node_path) for p in pairs], fresh)
    bench.versus(f"{roads.name}: 1,000 paths with their nodes", ours, PEER, theirs, at_least=1)


def _tree(bench: Bench, roads: Roads) -> None:
    matrix, (ends,) = reversed_matrix(roads.plain), roads.pairs(1)
    ours = bench.time(lambda: [da.path_tree(roads.prepared, end).distances for end in ends])
    scipy = bench.time(lambda: dijkstra(matrix, indices=ends))
    bench.agree(ours.answer, scipy.answer, "tree")
    bench.versus(f"{roads.name}: two whole trees", ours, "SciPy", scipy, at_least=10)


def _matrix(bench: Bench, roads: Roads) -> None:
    origins, destinations = sides = np.array(roads.pairs(1000)).T.copy()

    def theirs() -> list[list[int]]:
        query = peer.CCHOneToMany(roads.metric, destinations.tolist())
        return [query.distances_from(origin) for origin in origins.tolist()]

    peers = bench.time(theirs)
    one, two = (
        bench.time(lambda k=k: da.distance_matrix(roads.prepared, *sides, threads=k))
        for k in (1, 2)
    )
    bench.agree([one.answer.distances, two.answer.distances], peers.answer, "matrix")
    bench.versus(f"{roads.name}: 1,000 by 1,000, one thread", one, PEER, peers, at_least=15)
    bench.versus(f"{roads.name}: 1,000 by 1,000, two threads", two, "one", one, at_least=1.7)


def _sums(bench: Bench, roads: Roads) -> None:
    """Each repeat has numbers of its own, so that no shortcut's sum is known before."""
    ask = partial(da.distance_matrix, roads.prepared, *np.array(roads.pairs(1000)).T, threads=1)
    summed = bench.time(
        lambda tolls: ask(along=tolls), lambda: roads.random.integers(99, size=roads.plain.n_arcs)
    )
    _slower(
        bench, f"{roads.name}: 1,000 by 1,000 with `along`", summed, bench.time(ask), 3, "without"
    )


def _loads(bench: Bench, roads: Roads) -> None:
    ask = partial(da.routes, roads.prepared, *np.array(roads.pairs(50_000)).T, threads=1)
    loaded, alone = bench.time(lambda: ask().flow), bench.time(ask)
    distances = alone.answer.distances
    bench.agree(loaded.answer @ roads.plain.weight, distances[distances < np.inf].sum(), "flow")
    _slower(bench, f"{roads.name}: 50,000 pairs with `.flow`", loaded, alone, 2.5, "without")


def _limits(bench: Bench, roads: Roads) -> None:
    """Try limits from a street to the whole map, and report the worst."""
    sides = np.array(roads.pairs(1000)).T
    ask = partial(da.distance_matrix, roads.prepared, *sides, threads=1)
    whole = bench.time(ask)
    reach = np.sort(da.paths_from(roads.plain, sides[0, 0]).distances)
    rows, is_searched = [], True
    for count in np.geomspace(2, np.isfinite(reach).sum(), 6 if bench.quick else 24).astype(int):
        limit, best = reach[count - 1], whole
        ours = bench.time(partial(ask, limit=limit))
        within = np.where(whole.answer.distances <= limit, whole.answer.distances, np.inf)
        bench.agree(ours.answer.distances, within, "limit")
        if is_searched:
            with mock.patch.object(choice, "PREPARING_NODES", np.inf):
                plain = partial(da.distance_matrix, roads.plain, *sides, limit=limit, threads=1)
                search = bench.time(plain)
            best, is_searched = min(whole, search, key=lambda t: t.seconds), search[0] < whole[0]
        rows.append((ours.seconds / best.seconds, count, ours, best))
    _, count, ours, best = max(rows, key=lambda row: row[0])
    name = f"{roads.name}: 1,000 by 1,000 at the worst limit, of about {count:,} nodes"
    _slower(bench, name, ours, best, 1.5, "the better of searching and sweeping")


def _new_weights(bench: Bench, roads: Roads) -> None:
    graph, random, pairs = roads.prepared, roads.random, roads.pairs(200)

    def redrawn(count: int, least: float) -> np.ndarray:
        weight, arcs = graph.weight.copy(), random.permutation(graph.n_arcs)[:count]
        weight[arcs] = weight[arcs] * random.uniform(least, 1.5, count)
        return weight

    def ours(weight: np.ndarray, count: int = 200, method: str | None = None) -> list[float]:
        changed = graph.replace(weight=weight)
        return [da.shortest_path(changed, *p, method=method).length for p in pairs[:count]]

    def theirs(weight: list[int]) -> list[int]:
        roads.metric.reset(weight)
        query = peer.CCHQuery(roads.metric)
        return [query.run(*pair).distance for pair in pairs]

    for weight in redrawn(graph.n_arcs, 0.7), redrawn(100, 0.7), redrawn(100, 1):
        bench.agree(ours(weight), theirs(weight.tolist()), "new weights")
    whole = bench.time(ours, lambda: redrawn(graph.n_arcs, 0.7))
    peers = bench.time(theirs, lambda: redrawn(graph.n_arcs, 0.7).tolist())
    bench.versus(f"{roads.name}: all weights new, then 200 pairs", whole, PEER, peers, at_least=1)
    few = bench.time(ours, lambda: redrawn(100, 0.7))
    name = f"{roads.name}: 100 weights new, then 200 pairs"
    bench.versus(name, few, f"{PEER} with all new", peers, at_least=3)
    for count, what in (graph.n_arcs, "all"), (100, "100"):
        bids = bench.time(lambda w: ours(w, 10, "auction"), lambda c=count: redrawn(c, 1))
        weighs = bench.time(lambda w: ours(w, 10), lambda c=count: redrawn(c, 0.7))
        name = f"{roads.name}: {what} weights rise, then 10 pairs by auction from old prices"
        bench.versus(name, bids, "customising", weighs)


def _from_the_shell(bench: Bench, roads: Roads) -> None:
    def python(*arguments: str) -> Timing:
        command = [sys.executable, *arguments]
        subprocess.run(command, check=True, capture_output=True)
        return bench.time(lambda: subprocess.run(command, check=True, capture_output=True))

    with tempfile.TemporaryDirectory() as folder:
        da.write_graph(roads.prepared, file := Path(folder, "roads.graph"))
        ours = python("-m", "distauction", "path", str(file), "--from", "5", "--to", "1000000")
        size = file.stat().st_size
    imports = python("-c", "import numpy, numba").seconds
    name = f"{roads.name}: one pair from the shell, on a .graph of {size / 1e6:,.0f} MB"
    measured = f"importing NumPy and Numba {duration(imports)}"
    bench.row(name, measured, ours.seconds, unit=" s", at_most=round(1.5 * imports + 0.5, 2))


def _slower(
    bench: Bench, case: str, ours: Timing, theirs: Timing, at_most: float, other: str = PEER
) -> None:
    measured = f"{duration(ours.seconds)}; {other} {duration(theirs.seconds)}"
    bench.row(case, measured, ours.seconds / theirs.seconds, unit="× the time", at_most=at_most)
