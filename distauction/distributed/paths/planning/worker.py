"""A worker that bids for a planner, from a copy of the coordinator's lengths, prices and tree."""

import time

from distauction.core.graph import Graph
from distauction.core.stats import new_counts
from distauction.core.types import frozen
from distauction.distributed.paths.planning.mirror import entries, patched
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.role import Context, Role
from distauction.paths.auction.tree import bid
from distauction.paths.auction.workspace import CURSOR, new_workspace
from distauction.paths.planning.network import ChangingNetwork


class PlanningWorker(Role):
    """It keeps none of its own bids: those that the coordinator takes come back as changes."""

    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._arrays = {name: array.copy() for name, array in data["arrays"].items()}
        self._space = new_workspace(self._arrays["price"].copy(), 0, new_counts())
        self._network = self._lay_out()

    def handle(self, request: Message) -> Message:
        started = time.perf_counter()
        arrays, space, changes = self._arrays, self._space, request["changes"]
        for name, (places, values) in changes.items():
            arrays[name] = patched(arrays[name], places, values)
        if "tails" in changes:
            self._network = self._lay_out()
        elif "lengths" in changes:
            self._network.changed(frozen(changes["lengths"][0].copy()))
        space.price[:], space.next_arc[:] = arrays["price"], arrays["next_arc"]
        space.state[CURSOR], space.counts[:] = 0, 0
        bid(self._network, space, frozen(request["origins"].copy()), self.context)
        return {
            "price": entries(space.price, space.price != arrays["price"]),
            "next_arc": entries(space.next_arc, space.next_arc != arrays["next_arc"]),
            "counts": space.counts,
            "seconds": time.perf_counter() - started,
        }

    def _lay_out(self) -> ChangingNetwork:
        arrays = self._arrays
        graph = Graph(arrays["tails"], arrays["heads"], n_nodes=len(arrays["price"]))
        return ChangingNetwork(graph, arrays["lengths"])
