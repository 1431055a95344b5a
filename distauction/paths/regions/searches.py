"""Price one region's own nodes, from its roots and from its ghosts' prices as those fall.

These are the reverse half's prices (4.2): each starts infinite, only falls, and is always the
length of some path. So news may come late, twice or in any order. Neither search is an auction
step, and the stats count them as a refresh and as hierarchy scans.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from distauction.core.adjacency import Adjacency, entries
from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Mask, frozen, unsigned
from distauction.paths.dijkstra import floats as dijkstra
from distauction.paths.hierarchy.elimination import count_scans
from distauction.paths.hierarchy.phast import search_upward, sweep
from distauction.paths.network import NO_ARC, ROOT
from distauction.paths.regions.region import Region, RegionQuery


class Search(ABC):
    """Nodes go by their numbers in the region's search graph."""

    def __init__(self, region: Region, query: RegionQuery, run: Run) -> None:
        self.region, self.query, self.run = region, query, run
        self.seeds, self.offsets = region.seeds(query)
        #: No price that has yet to be passed on is below this; infinite if there is none.
        self.lowest = np.inf
        #: For each slot of the part.
        self.lengths = region.part.length
        #: The answer whose level arcs this search counts, if it counts hops.
        self.earlier: Search | None = None
        self._heard = np.full(len(region.part.ghosts), np.inf)

    def hear(self, border_prices: Floats) -> None:
        """Take any of its ghosts' prices that have fallen."""
        prices = border_prices.take(self.region.part.ghosts)
        if len(fallen := np.flatnonzero(prices < self._heard)):
            self._heard[fallen] = prices[fallen]
            self._offer((fallen + self.region.part.n_own).astype(np.int32), prices[fallen])
            self.lowest = min(self.lowest, prices[fallen].min())

    @abstractmethod
    def _offer(self, nodes: Indices, prices: Floats) -> None: ...

    @abstractmethod
    def advance(self, budget: int) -> Floats:
        """Make about `budget` scans, and return the prices of its own border nodes."""

    @abstractmethod
    def prices(self, nodes: Indices | None = None) -> Floats:
        """Return the prices of these nodes, or of all, once nothing is left to pass on."""

    def roots(self) -> Indices:
        """Return the seeds from which no path to another is shorter."""
        return self.seeds.compress(self.prices()[self.seeds] == self.offsets)

    @cached_property
    def next_slots(self) -> Indices:
        """Return each own node's arc towards a root or a ghost. Every one is level."""
        part, price = self.region.part, self.prices()
        next_slot, queue = np.full(len(price), NO_ARC, np.int32), np.empty(len(price), np.int32)
        ends: Array = np.append(self.roots(), np.arange(part.n_own, len(part.node)))
        next_slot[ends], queue[: len(ends)] = ROOT, ends
        arcs = self.region.adjacency(self.query.outward)
        _grow_level_tree(arcs, self.lengths, price, next_slot, queue, len(ends))
        return next_slot[: part.n_own]

    def level_slots(self) -> Mask:
        """Mark the arcs that are open and level."""
        (near, far), price = self.region.ends(self.query.outward), self.prices()
        reach = price.take(near) + self.lengths
        is_level: Mask = (reach == price.take(far)) & (reach < np.inf)
        return is_level


class RegionDijkstra(Search):
    """Dijkstra's method, which goes back over what a fallen price improves."""

    def __init__(
        self, region: Region, query: RegionQuery, run: Run, earlier: Search | None = None
    ) -> None:
        super().__init__(region, query, run)
        self._layout, self.earlier = region.layout(query.outward), earlier
        if earlier is not None:
            self.seeds, self.offsets = (roots := earlier.roots()), np.zeros(len(roots))
            self.lengths = frozen(np.where(earlier.level_slots(), 1.0, np.inf))
            self._layout = dijkstra.lay_out(region.adjacency(query.outward), self.lengths)
        self._space = dijkstra.new_workspace(region.n_nodes)
        self._space.levels[: dijkstra.FRONT] = query.limit, dijkstra.base_for(self._layout)
        dijkstra.count_searches(run, 1, 0)
        self._offer(self.seeds, self.offsets)
        self.lowest = self.offsets.min(initial=np.inf)

    def _offer(self, nodes: Indices, prices: Floats) -> None:
        dijkstra.rewind(self._space, float(prices.min(initial=np.inf)))
        dijkstra.seed(self._space, frozen(nodes.view()), frozen(prices.view()))

    def advance(self, budget: int) -> Floats:
        scans = dijkstra.advance(self._layout, self._space, dijkstra.NO_LEAVES, budget)
        dijkstra.count_searches(self.run, 0, scans)
        self.lowest = self._space.levels[dijkstra.FRONT]
        return self._space.label.take(self.region.part.border)

    def prices(self, nodes: Indices | None = None) -> Floats:
        return self._space.label if nodes is None else self._space.label.take(nodes)


class RegionPhast(Search):
    """Border prices cross a prepared region by its hierarchy. Its other nodes wait to the end."""

    def __init__(self, region: Region, query: RegionQuery, run: Run) -> None:
        super().__init__(region, query, run)
        self._phast = region.phast(query.outward)
        self._price = self._phast.search(self.seeds, self.offsets, run)
        self._all: Floats | None = None
        self.lowest = self.offsets.min(initial=np.inf)

    def _offer(self, nodes: Indices, prices: Floats) -> None:
        np.minimum.at(self._price, self._phast.rank[nodes], prices)
        self._all = None

    def advance(self, budget: int) -> Floats:
        above, phast = self.region.above_border, self._phast
        search_upward(phast.searched, above, self._price)
        sweep(phast.swept, above, self._price)
        count_scans(self.run, 2 * len(above))
        self.lowest = np.inf
        return self._within(self._price.take(phast.rank.take(self.region.part.border)))

    def prices(self, nodes: Indices | None = None) -> Floats:
        if self._all is not None:
            return self._all if nodes is None else self._all.take(nodes)
        prices = self._within(self._phast.sweep(self._price, nodes, 1.0, self.run))
        if nodes is None:
            self._all, part = prices, self.region.part
            prices[part.n_own : len(part.node)] = self._heard
        return prices

    def _within(self, prices: Floats) -> Floats:
        if self.query.limit < np.inf:
            prices[prices > self.query.limit] = np.inf
        return prices


@kernel
def _grow_level_tree(
    arcs: Adjacency, lengths: Floats, price: Floats, next_slot: Indices, queue: Indices, size: int
) -> None:
    """Join nodes to the `size` in the `queue`, breadth first, which cannot close a cycle."""
    done = 0
    while done < size:
        node, done = queue[unsigned(done)], done + 1
        for slot in entries(arcs.first, node):
            other = unsigned(arcs.neighbour[slot])
            if next_slot[other] == NO_ARC:
                if (
                    lengths[unsigned(arcs.arc[slot])] + price[unsigned(node)]
                    <= price[other]
                    < np.inf
                ):
                    next_slot[other], queue[unsigned(size)] = arcs.arc[slot], other
                    size += 1
