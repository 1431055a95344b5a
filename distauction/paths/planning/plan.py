"""Replanning for any weights.

Negative weights are made non-negative by folding in prices that satisfy complementary slackness, an
`offset`. An update that keeps those reduced weights non-negative cannot have made a negative cycle.
Any other is tried on a copy, where the offset is computed afresh, so a refusal changes nothing.
"""

import numpy as np

from distauction.core.graph import Graph, details_of
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Mask, frozen
from distauction.paths.auction.tree import solve_by_cheapest
from distauction.paths.lengths import lengths_for
from distauction.paths.planning.replanner import Builder, Replanner
from distauction.paths.planning.revision import Revision
from distauction.paths.precision import TOLERANCE, solve_exactly
from distauction.paths.solution import TreeSolution

#: Folding in an offset rounds a float weight. Over a path, that stays below this share of it.
OFFSET_NOISE = 2.0**-44


class Plan:
    """The present graph, and prices and paths for it."""

    def __init__(self, graph: Graph, destination: int, prices: Floats | None) -> None:
        """Raises `NegativeCycle` for one from which the destination can be reached."""
        self.revision, self.destination = Revision(graph), destination
        self._offset: Floats | None = None
        #: If a negative cycle has no path to the destination: all the nodes that have none.
        self._cut_off: Mask | None = None
        #: Nodes that no path may enter: zones, and those cut off.
        self._barred: Mask | None = None
        self._offset_size = self._noise = 0.0
        run = Run()
        if details_of(graph).zones is not None:
            self._barred = details_of(graph).zones & (np.arange(graph.n_nodes) != destination)
        if graph.weight.min(initial=0) < 0:
            self._choose_offset(graph, run)
        weight = self._reduced(graph, slice(None), graph.weight.astype(np.float64))
        #: The offset comes from rounded weights, so some reduced ones may be a little negative.
        self._shortfall = -float(weight[weight < 0].sum())
        if self._shortfall > OFFSET_NOISE * self._offset_size:
            # That could hide a negative cycle, which a refined solve finds.
            solve_exactly(graph, destination, _everyone(graph), None, run, solve_by_cheapest)
        if prices is not None and self._offset is not None:
            prices = prices - self._offset
        self.replanner = Replanner(graph, np.maximum(weight, 0), destination, prices, run)
        self._note_rounding(graph.weight)

    def updated(self, arcs: Indices, weights: Floats, larger: Graph | None = None) -> "Plan":
        """Set weights, after any move to a `larger` graph whose further arcs are closed.

        Returns this plan, or another to take its place.
        """
        revision = (self.revision if larger is None else Revision(larger)).updated(arcs, weights)
        reduced = self._reduced(revision.topology, arcs, weights)
        may_hide_cycle = self._cut_off is not None or self._shortfall > self._noise
        if may_hide_cycle or reduced.min(initial=0) < 0:
            return Plan(revision.graph(), self.destination, self.prices())
        if larger is not None:
            self.replanner.extend(larger)
        self.replanner.set_weights(arcs, frozen(reduced))
        self._note_rounding(weights)
        self.revision = revision
        if revision.is_long and reduced is weights:
            self.revision = Revision(
                revision.topology.replace(weight=self.replanner.weights.weight)
            )
        elif revision.is_long:
            self.revision = Revision(revision.graph())
        return self

    def distances(self, origins: Indices, run: Run, build: Builder) -> Floats | None:
        """Return the distances, NaN where time ran out; or None if the grid is too coarse."""
        distances, error = self.replanner.solve(origins, run, build)
        if self._offset is not None:
            distances += self._offset[origins]
            error = error + (self._noise + self._shortfall) * (origins != self.destination)
        return None if (error > TOLERANCE * np.abs(distances)).any() else distances

    def prices(self) -> Floats:
        prices = self.replanner.prices()
        if self._offset is not None:
            prices += self._offset
        return prices

    def solution(self, distances: Floats) -> TreeSolution:
        """Copy out the paths and prices behind the last call of `distances`."""
        prices = self.prices()
        if self._cut_off is not None:
            prices[self._cut_off] = np.inf
        return TreeSolution(self.replanner.space.next_arc.copy(), prices, distances)

    def _choose_offset(self, graph: Graph, run: Run) -> None:
        lengths = lengths_for(graph, self.destination, _everyone(graph), run)
        if lengths.offset is not None:
            self._offset = lengths.grid.to_float(lengths.offset - lengths.offset[self.destination])
            self._offset_size = float(np.abs(self._offset).max())
        if lengths.outside is not None:
            self._cut_off = lengths.outside == np.inf
            self._barred = self._cut_off | (False if self._barred is None else self._barred)

    def _reduced(self, graph: Graph, arcs: Indices | slice, weights: Floats) -> Floats:
        if self._offset is not None:
            weights = weights + (self._offset[graph.heads[arcs]] - self._offset[graph.tails[arcs]])
        if self._barred is not None:
            weights = np.where(self._barred[graph.heads[arcs]], np.inf, weights)
        return weights

    def _note_rounding(self, weights: Floats) -> None:
        """Whole numbers of moderate size take an offset exactly; other weights need not."""
        if self._offset_size >= 2**50 or (
            self._offset_size and np.any(weights != np.rint(weights))
        ):
            self._noise = OFFSET_NOISE * self._offset_size


def _everyone(graph: Graph) -> Indices:
    return frozen(np.arange(graph.n_nodes, dtype=np.int32))
