"""A min-cost problem as the user stated it, with its amounts on their first grid."""

import math
import sys
from functools import cached_property

import numpy as np

from distauction.core.errors import Infeasible, InputError, Unbounded
from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.run import Run
from distauction.core.types import Array, Integers, Mask
from distauction.flows.amounts import (
    MOST_STEPS,
    Amounts,
    Bounds,
    Rounding,
    bounds_of,
    cut_down,
    refuse_rounded_integers,
    to_amounts,
)
from distauction.flows.feasibility import costless, feasible_flow
from distauction.flows.residual import send_all
from distauction.flows.routing import Router
from distauction.flows.unlimited import flow_ceiling
from distauction.problems.flows.rounding import (
    DOUBLE,
    SHORT,
    binary_digits,
    rounding_of,
    supply_rounding,
)

#: An arc is dear if it costs this many times what a unit of supply pays on average.
DEAR = 2**8
#: An amount of fewer steps than this is as good as lost on its grid.
FEW_STEPS = 2**16


class Statement:
    def __init__(self, graph: Graph, run: Run) -> None:
        self.graph, self.run = graph, run
        self.given = np.zeros(graph.n_nodes, np.int64) if graph.supply is None else graph.supply
        self.bounds = bounds = _bounds(graph, self.given)
        self.cost = graph.weight
        if self.cost.dtype.kind == "f" and np.isinf(self.cost).any():
            self.cost = np.where(np.isinf(self.cost), 0, self.cost)
        self.total = float(np.abs(self.given).sum(dtype=np.float64))
        self.ceiling, self._cycle = flow_ceiling(graph, self.cost, bounds, self.total / 2, run)
        if not math.isfinite(2 * self.ceiling):
            raise InputError("the amounts add up to more than a float can hold")
        #: The upper bounds, with a finite one in place of any that no flow need reach.
        self.upper = cut_down(bounds, graph.n_arcs, self.ceiling)
        self.supply = self._spread_surplus()
        self.amounts = self._on_grid()
        #: Whether the grid holds the amounts as decimals, and they need no forgiving so far.
        self.is_plain = self.amounts.is_exact and not self.amounts.grid.exponent
        self.is_plain &= self.supply is self.given
        #: On the grid, what each node must send above the lower bounds. It sums to zero.
        self.owed = self._balanced()

    @cached_property
    def lower(self) -> Array:
        lower = self.bounds.lower
        return np.zeros(self.graph.n_arcs, np.int64) if lower is None else lower

    @cached_property
    def rounding(self) -> Rounding:
        graph, zero = self.graph, np.zeros(self.graph.n_arcs)
        return Rounding(
            supply_rounding(self.given, graph.capacity),
            zero if graph.capacity is None else rounding_of(graph.capacity) * self._is_tight(),
            zero if graph.lower is None else rounding_of(graph.lower) * (self.lower != 0),
        )

    def is_ample(self) -> Mask:
        """Mark the arcs whose upper bound no flow need reach."""
        upper = self.bounds.upper
        return np.ones(self.graph.n_arcs, np.bool_) if upper is None else upper > self.ceiling

    def loses_amounts(self) -> bool:
        """Return whether the grid is too coarse for some supply or lower bound."""
        sizes = np.abs(np.append(self.supply, self.lower))
        least = sizes[sizes > 0].astype(np.float64).min(initial=np.inf)
        return bool(self.amounts.grid.to_steps(least) < FEW_STEPS)

    def require_feasible(self) -> None:
        """Raise `Infeasible`, or else take from `owed` what may be only rounding."""
        arcs = costless(self.graph.tails, self.graph.heads, self.amounts.span)
        rest = self.owed.copy()
        feasible_flow(self.graph, self.amounts, arcs, rest, self.run, Router.route)
        self.owed -= rest
        self.is_plain &= not rest.any()

    def unbounded(self) -> Unbounded | None:
        """Return the error to raise if the problem is feasible."""
        if not (cycle := self._cycle):
            return None
        tails = self.graph.tails
        nodes = labels_of(self.graph).names([*tails[cycle], tails[cycle[0]]])
        return Unbounded(
            f"the cost has no lower limit: a cycle of {len(cycle)} arcs through node "
            f"{nodes[0]!r} has a negative cost and no capacity",
            nodes,
            cycle,
        )

    def specks(self, above_lower: Array) -> tuple[Mask, Mask]:
        """Mark the dear arcs whose flow may be only the rounding of amounts, and all dear arcs."""
        rounding, flow = self.rounding, above_lower + self.lower
        at_bound = rounding.upper * (2 * flow >= self.upper) + rounding.lower
        is_rounded = np.any(rounding.supply > 2 * SHORT * np.abs(self.given)) or np.any(
            at_bound > 4 * SHORT * (np.abs(flow) + np.abs(self.lower))
        )
        small = (above_lower > 0) & (above_lower <= rounding.supply.sum() + at_bound.sum())
        moved = max(self.total, float(np.abs(flow).max(initial=0))) or 1
        dear = self.cost > DEAR * (np.abs(self.cost[~small] * (flow[~small] / moved))).sum()
        specks = small & dear & is_rounded
        if specks.any() and not math.fsum(self.given.tolist()):
            # Supplies that balance exactly were meant. Cancelling leaves only a few digits.
            specks &= binary_digits(above_lower) <= 26
        return specks, dear

    def _is_tight(self) -> Mask:
        return (self.upper != 0) & (self.upper == self.bounds.upper)  # type: ignore[no-any-return]

    def _spread_surplus(self) -> Array:
        """Share out what float32 supplies miss zero by, which no one node could take."""
        supply = self.given
        if supply.dtype.kind == "i" or not (surplus := math.fsum(supply.tolist())):
            return supply
        rounding = self.rounding.supply
        if abs(surplus) > max(rounding.sum(), DOUBLE * self.total * rounding.any()):
            raise self._unbalanced(surplus if surplus % 1 or abs(surplus) > 2**53 else int(surplus))
        if abs(surplus) <= DOUBLE * np.abs(supply).max():
            return supply
        spread: Array = supply - surplus * (rounding / rounding.sum())
        return spread

    def _on_grid(self) -> Amounts:
        graph, bounds, upper, supply = self.graph, self.bounds, self.upper, self.supply
        load = float(upper.max(initial=0)) * graph.n_arcs
        if load > MOST_STEPS / 2 or upper.dtype.kind == "f" or supply.dtype.kind == "f":
            spans = np.abs(upper).astype(np.float64)
            load = sum(np.bincount(at, spans, 1).max() for at in (graph.tails, graph.heads))
        given = supply, graph.capacity, bounds.lower
        is_float = any(values is not None and values.dtype.kind == "f" for values in given)
        rounding = sum(float(values.sum()) for values in self.rounding) if is_float else 0
        load += self.total + 4 * bounds.total_lower
        amounts = to_amounts(bounds, upper, supply, load, rounding)
        refuse_rounded_integers(amounts, *given)
        return amounts

    def _balanced(self) -> Integers:
        graph, amounts = self.graph, self.amounts
        owed = amounts.supply.copy()
        if surplus := int(owed.sum()):
            if self.supply.dtype.kind == "i" and (exact := sum(self.supply.tolist())):
                raise self._unbalanced(exact)
            owed[np.argmax(np.sign(surplus) * owed)] -= surplus
            self.is_plain = False
        if amounts.lower is not None:
            send_all(graph.tails, graph.heads, amounts.lower.copy(), owed)
        return owed

    def _unbalanced(self, surplus: float) -> Infeasible:
        return Infeasible(
            f"no flow is feasible: the supplies sum to {surplus}, not 0",
            self.graph.nodes.tolist() if surplus > 0 else [],
            abs(surplus),
        )


def _bounds(graph: Graph, supply: Array) -> Bounds:
    """Close the arcs that only flow through a zone could use. The largest float is no limit."""
    closed = None
    if (zones := details_of(graph).zones) is not None:
        closed = (zones & (supply >= 0))[graph.heads] | (zones & (supply <= 0))[graph.tails]
    bounds = bounds_of(graph, closed)
    if (upper := bounds.upper) is None or upper.dtype.kind == "i":
        return bounds
    return Bounds(bounds.lower, np.where(upper == sys.float_info.max, np.inf, upper))
