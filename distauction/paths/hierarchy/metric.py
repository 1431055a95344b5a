"""A hierarchy with one set of lengths, and the searches on it. Distances here are in steps."""

from functools import cached_property
from typing import Any

import numpy as np

from distauction.core.fixed import Grid
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen
from distauction.paths.hierarchy.ladders import ladders_of
from distauction.paths.hierarchy.pairs import meet, unpack
from distauction.paths.hierarchy.shape import contract, count_scans
from distauction.paths.hierarchy.sweeps import ancestors, climb, read_off, sweep, sweep_all
from distauction.paths.hierarchy.weighing import DOWN, UP
from distauction.problems.paths.hierarchy import Ladder, Order

#: Pruning costs as much as it then saves on searches that make this many scans for each rank.
PRUNING_SCANS = 4
#: A sweep to fewer than one rank in this many visits only their ancestors.
FEW_LEAVES = 300


def order_of(
    tails: Indices, heads: Indices, n_nodes: int, zones: Mask | None, thorough: bool, run: Run
) -> Order | None:
    """Return None if the graph has no small separators."""
    if zones is None:
        found = contract(tails, heads, n_nodes, thorough, run)
        return found and Order(found[0], found[1], found[1])
    twin, n_twins = np.arange(n_nodes, dtype=np.int32), int(zones.sum())
    twin[zones] = np.arange(n_nodes, n_nodes + n_twins)
    found = contract(tails, frozen(twin.take(heads)), n_nodes + n_twins, thorough, run)
    return found and Order(found[0], found[1][:n_nodes], frozen(found[1].take(twin)))


class Metric:
    """Safe to search from several threads: what it builds on demand is put in place whole."""

    def __init__(self, order: Order, values: Floats, grid: Grid | None, length: Floats) -> None:
        self.order, self.values, self.grid, self.length = order, values, grid, length
        self.scale = 1.0 if grid is None else 10.0**grid.decimals
        #: The shortest arc's length.
        self.shortest = float(values.min(initial=np.inf))
        self._ladders: tuple[Ladder, Ladder] | None = None
        self._scans_until_pruning: float = PRUNING_SCANS * len(order.shape.parent)
        self._aim((order.shape.first, order.shape.top, length[way]) for way in (UP, DOWN))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.order, self.values, self.grid, self.length)

    @property
    def has_ladders(self) -> bool:
        return self._ladders is not None

    def ladders(self, run: Run, scans: float = 0) -> tuple[Ladder, Ladder]:
        """Return the ladders for a search of so many `scans`, pruned once that has paid."""
        is_due = 0 < self._scans_until_pruning <= scans
        if self._ladders is None or is_due:
            self._ladders = ladders_of(self.order.shape, self.length, is_due, run)
            self._aim(ladder[:3] for ladder in self._ladders)
        self._scans_until_pruning -= scans
        return self._ladders

    def climbed(self, roots: Array, offsets: Floats | float, outward: bool, run: Run) -> Floats:
        """Return prices by rank that are ready for a sweep, from some ranks and their own."""
        price = np.full(len(self.order.shape.parent), np.inf)
        np.minimum.at(price, roots, offsets)
        above = ancestors(self.order.shape.parent, roots)
        climb(self.ladders(run)[UP if outward else DOWN], above, price)
        count_scans(run, len(above))
        return price

    def distances(
        self, roots: Array, leaves: Indices | None, outward: bool, run: Run, scale: float = 1.0
    ) -> Floats:
        """Return the distance between each leaf, or every node, and its nearest root."""
        as_root, as_leaf = self.order.ranks(outward)
        price, ranks = self.climbed(as_root[roots], 0.0, outward, run), as_leaf
        if leaves is not None:
            ranks = frozen(as_leaf.take(leaves))
        if len(ranks) * FEW_LEAVES < len(price):
            scans = len(above := ancestors(self.order.shape.parent, ranks))
            sweep(self.ladders(run, scans)[DOWN if outward else UP], above, price)
        else:
            scans = len(price)
            sweep_all(self.ladders(run, scans / 4)[DOWN if outward else UP], price)
        count_scans(run, scans)
        distances = np.empty(len(ranks))
        read_off(price, ranks, scale, distances)
        if as_root is not as_leaf:
            distances[roots if leaves is None else np.isin(leaves, roots)] = 0
        return distances

    def pair(self, origin: int, destination: int) -> tuple[float, int, Any]:
        """Return a distance, the scans that it took, and what `path` needs."""
        order = self.order
        labels = np.empty((2, order.levels))
        x, y = order.leaving.item(origin), order.entering.item(destination)
        distance, summit, scans = meet(*self._aimed, labels, x, y)  # type: ignore[call-arg]
        if self._scans_until_pruning > scans:
            self._scans_until_pruning -= scans
        elif self._scans_until_pruning > 0:
            self.ladders(Run(), np.inf)
        return distance, scans, (labels, summit, x, y)

    def path(self, meeting: Any) -> Indices | None:
        """Return the arcs of a shortest walk; None if rounding has sent it round in circles."""
        order, room = self.order, 2048
        stack = np.empty(4 * order.levels, np.int32)
        known: Any = (*order.shape, self.values, self.length, self._halves, *meeting)
        while True:
            arcs = np.empty(room, np.int32)
            size = unpack(*known, stack, arcs)  # type: ignore[call-arg]
            if size >= 0:
                return arcs[:size]
            if room > 4 * len(order.leaving):
                return None
            room *= 8

    @cached_property
    def _halves(self) -> Integers:
        return np.zeros(self.length.size, np.int64)

    def _aim(self, ladders: Any) -> None:
        (up, down), shape = ladders, self.order.shape
        self._aimed: Any = (shape.parent, shape.depth, *up, *down, self.shortest < 0)


def _unpickled(order: Order, values: Floats, grid: Grid | None, length: Floats) -> Metric:
    return Metric(order, frozen(values), grid, frozen(length))
