"""Deal arcs out to the parts that they touch, and give each its slot there.

Both steps take the arcs in batches, so they serve a graph in memory and one that streams from disk.
"""

from collections.abc import Iterator

import numpy as np

from distauction.core.errors import InputError
from distauction.core.kernel import kernel
from distauction.core.types import MAX_SIZE, Array, Indices, Mask, frozen
from distauction.paths.regions.clusters import Ends
from distauction.paths.regions.partition import Layout

#: Arcs handled at a time.
BATCH = 2**20

OVERFLOW = "the lengths are so large that their sum overflows; scale them down to split the graph"


def negative_length(arc: str, length: float) -> InputError:
    return InputError(
        f"{arc} has the negative length {length}, and a graph with negative lengths cannot be split"
    )


class Dealing:
    """Finds the parts of each arc, and so learns which nodes are on the border."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        sizes = np.diff(layout.starts)
        self._owner = np.repeat(np.arange(len(sizes), dtype=np.uint16), sizes)
        self._is_border = np.zeros(len(layout.rank), np.bool_)

    def deal(self, tails: Indices, heads: Indices) -> Iterator[tuple[int, Array, Indices, Indices]]:
        """Yield each part that the batch touches, with its arcs in order and their ends' ranks."""
        tails, heads = self._layout.rank.take(tails), self._layout.rank.take(heads)
        leaving, entering = self._owner.take(tails), self._owner.take(heads)
        cut = np.flatnonzero(leaving != entering)
        self._is_border[tails[cut]] = self._is_border[heads[cut]] = True
        parts = np.insert(entering, cut, leaving[cut])
        arcs = np.insert(np.arange(len(tails), dtype=np.int32), cut, cut)
        arcs = arcs[np.argsort(parts, kind="stable")]
        counts = np.bincount(parts)
        stops = counts.cumsum()
        for part in np.flatnonzero(counts).tolist():
            own = arcs[stops[part] - counts[part] : stops[part]]
            yield part, own, tails.take(own), heads.take(own)

    def border(self) -> Indices:
        """Return the rank for each border number, once every arc is dealt."""
        return frozen(np.flatnonzero(self._is_border).astype(np.int32))


class Frame:
    """All of a `Part` that has no entry for each arc. `ends` gives the part's arcs, by ranks."""

    def __init__(self, layout: Layout, border: Indices, index: int, ends: Ends) -> None:
        self._start, self._stop = int(layout.starts[index]), int(layout.starts[index + 1])
        is_ghost = np.zeros(len(border), np.bool_)
        n_slots = 0
        for batch in ends():
            n_slots += len(batch[0])
            for ranks in batch:
                is_ghost[border.searchsorted(np.sort(ranks[self._are_foreign(ranks)]))] = True
        if n_slots > MAX_SIZE:
            raise InputError(
                f"a part would have {n_slots:,} arcs, beyond the limit of {MAX_SIZE:,}; "
                "ask for more parts"
            )
        self.ghosts = frozen(np.flatnonzero(is_ghost).astype(np.int32))
        self._ghost_ranks = border[self.ghosts]
        own = layout.order[self._start : self._stop]
        self.node = frozen(np.append(own, layout.order[self._ghost_ranks]))
        low, high = border.searchsorted(layout.starts[index : index + 2])
        self.border = frozen(border[low:high] - self._start)
        first = np.zeros(len(self.node) + 1, np.int32)
        for _, heads in ends():
            _count_off(first[1:], self.numbers(heads))
        self.first = frozen(first.cumsum(dtype=np.int32))
        self._free = self.first[:-1].copy()

    def numbers(self, ranks: Indices) -> Indices:
        """Return the part's numbers for some of its nodes."""
        numbers: Indices = ranks - self._start
        foreign = np.flatnonzero(self._are_foreign(ranks))
        numbers[foreign] = self._stop - self._start + self._ghost_ranks.searchsorted(ranks[foreign])
        return numbers

    def slots(self, heads: Indices) -> Indices:
        """Give the next batch of the part's arcs their slots."""
        slots = self.numbers(heads)
        _count_off(self._free, slots)
        return slots

    def zones(self, zones: Mask | None) -> Mask:
        return frozen(np.zeros(0, np.bool_) if zones is None else zones[self.node])

    def _are_foreign(self, ranks: Indices) -> Mask:
        return (ranks < self._start) | (ranks >= self._stop)


@kernel
def _count_off(counters: Indices, items: Indices) -> None:
    """Replace each item with its counter, and advance that."""
    for at in range(len(items)):
        item = items[at]
        items[at] = counters[item]
        counters[item] += 1
