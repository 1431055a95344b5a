"""Transport as the user poses it: any shape, zero masses, forbidden pairs, or two point sets."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from distauction.bipartite.assignment.auction import NoFullAssignment
from distauction.bipartite.assignment.shapes import Solver, Start, as_costs, column_prices
from distauction.bipartite.costs import Costs
from distauction.bipartite.shortlist import check_clock, least_values, renew
from distauction.bipartite.transport.hauling import Blocked, highest_duals
from distauction.bipartite.transport.plan import Plan
from distauction.bipartite.transport.pyramid import SMALLEST, Level, coarser, curve_order, refined
from distauction.bipartite.transport.scaling import MayBeInfeasible, Renew, Shipped, Transport
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats, Integers, frozen
from distauction.flows.max_flow import solve_max_flow
from distauction.flows.residual import Expired
from distauction.problems.bipartite.pairs import Pairs, Points, Prices

#: A coarse level stops at an ε of this share of its usual step. Rougher prices would cost the next
#: level many rounds, and finer ones would not help it.
COARSE_EPSILON = 1 / 16
#: With more axes than this, cells of a few points are too wide to tell much about them.
MOST_AXES = 4
#: Levels with fewer pairs than this are solved here: a cluster's messages would cost more.
FEWEST_SHARED = 2**24
#: Prices this many times the dearest used pair have come from pairs that do not matter, and cost
#: precision. The solve is then repeated on the scale of the used pairs.
HIGHEST_PRICE = 1e3


class Routed(NamedTuple):
    plan: Plan
    prices: Prices


@dataclass(frozen=True)
class Carrier:
    """Solves transport problems, with whatever reads the rows and assigns equal masses."""

    run: Run
    threads: int
    #: The mean slack that is good enough.
    tolerance: float
    assign: Solver
    #: On a cluster: hands the rows out to the workers.
    share: Callable[[Costs], AbstractContextManager[Renew]] | None = None

    def solve(
        self, problem: Pairs | Points, supply: Integers, demand: Integers, start: Start, dust: int
    ) -> Routed:
        """Up to `dust` steps of mass that have no allowed pair are rounding, and are dropped."""
        try:
            return self._with_zeros(problem, supply, demand, start, is_feasible=False)
        except (MayBeInfeasible, NoFullAssignment):
            assert isinstance(problem, Pairs)
        supply, demand = _routable(problem, supply, demand, dust, self.run)
        return self._with_zeros(problem, supply, demand, start, is_feasible=True)

    def _with_zeros(
        self,
        problem: Pairs | Points,
        supply: Integers,
        demand: Integers,
        start: Start,
        is_feasible: bool,
    ) -> Routed:
        """Solve for the lines that have mass, and give the others the highest duals that fit."""
        has_supply, has_demand = supply > 0, demand > 0
        known = (
            None if start[0] is None else start[0][has_supply],
            None if start[1] is None else start[1][has_demand],
        )
        active = problem.select(has_supply, has_demand)
        plan, found = self._oriented(
            active, supply[has_supply], demand[has_demand], known, is_feasible
        )
        prices = Prices(np.zeros(len(supply)), np.zeros(len(demand)))
        prices.rows[has_supply], prices.cols[has_demand] = found
        if not has_supply.all():
            idle = problem.select(~has_supply, has_demand)
            prices.rows[~has_supply] = self._highest_duals(idle, found.cols)
        if not has_demand.all():
            idle = problem.select(np.ones_like(has_supply), ~has_demand).transposed()
            prices.cols[~has_demand] = self._highest_duals(idle, prices.rows)
        rows, cols = (np.flatnonzero(has).astype(np.int32) for has in (has_supply, has_demand))
        return Routed(plan._replace(rows=rows[plan.rows], cols=cols[plan.cols]), prices)

    def _highest_duals(self, problem: Pairs | Points, col_duals: Floats) -> Floats:
        return highest_duals(as_costs(problem), -col_duals, self.run, self.threads)

    def _oriented(
        self,
        problem: Pairs | Points,
        supply: Integers,
        demand: Integers,
        start: Start,
        is_feasible: bool,
    ) -> Routed:
        """Let the side with many lines bid: each of those then uses few pairs."""
        if len(demand) > len(supply) * (1 if isinstance(problem, Points) else 2):
            turned = self._oriented(problem.transposed(), demand, supply, start[::-1], is_feasible)
            plan = turned.plan._replace(rows=turned.plan.cols, cols=turned.plan.rows)
            return Routed(plan, Prices(turned.prices.cols, turned.prices.rows))
        price = column_prices(problem, 1.0, start)
        if price is None and isinstance(problem, Points) and problem.x.shape[1] <= MOST_AXES:
            return self._by_levels(problem, supply, demand)
        costs = as_costs(problem)
        if _is_assignment(supply, demand):
            shipped = self._as_assignment(costs, supply, price)
        else:
            shipped = self._from_prices(costs, supply, demand, price, is_feasible)
        return Routed(shipped.plan, Prices(shipped.least, 0.0 - shipped.price))

    def _as_assignment(self, costs: Costs, supply: Integers, price: Floats | None) -> Shipped:
        found = self.assign(costs, price)
        plan = Plan(np.arange(len(supply), dtype=np.int32), found.cols, supply, found.paid)
        return Shipped(plan, found.price, found.least)

    def _from_prices(
        self,
        costs: Costs,
        supply: Integers,
        demand: Integers,
        price: Floats | None,
        is_feasible: bool,
    ) -> Shipped:
        if price is None or not np.isfinite(price).all() or np.ptp(price / 2) > 1e150:
            price = np.zeros(len(demand))
        price, step = price - price.min(), math.inf
        with self._renewer(costs) as renewer:
            while True:
                solve = Transport(
                    costs, price, renewer, self.run, is_feasible=is_feasible, largest_step=step
                )
                solve.start_by_bids(supply, demand)
                shipped = solve.solve(slack=self.tolerance)
                dearest = float(np.abs(shipped.plan.cost).max())
                scale = dearest or _smallest(solve)
                if shipped.price.max() <= HIGHEST_PRICE * scale or scale >= 8 * step:
                    return shipped
                price, step = np.zeros(len(demand)), scale / 16

    def _by_levels(self, problem: Points, supply: Integers, demand: Integers) -> Routed:
        rows, row_order = curve_order(problem.x, supply)
        cols, col_order = curve_order(problem.y, demand)
        plan, price, least = self._level(rows, cols, problem.metric, is_finest=True)
        prices = Prices(np.empty(len(supply)), np.empty(len(demand)))
        prices.rows[row_order], prices.cols[col_order] = least, 0.0 - price
        return Routed(plan._replace(rows=row_order[plan.rows], cols=col_order[plan.cols]), prices)

    def _level(self, rows: Level, cols: Level, metric: str, *, is_finest: bool) -> Shipped:
        costs = as_costs(Points(rows.points, cols.points, metric))
        price, coarse = np.zeros(costs.n_cols), None
        if max(costs.n_rows, costs.n_cols) > SMALLEST:
            coarse_rows = coarser(rows)
            coarse = self._level(coarse_rows, coarser(cols), metric, is_finest=False)
            backward = as_costs(Points(cols.points, coarse_rows.points, metric))
            price = -least_values(backward, -coarse.least, self.run, self.threads)
            price -= price.min()
        if is_finest and _is_assignment(rows.mass, cols.mass):
            return self._as_assignment(costs, rows.mass, price)
        is_shared = is_finest or costs.n_rows * costs.n_cols >= FEWEST_SHARED
        with self._renewer(costs, is_shared) as renewer:
            solve = Transport(costs, price, renewer, self.run)
            if coarse is None:
                solve.start_by_bids(rows.mass, cols.mass)
            else:
                solve.start_from(*refined(coarse.plan, rows.mass, cols.mass))
            if is_finest:
                return solve.solve(slack=self.tolerance)
            return solve.solve(share_of_step=COARSE_EPSILON)

    def _renewer(self, costs: Costs, is_shared: bool = True) -> AbstractContextManager[Renew]:
        if self.share is not None and is_shared:
            return self.share(costs)
        return nullcontext(partial(renew, costs, run=self.run, threads=self.threads))


def _is_assignment(supply: Integers, demand: Integers) -> bool:
    return len(supply) == len(demand) and np.ptp(supply) == np.ptp(demand) == 0


def _smallest(solve: Transport) -> float:
    """Return the size of the smallest cost, other than 0, on a shortlist."""
    sizes = np.abs(solve.lists.cost)
    return float(sizes.min(where=sizes > 0, initial=1.0))


def _routable(
    pairs: Pairs, supply: Integers, demand: Integers, dust: int, run: Run
) -> tuple[Integers, Integers]:
    """Return the masses that a largest flow over the allowed pairs moves, or raise `Blocked`."""
    (n_rows, n_cols), (rows, cols) = pairs.shape, pairs.allowed()
    source, sink, total = n_rows + n_cols, n_rows + n_cols + 1, int(supply.sum())
    graph = Graph(
        np.concatenate([np.full(n_rows, source), n_rows + np.arange(n_cols), rows]),
        np.concatenate([np.arange(n_rows), np.full(n_cols, sink), n_rows + cols]),
        capacity=np.concatenate([supply, demand, supply[rows] + 1]),
    )
    ends = (frozen(np.array([node], np.int32)) for node in (source, sink))
    try:
        found = solve_max_flow(graph, next(ends), next(ends), None, run)
    except Expired:
        check_clock(run)
        raise
    if total - int(found.value) > dust:
        raise Blocked(found.source_side[:n_rows] & (supply > 0), total - int(found.value))
    return found.flow[:n_rows].astype(np.int64), found.flow[n_rows:source].astype(np.int64)
