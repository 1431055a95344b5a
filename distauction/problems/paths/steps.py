"""The one classification of a graph's weights, by which every path engine knows what it can add.

Integers and short decimals become whole steps, whose sums are exact below 2**53. Other lengths stay
as they are. If none is negative, a sum of k such floats is right to k * 2**-53 of itself, whatever
their scales, which is well inside the promised 1e-9.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.fixed import LARGEST, MAX_DECIMALS, Grid
from distauction.core.graph import Graph, cached
from distauction.core.kernel import kernel
from distauction.core.types import Array, frozen

#: Sums of whole steps are exact if all the arcs together are shorter than this.
EXACT_TOTAL = 2.0**52
#: Float sums of the same lengths, added in another order, differ by less than this share.
ROUNDING = 2.0**-44
_GRIDS = [Grid(decimals) for decimals in range(MAX_DECIMALS + 1)]


class Steps(NamedTuple):
    #: For each arc, as int64 or float64; `inf` if it is closed.
    values: Array
    #: The decimal grid on which they are whole and add exactly; None if they are the user's own.
    grid: Grid | None
    #: The steps in one of the user's units.
    scale: float
    has_negative: bool
    #: Whether adding them as floats keeps the promises. Huge integers would lose whole units, and
    #: rounded floats of both signs could cancel.
    can_add: bool
    #: Whether a sum might be beyond the largest float.
    may_overflow: bool

    @property
    def suit_dijkstra(self) -> bool:
        return self.can_add and not self.has_negative


def steps_of(graph: Graph) -> Steps:
    return cached(graph, "steps", lambda: to_steps(graph.weight))


def to_steps(values: Array) -> Steps:
    """Classify weights, or any other numbers that are to be added up."""
    is_float = values.dtype.kind == "f"
    decimals, has_negative, total = _measure(frozen(values.view()), is_float)
    if decimals < 0:
        can_add = is_float and not has_negative
        return Steps(values, None, 1.0, has_negative, can_add, total > LARGEST / 4)
    scale = 10.0**decimals
    steps = frozen(np.rint(values * scale)) if decimals else values
    return Steps(steps, _GRIDS[decimals], scale, has_negative, True, False)


def scale_of(grid: Grid | None) -> float:
    return 1.0 if grid is None else 10.0**grid.decimals


@kernel
def _measure(values: Array, is_float: bool) -> tuple[int, bool, float]:
    """Return the fewest decimals that hold them, or -1; if any is negative; and their total."""
    total, has_negative = 0.0, False
    for value in values:
        has_negative |= value < 0
        total += abs(np.float64(value)) if value < np.inf else 0.0
    scale = 1.0
    for decimals in range(MAX_DECIMALS + 1):
        if total * scale >= EXACT_TOTAL:
            break
        fitting = 0 if is_float else len(values)
        while fitting < len(values):
            steps = np.rint(values[fitting] * scale)
            # Past 2**50 steps, a float would pass for a decimal by chance.
            if steps / scale != values[fitting] or (decimals and 2.0**50 < abs(steps) < np.inf):
                break
            fitting += 1
        if fitting == len(values):
            return decimals, has_negative, total
        scale *= 10
    return -1, has_negative, total
