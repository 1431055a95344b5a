"""A hierarchy customised for one set of lengths. Distances here are in steps."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from distauction.core.fixed import Grid
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen
from distauction.paths.hierarchy.customisation import DOWN, UP
from distauction.paths.hierarchy.elimination import count_scans
from distauction.paths.hierarchy.phast import Phast
from distauction.paths.hierarchy.pruning import needed_shortcuts, upward_graphs
from distauction.paths.hierarchy.shortcuts import add_up, all_halves, unpack
from distauction.paths.hierarchy.walks import (
    HIGHEST,
    LOWEST,
    MARK,
    MARKED,
    meet,
    meet_all,
    one_path,
    swept_walks,
)
from distauction.problems.paths.hierarchy import Order, UpwardGraph
from distauction.problems.paths.steps import EXACT_TOTAL, scale_of

T = TypeVar("T")
Graphs: TypeAlias = tuple[UpwardGraph, UpwardGraph]

#: Pruning costs as much as it then saves on searches that make this many scans for each rank.
PRUNING_SCANS = 4


class Walks(NamedTuple):
    """Shortcuts or arcs, end to end, and how many each walk has."""

    steps: Array
    counts: Integers


def ways(outward: bool) -> tuple[int, int]:
    """Return the way of the graph that is searched from a root, and of the one that is swept."""
    return (UP, DOWN) if outward else (DOWN, UP)


class _OfThread(threading.local):
    """What searches change, which each thread has for itself."""

    scans: float = 0
    halves: Integers | None = None
    #: The arrays in which one path is found.
    room: Any = None
    #: The numbers that were last added up, and their sums.
    sums: tuple[Array, Floats] | None = None


class Metric:
    """What it builds on demand is built once, and never changes."""

    def __init__(self, order: Order, values: Floats, grid: Grid | None, length: Floats) -> None:
        self.order, self.values, self.grid, self.length = order, values, grid, length
        self.scale, self.shortest_arc = scale_of(grid), float(values.min(initial=np.inf))
        self.has_negative = self.shortest_arc < 0
        self._built: dict[str, Any] = {}
        self._building, self._own = threading.RLock(), _OfThread()
        self._aim([(order.shape.first, order.shape.top, length[way]) for way in (UP, DOWN)])

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.order, self.values, self.grid, self.length)

    def once(self, name: str, build: Callable[[], T]) -> T:
        if name not in self._built:
            with self._building:
                if name not in self._built:
                    self._built[name] = build()
        return self._built[name]  # type: ignore[no-any-return]

    @cached_property
    def shortest_cycle(self) -> float:
        """Any cycle but a loop comes down to an edge that it takes there and back."""
        with np.errstate(over="ignore", invalid="ignore"):
            return float((self.length[UP] + self.length[DOWN]).min(initial=np.inf))

    @cached_property
    def _rule(self) -> int:
        if self.grid is not None:
            if self.has_negative or (total := self.values.sum()) == np.inf:
                total = np.abs(self.values).sum(where=self.values < np.inf)
            if total < EXACT_TOTAL * MARK:
                return MARKED
        return HIGHEST if self.shortest_arc > 0 or self.shortest_cycle > 0 else LOWEST

    def pruned(self, run: Run) -> tuple[Graphs, Mask]:
        """Return the graphs of the shortcuts that are needed, and which those are."""

        def prune() -> tuple[Graphs, Mask]:
            is_kept = needed_shortcuts(self.order.shape, self.length, run)
            self._aim(graphs := upward_graphs(self.order.shape, self.length, is_kept))
            return graphs, is_kept

        return self.once("pruned", prune)

    def kept_shortcuts(self, run: Run) -> list[Indices]:
        """Return the shortcut that each edge of the pruned graphs is."""
        rows = enumerate(self.pruned(run)[1])
        numbers = (frozen((2 * np.flatnonzero(row) + way).astype(np.int32)) for way, row in rows)
        return self.once("kept", lambda: list(numbers))

    def halves(self, run: Run) -> Integers:
        return self.once("halves", lambda: all_halves(self.order, self.values, self.length, run))

    def sums(self, by_arc: Array, run: Run) -> Floats:
        """Return each shortcut's sum of some read-only numbers."""
        if (last := self._own.sums) is None or last[0] is not by_arc:
            last = by_arc, np.empty(self.length.size)
            add_up(self.halves(run), *last)
            self._own.sums = last = by_arc, frozen(last[1])
        return last[1]

    def phast(self, outward: bool, scans: float, run: Run) -> Phast:
        """Return what a search of so many `scans` needs, pruned once that has paid."""
        tree, length, (searched, swept) = self.order.shape, self.length, ways(outward)
        if self._pays_to_prune(scans):
            graphs = self.pruned(run)[0]
        else:
            graphs = self.once("whole", lambda: upward_graphs(tree, length, length < np.inf))
        return Phast(tree.parent, self.order.rank, graphs[searched], graphs[swept])

    def distance(self, origin: int, destination: int) -> tuple[float, int]:
        """Return one distance, and the scans that it took."""
        rank, labels = self.order.rank, np.empty((2, self.order.levels))
        ends = rank.item(origin), rank.item(destination)
        distance, _, scans = meet(*self._aimed, labels, *ends, None)  # type: ignore[call-arg]
        if "pruned" not in self._built and self._pays_to_prune(scans):
            self.pruned(Run())
        return distance, scans

    def distances(self, ends: Array, run: Run, walks: Any = None) -> Floats:
        """Return the distance from each node in the first row of `ends` to that in the second."""
        distances, labels = np.empty(ends.shape[1]), np.empty((2, self.order.levels))
        ranks = self.order.rank.take(ends)
        count_scans(run, meet_all(*self._aimed, labels, ranks, distances, walks))  # type: ignore[call-arg]
        return distances

    def walks(self, ends: Array, run: Run) -> tuple[Floats, Walks]:
        """Return the same, with the shortcuts of each."""
        tree, (counts, shortcuts) = self.order.shape, self._room(ends.shape[1])
        trail = np.empty(self.order.levels, np.int32)
        distances = self.distances(ends, run, (tree, self._rule, trail, counts, shortcuts))
        return distances, Walks(shortcuts[: counts.sum()], counts)

    def swept_walks(self, root: int, leaves: Array, outward: bool, run: Run) -> Walks:
        """Return the shortcuts that `Rphast` adds up, between a root and leaves that it reaches."""
        order, graphs, (searched, swept) = self.order, self.pruned(run)[0], ways(outward)
        scratch = np.empty((2, order.levels)), np.empty((2, order.levels), np.int32)
        (counts, shortcuts), ranks = self._room(len(leaves)), order.rank.take(leaves)
        search = order.shape, graphs[searched], graphs[swept], searched, order.rank.item(root)
        swept_walks(*search, ranks, scratch, counts, shortcuts)
        count_scans(run, int(order.shape.depth[ranks].sum()))
        return Walks(shortcuts[: counts.sum()], counts)

    def path(self, origin: int, destination: int, run: Run) -> tuple[float, Indices | None]:
        """Return one distance and its walk's arcs; None if rounding has sent that round in circles.

        It finds only the halves that it needs, unless all are known.
        """
        order, own, levels = self.order, self._own, self.order.levels
        if (halves := self._built.get("halves", own.halves)) is None:
            halves = own.halves = np.zeros(self.length.size, np.int64)
        if own.room is None:
            answer = np.empty((2, 1), np.int32), np.empty(1), np.empty(len(order.rank), np.int32)
            scratch = np.empty((2, levels)), np.empty((2, levels + 1), np.int32)
            own.room = *answer, *scratch, *self._room(1)
        ranks, distance, arcs = own.room[:3]
        ranks[0, 0], ranks[1, 0] = order.rank.item(origin), order.rank.item(destination)
        known = (*order.shape,), self.values, self.length, halves
        scans, size = one_path(self._aimed, known, self._rule, own.room)
        count_scans(run, scans)
        return distance.item(), arcs[:size].copy() if size >= 0 else None

    def unpacked(self, walks: Walks, run: Run) -> Walks:
        """Return the arcs of some walks that are paths."""
        order, sizes, room = self.order, np.empty_like(walks.counts), 2048
        known = order.shape, self.values, self.length, self.halves(run), *walks
        scratch = np.empty((2, order.levels + 1), np.int32)
        while True:
            arcs = np.empty(room * len(sizes), np.int32)
            if (total := unpack(*known, scratch, arcs, sizes)) >= 0:
                return Walks(arcs[:total], sizes)
            assert room < len(order.rank)
            room *= 4

    def _room(self, n_walks: int) -> tuple[Integers, Indices]:
        return np.empty(n_walks, np.int64), np.empty(2 * self.order.levels * n_walks, np.int32)

    def _pays_to_prune(self, scans: float) -> bool:
        self._own.scans += scans
        return "pruned" in self._built or self._own.scans > PRUNING_SCANS * len(self.order.rank)

    def _aim(self, graphs: Any) -> None:
        tree, (up, down) = self.order.shape, graphs
        self._aimed: Any = (tree.parent, tree.depth, *up[:3], *down[:3], self.has_negative)


def _unpickled(order: Order, values: Floats, grid: Grid | None, length: Floats) -> Metric:
    return Metric(order, frozen(values), grid, frozen(length))
