"""The links that a search needs, one way each.

Some shortest path climbs the hierarchy and then descends. It uses no link that is longer than the
distance between its ends, and on roads that rules out more than half of them.
"""

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Mask, frozen, signed, unsigned
from distauction.paths.hierarchy.shape import count_scans
from distauction.paths.hierarchy.weighing import DOWN, UP
from distauction.problems.paths.hierarchy import Ladder, Shape

#: Pairs of links that pruning compares between two looks at the clock.
_STRIDE = 20_000_000


def ladders_of(shape: Shape, length: Floats, prunes: bool, run: Run) -> tuple[Ladder, Ladder]:
    """Return the ladders `UP` and `DOWN`."""
    levels, is_kept = int(shape.depth.max(initial=0)) + 1, length < np.inf
    if prunes:
        between, rows, x = np.empty((levels, levels)), np.empty((2, levels)), len(shape.parent)
        while x:
            run.check("pruning the hierarchy")
            x = _prune(shape, length, between, rows, is_kept, x)
        count_scans(run, len(shape.parent))

    def ladder(way: int) -> Ladder:
        size = np.count_nonzero(is_kept[way])
        # The kernel writes every link, kept or not, so it needs one spare place in front.
        spare: list[Array] = [np.empty(size + 1, kind) for kind in ("u2", "f8", "i4", "i4")]
        first = np.empty_like(shape.first)
        _collect(
            shape, length[way], is_kept[way], Ladder(first, *spare), np.empty(levels, np.int32)
        )
        return Ladder(frozen(first), *(frozen(array[1:]) for array in spare))

    return ladder(UP), ladder(DOWN)


@kernel
def _prune(
    shape: Shape, length: Floats, between: Floats, rows: Floats, is_kept: Mask, x: int
) -> int:
    """Go down from below rank x, and return the last rank done.

    `between` has the true distances among the linked ancestors of the rank in hand, by depth. A
    shortest path from a rank to one of them first leaves its subtree by a link, at that length.
    """
    work = 0
    while x and work < _STRIDE:
        x -= 1
        start, depth = unsigned(shape.first[x]), unsigned(shape.depth[x])
        degree = unsigned(shape.first[x + 1] - shape.first[x])
        work += signed(degree * degree) + 1
        for i in range(degree):
            rows[UP, i] = np.inf
        for i in range(degree):
            via, climb, least = shape.top[start + i], length[UP, start + i], np.inf
            for j in range(degree):
                across = between[via, shape.top[start + j]]
                rows[UP, j] = min(rows[UP, j], climb + across)
                least = min(least, across + length[DOWN, start + j])
            rows[DOWN, i] = least
        between[depth, depth] = 0
        for i in range(degree):
            link = start + i
            between[depth, shape.top[link]], between[shape.top[link], depth] = (
                rows[UP, i],
                rows[DOWN, i],
            )
            is_kept[UP, link] &= rows[UP, i] == length[UP, link]
            is_kept[DOWN, link] &= rows[DOWN, i] == length[DOWN, link]
    return x


@kernel
def _collect(
    shape: Shape, length: Floats, is_kept: Mask, ladder: Ladder, ancestors: Indices
) -> None:
    size = ladder.first[-1] = len(ladder.top) - 1
    for x in range(len(shape.parent) - 1, -1, -1):
        ancestors[unsigned(shape.depth[x])] = x
        for at in range(shape.first[x + 1] - 1, shape.first[x] - 1, -1):
            link, place = unsigned(at), unsigned(size)
            ladder.top[place], ladder.length[place] = shape.top[link], length[link]
            ladder.lower[place], ladder.upper[place] = x, ancestors[shape.top[link]]
            size -= is_kept[link]
        ladder.first[x] = size
