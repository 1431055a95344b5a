"""The auction for one path, from a hierarchy's prices.

Prices that were exact for some lengths satisfy complementary slackness for any longer ones, so they
need not be today's. Each is worked out only when the auction reads it (Strasser and Zeitz, 2021).
The path extends while it finds level arcs, and one multi-node rise takes it the rest of the way.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import Adjacency, outgoing
from distauction.core.graph import Graph
from distauction.core.heap import Heap, heap_pop, heap_push, new_heap
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import EXTENSIONS, HIERARCHY_SCANS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Floats, Indices, Integers, Mask, signed, unsigned
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.shape import entries
from distauction.paths.hierarchy.sweeps import settle
from distauction.paths.hierarchy.weighing import UP
from distauction.problems.paths.hierarchy import Ladder


class _Guide(NamedTuple):
    parent: Indices
    ladder: Ladder
    #: For each node, its rank as the end of an arc.
    rank: Indices
    #: By rank: prices after the climb from the destination, and which have been swept since.
    price: Floats
    is_exact: Mask
    stack: Indices


class _Bid(NamedTuple):
    #: For each node: the length of the best path to it so far, and that path's last arc.
    label: Floats
    via_arc: Indices
    queue: Heap
    counts: Integers


def bid_for_path(
    graph: Graph, values: Floats, old: Metric, origin: int, end: int, allowance: float, run: Run
) -> tuple[float, Indices] | None:
    """Return a shortest path's length in steps, and its arcs; None if it takes too many scans.

    No length in `values` is negative, or below that in `old`.
    """
    order, n_nodes, arcs = old.order, graph.n_nodes, outgoing(graph)
    price = old.climbed(order.entering[[end]], 0.0, False, run)
    is_exact, stack = np.zeros(len(price), np.bool_), np.empty(order.levels, np.int32)
    guide = _Guide(order.shape.parent, old.ladders(run)[UP], order.entering, price, is_exact, stack)
    queue = new_heap(n_nodes, np.float64)
    bid = _Bid(np.full(n_nodes, np.inf), np.empty(n_nodes, np.int32), queue, run.counts)
    stop = run.counts[SCANS] + allowance
    is_done = _extend(arcs, values, guide, bid, origin, order.leaving.item(origin), end)
    while not is_done:
        run.check("finding the path")
        if run.counts[SCANS] >= stop:
            return None
        is_done = _rise(
            arcs, values, guide, bid, end, 1 + int(min(SLICE, stop - run.counts[SCANS]))
        )
    length, size = bid.label.item(end), 0
    if length < np.inf:
        size = _trace_back(graph.tails, bid.via_arc, origin, end, queue.node)
    return length, queue.node[:size][::-1].copy()


@kernel
def _price_of(guide: _Guide, rank: int, counts: Integers) -> float:
    x, size = signed(rank), 0
    while x >= 0 and not guide.is_exact[unsigned(x)]:
        guide.is_exact[unsigned(x)], guide.stack[unsigned(size)] = True, x
        x, size = signed(guide.parent[unsigned(x)]), size + 1
    for at in range(size - 1, -1, -1):
        settle(guide.ladder, guide.stack[at], guide.price)
    counts[SCANS] += size
    counts[HIERARCHY_SCANS] += size
    return guide.price[unsigned(rank)]  # type: ignore[no-any-return]


@kernel
def _extend(
    arcs: Adjacency, values: Floats, guide: _Guide, bid: _Bid, node: int, rank: int, end: int
) -> bool:
    """Follow level arcs from `node`, which has that `rank`; return whether they led to `end`."""
    label, here = bid.label, _price_of(guide, rank, bid.counts)
    label[node] = 0
    while node != end:
        heap_push(bid.queue, node, label[node] + here)
        bid.counts[SCANS] += 1
        onward, there = -1, np.inf
        for slot in entries(arcs.first, node):
            head, value = signed(arcs.neighbour[slot]), values[arcs.arc[slot]]
            there = _price_of(guide, signed(guide.rank[head]), bid.counts)
            if label[head] == np.inf and value + there <= here < np.inf:
                label[head], bid.via_arc[head], onward = label[node] + value, arcs.arc[slot], head
                break
        if onward < 0:
            bid.counts[SET_RISES] += 1
            return False
        node, here = onward, there
        bid.counts[EXTENSIONS] += 1
    return True


@kernel
def _rise(arcs: Adjacency, values: Floats, guide: _Guide, bid: _Bid, end: int, budget: int) -> bool:
    """Grow the set around the path in order of reduced length; return whether that is over."""
    label, stop = bid.label, bid.counts[SCANS] + budget
    while bid.queue.size[0] and bid.queue.key[0] < label[end]:
        if bid.counts[SCANS] >= stop:
            return False
        node, _ = heap_pop(bid.queue)
        bid.counts[SCANS] += 1
        bid.counts[PRICE_RISES] += 1
        for slot in entries(arcs.first, node):
            head = signed(arcs.neighbour[slot])
            reach = label[unsigned(node)] + values[unsigned(arcs.arc[slot])]
            if reach < label[unsigned(head)]:
                label[unsigned(head)], bid.via_arc[unsigned(head)] = reach, arcs.arc[slot]
                price = _price_of(guide, signed(guide.rank[unsigned(head)]), bid.counts)
                heap_push(bid.queue, head, reach + price)
    return True


@kernel
def _trace_back(tails: Indices, via_arc: Indices, node: int, end: int, arcs: Indices) -> int:
    """List the arcs from `end` back to `node`, and return how many there are."""
    size = 0
    while end != node:
        arcs[size], end = via_arc[end], signed(tails[via_arc[end]])
        size += 1
    return size
