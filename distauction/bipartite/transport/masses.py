"""Two lists of masses: how precise they are, and a whole-number grid with exactly equal totals."""

import math
from typing import NamedTuple

import numpy as np

from distauction.bipartite.scales import are_whole
from distauction.core.errors import InputError
from distauction.core.fixed import to_fixed
from distauction.core.types import Array, Floats, Integers

#: The total of masses that have no common unit: far finer than a float, and safe to add up.
TOTAL = 2**58
#: Totals that differ by no more than this share are equal but for rounding, and `b` is scaled to
#: match. It admits histograms that were normalised in float32.
MOST_MISMATCH = 1e-6
#: The share of a mass that may be rounding: of a float64, and of a narrower float.
DOUBLE_ROOM, SINGLE_ROOM = 2.0**-48, 2.0**-22
#: The most that the grid may add to that share.
LOOSEST = 1e-10
#: On the grid, mass up to this share of the total may be the sum of all the lines' rounding.
DUST = 1e-13


class Masses(NamedTuple):
    #: Both sum to `total`. They are integers if there is no `room`.
    a: Array
    b: Array
    total: float
    #: The share of its own mass by which a line may be off.
    room: float


class OnGrid(NamedTuple):
    supply: Integers
    demand: Integers
    #: The user's mass that `steps` steps stand for.
    mass: float
    steps: int
    #: Steps that may be rounding.
    dust: int

    @property
    def blur(self) -> float:
        """Return about how far the grid is from the user's masses."""
        return self.mass * 2.0**-52

    def to_user(self, amount: Integers) -> Floats:
        if self.mass == self.steps:
            return amount.astype(np.float64)
        return amount / self.steps * self.mass


def balanced(a: Array, b: Array) -> Masses:
    """Check that the totals agree, and scale `b` to that of `a`."""
    first, second = _total(a), _total(b)
    if first == second == 0:
        raise InputError("there is no mass to move")
    mismatch, are_integers = (
        abs(first - second) / max(first, second),
        a.dtype == b.dtype == np.int64,
    )
    if mismatch > (0 if are_integers else MOST_MISMATCH):
        raise InputError(
            f"the masses must have equal totals, but they sum to {first} and {second}; "
            "normalize them to compare their shapes"
        )
    is_small = first <= TOTAL if are_integers else first < 2**53
    if first == second == int(first) and is_small and are_whole(a) and are_whole(b):
        return Masses(a.astype(np.int64), b.astype(np.int64), int(first), 0.0)
    room = (SINGLE_ROOM if min(a.itemsize, b.itemsize) < 8 else DOUBLE_ROOM) + 2 * mismatch
    return Masses(a.astype(np.float64), b.astype(np.float64) * (first / second), float(first), room)


def _total(masses: Array) -> float:
    try:
        return sum(masses.tolist()) if masses.dtype.kind == "i" else math.fsum(masses.tolist())
    except OverflowError:
        raise InputError("the masses sum to more than the largest float; scale them down") from None


def on_grid(masses: Masses) -> OnGrid:
    supply, demand = _steps(masses)
    steps = int(supply.sum())
    dust = int(steps * (masses.room + DUST)) if masses.room else 0
    return OnGrid(supply, demand, masses.total, steps, dust)


def _steps(masses: Masses) -> tuple[Integers, Integers]:
    a, b = masses.a, masses.b
    if _is_uniform(a) and _is_uniform(b):
        n_rows, n_cols = int(np.count_nonzero(a)), int(np.count_nonzero(b))
        common = math.gcd(n_rows, n_cols)
        return (a > 0) * (n_cols // common), (b > 0) * (n_rows // common)
    if masses.room == 0:
        return a, b
    fixed = to_fixed(np.concatenate([a, b]), TOTAL / (len(a) + len(b)))
    supply, demand = fixed.steps[: len(a)], fixed.steps[len(a) :]
    if fixed.remainder is None and supply.sum() == demand.sum():
        return supply, demand
    return _shares(a, masses.total), _shares(b, masses.total)


def _is_uniform(masses: Array) -> bool:
    return bool(((masses == 0) | (masses == masses.max())).all())


def _shares(masses: Array, total: float) -> Integers:
    steps: Integers = np.rint(masses / total * TOTAL).astype(np.int64)
    steps[steps.argmax()] += TOTAL - steps.sum()
    return steps
