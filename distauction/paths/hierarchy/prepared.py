"""The hierarchy that a graph carries, and how it follows the graph's weights.

`replace` hands a hierarchy on as it is. The new graph's first question decides between weighing it
all, mending what a few changed arcs affect, and bidding from prices for the old lengths.
"""

from functools import cached_property

import numpy as np

from distauction.core.graph import Graph, cached, details_of, preparation_of
from distauction.core.run import Run, thread_count
from distauction.core.types import Floats, frozen
from distauction.paths.hierarchy.metric import Metric, order_of
from distauction.paths.hierarchy.weighing import DOWN, UP, mend, weigh
from distauction.problems.paths.hierarchy import Hierarchy
from distauction.problems.paths.steps import to_steps

#: Mending is quicker than weighing if at most one arc in this many has changed.
FEW_CHANGES = 500
#: Scans for each node that the auction may spend on old prices, before weighing or mending would
#: have been cheaper by half.
BIDS_BEFORE_WEIGHING, BIDS_BEFORE_MENDING = 0.5, 0.125


def hierarchy_of(graph: Graph, thorough: bool, run: Run) -> Hierarchy | None:
    """Build one; or return None if the graph has no small separators."""
    zones = details_of(graph).zones
    order = order_of(graph.tails, graph.heads, graph.n_nodes, zones, thorough, run)
    return Hierarchy(order) if order else None


class Weighing:
    """One graph's lengths, and their metric once there is one."""

    def __init__(self, graph: Graph, hierarchy: Hierarchy) -> None:
        self.hierarchy, self._ends = hierarchy, (graph.tails, graph.heads)
        #: Set by `weighed`.
        self.metric: Metric | None = None
        steps = to_steps(graph.weight)
        #: False where only the plain solvers can keep the promises, as beside a negative cycle.
        self.is_usable = steps is not None
        if steps is not None:
            self.values: Floats = frozen(steps.values.astype(np.float64, copy=False))
            self.grid, self.has_negative = steps.grid, steps.least < 0
            is_rounded = steps.grid is None and graph.weight.dtype.kind == "i"
            has_zones = details_of(graph).zones is not None
            self.is_usable = not (is_rounded or (self.has_negative and has_zones))
        if (stored := hierarchy.stored) and not hierarchy.known:
            is_own = stored[0] is graph.weight
            if old := steps if is_own else to_steps(stored[0]):
                values = self.values if is_own else frozen(old.values.astype(np.float64))
                hierarchy.known = (Metric(hierarchy.order, values, old.grid, stored[1]),)
                self.metric = hierarchy.known[0] if is_own else None

    def weighed(self, threads: int | None, run: Run) -> Metric | None:
        if self.metric is None and self.is_usable:
            order, (old, changes) = self.hierarchy.order, self._closest
            if old is not None and not changes:
                self.metric = old
                return old
            if old is not None and changes * FEW_CHANGES <= len(self.values):
                (tails, heads), arcs = self._ends, np.flatnonzero(self.values != old.values)
                lower = np.minimum(order.leaving[tails[arcs]], order.entering[heads[arcs]])
                length = mend(order.shape, self.values, old.length, lower, run)
            else:
                length = weigh(order.shape, self.values, thread_count(threads), run)
            if self.has_negative and self._has_negative_cycle(length):
                self.is_usable = False
                return None
            self.metric = Metric(order, self.values, self.grid, length)
            self.hierarchy.known = (*self.hierarchy.known[:1], self.metric)
            vars(self).update(_closest=(None, 0), lower_bound=None)
        return self.metric

    @cached_property
    def lower_bound(self) -> Metric | None:
        """A metric that is ready to give prices, and from whose lengths none here has fallen."""
        for old in self._comparable():
            if old.has_ladders and old.shortest >= 0 and (self.values >= old.values).all():
                return old
        return None

    @cached_property
    def allowance(self) -> float:
        """The scans that are left for bids from `lower_bound`."""
        changes = self._closest[1]
        share = (
            BIDS_BEFORE_WEIGHING
            if changes * FEW_CHANGES > len(self.values)
            else BIDS_BEFORE_MENDING
        )
        return share * len(self.hierarchy.order.leaving) if changes else 0

    @cached_property
    def _closest(self) -> tuple[Metric | None, int]:
        """The known metric with the fewest other lengths, and how many those are."""
        olds = self._comparable()
        changes = [(old, int(np.count_nonzero(self.values != old.values))) for old in olds]
        return min(changes, key=lambda pair: pair[1], default=(None, 0))

    def _comparable(self) -> list[Metric]:
        return [old for old in reversed(self.hierarchy.known) if old.grid == self.grid]

    def _has_negative_cycle(self, length: Floats) -> bool:
        """Any cycle but a loop comes down to a link that it takes there and back."""
        loops = self.values[self._ends[0] == self._ends[1]]
        with np.errstate(over="ignore", invalid="ignore"):
            return not ((loops >= 0).all() and (length[UP] + length[DOWN] >= 0).all())


def weighing_of(graph: Graph, hierarchy: Hierarchy | None = None) -> Weighing | None:
    """Return None unless the graph has a hierarchy, or is lent one, that suits its weights."""
    hierarchy = hierarchy or preparation_of(graph)
    if hierarchy is None:
        return None
    weighing = cached(graph, hierarchy, lambda: Weighing(graph, hierarchy))
    return weighing if weighing.is_usable else None


def metric_of(
    graph: Graph, threads: int | None, run: Run, lent: Hierarchy | None = None
) -> Metric | None:
    """Return the graph's hierarchy with its weights, if `weighing_of` has one."""
    weighing = weighing_of(graph, lent)
    return weighing.weighed(threads, run) if weighing else None
