"""The one search by Dijkstra's method on float lengths, none of them negative.

Invariant: every label is the length of a path from a seed, and only falls. A node whose label has
fallen since its last scan is in the queue. So seeds may come at any time, after a `rewind`.

The queue's buckets need integer keys. A label's key is the bit pattern of its sum with a large
`base`. That rises with the label, evenly below the base and by its logarithm above, so no range of
weights overflows it. With a base of 0 the heap alone is used, which scans each node once.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import Adjacency, entries
from distauction.core.buckets import (
    RING,
    Buckets,
    Ring,
    floor,
    new_buckets,
    pop,
    push,
    restart,
    resume,
    sorting,
    suspend,
)
from distauction.core.fixed import LARGEST
from distauction.core.heap import heap_push
from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.run import Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Array, Floats, Indices, Integers, frozen, signed, unsigned
from distauction.paths.network import ROOT, bucket_width, fill_slots

#: Positions in `Workspace.state`: the nodes labelled; the scans since the last seeds; the scans at
#: which the search next looks at its leaves; and the key below which labels are final.
SIZE, SCANNED, LOOK, SETTLED = range(4)
#: Positions in `Workspace.levels`: the longest distance that is wanted; the keys' base; and the
#: last label that was scanned, which is infinite once the queue is empty.
BOUND, BASE, FRONT = range(3)
#: A bucket holds `2**KEY_SHIFT` keys, so that a label which improves in it usually gets a new one.
KEY_SHIFT = 8
#: The least scans between two looks.
_STRIDE = 64
#: More scans than this for each labelled node mean that the buckets are too wide.
_RESCANS = 3
NO_LEAVES = frozen(np.empty(0, np.int32))


class Layout(NamedTuple):
    """For each node, the arcs over which its label passes to a neighbour."""

    first: Indices
    neighbour: Indices
    length: Floats


class Workspace(NamedTuple):
    #: Infinite everywhere between searches.
    label: Floats
    #: For each labelled node, the slot that gave it the label, or `ROOT`.
    via_slot: Indices
    #: The labelled nodes; one spare place lets the list grow without a branch.
    members: Indices
    state: Integers
    levels: Floats
    queue: Buckets


def lay_out(adjacency: Adjacency, lengths: Array) -> Layout:
    by_slot = np.empty(len(lengths))
    fill_slots(adjacency.arc, frozen(lengths.view()), by_slot)
    return Layout(adjacency.first, adjacency.neighbour, frozen(by_slot))


def base_for(layout: Layout) -> float:
    width = bucket_width(layout.length, np.inf, len(layout.first) - 1)
    return min(width * 2.0 ** (52 - KEY_SHIFT), LARGEST / 4)


def new_workspace(n_nodes: int) -> Workspace:
    via_slot, members = np.empty(n_nodes, np.int32), np.empty(n_nodes + 1, np.int32)
    numbers = np.zeros(4, np.int64), np.zeros(3)
    return Workspace(np.full(n_nodes, np.inf), via_slot, members, *numbers, new_buckets(n_nodes))


def count_searches(run: Run, searches: int, scans: int) -> None:
    run.counts[REFRESHES] += searches
    run.counts[SCANS] += scans
    run.counts[REFRESH_SCANS] += scans


@inlined
def key_of(label: float, base: float) -> int:
    return np.float64(label + base).view(np.int64)  # type: ignore[return-value]


@kernel
def clear(space: Workspace) -> None:
    """Forget a search, at the cost of the nodes that it labelled."""
    if 8 * space.state[SIZE] > len(space.label):
        for node in range(len(space.label)):
            space.label[node] = np.inf
    else:
        for at in range(space.state[SIZE]):
            space.label[unsigned(space.members[at])] = np.inf
    space.state[SIZE] = 0


@kernel
def advance(arcs: Layout, space: Workspace, leaves: Indices, budget: int) -> int:
    """Go on for `budget` scans, or until the queue is empty, and return those made.

    Once every leaf has a label, the bound falls to the largest of those.
    """
    (first, neighbour, length), (label, via_slot, members, state, levels, queue) = arcs, space
    ring, size, scans, look = resume(queue), state[SIZE], state[SCANNED], state[LOOK]
    bound, base, distance, stop = levels[BOUND], levels[BASE], 0.0, scans + budget
    while scans < stop:
        ring, node, key = pop(queue, ring)
        if node < 0:
            distance = np.inf
            break
        if ring.batch >= 0:
            # With many seeds the queue is long, and what was loaded at a push has left the cache.
            later, following = queue.link[unsigned(ring.batch)], queue.node[unsigned(ring.batch)]
            prefetch(neighbour, first[unsigned(following)])
            prefetch(length, first[unsigned(following)])
            if later >= 0:
                prefetch(first, queue.node[unsigned(later)])
                prefetch(label, queue.node[unsigned(later)])
        distance = label[unsigned(node)]
        if key != key_of(distance, base) or distance > bound:
            continue
        for slot in entries(first, node):
            other, reach = signed(neighbour[slot]), distance + length[slot]
            old = label[unsigned(other)]
            prefetch(first, other)
            if reach < old and reach <= bound:
                members[unsigned(size)], size = other, size + (old == np.inf)
                label[unsigned(other)], via_slot[unsigned(other)] = reach, slot
                prefetch(neighbour, first[unsigned(other)])
                prefetch(length, first[unsigned(other)])
                ring = push(queue, ring, other, key_of(reach, base), False)
        scans += 1
        if scans >= look:
            if base and scans > _RESCANS * size + _STRIDE:
                suspend(queue, ring)
                ring, base = sorting(restart(queue, 0)), 0.0
                for at in range(size):
                    heap_push(queue.far, signed(members[at]), key_of(label[members[at]], base))
            farthest, look = 0.0 if len(leaves) else np.inf, scans + _STRIDE
            for leaf in leaves:
                farthest, look = max(farthest, label[unsigned(leaf)]), look + 1
                if farthest >= bound:
                    break
            bound = min(bound, farthest)
    suspend(queue, ring)
    made = scans - state[SCANNED]
    state[SIZE], state[SCANNED], state[LOOK], state[SETTLED] = size, scans, look, floor(ring)
    levels[BOUND], levels[BASE], levels[FRONT] = bound, base, distance
    return made  # type: ignore[no-any-return]


@kernel
def seed(space: Workspace, seeds: Indices, offsets: Floats) -> None:
    """Lower some nodes' labels to their `offsets`, none of which is behind the front."""
    label, queue, state, base = space.label, space.queue, space.state, space.levels[BASE]
    ring = resume(queue)
    if not (state[SIZE] and (ring.held or queue.far.size[0])):
        ring = restart(queue, KEY_SHIFT) if base else sorting(restart(queue, 0))
    state[SCANNED] = state[LOOK] = 0
    for at in range(len(seeds)):
        node, key = signed(seeds[at]), key_of(offsets[at], base)
        if offsets[at] >= label[node] or offsets[at] > space.levels[BOUND]:
            continue
        space.members[state[SIZE]] = node
        state[SIZE] += label[node] == np.inf
        label[node], space.via_slot[node] = offsets[at], ROOT
        ring = push(queue, ring, node, key, False)
    suspend(queue, ring)


@kernel
def rewind(space: Workspace, offset: float) -> None:
    """Make ready for a seed. If that lies behind the front, the ring starts again from the heap."""
    label, queue, base, ring = space.label, space.queue, space.levels[BASE], resume(space.queue)
    if key_of(offset, base) < floor(ring):
        for bucket in range(-1, RING):
            entry = ring.batch if bucket < 0 else signed(queue.first[bucket])
            while entry >= 0:
                if queue.key[entry] == key_of(label[queue.node[entry]], base):
                    heap_push(queue.far, signed(queue.node[entry]), queue.key[entry])
                entry = signed(queue.link[entry])
            if bucket >= 0:
                queue.first[bucket] = -1
        suspend(queue, Ring(ring.shift, ring.span, 0, -1, -1, 0, 0))
