"""Clear excess at ε = 0, by waves of level paths that one multi-node price rise makes (4.5, 5.2).

Invariant: no slot with room is downhill. A set grows from a node with excess, in order of reduced
cost, until it holds enough deficits. Its prices rise until all its paths are level, and they are
augmented together. From a deficit the same runs backwards, and prices fall.

Supplies sum to zero, so one node balances once all others do. If that node is a hub, it can end
any path, and its many slots are never read: the work stays near each node.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.heap import Heap, heap_clear, heap_pop, heap_push, new_heap
from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.stats import EXTENSIONS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Indices, Integers, signed, unsigned
from distauction.flows.residual import HUGE, IN, OUT, Residual, push, slots, tail_of
from distauction.flows.shape import NO_HUB, downstream_first

#: What `send_waves` returns.
FINISHED, PAUSED, STRANDED = range(3)
#: Positions in `Waves.state`: the order whose turn it is; the set's size, how much of it has been
#: read, and its radius; the amount that it still looks for; and what the origin's last wave sent.
_TURN, _SIZE, _READ, _RADIUS, _SOUGHT, _SENT = range(6)


class Waves(NamedTuple):
    #: Each row is an order of the same origins.
    orders: Indices
    #: For each order, how far it has got, how many origins it has cleared, and the slots it read.
    place: Integers
    cleared: Integers
    spent: Integers
    hub: int
    label: Integers
    #: For each labelled node, the slot that leads to it from its parent.
    via: Indices
    #: The nodes of the set, parents first.
    members: Indices
    #: For each member, what it and its descendants can take.
    wanted: Integers
    heap: Heap
    state: Integers
    counts: Integers


def largest_first(excess: Integers) -> Indices:
    """Return one order, in which a depot comes before its customers."""
    origins = np.flatnonzero(excess)
    return origins[np.argsort(-np.abs(excess[origins]), kind="stable")][None].astype(np.int32)


def along_and_across(network: Residual, excess: Integers, hub: int) -> Indices:
    """Return three orders: up the stream, down it, and at random.

    A wave is small where earlier ones have set the prices, so the wrong order can take a thousand
    times the work of the right one. Which that is depends on the costs, so all three compete.
    """
    origins = downstream_first(network, hub)
    origins = origins[excess[origins] != 0]
    return np.array([origins, origins[::-1], np.random.default_rng(0).permutation(origins)])


def new_waves(n_nodes: int, orders: Indices, hub: int, counts: Integers) -> Waves:
    place, cleared, spent = np.zeros((3, len(orders)), np.int64)
    via, members = np.empty((2, n_nodes), np.int32)
    label, wanted = np.full(n_nodes, HUGE), np.zeros(n_nodes, np.int64)
    heap, state = new_heap(n_nodes), np.zeros(6, np.int64)
    return Waves(
        orders, place, cleared, spent, hub, label, via, members, wanted, heap, state, counts
    )


@kernel
def send_waves(
    network: Residual, price: Integers, excess: Integers, waves: Waves, budget: int
) -> int:
    """Clear the origins one by one. Pauses after reading about `budget` slots."""
    state = waves.state
    while waves.place[state[_TURN]] < waves.orders.shape[1]:
        turn = state[_TURN]
        origin = waves.orders[turn, waves.place[turn]]
        owed, sign = abs(excess[origin]), 1 if excess[origin] > 0 else -1
        if not owed:
            waves.place[turn] += 1
            continue
        if not state[_SIZE]:
            waves.label[origin], waves.members[0] = 0, origin
            state[_SIZE], state[_READ], state[_RADIUS] = 1, 0, 0
            # After a wave that narrow arcs held back, a far larger one would be wasted.
            state[_SOUGHT] = min(owed, state[_SENT]) if state[_SENT] else owed
        work = _grow(network, price, excess, waves, sign, budget)
        waves.spent[turn] += work
        if (budget := budget - work) <= 0:
            return PAUSED
        _augment(network, price, excess, waves, sign)
        state[_SENT] = owed - abs(excess[origin])
        if not state[_SENT]:
            return STRANDED
        if not excess[origin]:
            waves.cleared[turn] += 1
            state[_TURN], state[_SENT] = _next_turn(waves), 0
    return FINISHED


@inlined
def _next_turn(waves: Waves) -> int:
    """Give each order a share of the work that falls with the square of its cost an origin."""
    turn, least = 0, np.inf
    for order in range(len(waves.spent)):
        claim = waves.spent[order] * (waves.spent[order] / (1.0 + waves.cleared[order])) ** 2
        if claim < least:
            turn, least = order, claim
    return turn


@inlined
def _grow(
    network: Residual, price: Integers, excess: Integers, waves: Waves, sign: int, budget: int
) -> int:
    """Grow the set until it holds what is sought, or all that it can; return the slots read."""
    label, members, heap, state, hub = (
        waves.label,
        waves.members,
        waves.heap,
        waves.state,
        waves.hub,
    )
    size, read, radius, sought = state[_SIZE], state[_READ], state[_RADIUS], state[_SOUGHT]
    needed, work = OUT if sign > 0 else IN, 0
    horizon = HUGE if hub == NO_HUB else label[hub]
    while sought > 0 and work < budget:
        if read == size:
            if heap.size[0] and heap.key[0] < horizon:
                nearest, key = heap_pop(heap)
                if key != label[unsigned(nearest)]:
                    continue
            elif horizon < HUGE:
                nearest, key, sought = hub, horizon, 0
            else:
                break
            members[unsigned(size)], radius = nearest, key
            size += 1
            sought -= max(0, -sign * excess[unsigned(nearest)])
            if heap.size[0]:
                _fetch_slots(network, heap.node[0])
            continue
        node = signed(members[unsigned(read)])
        read += 1
        here = price[unsigned(node)]
        work += 1 + network.first[unsigned(node + 1)] - network.first[unsigned(node)]
        for slot in slots(network, node):
            head = unsigned(network.head[slot])
            reach = radius + sign * (network.cost[slot] + price[head] - here)
            if not (network.gate[slot] & needed != 0) & (reach < min(label[head], horizon)):
                continue
            label[head], waves.via[head] = reach, slot
            if signed(head) == hub:
                horizon = reach
                if reach == radius:
                    members[unsigned(size)], sought = hub, 0
                    size += 1
                    break
            elif reach == radius:
                members[unsigned(size)] = head
                size += 1
                sought -= max(0, -sign * excess[head])
            else:
                heap_push(heap, signed(head), reach)
    waves.counts[SCANS] += read - state[_READ]
    state[_SIZE], state[_READ], state[_RADIUS], state[_SOUGHT] = size, read, radius, sought
    return work


@inlined
def _fetch_slots(network: Residual, node: int) -> None:
    first = network.first[unsigned(node)]
    prefetch(network.head, first)
    prefetch(network.cost, first)
    prefetch(network.gate, first)


@inlined
def _augment(network: Residual, price: Integers, excess: Integers, waves: Waves, sign: int) -> None:
    """Move the set's prices, send what its paths can take, and empty it."""
    label, members, wanted, heap = waves.label, waves.members, waves.wanted, waves.heap
    size, radius = waves.state[_SIZE], waves.state[_RADIUS]
    for place in range(size - 1, 0, -1):
        node = unsigned(members[unsigned(place)])
        own = HUGE if signed(node) == waves.hub else max(0, -sign * excess[node])
        if own or wanted[node]:
            slot = unsigned(waves.via[node])
            room = network.room[slot if sign > 0 else unsigned(network.sister[slot])]
            wanted[node] = min(room, own + wanted[node])
            wanted[unsigned(tail_of(network, slot))] += wanted[node]
    wanted[members[0]] = arcs = rises = 0
    for place in range(size):
        node = unsigned(members[unsigned(place)])
        price[node] += sign * (radius - label[node])
        rises += label[node] < radius
        label[node] = HUGE
        if wanted[node]:
            via = waves.via[node]
            parent = unsigned(tail_of(network, via))
            amount, wanted[node] = min(wanted[node], sign * excess[parent]), 0
            if amount > 0:
                push(network, via if sign > 0 else network.sister[unsigned(via)], amount)
                excess[parent] -= sign * amount
                excess[node] += sign * amount
                arcs += 1
    for place in range(heap.size[0]):
        label[unsigned(heap.node[place])] = HUGE
    if waves.hub != NO_HUB:
        label[waves.hub] = HUGE
    heap_clear(heap)
    waves.state[_SIZE] = 0
    waves.counts[EXTENSIONS] += arcs
    waves.counts[PRICE_RISES] += rises
    waves.counts[SET_RISES] += 1
