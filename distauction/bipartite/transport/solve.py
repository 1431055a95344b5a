"""Choose how to solve a transport problem, meet each line's mass, and prove the answer.

Rises alone solve a small problem. A large one is solved on a grid, and rises then place the mass
that the grid could not hold. If floats prove too little, integers of any size are tried.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from distauction.bipartite.assignment.shapes import Start, as_costs, column_prices
from distauction.bipartite.costs import Costs
from distauction.bipartite.exact import ALLOWANCE, exact_rows, to_floats, to_steps
from distauction.bipartite.proof import Answer, costs_of, is_free, proven, within_range
from distauction.bipartite.scales import PROMISE
from distauction.bipartite.transport.hauling import (
    Blocked,
    Loads,
    Side,
    TooDear,
    haul_rows,
    highest_duals,
    no_loads,
)
from distauction.bipartite.transport.masses import LOOSEST, Masses, on_grid
from distauction.bipartite.transport.plan import Plan, without_cycles
from distauction.bipartite.transport.problem import HIGHEST_PRICE, Carrier, Routed
from distauction.bipartite.transport.rises import ExactRows
from distauction.core.types import Array
from distauction.problems.bipartite.pairs import Pairs, Points, Prices

#: With up to so many rows and columns together, rises alone may read so many numbers.
MOST_LINES, TRIAL_WORK = 150, 2_000_000
#: Solves on the grid, each without the rounding that the last one sent over dear pairs.
MOST_SOLVES = 8


def carry(
    carrier: Carrier, problem: Pairs | Points, masses: Masses, start: Start
) -> tuple[Answer, float]:
    """Return a plan that is a forest, and its gap."""
    is_whole, enough = masses.room == 0, 2 * carrier.tolerance * masses.total
    fits_floats = not is_whole or masses.total <= 2**53

    def attempt(method: Callable[..., Answer]) -> tuple[Answer, float]:
        solve = partial(method, carrier, masses)
        found, gap = proven(problem, within_range(solve, problem, start), is_whole)
        if any(side is not None for side in start) and (gap > enough or _is_inflated(found)):
            return proven(problem, within_range(solve, problem, (None, None)), is_whole)
        return found, gap

    outcome = None
    if sum(problem.shape) <= MOST_LINES and carrier.share is None and fits_floats:
        with suppress(TooDear, Blocked):  # The grid names the whole of a blockage.
            outcome = attempt(_by_rises)
    found, gap = outcome or attempt(_by_grid)
    if gap > enough:
        with suppress(TooDear, Blocked):
            return _exactly(carrier, masses, problem), 0.0
    return found, gap


def _is_inflated(found: Answer) -> bool:
    """Return whether starting prices have left duals so large that a check would distrust them."""
    highest = float(np.abs(found.prices.cols[found.cols]).max())
    return highest > HIGHEST_PRICE * len(found.cost) * float(np.abs(found.cost).max())


def _by_rises(carrier: Carrier, masses: Masses, problem: Pairs | Points, start: Start) -> Answer:
    price = column_prices(problem, 1.0, start)
    if price is None or not np.isfinite(price).all():
        price = np.zeros(problem.shape[1])
    rows, cols = (Side(side.astype(np.float64), masses.room * side) for side in masses[:2])
    state = rows, cols, no_loads(np.float64), price - price.min()
    return _answer(problem, masses, *_haul(carrier, problem, as_costs, *state, 0.0, TRIAL_WORK))


def _by_grid(carrier: Carrier, masses: Masses, problem: Pairs | Points, start: Start) -> Answer:
    grid = on_grid(masses)
    try:
        plan, prices = carrier.solve(problem, grid.supply, grid.demand, start, grid.dust)
    except Blocked as blocked:
        raise Blocked(blocked.rows, grid.to_user(np.array([blocked.amount])).item()) from None
    if masses.room == 0:
        whole = plan.amount * (int(masses.total) // grid.steps)
        return Answer(plan.rows, plan.cols, whole, plan.cost, prices)
    plan, prices = _without_dust(carrier, problem, Routed(plan, prices), grid.dust)
    found = Answer(plan.rows, plan.cols, grid.to_user(plan.amount), plan.cost, prices)
    # No line is held to more than the grid can tell, unless it is too small for the grid.
    rooms = [masses.room * side + np.minimum(LOOSEST * side, grid.blur) for side in masses[:2]]
    try:
        return _fitted(carrier, masses, problem, found, rooms)
    except Blocked:
        rooms = [(masses.room + LOOSEST) * side for side in masses[:2]]
        return _fitted(carrier, masses, problem, found, rooms)


def _without_dust(carrier: Carrier, problem: Pairs | Points, routed: Routed, dust: int) -> Routed:
    """Take what may be rounding off the dear pairs, and solve again if it drove the prices up."""
    for _ in range(MOST_SOLVES):
        plan, prices = routed
        size, is_light = np.abs(plan.cost), plan.amount <= dust
        if is_light.all() or not is_light.any():
            break
        usual = np.average(size[~is_light], weights=plan.amount[~is_light])
        is_dear = is_light & (size > HIGHEST_PRICE * usual)
        if not is_dear.any():
            break
        plan = plan.select(~is_dear)
        if usual == 0 or np.abs(prices.cols[plan.cols]).max() <= HIGHEST_PRICE * usual:
            return Routed(plan, prices)
        supply, demand = (np.zeros(lines, np.int64) for lines in problem.shape)
        np.add.at(supply, plan.rows, plan.amount)
        np.add.at(demand, plan.cols, plan.amount)
        routed = carrier.solve(problem, supply, demand, (None, None), 0)
    return routed


def _fitted(
    carrier: Carrier, masses: Masses, problem: Pairs | Points, found: Answer, rooms: list[Array]
) -> Answer:
    """Cut back the lines that the grid gave too much, and serve those that it gave too little."""
    amount, ends = found.amount, (found.rows, found.cols)
    for lines, wanted, room in zip(ends, masses[:2], rooms, strict=True):
        carried = np.bincount(lines, amount, len(wanted))
        is_over = carried - wanted > room
        amount = amount * np.divide(wanted, carried, np.ones(len(wanted)), where=is_over)[lines]
    rows, cols = (
        Side(np.maximum(wanted - np.bincount(lines, amount, len(wanted)), -room), room)
        for lines, wanted, room in zip(ends, masses[:2], rooms, strict=True)
    )
    if rows.is_met() and cols.is_met():
        return found._replace(amount=amount)
    price = np.zeros(problem.shape[1]) if is_free(problem, found.cost) else -found.prices.cols
    with np.errstate(over="ignore", invalid="ignore"):
        negligible = float(PROMISE / 8 * abs(amount @ found.cost) / sum(problem.shape))
    state = rows, cols, Loads(*ends, amount), price, negligible if negligible < math.inf else 0.0
    return _answer(problem, masses, *_haul(carrier, problem, as_costs, *state, math.inf))


def _exactly(carrier: Carrier, masses: Masses, problem: Pairs | Points) -> Answer:
    n_rows, cost_unit = problem.shape[0], exact_rows(as_costs(problem))[1]
    left, unit = to_steps(np.concatenate(masses[:2]))
    above, below = masses.room.as_integer_ratio()
    left, room, unit = left * below, left * above, unit * below
    rows, cols = Side(left[:n_rows], room[:n_rows]), Side(left[n_rows:], room[n_rows:])
    state = rows, cols, no_loads(object), np.zeros(problem.shape[1], object), 0, ALLOWANCE
    loads, prices = _haul(carrier, problem, lambda part: exact_rows(as_costs(part))[0], *state)
    # Floats are finest near 0, so that is where most of the mass should have its prices.
    order = np.argsort(prices.cols)
    middle = prices.cols[order[np.searchsorted(np.cumsum(masses.b[order]), masses.total / 2)]]
    prices = Prices(
        *(to_floats(x, cost_unit) for x in (prices.rows + middle, prices.cols - middle))
    )
    amount = loads.amount if masses.room == 0 else to_floats(loads.amount, unit)
    return _answer(problem, masses, loads._replace(amount=amount), prices)


def _haul(
    carrier: Carrier,
    problem: Pairs | Points,
    read: Callable[[Pairs | Points], Costs | ExactRows],
    rows: Side,
    cols: Side,
    loads: Loads,
    price: Array,
    negligible: float,
    allowance: float,
) -> tuple[Loads, Prices]:
    """Serve the rows, and then any columns so small that the rows' rounding left them short."""
    run, costs = carrier.run, read(problem)
    haul = partial(haul_rows, run=run, negligible=negligible, allowance=allowance)
    loads = haul(costs, rows, cols, loads, price)
    row_duals = highest_duals(costs, price, run, carrier.threads)
    if cols.is_met():
        return loads, Prices(row_duals, 0 - price)
    costs, price = read(problem.transposed()), -row_duals
    try:
        loads = haul(costs, cols, rows, loads.transposed(), price).transposed()
    except Blocked as blocked:
        assert isinstance(problem, Pairs)
        others = np.ones(problem.shape[0], np.bool_)
        others[problem.select(others, blocked.rows).allowed()[0]] = False
        raise Blocked(others, blocked.amount) from None
    return loads, Prices(0 - price, highest_duals(costs, price, run, carrier.threads))


def _answer(problem: Pairs | Points, masses: Masses, loads: Loads, prices: Prices) -> Answer:
    rows, cols = loads.rows.astype(np.int32), loads.cols.astype(np.int32)
    amount = loads.amount.astype(np.int64) if masses.room == 0 else loads.amount
    plan = Plan(rows, cols, amount, costs_of(problem, rows, cols))
    return Answer(*without_cycles(plan, *problem.shape), prices)
