"""Fixed-point numbers.

The auction asks whether an arc is exactly level, which floats cannot answer. So linear problems
are solved in int64: integers as they are, short decimals times a power of ten, and anything else
times a power of two, with what was rounded away kept so that a caller can refine the answer.
"""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from distauction.core.types import Array, Floats, Integers

#: Decimals with more places than this are treated as arbitrary floats.
MAX_DECIMALS = 15
#: Values tried first for each number of places, so that arbitrary floats are rejected cheaply.
_SAMPLE = 64
#: The largest float. Below `WHOLE`, floats hold every whole number.
LARGEST, WHOLE = sys.float_info.max, 2.0**53


@dataclass(frozen=True)
class Grid:
    """Whole numbers that count steps of `2**exponent / 10**decimals`."""

    decimals: int = 0
    exponent: int = 0

    def to_float(self, steps: Any) -> Floats:
        """Convert to the user's units. Dividing makes 3 tenths 0.3, not 0.30000000000000004."""
        values = np.asarray(steps).astype(np.float64)
        if self.decimals:
            values /= 10.0**self.decimals
        return np.ldexp(values, self.exponent) if self.exponent else values

    def to_steps(self, values: Any) -> Floats:
        """Convert from the user's units, without rounding."""
        with np.errstate(over="ignore"):
            return np.ldexp(np.asarray(values, np.float64) * 10.0**self.decimals, -self.exponent)


@dataclass(frozen=True)
class Fixed:
    """Values on a grid: each equals `grid.to_float(steps) + remainder`."""

    steps: Integers
    grid: Grid
    #: What rounding left out, in the user's units; None if nothing.
    remainder: Floats | None = None


def to_fixed(values: Array, limit: float, *, round_up: bool = False) -> Fixed:
    """Put finite `values` on a grid on which none exceeds `limit` steps in size."""
    largest = max(-float(values.min(initial=0)), float(values.max(initial=0)))
    if values.dtype.kind == "i" and largest <= limit:
        return Fixed(values, Grid())
    if values.dtype.kind == "f" and (exact := _as_decimals(values, largest, limit)):
        return exact
    exponent = max(math.ceil(math.log2(largest) - math.log2(limit) + 1e-9), -1074)
    if values.dtype.kind == "i":
        steps = values >> exponent
        left = values - (steps << exponent)
        if round_up:
            steps, left = steps + (left > 0), np.where(left > 0, left - (1 << exponent), 0)
        remainder = left.astype(np.float64)
    else:
        # One buffer serves each step in turn: fresh ones would cost more than the arithmetic.
        work = np.divide(values, 2.0**exponent, dtype=np.float64)
        (np.ceil if round_up else np.floor)(work, out=work)
        if exponent > 0:
            # A quotient that underflowed to zero must still be rounded away from it.
            work[(work == 0) & (values > 0 if round_up else values < 0)] = 1 if round_up else -1
        steps = work.astype(np.int64)
        if largest > LARGEST / 2:
            # The largest floats may round to a value beyond floats, so take that off in halves.
            work *= 2.0 ** (exponent - 1)
            remainder = values - work - work
        else:
            work *= 2.0**exponent
            remainder = np.subtract(values, work, out=work)
    return Fixed(steps, Grid(exponent=exponent), remainder if remainder.any() else None)


def _as_decimals(values: Floats, largest: float, limit: float) -> Fixed | None:
    sample = values[:: max(1, len(values) // _SAMPLE)]
    for decimals in range(MAX_DECIMALS + 1):
        scale = 10.0**decimals
        # Past 2**50 steps, a float would pass for a decimal by chance.
        if largest * scale > (min(limit, 2**50) if decimals else limit):
            return None
        if np.array_equal(np.rint(sample * scale) / scale, sample):
            steps = np.rint(values * scale)
            if np.array_equal(steps / scale, values):
                return Fixed(steps.astype(np.int64), Grid(decimals))
    return None


def exact_dot(left: Integers, right: Integers) -> int:
    """Sum the products of two integer vectors, however large the total."""
    # Not `@`: on floats it wakes a pool of threads, which can take longer than the sum.
    if np.abs(left.astype(np.float64) * right).sum() < 2**62:
        return int(left @ right)
    used = np.flatnonzero((left != 0) & (right != 0))
    return sum(map(int.__mul__, left[used].tolist(), right[used].tolist()))
