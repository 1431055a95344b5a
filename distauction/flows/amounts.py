"""Supplies and bounds as whole numbers on one grid, with the lower bounds taken out."""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distauction.core.errors import Infeasible, InputError
from distauction.core.fixed import Grid, to_fixed
from distauction.core.graph import Graph, describe_arc, labels_of
from distauction.core.types import Array, Integers, Mask, frozen
from distauction.problems.flows.rounding import DOUBLE, is_whole

#: The most steps that may meet at one node.
MOST_STEPS = 2**61


@dataclass(frozen=True)
class Bounds:
    """Each arc's least and most flow in the user's units; None means 0, or no limit."""

    lower: Array | None
    upper: Array | None

    @property
    def total_lower(self) -> float:
        return 0.0 if self.lower is None else float(np.abs(self.lower).sum(dtype=np.float64))


class Rounding(NamedTuple):
    """For each node or arc, by how much its amount may move."""

    supply: Array
    upper: Array
    lower: Array


@dataclass(frozen=True)
class Amounts:
    """On `grid`, each arc carries its `lower` and then from 0 to its `span`."""

    bounds: Bounds
    grid: Grid
    supply: Integers
    lower: Integers | None
    span: Integers
    #: A shortfall of up to this many steps is only rounding.
    slack: int
    #: Whether the grid holds every amount exactly.
    is_exact: bool

    def to_user(self, steps: int) -> float:
        return steps if self.grid == Grid() else float(self.grid.to_float(float(steps)))

    def flow_steps(self, above_lower: Integers) -> Integers:
        return above_lower if self.lower is None else above_lower + self.lower

    def user_flow(self, steps: Integers) -> Array:
        """Return integers if all amounts were whole, else floats that keep within the bounds."""
        if self.grid == Grid() and self.is_exact:
            return steps
        flow = self.grid.to_float(steps)
        return flow if self.is_exact else np.clip(flow, self.bounds.lower, self.bounds.upper)


def bounds_of(graph: Graph, closed: Mask | None = None) -> Bounds:
    """Return the graph's bounds, with no flow on `closed` arcs and those of infinite weight."""
    lower = graph.lower if graph.lower is not None and graph.lower.any() else None
    if graph.weight.dtype.kind == "f":
        closed = np.isinf(graph.weight) | (False if closed is None else closed)
    if closed is None or not closed.any():
        return Bounds(lower, graph.capacity)
    if lower is not None:
        for arc in np.flatnonzero(closed & (lower > 0))[:1]:
            raise Infeasible(
                f"{describe_arc(graph, arc)} is closed, but has a lower bound of {lower[arc]}",
                labels_of(graph).names([graph.heads[arc]]),
                lower[arc].item(),
            )
        lower = np.where(closed, 0, lower)
    return Bounds(lower, np.where(closed, 0, np.inf if graph.capacity is None else graph.capacity))


def cut_down(bounds: Bounds, n_arcs: int, ceiling: float) -> Array:
    """Return the upper bounds, with a round number above `ceiling` in place of any larger."""
    upper = bounds.upper
    roof: float = 10.0 ** max(-300, math.floor(math.log10(ceiling))) if ceiling else 1.0
    roof *= math.floor(ceiling / roof * (1 + 1e-9)) + 1
    roof = min(float(f"{roof:.3g}"), sys.float_info.max)
    if upper is None:
        return np.full(n_arcs, int(roof) if roof % 1 == 0 and roof < 2**53 else roof)
    if upper.max(initial=0) <= roof:
        return upper
    return np.minimum(upper, math.ceil(roof) if upper.dtype.kind == "i" else roof)


def to_amounts(
    bounds: Bounds, upper: Array, supply: Array, load: float, rounding: float = 0
) -> Amounts:
    """Choose the grid. `upper` is finite, and no sum that the solver forms exceeds `load`.

    A shortfall may be only rounding if it is within `rounding`, or a like share of the supplies.
    """
    given = [supply, upper] if bounds.lower is None else [supply, upper, bounds.lower]
    grid, slack, is_exact = Grid(), int(rounding), True
    if load <= MOST_STEPS and all(map(is_whole, given)):
        parts = [np.asarray(values, np.int64) for values in given]
    else:
        values = np.concatenate(given, dtype=np.float64)
        largest = float(np.abs(values).max())
        if not math.isfinite(load):
            raise InputError("the amounts add up to more than a float can hold")
        fixed = to_fixed(values, MOST_STEPS * (largest / max(load, largest)))
        parts = np.split(fixed.steps, [len(supply), len(supply) + len(upper)])
        grid, is_exact = fixed.grid, fixed.remainder is None
        total = float(np.abs(supply).sum(dtype=np.float64)) + bounds.total_lower
        slack = int(grid.to_steps(max(DOUBLE * total, rounding))) + (0 if is_exact else len(values))
    lower = None if bounds.lower is None else parts[2]
    span = parts[1] if lower is None else parts[1] - lower
    return Amounts(bounds, grid, parts[0], lower, frozen(span.view()), slack, is_exact)


def refuse_rounded_integers(amounts: Amounts, *given: Array | None) -> None:
    """Floats may be rounded, but whole numbers are promised an exact answer."""
    if amounts.grid.exponent > 0 and all(a is None or a.dtype.kind == "i" for a in given):
        raise InputError("the amounts that could meet at one node are beyond the limit of 2**61")
