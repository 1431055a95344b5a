"""Min-cost flow in the user's units: put it on grids, solve, and refine until it is exact enough.

Costs that do not fit one grid are solved in rounds. If no slot with room is downhill by more than
d, no negative cycle has an arc whose reduced cost is beyond n·d. So such costs can be cut down to
that, which leaves room for a finer grid, and the next round starts from the same flow.
"""

import math
from dataclasses import dataclass

import numpy as np

from distauction.core.errors import Infeasible, InputError, Unbounded
from distauction.core.fixed import Fixed, Grid, exact_dot, to_fixed
from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Integers, Mask, frozen
from distauction.flows.amounts import (
    MOST_STEPS,
    Amounts,
    Bounds,
    bounds_of,
    cut_down,
    refuse_rounded_integers,
    to_amounts,
)
from distauction.flows.feasibility import costless, feasible_flow
from distauction.flows.refresh import Stranded
from distauction.flows.repair import find_cycle
from distauction.flows.residual import Arcs, lay_out, new_residual, send_all
from distauction.flows.routing import Router
from distauction.flows.scaling import COST_RANGE, Bidders, GridFlow, solve_on_grid
from distauction.flows.unlimited import flow_ceiling
from distauction.flows.whole_paths import whole_path_bidders

#: Rounded float costs are refined until a step is this share of the mean cost of a unit of flow.
FINE_ENOUGH = 2.0**-34
#: Start again with the dearest costs cut down if that makes the grid this many times finer.
WORTH_RESTARTING = 2**10
#: Refuse a grid on which all the supplies together are fewer steps than this.
LEAST_SUPPLY_STEPS = 2**16


@dataclass(frozen=True)
class Start:
    """A flow and prices on their grids, so that a warm start loses nothing to rounding."""

    flow: Integers
    flow_grid: Grid
    price: Integers
    price_grid: Grid


@dataclass(frozen=True)
class PricedFlow:
    cost: float
    flow: Array
    prices: Array
    gap: float
    start: Start
    #: False if the time limit cut the solve short.
    is_finished: bool = True


def solve_min_cost(
    graph: Graph,
    run: Run,
    *,
    start: Start | None = None,
    epsilon: float = 0,
    whole_paths: bool = False,
    bidders: Bidders | None = None,
) -> PricedFlow:
    """Raises `Infeasible`, `Unbounded`, or `Expired` if time ran out before any feasible flow."""
    problem = _Problem(graph, run, epsilon, whole_paths, bidders)
    if whole_paths:
        problem.require_feasible()
    try:
        return problem.solve(start)
    except Stranded:
        problem.require_feasible()
        return problem.solve(start)


class _Problem:
    def __init__(
        self, graph: Graph, run: Run, epsilon: float, whole_paths: bool, bidders: Bidders | None
    ) -> None:
        self.graph, self.run, self.epsilon, self.whole_paths = graph, run, epsilon, whole_paths
        self.bidders = whole_path_bidders if whole_paths else bidders
        supply = np.zeros(graph.n_nodes, np.int64) if graph.supply is None else graph.supply
        bounds = bounds_of(graph, _through_zones(graph, supply))
        self.cost = graph.weight
        if self.cost.dtype.kind == "f" and np.isinf(self.cost).any():
            self.cost = np.where(np.isinf(self.cost), 0, self.cost)
        total = float(np.abs(supply).sum(dtype=np.float64))
        ceiling, cycle = flow_ceiling(graph, self.cost, bounds, total / 2, run)
        self.amounts = self._amounts(bounds, supply, total, ceiling)
        self.ceiling, self.supply = ceiling, self._balanced_supply()
        if cycle:
            self.require_feasible()
            nodes = labels_of(graph).names([*graph.tails[cycle], graph.tails[cycle[0]]])
            raise Unbounded(
                f"the cost has no lower limit: a cycle of {len(cycle)} arcs through node "
                f"{nodes[0]!r} has a negative cost and no capacity",
                nodes,
                cycle,
            )

    def require_feasible(self) -> None:
        """Raise `Infeasible`, or else take from the supplies what rounding left unmet."""
        arcs = costless(self.graph.tails, self.graph.heads, self.amounts.span)
        rest = self.supply.copy()
        feasible_flow(self.graph, self.amounts, arcs, rest, self.run, Router.route)
        self.supply -= rest

    def solve(self, start: Start | None) -> PricedFlow:
        cost, n_nodes = self.cost, max(1, self.graph.n_nodes)
        flow = None if start is None else self._starting_flow(start)
        while True:
            fixed = to_fixed(cost, COST_RANGE / n_nodes, round_up=True)
            found = self._solve_round(fixed, flow, _starting_prices(start, fixed.grid))
            is_whole = fixed.grid == Grid() and fixed.remainder is None
            if is_whole or self.run.expired():
                break
            reach = (n_nodes + 1) * float(self._falls(cost, found.flow).max(initial=0))
            if WORTH_RESTARTING * reach >= np.abs(cost.astype(np.float64)).max():
                if found.is_optimal or self.whole_paths or self._is_fine_enough(fixed, found):
                    break
                # Rounding would leave the gap unproven, so go on to the exact answer.
                self.epsilon, flow = 0, found.flow
                continue
            if not reach:
                # Zero prices prove this flow, on any grid.
                found = GridFlow(found.flow, np.zeros_like(found.price), 1, True)
                break
            cost, flow, start = _cut(cost, reach), found.flow, None
        price, grid = found.price // found.scale, fixed.grid
        prices: Array = price
        if not found.is_optimal:
            prices = self._bounding_prices(fixed, found)
        elif not is_whole:
            found, prices = self._refine(fixed, found)
        steps = self.amounts.flow_steps(found.flow)
        user_flow = self.amounts.user_flow(steps)
        return PricedFlow(
            self._total_cost(steps, user_flow),
            user_flow,
            prices,
            0.0 if found.is_optimal else self._gap(user_flow, prices),
            Start(steps, self.amounts.grid, price, grid),
            found.is_optimal or not self.run.expired(),
        )

    def _amounts(self, bounds: Bounds, supply: Array, total: float, ceiling: float) -> Amounts:
        graph = self.graph
        upper = cut_down(bounds, graph.n_arcs, ceiling)
        load = float(upper.max(initial=0)) * graph.n_arcs
        if load > MOST_STEPS / 2 or upper.dtype.kind == "f" or supply.dtype.kind == "f":
            spans = np.abs(upper).astype(np.float64)
            load = sum(np.bincount(at, spans, 1).max() for at in (graph.tails, graph.heads))
        amounts = to_amounts(bounds, upper, supply, load + total + 4 * bounds.total_lower)
        refuse_rounded_integers(amounts, supply, graph.capacity, bounds.lower)
        if not amounts.is_exact and 0 < amounts.grid.to_steps(total) < LEAST_SUPPLY_STEPS:
            raise InputError(
                f"supplies of {total / 2:g} would be lost beside flows of up to {ceiling:g}: "
                "the amounts at one node are beyond the limit of 2**61 steps"
            )
        return amounts

    def _balanced_supply(self) -> Integers:
        graph, amounts = self.graph, self.amounts
        supply = amounts.supply.copy()
        surplus = int(supply.sum())
        if abs(surplus) > amounts.slack:
            raise Infeasible(
                f"no flow is feasible: the supplies sum to {amounts.to_user(surplus)}, not 0",
                graph.nodes.tolist() if surplus > 0 else [],
                amounts.to_user(abs(surplus)),
            )
        if surplus:
            supply[np.argmax(np.sign(surplus) * supply)] -= surplus
        if amounts.lower is not None:
            send_all(graph.tails, graph.heads, amounts.lower.copy(), supply)
        return supply

    def _starting_flow(self, start: Start) -> Integers:
        amounts = self.amounts
        flow = _regrid(start.flow, start.flow_grid, amounts.grid, MOST_STEPS)
        return np.clip(flow if amounts.lower is None else flow - amounts.lower, 0, amounts.span)

    def _arcs(self, fixed: Fixed) -> Arcs:
        graph = self.graph
        return Arcs(graph.tails, graph.heads, self.amounts.span, frozen(fixed.steps.view()))

    def _solve_round(self, fixed: Fixed, flow: Integers | None, price: Integers | None) -> GridFlow:
        return solve_on_grid(
            self._arcs(fixed),
            self.supply,
            self.run,
            flow=flow,
            price=price,
            epsilon=float(fixed.grid.to_steps(self.epsilon)),
            bidders=self.bidders,
            fixed_epsilon=self.whole_paths and self.epsilon > 0,
        )

    def _refine(self, fixed: Fixed, found: GridFlow) -> tuple[GridFlow, Floats]:
        """Solve again on finer grids until what was rounded off the costs cannot matter."""
        graph, prices = self.graph, fixed.grid.to_float(found.price)
        while fixed.remainder is not None and not self._is_fine_enough(fixed, found):
            reduced = fixed.steps + found.price[graph.heads] - found.price[graph.tails]
            cost = fixed.grid.to_float(reduced) + fixed.remainder
            if not (reach := (graph.n_nodes + 1) * self._falls(cost, found.flow).max(initial=0)):
                break
            fixed = to_fixed(_cut(cost, reach), COST_RANGE / graph.n_nodes, round_up=True)
            zero = np.zeros(graph.n_nodes, np.int64)
            found = solve_on_grid(
                self._arcs(fixed), self.supply, self.run, flow=found.flow, price=zero
            )
            if not found.is_optimal:
                return found, prices
            prices += fixed.grid.to_float(found.price)
        return found, prices

    def _is_fine_enough(self, fixed: Fixed, found: GridFlow) -> bool:
        if fixed.remainder is None or self.cost.dtype.kind == "i":
            return fixed.remainder is None
        carried = np.abs(self.amounts.flow_steps(found.flow)).astype(np.float64)
        mean = np.abs(self.cost) @ (carried / max(1, carried.sum()))
        return bool(fixed.grid.to_float(1) <= FINE_ENOUGH * mean)

    def _falls(self, reduced: Array, flow: Integers) -> Floats:
        """Return by how much each arc is downhill, forwards or backwards."""
        reduced = reduced.astype(np.float64)
        return np.maximum(-reduced * (flow < self.amounts.span), reduced * (flow > 0))  # type: ignore[no-any-return]

    def _bounding_prices(self, fixed: Fixed, found: GridFlow) -> Floats:
        """Lower the prices until no arc that was cut down is downhill, so the gap is finite."""
        graph, price = self.graph, found.price.copy()
        arcs = self._arcs(fixed)._replace(span=frozen(self._is_ample().astype(np.int64)))
        network = new_residual(arcs, graph.n_nodes)
        lay_out(arcs, np.zeros(graph.n_arcs, np.int64), found.scale, network)
        find_cycle(network, price, Run())
        return fixed.grid.to_float(price - price.min()) / found.scale

    def _is_ample(self) -> Mask:
        upper = self.amounts.bounds.upper
        return np.ones(self.graph.n_arcs, np.bool_) if upper is None else upper > self.ceiling

    def _gap(self, flow: Array, prices: Floats) -> float:
        """Return the cost less the lower bound that the prices give."""
        bounds = self.amounts.bounds
        reduced = self.cost + (prices[self.graph.heads] - prices[self.graph.tails])
        ahead = 0 if bounds.upper is None else np.where(self._is_ample(), 0, bounds.upper - flow)
        behind = flow if bounds.lower is None else flow - bounds.lower
        return float(np.sum(np.where(reduced < 0, -reduced * ahead, reduced * behind)))

    def _total_cost(self, steps: Integers, flow: Array) -> float:
        used = np.flatnonzero(steps)
        cost, grid = self.cost[used], self.amounts.grid
        fixed = to_fixed(cost, 2**62) if cost.dtype.kind == "f" else Fixed(cost, Grid())
        if (
            fixed.grid.exponent
            or grid.exponent
            or fixed.remainder is not None
            or not self.amounts.is_exact
        ):
            return math.fsum((cost * flow[used].astype(np.float64)).tolist())
        total, decimals = exact_dot(fixed.steps, steps[used]), fixed.grid.decimals + grid.decimals
        return total / 10**decimals if decimals else total


def _through_zones(graph: Graph, supply: Array) -> Mask | None:
    """Return the arcs that only flow passing through a zone could use."""
    if (zones := details_of(graph).zones) is None:
        return None
    closed: Mask = (zones & (supply >= 0))[graph.heads] | (zones & (supply <= 0))[graph.tails]
    return closed


def _cut(cost: Array, reach: float) -> Array:
    bound = math.ceil(reach) if cost.dtype.kind == "i" else 10.0 ** math.ceil(math.log10(reach))
    return np.clip(cost, -bound, bound)


def _starting_prices(start: Start | None, grid: Grid) -> Integers | None:
    if start is None:
        return None
    lowest = start.price.min() if len(start.price) else 0
    return _regrid(start.price - lowest, start.price_grid, grid, COST_RANGE)


def _regrid(steps: Integers, old: Grid, new: Grid, limit: int) -> Integers:
    if old != new:
        steps = np.rint(np.clip(new.to_steps(old.to_float(steps)), -limit, limit)).astype(np.int64)
    return np.clip(steps, -limit, limit)
