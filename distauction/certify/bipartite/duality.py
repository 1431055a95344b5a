"""Weak duality for assignment and transport, over every pair.

For any duals u and v, lower each v[j] to the least cost[i, j] - u[i] where it is above that. Then
no plan costs less than the duals' total, so a plan is within its own slack, plus what the lowering
took away, of the optimum. With whole costs and masses the optimum is whole, so a plan is
optimal if that comes to less than 1, and no tolerance is needed.
"""

import math
from collections.abc import Callable, Iterator
from numbers import Integral

import numpy as np

from distauction.core.errors import VerificationError
from distauction.core.types import Array, Floats, Mask
from distauction.problems.bipartite.pairs import Pairs, Prices

#: The error allowed in a total, as a share of it.
TOLERANCE = 1e-9
#: The error allowed for rounding, as a share of the duals.
ROUNDING = 4 * 2.0**-52
#: Duals may be this many times the costs that they have to span, for each row and column. Larger
#: ones could hide any error in their rounding.
LARGEST_DUAL = 1e5
#: Integers up to this size, and their sums and differences, are exact as floats.
LARGEST_INTEGER = 2**52
#: A product that is below the smallest float is lost.
UNDERFLOW = 2.0**-1074
#: Entries of a dense matrix that are looked at together.
BLOCK = 2**16


def require(holds: object, failure: str) -> None:
    if not holds:
        raise VerificationError(failure)


def blocks(matrix: Array) -> Iterator[tuple[slice, Floats]]:
    step = max(1, BLOCK // max(1, matrix.shape[1]))
    for start in range(0, len(matrix), step):
        rows = slice(start, start + step)
        yield rows, np.asarray(matrix[rows], np.float64)


def chosen_costs(pairs: Pairs, sign: float, rows: Array, cols: Array) -> Floats:
    """Return `sign` times the value of some different pairs; of a repeated entry, the best."""
    if pairs.rows is None or pairs.cols is None:
        costs: Floats = sign * pairs.values[rows, cols].astype(np.float64)
        return costs
    costs = np.full(len(rows), np.inf)
    if len(rows):
        wanted = rows.astype(np.int64) * pairs.shape[1] + cols
        keys, order = pairs.rows.astype(np.int64) * pairs.shape[1] + pairs.cols, np.argsort(wanted)
        at = order[np.searchsorted(wanted, keys, sorter=order) % len(rows)]
        found = wanted[at] == keys
        np.minimum.at(costs, at[found], sign * pairs.values[found].astype(np.float64))
    return costs


def column_limits(
    pairs: Pairs, sign: float, row_duals: Floats, counted: Mask | None = None
) -> Floats:
    """Return each column's least cost less row dual. Only the `counted` rows count."""
    limits = np.full(pairs.shape[1], np.inf)
    if pairs.rows is None or pairs.cols is None:
        for rows, block in blocks(pairs.values):
            reduced = sign * block - row_duals[rows, np.newaxis]
            reduced = reduced if counted is None else reduced[counted[rows]]
            np.minimum(limits, reduced.min(axis=0, initial=np.inf), out=limits)
        return limits
    kept = slice(None) if counted is None else counted[pairs.rows]
    reduced = sign * pairs.values.astype(np.float64) - row_duals[pairs.rows]
    np.minimum.at(limits, pairs.cols[kept], reduced[kept])
    return limits


def are_whole(values: Array) -> bool:
    if values.dtype.kind != "f":
        return True
    return all((block == np.rint(block)).all() for _, block in blocks(np.atleast_2d(values)))


def greatest_gain(pairs: Pairs, sign: float) -> float:
    """Return how far the lowest cost is below 0."""
    return -float(pairs.values.min(initial=0)) if sign > 0 else float(pairs.values.max(initial=0))


def checked_duals(prices: Prices, shape: tuple[int, int], sign: float = 1.0) -> Prices:
    rows, cols = (sign * np.asarray(side, np.float64) for side in prices)
    require((*rows.shape, *cols.shape) == shape, "there is not one price for each row and column")
    require(np.isfinite(rows).all() and np.isfinite(cols).all(), "a price is not finite")
    return Prices(rows, cols)


def check_optimal(
    plan: tuple[Array, Array, Floats],
    costs: Floats,
    duals: Prices,
    limits_of: Callable[[Floats], Floats],
    gap: float,
    *,
    gain: float,
    is_whole: bool,
    idle: Floats | None = None,
) -> None:
    """Check a plan of (rows, columns, amounts), whose pairs have `costs`, against the duals.

    `limits_of` gives `column_limits` for some duals of the rows, and `gain` is `greatest_gain`.
    `idle` has the duals of the lines that an assignment leaves out.
    """
    require(0 <= gap < np.inf, "the gap is not a number, 0 or more")
    rows, cols, amounts = plan
    # Only a pair in use, or one below 0, can force two duals apart.
    span = max(float(np.abs(costs).max(initial=0)), gain) * (len(duals.rows) + len(duals.cols))
    used = np.concatenate([duals.rows[rows], duals.cols[cols], costs])
    highest = np.abs(used).max(initial=0)
    usual = np.tile(amounts / amounts.sum(), 3) @ (np.abs(used) / 3)
    is_modest = usual <= LARGEST_DUAL * max(span, is_whole) or not span
    require(is_modest or gap, "the prices are too large to prove anything")
    is_whole = is_whole and min(highest, span) <= LARGEST_INTEGER
    is_exact = is_whole and highest <= LARGEST_INTEGER and are_whole(used)
    share = 0.0 if is_exact else ROUNDING
    # Each row pays for the rounding of its own dual, which would otherwise fall on any column.
    row_duals = np.maximum(duals.rows - share * np.abs(duals.rows), np.finfo(np.float64).min)
    col_duals = np.minimum(duals.cols, limits_of(row_duals))
    part = 4.0 if highest > 1e300 else 1.0  # Quarters cannot overflow.
    slack = part * (amounts @ (costs / part - row_duals[rows] / part - col_duals[cols] / part))
    if idle is not None:
        slack += np.delete(duals.cols - col_duals, cols).sum() - idle.sum()
    rounding = float(np.tile(amounts, 3) @ (share * np.abs(used)))
    if is_whole and not gap:
        is_proven = bool(slack + rounding < 1)
    else:
        tolerance = 0.0 if is_whole else float(amounts @ (TOLERANCE * np.abs(costs)))
        tolerance += UNDERFLOW * len(used)
        # Prices that are too large may still bound an error, but their rounding must fit the gap.
        tolerance += 2 * rounding if is_modest else min(2 * rounding, 8 * gap)
        is_proven = bool(slack <= gap * (1 + TOLERANCE) + tolerance < np.inf)
    require(is_proven, f"the prices leave room for an answer that is {slack:g} better")


def check_total(amounts: Floats, costs: Floats, total: float, is_whole: bool, noun: str) -> None:
    """Check a claimed total. A whole one is exact, unless it is given as a float."""
    found: float
    if is_whole:
        found = sum(map(int.__mul__, map(int, amounts.tolist()), map(int, costs.tolist())))
        if found == total:
            return
    try:
        found = found if is_whole and abs(found) < 2**53 else math.fsum((amounts * costs).tolist())
    except (OverflowError, ValueError):
        found = math.inf
    is_rounded = not is_whole or (abs(found) >= 2**53 and not isinstance(total, Integral))
    allowed = amounts @ ((ROUNDING if is_whole else TOLERANCE) * np.abs(costs))
    is_close = is_rounded and abs(found - total) <= allowed + UNDERFLOW * len(costs) < np.inf
    require(is_close, f"{noun} {found}, not {total}")
