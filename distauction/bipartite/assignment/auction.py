"""Give every row a column at least cost, where there are no more rows than columns.

Rises alone solve an easy problem, or one with good starting prices. If they prove dear, bids under
a shrinking ε (section 3.3) bring the prices close, and rises at ε = 0 finish. Those end with every
row on one of its best columns and every spare column at the lowest price, which is optimality.
A matrix with many ties starts with rises over whole rows instead.
"""

import math
from typing import NamedTuple

import numpy as np

from distauction.bipartite.assignment.rise import DONE, LARGEST, STUCK, new_search, rise
from distauction.bipartite.assignment.ties import TIED, serve_tied_rows
from distauction.bipartite.assignment.whole_rows import tied_share
from distauction.bipartite.costs import SPARSE, Costs
from distauction.bipartite.market import (
    GRACE,
    SHORT,
    WAITING,
    bid,
    new_market,
    reopen,
    seek_spares,
)
from distauction.bipartite.scales import PROMISE, RESOLUTION, are_whole, power_of_two, usual_step
from distauction.bipartite.shortlist import (
    LIST_WORK,
    SLICE_WORK,
    best_values,
    check_clock,
    new_scratch,
    new_shortlists,
    renew,
)
from distauction.core.heap import new_heap
from distauction.core.run import Run
from distauction.core.stats import BY_AUCTION
from distauction.core.types import Floats, Indices

#: The work that rises may do before bids take over: so many looks at each row's shortlist, and
#: a fixed amount that spares a small problem the phases.
TRIAL_LOOKS, TRIAL_WORK = 16, 1_000_000
#: ε shrinks by this factor. A larger one means fewer phases, and longer price wars in each.
SCALING = 8
#: The first ε, as a share of the largest rise so far.
FIRST_EPSILON = 1
#: The last ε, as a share of the usual step between a row's choices. Smaller leaves less to rises.
LAST_EPSILON = 1 / 64
#: Once ε is below the usual step, a phase leaves this share of the rows waiting, since the last
#: few would take most of its bids. Before then, they may be outliers whose prices have far to go.
TAIL = 1 / 256
#: After this many bids for each row in one phase, ε is too small for the distance prices must go.
PATIENCE = 24
#: Then ε grows by this factor, fewer than so many times, and stays well clear of overflow.
WIDENING, WIDENINGS, LARGEST_EPSILON = 4, 12, 1e290
#: Prices up to so many times the mean cost of a pair leave the answer right to 1e-10 of itself.
HIGHEST_PRICE = 1e5


class NoFullAssignment(Exception):
    """Some rows compete for too few columns."""


class Assigned(NamedTuple):
    #: Each row's column, and the cost of that pair.
    cols: Indices
    paid: Floats
    #: Never negative, and zero for a column without a row.
    price: Floats
    #: For each row, a lower bound on cost + price over all its columns.
    least: Floats


class Auction:
    """One solve, to within `epsilon` for each row. A cluster overrides `_renew_all` and `_bid`."""

    def __init__(
        self, costs: Costs, price: Floats | None, run: Run, threads: int = 1, epsilon: float = 0
    ) -> None:
        self.costs, self.run, self._threads, self._tolerance = costs, run, threads, epsilon
        self.lists = new_shortlists(costs.n_rows)
        self._is_warm, self._step = price is not None, 0.0
        self.market = new_market(costs.n_rows, _starting_prices(costs, price), run.counts)
        self._scratch = new_scratch(costs)
        self._search = new_search(costs.n_rows, costs.n_cols)

    def solve(self) -> Assigned:
        market, share = self.market, self._tied_share()
        is_tied = share >= TIED
        if self._is_warm:
            self._renew_all()
            self._round_prices()
        if is_tied and (found := self._by_whole_rows(share)):
            return found
        if is_tied or not self._is_warm:
            self._renew_all()
        needs_bids = not self._rise(self._trial_work())
        if needs_bids:
            self._scale()
            if self._tolerance < 1:
                self._round_prices()
            reopen(self.lists, market, float(self._tolerance), 0.0)
            self._rise(math.inf)
        if (needs_bids or self._is_warm or is_tied) and not self._is_precise():
            # Rises from zero lift no price by more than the answer.
            market = new_market(self.costs.n_rows, np.zeros(self.costs.n_cols), self.run.counts)
            self.market = market
            self._renew_all()
            self._rise(math.inf)
        price = np.maximum(market.price, market.floor[0])
        lowest = price.min()
        least = self._least(price) - lowest if self._tolerance or is_tied else None
        price -= lowest
        if least is None:
            least = market.paid + price[market.held]
        return Assigned(market.held, market.paid, price, least)

    def _tied_share(self) -> float:
        """Points come with the prices of a coarser copy, and are too dear to read whole."""
        return tied_share(self.costs) if self.costs.kind < SPARSE else 0.0

    def _by_whole_rows(self, share: float) -> Assigned | None:
        """Return the answer, or leave the market for shortlists to go on from."""
        market = self.market
        least = serve_tied_rows(self.costs, market, share, self._pause)
        if least is None:
            return None
        total, lowest = np.abs(market.paid).sum(), market.price.min()
        is_precise = market.price.max() <= min(HIGHEST_PRICE * total / len(least), 2**51)
        if (
            is_precise
            and (market.paid + market.price[market.held] - least).sum() <= PROMISE / 4 * total
        ):
            return Assigned(market.held, market.paid, market.price - lowest, least - lowest)
        self._renew_all()
        reopen(self.lists, market, 0.0, 0.0)
        return None

    def _least(self, price: Floats) -> Floats:
        passed = self.lists.bound < self.market.paid + price[self.market.held]
        rows = np.flatnonzero(passed).astype(np.int32)
        renew(self.costs, self.lists, rows, price, self.run, self._threads)
        return best_values(self.lists, price)

    def _is_precise(self) -> bool:
        """Return whether the rounding of prices this high is too small to matter."""
        highest = max(self.market.price.max(), self.market.floor[0])
        usual = np.abs(self.market.paid).mean()
        if are_whole(self.lists.cost):
            return bool(highest <= min(HIGHEST_PRICE * max(usual, 1), 2**51))
        return bool(highest <= HIGHEST_PRICE * usual)

    def _trial_work(self) -> float:
        return TRIAL_WORK + self.costs.n_rows * max(TRIAL_LOOKS * LIST_WORK, self.costs.width)

    def _renew_all(self) -> None:
        rows = np.arange(self.costs.n_rows, dtype=np.int32)
        renew(self.costs, self.lists, rows, self.market.price, self.run, self._threads)

    def _rise(self, allowance: float) -> bool:
        """Make rises until all is done (True), or until one ends past the `allowance` of work."""
        state = self.costs, self.lists, self.market, self._search, self._scratch
        while True:
            may_start = allowance > 0
            budget = int(min(allowance, SLICE_WORK)) if may_start else SLICE_WORK
            outcome = rise(*state, budget, may_start)
            if outcome == STUCK:
                raise NoFullAssignment
            if outcome == DONE:
                return may_start
            allowance -= budget
            self._pause()

    def _pause(self) -> None:
        self.run.report(self.costs.n_rows - self.market.state[WAITING], self.costs.n_rows)
        check_clock(self.run)

    def _scale(self) -> None:
        """Bring the prices close to optimal by bids."""
        n_rows, level = self.costs.n_rows, self._search.level
        self._cheapest = new_heap(self.costs.n_cols, np.float64)
        epsilon = 0.0
        # The trial only saw small rises. Where prices have farther to go, ε grows first.
        for attempt in range(1, WIDENINGS):
            wanted = max(WIDENING * epsilon, FIRST_EPSILON * level[LARGEST], self._last_epsilon())
            if not 0 < wanted < LARGEST_EPSILON:
                return
            epsilon = power_of_two(wanted)
            if self._phase(epsilon, attempt * PATIENCE * n_rows):
                break
            # A rise ends a price war, or shows that it has no end.
            level[LARGEST] = 0
            self._rise(1)
        while epsilon > self._last_epsilon() > 0:
            epsilon /= SCALING
            self._phase(epsilon, WIDENINGS * PATIENCE * n_rows)

    def _last_epsilon(self) -> float:
        self._step = usual_step(self.lists, self.market.price)
        visible = RESOLUTION * self.market.price.max()
        return float(max(LAST_EPSILON * self._step, visible, self._tolerance))

    def _phase(self, epsilon: float, allowance: float) -> bool:
        self.run.counts[BY_AUCTION] += 1
        reopen(self.lists, self.market, epsilon, GRACE * epsilon)
        if self.costs.n_cols > self.costs.n_rows:
            seek_spares(self.market, self._cheapest)
        return self._bid(epsilon, allowance)

    def _round_prices(self) -> None:
        """With whole costs, whole prices restore the ties that end rises early."""
        if are_whole(self.lists.cost):
            np.ceil(self.market.price, out=self.market.price)
            np.ceil(self.market.floor, out=self.market.floor)

    def _bid(self, epsilon: float, allowance: float) -> bool:
        """Bid until the phase is over (True), or the `allowance` of bids is spent."""
        state = self.market.state
        is_fine = epsilon < self._step
        tail = int(TAIL * self.costs.n_rows) if is_fine else 0
        while state[WAITING] + state[SHORT] > tail:
            if allowance <= 0:
                return False
            market = self.costs, self.lists, self.market, self._cheapest, self._scratch
            allowance -= bid(*market, epsilon, tail, int(allowance) + 1)
            self._pause()
        return True


def _starting_prices(costs: Costs, price: Floats | None) -> Floats:
    if price is None or not np.isfinite(price).any():
        return np.zeros(costs.n_cols)
    price = np.where(np.isfinite(price), price, np.median(price[np.isfinite(price)]))
    # So many columns will be spare, and those share the lowest price.
    spare = max(0, costs.n_cols - costs.n_rows - 1)
    with np.errstate(over="ignore"):
        shifted: Floats = np.clip(price - np.partition(price, spare)[spare], 0, 1e150)
    return shifted
