"""Transport by ε-scaling.

From cold, bids for lots find rough prices and a rough plan. Then each round runs one phase of the
auction on the shortlists and the last plan, and renews the shortlists that prices have overtaken.
ε shrinks as fast as the pairs outside the shortlists allow. The end is a plan with prices under
which every used pair is its row's best among all columns, which is optimality.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from distauction.bipartite.costs import Costs, pair_costs
from distauction.bipartite.scales import are_whole, power_of_two, usual_step
from distauction.bipartite.shortlist import Shortlists, best_values, check_clock, new_shortlists
from distauction.bipartite.transport.busy_rows import further_pairs
from distauction.bipartite.transport.levelling import level_prices
from distauction.bipartite.transport.lots import plan_by_lots
from distauction.bipartite.transport.plan import Plan, joined, overlay, without_cycles
from distauction.bipartite.transport.routes import EPSILON, Routes, lay_routes
from distauction.bipartite.transport.shipping import ship
from distauction.core.run import Run
from distauction.core.stats import BY_AUCTION
from distauction.core.types import Floats, Indices, Integers

#: Makes some rows' shortlists afresh under given prices, here or on a cluster.
Renew: TypeAlias = Callable[[Shortlists, Indices, Floats], None]

#: ε shrinks by these factors, between bids for lots and between rounds. Larger ones mean fewer
#: phases, and longer price wars in each.
LOT_SCALING, SCALING = 4, 16
#: While bids for lots fail to place the mass, ε grows by this factor, at most so many times.
WIDENING, WIDENINGS = 16, 6
#: The first round's ε, as a share of the usual step between a row's choices.
FIRST_EPSILON = 1 / 2
#: ε stays above this share of the worst slack that a round leaves, but grows by at most `RETREAT`.
FOLLOW, RETREAT = 1 / 32, 4
#: Earlier plans whose pairs stay among the routes, which keeps rounds from undoing each other.
MEMORY = 2
#: Rounds that may fail to lower ε before each further one remembers more and reaches farther.
SETBACKS = 4
#: Scans of each row that a search for exact prices may take.
LEVELLING_SCANS = 16
#: Slack up to this share of the mean cost counts as none; well inside the promised 1e-9.
TOLERANCE = 1e-11
#: What rounding does to a sum, as a share of the highest price.
ROUNDING = 2.0**-51
#: Less than this counts as rounding at any price, which keeps ε and its inverse finite.
FINEST = 2.0**-1010


class MayBeInfeasible(Exception):
    """The mass keeps to forbidden pairs."""


class Shipped(NamedTuple):
    plan: Plan
    price: Floats
    #: For each row, a lower bound on cost + price over all its columns.
    least: Floats


class Transport:
    """One solve, with no zero mass. Call one of the `start_` methods, and then `solve`.

    Unless the problem `is_feasible` for certain, any of them may raise `MayBeInfeasible`.
    """

    def __init__(
        self,
        costs: Costs,
        price: Floats,
        renew: Renew,
        run: Run,
        *,
        is_feasible: bool = True,
        largest_step: float = math.inf,
    ) -> None:
        self.costs, self.price, self._renew, self.run = costs, price, renew, run
        self._is_feasible, self._largest_step = is_feasible, largest_step
        self.lists = new_shortlists(costs.n_rows)
        renew(self.lists, np.arange(costs.n_rows, dtype=np.int32), price)
        if (self.lists.cost[:, 0] == np.inf).any():
            raise MayBeInfeasible

    def start_from(self, rows: Indices, cols: Indices, amount: Integers) -> None:
        order = np.argsort(rows, kind="stable")
        self.plan = Plan(rows[order], cols[order], amount[order], np.empty(len(rows)))
        pair_costs(self.costs, self.plan.rows, self.plan.cols, self.plan.cost)

    def start_by_bids(self, supply: Integers, demand: Integers) -> None:
        def place(epsilon: float) -> bool:
            state = self.costs, self.lists, self.price
            pairs, is_placed = plan_by_lots(*state, supply, demand, epsilon, self.run)
            self.start_from(*pairs)
            return is_placed

        epsilon = self._step()
        if not self.price.any():
            self.start_from(*overlay(supply, demand))
            epsilon = max(epsilon, np.minimum(self._slack(), epsilon * len(demand)).mean() / 8)
        epsilon = power_of_two(epsilon)
        for widenings in range(WIDENINGS):
            if place(epsilon):
                break
            if widenings:
                self._suspect_infeasible()
            epsilon *= WIDENING
        while epsilon > self._step():
            epsilon /= LOT_SCALING
            place(epsilon)
        self._renew_passed(epsilon)

    def solve(self, *, slack: float = 0.0, share_of_step: float = 0.0) -> Shipped:
        """Go on until the plan is exact, or its mean slack or ε is as small as asked."""
        step = self._step()
        epsilon = lowest = power_of_two(FIRST_EPSILON * step)
        past: list[Plan] = []
        rounds = setbacks = 0
        self.run.counts[BY_AUCTION] += 1
        while True:
            excess_setbacks = max(0, setbacks - SETBACKS)
            before = self.plan
            routes = self._round(epsilon, past, 2 ** min(excess_setbacks, 16))
            past = [before._replace(amount=0 * before.amount), *past][: MEMORY + excess_setbacks]
            if epsilon <= share_of_step * step:
                break
            rounds += 1
            is_level = self._level(routes, LEVELLING_SCANS * rounds)
            self._renew_passed(0 if is_level else 2 * epsilon)
            slacks = self._slack()
            self._report(slacks)
            worst, finest = float(slacks.max()), 16 * self._rounding()
            if self._is_done(slacks, slack) or worst <= 4 * epsilon <= 4 * finest:
                break
            if rounds > SETBACKS:
                self._suspect_infeasible()
            followed = power_of_two(min(FOLLOW * worst, RETREAT * epsilon))
            epsilon = max(epsilon / SCALING, followed, power_of_two(finest))
            setbacks, lowest = setbacks + (epsilon >= lowest), min(lowest, epsilon)
        return Shipped(self.plan, self.price, best_values(self.lists, self.price))

    def _round(self, epsilon: float, past: list[Plan], leeway: int) -> Routes:
        check_clock(self.run)
        further = further_pairs(self.costs, self.plan, self.price, leeway * epsilon)
        known = joined([self.plan, further, *past])
        routes = lay_routes(self.lists, known, self.price, epsilon, leeway)
        rise = ship(routes, self.run)
        self._set_prices(self.price + rise * (epsilon / EPSILON))
        self.plan = without_cycles(routes.plan(), self.costs.n_rows, self.costs.n_cols)
        return routes

    def _set_prices(self, price: Floats) -> None:
        """Take any prices, with the lowest at 0, and lower the bounds as far as one has fallen."""
        price = price - price.min()
        self.lists.bound[:] += (price - self.price).min()
        if self.price.max() > 16 * price.max():  # The old prices' rounding is in the bounds.
            self.lists.bound[:] -= 4 * self._rounding()
        self.price = price

    def _level(self, routes: Routes, scans: int) -> bool:
        if not np.isfinite(self.plan.cost).all():
            return False
        near, rounding = np.rint(self.price), 0.0
        if not self._is_whole():
            near, rounding = self.price, max(self._rounding(), TOLERANCE * self._mean_cost() / 4)
        price = level_prices(routes, self.plan, near, rounding, scans * self.costs.n_rows)
        if price is not None:
            self._set_prices(price)
        return price is not None

    def _is_done(self, slacks: Floats, allowed: float) -> bool:
        if not np.isfinite(slacks).all():
            return False
        if not self._is_whole():
            allowed = max(allowed, self._rounding(), TOLERANCE * self._mean_cost())
        return bool(np.average(slacks, weights=self.plan.amount) <= allowed)

    def _is_whole(self) -> bool:
        return self._rounding() < 1 and are_whole(self.plan.cost) and are_whole(self.lists.cost)

    def _mean_cost(self) -> float:
        return float(np.average(np.abs(self.plan.cost), weights=self.plan.amount))

    def _rounding(self) -> float:
        return max(ROUNDING * float(self.price.max()), FINEST)

    def _step(self) -> float:
        step = usual_step(self.lists, self.price)
        if step == 0:  # Most rows have ties, so go by those that have none.
            gaps = self.lists.cost + self.price[self.lists.column]
            gaps = np.append(gaps, self.lists.bound[:, np.newaxis], axis=1)
            gaps = (gaps - gaps.min(axis=1, keepdims=True)).ravel()
            gaps = gaps[(gaps > 0) & (gaps < np.inf)]
            size = np.abs(self.lists.cost[:, 0]).mean() / 16
            step = float(np.median(gaps)) if len(gaps) else float(size) or 1.0
        return max(min(step, self._largest_step), 16 * self._rounding())

    def _slack(self) -> Floats:
        plan = self.plan
        return plan.cost + self.price[plan.cols] - best_values(self.lists, self.price)[plan.rows]

    def _renew_passed(self, margin: float) -> None:
        plan, passed = self.plan, np.zeros(self.costs.n_rows, np.bool_)
        value = plan.cost + self.price[plan.cols]
        passed[plan.rows[value + margin > self.lists.bound[plan.rows]]] = True
        self._renew(self.lists, np.flatnonzero(passed).astype(np.int32), self.price)

    def _suspect_infeasible(self) -> None:
        if not self._is_feasible and not np.isfinite(self.plan.cost).all():
            raise MayBeInfeasible

    def _report(self, slacks: Floats) -> None:
        level = slacks <= self._rounding()
        self.run.report(int(self.costs.n_rows * level.mean()), self.costs.n_rows)
