"""Trees and paths from a hierarchy. Distances come at once; arcs and the proof on demand."""

from functools import cached_property
from typing import Any

import numpy as np

from distauction.core.adjacency import Adjacency, incoming
from distauction.core.graph import Graph, details_of, reversed_graph
from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Array, Floats, Indices, Mask, frozen, unsigned
from distauction.paths.hierarchy.guided import bid_for_path
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.prepared import Weighing, metric_of
from distauction.paths.hierarchy.shape import count_scans, entries
from distauction.paths.network import NO_ARC, ROOT, arcs_to_root
from distauction.paths.reach.sinks import solve_for_roots
from distauction.paths.solution import TOLERANCE, TreeSolution, totals_along_tree

#: Float sums of the same lengths, added in another order, differ by less than this share.
_ROUNDING = 2.0**-44
#: Setting up one auction costs as much as scanning this share of the nodes.
SET_UP_SCANS = 0.02


class SweptTree:
    """Stands in for the `TreeSolution` of the graph, or of its reverse if `outward`.

    It may have several distinct roots if no length is negative.
    """

    gap = 0.0

    def __init__(
        self, graph: Graph, roots: Indices, leaves: Indices, outward: bool, distances: Floats
    ) -> None:
        self._graph, self._roots, self._leaves, self._outward = graph, roots, leaves, outward
        self.distances = distances

    @cached_property
    def prices(self) -> Floats:
        """Rounded sums do not quite keep slackness, so their proof is the plain solver's."""
        if (metric := self._metric) is None or metric.grid is None:
            return self._solved_plainly.prices
        return self._steps / metric.scale

    @cached_property
    def next_arc(self) -> Indices:
        """Grow the tree from the roots along level arcs, which cannot close a cycle."""
        metric, graph = self._metric, self._inward
        if metric is None:
            return self._solved_plainly.next_arc
        zones, price = details_of(graph).zones, self._steps
        roots, closed = self._roots, np.zeros(0, np.bool_) if zones is None else zones.copy()
        next_arc, queue = np.full(graph.n_nodes, NO_ARC, np.int32), np.empty_like(price, np.int32)
        next_arc[roots], queue[: len(roots)] = ROOT, roots
        closed[roots[: len(closed)]] = False
        slack = 1 + _ROUNDING if metric.grid is None else 1.0
        grow_level_tree(
            incoming(graph),
            metric.values,
            frozen(closed),
            price,
            slack,
            next_arc,
            queue,
            len(roots),
        )
        if metric.grid is None:
            totals = totals_along_tree(graph, next_arc, metric.values)
            if not ((totals * (1 - TOLERANCE) <= price) | (price == np.inf)).all():
                return self._solved_plainly.next_arc
        return next_arc

    @property
    def _inward(self) -> Graph:
        return reversed_graph(self._graph) if self._outward else self._graph

    @property
    def _metric(self) -> Metric | None:
        return metric_of(self._graph, None, Run())

    @cached_property
    def _steps(self) -> Floats:
        assert self._metric is not None
        return self._metric.distances(self._roots, None, self._outward, Run())

    @cached_property
    def _solved_plainly(self) -> TreeSolution:
        return solve_for_roots(self._inward, self._roots, self._leaves, None, Run())


class SweptPath:
    """A path whose length is known: from `Metric.pair`, or with its arcs from the auction."""

    outward, gap = False, 0.0

    def __init__(
        self, graph: Graph, ends: tuple[int, int], metric: Metric | None, found: Any
    ) -> None:
        self._graph, self._ends, self._metric, self._found = graph, ends, metric, found

    def arcs(self) -> Array:
        graph, metric = self._graph, self._metric
        if metric is None:
            return self._found  # type: ignore[no-any-return]
        steps, _, meeting = self._found
        if self._ends[0] == self._ends[1]:
            return np.empty(0, np.int32)
        if (arcs := metric.path(meeting)) is None:
            return arcs_to_root(graph, self._tree().next_arc, self._ends[0])
        if metric.shortest > (_ROUNDING * steps if metric.grid is None else 0):
            return arcs
        # The walk may go round cycles of no length. Leave each node by the last arc that does.
        last = {tail: at for at, tail in enumerate(graph.tails.take(arcs).tolist())}
        kept, (node, destination) = [], self._ends
        while node != destination:
            kept.append(last[node])
            node = graph.heads.item(arcs.item(kept[-1]))
        return arcs.take(kept)

    def prices(self) -> Floats:
        return self._tree().prices

    def _tree(self) -> SweptTree:
        ends = frozen(np.array(self._ends, np.int32))
        return SweptTree(self._graph, ends[1:], ends[:1], False, np.empty(0))


def find_pair(
    graph: Graph,
    weighing: Weighing,
    ends: tuple[int, int],
    bids: bool,
    threads: int | None,
    run: Run,
) -> tuple[float, SweptPath] | None:
    """Return a path with its length; None if the hierarchy turns out not to suit the weights.

    The auction `bids` for it if asked to, or while that is cheaper than weighing new lengths.
    """
    if ends[0] == ends[1] and not weighing.has_negative:
        return 0.0, SweptPath(graph, ends, None, np.empty(0, np.int32))
    found = None
    if weighing.metric is None and (old := weighing.lower_bound) is not None:
        if (allowance := np.inf if bids else weighing.allowance) > 0:
            before = run.counts[SCANS]
            found = bid_for_path(graph, weighing.values, old, *ends, allowance, run)
            weighing.allowance -= run.counts[SCANS] - before + SET_UP_SCANS * graph.n_nodes
    if found is None:
        if (metric := weighing.weighed(threads, run)) is None or (bids and weighing.has_negative):
            return None
        if not bids:
            pair = metric.pair(*ends)
            count_scans(run, pair[1])
            return pair[0] / metric.scale, SweptPath(graph, ends, metric, pair)
        old, found = metric, bid_for_path(graph, weighing.values, metric, *ends, np.inf, run)
    assert old is not None and found is not None
    return found[0] / old.scale, SweptPath(graph, ends, None, found[1])


@kernel
def grow_level_tree(
    arcs: Adjacency,
    values: Floats,
    closed: Mask,
    price: Floats,
    slack: float,
    next_arc: Indices,
    queue: Indices,
    size: int,
) -> None:
    """Join nodes to the `size` in the `queue`, but not through those `closed`, if any are."""
    done = 0
    while done < size:
        node, done = queue[unsigned(done)], done + 1
        if len(closed) and closed[unsigned(node)]:
            continue
        for slot in entries(arcs.first, node):
            tail = unsigned(arcs.neighbour[slot])
            if next_arc[tail] == NO_ARC:
                reach = values[unsigned(arcs.arc[slot])] + price[unsigned(node)]
                if reach <= price[tail] * slack < np.inf:
                    next_arc[tail], queue[unsigned(size)] = arcs.arc[slot], tail
                    size += 1
