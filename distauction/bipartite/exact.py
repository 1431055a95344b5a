"""Solve in integers of any size, where floats cannot prove an answer.

Every float is a whole number of some power of two. The rises then run as Python, some hundred times
slower, so they have an allowance.
"""

import math
from itertools import pairwise

import numpy as np

from distauction.bipartite.assignment.auction import Assigned
from distauction.bipartite.costs import SPARSE, Costs, pair_costs
from distauction.bipartite.transport.hauling import (
    Side,
    TooDear,
    haul_rows,
    highest_duals,
    no_loads,
)
from distauction.bipartite.transport.rises import ExactRows
from distauction.core.run import Run
from distauction.core.types import Array, Floats

#: The most pairs that are turned into integers, and the numbers that rises may read: some seconds.
MOST_PAIRS, ALLOWANCE = 2**17, 2**23


def exact_rows(costs: Costs) -> tuple[ExactRows, int]:
    """Return the allowed pairs, and how many of their steps make 1."""
    size = len(costs.column) if costs.kind == SPARSE else costs.n_rows * costs.n_cols
    if size > MOST_PAIRS:
        raise TooDear
    if costs.kind == SPARSE:
        rows = np.arange(costs.n_rows, dtype=np.int32).repeat(np.diff(costs.first))
        cols, values = costs.column, costs.doubles[0]
    else:
        rows, cols = np.divmod(np.arange(size, dtype=np.int32), costs.n_cols)
        values = np.empty(size)
        pair_costs(costs, rows, cols, values)
    allowed = values < np.inf
    cols, (steps, unit) = cols[allowed], to_steps(values[allowed])
    first = np.searchsorted(rows[allowed], np.arange(costs.n_rows + 1))
    return [(cols[start:stop], steps[start:stop]) for start, stop in pairwise(first)], unit


def to_steps(values: Array) -> tuple[Array, int]:
    """Return `values` as Python's integers, and how many of those make 1."""
    ratios = [value.as_integer_ratio() for value in values.tolist()]
    unit = max((below for _, below in ratios), default=1)
    return np.array([above * (unit // below) for above, below in ratios], object), unit


def to_floats(steps: Array, unit: int) -> Floats:
    """Round once. What is beyond the floats becomes infinite."""

    def divided(value: int) -> float:
        try:
            return value / unit
        except OverflowError:
            return math.inf if value > 0 else -math.inf

    return np.array([divided(value) for value in steps.tolist()], np.float64)


def assign_exactly(costs: Costs, _: Floats | None, *, run: Run) -> Assigned:
    """Ship one unit from each row. From zero, the spare columns keep the lowest price."""
    exact, unit = exact_rows(costs)
    rows, cols = (Side(np.ones(size, object), np.zeros(size, object)) for size in costs[1:3])
    price = np.zeros(costs.n_cols, object)
    loads = haul_rows(exact, rows, cols, no_loads(object), price, run, allowance=ALLOWANCE)
    held, paid = loads.cols[np.argsort(loads.rows)].astype(np.int32), np.empty(costs.n_rows)
    pair_costs(costs, np.arange(costs.n_rows, dtype=np.int32), held, paid)
    least = highest_duals(exact, price, run)
    return Assigned(held, paid, to_floats(price, unit), to_floats(least, unit))
