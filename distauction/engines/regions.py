"""Regions that share the falling prices of their border: on workers, or all in this process."""

import numpy as np

from distauction.core.errors import TimeLimit
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats
from distauction.distributed.protocol.crew import OutOfTime
from distauction.distributed.protocol.network import Hosts
from distauction.engines.engine import DIJKSTRA, HIERARCHY, Engine
from distauction.engines.region_tree import Leaves, RegionTree, coordinator_for, region_query
from distauction.engines.solution import Solution, Solved
from distauction.engines.table import Table
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.network import NO_ARC, ROOT
from distauction.paths.regions.memory import split_in_memory
from distauction.paths.regions.scheduler import parts_for
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.limits import cut_off
from distauction.problems.paths.query import Query
from distauction.problems.paths.steps import scale_of


class Regions(Engine):
    is_distributed = True

    def __init__(self, graph: SplitGraph, cluster: Hosts | None) -> None:
        super().__init__(graph, cluster)
        self.name = f"{HIERARCHY if graph.prepared else DIJKSTRA} by regions"

    def tree(self, query: Query, run: Run) -> Solution:
        try:
            return RegionTree(self, split_of(self.graph), query, run)
        except OutOfTime:
            raise TimeLimit(f"the border's prices had not settled in {run.time_limit} s") from None

    def table(self, query: Query, run: Run) -> Table:
        return _Table(self, query) if query.along is None else Table(self, query)


class RegionsInMemory(Engine):
    """Splits a graph once for so many workers, who then keep their regions."""

    name, is_distributed = f"{DIJKSTRA} by regions", True

    def __init__(self, graph: Graph, cluster: Hosts) -> None:
        super().__init__(graph, cluster)
        self._parts = parts_for(graph.n_nodes, cluster.workers)

    def tree(self, query: Query, run: Run) -> Solution:
        graph = self.graph
        try:
            return RegionTree(self, split_in_memory(graph, self._parts, run), query, run)
        except (OutOfTime, TimeLimit):
            next_arc = np.full(graph.n_nodes, NO_ARC, np.int32)
        next_arc[query.roots.nodes] = ROOT
        unfinished = np.full(query.leaf_ends(graph.n_nodes).size, np.nan)
        return Solved(
            graph, query, self.name, TreeSolution(next_arc, np.zeros(graph.n_nodes), unfinished)
        )


class _Table(Table):
    """The trees of a block are one job, and fetch only the leaves' prices."""

    def fill(self, block: range, out: Floats, run: Run) -> bool:
        split = split_of(self.engine.graph)
        leaves = Leaves(split, self.leaves.nodes)
        try:
            with coordinator_for(split, self.engine.cluster, run) as coordinator:
                for row, root in enumerate(block):
                    coordinator.settle(region_query(split, self.query.with_root(root)))
                    found = dict(coordinator.perform(leaves.tasks("prices"), True))
                    out[0, row] = leaves.prices(found) / scale_of(split.grid)
        except OutOfTime:
            return False
        cut_off(out[0], self.query.limit, split.grid is not None)
        return True
