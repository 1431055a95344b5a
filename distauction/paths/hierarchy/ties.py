"""The metric by whose walks a hierarchy adds up sums and passes down loads.

A shortest walk may go round a cycle whose length is zero, or lost in rounding. A sum over its
shortcuts would count that cycle, which no path has. Where there are such cycles, walks are taken
from a second metric, in which every arc is a whole number of tiny units, and at least one. Its sums
are exact, so its shortest walks are paths.
"""

import math
from typing import NamedTuple

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Floats, Mask, frozen
from distauction.paths.hierarchy.customisation import customise
from distauction.paths.hierarchy.metric import Metric
from distauction.problems.paths.steps import EXACT_TOTAL, ROUNDING

#: A cycle shorter than this share of a typical arc may be lost in the rounding of usual distances.
_SLIGHT = 2.0**-20
#: Rounding up to units may lengthen a path by this share; less than half the promised 1e-9.
_ERROR = 2.0**-31


class Tracing(NamedTuple):
    metric: Metric
    #: Its walk is a shortest path if the true distance, in steps, is within these bounds.
    shortest: float = -math.inf
    longest: float = math.inf

    @property
    def is_complete(self) -> bool:
        return self.shortest == -math.inf and self.longest == math.inf

    def misses(self, steps: Floats) -> Mask:
        """Mark the distances whose paths must be found one by one."""
        return ((steps < self.shortest) | (steps > self.longest)) & (steps < np.inf)


def tracing_of(metric: Metric, threads: int, run: Run) -> Tracing:
    found = metric.once("tracing", lambda: _trace(metric, threads, run))
    return Tracing(found[0] or metric, *found[1:])


def _trace(metric: Metric, threads: int, run: Run) -> tuple[Metric | None, float, float]:
    """None stands for the metric itself, which must not hold a reference to itself."""
    values, cycle, shortest = metric.values, metric.shortest_cycle, -math.inf
    if metric.grid is not None:
        if cycle > 0:
            return None, shortest, math.inf
        # All the arcs of length zero on a path stay shorter than one step.
        unit = 2.0 ** -int(np.count_nonzero(values == 0)).bit_length()
    else:
        ascending = np.sort(values[values < np.inf])
        if cycle > _SLIGHT * ascending[len(ascending) // 2]:
            longest = cycle / ROUNDING
            return None, shortest, longest if longest < ascending.sum() else math.inf
        longest = metric.length.max(initial=0, where=metric.length < np.inf)
        unit = math.ldexp(1, max(math.frexp(longest)[1] - 48, -1074))
        # A path's error is a unit an arc. Only on so many arcs can that be more than is allowed.
        hops = np.arange(1, len(ascending) + 1)
        shortest = np.count_nonzero(ascending.cumsum() * _ERROR < hops * unit) * unit / _ERROR
    if metric.has_negative or (metric.grid is None and unit > _SLIGHT):
        return None, math.inf, math.inf
    with np.errstate(over="ignore"):
        rounded = frozen(np.maximum(np.ceil(values / unit), 1) * unit)
    length = customise(metric.order.shape, rounded, threads, run)
    return Metric(metric.order, rounded, None, length), shortest, EXACT_TOTAL * unit
