"""The global price refresh: a reverse sweep from the tree.

This is Dijkstra's method, not an auction step; max-flow codes relabel globally in the same way.
It sets prices to true distances out to the farthest origin, and to that distance beyond, which
keeps complementary slackness. The stats count its scans apart, as `refresh_scans`.
"""

from distauction.core.buckets import (
    RING,
    Buckets,
    Ring,
    floor,
    pop,
    push,
    restart,
    resume,
    sorting,
    suspend,
)
from distauction.core.kernel import inlined, kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Indices, Integers, unsigned
from distauction.paths.auction.workspace import CURSOR, RESCAN_LIMIT, SET_SCANS, Workspace
from distauction.paths.network import FAR, INFINITE, NO_ARC, Arcs, Network, prefetch_arcs, slots

#: Scans between two looks at whether every origin is settled.
_STRIDE = 256
#: A search that has so few nodes waiting, after so many scans, is following a line.
_THIN, _UNDER_WAY = 4, 1024


def refresh(backward: Arcs, space: Workspace, origins: Indices, run: Run) -> None:
    """Join `origins[space.state[CURSOR]:]` to the tree, or as many as time allows."""
    _start_sweep(backward, space)
    _finish_sweep(backward, space, origins, run)


def refresh_outside(network: Network, space: Workspace, origins: Indices, run: Run) -> None:
    """Do the same without scanning the tree's own nodes, which pays when they are the most."""
    _start_at_border(network.forward, space)
    _finish_sweep(network.backward, space, origins, run)


def _finish_sweep(backward: Arcs, space: Workspace, origins: Indices, run: Run) -> None:
    while (settled_below := _sweep(backward, space, origins, SLICE)) < 0:
        run.report(space.state[CURSOR], len(origins))
        if run.expired():
            settled_below = floor(resume(space.queue))
            break
    _adopt_labels(space, settled_below)


@kernel
def _start_sweep(backward: Arcs, space: Workspace) -> None:
    ring = restart(space.queue, backward.shift)
    space.state[SET_SCANS] = 0
    space.counts[REFRESHES] += 1
    for node in range(len(space.price)):
        if space.next_arc[node] != NO_ARC:
            space.label[node] = space.price[node]
            space.via_arc[node] = space.next_arc[node]
            ring = push(space.queue, ring, node, space.price[node], False)
    suspend(space.queue, ring)


@kernel
def _start_at_border(forward: Arcs, space: Workspace) -> None:
    price, next_arc, label = space.price, space.next_arc, space.label
    ring, scans = restart(space.queue, forward.shift), 0
    for node in range(len(price)):
        if next_arc[node] != NO_ARC:
            label[node], space.via_arc[node] = price[node], next_arc[node]
        elif price[node] < FAR:
            scans += 1
            for slot in slots(forward, node):
                head = forward.neighbour[slot]
                if next_arc[head] != NO_ARC and forward.length[slot] + price[head] < label[node]:
                    label[node] = forward.length[slot] + price[head]
                    space.via_arc[node] = forward.arc[slot]
            if label[node] < FAR:
                ring = push(space.queue, ring, node, label[node], False)
    suspend(space.queue, ring)
    space.state[SET_SCANS] = 0
    space.counts[REFRESHES] += 1
    space.counts[SCANS] += scans
    space.counts[REFRESH_SCANS] += scans


@kernel
def _sweep(backward: Arcs, space: Workspace, origins: Indices, budget: int) -> int:
    """Return the distance below which labels are final once that covers all origins, else -1."""
    label, queue, state = space.label, space.queue, space.state
    for _ in range(budget // _STRIDE + 1):
        exhausted = _scan_some(backward, space)
        settled_below = FAR if exhausted else floor(resume(queue))
        while state[CURSOR] < len(origins):
            origin = origins[state[CURSOR]]
            if not exhausted and label[origin] >= settled_below and space.price[origin] < FAR:
                break
            state[CURSOR] += 1
        if state[CURSOR] == len(origins):
            return settled_below
    return -1


@kernel
def _scan_some(backward: Arcs, space: Workspace) -> bool:
    """Scan up to `_STRIDE` nodes, and return whether the queue ran empty."""
    label, queue, ring = space.label, space.queue, resume(space.queue)
    if space.state[SET_SCANS] > RESCAN_LIMIT * len(label):
        ring = sorting(ring)
    scans = node = 0
    while scans < _STRIDE:
        ring, node, distance = pop(queue, ring)
        if node < 0:
            break
        if distance != label[unsigned(node)]:
            continue
        scans += 1
        ring = relax(backward, label, space.via_arc, queue, ring, node)
    suspend(queue, ring)
    space.state[SET_SCANS] += scans
    space.counts[SCANS] += scans
    space.counts[REFRESH_SCANS] += scans
    return node < 0


@inlined
def resume_search(queue: Buckets, scans: int, n_nodes: int) -> Ring:
    """Resume a queue, with new keys going to its heap if the buckets do not suit the search.

    They are too wide if rescans abound; and along a line, the time goes on passing empty ones.
    """
    shift, _, current, batch, free, used, held = resume(queue)
    is_thin = scans > _UNDER_WAY and held + queue.far.size[0] < _THIN
    span = 0 if is_thin or scans > RESCAN_LIMIT * n_nodes else RING
    return Ring(shift, span, current, batch, free, used, held)


@inlined
def relax(
    arcs: Arcs, label: Integers, via_arc: Indices, queue: Buckets, ring: Ring, node: int
) -> Ring:
    """Offer `node`'s label to its neighbours, and queue those that it improves."""
    distance = label[unsigned(node)]
    for slot in slots(arcs, node):
        neighbour = arcs.neighbour[slot]
        reach = distance + arcs.length[slot]
        if reach < label[unsigned(neighbour)]:
            label[unsigned(neighbour)], via_arc[unsigned(neighbour)] = reach, arcs.arc[slot]
            prefetch_arcs(arcs, neighbour)
            ring = push(queue, ring, neighbour, reach, False)
    return ring


@kernel
def _adopt_labels(space: Workspace, settled_below: int) -> None:
    beyond = INFINITE if settled_below >= FAR else settled_below
    for node in range(len(space.price)):
        label = space.label[node]
        settled = label < settled_below
        space.price[node] = label if settled else max(space.price[node], beyond)
        space.next_arc[node] = space.via_arc[node] if settled else space.next_arc[node]
        space.label[node] = INFINITE
