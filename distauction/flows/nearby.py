"""Cancel excess against deficits a few arcs away, with no refresh.

Where deficits are everywhere, as in an image, most excess needs only a short path, and the rest
can reach none. This is APC with whole paths at ε = 1. Prices are kept from one path to the next,
and a node whose price passes a cap is given up. No path enters a node that has excess of its own,
so one in the midst of others costs a single scan. Whatever is left is for a `Router`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distauction.core.kernel import inlined, kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import CONTRACTIONS, EXTENSIONS, PRICE_RISES, SCANS
from distauction.core.types import Indices, Integers, Mask, signed, unsigned
from distauction.flows.residual import OUT, Residual, look_up, push, slots

#: The highest price, and so the most arcs in a path.
CAP = 12
_FAR = 255


class _Market(NamedTuple):
    price: NDArray[np.uint8]
    excess: Integers
    path: Indices
    counts: Integers


def cancel_nearby(network: Residual, excess: Integers, run: Run) -> None:
    price = (excess >= 0).view(np.uint8)
    price[roots := np.flatnonzero(excess > 0)] = _FAR
    market = _Market(price, excess, np.empty(CAP, np.int32), run.counts)
    for start in range(0, len(roots), SLICE // CAP):
        _bid(network, market, roots[start : start + SLICE // CAP])
        look_up(run, 0, len(excess))


@kernel
def _bid(network: Residual, market: _Market, roots: Integers) -> None:
    price, excess, path = market.price, market.excess, market.path
    extensions = contractions = rises = 0
    for root in roots:
        node, length = root, 0
        # Until the root has a price, no path can come back to it.
        while True:
            least = signed(_FAR) << 32
            for slot in slots(network, node):
                value = signed(price[unsigned(network.head[slot])]) << 32 | signed(slot)
                least = min(least, value | signed(~network.gate[slot] & OUT) << 62)
            level, here = (least >> 32) + 1, signed(price[unsigned(node)])
            if level > CAP or (length and level > here):
                price[unsigned(node)] = level if level <= CAP else _FAR
                rises += 1
                if not length:
                    break
                length -= 1
                node = signed(network.head[unsigned(path[length - 1])]) if length else root
                contractions += 1
                continue
            path[unsigned(length)] = least & 0xFFFFFFFF
            node, length = signed(network.head[unsigned(path[length])]), length + 1
            extensions += 1
            if excess[unsigned(node)] < 0:
                _augment(network, market, root, length)
                if not excess[unsigned(root)]:
                    price[unsigned(root)] = length
                    break
                node, length = root, 0
    market.counts[EXTENSIONS] += extensions
    market.counts[CONTRACTIONS] += contractions
    market.counts[PRICE_RISES] += rises
    market.counts[SCANS] += extensions + rises


@inlined
def _augment(network: Residual, market: _Market, root: int, length: int) -> None:
    excess, path = market.excess, market.path
    end = unsigned(network.head[unsigned(path[length - 1])])
    amount = min(excess[unsigned(root)], -excess[end])
    for step in range(length):
        amount = min(amount, network.room[unsigned(path[step])])
    for step in range(length):
        push(network, path[step], amount)
    excess[unsigned(root)] -= amount
    excess[end] += amount
    market.price[end] = excess[end] == 0


def exposed_deficits(network: Residual, excess: Integers) -> Integers:
    """Return the deficits to which excess could go without passing another."""
    reached, queue = excess > 0, np.empty(len(excess) + 1, np.int32)
    _spread(network, excess, reached, queue)
    return np.flatnonzero(reached & (excess < 0))


@kernel
def _spread(network: Residual, excess: Integers, reached: Mask, queue: Indices) -> None:
    front = back = 0
    for node in range(len(reached)):
        queue[unsigned(back)] = node
        back += reached[node]
    while front < back:
        node = queue[unsigned(front)]
        front += 1
        if excess[unsigned(node)] >= 0:
            for slot in slots(network, node):
                head = unsigned(network.head[slot])
                if network.gate[slot] & OUT & (not reached[head]):
                    reached[head], queue[unsigned(back)] = True, head
                    back += 1
