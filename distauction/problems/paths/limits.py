"""Where a `limit` on distances falls, so that one equal to it is kept however it was added up."""

import math

import numpy as np

from distauction.core.fixed import LARGEST, WHOLE, Grid
from distauction.core.graph import Graph, cached
from distauction.core.types import Floats
from distauction.problems.paths.steps import to_steps

#: Float sums of the same lengths, added in another order, differ by less than this share.
_ROUNDING = 2.0**-44


def scale_of(grid: Grid | None) -> float:
    """Return the steps in one of the user's units."""
    return 1.0 if grid is None else 10.0**grid.decimals


def grid_of(graph: Graph) -> Grid | None:
    """Return the grid on which the graph's distances are exact, if there is one."""

    def find() -> Grid | None:
        steps = to_steps(graph.weight)
        return steps.grid if steps else None

    return Grid() if graph.weight.dtype.kind == "i" else cached(graph, "grid", find)


def steps_within(limit: float, grid: Grid | None) -> float:
    """Return the most steps that a distance within `limit` can have."""
    if limit == math.inf:
        return limit
    scale = scale_of(grid)
    if grid is None:
        return min(limit * (1 + _ROUNDING), LARGEST)
    if limit * scale >= WHOLE:
        return min(limit * scale, LARGEST)
    steps = round(limit * scale)
    return float(steps - (steps / scale > limit))


def just_beyond(steps: float, grid: Grid | None) -> float:
    """Return, in the user's units, a lower bound on every distance of more than so many steps."""
    return max(steps + (grid is not None), math.nextafter(steps, math.inf)) / scale_of(grid)


def cut_off(distances: Floats, limit: float, grid: Grid | None) -> Floats:
    """Make the distances beyond `limit` infinite, in place."""
    if limit < math.inf:
        is_beyond = distances > (steps_within(limit, None) if grid is None else limit)
        np.minimum(distances, limit, out=distances)
        distances[is_beyond] = np.inf
    return distances
