"""Check a transport plan against its masses, and its duals against every pair."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from distauction.certify.bipartite.duality import (
    TOLERANCE,
    check_optimal,
    checked_duals,
    chosen_costs,
    column_limits,
    require,
)
from distauction.core.kernel import kernel
from distauction.core.run import thread_count
from distauction.core.types import Array, Floats, frozen
from distauction.problems.bipartite.pairs import Pairs, Points, Prices

#: The error allowed in a line's mass, as a share of the total.
MASS_ROUNDING = 1e-12
#: The most by which the two totals may differ, as a share.
MOST_MISMATCH = 1e-6
#: Columns whose limits are found together; they stay in the fastest cache.
TILE = 512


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
    mass, other = math.fsum(a.tolist()), math.fsum(b.tolist())
    mismatch = abs(mass - other)
    require(mismatch <= MOST_MISMATCH * max(mass, other), "the masses have different totals")
    demand = b * (mass / other)
    for noun, lines, wanted in (("row", rows, a), ("column", cols, demand)):
        require(((lines >= 0) & (lines < len(wanted))).all(), f"there is no such {noun}")
        error = np.abs(np.bincount(lines, amounts, len(wanted)) - wanted)
        allowed = MASS_ROUNDING * mass + 2 * mismatch
        require(error.max() <= allowed, f"the mass of {noun} {error.argmax()} is not met")
    duals = checked_duals(prices, problem.shape)
    if isinstance(problem, Pairs):
        costs, limits = (
            chosen_costs(problem, 1.0, rows, cols),
            column_limits(problem, 1, duals.rows),
        )
    else:
        costs = _distances(problem.x[rows] - problem.y[cols], problem.metric)
        span = np.ptp(np.concatenate([problem.x, problem.y]), axis=0)[np.newaxis]
        limits = _point_limits(problem, duals.rows), _distances(span, problem.metric).item()
    require(np.isfinite(costs).all(), "the plan uses a forbidden pair")
    found = math.fsum((amounts * costs).tolist())
    is_close = abs(found - total) <= TOLERANCE * (amounts @ np.abs(costs))
    require(is_close, f"the plan costs {found}, not {total}")
    check_optimal(plan, costs, duals, limits, demand, gap)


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
