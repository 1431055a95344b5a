"""Put two lists of masses on one whole-number grid, with exactly equal totals."""

import math
from typing import NamedTuple

import numpy as np

from distauction.core.fixed import to_fixed
from distauction.core.types import Array, Floats, Integers

#: The total of masses that have no common unit: far finer than a float, and safe to add up.
TOTAL = 2**58


class Masses(NamedTuple):
    supply: Integers
    demand: Integers
    #: The user's mass that `steps` steps stand for.
    mass: float
    steps: int

    def to_user(self, amount: Integers) -> Floats:
        if self.mass == self.steps:
            return amount.astype(np.float64)
        return amount / self.steps * self.mass


def whole_masses(a: Array, b: Array, total: float) -> Masses:
    """Scale both to one sum, which stands for `total`."""
    both = np.concatenate([a, b])
    if _is_uniform(a) and _is_uniform(b):
        n_rows, n_cols = int(np.count_nonzero(a)), int(np.count_nonzero(b))
        common = math.gcd(n_rows, n_cols)
        supply, demand = (a > 0) * (n_cols // common), (b > 0) * (n_rows // common)
        return Masses(supply, demand, total, n_rows * n_cols // common)
    fixed = to_fixed(both, TOTAL / len(both))
    supply, demand = fixed.steps[: len(a)], fixed.steps[len(a) :]
    if fixed.remainder is None and supply.sum() == demand.sum():
        return Masses(supply, demand, total, int(supply.sum()))
    return Masses(_shares(a), _shares(b), total, TOTAL)


def _is_uniform(masses: Array) -> bool:
    return bool(((masses == 0) | (masses == masses.max())).all())


def _shares(masses: Array) -> Integers:
    steps: Integers = np.rint(masses / math.fsum(masses.tolist()) * TOTAL).astype(np.int64)
    steps[steps.argmax()] += TOTAL - steps.sum()
    return steps
