"""Mend a warm start along level paths at ε = 0, which multi-node price rises make (4.5 with 5.2).

Invariant: a slot with room that is not downhill never becomes so. Each downhill slot is filled, and
its flow sent back round. A set grows from its head in order of reduced cost, and its prices rise; a
second grows back from its tail, and its prices fall (4.2). The work stays near what has changed.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.heap import Heap, heap_clear, heap_pop, heap_push, new_heap
from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.stats import EXTENSIONS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Indices, Integers, signed, unsigned
from distauction.flows.residual import HUGE, IN, OUT, Residual, move, push, slots, tail_of
from distauction.flows.waves import FINISHED, PAUSED

#: Positions in `Search.state`. `_OWED` is what the source must still send to the target, and
#: `_LENGTH` that of the best path so far, through `_MEETING`. `_NEXT` counts the downhill slots.
_SOURCE, _TARGET, _OWED, _LENGTH, _MEETING, _NEXT = range(6)
#: Positions in `_Side.state`: the sizes of its two lists, how many settled nodes have had their
#: level slots read and their other slots, and the label of the last.
_SEEN, _SETTLED, _LEVEL_READ, _REST_READ, _RADIUS = range(5)
#: Nodes that one set scans before the other has its turn. More cost fewer switches, but overshoot.
TURN = 16


class _Side(NamedTuple):
    label: Integers
    #: For each labelled node, the slot that joins it to the set, in the direction of flow.
    via: Indices
    #: The labelled nodes, and those of them whose labels are final.
    seen: Indices
    settled: Indices
    state: Integers
    heap: Heap


class Search(NamedTuple):
    ahead: _Side
    behind: _Side
    #: The slots that were downhill at the start.
    downhill: Indices
    state: Integers
    counts: Integers


def new_search(n_nodes: int, downhill: Indices, counts: Integers) -> Search:
    def side() -> _Side:
        via, seen, settled = np.empty((3, n_nodes + 1), np.int32)
        return _Side(
            np.full(n_nodes, HUGE), via, seen, settled, np.zeros(5, np.int64), new_heap(n_nodes)
        )

    return Search(side(), side(), downhill, np.zeros(6, np.int64), counts)


def share_filled(search: Search) -> float:
    """Return the share of the downhill slots that have had their turn."""
    return min(1.0, (int(search.state[_NEXT]) + 1) / (len(search.downhill) + 1))


@kernel
def augment_exactly(
    network: Residual, price: Integers, excess: Integers, search: Search, budget: int
) -> int:
    """Fill each downhill slot and send its flow back round.

    Pauses after reading about `budget` slots.
    """
    state, ahead, behind = search.state, search.ahead, search.behind
    while budget > 0:
        if not ahead.state[_SEEN]:
            if not state[_OWED] and not _take_next(network, price, excess, search):
                return FINISHED
            state[_LENGTH] = HUGE
            _start(ahead, state[_SOURCE])
            _start(behind, state[_TARGET])
        if ahead.state[_RADIUS] + behind.state[_RADIUS] < state[_LENGTH]:
            # The smaller set grows, since it is the likelier to run out of level slots.
            is_ahead = ahead.state[_SETTLED] <= behind.state[_SETTLED]
            budget -= _grow(network, price, search, is_ahead)
        else:
            radius = min(ahead.state[_RADIUS], state[_LENGTH])
            budget -= _augment(network, excess, search)
            search.counts[PRICE_RISES] += _shift_prices(price, ahead, radius, signed(1))
            _shift_prices(price, behind, state[_LENGTH] - radius, signed(-1))
            search.counts[SET_RISES] += 1
    return PAUSED


@kernel
def _take_next(network: Residual, price: Integers, excess: Integers, search: Search) -> bool:
    """Find the next amount to send, and return whether there is one."""
    state, n_downhill = search.state, len(search.downhill)
    while state[_NEXT] < n_downhill:
        slot = search.downhill[state[_NEXT]]
        state[_NEXT] += 1
        tail, head = tail_of(network, slot), network.head[slot]
        if network.room[slot] and price[tail] > network.cost[slot] + price[head]:
            state[_SOURCE], state[_TARGET], state[_OWED] = head, tail, network.room[slot]
            move(network, excess, slot, network.room[slot])
            return True
    return False


@inlined
def _start(side: _Side, node: int) -> None:
    side.label[node], side.seen[0], side.settled[0] = 0, node, node
    side.state[_SEEN] = side.state[_SETTLED] = 1


@kernel
def _grow(network: Residual, price: Integers, search: Search, is_ahead: bool) -> int:
    """Take one turn, and return the slots read.

    A set follows level slots breadth first, and reads its other slots only when it runs out of
    them. Most searches end among level slots, and so never pay for the heap.
    """
    side, other = (search.ahead, search.behind) if is_ahead else (search.behind, search.ahead)
    sign, needed = (1, OUT) if is_ahead else (-1, IN)
    state, own, label, work = search.state, side.state, side.label, 0
    for _ in range(TURN):
        if own[_REST_READ] == own[_SETTLED] and not _settle_nearest(side):
            break
        if own[_RADIUS] + other.state[_RADIUS] >= state[_LENGTH]:
            break
        is_level = own[_LEVEL_READ] < own[_SETTLED]
        cursor = _LEVEL_READ if is_level else _REST_READ
        node, radius = side.settled[unsigned(own[cursor])], own[_RADIUS]
        own[cursor] += 1
        search.counts[SCANS] += is_level
        work += network.first[unsigned(node + 1)] - network.first[unsigned(node)]
        here, most = price[unsigned(node)], 0 if is_level else state[_LENGTH] - radius - 1
        for slot in slots(network, node):
            head = unsigned(network.head[slot])
            reduced = sign * (network.cost[slot] + price[head] - here)
            # A slot that is still downhill waits for its own turn: unsigned, it is too long.
            usable = (network.gate[slot] & needed != 0) & (unsigned(reduced) <= unsigned(most))
            reach = radius + reduced
            if not usable or reach >= label[head]:
                continue
            side.seen[unsigned(own[_SEEN])] = head
            own[_SEEN] += label[head] == HUGE
            label[head] = reach
            side.via[head] = signed(slot) if is_ahead else signed(network.sister[slot])
            if is_level:
                side.settled[unsigned(own[_SETTLED])] = head
                own[_SETTLED] += 1
                prefetch(network.head, network.first[head])
                prefetch(network.cost, network.first[head])
            else:
                heap_push(side.heap, signed(head), reach)
            beyond = other.label[head]
            if reach + beyond < state[_LENGTH]:
                state[_LENGTH], state[_MEETING] = reach + beyond, head
    return work + 1


@inlined
def _settle_nearest(side: _Side) -> bool:
    while side.heap.size[0]:
        node, key = heap_pop(side.heap)
        if key == side.label[node]:
            side.settled[side.state[_SETTLED]], side.state[_RADIUS] = node, key
            side.state[_SETTLED] += 1
            return True
    side.state[_RADIUS] = HUGE
    return False


@kernel
def _augment(network: Residual, excess: Integers, search: Search) -> int:
    """Send what the best path can take, and return its number of arcs."""
    state, arcs = search.state, 0
    end, amount = state[_TARGET], state[_OWED]
    for sending in False, True:
        for side, last in (search.ahead, state[_SOURCE]), (search.behind, end):
            node = state[_MEETING]
            while node != last:
                slot = side.via[node]
                # Step to whichever end of the slot this is not.
                node = tail_of(network, slot) + network.head[slot] - node
                if sending:
                    push(network, slot, amount)
                    arcs += 1
                else:
                    amount = min(amount, network.room[slot])
    excess[state[_SOURCE]] -= amount
    excess[end] += amount
    state[_OWED] -= amount
    search.counts[EXTENSIONS] += arcs
    return arcs


@kernel
def _shift_prices(price: Integers, side: _Side, radius: int, sign: int) -> int:
    """Move the prices within `radius`, empty the set, and return how many moved."""
    moved = 0
    for at in range(side.state[_SEEN]):
        node = unsigned(side.seen[at])
        price[node] += sign * max(0, radius - side.label[node])
        moved += radius > side.label[node]
        side.label[node] = HUGE
    for field in range(len(side.state)):
        side.state[field] = 0
    heap_clear(side.heap)
    return moved
