"""The auction in all its forms, in this process or with rising prices on a cluster.

Methods that few calls need are imported when chosen, so that the others start sooner.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from distauction.core.errors import InputError, NegativeCycle
from distauction.core.graph import Graph, reversed_graph
from distauction.core.run import Run
from distauction.core.stats import CONTRACTIONS, EXTENSIONS, REFRESHES, SET_RISES
from distauction.core.types import Array, Floats, Indices
from distauction.distributed.protocol.network import Hosts
from distauction.engines.checks import Claim, check_solution
from distauction.engines.engine import (
    AUCTION,
    DIJKSTRA,
    HIERARCHY,
    Engine,
    FindArcs,
    Options,
    known_arcs,
)
from distauction.engines.solution import Solution, Solved
from distauction.engines.table import Table
from distauction.paths.auction.reuse import PriceReuse
from distauction.paths.auction.tree import solve_by_auction, solve_by_cheapest, solve_two_sided
from distauction.paths.hierarchy.guided import bid_for_path
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.prepared import float_steps
from distauction.paths.negative import negative_cycle
from distauction.paths.network import ROOT
from distauction.paths.precision import GridSolver, solve_exactly
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.limits import cut_off
from distauction.problems.paths.query import Ends, Query
from distauction.problems.paths.sink import with_sink
from distauction.problems.paths.steps import steps_of

#: Takes a graph, a destination, origins and any starting prices.
TreeSolver: TypeAlias = Callable[[Graph, int, Indices, Floats | None, Run], TreeSolution]

#: Each method with its name. `"auto"` is named by what it turns out to do.
METHODS = {
    "auto": DIJKSTRA,
    "auction": AUCTION,
    "apc": "auction (APC)",
    "awpc": "auction (AWPC)",
    "scaling": "auction with epsilon-scaling",
    "two-sided": "two-sided auction",
    "assignment": "assignment auction",
}
_GRID_SOLVERS: dict[str, GridSolver] = {
    "auto": solve_by_cheapest,
    "auction": solve_by_auction,
    "two-sided": solve_two_sided,
}


class Auction(Engine):
    def __init__(
        self,
        graph: Graph,
        options: Options,
        cluster: Hosts | None = None,
        guide: Metric | None = None,
    ) -> None:
        """It starts from the prices of a `guide`, in which no length is above the graph's."""
        super().__init__(graph, cluster)
        self._method, self._prices, self._epsilon = options[:3]
        self._guide, self.name = guide, self._named(METHODS[options.method], guide)

    def tree(self, query: Query, run: Run, solver: TreeSolver | None = None) -> Solution:
        graph, (roots, _, outward, limit, _), prices = self.graph, query, self._prices
        leaves, before = query.leaf_ends(graph.n_nodes).nodes, run.counts.copy()
        if self._guide is not None:
            phast = self._guide.phast(outward, graph.n_nodes / 4, run)
            prices = phast.sweep(phast.search(roots.nodes, 0.0, run), None, self._guide.scale, run)
        elif outward and prices is not None:
            prices = -prices
        solver = solver or _solver(self._method, self._epsilon, self.cluster)
        try:
            tree = _solve(
                reversed_graph(graph) if outward else graph, roots, leaves, prices, run, solver
            )
        except NegativeCycle as error:
            raise negative_cycle(graph, error.arcs[:: -1 if outward else 1]) from None
        if limit < np.inf:
            is_exact = steps_of(graph).grid is not None or graph.weight.dtype.kind == "i"
            is_exact &= roots.offsets is None
            tree = replace(tree, distances=cut_off(tree.distances.copy(), limit, is_exact))
        solved = Solved(graph, query, self._name_work(query, run.counts - before), tree)
        if (
            self.cluster is not None
            and roots.offsets is None
            and not np.isnan(tree.distances).any()
        ):
            check_solution(graph, solved, Claim(), run)  # No worker's reply is taken on trust.
        return solved

    def pair(self, origin: int, destination: int, run: Run) -> tuple[float, FindArcs] | None:
        if self._guide is None or self._guide.has_negative or self.cluster is not None:
            return None
        graph, old = self.graph, self._guide.phast(False, 0, run)
        length, arcs = bid_for_path(graph, float_steps(graph), old, origin, destination, run)
        return length / self._guide.scale, partial(known_arcs, arcs)

    def table(self, query: Query, run: Run) -> Table:
        """Sums must be of paths that can be found again, so their trees share no prices."""
        shares = self._method == "auction" and query.along is None
        return _SharingTable(self, query) if shares else Table(self, query)

    def _name_work(self, query: Query, counts: Array) -> str:
        is_two_sided = self._method == "two-sided" or (self._method == "auto" and not self.cluster)
        if is_two_sided and self._prices is None and query.is_lone_pair:
            return self._named(DIJKSTRA if counts[REFRESHES] else f"bidirectional {DIJKSTRA}", None)
        return self._named(auction_name(counts), None) if self._method == "auto" else self.name

    def _named(self, method: str, guide: Metric | None) -> str:
        """Add what makes the prices that the method starts from."""
        if guide is not None:
            return f"{HIERARCHY}, then {method}"
        return f"Bellman-Ford, then {method}" if steps_of(self.graph).has_negative else method


def auction_name(counts: Array) -> str:
    """Name an auction that may have turned to Dijkstra's method, by what it did."""
    if not counts[REFRESHES]:
        return AUCTION
    has_bid = counts[[EXTENSIONS, CONTRACTIONS, SET_RISES]].any()
    return f"{AUCTION} and {DIJKSTRA}" if has_bid else DIJKSTRA


class _SharingTable(Table):
    """Each tree of a block starts from the last one's prices, and the nearest root goes next."""

    engine: Auction

    def fill(self, block: range, out: Floats, run: Run) -> bool:
        reuse, waiting = PriceReuse(), list(block)
        while waiting:
            row = waiting.pop(reuse.nearest(self.query.roots.nodes[waiting]))
            solver = partial(solve_exactly, solver=reuse)
            tree = self.engine.tree(self.query.with_root(row), run, solver)
            if not self._keep(tree, out[:, row - block.start], run):
                return False
        return True


def _solve(
    graph: Graph, roots: Ends, leaves: Indices, prices: Floats | None, run: Run, solver: TreeSolver
) -> TreeSolution:
    """Give a solver for one destination several. Only one can have starting `prices`."""
    if len(roots.nodes) == 1 and roots.offsets is None:
        return solver(graph, roots.nodes.item(), leaves, prices, run)
    tree = solver(with_sink(graph, roots.nodes, roots.offsets), graph.n_nodes, leaves, None, run)
    next_arc = np.where(tree.next_arc >= graph.n_arcs, np.int32(ROOT), tree.next_arc)
    return TreeSolution(next_arc[:-1], tree.prices[:-1], tree.distances, tree.gap)


def _solver(method: str, epsilon: float | None, cluster: Hosts | None) -> TreeSolver:
    if cluster is not None:
        return partial(solve_exactly, solver=_cluster_solver(method, cluster))
    if method in _GRID_SOLVERS:
        return partial(solve_exactly, solver=_GRID_SOLVERS[method])
    if method == "scaling":
        from distauction.paths.paper.scaling import solve_by_scaling

        return partial(solve_by_scaling, epsilon=epsilon)
    if method == "assignment":
        from distauction.bipartite.assignment.paths import solve_by_assignment

        return partial(solve_exactly, solver=solve_by_assignment)
    from distauction.paths.paper.literal import solve_literally

    if method == "awpc" and epsilon is None:
        raise InputError("method 'awpc' needs an epsilon")
    return partial(solve_literally, epsilon=epsilon or 1, weighted=method == "awpc")


def _cluster_solver(method: str, cluster: Hosts) -> GridSolver:
    if method not in _GRID_SOLVERS:
        raise InputError(f"method {method!r} runs in one process only")
    if method == "two-sided":
        from distauction.distributed.paths.two_sided.coordinator import solve_by_halves

        return partial(solve_by_halves, cluster=cluster)
    from distauction.distributed.paths.trees.coordinator import solve_on_cluster

    return partial(solve_on_cluster, cluster=cluster, may_refresh=method == "auto")
