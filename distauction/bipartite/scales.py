"""The sizes from which ε is chosen."""

import math

import numpy as np

from distauction.bipartite.shortlist import Shortlists
from distauction.core.types import Array, Floats

#: An answer in floats is exact if it is proven to be within this share of its total.
PROMISE = 1e-9
#: What rounding does to a dual, as a share of it.
ROUNDING = 2.0**-50
#: Integers up to this size, and their sums and differences, are exact as floats.
LARGEST_INTEGER = 2**52
#: ε stops shrinking at this share of the highest price, well before a float would lose it.
RESOLUTION = 2.0**-42
#: Rows that are looked at to estimate a usual value.
SAMPLE = 128


def usual_step(lists: Shortlists, price: Floats) -> float:
    """Return the usual difference between a row's best choice and its third best."""
    sample = slice(None, None, len(lists.bound) // SAMPLE + 1)
    costs = lists.cost[sample]
    values = np.sort(costs + price[lists.column[sample]])
    values = values[values[:, 1] < np.inf]
    steps = np.sort(np.where(values[:, 2] < np.inf, values[:, 2], values[:, 1]) - values[:, 0])
    step = float(steps[(len(steps) - 1) // 2]) if len(steps) else 0.0
    return max(step, 1.0) if are_whole(costs) else step


def are_whole(values: Array) -> bool:
    return values.dtype.kind != "f" or bool((values == np.rint(values)).all())


def power_of_two(value: float) -> float:
    """Round down. Sums of such steps and whole costs are exact."""
    return math.ldexp(0.5, math.frexp(value)[1]) if value > 0 else 0.0
