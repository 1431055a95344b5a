"""Weak duality for assignment and transport, over every pair.

For any duals u and v, lower each v[j] to the least cost[i, j] - u[i] where it is above that. Then
no plan costs less than the duals' total, so a plan is within its own slack, plus what the lowering
took away, of the optimum.
"""

from collections.abc import Iterator

import numpy as np

from distauction.core.errors import VerificationError
from distauction.core.types import Array, Floats, Mask
from distauction.problems.bipartite.pairs import Pairs, Prices

#: The error allowed in a total, as a share of it.
TOLERANCE = 1e-9
#: The error allowed for rounding, as a share of the duals.
ROUNDING = 4 * 2.0**-52
#: Duals may be this many times the largest cost, for each row and column. Larger ones could hide
#: any error in their rounding.
LARGEST_DUAL = 1e5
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
) -> tuple[Floats, float]:
    """Return each column's least cost less row dual, and the size of the largest finite cost.

    Only the `counted` rows count.
    """
    limits, largest = np.full(pairs.shape[1], np.inf), 0.0
    if pairs.rows is None or pairs.cols is None:
        for rows, block in blocks(pairs.values):
            reduced = sign * block - row_duals[rows, np.newaxis]
            reduced = reduced if counted is None else reduced[counted[rows]]
            np.minimum(limits, reduced.min(axis=0, initial=np.inf), out=limits)
            largest = max(largest, _largest(block))
        return limits, largest
    values = pairs.values.astype(np.float64)
    kept = slice(None) if counted is None else counted[pairs.rows]
    np.minimum.at(limits, pairs.cols[kept], (sign * values - row_duals[pairs.rows])[kept])
    return limits, _largest(values)


def _largest(values: Floats) -> float:
    size = max(values.max(initial=0), -values.min(initial=0))
    return float(size if size < np.inf else np.abs(values[np.isfinite(values)]).max(initial=0))


def checked_duals(prices: Prices, shape: tuple[int, int], sign: float = 1.0) -> Prices:
    rows, cols = (sign * np.asarray(side, np.float64) for side in prices)
    require((*rows.shape, *cols.shape) == shape, "there is not one price for each row and column")
    require(np.isfinite(rows).all() and np.isfinite(cols).all(), "a price is not finite")
    return Prices(rows, cols)


def check_optimal(
    plan: tuple[Array, Array, Floats],
    costs: Floats,
    duals: Prices,
    limits: tuple[Floats, float],
    column_mass: Floats,
    gap: float,
    unused: float = 0.0,
) -> None:
    """Check a plan of (rows, columns, amounts), whose pairs have `costs`, against the duals.

    `limits` is what `column_limits` returns; `unused` is the slack of lines left out.
    """
    (rows, cols, amounts), (least, largest) = plan, limits
    highest = max(np.abs(side).max(initial=0) for side in duals)
    room = LARGEST_DUAL * (len(duals.rows) + len(duals.cols)) * max(largest, 1.0)
    require(highest <= room, "the prices are too large to prove anything")
    lowering = np.maximum(duals.cols - least, 0)
    slack = (
        amounts @ (costs - duals.rows[rows] - duals.cols[cols]) + column_mass @ lowering + unused
    )
    rounding = ROUNDING * highest * amounts.sum()
    allowed = gap * (1 + TOLERANCE) + TOLERANCE * (amounts @ np.abs(costs)) + rounding
    require(slack <= allowed, f"the prices leave room for an answer that is {slack:g} better")
