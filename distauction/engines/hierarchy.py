"""A customised contraction hierarchy. Distances come at once; arcs and the proof on demand."""

from functools import partial

import numpy as np

from distauction.core.graph import Graph
from distauction.core.run import Run, thread_count
from distauction.core.types import Array, Floats, Indices, frozen
from distauction.distributed.paths.blocks import blocks_on_cluster, cut_into_blocks
from distauction.distributed.protocol.network import Hosts
from distauction.engines.dijkstra import Dijkstra, plain_engine
from distauction.engines.engine import HIERARCHY, Engine, FindArcs
from distauction.engines.hierarchy_blocks import MeetingPairs, SweptTable
from distauction.engines.pairs import Pairs
from distauction.engines.solution import Solution, once
from distauction.engines.table import Table
from distauction.paths.hierarchy.elimination import count_scans
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.phast import Phast, cheapest_arcs
from distauction.paths.hierarchy.ties import Tracing, tracing_of
from distauction.paths.network import NO_ARC, ROOT
from distauction.problems.paths.limits import cut_off
from distauction.problems.paths.query import Query
from distauction.problems.paths.steps import ROUNDING

#: A sweep costs about as much as scanning this share of the nodes by Dijkstra's method.
SWEEP_SCANS = 0.03


class Hierarchy(Engine):
    name = HIERARCHY
    #: Sweeps write the entries of one leaf together, so those are best kept along a row.
    lopsidedness = 2

    def __init__(
        self, graph: Graph, metric: Metric, threads: int | None = None, cluster: Hosts | None = None
    ) -> None:
        super().__init__(graph, cluster)
        self.metric, self._threads = metric, threads

    def tracing(self, run: Run) -> Tracing:
        return tracing_of(self.metric, thread_count(self._threads), run)

    def tree(self, query: Query, run: Run) -> Solution:
        """Sweep, unless the limit is so near that a bounded search is quicker."""
        if query.limit < np.inf and not self.metric.has_negative and self.cluster is None:
            if found := Dijkstra(self.graph).bounded(query, run, SWEEP_SCANS * self.graph.n_nodes):
                return found
        return _Swept(self, query, run)

    def pair(self, origin: int, destination: int, run: Run) -> tuple[float, FindArcs] | None:
        if self.cluster is not None:
            return None
        steps, scans = self.metric.distance(origin, destination)
        count_scans(run, scans)
        return steps / self.metric.scale, partial(self.path, origin, destination)

    def path(self, origin: int, destination: int, run: Run) -> Array:
        graph, metric = self.graph, self.metric
        steps, arcs = metric.path(origin, destination, run)
        if arcs is not None:
            noise = 0 if metric.grid else ROUNDING * steps
            if metric.shortest_arc > noise or metric.shortest_cycle > noise:
                return arcs
            if len(np.unique(np.append(graph.heads[arcs], origin))) > len(arcs):
                return arcs
        # The walk goes round a cycle that is too short to count.
        return plain_engine(graph).path(origin, destination, run)

    def table(self, query: Query, run: Run) -> Table:
        if query.along is not None and self.tracing(run).shortest == np.inf:
            return Table(self, query)
        return SweptTable(self, query, run)

    def pairs(self, query: Query, run: Run) -> Pairs:
        return MeetingPairs(self, query, run)


class _Swept(Solution):
    def __init__(self, engine: Hierarchy, query: Query, run: Run) -> None:
        super().__init__(engine.graph, query, HIERARCHY)
        metric, leaves, cluster = engine.metric, query.leaves and query.leaves.nodes, engine.cluster
        self._metric, self._offsets = metric, query.roots.offsets_or_zeros() * metric.scale
        self._is_exact = metric.grid is not None and query.roots.offsets is None
        if cluster is None:
            distances = self._sweep(leaves, metric.scale, run)
        else:
            nodes, phast = self.leaves(run), metric.phast(query.outward, np.inf, run)
            work = partial(_sweep_block, phast, query.roots.nodes, self._offsets, nodes)
            blocks = cut_into_blocks(range(len(nodes)), 1 + len(nodes) // cluster.workers)
            distances = np.full(len(nodes), np.nan)
            for block, steps in blocks_on_cluster(work, blocks, run, cluster):
                distances[block.start : block.stop] = steps / metric.scale
        self.known_distances = self._distances = cut_off(distances, query.limit, self._is_exact)

    def distances(self, run: Run) -> Floats:
        return self._distances

    @once
    def prices(self, run: Run) -> Floats:
        """Rounded sums do not quite keep slackness, so their proof is the plain engine's."""
        return (
            self._steps(run) / self._metric.scale
            if self._is_exact
            else self._plain(run).prices(run)
        )

    @once
    def next_arc(self, run: Run) -> Indices:
        """Each node takes its cheapest arc, unless those might close a very short cycle."""
        graph, metric, price, roots = (
            self.graph,
            self._metric,
            self._steps(run),
            self.query.roots.nodes,
        )
        farthest = 0 if self._is_exact else np.abs(price).max(initial=0, where=price < np.inf)
        if metric.shortest_cycle <= ROUNDING * farthest * len(price):
            return self._plain(run).next_arc(run)
        next_arc, ends = np.full(len(price), NO_ARC, np.int32), (graph.tails, graph.heads)
        tails, heads = ends[::-1] if self.query.outward else ends
        cheapest_arcs(tails, heads, metric.values, price, np.full(len(price), np.inf), next_arc)
        next_arc[roots[price[roots] == self._offsets]] = ROOT
        count_scans(run, len(price))
        return next_arc

    @once
    def _steps(self, run: Run) -> Floats:
        return frozen(self._sweep(None, 1.0, run))

    @once
    def _plain(self, run: Run) -> Solution:
        return plain_engine(self.graph).tree(self.query._replace(limit=np.inf), run)

    def _sweep(self, leaves: Indices | None, scale: float, run: Run) -> Floats:
        n_nodes, levels = self.graph.n_nodes, self._metric.order.levels
        scans = n_nodes / 4 if leaves is None else min(n_nodes / 4, levels * len(leaves))
        phast = self._metric.phast(self.query.outward, scans, run)
        return phast.sweep(
            phast.search(self.query.roots.nodes, self._offsets, run), leaves, scale, run
        )


def _sweep_block(
    phast: Phast, roots: Indices, offsets: Floats, leaves: Array, block: range, run: Run
) -> Floats:
    return phast.sweep(
        phast.search(roots, offsets, run), leaves[block.start : block.stop], 1.0, run
    )
