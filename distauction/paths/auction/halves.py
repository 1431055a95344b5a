"""The forward and reverse halves of a two-sided search; `two_sided` says why it is exact.

A half grows its set in order of reduced length, as a multi-node rise does. Invariant: every node
whose label is below the half's radius has its final label, and has been scanned with it.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.buckets import (
    Buckets,
    floor,
    new_buckets,
    pop,
    push,
    restart,
    resume,
    suspend,
)
from distauction.core.kernel import inlined, kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Indices, Integers, unsigned
from distauction.paths.auction.refresh import relax, resume_search
from distauction.paths.auction.two_sided import EXHAUSTED, Meeting
from distauction.paths.network import FAR, INFINITE, ROOT, Arcs, Network, follow_tree

#: Positions in `Half.state`. The last two are the best path through a node that this half scanned.
RADIUS, SCANNED, BEST, MEETING_NODE = range(4)
#: A turn lasts one scan, plus one for every so many made so far. Longer turns use the cache
#: better; shorter ones keep the halves in balance.
TURN_DIVISOR = 32


class Half(NamedTuple):
    label: Integers
    via_arc: Indices
    queue: Buckets
    state: Integers


def new_half(arcs: Arcs, root: int) -> Half:
    n_nodes = len(arcs.first) - 1
    label, via_arc = np.full(n_nodes, INFINITE, np.int64), np.empty(n_nodes, np.int32)
    half = Half(label, via_arc, new_buckets(n_nodes), np.array([0, 0, INFINITE, -1], np.int64))
    label[root], via_arc[root] = 0, ROOT
    _start(half.queue, arcs.shift, root)
    return half


def trail(half: Half, inner_ends: Indices, node: int) -> Indices:
    """Return the arcs from `node` back to the root; `inner_ends` are their ends on that side."""
    return follow_tree(half.via_arc, inner_ends, node)


def meet_here(network: Network, origin: int, destination: int, run: Run) -> Meeting | None:
    """Let the halves take turns in this thread."""
    forward, reverse = new_half(network.forward, origin), new_half(network.backward, destination)
    met = False
    while not met:
        met = _take_turns(network.forward, forward, network.backward, reverse, SLICE)
        if not met and run.expired():
            break
    run.counts[SCANS] += forward.state[SCANNED] + reverse.state[SCANNED]
    if not met:
        return None
    length, node = min(forward.state[BEST:].tolist(), reverse.state[BEST:].tolist())
    arcs = np.empty(0, np.int32)
    if length < FAR:
        graph = network.graph
        arcs = np.append(trail(forward, graph.tails, node)[::-1], trail(reverse, graph.heads, node))
    return Meeting(forward.label, reverse.label, int(forward.state[RADIUS]), length, arcs)


@kernel
def _start(queue: Buckets, shift: int, root: int) -> None:
    suspend(queue, push(queue, restart(queue, shift), root, 0, False))


@kernel
def _take_turns(ahead: Arcs, forward: Half, back: Arcs, reverse: Half, budget: int) -> bool:
    """Grow whichever half has the smaller frontier, and return whether they are done."""
    while budget > 0:
        best = min(forward.state[BEST], reverse.state[BEST], EXHAUSTED)
        if forward.state[RADIUS] + reverse.state[RADIUS] >= best:
            return True
        turn = 1 + (forward.state[SCANNED] + reverse.state[SCANNED]) // TURN_DIVISOR
        if _frontier(forward) <= _frontier(reverse):
            grow(ahead, forward, reverse.label, reverse.state[RADIUS], best, turn)
        else:
            grow(back, reverse, forward.label, forward.state[RADIUS], best, turn)
        budget -= turn
    return False


@inlined
def _frontier(half: Half) -> int:
    return resume(half.queue).held + half.queue.far.size[0]  # type: ignore[no-any-return]


@kernel
def grow(
    arcs: Arcs, half: Half, other: Integers | None, other_radius: int, best: int, turn: int
) -> None:
    """Scan up to `turn` nodes, or until the radii reach the `best` path to the `other` labels."""
    label, queue, state = half.label, half.queue, half.state
    ring = resume_search(queue, state[SCANNED], len(label))
    scans = node = 0
    while scans < turn and floor(ring) + other_radius < best:
        ring, node, distance = pop(queue, ring)
        if node < 0:
            break
        if distance != label[unsigned(node)]:
            continue
        scans += 1
        if other is not None and distance + other[unsigned(node)] < best:
            best = state[BEST] = distance + other[unsigned(node)]
            state[MEETING_NODE] = node
        ring = relax(arcs, label, half.via_arc, queue, ring, node)
    suspend(queue, ring)
    state[RADIUS] = EXHAUSTED if node < 0 else floor(ring)
    state[SCANNED] += scans
