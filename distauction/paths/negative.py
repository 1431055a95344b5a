"""Price repair for negative lengths, which also finds negative cycles.

From zero prices, a downhill arc lowers its tail to make it level. The arcs that did so form a
forest. When a node drops, its subtree is out of date and is taken apart (Tarjan's rule); meeting
the node that caused the drop in that subtree shows a negative cycle as soon as it forms.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.errors import NegativeCycle, TimeLimit
from distauction.core.graph import Graph, labels_of
from distauction.core.kernel import inlined, kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Indices, Integers, Mask
from distauction.paths.network import Arcs, Network

_FRONT, _WAITING, _CYCLE = range(3)


class _Forest(NamedTuple):
    price: Integers
    parent_arc: Indices
    #: A circular list of the forest's nodes in preorder, through an extra root. Depth -1 is out.
    after: Indices
    before: Indices
    depth: Indices
    #: A circular queue of the nodes whose drop has not been passed on.
    waiting: Indices
    is_waiting: Mask
    state: Integers


def feasible_prices(network: Network, run: Run) -> Integers:
    """Return prices under which no arc is downhill, or raise `NegativeCycle`."""
    n_nodes = network.graph.n_nodes
    order = np.arange(n_nodes + 1, dtype=np.int32)
    forest = _Forest(
        np.zeros(n_nodes, np.int64),
        np.empty(n_nodes, np.int32),
        np.roll(order, -1),
        np.roll(order, 1),
        (order < n_nodes).astype(np.int32),
        order[:-1].copy(),
        np.ones(n_nodes, np.bool_),
        np.array([0, n_nodes, -1], np.int64),
    )
    while True:
        run.counts[SCANS] += _lower_prices(network.backward, forest, SLICE)
        if forest.state[_CYCLE] >= 0:
            raise _cycle_error(network, forest)
        if not forest.state[_WAITING]:
            return forest.price
        if run.expired():
            raise TimeLimit("the time limit passed while pricing the negative arcs")


@kernel
def _lower_prices(backward: Arcs, forest: _Forest, budget: int) -> int:
    price, state, n_nodes = forest.price, forest.state, len(forest.price)
    scans = 0
    while state[_WAITING] and scans < budget:
        node = forest.waiting[state[_FRONT]]
        state[_FRONT] = (state[_FRONT] + 1) % n_nodes
        state[_WAITING] -= 1
        forest.is_waiting[node] = False
        if forest.depth[node] < 0:
            continue
        scans += 1
        for slot in range(backward.first[node], backward.first[node + 1]):
            tail = backward.neighbour[slot]
            if price[node] + backward.length[slot] >= price[tail]:
                continue
            price[tail] = price[node] + backward.length[slot]
            forest.parent_arc[tail] = backward.arc[slot]
            if not _move_under(forest, tail, node):
                state[_CYCLE] = tail
                return scans
            if not forest.is_waiting[tail]:
                forest.is_waiting[tail] = True
                forest.waiting[(state[_FRONT] + state[_WAITING]) % n_nodes] = tail
                state[_WAITING] += 1
    return scans


@inlined
def _move_under(forest: _Forest, node: int, parent: int) -> bool:
    """Take `node`'s subtree apart and hang it from `parent`; False if `parent` was in there."""
    after, before, depth = forest.after, forest.before, forest.depth
    if node == parent:
        return False
    if depth[node] >= 0:
        end = after[node]
        while depth[end] > depth[node]:
            if end == parent:
                return False
            depth[end] = -1
            end = after[end]
        after[before[node]], before[end] = end, before[node]
    depth[node] = depth[parent] + 1
    after[node], before[node] = after[parent], parent
    before[after[parent]] = node
    after[parent] = node
    return True


def _cycle_error(network: Network, forest: _Forest) -> NegativeCycle:
    start = forest.state[_CYCLE]
    arcs = [int(forest.parent_arc[start])]
    while (node := network.graph.heads[arcs[-1]]) != start:
        arcs.append(int(forest.parent_arc[node]))
    return negative_cycle(network.graph, arcs)


def negative_cycle(graph: Graph, arcs: list[int]) -> NegativeCycle:
    names = labels_of(graph).names(graph.tails[[*arcs, arcs[0]]])
    shown = " -> ".join(map(repr, names[:8])) + (" -> ..." if len(names) > 8 else "")
    return NegativeCycle(f"a path could go round the negative cycle {shown}", names, arcs)
