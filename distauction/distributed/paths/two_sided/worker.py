"""A worker that grows one half of a two-sided search, or both if it is alone."""

import numpy as np

from distauction.core.run import SLICE
from distauction.core.stats import SCANS
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.price_client import PriceClient, post, take_in
from distauction.distributed.protocol.role import Context, Role
from distauction.paths.auction.halves import new_half
from distauction.paths.dijkstra.integers import EXHAUSTED, RADIUS, SCANNED, Front, grow
from distauction.paths.network import INFINITE, Arcs, follow_tree

#: The server's two vectors: the forward half's rises, and the reverse half's falls.
SIDES = ("forward", "reverse")


class HalfWorker(Role):
    """A request says how far a half must have come, so a new worker can catch up from nothing."""

    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._data = data
        self._halves: dict[str, tuple[Front, PriceClient]] = {}

    def handle(self, request: Message) -> Message:
        side, context = request["side"], self.context
        arcs, root, inner_ends = self._data[side]
        arcs = Arcs(*arcs)
        if side not in self._halves:
            half = new_half(arcs, root)
            self._halves[side] = half, PriceClient(side, np.zeros_like(half.label))
        half, client = self._halves[side]
        self._grow(arcs, half, request["scans"], request["radius"])
        if "trail_from" in request:
            return {"arcs": follow_tree(half.via_arc, inner_ends, request["trail_from"])}
        take_in(context, *(client for _, client in self._halves.values()))
        np.maximum(half.state[RADIUS] - half.label, 0, out=client.price)
        post(context, client, listen=False)
        return {"scans": half.state[SCANNED]}

    def _grow(self, arcs: Arcs, half: Front, scans: int, radius: int) -> None:
        state, before = half.state, int(half.state[SCANNED])
        while state[RADIUS] < EXHAUSTED and not self.context.expired():
            if state[SCANNED] < scans:
                grow(arcs, half, min(SLICE, int(scans - state[SCANNED])), INFINITE, None, 0, None)
            elif state[RADIUS] < radius:
                grow(arcs, half, SLICE, radius, None, 0, None)
            else:
                break
        self.context.counts[SCANS] += state[SCANNED] - before
