"""Mend a warm start along level paths at ε = 0, which multi-node price rises make (4.5 with 5.2).

Invariant: a slot with room that is not downhill never becomes so. Each downhill slot is filled, and
its flow sent back round. A set grows from its head in order of reduced cost, and its prices rise; a
second grows back from its tail, and its prices fall (4.2). Sets are made of whole trees of level
paths, and only the smaller is read. So the work stays near what has changed.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.heap import Heap, heap_clear, heap_pop, heap_push, new_heap
from distauction.core.kernel import inlined, kernel
from distauction.core.stats import EXTENSIONS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Indices, Integers, signed, unsigned
from distauction.flows.level_trees import Trees, join, list_tree, new_trees, root_of, send, top_of
from distauction.flows.residual import HUGE, IN, OUT, Residual, move, slots, tail_of

#: The two sets, and the mark of a tree that is in neither.
_AHEAD, _BEHIND, _NEITHER = range(3)
#: Positions in `Search.state`: the next downhill slot, and what must still go back round the last.
_NEXT, _OWED = range(2)
#: In its turn a set may grow to this many times the other's size, and to this many nodes in any
#: case. Each turn reads the set afresh, so less means more reading again, and more overshoots.
GROWTH, LEAST_TURN = 2, 32
#: Members are sorted by a pass over their range of nodes, if that is within this many times theirs.
SORT_WITHIN = 16
_NONE = -1


class _Sets(NamedTuple):
    #: For each set: the roots of its trees, how many those are, and their nodes in all.
    roots: Indices
    n_trees: Integers
    n_nodes: Integers
    #: For each root, its set; and the level slot by which the set reached its tree.
    side: Indices
    entry: Indices


class _Turn(NamedTuple):
    #: The reduced cost of reaching each node. A member's is kept as its complement, below 0.
    label: Integers
    via: Indices
    members: Indices
    #: The nodes outside the set that have labels, and those that a level slot reaches, in order.
    seen: Indices
    level: Indices
    heap: Heap


class Search(NamedTuple):
    trees: Trees
    sets: _Sets
    turn: _Turn
    #: The slots that were downhill at the start.
    downhill: Indices
    state: Integers
    counts: Integers


def new_search(n_nodes: int, downhill: Indices, counts: Integers) -> Search:
    entry, via, members, seen, level = np.empty((5, n_nodes + 1), np.int32)
    n_trees, sizes, state = np.zeros((3, 2), np.int64)
    side = np.full(n_nodes, _NEITHER, np.int32)
    sets = _Sets(np.empty((2, n_nodes), np.int32), n_trees, sizes, side, entry)
    turn = _Turn(np.full(n_nodes, HUGE), via, members, seen, level, new_heap(n_nodes))
    return Search(new_trees(n_nodes), sets, turn, downhill, state, counts)


def share_filled(search: Search) -> float:
    """Return the share of the downhill slots that have had their turn."""
    return min(1.0, (int(search.state[_NEXT]) + 1) / (len(search.downhill) + 1))


@kernel
def send_round(
    network: Residual, price: Integers, excess: Integers, search: Search, budget: int
) -> bool:
    """Mend downhill slots until about `budget` slots are read; return whether any are left."""
    state, trees, sets = search.state, search.trees, search.sets
    while budget > 0:
        if not state[_OWED]:
            if state[_NEXT] == len(search.downhill):
                return False
            slot = search.downhill[state[_NEXT]]
            state[_NEXT] += 1
            fall = price[tail_of(network, slot)] - price[network.head[slot]]
            if network.room[slot] and fall > network.cost[slot]:
                state[_OWED] = network.room[slot]
                move(network, excess, slot, state[_OWED])
            continue
        slot = search.downhill[state[_NEXT] - 1]
        source, target = signed(network.head[slot]), tail_of(network, slot)
        ahead, behind = (
            root_of(network, price, trees, source),
            root_of(network, price, trees, target),
        )
        if ahead != behind:
            _add(trees, sets, signed(_AHEAD), ahead, signed(_NONE))
            _add(trees, sets, signed(_BEHIND), behind, signed(_NONE))
            meeting = signed(_NONE)
            while meeting == _NONE:
                side = signed(_AHEAD if sets.n_nodes[_AHEAD] <= sets.n_nodes[_BEHIND] else _BEHIND)
                meeting, work = _take_turn(
                    network, price, trees, sets, search.turn, search.counts, side
                )
                budget -= work
            _join_path(network, trees, sets, search.turn.level, meeting)
        amount, arcs = send(network, trees, source, target, state[_OWED])
        excess[source] -= amount
        excess[target] += amount
        state[_OWED] -= amount
        search.counts[EXTENSIONS] += arcs
        budget -= arcs
    return True


@inlined
def _add(trees: Trees, sets: _Sets, side: int, root: int, entry: int) -> None:
    sets.roots[side, sets.n_trees[side]], sets.side[root], sets.entry[root] = root, side, entry
    sets.n_trees[side] += 1
    sets.n_nodes[side] += trees.size[root]


@kernel
def _take_turn(
    network: Residual,
    price: Integers,
    trees: Trees,
    sets: _Sets,
    turn: _Turn,
    counts: Integers,
    side: int,
) -> tuple[int, int]:
    """Grow a set and move its prices. Return any level slot to the other set, and the work."""
    label, via, members, seen, level, heap = turn
    sign, needed = (1, OUT) if side == _AHEAD else (-1, IN)
    limit = max(LEAST_TURN, GROWTH * sets.n_nodes[1 - side])
    size = read = n_seen = n_level = front = radius = work = signed(0)
    for tree in range(sets.n_trees[side]):
        size = list_tree(trees, signed(sets.roots[side, tree]), members, size)
    horizon, meeting = HUGE, signed(_NONE)
    while True:
        _label_members(label, members, read, size, radius)
        while read < size:
            node = signed(members[unsigned(read)])
            here, read = price[unsigned(node)], read + 1
            work += 1 + network.first[unsigned(node + 1)] - network.first[unsigned(node)]
            for slot in slots(network, node):
                head = unsigned(network.head[slot])
                if label[head] < 0:
                    continue
                reduced = sign * (network.cost[slot] + price[head] - here)
                # A slot that is still downhill waits for its own turn: unsigned, it is too long.
                is_near = unsigned(reduced) < unsigned(horizon - radius)
                reach = radius + reduced
                if not (network.gate[slot] & needed != 0) & is_near & (reach < label[head]):
                    continue
                seen[unsigned(n_seen)] = head
                n_seen += label[head] == HUGE
                label[head], via[head] = reach, slot
                if not reduced:
                    level[unsigned(n_level)] = head
                    n_level += 1
                    continue
                # The turn ends no farther out than the other set, so nothing beyond needs a label.
                if not heap.size[0] or reach < heap.key[0]:
                    if sets.side[root_of(network, price, trees, signed(head))] == 1 - side:
                        horizon = reach
                heap_push(heap, signed(head), reach)
        if front < n_level:
            nearest, key = signed(level[unsigned(front)]), radius
            front += 1
        else:
            nearest, key = heap_pop(heap)
        if key != label[unsigned(nearest)]:
            continue
        root, radius = root_of(network, price, trees, nearest), key
        if sets.side[root] == 1 - side:
            meeting = signed(via[nearest])
            break
        _add(trees, sets, side, root, signed(via[nearest]))
        if sets.n_nodes[side] > limit:
            break
        size = list_tree(trees, root, members, size)
    rises = 0
    for place in range(size):
        member = unsigned(members[unsigned(place)])
        price[member] += sign * (radius - ~label[member])
        rises += radius > ~label[member]
        label[member] = HUGE
    for place in range(n_seen):
        label[unsigned(seen[unsigned(place)])] = HUGE
    heap_clear(heap)
    counts[SCANS] += size
    counts[PRICE_RISES] += rises * (side == _AHEAD)
    counts[SET_RISES] += 1
    return meeting, work


@inlined
def _label_members(label: Integers, members: Indices, start: int, end: int, radius: int) -> None:
    """Many members are also put in order, so that their slots are read as they lie in memory."""
    low, high = len(label), 0
    for place in range(start, end):
        node = signed(members[unsigned(place)])
        label[unsigned(node)], low, high = ~radius, min(low, node), max(high, node)
    if not start and high - low < SORT_WITHIN * end:
        for node in range(low, high + 1):
            members[unsigned(start)] = node
            start += label[unsigned(node)] < 0


@kernel
def _join_path(network: Residual, trees: Trees, sets: _Sets, links: Indices, meeting: int) -> None:
    """Make one tree of those on the level path through `meeting`, and empty the sets."""
    links[0], count = meeting, 1
    for end in tail_of(network, meeting), signed(network.head[meeting]):
        entry = sets.entry[top_of(trees, end)]
        while entry != _NONE:
            # In this order and direction, each join starts near the root that the last one left.
            links[count] = network.sister[entry]
            count += 1
            entry = sets.entry[top_of(trees, tail_of(network, entry))]
    for side in range(2):
        for tree in range(sets.n_trees[side]):
            sets.side[sets.roots[side, tree]] = _NEITHER
        sets.n_trees[side] = sets.n_nodes[side] = 0
    for link in range(count):
        join(network, trees, signed(links[link]))
