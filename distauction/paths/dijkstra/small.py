"""Searches of a small graph, from its arcs to its trees in one compiled call.

On some hundreds of nodes, laying out the arcs and a workspace in Python takes many times as long as
the search.
"""

import numpy as np

from distauction.core.adjacency import Adjacency, sort_by_owner
from distauction.core.buckets import RING, Buckets
from distauction.core.graph import Graph
from distauction.core.heap import Heap
from distauction.core.kernel import allocating
from distauction.core.run import Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Array, Floats, Indices, Integers
from distauction.paths.dijkstra.floats import (
    BASE,
    BOUND,
    KEY_SHIFT,
    Layout,
    Workspace,
    advance,
    clear,
    seed,
)
from distauction.paths.network import NO_ARC, ROOT
from distauction.problems.paths.steps import Steps

#: The most nodes plus arcs of a small graph.
SMALL = 4000
#: The most scans for one compiled call, during which Ctrl-C goes unseen.
_MOST_SCANS = 2**17


def is_small(graph: Graph, steps: Steps, n_roots: int) -> bool:
    n_nodes = graph.n_nodes
    fits = n_nodes + len(graph.tails) <= SMALL and n_roots * n_nodes <= _MOST_SCANS
    return fits and not steps.may_overflow


def small_trees(
    graph: Graph, steps: Steps, roots: Indices, outward: bool, run: Run
) -> tuple[Floats, Indices]:
    """Return a row of every node's distance for each root, and the last root's `next_arc`."""
    rows, next_arc = np.empty((len(roots), graph.n_nodes)), np.empty(graph.n_nodes, np.int32)
    near, far = (graph.tails, graph.heads) if outward else (graph.heads, graph.tails)
    _trees(near, far, steps.values, steps.scale, roots, rows, next_arc, run.counts)
    return rows, next_arc


@allocating
def _trees(
    near: Indices,
    far: Indices,
    values: Array,
    scale: float,
    roots: Indices,
    rows: Floats,
    next_arc: Indices,
    counts: Integers,
) -> None:
    n_nodes, n_arcs, room = len(next_arc), len(near), len(next_arc) + 2
    # Three arrays are cut up for all the others, since allocating takes as long as searching.
    short, long = (
        np.zeros(2 * n_arcs + 7 * room + RING, np.int32),
        np.zeros(2 * room + 12, np.int64),
    )
    floats = np.empty(n_arcs + n_nodes + 4)
    first, via_slot, members, node, link, far_node, place = short[: 7 * room].reshape(7, room)
    neighbour, arc = short[7 * room : 7 * room + 2 * n_arcs].reshape(2, n_arcs)
    heap = Heap(long[:room], far_node, place, long[-1:])
    queue = Buckets(short[-RING:], long[room : 2 * room], node, link, long[-8:-1], heap)
    length, label, zero = floats[:n_arcs], floats[n_arcs:-4], floats[-1:]
    space = Workspace(label, via_slot, members, long[-12:-8], floats[-4:-1], queue)
    queue.first[:], label[:], zero[0], total = -1, np.inf, 0.0, 0.0
    sort_by_owner(near, far, Adjacency(first, neighbour, arc))
    for slot in range(n_arcs):
        length[slot] = values[arc[slot]]
        total += length[slot] if length[slot] < np.inf else 0.0
    # A bucket is about as wide as a typical node's shortest arc.
    base = min(total / (n_arcs + 1) * n_nodes / (n_arcs + n_nodes), 1e290) * 2.0 ** (52 - KEY_SHIFT)
    for row in range(len(roots)):
        clear(space)
        space.levels[BOUND], space.levels[BASE] = np.inf, base
        seed(space, roots[row : row + 1], zero)
        scans = advance(Layout(first, neighbour, length), space, roots[:0], 2**62)
        for at in range(n_nodes):
            rows[row, at] = label[at] / scale
        counts[REFRESHES] += 1
        counts[SCANS] += scans
        counts[REFRESH_SCANS] += scans
    for at in range(n_nodes):
        slot = via_slot[at] if label[at] < np.inf else NO_ARC
        next_arc[at] = slot if slot == ROOT or slot == NO_ARC else arc[slot]
