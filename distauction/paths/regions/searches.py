"""Price one region's own nodes, from its roots and from its ghosts' prices as those fall.

These are the reverse half's prices (4.2): each starts infinite, only falls, and is always the
length of some path. So news may come late, twice or in any order. Neither search is an auction
step, and the stats count them as a refresh and as hierarchy scans.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from distauction.core.buckets import (
    RING,
    Buckets,
    Ring,
    floor,
    new_buckets,
    pop,
    push,
    restart,
    resume,
    sorting,
    suspend,
)
from distauction.core.fixed import LARGEST
from distauction.core.heap import heap_push
from distauction.core.kernel import kernel
from distauction.core.prefetch import prefetch
from distauction.core.run import Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Floats, Indices, Mask, frozen, signed, unsigned
from distauction.paths.auction.workspace import RESCAN_LIMIT
from distauction.paths.float_keys import KEY_SHIFT, base_for, key_of
from distauction.paths.hierarchy.answers import grow_level_tree
from distauction.paths.hierarchy.shape import count_scans, entries
from distauction.paths.hierarchy.sweeps import ancestors, climb, read_off, sweep, sweep_all
from distauction.paths.network import NO_ARC, ROOT
from distauction.paths.regions.region import Links, Question, Region, heads_of


class Search(ABC):
    """Nodes go by their numbers in the part."""

    def __init__(self, region: Region, question: Question, run: Run) -> None:
        self.region, self.question, self.run = region, question, run
        part = region.part
        self.roots = question.numbers[question.parts == region.index]
        #: The zones that are no root; empty if the graph has none.
        self.closed: Mask = part.zones
        if len(part.zones):
            self.closed = frozen(part.zones & ~np.isin(part.node, question.roots))
        #: No price that has yet to be passed on is below this; infinite if there is none.
        self.lowest = np.inf
        #: For each slot of the part.
        self.lengths = part.length
        #: The answer whose level arcs this search counts, if it counts hops.
        self.earlier: Search | None = None
        self._heard = np.full(len(part.ghosts), np.inf)

    def hear(self, border_prices: Floats) -> None:
        """Take any of its ghosts' prices that have fallen."""
        prices = border_prices.take(self.region.part.ghosts)
        if len(fallen := np.flatnonzero(prices < self._heard)):
            self._heard[fallen] = prices[fallen]
            self._offer((fallen + self.region.part.n_own).astype(np.int32), prices[fallen])

    @abstractmethod
    def _offer(self, nodes: Indices, prices: Floats) -> None: ...

    @abstractmethod
    def advance(self, budget: int) -> Floats:
        """Make about `budget` scans, and return the prices of its own border nodes."""

    @abstractmethod
    def prices(self, nodes: Indices | None = None) -> Floats:
        """Return the prices of these nodes, or of all, once nothing is left to pass on."""

    @cached_property
    def next_slots(self) -> Indices:
        """Return each own node's arc towards a root or a ghost. Every one is level."""
        part, price = self.region.part, self.prices()
        next_slot, queue = np.full(len(price), NO_ARC, np.int32), np.empty(len(price), np.int32)
        ends = np.append(np.unique(self.roots), np.arange(part.n_own, len(price)))
        next_slot[ends], queue[: len(ends)] = ROOT, ends
        arcs = self.region.adjacency(self.question.outward)
        grow_level_tree(arcs, self.lengths, self.closed, price, 1.0, next_slot, queue, len(ends))
        return next_slot[: part.n_own]

    def level_slots(self) -> Mask:
        """Mark the arcs that are open and level."""
        part, price = self.region.part, self.prices()
        near, far = (part.tail, heads_of(part))[:: 1 if self.question.outward else -1]
        reach = price.take(near) + part.length
        is_level: Mask = (reach == price.take(far)) & (reach < np.inf)
        return is_level & ~self.closed.take(near) if len(self.closed) else is_level


class Refresh(Search):
    """Dijkstra's method, which goes back over what a fallen price improves."""

    def __init__(
        self, region: Region, question: Question, run: Run, earlier: Search | None = None
    ) -> None:
        super().__init__(region, question, run)
        self._links, self.earlier = region.links(question.outward), earlier
        if earlier is not None:
            self.lengths = frozen(np.where(earlier.level_slots(), 1.0, np.inf))
            by_link = frozen(self.lengths.take(region.adjacency(question.outward).arc))
            self._links = self._links._replace(length=by_link)
        self._base = base_for(self.lengths, len(region.part.node))
        self._label = np.full(len(region.part.node), np.inf)
        self._queue: Buckets | None = None
        #: Scans since the last news.
        self._scans = 0
        run.counts[REFRESHES] += 1
        if len(self.roots):
            self._offer(self.roots, np.zeros(len(self.roots)))

    def _offer(self, nodes: Indices, prices: Floats) -> None:
        if self._queue is None:
            self._queue = new_buckets(len(self._label))
        self._label[nodes], self._scans = prices, 0
        self.lowest = min(self.lowest, prices.min())
        _enqueue(self._queue, self._label, self._base, frozen(nodes.view()))

    def advance(self, budget: int) -> Floats:
        part, label = self.region.part, self._label
        if self._base and self._scans > RESCAN_LIMIT * len(label):
            # The buckets are too wide for these lengths. A heap alone scans each node once.
            self._base, self._queue = 0.0, None
            priced = np.flatnonzero(label < np.inf).astype(np.int32)
            self._offer(priced, label[priced])
        assert self._queue is not None
        bounds = part.n_own, min(self.question.limit, LARGEST), self._base, budget
        scans, self.lowest = _sweep(self._links, self.closed, label, self._queue, *bounds)
        if self.lowest == np.inf:
            self._queue = None
        self._scans += scans
        self.run.counts[SCANS] += scans
        self.run.counts[REFRESH_SCANS] += scans
        return label.take(part.border)

    def prices(self, nodes: Indices | None = None) -> Floats:
        return self._label if nodes is None else self._label.take(nodes)


class Climb(Search):
    """Border prices cross a prepared region by its hierarchy. Its other nodes wait to the end."""

    def __init__(self, region: Region, question: Question, run: Run) -> None:
        super().__init__(region, question, run)
        assert region.hierarchy is not None
        parent, leaving, entering, up, down = self._hierarchy = region.hierarchy
        self._as_root, self._as_leaf = (leaving, entering)[:: 1 if question.outward else -1]
        self._climbing, self._sweeping = (up, down)[:: 1 if question.outward else -1]
        self._price = np.full(len(parent), np.inf)
        self._all: Floats | None = None
        if len(self.roots):
            self._offer(self.roots, np.zeros(len(self.roots)))
            above = ancestors(parent, self._as_root[self.roots])
            climb(self._climbing, above, self._price)
            count_scans(run, len(above))

    def _offer(self, nodes: Indices, prices: Floats) -> None:
        if len(self.closed):
            prices = np.where(self.closed[nodes], np.inf, prices)
        np.minimum.at(self._price, self._as_root[nodes], prices)
        self.lowest, self._all = min(self.lowest, prices.min()), None

    def advance(self, budget: int) -> Floats:
        above = self.region.above_border
        climb(self._climbing, above, self._price)
        sweep(self._sweeping, above, self._price)
        count_scans(self.run, 2 * len(above))
        self.lowest = np.inf
        return self._read(self.region.part.border)

    def prices(self, nodes: Indices | None = None) -> Floats:
        if self._all is None and nodes is not None:
            above = ancestors(self._hierarchy.parent, self._as_leaf[nodes])
            sweep(self._sweeping, above, self._price)
            count_scans(self.run, len(above))
            return self._read(nodes)
        if self._all is None:
            sweep_all(self._sweeping, self._price)
            count_scans(self.run, len(self._price))
            self._all = self._read(None)
            self._all[self.region.part.n_own :] = self._heard
        return self._all if nodes is None else self._all.take(nodes)

    def _read(self, nodes: Indices | None) -> Floats:
        ranks = self._as_leaf if nodes is None else frozen(self._as_leaf.take(nodes))
        prices = np.empty(len(ranks))
        read_off(self._price, ranks, 1.0, prices)
        if len(self.closed):  # A zone is at 0 from itself.
            prices[self.roots if nodes is None else np.isin(nodes, self.roots)] = 0
        if self.question.limit < np.inf:
            prices[prices > self.question.limit] = np.inf
        return prices


@kernel
def _enqueue(queue: Buckets, label: Floats, base: float, nodes: Indices) -> None:
    """Add nodes, which may lie behind the front: then the ring starts again, from the heap."""
    ring = resume(queue)
    if not (ring.held or queue.far.size[0]):
        ring = restart(queue, KEY_SHIFT) if base else sorting(restart(queue, 0))
    for node in nodes:
        key = key_of(label[node], base)
        if key < floor(ring):
            for bucket in range(-1, RING):
                entry = ring.batch if bucket < 0 else signed(queue.first[bucket])
                while entry >= 0:
                    if queue.key[entry] == key_of(label[queue.node[entry]], base):
                        heap_push(queue.far, signed(queue.node[entry]), queue.key[entry])
                    entry = signed(queue.link[entry])
            queue.first[:] = -1
            ring = Ring(ring.shift, ring.span, 0, -1, -1, 0, 0)
        ring = push(queue, ring, signed(node), key, False)
    suspend(queue, ring)


@kernel
def _sweep(
    links: Links,
    closed: Mask,
    label: Floats,
    queue: Buckets,
    n_own: int,
    limit: float,
    base: float,
    budget: int,
) -> tuple[int, float]:
    """Return the scans made, and the last price passed on; infinite if the queue is empty."""
    ring, scans, price = resume(queue), 0, np.inf
    while scans < budget:
        ring, node, key = pop(queue, ring)
        if node < 0:
            price = np.inf
            break
        price = label[unsigned(node)]
        if key != key_of(price, base) or (len(closed) and closed[unsigned(node)]):
            continue
        scans += 1
        for link in entries(links.first, node):
            neighbour, reach = signed(links.neighbour[link]), price + links.length[link]
            if reach < label[unsigned(neighbour)] and neighbour < n_own and reach <= limit:
                label[unsigned(neighbour)] = reach
                prefetch(links.neighbour, links.first[unsigned(neighbour)])
                prefetch(links.length, links.first[unsigned(neighbour)])
                ring = push(queue, ring, neighbour, key_of(reach, base), False)
    suspend(queue, ring)
    return scans, price
