"""A refresh of all prices by Newton's method, to finish what the auction has nearly solved.

Each round ties flows and prices to their last values by weak springs. That makes the dual smooth
enough for Newton steps with a line search, even for linear arcs and with no solution at all. The
springs weaken from round to round. This is the proximal method of multipliers; it converges from
any start, but is quick only from a good one.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.stats import BY_NEWTON, REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Floats
from distauction.nonlinear.curves import Curves, respond
from distauction.nonlinear.elimination import Laplacian
from distauction.nonlinear.network import Arcs, Network, typical
from distauction.nonlinear.phases import check_time

#: The weakest springs on flows and on prices, relative to their sizes. Weaker ones would let
#: rounding errors move the answer far.
WEAKEST_FLOW_SPRING, WEAKEST_PRICE_SPRING = 1e-13, 1e-15
#: The first springs, that on flows in ε. Stiff ones move few flows to their bounds in one round.
FIRST_FLOW_SPRING, FIRST_PRICE_SPRING = 1e3, 1e-4
#: How far, in ε, the first step may move a price that no free arc ties down.
FIRST_RADIUS = 100
#: The share of its spring that an arc needs if its own curve already holds it.
CURVED_SPRING = 1e-5
#: A round ends when the imbalance is this share of how far it moved the flows, or is rounding.
ROUND_ACCURACY, ROUNDING = 1e-3, 1e-14
#: A round of at most this many steps was easy, and the springs may weaken faster.
EASY_ROUND, FAST_WEAKENING, SLOW_WEAKENING = 4, 100, 8
#: Rounds without a step after which the springs are at their weakest, and nothing will change.
IDLE_ROUNDS = 7
#: Limits on the rounds, the steps in one, and the trials in one line search.
MOST_ROUNDS, LONGEST_ROUND, MOST_TRIALS = 60, 60, 60


class Springs(NamedTuple):
    """One round's problem, and its flows at the prices tried last."""

    centre: Floats
    stiffness: Floats
    #: Each arc's tension when the round began, and the change since.
    tension: Floats
    shift: Floats
    flow: Floats
    #: How fast the flow grows with the tension: 0 at a bound or a kink.
    conductance: Floats


class Newton:
    """`flow` and `price` are those of the latest round."""

    def __init__(
        self, network: Network, flow: Floats, price: Floats, unit: float, epsilon: float, run: Run
    ) -> None:
        """Start from an ε-CS pair, whose marginal costs are typically of size `unit`."""
        self._network, self._unit, self._run = network, unit, run
        self._laplacian = Laplacian(network, run)
        self.flow, self.price = flow.copy(), price.copy()
        self._usual_flow = network.usual_flow
        self._flow_spring, self._price_spring = (
            min(FIRST_FLOW_SPRING * epsilon / unit, 1),
            FIRST_PRICE_SPRING,
        )
        self._radius = FIRST_RADIUS * epsilon / (unit + typical(price))
        self.steps, self._epsilon = 0, epsilon

    def rounds(self, most_steps: int, most_short_steps: int) -> Iterator[None]:
        """Yield after each round, until there were too many steps, or too many cut short."""
        self._most_steps, self._short_steps_left = most_steps, most_short_steps
        idle = 0
        for _ in range(MOST_ROUNDS):
            before = self.steps
            if not self._solve_round():
                return
            yield
            idle = idle + 1 if self.steps == before else 0
            if self._is_spent() or idle == IDLE_ROUNDS:
                return
            weakening = FAST_WEAKENING if self.steps - before <= EASY_ROUND else SLOW_WEAKENING
            self._flow_spring = max(self._flow_spring / weakening, WEAKEST_FLOW_SPRING)
            self._price_spring = max(self._price_spring / weakening, WEAKEST_PRICE_SPRING)

    def _is_spent(self) -> bool:
        return self.steps >= self._most_steps or self._short_steps_left <= 0

    def _solve_round(self) -> bool:
        network, arcs = self._network, self._network.arcs
        flow_size = self._usual_flow + network.balance(self.flow)[1]
        price_size = self._unit + np.abs(self.price)
        at_ends = arcs.factor * price_size[arcs.end]
        arc_size = self._usual_flow + np.abs(self.flow)
        tension = network.tensions(self.price)
        weakest = WEAKEST_FLOW_SPRING * (at_ends[::2] + at_ends[1::2])
        pull = self._flow_spring * (self._unit + np.abs(tension))
        is_curved = network.curves.steepness * arc_size**network.curves.degree > self._epsilon
        stiffness = (np.where(is_curved, CURVED_SPRING * pull, pull) + weakest) / arc_size
        leak = self._price_spring * flow_size / price_size
        shift, flow, conductance = np.zeros((3, network.n_arcs))
        springs = Springs(self.flow, stiffness, tension, shift, flow, conductance)
        moved, first_step = np.zeros(len(leak)), self.steps
        _try_step(arcs, network.curves, springs, shift, 0.0)
        while True:
            excess, traffic = network.balance(flow)
            gradient = excess - leak * moved
            error = (np.abs(gradient) / (flow_size + traffic)).max()
            change = (np.abs(flow - self.flow) / (arc_size + np.abs(flow))).max(initial=0)
            if not error > max(
                ROUNDING * (self.steps > first_step),
                ROUND_ACCURACY * change * self._unit / price_size.max(),
            ):
                break
            if self._is_spent():
                break
            damping = np.abs(gradient) / (self._radius * price_size)
            self._laplacian.factor(conductance, leak + damping)
            direction = self._laplacian.solve(gradient)
            length = self._search_line(springs, direction, gradient, leak)
            moved += length * direction
            self._radius *= 4 if length > 0.5 else max(2 * length, 0.25)
            self._radius = min(max(self._radius, 1e-14), 1e6)
            self.steps += 1
            self._short_steps_left -= length < 0.5
            self._run.counts[[REFRESHES, SCANS, REFRESH_SCANS]] += 1, len(leak), len(leak)
            self._run.counts[BY_NEWTON] += 1
            if length == 0 or self.steps - first_step >= LONGEST_ROUND:
                break
        if not (np.isfinite(moved).all() and np.isfinite(flow).all()):
            return False
        self.flow, self.price = flow, self.price + moved
        return True

    def _search_line(
        self, springs: Springs, direction: Floats, gradient: Floats, leak: Floats
    ) -> float:
        """Move along `direction` until the dual nearly stops rising, and return how far."""
        network = self._network
        turn, start = network.tensions(direction), springs.flow.copy()
        initial, bend = float((gradient * direction).sum()), float((leak * direction**2).sum())
        if not initial > 0:
            return 0.0
        low, high, length = 0.0, 1.0, 1.0
        for _ in range(MOST_TRIALS):
            check_time(self._run)
            curvature = bend + _try_step(network.arcs, network.curves, springs, turn, length)
            slope = initial - length * bend - float((turn * (springs.flow - start)).sum())
            if slope >= -0.01 * initial and (length == 1 or slope <= 0.3 * initial):
                break
            low, high = (length, high) if slope > 0 else (low, length)
            guess = length + slope / curvature
            length = guess if low < guess < high else max(math.sqrt(low * high), high / 8)
        else:
            length = low
            _try_step(network.arcs, network.curves, springs, turn, length)
        springs.shift[:] += length * turn
        return length


@kernel
def _try_step(arcs: Arcs, curves: Curves, springs: Springs, turn: Floats, length: float) -> float:
    """Set the flows for tensions `length·turn` further on; return the dual's curvature there."""
    curvature = 0.0
    for arc in range(len(turn)):
        flow, conductance = respond(
            curves,
            arc,
            springs.tension[arc],
            springs.shift[arc] + length * turn[arc],
            springs.centre[arc],
            springs.stiffness[arc],
        )
        if not arcs.lower[arc] < flow < arcs.upper[arc]:
            flow, conductance = min(max(flow, arcs.lower[arc]), arcs.upper[arc]), 0.0
        springs.flow[arc], springs.conductance[arc] = flow, conductance
        curvature += conductance * turn[arc] ** 2
    return curvature
