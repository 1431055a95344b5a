"""Upward searches from two ranks, and the shortcuts of the walk that joins them.

Labels go by depth, and a walk is traced back by them alone: noting who made each offer would double
the search's time. Whole lengths leave room for that in a label's fraction, as a multiple of `MARK`.
Of equal offers, the lowest rank's wins. That is a sweep's choice, and avoids cycles of length zero.
"""

from typing import Any

import numpy as np

from distauction.core.adjacency import entries
from distauction.core.kernel import inlined, kernel
from distauction.core.types import Floats, Indices, Integers, signed, unsigned
from distauction.paths.hierarchy.customisation import DOWN, UP
from distauction.paths.hierarchy.elimination import MOST_DEPTH, edge_to
from distauction.paths.hierarchy.shortcuts import unpack
from distauction.problems.paths.hierarchy import Depths, EliminationTree, UpwardGraph

#: So many of these make 1 that there is one for each depth.
MARK = 2.0 ** -MOST_DEPTH.bit_length()
#: How `_descend` finds a label's giver: by its mark; as the lowest rank whose offer equals it; or
#: as the highest, which is quicker.
MARKED, LOWEST, HIGHEST = range(3)


@inlined
def relax(first: Indices, top: Depths, length: Floats, label: Floats, x: int, at: float) -> None:
    """Offer rank x's label, `at`, to its ancestors."""
    for edge in entries(first, x):
        label[top[edge]] = min(label[top[edge]], at + length[edge])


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
    x: int,
    y: int,
    mark: float | None,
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
                relax(first_up, top_up, length_up, ahead, x, _marked(ahead[unsigned(i)], i, mark))
                scans += 1
            x, i = signed(parent[unsigned(x)]), i - 1
        else:
            if behind[unsigned(j)] < np.inf:
                back = _marked(behind[unsigned(j)], j, mark)
                relax(first_down, top_down, length_down, behind, y, back)
                scans += 1
            y, j = signed(parent[unsigned(y)]), j - 1
    best, summit = np.inf, -1
    while x >= 0:
        there, back = ahead[unsigned(i)], behind[unsigned(i)]
        if mark is not None:
            there, back = np.floor(there), np.floor(back)
        if there + back < best:
            best, summit = there + back, i
        bound = np.inf if has_negative else best
        if there < bound:
            relax(first_up, top_up, length_up, ahead, x, _marked(there, i, mark))
            scans += 1
        if back < bound:
            relax(first_down, top_down, length_down, behind, x, _marked(back, i, mark))
            scans += 1
        x, i = signed(parent[unsigned(x)]), i - 1
    return best, summit, scans


@kernel
def _marked(label: float, depth: int, mark: float | None) -> float:
    return label if mark is None else np.floor(label) + (1 - mark * (depth + 1))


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
    walks: tuple[EliminationTree, int, Indices, Integers, Indices] | None,
) -> int:
    """Find the distance from each rank in the first row to that in the second; return the scans.

    `walks` has the tree, the rule for `_descend`, and room for a trail. Its last two arrays get
    each walk's size, and the walks' shortcuts, end to end.
    """
    up, down = (first_up, top_up, length_up), (first_down, top_down, length_down)
    graphs, total, size = (parent, depth, *up, *down, has_negative), 0, 0
    for at in range(len(distances)):
        x, y = signed(ranks[0, at]), signed(ranks[1, at])
        if walks is not None and walks[1] == MARKED:
            distances[at], summit, scans = meet(*graphs, labels, x, y, MARK)
        else:
            distances[at], summit, scans = meet(*graphs, labels, x, y, None)
        if walks is not None:
            (tree, rule, trail, counts, shortcuts), start = walks, size
            if summit >= 0:
                size = _descend(tree, up, labels[UP], UP, summit, x, rule, trail, shortcuts, size)
                _reverse(shortcuts[start:size])
                size = _descend(
                    tree, down, labels[DOWN], DOWN, summit, y, rule, trail, shortcuts, size
                )
            counts[at] = size - start
        total += scans
    return total


@kernel
def one_path(aimed: Any, known: Any, rule: int, room: Any) -> tuple[int, int]:
    """Do as `meet_all` and then `unpack` for one pair, and return what they do."""
    shape, values, length, halves = known
    ranks, distance, arcs, labels, scratch, counts, walk = room
    tree = EliminationTree(*shape)
    scans = meet_all(*aimed, labels, ranks, distance, (tree, rule, scratch[0], counts, walk))  # type: ignore[call-arg]
    return scans, unpack(tree, values, length, halves, walk, counts, scratch, arcs, counts)


@kernel
def swept_walks(
    tree: EliminationTree,
    searched: UpwardGraph,
    swept: UpwardGraph,
    way: int,
    root: int,
    leaves: Indices,
    scratch: tuple[Floats, Indices],
    counts: Integers,
    shortcuts: Indices,
) -> None:
    """List the walks that a sweep picks between a root and some leaves that it reaches.

    `way` is that of the graph that is searched from the root.
    """
    (seed, price), depth = (scratch[0][0], scratch[0][1]), tree.depth
    onward, trail, graph = (
        scratch[1][0],
        scratch[1][1],
        (searched.first, searched.top, searched.length),
    )
    x, size, seed[: depth[root]], seed[depth[root]] = root, 0, np.inf, 0
    while x >= 0:
        relax(graph[0], graph[1], graph[2], seed, x, seed[depth[x]])
        x = signed(tree.parent[x])
    for at in range(len(leaves)):
        x, start = signed(leaves[at]), size
        while x >= 0:
            trail[depth[x]], x = x, signed(tree.parent[x])
        for level in range(depth[leaves[at]] + 1):
            x = trail[level]
            least, onward[level] = seed[level] if tree.lowest[x] <= root <= x else np.inf, -1
            for edge in entries(swept.first, x):
                reach = price[swept.top[edge]] + swept.length[edge]
                if reach < least:
                    least, onward[level] = reach, swept.top[edge]
            price[level] = least
        level = signed(depth[leaves[at]])
        while onward[level] >= 0:
            edge = edge_to(tree.first, tree.top, trail[level], onward[level])
            shortcuts[size], size, level = 2 * edge + 1 - way, size + 1, signed(onward[level])
        size = _descend(tree, graph, seed, way, level, root, LOWEST, trail, shortcuts, size)
        if way == UP:
            _reverse(shortcuts[start:size])
        counts[at] = size - start


@kernel
def _descend(
    tree: EliminationTree,
    searched: tuple[Indices, Depths, Floats],
    label: Floats,
    way: int,
    level: int,
    x: int,
    rule: int,
    trail: Indices,
    shortcuts: Indices,
    size: int,
) -> int:
    """Add the shortcuts that lead a search from rank x up to `level`, the highest first."""
    (first, top, length), bottom = searched, signed(tree.depth[x])
    for at in range(bottom, level, -1):
        trail[unsigned(at)], x = x, signed(tree.parent[unsigned(x)])
    while level != bottom:
        wanted, (at, step) = (
            label[unsigned(level)],
            (bottom, -1) if rule == LOWEST else (level + 1, 1),
        )
        if rule == MARKED:
            at = signed((1 - (wanted - np.floor(wanted))) / MARK) - 1
        x = signed(trail[unsigned(at)])
        while rule != MARKED:
            if label[unsigned(at)] < np.inf and first[unsigned(x)] < first[unsigned(x + 1)]:
                edge = unsigned(edge_to(first, top, x, level))
                if (top[edge] == level) & (label[unsigned(at)] + length[edge] == wanted):
                    break
            at += step
            x = signed(trail[unsigned(at)])
        shortcuts[unsigned(size)] = 2 * edge_to(tree.first, tree.top, x, level) + way
        size, level = size + 1, at
    return size


@inlined
def _reverse(items: Indices) -> None:
    for at in range(len(items) // 2):
        items[at], items[-1 - at] = items[-1 - at], items[at]
