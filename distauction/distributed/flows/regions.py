"""Regions of a residual network, and the augmentations that pass between their copies.

A region's worker alone raises its nodes' prices and uses up room on the slots that leave them. So
augmentations from different regions add up to a flow within the bounds, in any order.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.types import Indices, Integers, frozen, signed, unsigned
from distauction.distributed.protocol.network import Message
from distauction.flows.residual import OUT, Residual, move, slots, tail_of


class Region(NamedTuple):
    number: int
    nodes: Indices
    #: A row of start and end for each run of its nodes' slots.
    runs: Indices
    #: The slots that lead to other regions, and the nodes there.
    border: Indices
    halo: Indices


def partition(network: Residual, count: int) -> Indices:
    """Give each node a region, in input or breadth-first order, whichever cuts fewer arcs."""
    n_nodes = len(network.first) - 2
    by_input = (np.arange(n_nodes) * count // n_nodes).astype(np.int32)
    order, by_search = np.zeros((2, n_nodes), np.int32)
    # The second search starts where the first ended, at an edge of the network.
    for _ in range(2):
        _order_by_search(network, int(order[-1]), order, np.zeros(n_nodes, np.int32))
    by_search[order] = by_input
    return frozen(min(by_input, by_search, key=lambda owner: len(_crossing(network, owner))))


def regions_of(network: Residual, owner: Indices, wanted: range) -> list[Region]:
    crossing = _crossing(network, owner)
    leaves = owner[network.head[network.sister[crossing]]]
    regions = []
    for number in wanted:
        border = frozen(crossing[leaves == number])
        nodes = frozen(np.flatnonzero(owner == number).astype(np.int32))
        edges = np.flatnonzero(np.diff(owner == number, prepend=False, append=False))
        runs = network.first[edges].reshape(-1, 2)
        regions.append(Region(number, nodes, runs, border, np.unique(network.head[border])))
    return regions


def _crossing(network: Residual, owner: Indices) -> Indices:
    at_tail = np.repeat(owner, np.diff(network.first[:-1]))
    return np.flatnonzero(at_tail != owner.take(network.head[: len(at_tail)])).astype(np.int32)


class Ledger:
    """One side's record of the room on each slot as the other side knows it."""

    def __init__(self, network: Residual, excess: Integers, owner: Indices, room: Integers) -> None:
        self._network, self._excess, self._owner, self._known = network, excess, owner, room.copy()
        self._slots, self._amounts = np.empty(len(room), np.int32), np.empty(len(room), np.int64)

    def news(self, region: Region) -> Message:
        """Return what has moved along the region's slots since the last exchange."""
        count = _differences(
            self._network, region, self._owner, self._known, self._slots, self._amounts
        )
        return {"slots": self._slots[:count].copy(), "amounts": self._amounts[:count].copy()}

    def enter(self, news: Message) -> None:
        """Make the other side's augmentations here too."""
        _replay(
            self._network, self._excess, self._owner, self._known, news["slots"], news["amounts"]
        )


@kernel
def _differences(
    network: Residual,
    region: Region,
    owner: Indices,
    known: Integers,
    changed: Indices,
    amounts: Integers,
) -> int:
    count = 0
    for run in range(len(region.runs)):
        for slot in range(unsigned(region.runs[run, 0]), unsigned(region.runs[run, 1])):
            amount = known[slot] - network.room[slot]
            if amount:
                known[slot] = network.room[slot]
                # Within a region, a negative amount is the sister's to tell.
                if amount > 0 or owner[unsigned(network.head[slot])] != region.number:
                    changed[count], amounts[count] = slot, amount
                    count += 1
    return count


@kernel
def _replay(
    network: Residual,
    excess: Integers,
    owner: Indices,
    known: Integers,
    changed: Indices,
    amounts: Integers,
) -> None:
    for at in range(len(changed)):
        slot, amount = signed(changed[at]), amounts[at]
        sister = signed(network.sister[slot])
        move(network, excess, slot if amount > 0 else sister, abs(amount))
        known[slot] -= amount
        if owner[network.head[slot]] == owner[network.head[sister]]:
            known[sister] += amount


@kernel
def send_back(
    network: Residual, price: Integers, excess: Integers, border: Indices, epsilon: int
) -> None:
    """Fill the slots that are downhill by more than ε: flow came to a node that had since risen."""
    for at in range(len(border)):
        slot = signed(border[at])
        value = network.cost[slot] + price[network.head[slot]] + epsilon
        if network.gate[slot] & OUT and price[tail_of(network, slot)] > value:
            move(network, excess, slot, network.room[slot])


@kernel
def _order_by_search(network: Residual, start: int, order: Indices, seen: Indices) -> None:
    front = size = 0
    for offset in range(len(order)):
        root = (start + offset) % len(order)
        if not seen[root]:
            order[size], seen[root] = root, 1
            size += 1
        while front < size:
            for slot in slots(network, order[front]):
                if not seen[network.head[slot]]:
                    order[size], seen[network.head[slot]] = network.head[slot], 1
                    size += 1
            front += 1
