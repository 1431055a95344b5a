"""A worker that holds one block of rows, and bids for them against the prices that it knows."""

import numpy as np

from distauction.bipartite.costs import Costs
from distauction.bipartite.market import FREE, WAITING, bid, new_market, seat
from distauction.bipartite.shortlist import (
    InvalidCost,
    new_scratch,
    new_shortlists,
    renew,
)
from distauction.core.errors import TimeLimit
from distauction.core.heap import new_heap
from distauction.core.types import Indices
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.price_client import PriceClient, post, take_in
from distauction.distributed.protocol.role import Context, Role

#: The most bids for each of its rows that a worker makes before it reports.
BIDS_PER_REPORT = 4
#: A worker posts after at most this many bids for each column. With more, its prices would be so
#: stale that most of its bids were lost.
BIDS_PER_POST = 1 / 4


class RowWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._costs = costs = Costs(*data["costs"])
        self._lists, self._scratch = new_shortlists(costs.n_rows), new_scratch(costs)
        self._market = new_market(costs.n_rows, np.zeros(costs.n_cols), context.counts)
        self._no_spares = new_heap(0, np.float64)
        # Floats that are not negative are in the same order as their bits.
        self._client = PriceClient("price", self._market.price.view(np.int64))

    def handle(self, request: Message) -> Message:
        return self._bid(request) if "epsilon" in request else self._offer(request)

    def _offer(self, request: Message) -> Message:
        """Name the best columns of some rows, at the coordinator's prices."""
        rows = request["rows"].copy()
        try:
            renew(self._costs, self._lists, rows, request["price"].copy(), self.context)
        except InvalidCost:
            return {"invalid": True}
        except TimeLimit:
            return {}  # The job is over.
        return self._shortlists(rows)

    def _shortlists(self, rows: Indices) -> Message:
        return {"rows": rows, "lists": [part[rows] for part in self._lists]}

    def _bid(self, request: Message) -> Message:
        """Bid until every row holds a column as far as is known here, and report the claims."""
        market, context, bounds = self._market, self.context, self._lists.bound.copy()
        market.held[:], market.paid[:] = request["held"], request["paid"]
        claimed = request["price"]
        np.maximum(market.price, claimed, out=market.price)
        interval = min(context.settings.exchange_interval, BIDS_PER_POST * len(market.price))
        state = self._costs, self._lists, market, self._no_spares, self._scratch
        bids = 0
        while True:
            take_in(context, self._client)
            market.held[market.price[market.held] > claimed[market.held]] = FREE
            seat(market)
            is_spent = bids >= BIDS_PER_REPORT * len(market.held) or context.expired()
            if is_spent or not market.state[WAITING]:
                break
            bids += bid(*state, request["epsilon"], 0, int(interval) + 1)
            claimed = market.price.copy()
            post(context, self._client)
        renewed = np.flatnonzero(self._lists.bound != bounds).astype(np.int32)
        claims = {"held": market.held, "paid": market.paid, "price": market.price, "bids": bids}
        return {**claims, **self._shortlists(renewed)}
