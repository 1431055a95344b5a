"""Run the two flow auctions on a cluster, round by round.

The coordinator makes the global refreshes. It bids itself in a tail, where too few nodes have
excess to keep the workers busy, but only up to a share of their work. It also takes over when
rounds stop reducing the excess, so the one-process proof of termination holds on a cluster too.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from distauction.core.run import Run
from distauction.core.stats import PRICE_RISES
from distauction.core.types import Integers
from distauction.distributed.flows.coordinator import FlowCoordinator, Round, coordinating
from distauction.distributed.flows.discharge import DischargeWorker, count_borders
from distauction.distributed.flows.worker import BiddingWorker
from distauction.distributed.protocol.network import Hosts
from distauction.flows.auction import Auction
from distauction.flows.residual import HUGE, look_up
from distauction.flows.routing import Router

#: With excess at no more nodes than this, a round is mostly parcels that wait at the borders.
FEW_ACTIVE = 32
#: In tails, the coordinator may make this share of the price rises that workers have made...
TAIL_SHARE = 0.5
#: ... and this many more, which take about as long as one message.
TAIL_RISES = 5000
#: Rounds in a row that may fail to reduce the excess before the coordinator takes over.
PATIENCE = 8
#: Workers bid this many times longer between refreshes than one process would. That wastes some
#: bids, but they are made in parallel, and the refreshes and messages saved are not.
LONGER_ROUNDS = 2


class _Turns:
    """Says who bids next, the workers or the coordinator. Workers open every phase."""

    def __init__(self, coordinator: FlowCoordinator, run: Run) -> None:
        self._coordinator, self._counts = coordinator, run.counts
        self._earlier_rises = int(run.counts[PRICE_RISES])
        self.new_phase()

    def new_phase(self) -> None:
        self._least, self._stalled = np.inf, 0

    def is_for_workers(self, excess: Integers) -> bool:
        total, is_first = float(excess.sum(dtype=np.float64)), self._least == np.inf
        self._stalled = 0 if total < self._least else self._stalled + 1
        self._least = min(self._least, total)
        # The workers' counts join the run's only when the job ends.
        own_rises = self._counts[PRICE_RISES] - self._earlier_rises
        may_bid = own_rises < TAIL_RISES + TAIL_SHARE * self._coordinator.rises
        is_tail = len(excess) <= FEW_ACTIVE and not is_first
        return self._stalled <= PATIENCE and not (is_tail and may_bid)


@contextmanager
def bidders_on_cluster(auction: Auction, *, cluster: Hosts) -> Iterator[Callable[[], None]]:
    network, excess = auction.network, auction.bids.excess
    with coordinating(cluster, BiddingWorker, network, excess, auction.run) as coordinator:
        yield partial(_clear_excess, auction, coordinator, _Turns(coordinator, auction.run))


def _clear_excess(auction: Auction, coordinator: FlowCoordinator, turns: _Turns) -> None:
    bids = auction.bids
    turns.new_phase()
    while len(active := auction.refresh()):
        if turns.is_for_workers(bids.excess[active]):
            budget = LONGER_ROUNDS * auction.bids_per_refresh
            round_ = Round(bids.price, active, 1 << auction.shift, HUGE, budget)
            coordinator.play(round_, auction.look_up)
        else:
            auction.bid_here(active)


def route_on_cluster(router: Router, *, cluster: Hosts) -> None:
    network, excess, run = router.network, router.excess, router.run
    with coordinating(cluster, DischargeWorker, network, excess, run) as coordinator:
        turns = _Turns(coordinator, run)
        while True:
            price = count_borders(network, excess, coordinator.owners(), run.counts)
            is_open = price < len(price)
            active = np.flatnonzero((excess > 0) & is_open).astype(np.int32)
            if not len(active):
                break
            if turns.is_for_workers(excess[active]):
                report = partial(look_up, run, len(price) - int(is_open.sum()), len(price))
                coordinator.play(Round(price, active, 1, len(price), HUGE), report)
            elif not router.advance():
                return
    router.route()
