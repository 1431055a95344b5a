"""Global refreshes of a small graph, from its arcs to its trees in one compiled call.

On some hundreds of nodes, setting up a grid, a layout and a workspace in Python takes many times as
long as the sweep. Floats serve here for every kind of weight: whole numbers, and decimals counted
in their last place, add exactly, and other sums of one sign are right to their own rounding.
"""

import numpy as np

from distauction.core.fixed import LARGEST, MAX_DECIMALS, WHOLE
from distauction.core.graph import Graph, details_of
from distauction.core.heap import Heap, heap_pop, heap_push
from distauction.core.kernel import allocating, inlined
from distauction.core.run import Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Floats, Indices, Integers, frozen, signed, unsigned
from distauction.paths.network import NO_ARC, ROOT
from distauction.paths.solution import TreeSolution

#: The most nodes plus arcs of a small graph.
SMALL = 4000


def small_tree(graph: Graph, destination: int, origins: Indices, run: Run) -> TreeSolution | None:
    """Return the whole tree, or None if `small_trees` would."""
    if (trees := small_trees(graph, frozen(np.array([destination], np.int32)), run)) is None:
        return None
    prices = trees[0][0]
    return TreeSolution(trees[1], prices, prices.take(origins))


def small_trees(graph: Graph, roots: Indices, run: Run) -> tuple[Floats, Indices] | None:
    """Return a row of every node's distance to each root, and the last root's `next_arc`.

    None if the graph is not small, or has zones, or a weight that is negative or too large.
    """
    n_nodes, weight = graph.n_nodes, graph.weight
    if n_nodes + len(weight) > SMALL or details_of(graph).zones is not None:
        return None
    rows, next_arc = np.empty((len(roots), n_nodes)), np.empty(n_nodes, np.int32)
    limit = WHOLE if weight.dtype.kind == "i" else LARGEST / 2
    lengths = weight.astype(np.float64)
    if not _trees(graph.tails, graph.heads, lengths, limit, roots, rows, next_arc, run.counts):
        return None
    return rows, next_arc


@allocating
def _trees(
    tails: Indices,
    heads: Indices,
    lengths: Floats,
    limit: float,
    roots: Indices,
    rows: Floats,
    next_arc: Indices,
    counts: Integers,
) -> bool:
    """Fill in `rows`, unless a length is negative or their total is not below `limit`."""
    total = 0.0
    for length in lengths:
        if length < 0:
            return False
        total += length if length < np.inf else 0.0
    if total >= limit:
        return False
    scale, n_nodes = _count_in_decimals(lengths, total), len(next_arc)
    # Each node's incoming arcs are a linked list, which takes one pass to make.
    first, link = np.empty(n_nodes, np.int32), np.empty(len(tails), np.int32)
    places = np.empty(n_nodes, np.int32)
    heap = Heap(
        np.empty(n_nodes, np.int64), np.empty(n_nodes, np.int32), places, np.empty(1, np.int64)
    )
    heap.size[0] = 0
    for node in range(n_nodes):
        first[node], places[node] = -1, 0
    for arc in range(len(tails) - 1, -1, -1):
        link[arc], first[heads[arc]] = first[heads[arc]], arc
    for row in range(len(roots)):
        scans = _sweep(first, link, tails, lengths, roots[row], heap, rows[row], next_arc)
        for node in range(n_nodes):
            rows[row, node] /= scale
        counts[REFRESHES] += 1
        counts[SCANS] += scans
        counts[REFRESH_SCANS] += scans
    return True


@inlined
def _count_in_decimals(lengths: Floats, total: float) -> float:
    """If the lengths are short decimals, make them whole, and return the factor that did it."""
    scale = 1.0
    for _ in range(MAX_DECIMALS + 1):
        if total * scale >= WHOLE:
            break
        fitting = 0
        for length in lengths:
            # Past 2**50 steps, a float would pass for a decimal by chance.
            if np.rint(length * scale) / scale != length or 2.0**50 < length * scale < np.inf:
                break
            fitting += 1
        if fitting == len(lengths):
            for arc in range(len(lengths)):
                lengths[arc] = np.rint(lengths[arc] * scale)
            return scale
        scale *= 10
    return 1.0


@inlined
def _sweep(
    first: Indices,
    link: Indices,
    tails: Indices,
    lengths: Floats,
    root: int,
    heap: Heap,
    label: Floats,
    next_arc: Indices,
) -> int:
    """Run Dijkstra's method, and count its scans. Labels are ordered as their bit patterns are."""
    for node in range(len(label)):
        label[node], next_arc[node] = np.inf, NO_ARC
    label[root], next_arc[root], scans = 0.0, ROOT, 0
    heap_push(heap, root, signed(0))
    while heap.size[0]:
        node = heap_pop(heap)[0]
        scans, arc, distance = scans + 1, first[node], label[node]
        while arc >= 0:
            tail, reach = tails[unsigned(arc)], distance + lengths[unsigned(arc)]
            if reach < label[unsigned(tail)]:
                label[unsigned(tail)], next_arc[unsigned(tail)] = reach, arc
                heap_push(heap, tail, np.float64(reach).view(np.int64))  # type: ignore[arg-type]
            arc = link[unsigned(arc)]
    return scans
