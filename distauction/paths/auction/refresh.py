"""The global price refresh: a reverse sweep from the tree.

This is Dijkstra's method, not an auction step; max-flow codes relabel globally in the same way.
It sets prices to true distances out to the farthest origin, and to that distance beyond, which
keeps complementary slackness. The stats count its scans apart, as `refresh_scans`.
"""

from distauction.core.buckets import push, restart, suspend
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Indices
from distauction.paths.auction.workspace import CURSOR, Workspace
from distauction.paths.dijkstra.integers import EXHAUSTED, RADIUS, SCANNED, Front, grow, new_front
from distauction.paths.network import FAR, INFINITE, NO_ARC, Arcs, Network, slots

#: Scans between two looks at whether every origin is settled.
_STRIDE = 256


def refresh(backward: Arcs, space: Workspace, origins: Indices, run: Run) -> None:
    """Join `origins[space.state[CURSOR]:]` to the tree, or as many as time allows."""
    _start_sweep(backward, space)
    _finish_sweep(backward, space, origins, run, 0)


def refresh_outside(network: Network, space: Workspace, origins: Indices, run: Run) -> None:
    """Do the same without scanning the tree's own nodes, which pays when they are the most."""
    _finish_sweep(network.backward, space, origins, run, _start_at_border(network.forward, space))


def _finish_sweep(backward: Arcs, space: Workspace, origins: Indices, run: Run, scans: int) -> None:
    front = new_front(space.label, space.via_arc, space.queue)
    while not _sweep(backward, space, front, origins, SLICE) and not run.expired():
        run.report(space.state[CURSOR], len(origins))
    _adopt_labels(space, front.state[RADIUS])
    space.counts[REFRESHES] += 1
    space.counts[[SCANS, REFRESH_SCANS]] += scans + front.state[SCANNED]


@kernel
def _start_sweep(backward: Arcs, space: Workspace) -> None:
    ring = restart(space.queue, backward.shift)
    for node in range(len(space.price)):
        if space.next_arc[node] != NO_ARC:
            space.label[node] = space.price[node]
            space.via_arc[node] = space.next_arc[node]
            ring = push(space.queue, ring, node, space.price[node], False)
    suspend(space.queue, ring)


@kernel
def _start_at_border(forward: Arcs, space: Workspace) -> int:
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
    return scans


@kernel
def _sweep(backward: Arcs, space: Workspace, front: Front, origins: Indices, budget: int) -> bool:
    """Return whether the front has passed all the origins."""
    state = space.state
    for _ in range(budget // _STRIDE + 1):
        grow(backward, front, _STRIDE, INFINITE, None, 0, None)
        while state[CURSOR] < len(origins):
            origin, radius = origins[state[CURSOR]], front.state[RADIUS]
            if front.label[origin] >= radius != EXHAUSTED and space.price[origin] < FAR:
                break
            state[CURSOR] += 1
        if state[CURSOR] == len(origins):
            return True
    return False


@kernel
def _adopt_labels(space: Workspace, settled_below: int) -> None:
    beyond = INFINITE if settled_below == EXHAUSTED else settled_below
    for node in range(len(space.price)):
        label = space.label[node]
        settled = label < settled_below
        space.price[node] = label if settled else max(space.price[node], beyond)
        space.next_arc[node] = space.via_arc[node] if settled else space.next_arc[node]
        space.label[node] = INFINITE
