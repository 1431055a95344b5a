"""Lower arbitrary prices until they satisfy complementary slackness.

The result is the highest such vector that is nowhere above the given one, so prices that were
nearly right stay nearly right. Lengths must not be negative: then taking the lowest price first
lowers each node once.

Finding that nothing needs lowering takes a scan of every node, which is more than a well guided
query makes. So code that builds prices with slackness by construction may `vouch` for them.
"""

import weakref
from collections import deque

import numpy as np

from distauction.core.heap import Heap, heap_pop, heap_push, new_heap
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Integers, frozen
from distauction.paths.network import FAR, INFINITE, LONGEST, Arcs, Network


class _Vouched:
    """Prices known to satisfy slackness on one network, each with its destination."""

    def __init__(self) -> None:
        self.held: dict[object, tuple[int, Integers]] = {}
        #: The newest outlasts the user's array, which may have been dropped for a copy.
        self.newest: deque[tuple[int, Integers]] = deque(maxlen=1)


def vouch(network: Network, destination: int, price: Integers, handed_out: Floats) -> None:
    """Promise that `price` satisfies slackness, is not negative and is 0 at the destination.

    The promise is kept for as long as someone holds `handed_out`, the same prices as floats.
    """
    vouched, key = network.cached("vouched", _Vouched), object()
    vouched.held[key] = destination, frozen(price)
    vouched.newest.append(vouched.held[key])
    weakref.finalize(handed_out, vouched.held.pop, key)


def repaired(network: Network, destination: int, prices: Integers, run: Run) -> Integers:
    """Return prices for the auction to start from: none negative, and 0 at the destination.

    `prices` are relative to the destination's. Should time run out, zeros are the safe answer.
    """
    vouched = network.cached("vouched", _Vouched)
    for root, sound in (*vouched.newest.copy(), *vouched.held.copy().values()):
        if root == destination and _differ_only_by_rounding(sound, prices):
            return sound.copy()
    price = np.where(prices >= FAR, INFINITE, np.clip(prices, 0, LONGEST))
    price[destination] = 0
    if not price.any():
        return price
    lowered = new_heap(len(price))
    _lower_violating_tails(network.forward, price, lowered)
    run.counts[SCANS] += len(price)
    while lowered.size[0]:
        if run.expired():
            return np.zeros_like(price)
        run.counts[SCANS] += lower_upstream(network.backward, price, lowered, SLICE)
    return price


@kernel
def _differ_only_by_rounding(sound: Integers, prices: Integers) -> bool:
    for node in range(len(sound)):
        if abs(sound[node] - prices[node]) > sound[node] >> 50:
            return False
    return True


@kernel
def _lower_violating_tails(forward: Arcs, price: Integers, lowered: Heap) -> None:
    for node in range(len(price)):
        least = price[node]
        for slot in range(forward.first[node], forward.first[node + 1]):
            least = min(least, forward.length[slot] + price[forward.neighbour[slot]])
        if least < price[node]:
            price[node] = least
            heap_push(lowered, node, least)


@kernel
def lower_upstream(backward: Arcs, price: Integers, lowered: Heap, budget: int) -> int:
    """Pass the drops of the nodes in `lowered` upstream, and return the number of scans."""
    scans = 0
    while lowered.size[0] and scans < budget:
        node, value = heap_pop(lowered)
        scans += 1
        for slot in range(backward.first[node], backward.first[node + 1]):
            tail = backward.neighbour[slot]
            if value + backward.length[slot] < price[tail]:
                price[tail] = value + backward.length[slot]
                heap_push(lowered, tail, price[tail])
    return scans
