"""Lengths as floats that can simply be added.

Integers and short decimals become whole steps, whose sums are exact below 2**53. Other lengths stay
as they are, if none is negative: a sum of k such floats is right to k * 2**-53 of itself, whatever
their scales, which is well inside the promised 1e-9.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.fixed import Grid, to_fixed
from distauction.core.types import Array

#: Sums of whole steps are exact if all the arcs together are shorter than this.
EXACT_TOTAL = 2.0**52


class Steps(NamedTuple):
    #: For each arc, as int64 or float64; `inf` if it is closed.
    values: Array
    #: The decimal grid on which they are whole and add exactly; None if they are the user's own.
    grid: Grid | None
    least: float
    #: The largest that is finite.
    largest: float


def to_steps(weight: Array) -> Steps | None:
    """Return None where adding floats would not do: sums may overflow, or round and cancel."""
    largest = float(weight.max(initial=0))
    is_open = None if largest < np.inf else weight < np.inf
    finite = weight if is_open is None else np.where(is_open, weight, 0)
    least, largest = float(finite.min(initial=0)), float(finite.max(initial=0))
    total = max(-least, largest) * len(weight)
    if total >= EXACT_TOTAL:
        with np.errstate(over="ignore"):
            total = float(np.abs(finite, dtype=np.float64).sum())
    if weight.dtype.kind == "i":
        if total < EXACT_TOTAL:
            return Steps(weight, Grid(), least, largest)
        return None if least < 0 else Steps(weight, None, least, largest)
    if total < EXACT_TOTAL:
        fixed = to_fixed(finite, EXACT_TOTAL)
        if not fixed.grid.exponent and fixed.remainder is None:
            if np.abs(fixed.steps).sum(dtype=np.float64) < EXACT_TOTAL:
                values = fixed.steps if is_open is None else np.where(is_open, fixed.steps, np.inf)
                scale = 10.0**fixed.grid.decimals
                return Steps(values, fixed.grid, round(least * scale), round(largest * scale))
    return Steps(weight, None, least, largest) if least >= 0 and 4 * total < np.inf else None
