"""A worker that holds some regions, prices their nodes, and shares the prices of their border."""

import numpy as np

from distauction.core.stats import SCANS
from distauction.core.types import Floats, Integers
from distauction.distributed.paths.regions.holding import (
    holding_on,
    load_region,
    unwrap,
    visible_split,
)
from distauction.distributed.paths.regions.tasks import perform
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.price_client import PriceClient, post, take_in
from distauction.distributed.protocol.role import Context, Role
from distauction.paths.regions.region import Question
from distauction.paths.regions.survey import Survey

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
        self._holding = holding_on(context.shelf, data["key"], data["prepared"])

    def handle(self, request: Message) -> Message:
        """A request may bring a region, a question, the parts to hold, news, and tasks."""
        if "parcel" in request:
            region = unwrap(request["parcel"], self._data["border_first"])
            self._holding.regions[region.index] = region
        if "question" in request:
            self._take_question(Question(*request["question"]))
        if "parts" in request and (missing := self._hold(request["parts"])):
            return {"missing": missing}
        survey = self._survey
        if "tasks" in request:
            self._holding.survey = survey
            tasks = request["tasks"]
            return {"done": [perform(survey.searches[k], survey.price, task) for k, task in tasks]}
        np.minimum.at(survey.price, request["nodes"], request["prices"])
        self._work(request["sleepers"])
        fallen = np.flatnonzero(survey.price < self._reported).astype(np.int32)
        self._reported[fallen] = survey.price[fallen]
        return {"nodes": fallen, "prices": survey.price[fallen], "is_idle": survey.is_idle}

    def _take_question(self, question: Question) -> None:
        kept = self._holding.survey
        if kept is None or kept.question.key != question.key:
            self._holding.survey = kept = None
        self._survey = kept or Survey(question, self._data["border_first"], self.context)
        self._survey.count_in(self.context)
        self._reported = np.full_like(self._survey.price, np.inf)
        self._client = PriceClient(FALLS, np.zeros(len(self._reported), np.int64))

    def _hold(self, parts: list[int]) -> list[int]:
        """Keep these regions and no others, and return those that must be sent."""
        regions, searches = self._holding.regions, self._survey.searches
        for index in regions.keys() - set(parts):
            del regions[index]
        for index in searches.keys() - set(parts):
            del searches[index]
        if absent := [index for index in parts if index not in regions and index not in searches]:
            if (split := visible_split(self._data["folder"], self._data["key"])) is None:
                return absent
            regions.update((index, load_region(split, index)) for index in absent)
        for index in parts:
            if index not in searches:
                self._survey.add(regions[index])
        return []

    def _work(self, sleepers: Integers) -> None:
        """Go on until idle, or until a border node that an idle worker waits on has fallen."""
        context, survey = self.context, self._survey
        interval, started = context.settings.exchange_interval, context.counts[SCANS]
        awaited = survey.price[sleepers]
        while not context.expired():
            self._listen()
            before = survey.price.copy()
            survey.advance(POST_EVERY * interval)
            if (survey.price < before).any():
                np.maximum(self._client.price, falls_of(survey.price), out=self._client.price)
                post(context, self._client)
            if survey.is_idle or context.counts[SCANS] - started >= REPLY_EVERY * interval:
                return
            if (survey.price[sleepers] < awaited).any():
                return

    def _listen(self) -> None:
        price = self._survey.price
        if take_in(self.context, self._client):
            np.minimum(price, (_INFINITE_BITS - self._client.price).view(np.float64), out=price)
        self._survey.hear()
