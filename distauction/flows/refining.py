"""Min-cost flow on integers of any size, by rounds of the auction on ever finer 64-bit grids.

Two facts leave room for each finer grid. If no slot with room is downhill by more than d, no
negative cycle has an arc whose reduced cost is beyond n·d, so such costs can be cut down to that.
And if none is downhill and the excess is e in all, no arc's flow need change by more than e.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.errors import InputError
from distauction.core.fixed import to_fixed
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen
from distauction.flows.amounts import MOST_STEPS
from distauction.flows.feasibility import costless, network_of
from distauction.flows.residual import Arcs, Expired, reached_from, send_all
from distauction.flows.routing import Router
from distauction.flows.scaling import COST_RANGE, solve_on_grid
from distauction.problems.flows.unbounded_integers import binary_places, net_outflow, shifted


class Wide(NamedTuple):
    """Python integers, of which `per_unit` make one of the user's units."""

    steps: Array
    per_unit: int

    def to_float(self, what: str) -> Floats:
        try:
            return (self.steps / self.per_unit).astype(np.float64)
        except OverflowError:
            raise InputError(
                f"{what} would pass the largest float; scale the costs down, "
                "or close an arc with a cost of inf"
            ) from None


def wide_costs(cost: Array) -> Wide:
    """Read costs as short decimals if all are, and else as the binary fractions that they are."""
    if cost.dtype.kind == "f":
        fixed = to_fixed(cost, 2**62)
        if fixed.grid.decimals:
            return Wide(fixed.steps.astype(object), 10**fixed.grid.decimals)
    places = binary_places(cost)
    return Wide(shifted(cost, places), 2**places)


class WideProblem(NamedTuple):
    """Each arc carries from 0 to its `span`. The numbers are Python's, and supplies sum to 0."""

    tails: Indices
    heads: Indices
    span: Array
    cost: Array
    supply: Array

    def sent(self, flow: Array) -> Array:
        return net_outflow(self.tails, self.heads, flow, len(self.supply))

    def reduced(self, price: Array) -> Array:
        reduced: Array = self.cost + price[self.heads] - price[self.tails]
        return reduced


class Short(Exception):
    """The nodes in `cut` must send more than their arcs can carry."""

    def __init__(self, cut: Mask) -> None:
        self.cut = cut


def refine(
    problem: WideProblem, flow: Array, price: Array | None, run: Run, gap: int = 0
) -> tuple[Array, Array]:
    """Return the cheapest flow and its prices, from any prices and any flow within the spans.

    If one grid holds the amounts, a flow within `gap` of the least will do. Raises `Short`.
    """
    tails, heads, span, _, supply = problem
    price = np.zeros(len(supply), object) if price is None else price
    degree = int(np.bincount(np.append(tails, heads), minlength=1).max())
    excess = supply - problem.sent(flow)
    reach = span.max(initial=0) + np.abs(excess).sum()
    while True:
        shift = _bits_over(4 * (degree + 1) * reach, MOST_STEPS)
        back = (np.minimum(flow, reach) >> shift).astype(np.int64)
        room = frozen(back + (np.minimum(span - flow, reach) >> shift).astype(np.int64))
        owed = _routable(problem, room, back, (excess >> shift).astype(np.int64), shift, run)
        gap = 0 if shift else gap
        found, price = _cheapest(problem, room, back, owed, price, run, gap)
        flow = flow + ((found - back).astype(object) << shift)
        if not gap:
            reduced = problem.reduced(price)
            flow = np.where(reduced < 0, span, np.where(reduced > 0, 0, flow))
        excess = supply - problem.sent(flow)
        if not (reach := np.abs(excess).sum()):
            return flow, price


def _routable(
    problem: WideProblem, room: Integers, flow: Integers, owed: Integers, shift: int, run: Run
) -> Integers:
    """Return as much of `owed` as can be sent. The rest is left for a finer grid."""
    if not owed.any():
        return owed
    network = network_of(costless(problem.tails, problem.heads, room), flow, len(owed))
    Router(network, rest := owed.copy(), run).route()
    if rest[rest > 0].sum() > (2 * (len(owed) + len(room)) if shift else 0):
        raise Short(reached_from(network, np.flatnonzero(rest > 0)))
    return owed - rest


def _cheapest(
    problem: WideProblem,
    room: Integers,
    flow: Integers,
    owed: Integers,
    first_price: Array,
    run: Run,
    gap: int,
) -> tuple[Integers, Array]:
    """Send `owed` on top of `flow`, and refine the prices until no slot is downhill."""
    n_nodes, supply = len(owed), owed.copy()
    send_all(frozen(problem.heads), frozen(problem.tails), flow, supply)
    price, is_feasible = first_price, not owed.any()
    reduced = first_reduced = problem.reduced(price)
    while True:
        cost = np.where(room > 0, reduced, 0)
        if is_feasible:
            fall, saving = _steepest(reduced, room, flow)
            if saving <= gap:
                return flow, price
            # A coarse round leaves large prices that say little, so undo it if that loses nothing.
            if (
                price is not first_price
                and (first := _steepest(first_reduced, room, flow)[0]) <= fall
            ):
                price, reduced = first_price, first_reduced
                if not (fall := first):
                    continue
            cost = np.clip(reduced, -2 * n_nodes * fall, 2 * n_nodes * fall)
        shift = _bits_over(np.abs(cost).max(initial=0), COST_RANGE // n_nodes)
        steps = frozen((-(-cost >> shift)).astype(np.int64))
        arcs, zero = Arcs(problem.tails, problem.heads, room, steps), np.zeros(n_nodes, np.int64)
        found = solve_on_grid(arcs, supply, run, flow=flow, price=zero)
        if not found.is_optimal:
            raise Expired
        flow, price, is_feasible = found.flow, price + (found.price.astype(object) << shift), True
        reduced = problem.reduced(price)


def _steepest(reduced: Array, room: Integers, flow: Integers) -> tuple[int, int]:
    """Return the most by which a slot is downhill, and the most that all such slots could save."""
    movable = np.where(reduced < 0, room - flow, flow)
    falls = np.abs(reduced[movable > 0])
    return falls.max(initial=0), (falls * movable[movable > 0].astype(object)).sum()


def _bits_over(size: int, limit: int) -> int:
    return 0 if size <= limit else int(size).bit_length() - limit.bit_length() + 1
