"""Workers that build augmenting paths within a region, sharing border prices as they go.

A path ends at the first node of another region. What it carries there is a parcel, which goes by
way of the coordinator. With costs, a receiver that has meanwhile raised that node's price too far
for ε-complementary slackness sends the parcel back.
"""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from distauction.core.stats import PRICE_RISES
from distauction.core.types import Indices, frozen
from distauction.distributed.flows.regions import Ledger, regions_of, send_back
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.price_client import PriceClient, post, take_in
from distauction.distributed.protocol.role import Context, Role
from distauction.flows.bidding import WAITING, bid, enlist, new_bids
from distauction.flows.residual import HUGE, Residual

#: Slots that a scan reads, roughly; it turns `exchange_interval` into a budget of work.
SLOTS_PER_SCAN = 8


class RegionWorker(Role):
    """Keeps a region's flow and prices in step with the coordinator's."""

    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._data = data
        self._price = np.zeros(len(data["excess"]), np.int64)
        self._client = PriceClient("price", self._price.copy())

    def handle(self, request: Message) -> Message:
        if request["owner"] is not None:
            self._take_region(request["owner"], request["region"])
        region, price = self._region, self._price
        if request["prices"] is not None:
            # A new round: prices may have fallen, and the server has dropped its own.
            price[region.nodes], price[region.halo] = request["prices"], 0
            self._client.price[:] = 0
        price[region.halo] = np.maximum(price[region.halo], request["halo"])
        self._ledger.enter(request["flow"])
        before, rises = price.take(region.nodes), int(self.context.counts[PRICE_RISES])
        work = self._bid(request)
        after = price.take(region.nodes)
        rose = np.flatnonzero(after != before)
        return {
            "flow": self._ledger.news(region),
            "nodes": region.nodes.take(rose),
            "prices": after.take(rose),
            "work": work,
            "rises": int(self.context.counts[PRICE_RISES]) - rises,
        }

    @abstractmethod
    def _prepare(self) -> None:
        """Set up the auction for a new region."""

    @abstractmethod
    def _bid(self, request: Message) -> int:
        """Move the region's excess, and return the slots read."""

    def _take_region(self, owner: Indices, number: int) -> None:
        """Start again from the network as it was when the job began."""
        network = self._network = Residual(*(array.copy() for array in self._data["network"]))
        self._excess = self._data["excess"].copy()
        self._ledger = Ledger(network, self._excess, frozen(owner), network.room)
        (self._region,) = regions_of(network, owner, range(number, number + 1))
        self._rim = np.unique(network.head[network.sister[self._region.border]])
        self._prepare()

    @contextmanager
    def _sharing_prices(self) -> Iterator[None]:
        """Take in the neighbours' prices before a piece of work, and post the rim's after it."""
        context, price, shared, halo = (
            self.context,
            self._price,
            self._client.price,
            self._region.halo,
        )
        if take_in(context, self._client):
            price[halo] = np.maximum(price[halo], shared[halo])
        before = price[self._rim]
        yield
        rose = self._rim[price[self._rim] > before]
        if len(rose) and context.settings.share_prices:
            shared[rose] = price[rose]
            post(context, self._client)


class BiddingWorker(RegionWorker):
    """Bids for a min-cost flow at a fixed ε."""

    def _prepare(self) -> None:
        self._bids = new_bids(self._price, self._excess, self.context.counts)

    def _bid(self, request: Message) -> int:
        network, bids, budget, work = self._network, self._bids, request["budget"], 0
        interval = SLOTS_PER_SCAN * self.context.settings.exchange_interval
        self._excess[self._region.halo] = -HUGE
        send_back(network, self._price, self._excess, self._region.border, request["epsilon"])
        enlist(network, bids, request["active"].copy())
        while bids.state[WAITING] and work < budget and not self.context.expired():
            with self._sharing_prices():
                piece = min(budget - work, interval)
                work += bid(network, bids, request["epsilon"], request["ceiling"], piece)
        return work
