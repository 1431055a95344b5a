"""Solve a min-cost problem whose numbers no 64-bit grid holds closely enough."""

from fractions import Fraction

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Array, Floats, Integers
from distauction.flows.amounts import Rounding
from distauction.flows.feasibility import infeasible
from distauction.flows.forgiving import nearest_feasible, without_specks
from distauction.flows.refining import Short, Wide, WideProblem, refine, wide_costs
from distauction.flows.statement import Statement
from distauction.problems.flows.rounding import is_whole
from distauction.problems.flows.unbounded_integers import binary_places, shifted

#: Unless all numbers are whole, refining stops within this many binary digits of the least cost.
DIGITS = 40


def solve_exactly(
    stated: Statement, first_flow: Integers, first_prices: Floats, run: Run
) -> tuple[Wide, Wide, Fraction]:
    """Return the flow, the prices and the cost, given a flow above the lower bounds on its grid."""
    graph, amounts, costs = stated.graph, stated.amounts, wide_costs(stated.cost)
    if stated.is_plain:
        places, per_unit = 0, 10**amounts.grid.decimals
        lower = shifted(amounts.flow_steps(0 * first_flow), 0)
        span, supply, flow = (shifted(a, 0) for a in (amounts.span, amounts.supply, first_flow))
    else:
        given = stated.lower, stated.upper, stated.supply
        per_unit = 2 ** (places := binary_places(*given))
        lower, upper, supply = (shifted(values, places) for values in given)
        span = upper - lower
        flow = np.minimum(shifted(amounts.grid.to_float(first_flow), places), span)
    problem = WideProblem(graph.tails, graph.heads, span, costs.steps, supply)
    problem = problem._replace(supply=supply - problem.sent(lower))
    price = shifted(np.nan_to_num(first_prices, posinf=0, neginf=0), 64) * costs.per_unit >> 64
    if not stated.is_plain:
        flow, price = _with_rounding(stated, problem, flow, price, places, run)
    elif is_whole(stated.cost):
        flow, price = refine(problem, flow, price, run)
    else:
        proven = None
        # The gap to allow is a share of the cost, which falls as the flow improves.
        while proven is None or proven > 2 * abs(costs.steps @ (flow + lower)) >> DIGITS:
            proven = abs(costs.steps @ (flow + lower)) >> DIGITS
            flow, price = refine(problem, flow, price, run, proven)
    flow = flow + lower
    # Floats keep the most digits of prices near 0, so put 0 where the most flow passes.
    if len(flow):
        price = price - price[graph.tails[np.abs(flow).argmax()]]
    cost = Fraction(int(costs.steps @ flow), costs.per_unit * per_unit)
    return Wide(flow, per_unit), Wide(price, costs.per_unit), cost


def _with_rounding(
    stated: Statement, problem: WideProblem, flow: Array, price: Array, places: int, run: Run
) -> tuple[Array, Array]:
    rounding = Rounding(*(shifted(values, places) for values in stated.rounding))
    try:
        if problem.supply.sum():
            raise Short(np.ones(len(problem.supply), np.bool_))
        flow, price = refine(problem, flow, price, run)
    except Short:
        try:
            flow = nearest_feasible(problem, rounding, flow, run)
        except Short as short:
            inside, has_hub = short.cut[:-1], bool(short.cut[-1])
            leaving = inside[problem.tails] & ~inside[problem.heads]
            unsent = problem.supply[inside].sum() - problem.span[leaving].sum()
            amount = (unsent - has_hub * problem.supply.sum()) / 2**places
            raise infeasible(stated.graph, np.flatnonzero(inside), amount) from None
        flow, price = refine(problem._replace(supply=problem.sent(flow)), flow, price, run)
    specks, dear = stated.specks(Wide(flow, 2**places).to_float("a flow"))
    if not specks.any():
        return flow, price
    is_level = problem.reduced(price) == 0
    flow = without_specks(problem, rounding, flow, is_level, specks, dear, run)
    # The old prices still hold, but are as large as the costs that the specks paid.
    return refine(problem._replace(supply=problem.sent(flow)), flow, None, run)
