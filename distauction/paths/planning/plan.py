"""Replanning for any weights.

Negative weights are made non-negative by folding in prices that satisfy complementary slackness, an
`offset`. An update cannot have made a negative cycle if each reduced weight rises, or stays above
what rounding could hide. Any other is tried on a copy, where the offset is computed afresh, so a
refusal changes nothing.
"""

import numpy as np

from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Mask, frozen
from distauction.paths.lengths import lengths_for
from distauction.paths.planning.replanner import Builder, Replanner
from distauction.paths.planning.revision import Revision
from distauction.paths.search_graph import barred_nodes, closed_at
from distauction.paths.signed import is_rounded, signed_for
from distauction.paths.solution import TreeSolution, allowed_error
from distauction.problems.paths.steps import steps_of

#: Folding in an offset rounds a float weight. Over a path, that stays below this share of it.
OFFSET_NOISE = 2.0**-44
#: Folding in a larger offset could take a weight beyond the largest float.
_LARGEST_OFFSET = 2.0**960
#: Below this, whole weights take an offset exactly.
_WHOLE_OFFSET = 2.0**50
#: The noise of a smaller one would underflow.
_SMALLEST_OFFSET = 2.0**-1000


class Plan:
    """The present graph, and prices and paths for it."""

    def __init__(self, graph: Graph, destination: int, prices: Floats | None) -> None:
        """Raises `NegativeCycle` for one from which the destination can be reached."""
        self.revision, self.destination = Revision(graph), destination
        self._offset: Floats | None = None
        #: If a negative cycle has no path to the destination: all the nodes that have none.
        self._cut_off: Mask | None = None
        #: Nodes that no path may enter, which include those cut off.
        self._barred = barred_nodes(graph, destination)
        self._offset_size, self._is_rounded = 0.0, False
        run = Run()
        if steps_of(graph).has_negative:
            self._choose_offset(closed_at(graph, self._barred), run)
        weight = self._reduced(graph, slice(None), graph.weight.astype(np.float64))
        if prices is not None and self._offset is not None:
            with np.errstate(over="ignore"):
                prices = prices - self._offset
        self.replanner = Replanner(graph, np.maximum(weight, 0), destination, prices, run)
        self._note_rounding(graph.weight)

    @property
    def can_prove(self) -> bool:
        """Whether `solution` has a certificate. An offset that rounds blurs the smaller prices."""
        return not self._is_rounded

    def updated(self, arcs: Indices, weights: Floats, larger: Graph | None = None) -> "Plan":
        """Set weights, after any move to a `larger` graph whose further arcs are closed.

        Returns this plan, or another to take its place.
        """
        revision = (self.revision if larger is None else Revision(larger)).updated(arcs, weights)
        reduced = self._reduced(revision.topology, arcs, weights)
        self._note_rounding(weights)
        if self._cut_off is not None or self._may_close_cycle(arcs, reduced):
            return Plan(revision.graph(), self.destination, self.prices())
        if larger is not None:
            self.replanner.extend(larger)
        self.replanner.set_weights(arcs, frozen(reduced))
        self.revision = revision
        if revision.is_long and reduced is weights and not self._offset_size:
            self.revision = Revision(
                revision.topology.replace(weight=self.replanner.weights.weight)
            )
        elif revision.is_long:
            self.revision = Revision(revision.graph())
        return self

    def distances(self, origins: Indices, run: Run, build: Builder) -> Floats | None:
        """Return the distances, NaN where time ran out; or None if the grid is too coarse."""
        if self._offset_size == np.inf:
            return None
        distances, error = self.replanner.solve(origins, run, build)
        if self._offset is not None:
            distances += self._offset[origins]
        if self._is_rounded:
            error = error + self._noise * (origins != self.destination)
        if not error.any():
            return distances
        is_coarse = self.replanner.weights.grid.exponent > 0 or self._offset_size >= _WHOLE_OFFSET
        is_close = ~(error > allowed_error(distances, is_coarse)) & (error != np.inf)
        return distances if is_close.all() else None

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

    @property
    def _noise(self) -> float:
        return OFFSET_NOISE * self._offset_size

    def _may_close_cycle(self, arcs: Indices, reduced: Floats) -> bool:
        if not self._is_rounded:
            return bool(reduced.min(initial=0) < 0)
        # An arc that is being added was closed until now.
        known = self.replanner.weights.weight
        before = known[arcs] if len(arcs) and arcs.max() < len(known) else np.inf
        return bool(((reduced <= self._noise) & (reduced <= before)).any())

    def _choose_offset(self, graph: Graph, run: Run) -> None:
        everyone = frozen(np.arange(graph.n_nodes, dtype=np.int32))
        lengths = lengths_for(graph, self.destination, everyone, run)
        outside = lengths.outside
        with np.errstate(over="ignore"):
            if is_rounded(lengths):
                exact = signed_for(graph, self.destination, everyone, run)
                self._offset = (exact.offset - exact.offset[self.destination]) / exact.scale
                # Scaled down, the smallest prices may have underflowed.
                outside, self._offset_size = exact.outside, _SMALLEST_OFFSET / exact.scale
            elif (steps := lengths.offset) is not None:
                self._offset = lengths.grid.to_float(steps - steps[self.destination])
        if self._offset is not None:
            self._offset_size = float(np.abs(self._offset).max(initial=self._offset_size))
        if self._offset_size > _LARGEST_OFFSET:
            self._offset, self._offset_size = None, np.inf
        if outside is not None:
            self._cut_off = outside == np.inf
            self._barred = self._cut_off | (False if self._barred is None else self._barred)

    def _reduced(self, graph: Graph, arcs: Indices | slice, weights: Floats) -> Floats:
        if self._offset is not None:
            weights = weights + (self._offset[graph.heads[arcs]] - self._offset[graph.tails[arcs]])
        if self._barred is not None:
            weights = np.where(self._barred[graph.heads[arcs]], np.inf, weights)
        return weights

    def _note_rounding(self, weights: Floats) -> None:
        """Whole numbers of moderate size take an offset exactly; other weights need not."""
        if self._offset_size and not self._is_rounded:
            self._is_rounded = self._offset_size >= _WHOLE_OFFSET or bool(
                np.any(weights != np.rint(weights))
            )
