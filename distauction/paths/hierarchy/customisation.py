"""Customisation: give a hierarchy's shortcuts their lengths.

An edge's length each way is that of the shortest path between its ends through lower ranks: the
least of the graph's own arcs and of the two-edge paths through a common lower neighbour. This is
Gaussian elimination with min and plus, so negative lengths need no special care.
"""

import numpy as np

from distauction.core.adjacency import entries
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run, in_threads
from distauction.core.types import Floats, Indices, Mask, frozen, signed, unsigned
from distauction.paths.hierarchy.elimination import count_scans, edge_to
from distauction.problems.paths.hierarchy import EliminationTree

#: The rows of a table of lengths: from an edge's lower end to its upper, and back.
UP, DOWN = 0, 1

#: Ranks in one thread's task, and in one call for the separators above those tasks.
_CHUNK, _TOP_CHUNK = 16_384, 64
#: Ranks that a partial customisation does between two looks at the clock.
_STRIDE = 2_000


def customise(tree: EliminationTree, values: Floats, threads: int, run: Run) -> Floats:
    """Return the edges' lengths, as the rows `UP` and `DOWN`, for the arcs' `values`."""
    length, n_nodes = np.empty((2, len(tree.top))), len(tree.parent)
    levels = int(tree.depth.max(initial=0)) + 1

    def customise_subtrees(start: int) -> None:
        stop = min(start + _CHUNK, n_nodes)
        _customise(tree, values, length, np.empty((2, levels)), start, stop, False)

    starts = range(0, n_nodes, _CHUNK)
    for _ in in_threads(customise_subtrees, starts, threads, run):
        pass
    rows = np.empty((2, levels))
    for start in starts:
        above = start + np.flatnonzero(tree.lowest[start : start + _CHUNK] < start)
        for at in range(0, len(above), _TOP_CHUNK):
            run.check("customising the hierarchy")
            some = above[at : at + _TOP_CHUNK]
            _customise(tree, values, length, rows, some[0], some[-1] + 1, True)
    run.check("customising the hierarchy")
    count_scans(run, n_nodes)
    return frozen(length)


def customise_partly(
    tree: EliminationTree, values: Floats, old: Floats, changed: Indices, run: Run
) -> Floats:
    """Return what `customise` would, from the `old` lengths and the changed arcs' lower ends."""
    length, stale = old.copy(), np.zeros(len(tree.parent), np.bool_)
    stale[changed] = True
    levels = int(tree.depth.max(initial=0)) + 1
    rows, ancestors, node = np.empty((2, levels)), np.full(levels, -1, np.int32), 0
    while node < len(stale):
        run.check("customising the hierarchy")
        node = _customise_stale(tree, values, length, rows, stale, ancestors, node)
    count_scans(run, int(np.count_nonzero(stale)))
    return frozen(length)


@inlined
def _fill_rows(tree: EliminationTree, values: Floats, length: Floats, rows: Floats, x: int) -> None:
    """Work out the lengths of rank x's edges, by the depths of their upper ends."""
    top = tree.top
    for edge in entries(tree.first, x):
        rows[UP, top[edge]] = rows[DOWN, top[edge]] = np.inf
    for at in entries(tree.first_arc, x):
        way, depth = unsigned(tree.place[at] & 1), top[unsigned(tree.place[at] >> 1)]
        rows[way, depth] = min(rows[way, depth], values[unsigned(tree.arc[at])])
    for at in entries(tree.first_below, x):
        lower = unsigned(tree.link_below[at])
        climb, drop = length[UP, lower], length[DOWN, lower]
        for edge in range(
            lower + unsigned(1), unsigned(tree.first[unsigned(tree.node_below[at] + 1)])
        ):
            depth = top[edge]
            rows[UP, depth] = min(rows[UP, depth], drop + length[UP, edge])
            rows[DOWN, depth] = min(rows[DOWN, depth], length[DOWN, edge] + climb)


@inlined
def _keep_rows(tree: EliminationTree, length: Floats, rows: Floats, x: int) -> None:
    for edge in entries(tree.first, x):
        length[UP, edge], length[DOWN, edge] = (
            rows[UP, tree.top[edge]],
            rows[DOWN, tree.top[edge]],
        )


@kernel
def _customise(
    tree: EliminationTree,
    values: Floats,
    length: Floats,
    rows: Floats,
    start: int,
    stop: int,
    above: bool,
) -> None:
    """Do the ranks whose subtrees lie within their chunk, or else those `above` them."""
    for x in range(start, stop):
        if (tree.lowest[x] < start - start % _CHUNK) == above:
            _fill_rows(tree, values, length, rows, x)
            _keep_rows(tree, length, rows, x)


@kernel
def _customise_stale(
    tree: EliminationTree,
    values: Floats,
    length: Floats,
    rows: Floats,
    stale: Mask,
    ancestors: Indices,
    x: int,
) -> int:
    """Do some `stale` ranks from x on, and mark those that this affects. Returns the next."""
    done, top = 0, tree.top
    while x < len(stale) and done < _STRIDE:
        if stale[unsigned(x)]:
            done += 1
            _fill_rows(tree, values, length, rows, x)
            y = tree.parent[x]
            while y >= 0 and ancestors[tree.depth[y]] != y:
                ancestors[tree.depth[y]], y = y, tree.parent[y]
            start, stop = signed(tree.first[x]), signed(tree.first[x + 1])
            for edge in range(start, stop):
                if (
                    rows[UP, top[edge]] == length[UP, edge]
                    and rows[DOWN, top[edge]] == length[DOWN, edge]
                ):
                    continue
                for other in range(start, stop):
                    near, far = unsigned(min(edge, other)), unsigned(max(edge, other))
                    y = ancestors[top[near]]
                    if other != edge and not stale[unsigned(y)]:
                        stale[unsigned(y)] = _matters(tree, length, rows, y, near, far)
            _keep_rows(tree, length, rows, x)
        x += 1
    return x


@inlined
def _matters(
    tree: EliminationTree, length: Floats, rows: Floats, y: int, near: int, far: int
) -> bool:
    """Whether the path over two changing edges beats the edge that joins their tops, or set it."""
    a, b = tree.top[near], tree.top[far]
    edge = unsigned(edge_to(tree.first, tree.top, y, b))
    up, down = rows[DOWN, a] + rows[UP, b], rows[DOWN, b] + rows[UP, a]
    old_up, old_down = length[DOWN, near] + length[UP, far], length[DOWN, far] + length[UP, near]
    return bool(
        up < length[UP, edge]
        or up > old_up == length[UP, edge]
        or down < length[DOWN, edge]
        or down > old_down == length[DOWN, edge]
    )
