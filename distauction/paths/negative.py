"""Price repair for negative lengths, which also finds negative cycles.

From zero prices, a downhill arc lowers its tail to make it level. The arcs that did so form a
forest. When a node drops, its subtree is out of date and is taken apart (Tarjan's rule); meeting
the node that caused the drop in that subtree shows a negative cycle as soon as it forms.

Prices and lengths are either single integers or, for floats that must not be rounded, `wide` ones.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.errors import NegativeCycle, TimeLimit
from distauction.core.graph import Graph, labels_of
from distauction.core.kernel import inlined, kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Indices, Integers, Mask, signed
from distauction.paths.network import Arcs, Network, slots
from distauction.paths.wide import set_to_sum, sum_is_less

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
    price, everyone = np.zeros(n_nodes, np.int64), np.arange(n_nodes, dtype=np.int32)
    lower_prices(network.graph, network.backward, price, np.empty_like(everyone), everyone, run)
    return price


def lower_prices(
    graph: Graph, backward: Arcs, price: Integers, via_arc: Indices, due: Indices, run: Run
) -> None:
    """Lower `price` until no arc into a `due` node, or into one that dropped, is downhill.

    A node that drops gets the arc that made it so in `via_arc`.
    """
    n_nodes = graph.n_nodes
    order = np.arange(n_nodes + 1, dtype=np.int32)
    forest = _Forest(
        price,
        via_arc,
        np.roll(order, -1),
        np.roll(order, 1),
        (order < n_nodes).astype(np.int32),
        np.empty(n_nodes, np.int32),
        np.zeros(n_nodes, np.bool_),
        np.array([0, len(due), -1], np.int64),
    )
    forest.waiting[: len(due)], forest.is_waiting[due] = due, True
    lower = _lower_prices if price.ndim == 1 else _lower_wide_prices
    while True:
        run.counts[SCANS] += lower(backward, forest, SLICE)
        if forest.state[_CYCLE] >= 0:
            raise _cycle_error(graph, forest)
        if not forest.state[_WAITING]:
            return
        if run.expired():
            raise TimeLimit("the time limit passed while pricing the negative arcs")


@kernel
def _lower_prices(backward: Arcs, forest: _Forest, budget: int) -> int:
    price, scans = forest.price, 0
    while scans < budget:
        node = _next_due(forest)
        if node < 0:
            break
        scans += 1
        for slot in slots(backward, node):
            tail = backward.neighbour[slot]
            if price[node] + backward.length[slot] < price[tail]:
                price[tail] = price[node] + backward.length[slot]
                if not _note_drop(forest, tail, node, backward.arc[slot]):
                    return scans
    return scans


@kernel
def _lower_wide_prices(backward: Arcs, forest: _Forest, budget: int) -> int:
    price, scans = forest.price, 0
    while scans < budget:
        node = _next_due(forest)
        if node < 0:
            break
        scans += 1
        for slot in slots(backward, node):
            tail = backward.neighbour[slot]
            if sum_is_less(price, node, backward.length, slot, tail):
                set_to_sum(price, node, backward.length, slot, tail)
                if not _note_drop(forest, tail, node, backward.arc[slot]):
                    return scans
    return scans


@inlined
def _next_due(forest: _Forest) -> int:
    """Take the next waiting node that is still in the forest; -1 if there is none."""
    state = forest.state
    while state[_WAITING]:
        node = signed(forest.waiting[state[_FRONT]])
        state[_FRONT] = state[_FRONT] + 1 if state[_FRONT] + 1 < len(forest.waiting) else 0
        state[_WAITING] -= 1
        forest.is_waiting[node] = False
        if forest.depth[node] >= 0:
            return node  # type: ignore[no-any-return]
    return -1


@inlined
def _note_drop(forest: _Forest, tail: int, head: int, arc: int) -> bool:
    """Hang `tail` from `head` and queue it; False if that closes a cycle."""
    state, size = forest.state, len(forest.waiting)
    forest.parent_arc[tail] = arc
    if not _move_under(forest, tail, head):
        state[_CYCLE] = tail
        return False
    if not forest.is_waiting[tail]:
        forest.is_waiting[tail] = True
        back = state[_FRONT] + state[_WAITING]
        forest.waiting[back if back < size else back - size] = tail
        state[_WAITING] += 1
    return True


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


def _cycle_error(graph: Graph, forest: _Forest) -> NegativeCycle:
    start = forest.state[_CYCLE]
    arcs = [int(forest.parent_arc[start])]
    while (node := graph.heads[arcs[-1]]) != start:
        arcs.append(int(forest.parent_arc[node]))
    return negative_cycle(graph, arcs)


def negative_cycle(graph: Graph, arcs: list[int]) -> NegativeCycle:
    names = labels_of(graph).names(graph.tails[[*arcs, arcs[0]]])
    shown = " -> ".join(map(repr, names[:8])) + (" -> ..." if len(names) > 8 else "")
    return NegativeCycle(f"a path could go round the negative cycle {shown}", names, arcs)
