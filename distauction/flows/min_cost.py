"""Min-cost flow in the user's units: solve on 64-bit grids, and prove what they left out harmless.

Where that proof fails, the answer is only the start of an exact solve in wider numbers.
"""

import math
from dataclasses import dataclass

import numpy as np

from distauction.core.fixed import Fixed, Grid, exact_dot, to_fixed
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Integers, frozen
from distauction.flows.amounts import MOST_STEPS
from distauction.flows.exact import solve_exactly
from distauction.flows.feasibility import infeasible
from distauction.flows.polish import polished
from distauction.flows.refining import Wide
from distauction.flows.refresh import Stranded
from distauction.flows.repair import find_cycle
from distauction.flows.residual import Arcs, Expired, lay_out, new_residual
from distauction.flows.scaling import COST_RANGE, Bidders, GridFlow, solve_on_grid
from distauction.flows.statement import Statement
from distauction.flows.whole_paths import whole_path_bidders
from distauction.problems.flows.rounding import is_whole

#: What rounding the costs may add to the answer, as a share of it.
FINE_ENOUGH = 2.0**-32
#: Start again with the dearest costs cut down if that makes the grid this many times finer.
WORTH_RESTARTING = 2**10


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
    #: The flow, conserved exactly, if the grid of `start` is too coarse for that.
    wide: Wide | None = None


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
    # An estimate that overflows only fails to prove something, and answers are checked for it.
    with np.errstate(over="ignore", invalid="ignore"):
        stated = Statement(graph, run)
        if unbounded := stated.unbounded():
            solve_min_cost(graph.replace(weight=np.where(np.isinf(graph.weight), np.inf, 0)), run)
            raise unbounded
        solver = _Solver(stated, run, epsilon, whole_paths, bidders)
        if whole_paths:
            stated.require_feasible()
        try:
            return solver.solve(start)
        except Stranded as stranded:
            if stranded.cut is not None and stranded.shortfall > stated.amounts.slack:
                amount = stated.amounts.to_user(stranded.shortfall)
                raise infeasible(graph, np.flatnonzero(stranded.cut), amount) from None
            stated.require_feasible()
            return solver.solve(start)


class _Solver:
    def __init__(
        self,
        stated: Statement,
        run: Run,
        epsilon: float,
        whole_paths: bool,
        bidders: Bidders | None,
    ) -> None:
        self.stated, self.graph, self.amounts = stated, stated.graph, stated.amounts
        self.run, self.epsilon, self.whole_paths = run, epsilon, whole_paths
        self.bidders = whole_path_bidders if whole_paths else bidders

    def solve(self, start: Start | None) -> PricedFlow:
        cost, fixed, found = self._solve_on_grids(start)
        flow, steps = self._user_flow(found.flow)
        start = Start(steps, self.amounts.grid, found.price // found.scale, fixed.grid)
        prices: Array = start.price
        if not found.is_optimal:
            prices = self._bounding_prices(fixed, found)
        elif fixed.grid != Grid() or fixed.remainder is not None:
            prices = fixed.grid.to_float(prices)
        if flow is None or not np.isfinite(prices).all():
            return self._exactly(found.flow, prices, start)
        total = self._total_cost(steps, flow)
        if not found.is_optimal:
            gap = self._gap(flow, prices)
            if math.isfinite(total + gap):
                return PricedFlow(total, flow, prices, gap, start, not self.run.expired())
        elif self._is_proven(cost, fixed, found, flow, total):
            return PricedFlow(total, flow, prices, 0.0, start)
        try:
            return self._exactly(found.flow, prices, start)
        except Expired:
            prices = self._bounding_prices(fixed, found)
            if not math.isfinite(total + (gap := self._gap(flow, prices))):
                raise
            return PricedFlow(total, flow, prices, gap, start, False)

    def _solve_on_grids(self, start: Start | None) -> tuple[Array, Fixed, GridFlow]:
        """Solve, and cut down costs that prove too dear to use; return the costs that remain."""
        cost, n_nodes = self.stated.cost, max(1, self.graph.n_nodes)
        flow = None if start is None else self._starting_flow(start)
        while True:
            fixed = to_fixed(cost, COST_RANGE / n_nodes, round_up=True)
            found = self._solve_round(fixed, flow, _starting_prices(start, fixed, n_nodes))
            if (fixed.grid == Grid() and fixed.remainder is None) or self.run.expired():
                return cost, fixed, found
            reach = (n_nodes + 1) * float(self._falls(cost, found.flow).max(initial=0))
            if WORTH_RESTARTING * reach >= np.abs(cost.astype(np.float64)).max():
                if found.is_optimal or self.whole_paths or self._is_fine_enough(fixed, found):
                    return cost, fixed, found
                # Rounding would leave the gap unproven, so go on to the exact answer.
                self.epsilon, flow = 0, found.flow
            elif not reach:
                # Zero prices prove this flow, on any grid.
                return cost, fixed, GridFlow(found.flow, np.zeros_like(found.price), 1, True)
            else:
                cost, flow, start = _cut(cost, reach), found.flow, None

    def _user_flow(self, above_lower: Integers) -> tuple[Array | None, Integers]:
        """Return the flow in the user's units (None if that needs a finer grid) and in steps."""
        stated, steps = self.stated, self.amounts.flow_steps(above_lower)
        if stated.is_plain:
            return self.amounts.user_flow(steps), steps
        found = None if stated.loses_amounts() else polished(stated, above_lower)
        if found is None or stated.specks(found[0] - stated.lower)[0].any():
            return None, steps
        return found

    def _is_proven(
        self, cost: Array, fixed: Fixed, found: GridFlow, flow: Array, total: float
    ) -> bool:
        """Return whether the grid's prices show `flow` optimal for the true costs and bounds."""
        stated, graph, price = self.stated, self.graph, found.price
        if stated.is_plain and cost is stated.cost and fixed.remainder is None:
            if not fixed.grid.exponent:
                return True
        reduced = fixed.grid.to_float(fixed.steps + price[graph.heads] - price[graph.tails])
        reduced += 0 if fixed.remainder is None else fixed.remainder
        reduced += stated.cost - cost
        room = np.where(reduced < 0, stated.upper - flow, flow - stated.lower)
        if stated.is_plain and is_whole(stated.cost):
            return not np.any((reduced != 0) & (room > 0))
        if stated.cost.min(initial=0) >= 0 and stated.lower.min(initial=0) >= 0:
            # No term of the sum is negative, so it is as accurate as its terms.
            room[np.abs(reduced) <= FINE_ENOUGH / 2 * stated.cost] = 0
        is_paying = (room > 0) & (reduced != 0)
        saving = np.abs(reduced[is_paying]) @ room[is_paying]
        scale = np.abs(stated.cost) @ np.abs(flow.astype(np.float64))
        # Float products are too coarse for a sum that nearly cancels.
        return bool(saving + 2.0**-52 * scale <= FINE_ENOUGH * abs(total) < math.inf)

    def _exactly(self, above_lower: Integers, prices: Array, start: Start) -> PricedFlow:
        stated, amounts = self.stated, self.amounts
        flow, price, cost = solve_exactly(stated, above_lower, prices.astype(np.float64), self.run)
        if stated.is_plain:
            steps = flow.steps.astype(np.int64)
            user_flow, wide = amounts.user_flow(steps), None
        else:
            user_flow, wide = flow.to_float("a flow"), flow
            steps = np.rint(amounts.grid.to_steps(user_flow)).astype(np.int64)
        is_integer = user_flow.dtype.kind == "i" and is_whole(stated.cost)
        total = Wide(np.array([cost.numerator], object), cost.denominator)
        is_small = is_whole(stated.cost) and np.abs(price.steps).max(initial=0) < 2**60
        return PricedFlow(
            int(cost) if is_integer else total.to_float("the cost").item(),
            user_flow,
            price.steps.astype(np.int64) if is_small else price.to_float("a price"),
            0.0,
            Start(steps, amounts.grid, start.price, start.price_grid),
            wide=wide,
        )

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
            self.stated.owed,
            self.run,
            flow=flow,
            price=price,
            epsilon=float(fixed.grid.to_steps(self.epsilon)),
            bidders=self.bidders,
            fixed_epsilon=self.whole_paths and self.epsilon > 0,
        )

    def _is_fine_enough(self, fixed: Fixed, found: GridFlow) -> bool:
        if fixed.remainder is None or self.stated.cost.dtype.kind == "i":
            return fixed.remainder is None
        carried = np.abs(self.amounts.flow_steps(found.flow)).astype(np.float64)
        mean = np.abs(self.stated.cost) @ (carried / max(1, carried.sum()))
        return bool(fixed.grid.to_float(1) <= FINE_ENOUGH / 4 * mean)

    def _falls(self, reduced: Array, flow: Integers) -> Floats:
        """Return by how much each arc is downhill, forwards or backwards."""
        reduced = reduced.astype(np.float64)
        return np.maximum(-reduced * (flow < self.amounts.span), reduced * (flow > 0))  # type: ignore[no-any-return]

    def _bounding_prices(self, fixed: Fixed, found: GridFlow) -> Floats:
        """Lower the prices until no arc that was cut down is downhill, so the gap is finite."""
        graph, price = self.graph, found.price.copy()
        arcs = self._arcs(fixed)._replace(span=frozen(self.stated.is_ample().astype(np.int64)))
        network = new_residual(arcs, graph.n_nodes)
        lay_out(arcs, np.zeros(graph.n_arcs, np.int64), found.scale, network)
        find_cycle(network, price, Run())
        return fixed.grid.to_float(price - price.min()) / found.scale

    def _gap(self, flow: Array, prices: Floats) -> float:
        """Return the cost less the lower bound that the prices give."""
        bounds = self.amounts.bounds
        reduced = self.stated.cost + (prices[self.graph.heads] - prices[self.graph.tails])
        ahead = (
            0 if bounds.upper is None else np.where(self.stated.is_ample(), 0, bounds.upper - flow)
        )
        behind = flow if bounds.lower is None else flow - bounds.lower
        return float(np.sum(np.where(reduced < 0, -reduced * ahead, reduced * behind)))

    def _total_cost(self, steps: Integers, flow: Array) -> float:
        used = np.flatnonzero(steps)
        cost, grid = self.stated.cost[used], self.amounts.grid
        fixed = to_fixed(cost, 2**62) if cost.dtype.kind == "f" else Fixed(cost, Grid())
        if (
            fixed.grid.exponent
            or grid.exponent
            or fixed.remainder is not None
            or not self.stated.is_plain
        ):
            terms = self.stated.cost[flow != 0] * flow[flow != 0].astype(np.float64)
            return math.fsum(terms.tolist()) if np.abs(terms).sum() < math.inf else math.inf
        total, decimals = exact_dot(fixed.steps, steps[used]), fixed.grid.decimals + grid.decimals
        return total / 10**decimals if decimals else total


def _cut(cost: Array, reach: float) -> Array:
    bound = math.ceil(reach) if cost.dtype.kind == "i" else 10.0 ** math.ceil(math.log10(reach))
    return np.clip(cost, -bound, bound)


def _starting_prices(start: Start | None, fixed: Fixed, n_nodes: int) -> Integers | None:
    if start is None:
        return None
    lowest = start.price.min() if len(start.price) else 0
    # No path costs more, so a wider gap says nothing, and would cost the answer's prices digits.
    longest = n_nodes * max(int(fixed.steps.max(initial=0)), -int(fixed.steps.min(initial=0)))
    return _regrid(start.price - lowest, start.price_grid, fixed.grid, min(longest, COST_RANGE))


def _regrid(steps: Integers, old: Grid, new: Grid, limit: int) -> Integers:
    if old != new:
        steps = np.rint(np.clip(new.to_steps(old.to_float(steps)), -limit, limit)).astype(np.int64)
    return np.clip(steps, -limit, limit)
