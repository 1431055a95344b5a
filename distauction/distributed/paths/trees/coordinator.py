"""The coordinator of a path tree: it deals out origins and merges the workers' paths (4.1, 4.3).

A report only adds nodes that the tree lacks, and each of them leads into the tree, so paths from
different workers cannot close a loop even over zero-length cycles. An origin is finished when it
is in the tree and the server's prices, which are the proof, have reached its distance.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Indices, Integers, Mask
from distauction.distributed.paths.trees.worker import TreeWorker
from distauction.distributed.protocol.crew import Crew, OutOfTime
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.price_client import PriceClient
from distauction.paths.auction.tree import starting_prices
from distauction.paths.network import FAR, NO_ARC, ROOT, GridTree, Network

#: How much larger a batch of origins may be than the last, while batches prove cheap.
GROWTH = 4


def solve_on_cluster(
    network: Network,
    destination: int,
    origins: Indices,
    prices: Integers | None,
    run: Run,
    *,
    cluster: Hosts,
    may_refresh: bool,
) -> GridTree:
    price = starting_prices(network, destination, prices, run)
    data = {
        "forward": tuple(network.forward),
        "backward": tuple(network.backward) if may_refresh else None,
        "origins": origins if may_refresh else None,
        "destination": destination,
        "price": price,
    }
    with Crew(cluster, TreeWorker, data, run, {"price": len(price)}) as crew:
        return TreeCoordinator(crew, price.copy(), destination, origins).solve()


class TreeCoordinator:
    def __init__(self, crew: Crew, price: Integers, destination: int, origins: Indices) -> None:
        self._crew, self._origins = crew, origins
        self._client = PriceClient("price", price)
        self._next_arc = np.full(len(price), NO_ARC, np.int32)
        self._next_arc[destination] = ROOT
        self._distance = np.zeros(len(price), np.int64)
        #: The tree's nodes in the order they came, and how many of them each worker has had.
        self._log = np.empty(len(price), np.int64)
        self._logged = 0
        self._told: dict[int, int] = {}
        self._batch_size = 1

    def solve(self) -> GridTree:
        dealer = Dealer(self._crew, self._request)
        waiting, unfinished = self._origins, self._outside_tree
        with suppress(OutOfTime):
            while len(waiting) and not self._crew.run.expired():
                done = len(self._origins) - len(waiting)
                for batch, reply in dealer.deal(self._batches(waiting, unfinished)):
                    self._merge(reply.body["tree"])
                    self._resize(len(batch), reply.body["scans"])
                    self._crew.run.report(done := done + len(batch), len(self._origins))
                # The last posts may still be on their way, so ask twice before dealing again.
                for _ in range(2):
                    if len(waiting):
                        self._crew.synchronise(self._client)
                        waiting = waiting[self._unproven(waiting)]
                unfinished = self._unproven
        price = self._client.price
        return GridTree(price, np.where(price == self._distance, self._next_arc, np.int32(NO_ARC)))

    def _outside_tree(self, nodes: Indices) -> Mask:
        outside: Mask = self._next_arc[nodes] == NO_ARC
        return outside

    def _unproven(self, nodes: Indices) -> Mask:
        price = self._client.price[nodes]
        unproven: Mask = self._outside_tree(nodes) | (price != self._distance[nodes])
        return unproven & (price < FAR)

    def _batches(
        self, origins: Indices, unfinished: Callable[[Indices], Mask]
    ) -> Iterator[Indices]:
        while len(origins):
            batch, origins = origins[: self._batch_size], origins[self._batch_size :]
            if len(batch := batch[unfinished(batch)]):
                yield batch
            else:
                self._batch_size *= 2

    def _resize(self, origins: int, scans: int) -> None:
        """Aim for batches of one exchange interval's work."""
        fitting = origins * self._crew.settings.exchange_interval // (scans + 1)
        self._batch_size = max(1, min(fitting, GROWTH * self._batch_size, len(self._origins)))

    def _request(self, origins: Indices, worker: int) -> Message:
        nodes = self._log[self._told.get(worker, 0) : self._logged]
        self._told[worker] = self._logged
        tree = np.stack([nodes, self._next_arc[nodes], self._distance[nodes]])
        return {"origins": origins, "tree": tree}

    def _merge(self, tree: Integers) -> None:
        nodes, arcs, distances = tree[:, self._next_arc[tree[0]] == NO_ARC]
        self._next_arc[nodes], self._distance[nodes] = arcs, distances
        self._log[self._logged : self._logged + len(nodes)] = nodes
        self._logged += len(nodes)
