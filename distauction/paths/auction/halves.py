"""The forward and reverse halves of a two-sided search; `two_sided` says why it is exact.

A half grows its set in order of reduced length, as a multi-node rise does.
"""

import numpy as np

from distauction.core.buckets import Buckets, new_buckets, push, restart, resume, suspend
from distauction.core.kernel import inlined, kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.paths.auction.two_sided import Meeting
from distauction.paths.dijkstra.integers import (
    BEST,
    EXHAUSTED,
    RADIUS,
    SCANNED,
    Front,
    grow,
    new_front,
)
from distauction.paths.network import FAR, INFINITE, ROOT, Arcs, Network, follow_tree

#: A turn lasts one scan, plus one for every so many made so far. Longer turns use the cache
#: better; shorter ones keep the halves in balance.
TURN_DIVISOR = 32


def new_half(arcs: Arcs, root: int) -> Front:
    n_nodes = len(arcs.first) - 1
    label, via_arc = np.full(n_nodes, INFINITE, np.int64), np.empty(n_nodes, np.int32)
    half = new_front(label, via_arc, new_buckets(n_nodes))
    label[root], via_arc[root] = 0, ROOT
    _start(half.queue, arcs.shift, root)
    return half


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
        there = follow_tree(forward.via_arc, network.graph.tails, node)[::-1]
        arcs = np.append(there, follow_tree(reverse.via_arc, network.graph.heads, node))
    return Meeting(forward.label, reverse.label, int(forward.state[RADIUS]), length, arcs)


@kernel
def _start(queue: Buckets, shift: int, root: int) -> None:
    suspend(queue, push(queue, restart(queue, shift), root, 0, False))


@kernel
def _take_turns(ahead: Arcs, forward: Front, back: Arcs, reverse: Front, budget: int) -> bool:
    """Grow whichever half has the smaller frontier, and return whether they are done."""
    while budget > 0:
        best = min(forward.state[BEST], reverse.state[BEST], EXHAUSTED)
        if forward.state[RADIUS] + reverse.state[RADIUS] >= best:
            return True
        turn = 1 + (forward.state[SCANNED] + reverse.state[SCANNED]) // TURN_DIVISOR
        if _frontier(forward) <= _frontier(reverse):
            grow(ahead, forward, turn, best, reverse.label, reverse.state[RADIUS], None)
        else:
            grow(back, reverse, turn, best, forward.label, forward.state[RADIUS], None)
        budget -= turn
    return False


@inlined
def _frontier(half: Front) -> int:
    return resume(half.queue).held + half.queue.far.size[0]  # type: ignore[no-any-return]
