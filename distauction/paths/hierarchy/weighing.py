"""Give a hierarchy's links their lengths.

A link's length each way is that of the shortest path between its ends through lower ranks: the
least of the graph's own arcs and of the two-link paths through a common lower neighbour. This is
Gaussian elimination with min and plus, so negative lengths need no special care.
"""

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run, in_threads
from distauction.core.types import Floats, Indices, Mask, frozen, signed, unsigned
from distauction.paths.hierarchy.shape import count_scans, entries, link_to
from distauction.problems.paths.hierarchy import Shape

#: The rows of a table of lengths: from a link's lower end to its upper, and back.
UP, DOWN = 0, 1

#: Ranks in one thread's task, and in one call for the separators above those tasks.
_CHUNK, _TOP_CHUNK = 16_384, 64
#: Ranks that mending weighs between two looks at the clock.
_STRIDE = 2_000


def weigh(shape: Shape, values: Floats, threads: int, run: Run) -> Floats:
    """Return the links' lengths, as the rows `UP` and `DOWN`, for the arcs' `values`."""
    length, n_nodes = np.empty((2, len(shape.top))), len(shape.parent)
    levels = int(shape.depth.max(initial=0)) + 1

    def weigh_whole_subtrees(start: int) -> None:
        stop = min(start + _CHUNK, n_nodes)
        _weigh(shape, values, length, np.empty((2, levels)), start, stop, False)

    starts = range(0, n_nodes, _CHUNK)
    for _ in in_threads(weigh_whole_subtrees, starts, threads, run):
        pass
    rows = np.empty((2, levels))
    for start in starts:
        above = start + np.flatnonzero(shape.lowest[start : start + _CHUNK] < start)
        for at in range(0, len(above), _TOP_CHUNK):
            run.check("weighing the hierarchy")
            some = above[at : at + _TOP_CHUNK]
            _weigh(shape, values, length, rows, some[0], some[-1] + 1, True)
    run.check("weighing the hierarchy")
    count_scans(run, n_nodes)
    return frozen(length)


def mend(shape: Shape, values: Floats, old: Floats, changed: Indices, run: Run) -> Floats:
    """Return what `weigh` would, from the `old` lengths and the changed arcs' lower ends."""
    length, stale = old.copy(), np.zeros(len(shape.parent), np.bool_)
    stale[changed] = True
    levels = int(shape.depth.max(initial=0)) + 1
    rows, ancestors, node = np.empty((2, levels)), np.full(levels, -1, np.int32), 0
    while node < len(stale):
        run.check("weighing the hierarchy")
        node = _mend(shape, values, length, rows, stale, ancestors, node)
    count_scans(run, int(np.count_nonzero(stale)))
    return frozen(length)


@inlined
def _fill_rows(shape: Shape, values: Floats, length: Floats, rows: Floats, x: int) -> None:
    """Work out the lengths of rank x's links, by the depths of their upper ends."""
    top = shape.top
    for link in entries(shape.first, x):
        rows[UP, top[link]] = rows[DOWN, top[link]] = np.inf
    for at in entries(shape.first_arc, x):
        way, depth = unsigned(shape.place[at] & 1), top[unsigned(shape.place[at] >> 1)]
        rows[way, depth] = min(rows[way, depth], values[unsigned(shape.arc[at])])
    for at in entries(shape.first_below, x):
        lower = unsigned(shape.link_below[at])
        climb, drop = length[UP, lower], length[DOWN, lower]
        for link in range(
            lower + unsigned(1), unsigned(shape.first[unsigned(shape.node_below[at] + 1)])
        ):
            depth = top[link]
            rows[UP, depth] = min(rows[UP, depth], drop + length[UP, link])
            rows[DOWN, depth] = min(rows[DOWN, depth], length[DOWN, link] + climb)


@inlined
def _keep_rows(shape: Shape, length: Floats, rows: Floats, x: int) -> None:
    for link in entries(shape.first, x):
        length[UP, link], length[DOWN, link] = (
            rows[UP, shape.top[link]],
            rows[DOWN, shape.top[link]],
        )


@kernel
def _weigh(
    shape: Shape, values: Floats, length: Floats, rows: Floats, start: int, stop: int, above: bool
) -> None:
    """Weigh the ranks whose subtrees lie within their chunk, or else those `above` them."""
    for x in range(start, stop):
        if (shape.lowest[x] < start - start % _CHUNK) == above:
            _fill_rows(shape, values, length, rows, x)
            _keep_rows(shape, length, rows, x)


@kernel
def _mend(
    shape: Shape,
    values: Floats,
    length: Floats,
    rows: Floats,
    stale: Mask,
    ancestors: Indices,
    x: int,
) -> int:
    """Weigh some `stale` ranks from x on, and mark those that this affects. Returns the next."""
    weighed, top = 0, shape.top
    while x < len(stale) and weighed < _STRIDE:
        if stale[unsigned(x)]:
            weighed += 1
            _fill_rows(shape, values, length, rows, x)
            y = shape.parent[x]
            while y >= 0 and ancestors[shape.depth[y]] != y:
                ancestors[shape.depth[y]], y = y, shape.parent[y]
            start, stop = signed(shape.first[x]), signed(shape.first[x + 1])
            for link in range(start, stop):
                if (
                    rows[UP, top[link]] == length[UP, link]
                    and rows[DOWN, top[link]] == length[DOWN, link]
                ):
                    continue
                for other in range(start, stop):
                    near, far = unsigned(min(link, other)), unsigned(max(link, other))
                    y = ancestors[top[near]]
                    if other != link and not stale[unsigned(y)]:
                        stale[unsigned(y)] = _matters(shape, length, rows, y, near, far)
            _keep_rows(shape, length, rows, x)
        x += 1
    return x


@inlined
def _matters(shape: Shape, length: Floats, rows: Floats, y: int, near: int, far: int) -> bool:
    """Whether the path over two changing links beats the link that joins their tops, or set it."""
    a, b = shape.top[near], shape.top[far]
    link = unsigned(link_to(shape.first, shape.top, y, b))
    up, down = rows[DOWN, a] + rows[UP, b], rows[DOWN, b] + rows[UP, a]
    old_up, old_down = length[DOWN, near] + length[UP, far], length[DOWN, far] + length[UP, near]
    return bool(
        up < length[UP, link]
        or up > old_up == length[UP, link]
        or down < length[DOWN, link]
        or down > old_down == length[DOWN, link]
    )
