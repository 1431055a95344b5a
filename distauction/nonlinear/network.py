"""A problem laid out for the kernels.

There is one more node than in the graph: the ground, whose price is 0 and which gives or takes any
amount. A self loop with a gain, and the unused part of a limited supply, are arcs to or from it.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import group_arcs
from distauction.core.kernel import inlined, kernel
from distauction.core.types import Floats, Indices, Integers, frozen, signed, unsigned
from distauction.nonlinear.curves import Curves, marginal
from distauction.nonlinear.sampling import Samples
from distauction.problems.nonlinear.problem import Problem, Steps

#: An amount below this share of the volume may be lost in what is allowed for rounding.
SMALL_AMOUNT = 1e-9


class Arcs(NamedTuple):
    """Entry `2·arc` of `end` and `factor` is an arc's tail, and the next its head.

    A flow x takes `factor·x` from the tail, and brings `factor·x` to the head.
    """

    end: Indices
    factor: Floats
    lower: Floats
    upper: Floats


class Slots(NamedTuple):
    """The ends of arcs, grouped by node."""

    first: Indices
    neighbour: Indices
    #: The slot's position in `Arcs.end`, and the slot of the arc's other end.
    side: Indices
    twin: Indices
    #: What reaches the neighbour of a unit sent through the slot, and the square root of that.
    gain: Floats
    root_gain: Floats


class Network:
    def __init__(self, problem: Problem) -> None:
        graph = problem.graph
        self.problem, self.ground = problem, graph.n_nodes
        self.limited = np.flatnonzero(problem.at_most)
        self.n_arcs = graph.n_arcs + len(self.limited)
        self.supply = np.append(problem.supply, 0.0)
        self.arcs = self._lay_out_arcs()
        self.slots = _group(self.arcs, self.ground + 1)
        #: No arc changes the amount that it carries.
        self.conserves = bool((self.slots.gain == 1).all())
        grounded = self.arcs.end == self.ground
        #: Nothing ties the prices to the ground, so only their differences matter.
        self.floats = self.conserves and np.array_equal(grounded[::2], grounded[1::2])
        #: The flow that must move in all, or failing that a typical bound.
        self.volume = _volume(problem)
        self.usual_flow = _usual_flow(problem, self.volume)
        self.samples = [Samples(problem, part, self.volume) for part in problem.supplied]
        self.curves = self._lay_out_curves()

    def heed_least_amount(self) -> bool:
        """Stop taking a supply or lower bound for rounding error; tell if one may have been."""
        forced = np.append(np.abs(self.supply), self.problem.lower)
        least = float(forced[forced > 0].min(initial=np.inf))
        if least > SMALL_AMOUNT * self.volume:
            return False
        self.volume = least
        return True

    def refine(self, flow: Floats) -> None:
        """Read users' derivatives more closely around this flow."""
        if self.samples:
            for samples in self.samples:
                samples.refine(flow[samples.arcs])
            self.curves = self._lay_out_curves()

    def balance(self, flow: Floats) -> tuple[Floats, Floats]:
        """Return each node's excess, and the traffic through it; both are 0 at the ground."""
        excess, traffic = self.supply.copy(), np.zeros(self.ground + 1)
        _add_flows(self.arcs, flow, excess, traffic)
        excess[-1] = traffic[-1] = 0
        return excess, traffic

    def tensions(self, price: Floats) -> Floats:
        tensions = np.empty(self.n_arcs)
        _fill_tensions(self.arcs, price, tensions)
        return tensions

    def marginals(self, flow: Floats) -> Floats:
        marginals = np.empty(self.n_arcs)
        _fill_marginals(self.curves, flow, marginals)
        return marginals

    def _padded(self, values: Floats, filler: float) -> Floats:
        return np.append(values, np.full(len(self.limited), filler, values.dtype))

    def _lay_out_arcs(self) -> Arcs:
        problem, graph = self.problem, self.problem.graph
        end = np.full((self.n_arcs, 2), self.ground, np.int32)
        end[:, 0] = np.append(graph.tails, self.limited)
        end[: graph.n_arcs, 1] = graph.heads
        factor = np.ones((self.n_arcs, 2))
        factor[: graph.n_arcs, 1] = problem.gain
        loops = np.flatnonzero(graph.tails == graph.heads)
        gain = problem.gain[loops]
        end[loops[gain >= 1], 0] = end[loops[gain <= 1], 1] = self.ground
        factor[loops] = np.where(gain == 1, 1, np.abs(1 - gain))[:, None]
        return Arcs(
            frozen(end.ravel()),
            frozen(factor.ravel()),
            frozen(self._padded(problem.lower, 0)),
            frozen(self._padded(problem.upper, np.inf)),
        )

    def _lay_out_curves(self) -> Curves:
        problem = self.problem
        linear = self._padded(problem.linear, 0)
        tables = [(part.arcs, part.flows, part.marginals) for part in self.samples]
        for steps in problem.steps:
            linear[steps.arcs] = steps.slopes[:, 0]
            tables.append(_corners(steps))
        first = np.zeros(self.n_arcs + 1, np.int64)
        for arcs, flows, _ in tables:
            first[arcs + 1] = np.isfinite(flows).sum(axis=1)
        np.cumsum(first, out=first)
        knot_flow, knot_marginal = np.empty(first[-1]), np.empty(first[-1])
        for arcs, flows, marginals in tables:
            real = np.isfinite(flows)
            places = (first[arcs, None] + np.arange(flows.shape[1]))[real]
            knot_flow[places], knot_marginal[places] = flows[real], marginals[real]
        steepness = self._padded(problem.coefficient * problem.exponent, 0)
        degree = np.where(steepness > 0, self._padded(problem.exponent, 2) - 1, 1.0)
        return Curves(*map(frozen, (linear, steepness, degree, first, knot_flow, knot_marginal)))


def _corners(steps: Steps) -> tuple[Integers, Floats, Floats]:
    """The marginal of a piecewise linear cost is a staircase, with two corners at each step."""
    marginals = np.repeat(steps.slopes, 2, axis=1)[:, 1:-1]
    return steps.arcs, np.repeat(steps.breakpoints, 2, axis=1), marginals


def _group(arcs: Arcs, n_nodes: int) -> Slots:
    other = np.arange(len(arcs.end)) ^ 1
    first, neighbour, side = group_arcs(arcs.end, frozen(arcs.end[other]), n_nodes)
    slot_of = np.empty_like(side)
    slot_of[side] = np.arange(len(side))
    gain = arcs.factor[side ^ 1] / arcs.factor[side]
    return Slots(first, neighbour, side, *map(frozen, (slot_of[side ^ 1], gain, np.sqrt(gain))))


def _volume(problem: Problem) -> float:
    forced = np.abs(problem.supply[~problem.at_most]).sum() + np.maximum(problem.lower, 0).sum()
    return float(forced) or typical(np.concatenate([problem.supply, problem.lower, problem.upper]))


def _usual_flow(problem: Problem, volume: float) -> float:
    sources = np.count_nonzero(problem.supply[~problem.at_most]) + np.count_nonzero(
        problem.lower > 0
    )
    return volume / max(int(sources), 1)


def typical(values: Floats) -> float:
    """Return the median size of the values that are finite and not 0, or 1 if there is none."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    middle = (len(sizes) - 1) // 2
    return float(np.partition(sizes, middle)[middle]) if len(sizes) else 1.0


@inlined
def tension_of(arcs: Arcs, price: Floats, arc: int) -> float:
    tail, head = unsigned(2 * arc), unsigned(2 * arc + 1)
    at_tail = arcs.factor[tail] * price[unsigned(arcs.end[tail])]
    return at_tail - arcs.factor[head] * price[unsigned(arcs.end[head])]  # type: ignore[no-any-return]


@kernel
def _fill_tensions(arcs: Arcs, price: Floats, tensions: Floats) -> None:
    for arc in range(len(tensions)):
        tensions[arc] = tension_of(arcs, price, arc)


@kernel
def _fill_marginals(curves: Curves, flow: Floats, marginals: Floats) -> None:
    for arc in range(len(flow)):
        marginals[arc] = marginal(curves, arc, flow[arc], signed(-1))


@kernel
def _add_flows(arcs: Arcs, flow: Floats, excess: Floats, traffic: Floats) -> None:
    for side in range(len(arcs.end)):
        moved, node = arcs.factor[side] * flow[side >> 1], unsigned(arcs.end[side])
        excess[node] += moved if side & 1 else -moved
        traffic[node] += abs(moved)
