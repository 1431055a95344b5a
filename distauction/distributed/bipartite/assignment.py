"""The coordinator of an assignment auction (section 4.3).

Workers bid against prices that may be stale, which can only make a bid too low. So a claim stands
if its price is still the column's highest, and every row that keeps a column satisfies ε-CS. The
coordinator takes reports as they come and sends the losers back to bid. It finishes each phase's
last rows itself, since they bid one after another, and makes the exact rises at the end.
"""

import numpy as np

from distauction.bipartite.assignment.auction import Assigned, Auction
from distauction.bipartite.costs import Costs
from distauction.bipartite.market import FREE, WAITING, seat
from distauction.bipartite.shortlist import LIST_WORK
from distauction.core.run import Run
from distauction.core.types import Floats
from distauction.distributed.bipartite.rows import RowBlocks
from distauction.distributed.protocol.network import Hosts, Message

#: The coordinator takes over when no more than this share of the rows waits.
SHARED_TAIL = 1 / 32
#: It also does so after this many reports from each worker in one phase.
REPORTS_PER_PHASE = 24


def assign_on_cluster(
    costs: Costs, price: Floats | None, *, run: Run, epsilon: float, cluster: Hosts
) -> Assigned:
    blocks = RowBlocks(costs, run, cluster)
    with blocks.crew:
        return _SharedAuction(costs, price, run, epsilon, blocks).solve()


class _SharedAuction(Auction):
    def __init__(
        self, costs: Costs, price: Floats | None, run: Run, epsilon: float, blocks: RowBlocks
    ) -> None:
        super().__init__(costs, price, run, epsilon=epsilon)
        self._blocks = blocks

    def _trial_work(self) -> float:
        """Just enough to see how far prices must rise: bids are what the workers can share."""
        return 2 * LIST_WORK * self.costs.n_rows

    def _tied_share(self) -> float:
        """Rises over whole rows would leave the workers nothing."""
        return 0.0

    def _renew_all(self) -> None:
        rows = np.arange(self.costs.n_rows, dtype=np.int32)
        self._blocks.renew(self.lists, rows, self.market.price)

    def _bid(self, epsilon: float, allowance: float) -> bool:
        blocks, market, crew = self._blocks, self.market, self._blocks.crew
        reports = REPORTS_PER_PHASE * len(crew.workers)
        while True:
            is_open = market.state[WAITING] > SHARED_TAIL * len(market.held)
            may_ask = not (crew.settings.synchronous and blocks.asked)
            if is_open and may_ask and reports > 0 and allowance > 0:
                self._ask_for_bids(epsilon)
            if not blocks.asked:
                return super()._bid(epsilon, allowance)
            if reply := blocks.receive(self.lists):
                self._settle(*reply)
                reports, allowance = reports - 1, allowance - reply[1]["bids"]
                blocks.done = len(market.held) - market.state[WAITING]

    def _ask_for_bids(self, epsilon: float) -> None:
        blocks, market = self._blocks, self.market
        for address in blocks.crew.workers:
            rows = blocks.block[address]
            if address not in blocks.asked and (market.held[rows] == FREE).any():
                holdings = {"held": market.held[rows], "paid": market.paid[rows]}
                blocks.ask(address, {"epsilon": epsilon, "price": market.price, **holdings})

    def _settle(self, rows: slice, report: Message) -> None:
        """Let a worker's claims stand where no one has bid more, or as much before it."""
        market, claims, price = self.market, report["held"], report["price"]
        market.held[price[market.held] > market.price[market.held]] = FREE
        market.held[rows] = FREE
        np.maximum(market.price, price, out=market.price)
        is_taken = np.zeros(len(price), np.bool_)
        is_taken[market.held[market.held != FREE]] = True
        is_lost = is_taken[claims] | (price[claims] < market.price[claims])
        market.held[rows], market.paid[rows] = np.where(is_lost, FREE, claims), report["paid"]
        seat(market)
