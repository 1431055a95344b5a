"""Check a matching by its cover, and an assignment by its duals too."""

from typing import NamedTuple

import numpy as np

from distauction.certify.bipartite.duality import (
    are_whole,
    check_optimal,
    check_total,
    checked_duals,
    chosen_costs,
    column_limits,
    greatest_gain,
    require,
)
from distauction.core.types import Array, Floats, Mask
from distauction.problems.bipartite.pairs import Pairs, Prices


class Cover(NamedTuple):
    """Positions of rows and columns that touch every allowed pair. No matching is larger."""

    rows: Array
    cols: Array


def check_matching(pairs: Pairs, rows: Array, cols: Array, cover: Cover) -> None:
    _check_pairs(pairs, 1.0, rows, cols)
    _check_cover(pairs, cover, len(rows))


@np.errstate(over="ignore", invalid="ignore")
def check_assignment(
    pairs: Pairs,
    rows: Array,
    cols: Array,
    total: float,
    prices: Prices,
    *,
    maximize: bool = False,
    cover: Cover | None = None,
    gap: float = 0.0,
) -> None:
    """Check that the pairs are the best of the largest matchings; without a `cover`, a full one.

    Every largest matching uses each line of the cover, and no pair with both ends in it. So such
    pairs need not obey the duals, and only lines outside the cover can go unused.
    """
    sign, (n_rows, n_cols) = -1.0 if maximize else 1.0, pairs.shape
    costs = _check_pairs(pairs, sign, rows, cols)
    amounts, is_whole = np.ones(len(rows)), are_whole(costs) and are_whole(pairs.values)
    if pairs.values.dtype.kind != "f":
        require((np.abs(costs) < 2**53).all(), "a cost is too large to be checked exactly")
    check_total(amounts, sign * costs, total, is_whole, "the pairs total")
    duals = checked_duals(prices, pairs.shape, sign)
    if cover is None:
        require(len(rows) == min(pairs.shape), "the matching is not full")
        covered = np.full(n_rows, n_rows <= n_cols), np.full(n_cols, n_cols <= n_rows)
    else:
        covered = _check_cover(pairs, cover, len(rows))
    for dual, in_cover in zip(duals, covered, strict=True):
        require((dual[~in_cover] <= 0).all(), "a line that may go unused has a positive price")

    def limits_of(row_duals: Floats) -> Floats:
        if cover is None:
            return column_limits(pairs, sign, row_duals)
        inside, outside = (
            column_limits(pairs, sign, row_duals, x) for x in (covered[0], ~covered[0])
        )
        return np.where(covered[1], outside, inside)

    idle = np.concatenate([np.delete(duals.rows, rows), np.delete(duals.cols, cols)])
    plan, gain = (rows, cols, amounts), greatest_gain(pairs, sign)
    check_optimal(plan, costs, duals, limits_of, gap, gain=gain, is_whole=is_whole, idle=idle)


def _marked(positions: Array, size: int, noun: str) -> Mask:
    require(positions.ndim == 1 and positions.dtype.kind in "iu", f"{noun}s must be positions")
    require(((positions >= 0) & (positions < size)).all(), f"there is no such {noun}")
    marked = np.zeros(size, np.bool_)
    marked[positions] = True
    require(marked.sum() == len(positions), f"a {noun} is used twice")
    return marked


def _check_pairs(pairs: Pairs, sign: float, rows: Array, cols: Array) -> Array:
    require(len(rows) == len(cols), "the rows and columns do not pair up")
    _marked(rows, pairs.shape[0], "row")
    _marked(cols, pairs.shape[1], "column")
    costs = chosen_costs(pairs, sign, rows, cols)
    require(np.isfinite(costs).all(), "a pair is not allowed")
    return costs


def _check_cover(pairs: Pairs, cover: Cover, size: int) -> tuple[Mask, Mask]:
    in_rows = _marked(cover.rows, pairs.shape[0], "row")
    in_cols = _marked(cover.cols, pairs.shape[1], "column")
    require(len(cover.rows) + len(cover.cols) == size, "the cover and the matching differ in size")
    missed = pairs.select(~in_rows, ~in_cols).values
    require(not np.isfinite(missed).any(), "the cover misses an allowed pair")
    return in_rows, in_cols
