"""What shortcuts stand for: their arcs, sums over those, and the loads that they pass down.

A shortcut is numbered twice its edge, plus 1 if it leads down. Its `halves` are the complement of
one arc, or two shortcuts of a lower rank packed into one number; 0 until they are known. Paths,
sums and loads all read the same halves, so they agree wherever lengths tie. Loading follows
Buchhold, Sanders and Wagner (2019).
"""

import numpy as np

from distauction.core.adjacency import entries
from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, signed, unsigned
from distauction.paths.hierarchy.customisation import DOWN, UP
from distauction.paths.hierarchy.elimination import count_scans
from distauction.problems.paths.hierarchy import EliminationTree, Order

#: Triangles between two looks at the clock.
_STRIDE = 10_000_000
_SECOND = 2**32 - 1


def all_halves(order: Order, values: Floats, length: Floats, run: Run) -> Integers:
    halves, edge_at, x = np.zeros(length.size, np.int64), np.empty(order.levels, np.int32), 0
    while x < len(order.shape.parent):
        run.check("unpacking the shortcuts")
        x = _split_ranks(order.shape, values, length, halves, edge_at, x)
    count_scans(run, x)
    return halves


@kernel
def _split_ranks(
    tree: EliminationTree,
    values: Floats,
    length: Floats,
    halves: Integers,
    edge_at: Indices,
    x: int,
) -> int:
    work = 0
    while x < len(tree.parent) and work < _STRIDE:
        work, x = work + 1 + _split(tree, values, length, halves, edge_at, x), x + 1
    return x


@kernel
def _split(
    tree: EliminationTree,
    values: Floats,
    length: Floats,
    halves: Integers,
    edge_at: Indices,
    x: int,
) -> int:
    """Find the halves of rank x's shortcuts, and return how many triangles that took."""
    triangles = 0
    for edge in entries(tree.first, x):
        edge_at[tree.top[edge]] = edge
    for at in entries(tree.first_below, x):
        near = signed(tree.link_below[at])
        climb, drop = length[UP, near], length[DOWN, near]
        stop = signed(tree.first[unsigned(tree.node_below[at] + 1)])
        triangles += stop - near
        for far in range(near + 1, stop):
            edge = signed(edge_at[tree.top[unsigned(far)]])
            if drop + length[UP, unsigned(far)] == length[UP, unsigned(edge)] < np.inf:
                _offer(halves, 2 * edge + UP, (2 * near + DOWN) << 32 | 2 * far + UP)
            if length[DOWN, unsigned(far)] + climb == length[DOWN, unsigned(edge)] < np.inf:
                _offer(halves, 2 * edge + DOWN, (2 * far + DOWN) << 32 | 2 * near + UP)
    for at in entries(tree.first_arc, x):
        whole, arc = signed(tree.place[at]), signed(tree.arc[at])
        if values[arc] == length[whole & 1, whole >> 1] and halves[whole] >= 0:
            halves[whole] = ~arc
    return triangles


@inlined
def _offer(halves: Integers, whole: int, parts: int) -> None:
    """Of equally short ways, the one through the lowest rank goes round no cycle of length zero."""
    if not halves[whole] or parts < halves[whole]:
        halves[whole] = parts


@kernel
def unpack(
    tree: EliminationTree,
    values: Floats,
    length: Floats,
    halves: Integers,
    shortcuts: Indices,
    counts: Integers,
    scratch: Indices,
    arcs: Indices,
    sizes: Integers,
) -> int:
    """Turn walks of `counts` shortcuts into walks of `sizes` arcs; return the total, or -1.

    It finds the halves that it lacks. `scratch` has two rows, each longer than there are levels.
    """
    stack, edge_at, found, taken = scratch[0], scratch[1], 0, 0
    for walk in range(len(counts)):
        start, taken = found, taken + counts[walk]
        for shortcut in shortcuts[taken - counts[walk] : taken]:
            whole, waiting = signed(shortcut), 0
            while waiting >= 0:
                if not halves[unsigned(whole)]:
                    _split(tree, values, length, halves, edge_at, _owner(tree.first, whole >> 1))
                parts = halves[unsigned(whole)]
                if parts > 0:
                    prefetch(halves, parts & _SECOND)
                    waiting += 1
                    stack[unsigned(waiting)], whole = parts & _SECOND, parts >> 32
                elif not parts or found == len(arcs):
                    return -1
                else:
                    arcs[unsigned(found)], found = ~parts, found + 1
                    whole, waiting = signed(stack[unsigned(waiting)]), waiting - 1
        sizes[walk] = found - start
    return found


@inlined
def _owner(first: Indices, edge: int) -> int:
    x, span = 0, len(first) - 1
    while span > 1:
        x += (span >> 1) * (first[unsigned(x + (span >> 1))] <= edge)
        span -= span >> 1
    return x


@kernel
def add_up(halves: Integers, by_arc: Array, sums: Floats) -> None:
    """Give each shortcut the sum of a number for each of its arcs."""
    for whole in range(len(halves)):
        parts = halves[whole]
        if parts > 0:
            sums[whole] = sums[unsigned(parts >> 32)] + sums[unsigned(parts & _SECOND)]
        else:
            sums[whole] = by_arc[unsigned(~parts)] if parts else 0.0


@kernel
def push_down(halves: Integers, load: Floats, flow: Floats) -> None:
    """Pass each shortcut's `load` on to its halves, from the top down, and so to the arcs."""
    for whole in range(len(halves) - 1, -1, -1):
        amount, parts = load[whole], halves[whole]
        if amount:
            if parts > 0:
                load[unsigned(parts >> 32)] += amount
                load[unsigned(parts & _SECOND)] += amount
            else:
                flow[unsigned(~parts)] += amount
