"""Assignment of any shape, maximised or partial, in terms of the one problem that `Auction` solves.

Where no full matching exists, König's cover splits the problem in two. The crowded rows, outside
the cover, compete for the columns in it, and every largest matching gives each of those columns
to one of them. Every other row gets one of the other columns. Each part is a full assignment.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from distauction.bipartite.assignment.auction import Assigned
from distauction.bipartite.assignment.matching import Matched
from distauction.bipartite.costs import HUGE, METRICS, Costs, dense_costs, point_costs, sparse_costs
from distauction.bipartite.shortlist import InvalidCost, least_values
from distauction.core.run import Run
from distauction.core.types import Floats, Integers
from distauction.problems.bipartite.pairs import Pairs, Points, Prices

#: Takes costs with no more rows than columns, and any starting prices of the columns.
Solver: TypeAlias = Callable[[Costs, Floats | None], Assigned]
#: Starting duals of the rows and of the columns, as far as they are known.
Start: TypeAlias = tuple[Floats | None, Floats | None]


class Solution(NamedTuple):
    """The pairs, in the order of their rows, with their costs and the duals of the minimisation."""

    rows: Integers
    cols: Integers
    paid: Floats
    prices: Prices


def as_costs(pairs: Pairs | Points, sign: float = 1.0) -> Costs:
    if isinstance(pairs, Points):
        return point_costs(pairs.x, pairs.y, METRICS[pairs.metric])
    if pairs.rows is None or pairs.cols is None:
        return dense_costs(pairs.values, sign)
    values = sign * pairs.values.astype(np.float64, copy=False)
    if not (values > -np.inf).all():
        raise InvalidCost
    return sparse_costs(pairs.rows, pairs.cols, values, pairs.shape)


def assign_fully(
    pairs: Pairs, sign: float, start: Start, solver: Solver, *, may_turn: bool = True
) -> Solution:
    """Match the whole of the smaller side. The other side's duals are never positive."""
    n_rows, n_cols = pairs.shape
    if n_rows == 0 or n_cols == 0:
        none = np.empty(0, np.int64)
        return Solution(none, none, np.empty(0), Prices(np.zeros(n_rows), np.zeros(n_cols)))
    by_column = may_turn and pairs.rows is None and not pairs.values.flags.c_contiguous
    if n_rows > n_cols or (n_rows == n_cols and by_column and pairs.values.flags.f_contiguous):
        turned = assign_fully(pairs.transposed(), sign, start[::-1], solver, may_turn=False)
        order = np.argsort(turned.cols)
        prices = Prices(turned.prices.cols, turned.prices.rows)
        return Solution(turned.cols[order], order, turned.paid[order], prices)
    found = solver(as_costs(pairs, sign), column_prices(pairs, sign, start))
    cols = found.cols.astype(np.int64)
    return Solution(np.arange(n_rows), cols, found.paid, Prices(found.least, 0.0 - found.price))


def column_prices(pairs: Pairs | Points, sign: float, start: Start) -> Floats | None:
    """Return the auction's prices, from the columns' duals or else from the rows'."""
    row_duals, col_duals = (None if side is None else _in_range(side) for side in start)
    if col_duals is not None or row_duals is None:
        return None if col_duals is None else -col_duals
    if not np.isfinite(row_duals).all():
        return None
    return -least_values(as_costs(pairs.transposed(), sign), -row_duals, Run(), 1)


def _in_range(duals: Floats) -> Floats:
    return np.where(np.isfinite(duals), duals.clip(-HUGE, HUGE), duals)


def assign_partly(
    pairs: Pairs, sign: float, start: Start, solver: Solver, largest: Matched
) -> Solution:
    """Find the cheapest of the largest matchings."""
    parts, prices = [], Prices(np.zeros(pairs.shape[0]), np.zeros(pairs.shape[1]))
    for keep_row, keep_col in [
        (largest.row_in_cover, ~largest.col_in_cover),
        (~largest.row_in_cover, largest.col_in_cover),
    ]:
        known = (
            None if start[0] is None else start[0][keep_row],
            None if start[1] is None else start[1][keep_col],
        )
        part = assign_fully(pairs.select(keep_row, keep_col), sign, known, solver, may_turn=False)
        prices.rows[keep_row], prices.cols[keep_col] = part.prices
        rows, cols = np.flatnonzero(keep_row)[part.rows], np.flatnonzero(keep_col)[part.cols]
        parts.append((rows, cols, part.paid))
    rows, cols, paid = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(rows)
    return Solution(rows[order], cols[order], paid[order], prices)
