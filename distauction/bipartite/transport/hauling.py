"""Meet every line's mass by rises: from nothing, or from a plan that is nearly right."""

import math
from typing import Any, NamedTuple

import numpy as np

from distauction.bipartite.costs import DOUBLES, HUGE, SPARSE, Costs
from distauction.bipartite.shortlist import SLICE_WORK, InvalidCost, check_clock, least_values
from distauction.bipartite.transport.rises import (
    DONE,
    INVALID,
    IS_DENSE,
    NONE,
    STUCK,
    ExactRows,
    Haul,
    serve,
    serve_floats,
)
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Array, Mask

#: Numbers that Python reads in a slice, and that the compiled rises do.
EXACT_SLICE, FLOAT_SLICE = 50_000, SLICE_WORK // 4
#: NumPy reads so many pairs in the time that it takes to set up shortlists.
FEW_PAIRS = 2**12


class Blocked(Exception):
    """Some `rows` hold more mass, by `amount`, than all their columns want."""

    def __init__(self, rows: Mask, amount: float) -> None:
        self.rows, self.amount = rows, amount


class TooDear(Exception):
    """Rises have used up their allowance."""


class Side(NamedTuple):
    """The rows or the columns: the mass that each line has left, and its room."""

    left: Array
    room: Array

    def is_met(self) -> bool:
        return not (self.left > self.room).any()


class Loads(NamedTuple):
    rows: Array
    cols: Array
    amount: Array

    def transposed(self) -> "Loads":
        return Loads(self.cols, self.rows, self.amount)


def no_loads(kind: Any) -> Loads:
    return Loads(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, kind))


def haul_rows(
    costs: Costs | ExactRows,
    rows: Side,
    cols: Side,
    loads: Loads,
    price: Array,
    run: Run,
    *,
    negligible: float = 0,
    allowance: float = math.inf,
) -> Loads:
    """Ship what the rows have left, changing both sides and `price` in place.

    The `allowance` is a count of numbers read.
    """
    is_float, n_cols = isinstance(costs, Costs), len(price)
    width = max(n_cols, costs.width if isinstance(costs, Costs) else max(len(c) for c, _ in costs))
    scans = 1 + int(min(allowance, FLOAT_SLICE if is_float else EXACT_SLICE)) // width
    members, entry = np.empty((2, len(rows.left)), np.int64)
    first, via = np.zeros((2, n_cols), np.int64)
    distance, closed, barred = np.empty((3, n_cols), price.dtype)
    search = first, members, entry, via, distance, closed, barred
    state = np.zeros(4, np.int64)
    state[IS_DENSE] = isinstance(costs, Costs) and costs.kind != SPARSE
    scratch = np.arange(width), np.empty(width, price.dtype), state, run.counts
    last_scan = run.counts[SCANS] + allowance / width
    while True:
        check_clock(run)
        used = len(loads.amount)
        size = used + 3 * len(entry) + 2 * n_cols
        row, col, following = np.empty((3, size), np.int64)
        amount = np.zeros(size, price.dtype)
        row[:used], col[:used], amount[:used] = loads
        lines = rows.left, cols.left, rows.room, cols.room
        haul = Haul(price, *lines, row, col, amount, following, *search, *scratch)
        outcome = (serve_floats if is_float else serve)(costs, haul, negligible, scans)  # type: ignore[arg-type]
        kept = amount.nonzero()[0]
        loads = Loads(row[kept], col[kept], amount[kept])
        if outcome == DONE:
            return loads
        if outcome == INVALID:
            raise InvalidCost
        if outcome == STUCK:
            raise Blocked(entry != NONE, rows.left[entry != NONE].sum())
        if run.counts[SCANS] >= last_scan:
            raise TooDear


def highest_duals(costs: Costs | ExactRows, price: Array, run: Run, threads: int = 1) -> Array:
    """Return each row's least cost + price; 0 if it has no column."""
    if isinstance(costs, Costs):
        if (
            costs.kind == DOUBLES
            and 0 < costs.doubles.size <= FEW_PAIRS
            and np.abs(costs.doubles).max() < HUGE
        ):
            least: Array = (costs.sign * costs.doubles + price).min(axis=1)
        else:
            least = least_values(costs, price, run, threads)
        least[least == np.inf] = 0
        return least
    return np.array([min(values + price[cols], default=0) for cols, values in costs], object)
