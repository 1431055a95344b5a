"""The upward and downward graphs: the shortcuts that a search needs.

Some shortest path goes up the hierarchy and then down. It uses no shortcut that is longer than the
distance between its ends, and on roads that rules out more than half of them.
"""

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Mask, frozen, signed, unsigned
from distauction.paths.hierarchy.customisation import DOWN, UP
from distauction.paths.hierarchy.elimination import count_scans
from distauction.problems.paths.hierarchy import EliminationTree, UpwardGraph

#: Pairs of edges that pruning compares between two looks at the clock.
_STRIDE = 20_000_000


def needed_shortcuts(tree: EliminationTree, length: Floats, run: Run) -> Mask:
    """Mark, in the shape of `length`, the shortcuts that are shortest paths."""
    levels, is_kept = int(tree.depth.max(initial=0)) + 1, length < np.inf
    between, rows, x = np.empty((levels, levels)), np.empty((2, levels)), len(tree.parent)
    while x:
        run.check("pruning the hierarchy")
        x = _prune(tree, length, between, rows, is_kept, x)
    count_scans(run, len(tree.parent))
    return is_kept


def upward_graphs(
    tree: EliminationTree, length: Floats, is_kept: Mask
) -> tuple[UpwardGraph, UpwardGraph]:
    """Return those of the ways `UP` and `DOWN`."""
    ancestors = np.empty(int(tree.depth.max(initial=0)) + 1, np.int32)

    def collect(way: int) -> UpwardGraph:
        size, first = np.count_nonzero(is_kept[way]), np.empty_like(tree.first)
        # The kernel writes every edge, kept or not, so it needs one spare place in front.
        spare: list[Array] = [np.empty(size + 1, kind) for kind in ("u2", "f8", "i4", "i4")]
        _collect(tree, length[way], is_kept[way], UpwardGraph(first, *spare), ancestors)
        return UpwardGraph(frozen(first), *(frozen(array[1:]) for array in spare))

    return collect(UP), collect(DOWN)


@kernel
def _prune(
    tree: EliminationTree, length: Floats, between: Floats, rows: Floats, is_kept: Mask, x: int
) -> int:
    """Go down from below rank x, and return the last rank done.

    `between` has the true distances among the linked ancestors of the rank in hand, by depth. A
    shortest path from a rank to one of them first leaves its subtree by an edge, at that length.
    """
    work = 0
    while x and work < _STRIDE:
        x -= 1
        start, depth = unsigned(tree.first[x]), unsigned(tree.depth[x])
        degree = unsigned(tree.first[x + 1] - tree.first[x])
        work += signed(degree * degree) + 1
        for i in range(degree):
            rows[UP, i] = np.inf
        for i in range(degree):
            via, climb, least = tree.top[start + i], length[UP, start + i], np.inf
            for j in range(degree):
                across = between[via, tree.top[start + j]]
                rows[UP, j] = min(rows[UP, j], climb + across)
                least = min(least, across + length[DOWN, start + j])
            rows[DOWN, i] = least
        between[depth, depth] = 0
        for i in range(degree):
            edge = start + i
            between[depth, tree.top[edge]], between[tree.top[edge], depth] = (
                rows[UP, i],
                rows[DOWN, i],
            )
            is_kept[UP, edge] &= rows[UP, i] == length[UP, edge]
            is_kept[DOWN, edge] &= rows[DOWN, i] == length[DOWN, edge]
    return x


@kernel
def _collect(
    tree: EliminationTree, length: Floats, is_kept: Mask, upward: UpwardGraph, ancestors: Indices
) -> None:
    size = upward.first[-1] = len(upward.top) - 1
    for x in range(len(tree.parent) - 1, -1, -1):
        ancestors[unsigned(tree.depth[x])] = x
        for at in range(tree.first[x + 1] - 1, tree.first[x] - 1, -1):
            edge, place = unsigned(at), unsigned(size)
            upward.top[place], upward.length[place] = tree.top[edge], length[edge]
            upward.lower[place], upward.upper[place] = x, ancestors[tree.top[edge]]
            size -= is_kept[edge]
        upward.first[x] = size
