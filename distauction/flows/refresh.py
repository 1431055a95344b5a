"""The global price refresh of min-cost flow: a reverse sweep from the deficits.

This is Dijkstra's method, not an auction step, and the stats count it apart. A slot's length is
the number of ε by which its tail must rise to make it downhill. Raising every node by its distance
keeps ε-complementary slackness, and gives each excess a downhill path to a deficit.
"""

from typing import NamedTuple

import numpy as np

from distauction.core import buckets
from distauction.core.kernel import kernel
from distauction.core.prefetch import prefetch
from distauction.core.run import SLICE, Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Indices, Integers, Mask, unsigned
from distauction.flows.bidding import Bids
from distauction.flows.residual import HUGE, IN, Expired, Residual, slots

#: A sweep ignores distances beyond this many times the last one's. A near horizon keeps far
#: slots out of the queue, but a sweep that falls short must be made again.
HORIZON = 4
#: Positions in `_Sweep.state`: nodes with excess not yet found, and the distance reached.
_MISSING, _DEPTH = range(2)


class Stranded(Exception):
    """Some excess has no path to a deficit. If known, `cut` must send `shortfall` too much."""

    def __init__(self, cut: Mask | None = None, shortfall: int = 0) -> None:
        self.cut, self.shortfall = cut, shortfall


class _Sweep(NamedTuple):
    label: Integers
    #: The nodes with excess, filled from the last place to the first as they are found.
    found: Indices
    queue: buckets.Buckets
    state: Integers


class Refresher:
    def __init__(self, n_nodes: int) -> None:
        self._sweep = _Sweep(
            np.empty(n_nodes, np.int64),
            np.empty(n_nodes, np.int32),
            buckets.new_buckets(n_nodes),
            np.zeros(2, np.int64),
        )

    def refresh(self, network: Residual, bids: Bids, shift: int, run: Run) -> Indices:
        """Raise prices at ε = `2**shift`, and return the nodes with excess, the farthest first."""
        sweep, active = self._sweep, np.count_nonzero(bids.excess > 0)
        if not active:
            return sweep.found[:0]
        for horizon in min(HORIZON * (int(sweep.state[_DEPTH]) + 64), HUGE), HUGE:
            sweep.state[_MISSING] = active
            _start(bids, sweep, horizon)
            while _scan(network, bids, sweep, shift, SLICE):
                if run.expired():
                    raise Expired
            if not sweep.state[_MISSING]:
                _raise_prices(bids, sweep, shift)
                return sweep.found[:active]
        raise Stranded


@kernel
def _start(bids: Bids, sweep: _Sweep, horizon: int) -> None:
    ring = buckets.restart(sweep.queue, 0)
    bids.counts[REFRESHES] += 1
    for node in range(len(bids.excess)):
        sweep.label[node] = horizon
        if bids.excess[node] < 0:
            sweep.label[node] = 0
            ring = buckets.push(sweep.queue, ring, node, 0, False)
    buckets.suspend(sweep.queue, ring)


@kernel
def _scan(network: Residual, bids: Bids, sweep: _Sweep, shift: int, budget: int) -> bool:
    """Scan up to `budget` nodes, and return whether there are more to scan."""
    price, label, queue, ring = bids.price, sweep.label, sweep.queue, buckets.resume(sweep.queue)
    scans, missing = 0, sweep.state[_MISSING]
    while scans < budget and missing:
        ring, node, distance = buckets.pop(queue, ring)
        if node < 0:
            break
        if distance != label[unsigned(node)]:
            continue
        scans += 1
        if bids.excess[unsigned(node)] > 0:
            missing -= 1
            sweep.found[missing], sweep.state[_DEPTH] = node, distance
        here = price[unsigned(node)]
        for slot in slots(network, node):
            tail = unsigned(network.head[slot])
            reach = distance + 1 + ((here - network.cost[slot] - price[tail]) >> shift)
            if (network.gate[slot] >= IN) & (reach < label[tail]):
                label[tail] = reach
                prefetch(network.head, network.first[tail])
                prefetch(network.cost, network.first[tail])
                ring = buckets.push(queue, ring, network.head[slot], reach, False)
    buckets.suspend(queue, ring)
    sweep.state[_MISSING] = missing
    bids.counts[SCANS] += scans
    bids.counts[REFRESH_SCANS] += scans
    return scans == budget


@kernel
def _raise_prices(bids: Bids, sweep: _Sweep, shift: int) -> None:
    depth = sweep.state[_DEPTH]
    for node in range(len(bids.price)):
        bids.price[node] += min(sweep.label[node], depth) << shift
