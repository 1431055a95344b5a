"""Upward searches from two ranks, and the shortcuts of the walk that joins them.

Labels go by depth. A label's `via` is the rank below that gave it; the first of equal offers wins.
"""

import numpy as np

from distauction.core.adjacency import entries
from distauction.core.kernel import inlined, kernel
from distauction.core.types import Floats, Indices, Integers, signed, unsigned
from distauction.paths.hierarchy.customisation import DOWN, UP
from distauction.paths.hierarchy.elimination import edge_to
from distauction.problems.paths.hierarchy import Depths, EliminationTree, UpwardGraph


@inlined
def relax(
    first: Indices,
    top: Depths,
    length: Floats,
    label: Floats,
    via: Integers | None,
    x: int,
    at: float,
) -> None:
    """Offer rank x's label, `at`, to its ancestors."""
    for edge in entries(first, x):
        above, reach = top[edge], at + length[edge]
        old = label[above]
        if via is not None:
            # A branch here would be mispredicted half the time.
            via[above] ^= (via[above] ^ x) & -signed(reach < old)
        label[above] = min(old, reach)


@kernel
def meet(
    parent: Indices,
    depth: Indices,
    first_up: Indices,
    top_up: Depths,
    length_up: Floats,
    first_down: Indices,
    top_down: Depths,
    length_down: Floats,
    has_negative: bool,
    labels: Floats,
    via_up: Integers | None,
    via_down: Integers | None,
    x: int,
    y: int,
) -> tuple[float, int, int]:
    """Search from ranks x and y. Returns the distance, the depth of its summit, and the scans.

    It takes bare arrays: Numba needs longer to type a named tuple than this does to run.
    """
    ahead, behind = labels[UP], labels[DOWN]
    i, j = signed(depth[x]), signed(depth[y])
    ahead[:i], behind[:j] = np.inf, np.inf
    ahead[i] = behind[j] = 0
    scans = 0
    while x != y:
        if i >= j:
            if ahead[unsigned(i)] < np.inf:
                relax(first_up, top_up, length_up, ahead, via_up, x, ahead[unsigned(i)])
                scans += 1
            x, i = signed(parent[unsigned(x)]), i - 1
        else:
            if behind[unsigned(j)] < np.inf:
                relax(first_down, top_down, length_down, behind, via_down, y, behind[unsigned(j)])
                scans += 1
            y, j = signed(parent[unsigned(y)]), j - 1
    best, summit = np.inf, -1
    while x >= 0:
        there, back = ahead[unsigned(i)], behind[unsigned(i)]
        if there + back < best:
            best, summit = there + back, i
        bound = np.inf if has_negative else best
        if there < bound:
            relax(first_up, top_up, length_up, ahead, via_up, x, there)
            scans += 1
        if back < bound:
            relax(first_down, top_down, length_down, behind, via_down, x, back)
            scans += 1
        x, i = signed(parent[unsigned(x)]), i - 1
    return best, summit, scans


@kernel
def meet_all(
    parent: Indices,
    depth: Indices,
    first_up: Indices,
    top_up: Depths,
    length_up: Floats,
    first_down: Indices,
    top_down: Depths,
    length_down: Floats,
    has_negative: bool,
    labels: Floats,
    ranks: Indices,
    distances: Floats,
    walks: tuple[Indices, Depths, Integers, Integers, Indices] | None,
) -> int:
    """Find the distance from each rank in the first row to that in the second; return the scans.

    `walks` has the elimination tree's edges and room for `via`. Its last two arrays get each
    walk's size, and the walks' shortcuts, end to end.
    """
    graphs = parent, depth, first_up, top_up, length_up, first_down, top_down, length_down
    total = size = 0
    for at in range(len(distances)):
        x, y = signed(ranks[0, at]), signed(ranks[1, at])
        if walks is None:
            distances[at], _, scans = meet(*graphs, has_negative, labels, None, None, x, y)
        else:
            first, top, via, counts, shortcuts = walks
            found = meet(*graphs, has_negative, labels, via[UP], via[DOWN], x, y)
            (distances[at], summit, scans), start = found, size
            if summit >= 0:
                size = _descend(depth, first, top, via[UP], UP, summit, x, shortcuts, size)
                _reverse(shortcuts[start:size])
                size = _descend(depth, first, top, via[DOWN], DOWN, summit, y, shortcuts, size)
            counts[at] = size - start
        total += scans
    return total


@kernel
def swept_walks(
    tree: EliminationTree,
    searched: UpwardGraph,
    swept: UpwardGraph,
    way: int,
    root: int,
    leaves: Indices,
    scratch: tuple[Floats, Integers],
    counts: Integers,
    shortcuts: Indices,
) -> None:
    """List the walks that a sweep picks between a root and some leaves that it reaches.

    `way` is that of the graph that is searched from the root.
    """
    (seed, price), depth = (scratch[0][0], scratch[0][1]), tree.depth
    via, onward, trail = scratch[1][0], scratch[1][1], scratch[1][2]
    x, size, seed[: depth[root]], seed[depth[root]] = root, 0, np.inf, 0
    while x >= 0:
        relax(searched.first, searched.top, searched.length, seed, via, x, seed[depth[x]])
        x = signed(tree.parent[x])
    for at in range(len(leaves)):
        x, start = signed(leaves[at]), size
        while x >= 0:
            trail[depth[x]], x = x, signed(tree.parent[x])
        for level in range(depth[leaves[at]] + 1):
            x = trail[level]
            least, onward[level] = seed[level] if tree.lowest[x] <= root <= x else np.inf, -1
            for edge in entries(swept.first, x):
                if price[swept.top[edge]] + swept.length[edge] < least:
                    least, onward[level] = (
                        price[swept.top[edge]] + swept.length[edge],
                        swept.top[edge],
                    )
            price[level] = least
        level = signed(depth[leaves[at]])
        while onward[level] >= 0:
            edge = edge_to(tree.first, tree.top, trail[level], onward[level])
            shortcuts[size], size, level = 2 * edge + 1 - way, size + 1, onward[level]
        size = _descend(depth, tree.first, tree.top, via, way, level, root, shortcuts, size)
        if way == UP:
            _reverse(shortcuts[start:size])
        counts[at] = size - start


@kernel
def _descend(
    depth: Indices,
    first: Indices,
    top: Depths,
    via: Integers,
    way: int,
    level: int,
    x: int,
    shortcuts: Indices,
    size: int,
) -> int:
    """Add the shortcuts that led a search from rank x up to `level`, the highest first."""
    while level != depth[x]:
        lower = via[unsigned(level)]
        shortcuts[unsigned(size)] = 2 * edge_to(first, top, lower, level) + way
        size, level = size + 1, signed(depth[unsigned(lower)])
    return size


@inlined
def _reverse(items: Indices) -> None:
    for at in range(len(items) // 2):
        items[at], items[-1 - at] = items[-1 - at], items[at]
