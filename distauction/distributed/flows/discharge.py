"""Max-flow by regions, after Shekhovtsov and Hlaváč's region discharge.

The prices that regions share count the borders between a node and the nearest deficit. The step
into a deficit always counts as one, or else all flow would leave for the region that owns the sink.

A worker runs the whole one-process auction within its region: first towards deficits, then towards
the neighbours' nodes in order of price. Shared prices only guide it. Whatever they are, the flow
stays within its bounds, and the coordinator's last refresh proves that no excess can move.
"""

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Indices, Integers, unsigned
from distauction.distributed.flows.worker import SLOTS_PER_SCAN, RegionWorker
from distauction.distributed.protocol.network import Message
from distauction.flows.residual import HUGE, IN, OUT, Residual, slots
from distauction.flows.routing import Router


class DischargeWorker(RegionWorker):
    def _prepare(self) -> None:
        """Close the rest of the network, so that the auction sees only the region and its halo."""
        network, region = self._network, self._region
        is_own = np.zeros(len(self._excess), np.bool_)
        is_own[region.nodes] = True
        self._excess[~is_own] = 0
        network.gate[: network.first[-2]] *= np.repeat(is_own, np.diff(network.first[:-1]))
        network.gate[network.sister[region.border]] = IN * (network.room[region.border] > 0)
        self._router = Router(network, self._excess, self.context)

    def _bid(self, request: Message) -> int:
        price, excess, counts = self._price, self._excess, self.context.counts
        nodes, halo, beyond = self._region.nodes, self._region.halo, len(price)
        scans = int(counts[SCANS])
        gate, border = self._network.gate, self._region.border
        waiting = nodes[excess.take(nodes) > 0]
        while len(waiting := waiting[price[waiting] < request["ceiling"]]):
            with self._sharing_prices():
                # Flow across the border opened the way back, whose room is the neighbour's to use.
                gate[border] &= OUT
                gate[self._network.sister[border]] &= IN
                is_lower = price[halo] < price[waiting].min()
                excess[halo] = np.where(is_lower, -HUGE, 0)
                self._router.route()
                cut_off = nodes[self._router.price.take(nodes) == beyond]
                next_price = price[halo[~is_lower]].min(initial=beyond - 1) + 1
                price[cut_off] = np.maximum(price.take(cut_off), next_price)
            waiting = cut_off[excess.take(cut_off) > 0]
        return SLOTS_PER_SCAN * (int(counts[SCANS]) - scans)


def count_borders(
    network: Residual, excess: Integers, owner: Indices, counts: Integers
) -> Integers:
    """Refresh the shared prices; one that equals the number of nodes means no deficit in reach."""
    price = np.where(excess < 0, 0, len(excess))
    queue, later = np.empty((2, len(excess) + 1), np.int32)
    scans = _sweep(network, owner, price, queue, later)
    counts[[REFRESHES, SCANS, REFRESH_SCANS]] += 1, scans, scans
    return price


@kernel
def _sweep(
    network: Residual, owner: Indices, price: Integers, queue: Indices, later: Indices
) -> int:
    front = back = level = postponed = 0
    for node in range(len(price)):
        queue[back] = node
        back += price[node] == 0
    while front < back:
        node = queue[unsigned(front)]
        front += 1
        for slot in slots(network, node):
            tail = unsigned(network.head[slot])
            if network.gate[slot] & IN and price[tail] > level:
                if level and owner[tail] == owner[unsigned(node)]:
                    price[tail], queue[unsigned(back)] = level, tail
                    back += 1
                elif price[tail] > level + 1:
                    price[tail], later[unsigned(postponed)] = level + 1, tail
                    postponed += 1
        if front == back:
            level += 1
            for at in range(postponed):
                queue[back] = later[at]
                back += price[later[at]] == level
            postponed = 0
    return back
