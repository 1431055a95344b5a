"""Check a transport plan against its masses, and its duals against every pair."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from distauction.certify.bipartite.duality import (
    ROUNDING,
    TOLERANCE,
    UNDERFLOW,
    are_whole,
    check_optimal,
    check_total,
    checked_duals,
    chosen_costs,
    column_limits,
    greatest_gain,
    require,
)
from distauction.core.kernel import kernel
from distauction.core.run import thread_count
from distauction.core.types import Array, Floats, frozen
from distauction.problems.bipartite.pairs import Pairs, Points, Prices

#: The share of its own mass by which a line may be off, if the masses are float32.
SINGLE_ROUNDING = 2.0**-21
#: The most by which the two totals may differ, as a share.
MOST_MISMATCH = 1e-6
#: Columns whose limits are found together; they stay in the fastest cache.
TILE = 512


@np.errstate(over="ignore", invalid="ignore")
def check_transport(
    problem: Pairs | Points,
    a: Array,
    b: Array,
    plan: tuple[Array, Array, Floats],
    total: float,
    prices: Prices,
    gap: float = 0.0,
) -> None:
    """Check a plan of (rows, columns, masses). `b` counts as scaled to the total of `a`."""
    rows, cols, amounts = plan
    require(rows.shape == cols.shape == amounts.shape, "the plan's columns differ in length")
    require((amounts >= 0).all(), "the plan has a negative mass")
    if are_whole(a) and are_whole(b):  # Stored plans may have whole masses a last bit off.
        nearest = np.rint(amounts)
        amounts = np.where(np.abs(amounts - nearest) <= 2.0**-51 * amounts, nearest, amounts)
    has_whole_masses = _check_masses(a, b, (rows, cols, amounts))
    duals = checked_duals(prices, problem.shape)
    rows, cols, amounts = plan = rows[amounts > 0], cols[amounts > 0], amounts[amounts > 0]
    if isinstance(problem, Pairs):
        costs, gain = chosen_costs(problem, 1.0, rows, cols), greatest_gain(problem, 1.0)
        limits_of = partial(column_limits, problem, 1.0)
        is_whole = has_whole_masses and are_whole(costs) and are_whole(problem.values)
    else:
        costs, gain = _distances(problem.x[rows] - problem.y[cols], problem.metric), 0.0
        limits_of, is_whole = partial(_point_limits, problem), False
    require(np.isfinite(costs).all(), "the plan uses a forbidden pair")
    is_exact = is_whole and are_whole(amounts) and max(amounts.max(), np.abs(costs).max()) < 2**53
    check_total(amounts, costs, total, is_exact, "the plan costs")  # type: ignore[arg-type, unused-ignore]
    check_optimal(plan, costs, duals, limits_of, gap, gain=gain, is_whole=is_whole)


def _check_masses(a: Array, b: Array, plan: tuple[Array, Array, Floats]) -> bool:
    """Hold each line to its own mass, and return whether all are whole, with equal totals."""
    mass, other = (
        sum(x.tolist()) if x.dtype.kind in "iu" else math.fsum(x.tolist()) for x in (a, b)
    )
    mismatch = abs(mass - other) / max(mass, other)
    require(mismatch <= MOST_MISMATCH, "the masses have different totals")
    is_small = mass <= 2**58 if a.dtype == b.dtype == np.int64 else mass < 2**53
    is_whole = mass == other and is_small and are_whole(a) and are_whole(b)
    share = TOLERANCE + 2 * mismatch
    share += SINGLE_ROUNDING if any(side.dtype.char in "ef" for side in (a, b)) else 0
    sides = ("row", a.astype(np.float64)), ("column", b.astype(np.float64) * (mass / other))
    for lines, (noun, wanted) in zip(plan, sides, strict=False):
        require(((lines >= 0) & (lines < len(wanted))).all(), f"there is no such {noun}")
        error = np.abs(np.bincount(lines, plan[2], len(wanted)) - wanted)
        pairs = np.bincount(lines, minlength=len(wanted))
        if is_whole:  # Only the plan's own floats round, from 2**53 on.
            is_met = error <= np.where(wanted < 2**53, 0, ROUNDING * pairs * wanted)
        else:
            is_met = error <= share * wanted + UNDERFLOW * pairs * (wanted > 0)
        require(is_met.all(), f"the mass of {noun} {is_met.argmin()} is not met")
    return bool(is_whole)


def _distances(differences: Floats, metric: str) -> Floats:
    total: Floats = (np.abs(differences) if metric == "cityblock" else differences**2).sum(axis=1)
    return np.sqrt(total) if metric == "euclidean" else total


def _point_limits(points: Points, row_duals: Floats) -> Floats:
    sources, duals = frozen(np.array(points.x, order="C")), frozen(row_duals.copy())
    flags = points.metric == "cityblock", points.metric == "euclidean"

    def limits_from(start: int) -> Floats:
        targets = np.array(points.y[start : start + TILE].T, order="C")
        limits, distance = np.full(targets.shape[1], np.inf), np.empty(targets.shape[1])
        _lower_limits(sources, duals, targets, *flags, distance, limits)
        return limits

    with ThreadPoolExecutor(thread_count(None)) as pool:
        return np.concatenate(list(pool.map(limits_from, range(0, len(points.y), TILE))))


@kernel
def _lower_limits(
    sources: Floats,
    duals: Floats,
    targets: Floats,
    is_cityblock: bool,
    takes_root: bool,
    distance: Floats,
    limits: Floats,
) -> None:
    for row in range(len(sources)):
        for axis in range(len(targets)):
            source, along = sources[row, axis], targets[axis]
            for at in range(len(along)):
                apart = source - along[at]
                part = abs(apart) if is_cityblock else apart * apart
                distance[at] = distance[at] + part if axis else part
        if takes_root:
            for at in range(len(limits)):
                distance[at] = np.sqrt(distance[at])
        dual = duals[row]
        for at in range(len(limits)):
            reduced = distance[at] - dual
            limits[at] = reduced if reduced < limits[at] else limits[at]
