"""The auction over lengths that change, none of them negative.

Invariant: for the lengths as they were before the `_pending` changes, the prices satisfy
complementary slackness and the tree's arcs are level. A query first restores that for the present
lengths, and then bids only for the origins that are not in the tree.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distauction.core.fixed import LARGEST
from distauction.core.graph import Graph
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Indices, frozen
from distauction.paths.auction.bidding import abandon_rise, build_paths
from distauction.paths.auction.refresh import refresh, refresh_outside
from distauction.paths.auction.repair import repaired
from distauction.paths.auction.tree import bid
from distauction.paths.auction.workspace import CURSOR, new_workspace
from distauction.paths.lengths import Lengths
from distauction.paths.network import FAR, INFINITE, NO_ARC, ROOT
from distauction.paths.planning.network import ChangingNetwork
from distauction.paths.planning.upkeep import (
    keep_paths,
    pass_drops_upstream,
    sum_excess,
    take_changes,
)
from distauction.paths.planning.weights import GridWeights

#: Joins origins to a `Replanner`'s tree, or as many as time allows.
Builder: TypeAlias = Callable[["Replanner", Indices, Run], None]

#: Once more than this share of the arcs has changed, mending the prices costs more than a refresh.
#: So few changes as `ALWAYS_MENDED` are mended on a graph of any size.
MENDED_SHARE = 0.004
ALWAYS_MENDED = 16
#: Once changes cut this share of all nodes from the tree, it is cheaper to start afresh.
CUT_SHARE = 0.12
#: Work so small is never given up for a refresh.
FEW_SCANS = 256
#: The scans, for each node, that a query spends on bids before it first considers a refresh.
TRIAL_SHARE = 0.1
#: It refreshes if the bids so far foretell more scans than this for each node. The forecast runs
#: high, since later origins gain from the prices that earlier ones raised.
FORECAST_LIMIT = 1.0


class Replanner:
    def __init__(
        self, graph: Graph, weight: Floats, destination: int, prices: Floats | None, run: Run
    ) -> None:
        """Take over `weight`, and use only the topology of `graph`."""
        self.destination = destination
        self.weights = GridWeights(weight, graph.n_nodes)
        self.network = ChangingNetwork(graph, self.weights.steps)
        self.network.prepare()
        self.space = new_workspace(
            np.zeros(graph.n_nodes, np.int64), destination, run.counts.copy()
        )
        self._excess = np.empty(graph.n_nodes)
        self._pending: list[Indices] = []
        self._pending_count = 0
        #: False if prices and tree must be dropped before they are next used.
        self._is_sound = True
        self._reset()
        if prices is not None:
            start = self._lengths().to_grid(prices, destination)
            self.space.price[:] = repaired(self.network, destination, start, run)
            self.is_cold = not self.space.price.any()

    def extend(self, graph: Graph) -> None:
        """Move to a graph with the same arcs and further ones, which begin closed."""
        self.weights.append_closed(graph.n_arcs - len(self.weights.steps))
        self.network = ChangingNetwork(graph, self.weights.steps)

    def set_weights(self, arcs: Indices, weights: Floats) -> None:
        self._pending_count += len(arcs)
        most = max(ALWAYS_MENDED, MENDED_SHARE * len(self.weights.steps))
        is_sound, self._is_sound = self._is_sound and self._pending_count <= most, False
        if not self.weights.set(arcs, weights):
            self.network = ChangingNetwork(self.network.graph, self.weights.steps)
            return
        self.network.changed(arcs)
        if is_sound and len(arcs):
            self._pending.append(arcs)
        self._is_sound = is_sound

    def solve(self, origins: Indices, run: Run, build: Builder) -> tuple[Floats, Floats]:
        """Return each origin's distance (NaN if time ran out), and a bound on its error."""
        space, weights = self.space, self.weights
        try:
            if self._mend(run) and len(self.waiting(origins)):
                # An interruption in the middle of a search would leave its labels behind.
                self._is_sound = False
                build(self, origins, run)
                self._is_sound, self.is_cold = True, False
        finally:
            run.counts += space.counts
            space.counts[:] = 0
        price, excess = space.price.take(origins), np.zeros(len(origins))
        if not weights.is_exact:
            heads = self.network.graph.heads
            sum_excess(
                space, self._excess, origins, heads, weights.weight, weights.steps, *weights.scales
            )
            excess = self._excess.take(origins)
        distances = self._lengths().from_grid(price, 0, clip=True)
        if weights.grid.exponent > 0:
            # A sum that may have overflowed has no bound on its error.
            excess[(distances > LARGEST / 2) & (price < FAR)] = np.inf
        distances += excess
        outside = space.next_arc.take(origins) == NO_ARC
        if outside.any():
            distances[outside] = np.where(price[outside] >= FAR, np.inf, np.nan)
        return distances, excess

    def prices(self) -> Floats:
        price = self.space.price if self._is_sound else np.zeros_like(self.space.price)
        return self._lengths().from_grid(price, self.destination, clip=True)

    def bid(self, origins: Indices, run: Run) -> None:
        """A `Builder` that uses auction steps only."""
        self.space.state[CURSOR] = 0
        bid(self.network, self.space, self.waiting(origins), run)

    def bid_or_refresh(self, origins: Indices, run: Run) -> None:
        """A `Builder` that turns to a global refresh where that looks cheaper."""
        space, waiting = self.space, self.waiting(origins)
        # With most nodes as origins, bids save nothing over a refresh of what the tree lacks.
        is_dense = not self.is_cold and 2 * len(origins) > len(space.price)
        if not self.is_cold and not (is_dense and len(waiting) > FEW_SCANS):
            if (
                self._bid_while_cheap(waiting, run, 0 if is_dense else FORECAST_LIMIT)
                or run.expired()
            ):
                return
        space.state[CURSOR] = 0
        if is_dense:
            refresh_outside(self.network, space, waiting, run)
            return
        self._clear()
        refresh(self.network.backward, space, origins, run)
        keep_paths(space, self.network.graph.heads, origins)
        if self.weights.is_exact:
            np.putmask(self._excess, space.next_arc >= 0, 0)

    def _bid_while_cheap(self, origins: Indices, run: Run, limit: float) -> bool:
        space, n_nodes = self.space, len(self.space.price)
        space.state[CURSOR], before = 0, int(space.counts[SCANS])
        budget = int(min(SLICE, max(TRIAL_SHARE * n_nodes, FEW_SCANS)))
        while not build_paths(self.network.forward, space, origins, budget):
            done, scans = int(space.state[CURSOR]), int(space.counts[SCANS]) - before
            run.report(done, len(origins))
            forecast = scans * (len(origins) - done) / (done + 1)
            if run.expired() or (
                scans >= TRIAL_SHARE * n_nodes and max(forecast, scans) > limit * n_nodes
            ):
                abandon_rise(space)
                return False
        return True

    def _mend(self, run: Run) -> bool:
        """Take in the pending changes. If time runs out, drop all prices and return False."""
        if not self._is_sound:
            self._reset()
        if not self._pending:
            return True
        self._is_sound = False
        changed = frozen(np.concatenate(self._pending))
        self._pending, self._pending_count = [], 0
        network, graph = self.network, self.network.graph
        state = network.backward, self.space, self._excess
        most_cuts = int(max(CUT_SHARE * graph.n_nodes, FEW_SCANS))
        if not take_changes(*state, changed, graph.tails, graph.heads, network.lengths, most_cuts):
            self._reset()
            return True
        if not pass_drops_upstream(*state, run):
            self._reset()
            return False
        self._is_sound = True
        return True

    def waiting(self, origins: Indices) -> Indices:
        """Return the origins that are neither in the tree nor known to have no path."""
        outside: Indices = origins[self.space.next_arc.take(origins) == NO_ARC]
        return frozen(outside.compress(self.space.price.take(outside) < FAR))

    def _reset(self) -> None:
        self._clear()
        self.space.label[:] = INFINITE
        abandon_rise(self.space)
        self._pending, self._pending_count = [], 0
        self._is_sound = self.is_cold = True

    def _clear(self) -> None:
        self.space.price[:], self.space.next_arc[:], self._excess[:] = 0, NO_ARC, np.nan
        self.space.next_arc[self.destination], self._excess[self.destination] = ROOT, 0

    def _lengths(self) -> Lengths:
        return Lengths(self.network, self.weights.grid, None, None)
