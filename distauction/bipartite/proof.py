"""What an answer's prices prove once rounding is counted, over the whole range of floats."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from distauction.bipartite.assignment.shapes import Start, as_costs
from distauction.bipartite.costs import pair_costs
from distauction.bipartite.scales import LARGEST_INTEGER, PROMISE, ROUNDING, are_whole
from distauction.bipartite.shortlist import InvalidCost
from distauction.core.errors import InputError
from distauction.core.types import Array, Floats
from distauction.problems.bipartite.pairs import Pairs, Points, Prices

#: Costs beyond `HUGE` are multiplied by this, and the smallest floats then lose up to `BLUR`.
SHRINK, BLUR = 2.0**-128, 2.0**-946
LARGEST = float(np.finfo(np.float64).max)

Problem = TypeVar("Problem", bound=Pairs | Points)


class Answer(NamedTuple):
    """The pairs in use, with the duals of the minimisation."""

    rows: Array
    cols: Array
    amount: Array
    cost: Floats
    prices: Prices
    #: How far the duals of a pair may be above its cost, besides their own rounding.
    blur: float = 0.0


def within_range(
    solve: Callable[[Problem, Start], Answer], problem: Problem, start: Start, sign: float = 1.0
) -> Answer:
    """Solve; on a smaller scale, if there are costs whose sums could overflow."""
    try:
        return solve(problem, start)
    except InvalidCost:
        if not (isinstance(problem, Pairs) and (sign * problem.values > -np.inf).all()):
            raise
    rows, cols = (None if side is None else SHRINK * side for side in start)
    found = solve(replace(problem, values=SHRINK * problem.values), (rows, cols))
    with np.errstate(over="ignore"):
        prices = Prices(*(np.minimum(side / SHRINK, LARGEST) for side in found.prices))
    cost = costs_of(problem, found.rows, found.cols, sign)
    return found._replace(cost=cost, prices=prices, blur=found.blur / SHRINK + BLUR)


def costs_of(problem: Pairs | Points, rows: Array, cols: Array, sign: float = 1.0) -> Floats:
    if isinstance(problem, Pairs) and problem.rows is None:
        return np.multiply(problem.values[rows, cols], sign, dtype=np.float64)
    cost = np.empty(len(rows))
    pair_costs(as_costs(problem, sign), rows.astype(np.int32), cols.astype(np.int32), cost)
    return cost


def is_free(problem: Pairs | Points, cost: Floats, sign: float = 1.0) -> bool:
    """Return whether the pairs in use cost nothing and none costs less. Prices of 0 prove that."""
    if cost.any():
        return False
    if isinstance(problem, Points) or not problem.values.size:
        return True
    return bool(problem.values.min() >= 0 if sign > 0 else problem.values.max() <= 0)


def proven(
    problem: Pairs | Points, found: Answer, has_whole_masses: bool, sign: float = 1.0
) -> tuple[Answer, float]:
    """Return the answer with its gap: 0 if it keeps the promise, and `inf` if nothing is known."""
    amount, cost = found.amount, found.cost
    rows, cols = found.prices.rows[found.rows], found.prices.cols[found.cols]
    with np.errstate(over="ignore", invalid="ignore"):
        total, slack = abs(amount @ cost), amount @ np.abs(cost - rows - cols)
        gap = float(
            slack + amount @ (ROUNDING * np.abs(rows) + ROUNDING * np.abs(cols) + found.blur)
        )
    is_close = gap <= PROMISE * total and gap < math.inf
    if not is_close and is_free(problem, cost, sign):
        return found._replace(prices=Prices(*map(np.zeros, problem.shape))), 0.0
    if has_whole_masses and isinstance(problem, Pairs) and not (is_close and gap < 1):
        used = np.concatenate([cost, rows, cols])
        if np.abs(used).max(initial=0) <= LARGEST_INTEGER:
            is_exact = gap < 1 or (slack == 0 and are_whole(used))
            if is_exact != is_close and are_whole(cost) and are_whole(problem.values):
                is_close = is_exact
    return found, 0.0 if is_close else gap if gap < math.inf else math.inf


def checked_total(terms: Floats, prices: Prices, gap: float) -> float:
    """Add up an answer's cost, and refuse an answer that floats cannot hold."""
    try:
        total = math.fsum(terms.tolist())
    except (OverflowError, ValueError):
        total = math.inf
    if not (abs(total) < math.inf > gap and all(np.isfinite(side).all() for side in prices)):
        raise InputError(
            f"the answer's total or prices are beyond the largest float, {LARGEST:.3g}; scale the "
            "problem down, or forbid a pair by an infinite cost"
        )
    return total
