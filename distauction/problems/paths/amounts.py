"""Numbers to be added up along paths or over arcs."""

from typing import NamedTuple

import numpy as np

from distauction.core.types import Array, Floats, frozen
from distauction.problems.paths.limits import scale_of
from distauction.problems.paths.steps import to_steps


class Amounts(NamedTuple):
    """Short decimals are counted in their last place, so that their sums are exact."""

    steps: Floats
    scale: float


def to_amounts(values: Array) -> Amounts:
    if (steps := to_steps(values)) is None:
        return Amounts(frozen(values.astype(np.float64)), 1.0)
    return Amounts(frozen(steps.values.astype(np.float64)), scale_of(steps.grid))
