"""Dijkstra's method, for lengths that are not negative and can be added as floats."""

import numpy as np

from distauction.core.graph import Graph, reversed_graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices
from distauction.engines.auction import Auction
from distauction.engines.engine import DIJKSTRA, Engine, Options
from distauction.engines.solution import Solution, Solved, once
from distauction.engines.table import Table
from distauction.paths.dijkstra.search import Search, fill_rows
from distauction.paths.dijkstra.small import is_small, small_trees
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.query import Query
from distauction.problems.paths.steps import steps_of


def plain_engine(graph: Graph) -> Engine:
    """Return the engine that needs no hierarchy, prices or cluster."""
    return Dijkstra(graph) if steps_of(graph).suit_dijkstra else Auction(graph, Options())


class Dijkstra(Engine):
    name = DIJKSTRA

    def tree(self, query: Query, run: Run) -> Solution:
        (roots, leaves, outward, limit, _), graph = query, self.graph
        if len(roots.nodes) == 1 and roots.offsets is None and limit == np.inf:
            if query.is_lone_pair:
                return Auction(graph, Options()).tree(query, run)  # It searches from both ends.
            if is_small(graph, steps := steps_of(graph), 1):
                (prices,), next_arc = small_trees(graph, steps, roots.nodes, outward, run)
                distances = prices.copy() if leaves is None else prices.take(leaves.nodes)
                return Solved(graph, query, DIJKSTRA, TreeSolution(next_arc, prices, distances))
        return _Searched(graph, query, run, np.inf)

    def bounded(self, query: Query, run: Run, allowance: float) -> Solution | None:
        """Return the tree, unless it takes more than an `allowance` of scans."""
        found = _Searched(self.graph, query, run, allowance)
        return found if found.search.is_done or run.expired() else None

    def table(self, query: Query, run: Run) -> Table:
        is_compiled = query.along is None and not steps_of(self.graph).may_overflow
        return _Table(self, query) if is_compiled else Table(self, query)


class _Searched(Solution):
    def __init__(self, graph: Graph, query: Query, run: Run, allowance: float) -> None:
        super().__init__(graph, query, DIJKSTRA)
        inward, leaves = reversed_graph(graph) if query.outward else graph, query.leaves
        self.search = Search(
            inward, query.roots, leaves and leaves.nodes, query.limit, run, allowance
        )

    @once
    def distances(self, run: Run) -> Floats:
        return self.search.distances()

    @once
    def prices(self, run: Run) -> Floats:
        return self.search.prices()

    @once
    def next_arc(self, run: Run) -> Indices:
        return self.search.next_arc()


class _Table(Table):
    """Many searches in one compiled call."""

    def rows_at_once(self, threads: int | None) -> int:
        return self.height if self._is_small(self.height) else super().rows_at_once(threads)

    def fill(self, block: range, out: Floats, run: Run) -> bool:
        graph, (roots, _, outward, limit, _) = self.engine.graph, self.query
        nodes, leaves = roots.nodes[block.start : block.stop], self.leaves.nodes
        if self.checks:
            return super().fill(block, out, run)
        if self._is_small(len(block)):
            out[0] = small_trees(graph, steps_of(graph), nodes, outward, run)[0].take(leaves, 1)
            return True
        rows = out[0] if out[0].flags.c_contiguous else np.empty(out.shape[1:])
        is_done = fill_rows(
            reversed_graph(graph) if outward else graph, nodes, leaves, limit, rows, run
        )
        out[0] = rows
        return is_done

    def _is_small(self, n_roots: int) -> bool:
        graph = self.engine.graph
        return self.query.limit == np.inf and is_small(graph, steps_of(graph), n_roots)
