"""The one search by Dijkstra's method on whole lengths, none of them negative.

Invariant: every node whose label is below the front's radius has its final label, and has been
scanned with it. Refreshes, repairs and the halves of a two-sided search differ in their seeds.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.buckets import RING, Buckets, Ring, floor, pop, push, resume, suspend
from distauction.core.kernel import inlined, kernel
from distauction.core.types import Floats, Indices, Integers, unsigned
from distauction.paths.network import INFINITE, LONGEST, NO_ARC, Arcs, prefetch_arcs, slots

#: Positions in `Front.state`. The last two are the best path through a node that it has scanned.
RADIUS, SCANNED, BEST, MEETING_NODE = range(4)
#: The radius of a front that has nothing left to reach.
EXHAUSTED = 4 * LONGEST
#: Rescans beyond this many for each node mean that the buckets are too wide for this graph.
RESCAN_LIMIT = 2
#: A search that has so few nodes waiting, after so many scans, is following a line.
_THIN, _UNDER_WAY = 4, 1024


class Front(NamedTuple):
    label: Integers
    via_arc: Indices
    queue: Buckets
    state: Integers


def new_front(label: Integers, via_arc: Indices, queue: Buckets) -> Front:
    return Front(label, via_arc, queue, np.array([0, 0, INFINITE, -1], np.int64))


@kernel
def grow(
    arcs: Arcs,
    front: Front,
    turn: int,
    radius: int,
    other: Integers | None,
    other_radius: int,
    tree: tuple[Indices, Floats] | None,
) -> None:
    """Scan up to `turn` nodes, or until this and the `other_radius` add up to `radius`.

    That falls to the best path to any `other` labels. A node that is scanned leaves any `tree`: it
    loses its arc there, and the number that goes with it.
    """
    (label, via_arc, queue, state), scans, node = front, 0, 0
    ring = _resume(queue, state[SCANNED], len(label))
    while scans < turn and floor(ring) + other_radius < radius:
        ring, node, distance = pop(queue, ring)
        if node < 0:
            break
        if distance != label[unsigned(node)]:
            continue
        scans += 1
        if other is not None and distance + other[unsigned(node)] < radius:
            radius = state[BEST] = distance + other[unsigned(node)]
            state[MEETING_NODE] = node
        if tree is not None and tree[0][unsigned(node)] != NO_ARC:
            tree[0][node], tree[1][node] = NO_ARC, np.nan
        for slot in slots(arcs, node):
            neighbour, reach = arcs.neighbour[slot], distance + arcs.length[slot]
            if reach < label[unsigned(neighbour)]:
                label[unsigned(neighbour)], via_arc[unsigned(neighbour)] = reach, arcs.arc[slot]
                prefetch_arcs(arcs, neighbour)
                ring = push(queue, ring, neighbour, reach, False)
    suspend(queue, ring)
    state[RADIUS] = EXHAUSTED if node < 0 else floor(ring)
    state[SCANNED] += scans


@inlined
def _resume(queue: Buckets, scans: int, n_nodes: int) -> Ring:
    """Resume a queue, with new keys going to its heap if the buckets do not suit the search.

    They are too wide if rescans abound; and along a line, the time goes on passing empty ones.
    """
    shift, _, current, batch, free, used, held = resume(queue)
    is_thin = scans > _UNDER_WAY and held + queue.far.size[0] < _THIN
    span = 0 if is_thin or scans > RESCAN_LIMIT * n_nodes else RING
    return Ring(shift, span, current, batch, free, used, held)
