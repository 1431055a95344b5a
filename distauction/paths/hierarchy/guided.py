"""The auction for one path, from a hierarchy's prices.

Prices that were exact for some lengths satisfy complementary slackness for any longer ones, so they
need not be today's. Each is worked out only when the auction reads it (Strasser and Zeitz, 2021).
The path extends while it finds level arcs, and one multi-node rise takes it the rest of the way.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import Adjacency, entries, outgoing
from distauction.core.graph import Graph
from distauction.core.heap import Heap, heap_pop, heap_push, new_heap
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import EXTENSIONS, HIERARCHY_SCANS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Floats, Indices, Integers, Mask, signed, unsigned
from distauction.paths.hierarchy.phast import Phast, settle
from distauction.paths.network import ROOT, follow_tree
from distauction.problems.paths.hierarchy import UpwardGraph


class _Guide(NamedTuple):
    parent: Indices
    upward: UpwardGraph
    rank: Indices
    #: By rank: prices after the destination's upward search, and which have been swept since.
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
    graph: Graph, values: Floats, old: Phast, origin: int, end: int, run: Run
) -> tuple[float, Indices]:
    """Return a shortest path's length in steps, and its arcs.

    No length in `values` is negative, or below that in `old`, whose trees lead to their roots.
    """
    n_nodes, arcs, price = graph.n_nodes, outgoing(graph), old.search(np.array([end]), 0.0, run)
    is_exact, stack = np.zeros(n_nodes, np.bool_), np.empty(n_nodes, np.int32)
    guide = _Guide(old.parent, old.swept, old.rank, price, is_exact, stack)
    queue = new_heap(n_nodes, np.float64)
    bid = _Bid(np.full(n_nodes, np.inf), np.empty(n_nodes, np.int32), queue, run.counts)
    is_done = _extend(arcs, values, guide, bid, origin, end)
    while not is_done:
        run.check("finding the path")
        is_done = _rise(arcs, values, guide, bid, end, SLICE)
    if (length := bid.label.item(end)) == np.inf:
        return length, stack[:0]
    bid.via_arc[origin] = ROOT
    return length, follow_tree(bid.via_arc, graph.tails, end)[::-1]


@kernel
def _price_of(guide: _Guide, rank: int, counts: Integers) -> float:
    x, size = signed(rank), 0
    while x >= 0 and not guide.is_exact[unsigned(x)]:
        guide.is_exact[unsigned(x)], guide.stack[unsigned(size)] = True, x
        x, size = signed(guide.parent[unsigned(x)]), size + 1
    for at in range(size - 1, -1, -1):
        settle(guide.upward, guide.stack[at], guide.price)
    counts[SCANS] += size
    counts[HIERARCHY_SCANS] += size
    return guide.price[unsigned(rank)]  # type: ignore[no-any-return]


@kernel
def _extend(arcs: Adjacency, values: Floats, guide: _Guide, bid: _Bid, node: int, end: int) -> bool:
    """Follow level arcs from `node`, and return whether they led to `end`."""
    label, here = bid.label, _price_of(guide, signed(guide.rank[node]), bid.counts)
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
