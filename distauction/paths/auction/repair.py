"""Lower arbitrary prices until they satisfy complementary slackness.

The result is the highest such vector that is nowhere above the given one, so prices that were
nearly right stay nearly right. Lengths must not be negative, so that Dijkstra's method can pass the
drops upstream.

Finding that nothing needs lowering takes a scan of every node, which is more than a well guided
query makes. So code that builds prices with slackness by construction may `vouch` for them.
"""

import weakref
from collections import deque

import numpy as np

from distauction.core.buckets import Buckets, new_buckets, push, restart, suspend
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Integers, frozen
from distauction.paths.dijkstra.integers import EXHAUSTED, RADIUS, SCANNED, grow, new_front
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
    front = new_front(price, np.empty(len(price), np.int32), new_buckets(len(price)))
    is_sound = not _lower_violating_tails(network.forward, price, front.queue)
    while not is_sound and not run.expired():
        grow(network.backward, front, SLICE, INFINITE, None, 0, None)
        is_sound = front.state[RADIUS] == EXHAUSTED
    run.counts[SCANS] += len(price) + front.state[SCANNED]
    return price if is_sound else np.zeros_like(price)


@kernel
def _differ_only_by_rounding(sound: Integers, prices: Integers) -> bool:
    for node in range(len(sound)):
        if abs(sound[node] - prices[node]) > sound[node] >> 50:
            return False
    return True


@kernel
def _lower_violating_tails(forward: Arcs, price: Integers, queue: Buckets) -> bool:
    """Queue the nodes that drop, and return whether there are any."""
    ring, has_dropped = restart(queue, forward.shift), False
    for node in range(len(price)):
        least = price[node]
        for slot in range(forward.first[node], forward.first[node + 1]):
            least = min(least, forward.length[slot] + price[forward.neighbour[slot]])
        if least < price[node]:
            price[node], has_dropped = least, True
            ring = push(queue, ring, node, least, False)
    suspend(queue, ring)
    return has_dropped
