"""Check a matching by its cover, and an assignment by its duals too."""

import math
from typing import NamedTuple

import numpy as np

from distauction.certify.bipartite.duality import (
    TOLERANCE,
    check_optimal,
    checked_duals,
    chosen_costs,
    column_limits,
    require,
)
from distauction.core.types import Array, Mask
from distauction.problems.bipartite.pairs import Pairs, Prices


class Cover(NamedTuple):
    """Positions of rows and columns that touch every allowed pair. No matching is larger."""

    rows: Array
    cols: Array


def check_matching(pairs: Pairs, rows: Array, cols: Array, cover: Cover) -> None:
    _check_pairs(pairs, 1.0, rows, cols)
    _check_cover(pairs, cover, len(rows))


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
    found = sign * math.fsum(costs.tolist())
    allowed = TOLERANCE * np.abs(costs).sum() if pairs.values.dtype.kind == "f" else 0
    if pairs.values.dtype.kind != "f":
        found = int(sign) * sum(map(int, costs.tolist()))
    require(abs(found - total) <= allowed, f"the pairs total {found}, not {total}")
    duals = checked_duals(prices, pairs.shape, sign)
    if cover is None:
        require(len(rows) == min(pairs.shape), "the matching is not full")
        covered = np.full(n_rows, n_rows <= n_cols), np.full(n_cols, n_cols <= n_rows)
        limits = column_limits(pairs, sign, duals.rows)
    else:
        covered = _check_cover(pairs, cover, len(rows))
        inside, largest = column_limits(pairs, sign, duals.rows, covered[0])
        outside, _ = column_limits(pairs, sign, duals.rows, ~covered[0])
        limits = np.where(covered[1], outside, inside), largest
    unused = 0.0
    for dual, in_cover, used in zip(duals, covered, (rows, cols), strict=True):
        require((dual[~in_cover] <= 0).all(), "a line that may go unused has a positive price")
        unused -= np.delete(dual, used).sum()
    plan = rows, cols, np.ones(len(rows))
    check_optimal(plan, costs, duals, limits, np.ones(n_cols), gap, unused)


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
