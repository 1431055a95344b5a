"""A worker that holds some regions, prices their nodes, and shares the prices of their border."""

import numpy as np

from distauction.core.stats import SCANS
from distauction.core.types import Floats, Integers
from distauction.distributed.paths.regions.cache import (
    cache_on,
    load_region,
    unwrap,
    visible_split,
)
from distauction.distributed.paths.regions.tasks import perform
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.price_client import PriceClient, post, take_in
from distauction.distributed.protocol.role import Context, Role
from distauction.paths.regions.region import RegionQuery
from distauction.paths.regions.scheduler import Scheduler

#: The name of the server's vector.
FALLS = "falls"
#: In exchange intervals: the scans between two posts, and the most for one request.
POST_EVERY, REPLY_EVERY = 4, 8

_INFINITE_BITS = int(np.float64(np.inf).view(np.int64))


def falls_of(price: Floats) -> Integers:
    """The server merges by maximum. Prices are ordered as their bits are, so these rise from 0."""
    return _INFINITE_BITS - price.view(np.int64)


class RegionWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._data = data
        self._cache = cache_on(context.shelf, data["key"], data["prepared"])

    def handle(self, request: Message) -> Message:
        """A request may bring a region, a query, the parts to hold, news, and tasks."""
        if "query" in request:
            self._take_query(RegionQuery(*request["query"]))
        if "payload" in request:
            self._take_region(request["payload"])
        if "parts" in request and (missing := self._hold(request["parts"])):
            return {"missing": [missing[0], missing[0] in self._cache.regions]}
        scheduler = self._scheduler
        if "tasks" in request:
            self._cache.scheduler = scheduler
            tasks = request["tasks"]
            return {
                "done": [perform(scheduler.searches[k], scheduler.price, task) for k, task in tasks]
            }
        np.minimum.at(scheduler.price, request["nodes"], request["prices"])
        self._work(request["sleepers"])
        fallen = np.flatnonzero(scheduler.price < self._reported).astype(np.int32)
        self._reported[fallen] = scheduler.price[fallen]
        return {"nodes": fallen, "prices": scheduler.price[fallen], "is_idle": scheduler.is_idle}

    def _take_query(self, query: RegionQuery) -> None:
        kept = self._cache.scheduler
        if kept is None or kept.query.key != query.key:
            self._cache.scheduler = kept = None
        self._scheduler = kept or Scheduler(query, self._data["border_first"], self.context)
        self._scheduler.count_in(self.context)
        self._reported = np.full_like(self._scheduler.price, np.inf)
        self._client = PriceClient(FALLS, np.zeros(len(self._reported), np.int64))

    def _take_region(self, sent: Message) -> None:
        """Its search starts at once, since a job with other weights may replace it in the cache."""
        regions, data = self._cache.regions, self._data
        old = regions.get(sent["index"])
        if region := unwrap(sent, old, data["border_first"], data["weights_key"]):
            regions[region.index] = region
            self._scheduler.add(region)

    def _hold(self, parts: list[int]) -> list[int]:
        """Keep these regions and no others, and return those that must be sent."""
        regions, searches, data = self._cache.regions, self._scheduler.searches, self._data
        for index in regions.keys() - set(parts):
            del regions[index]
        for index in searches.keys() - set(parts):
            del searches[index]
        absent = [index for index in parts if index not in regions and index not in searches]
        if absent and (split := visible_split(data["folder"], data["key"])):
            regions.update((index, load_region(split, index)) for index in absent)
        for index in parts:
            if (
                index not in searches
                and index in regions
                and regions[index].key == data["weights_key"]
            ):
                self._scheduler.add(regions[index])
        return [index for index in parts if index not in searches]

    def _work(self, sleepers: Integers) -> None:
        """Go on until idle, or until a border node that an idle worker waits on has fallen."""
        context, scheduler = self.context, self._scheduler
        interval, started = context.settings.exchange_interval, context.counts[SCANS]
        awaited = scheduler.price[sleepers]
        while not context.expired():
            self._listen()
            before = scheduler.price.copy()
            scheduler.advance(POST_EVERY * interval)
            if (scheduler.price < before).any():
                np.maximum(self._client.price, falls_of(scheduler.price), out=self._client.price)
                post(context, self._client)
            if scheduler.is_idle or context.counts[SCANS] - started >= REPLY_EVERY * interval:
                return
            if (scheduler.price[sleepers] < awaited).any():
                return

    def _listen(self) -> None:
        price = self._scheduler.price
        if take_in(self.context, self._client):
            np.minimum(price, (_INFINITE_BITS - self._client.price).view(np.float64), out=price)
        self._scheduler.hear()
