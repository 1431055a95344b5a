"""Carry as much excess as possible to deficits, whatever the cost (5.1).

This is APC on the residual network at ε = 1, with prices kept from one path to the next.
Invariant: `price[tail] <= price[head] + 1` on every slot with room, and deficits have price 0.
So a price is at most the node's distance from a deficit, and a node whose price reaches the number
of nodes, or lies above a price that no node has, can reach none.

The node of highest price bids first, which gathers excess on its way down. A breadth-first
refresh, which is not an auction step and is counted apart, ends long price wars.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.run import SLICE, Run
from distauction.core.stats import (
    CONTRACTIONS,
    EXTENSIONS,
    PRICE_RISES,
    REFRESH_SCANS,
    REFRESHES,
    SCANS,
)
from distauction.core.types import Indices, Integers, signed, unsigned
from distauction.flows.nearby import cancel_nearby, exposed_deficits
from distauction.flows.residual import OUT, Residual, look_up, push, slots

#: A path is augmented once it has this many arcs, even short of a deficit.
PATH_ARCS = 4
#: Price rises between two refreshes, for each node that the first of them reached.
RISES_PER_REFRESH = 2.0
#: Deficits are everywhere if one node in so many has one. Then the first refreshes look only so
#: far, since the nearest excess is likely to fill the ways that the farther would take.
EVERYWHERE, HORIZONS = 16, (6, 16, 48)
#: Positions in `_Levels.state`: the highest price with excess, the highest of all, the entries
#: used and the most to use, and the ends of the refresh's queue.
_ACTIVE, _TOP, _USED, _MOST, _FRONT, _BACK = range(6)
_END, _IDLE = -1, -2
_NO_HORIZON = 2**31


class _Levels(NamedTuple):
    price: Indices
    excess: Integers
    current: Indices
    #: For each price, how many nodes have it.
    size: Indices
    #: For each price, a list of the nodes with excess that had it when they were listed.
    first_active: Indices
    next_active: Indices
    #: For each price, a list of entries for all nodes that have had it since the last refresh.
    first_entry: Indices
    next_entry: Indices
    entry_node: Indices
    path: Indices
    state: Integers
    counts: Integers


class Router:
    """Works on `network` and `excess` in place."""

    def __init__(self, network: Residual, excess: Integers, run: Run) -> None:
        self.network, self.excess, self.run = network, excess, run
        n_nodes = len(excess)
        price, current, size, first_active, next_active, first_entry = np.empty(
            (6, n_nodes + 1), np.int32
        )
        next_entry, entry_node = np.empty((2, self._entries(n_nodes)), np.int32)
        self.price = price[:n_nodes]
        self._levels = _Levels(
            self.price,
            excess,
            current,
            size,
            first_active,
            next_active,
            first_entry,
            next_entry,
            entry_node,
            np.empty(PATH_ARCS, np.int32),
            np.zeros(6, np.int64),
            run.counts,
        )

    def refresh(self, deficits: Integers | None = None, horizon: int = _NO_HORIZON) -> bool:
        """Set each price to the distance from a deficit; return whether any excess can move.

        Nodes beyond `horizon` of the given `deficits` are left out, as if they reached none.
        """
        levels = self._levels
        deficits = np.flatnonzero(self.excess < 0) if deficits is None else deficits
        levels.price[:] = len(levels.price)
        levels.price[deficits], levels.entry_node[: len(deficits)] = 0, deficits
        levels.state[_FRONT], levels.state[_BACK] = 0, len(deficits)
        levels.counts[REFRESHES] += 1
        while _search_back(self.network, levels, horizon, SLICE):
            self.look_up()
        _list_levels(self.network, levels)
        levels.state[_MOST] = self._entries(int(levels.state[_USED]))
        self.look_up()
        return bool(levels.state[_ACTIVE] >= 0)

    def route(self) -> None:
        """Move excess until none that is left can reach a deficit."""
        if EVERYWHERE * np.count_nonzero(self.excess < 0) > len(self.excess):
            cancel_nearby(self.network, self.excess, self.run)
            for horizon in *HORIZONS, _NO_HORIZON:
                if not len(deficits := exposed_deficits(self.network, self.excess)):
                    return
                self.advance(deficits, horizon)
        while self.advance():
            pass

    def advance(self, deficits: Integers | None = None, horizon: int = _NO_HORIZON) -> bool:
        """Refresh, and bid until the next refresh is due; return whether there is more to do."""
        state = self._levels.state
        self.refresh(deficits, horizon)
        while state[_ACTIVE] >= 0 and state[_USED] < state[_MOST]:
            _bid(self.network, self._levels, 8 * SLICE)
            self.look_up()
        return bool(state[_ACTIVE] >= 0)

    def look_up(self) -> None:
        """Progress is the share of the nodes that are known to reach no deficit."""
        n_nodes = len(self.excess)
        look_up(self.run, max(0, n_nodes - self._levels.state[_BACK]), n_nodes)

    @staticmethod
    def _entries(reached: int) -> int:
        return min(int((1 + RISES_PER_REFRESH) * reached) + 100, 2**31 - 1)


@kernel
def _search_back(network: Residual, levels: _Levels, horizon: int, budget: int) -> bool:
    """Go on with the search, whose queue is `entry_node`; return whether there is more to do."""
    price, queue, n_nodes = levels.price, levels.entry_node, len(levels.price)
    start = front = levels.state[_FRONT]
    back = levels.state[_BACK]
    while front < min(back, start + budget):
        node = queue[unsigned(front)]
        coming = network.first[unsigned(queue[unsigned(min(front + 8, back - 1))])]
        prefetch(network.head, coming)
        prefetch(network.gate, coming)
        distance = price[unsigned(node)] + 1
        if distance > horizon:
            break
        front += 1
        for slot in slots(network, node):
            # No branch here, since none could be predicted.
            tail = unsigned(network.head[slot])
            known = price[tail]
            is_new = (network.gate[slot] >> 1) & (known == n_nodes)
            price[tail] = known + is_new * (distance - known)
            queue[unsigned(back)] = tail
            back += is_new
    levels.state[_FRONT], levels.state[_BACK] = front, back
    levels.counts[SCANS] += front - start
    levels.counts[REFRESH_SCANS] += front - start
    return bool(front == start + budget)


@kernel
def _list_levels(network: Residual, levels: _Levels) -> None:
    state, level = levels.state, -1
    state[_ACTIVE] = -1
    for entry in range(state[_BACK]):
        node = unsigned(levels.entry_node[entry])
        if levels.price[node] > level:
            level += 1
            levels.size[level], levels.first_active[level] = 0, _END
            levels.first_entry[level] = _END
        levels.size[level] += 1
        levels.next_entry[entry], levels.first_entry[level] = levels.first_entry[level], entry
        levels.current[node], levels.next_active[node] = network.first[node], _IDLE
        if levels.excess[node] > 0:
            _activate(levels, signed(node))
    state[_TOP], state[_USED] = level, state[_BACK]


@inlined
def _activate(levels: _Levels, node: int) -> None:
    level = unsigned(levels.price[unsigned(node)])
    levels.next_active[unsigned(node)] = levels.first_active[level]
    levels.first_active[level] = node
    levels.state[_ACTIVE] = max(levels.state[_ACTIVE], signed(level))


@kernel
def _bid(network: Residual, levels: _Levels, budget: int) -> None:
    """Augment until no excess can move, a refresh is due, or `budget` slots have been read."""
    price, excess, path, state = levels.price, levels.excess, levels.path, levels.state
    n_nodes = len(price)
    extensions = contractions = rises = 0
    while state[_ACTIVE] >= 0 and state[_USED] < state[_MOST] and budget > 0:
        root = node = signed(levels.first_active[unsigned(state[_ACTIVE])])
        if root == _END:
            state[_ACTIVE] -= 1
            continue
        levels.first_active[unsigned(state[_ACTIVE])] = levels.next_active[unsigned(root)]
        levels.next_active[unsigned(root)] = _IDLE
        length = 0
        while excess[unsigned(root)] > 0 and price[unsigned(root)] < n_nodes:
            slot, end = unsigned(levels.current[unsigned(node)]), network.first[unsigned(node + 1)]
            here = price[unsigned(node)]
            budget -= 4
            while slot < unsigned(end) and not (
                network.gate[slot] & OUT & (price[unsigned(network.head[slot])] < here)
            ):
                slot += unsigned(1)
            if slot < unsigned(end):
                levels.current[unsigned(node)] = path[unsigned(length)] = slot
                node, length = signed(network.head[slot]), length + 1
                extensions += 1
                if length == PATH_ARCS or excess[unsigned(node)] < 0:
                    _augment(network, levels, root, length)
                    node, length = root, 0
                continue
            if state[_USED] == state[_MOST]:
                _activate(levels, root)
                break
            budget -= end - network.first[unsigned(node)]
            _raise_price(network, levels, node)
            rises += 1
            if length:
                length -= 1
                node = signed(network.head[unsigned(path[length - 1])]) if length else root
                contractions += 1
    levels.counts[EXTENSIONS] += extensions
    levels.counts[CONTRACTIONS] += contractions
    levels.counts[PRICE_RISES] += rises
    levels.counts[SCANS] += extensions + rises


@inlined
def _raise_price(network: Residual, levels: _Levels, node: int) -> None:
    price, state, n_nodes = levels.price, levels.state, len(levels.price)
    old = signed(price[unsigned(node)])
    levels.size[unsigned(old)] -= 1
    if not levels.size[unsigned(old)]:
        _give_up_from(levels, old)
        return
    least = signed(n_nodes) << 32
    for slot in slots(network, node):
        # The price and the slot share a word, so that one minimum finds both.
        value = signed(price[unsigned(network.head[slot])]) << 32 | signed(slot)
        least = min(least, value | signed(~network.gate[slot] & OUT) << 62)
    level = min((least >> 32) + 1, n_nodes)
    price[unsigned(node)], levels.current[unsigned(node)] = level, least & 0xFFFFFFFF
    if level == n_nodes:
        return
    if level > state[_TOP]:
        state[_TOP], levels.size[level] = level, 0
        levels.first_entry[level] = levels.first_active[level] = _END
    entry = unsigned(state[_USED])
    state[_USED] += 1
    levels.size[unsigned(level)] += 1
    levels.entry_node[entry], levels.next_entry[entry] = node, levels.first_entry[unsigned(level)]
    levels.first_entry[unsigned(level)] = entry


@kernel
def _give_up_from(levels: _Levels, gap: int) -> None:
    """No node is left at the price `gap`, so none at or above it can reach a deficit."""
    for level in range(gap, levels.state[_TOP] + 1):
        entry = levels.first_entry[level]
        while entry != _END:
            levels.price[levels.entry_node[entry]] = len(levels.price)
            entry = levels.next_entry[entry]
    levels.state[_TOP], levels.state[_ACTIVE] = gap - 1, min(levels.state[_ACTIVE], gap - 1)


@inlined
def _augment(network: Residual, levels: _Levels, root: int, length: int) -> None:
    """Send on all that each slot of the path can take."""
    excess, node = levels.excess, unsigned(root)
    for step in range(length):
        slot = levels.path[step]
        head = unsigned(network.head[unsigned(slot)])
        amount = min(excess[node], network.room[unsigned(slot)])
        push(network, slot, amount)
        excess[node] -= amount
        excess[head] += amount
        if step and excess[node] > 0 and levels.next_active[node] == _IDLE:
            _activate(levels, signed(node))
        node = head
    if excess[node] > 0 and levels.next_active[node] == _IDLE:
        _activate(levels, signed(node))
