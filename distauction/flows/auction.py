"""The state of one min-cost flow auction on whole numbers, and the steps that change it."""

import itertools

import numpy as np

from distauction.core.errors import InputError
from distauction.core.run import SLICE, Run
from distauction.core.types import Indices, Integers
from distauction.flows import narrowing
from distauction.flows.bidding import WAITING, bid, enlist, new_bids
from distauction.flows.refresh import Refresher
from distauction.flows.repair import repair
from distauction.flows.residual import (
    HUGE,
    Arcs,
    lay_out,
    look_up,
    new_residual,
    read_flow,
    send_all,
)

#: Slots read by bids between two refreshes, for each slot of the network. Fewer end price wars
#: sooner, but each refresh reads the whole network.
BIDS_PER_REFRESH = 2.5
#: If this many refreshes do not halve the excess, ε is too small for the arcs that flow must take,
#: and grows by `2**LEAP`.
PATIENCE, LEAP = 32, 4


class Auction:
    """Between steps `flow` is current. Within one, `network` is, until `keep_flow`."""

    def __init__(
        self, arcs: Arcs, supply: Integers, flow: Integers | None, price: Integers | None, run: Run
    ) -> None:
        self.arcs, self.run = arcs, run
        self.flow = np.zeros(len(arcs.tail), np.int64) if flow is None else flow.copy()
        loops = np.flatnonzero(arcs.tail == arcs.head)
        self.flow[loops] = np.where(arcs.cost[loops] < 0, arcs.span[loops], 0)
        self.excess = supply.copy()
        send_all(arcs.tail, arcs.head, self.flow, self.excess)
        self.price = np.zeros(len(supply), np.int64) if price is None else price.copy()
        self.bids = new_bids(self.price, self.excess, run.counts)
        self.network = new_residual(arcs, len(supply))
        #: Prices count costs times `scale`, and ε is `2**shift` of their units.
        self.scale, self.shift = 1, 0
        #: The network holds only the arcs within this of level.
        self.width = HUGE
        #: Whether the network holds every arc, with the flow that `excess` stands for.
        self.is_laid_out = False
        #: While ε is below `2**widest`, a phase that makes no headway may raise it.
        self.widest = 0
        #: What `look_up` reports: done and total.
        self.progress = 0, 1
        self._refresher: Refresher | None = None

    def lay_out(self, width: int = HUGE) -> None:
        self.width, self.is_laid_out = width, width == HUGE
        if width < HUGE:
            narrowing.choose_arcs(self.arcs, self.flow, self.price, self.scale, width, self.network)
        else:
            self.network.slot[:] = 0
        lay_out(self.arcs, self.flow, self.scale, self.network)

    def keep_flow(self) -> None:
        read_flow(self.arcs, self.network, self.flow)

    def look_up(self) -> None:
        look_up(self.run, *self.progress)

    def downhill_arcs(self, price: Integers, slack: int = 0) -> Indices:
        """Return the arcs, in the network or not, that are downhill by more than `slack`."""
        found = np.empty(len(self.flow), np.int32)
        return found[
            : narrowing.find_downhill(self.arcs, self.flow, price, self.scale, slack, found)
        ]

    def refresh(self) -> Indices:
        """Refresh the prices, and return the nodes with excess, the farthest first."""
        self.look_up()
        if self._refresher is None:
            self._refresher = Refresher(len(self.price))
        active = self._refresher.refresh(self.network, self.bids, self.shift, self.run)
        if self.price.max() > HUGE // 2:
            raise InputError("the prices passed the limit of 2**61; scale the costs down")
        return active

    @property
    def bids_per_refresh(self) -> int:
        """The slots that bids read before a refresh pays."""
        return int(BIDS_PER_REFRESH * self.network.first[-1]) + 1000

    def bid_here(self, active: Indices) -> None:
        """Bid for the `active` nodes until it is time for a refresh."""
        enlist(self.network, self.bids, active)
        budget = self.bids_per_refresh
        while budget > 0 and self.bids.state[WAITING]:
            budget -= bid(self.network, self.bids, 1 << self.shift, HUGE, min(budget, 8 * SLICE))
            self.look_up()

    def clear_excess(self) -> None:
        left = np.inf
        for turn in itertools.count():
            if not len(active := self.refresh()):
                return
            if self.shift < self.widest and not turn % PATIENCE:
                before, left = left, self.excess[active].sum(dtype=np.float64)
                if 2 * left > before:
                    # Slackness at one ε holds at any larger.
                    self.shift = min(self.widest, self.shift + LEAP)
            self.bid_here(active)

    def try_repair(self, price: Integers, way: int, slack: int, sweeps: int) -> bool:
        """Move `price` until no arc is downhill by more than `slack`, and flow too if need be.

        There must be no excess. After a failure, `network` must be laid out again.
        """
        budget = sweeps * len(price)
        if not repair(self.network, price, way, slack, budget, self.run):
            return False
        self.keep_flow()
        if self.width < HUGE and len(self.downhill_arcs(price, slack)):
            self.lay_out()
            return self.try_repair(price, way, slack, sweeps)
        return True
