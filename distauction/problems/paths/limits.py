"""Where a `limit` on distances falls, so that one equal to it is kept however it was added up."""

import math

import numpy as np

from distauction.core.fixed import LARGEST, WHOLE
from distauction.core.types import Floats
from distauction.problems.paths.steps import ROUNDING


def steps_within(limit: float, scale: float, are_whole: bool) -> float:
    """Return the most steps that a distance within `limit` can have."""
    if limit == math.inf:
        return limit
    if not are_whole:
        return min(limit * scale * (1 + ROUNDING), LARGEST)
    if limit * scale >= WHOLE:
        return min(limit * scale, LARGEST)
    steps = round(limit * scale)
    return float(steps - (steps / scale > limit))


def just_beyond(steps: float, are_whole: bool) -> float:
    """Return a lower bound on every distance of more than so many steps."""
    return max(steps + are_whole, math.nextafter(steps, math.inf))


def cut_off(distances: Floats, limit: float, are_exact: bool) -> Floats:
    """Make the distances beyond `limit` infinite, in place."""
    if limit < math.inf:
        is_beyond = distances > (limit if are_exact else steps_within(limit, 1.0, False))
        np.minimum(distances, limit, out=distances)
        np.putmask(distances, is_beyond, np.inf)
    return distances
