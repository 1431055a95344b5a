"""A refresh of all prices by Newton steps that keep the flows off their bounds.

Plain Newton steps see only the arcs between their bounds. On a wide, flat network those fall into
many islands, and each step joins only a few. Here a barrier gives every arc some conductance, so
one step reaches everywhere. The barrier starts at the auction's ε and falls by Mehrotra's rule:
this is a primal-dual interior-point method. It is no auction, and it proves nothing.
"""

import numpy as np

from distauction.core.run import Run
from distauction.core.stats import BY_INTERIOR_POINT, REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Floats
from distauction.nonlinear.elimination import Laplacian
from distauction.nonlinear.network import Network, typical

MOST_STEPS = 40
#: The barrier at which to stop, as a share of what the flow pays at its marginal costs.
LAST_BARRIER = 1e-9
#: How far inside its bounds a flow starts, in typical flows; and the share of the way to a bound
#: that a step may go.
INSET, BOLDNESS = 0.2, 0.995
#: A step shorter than this means that the bounds leave no room inside.
STALLED = 1e-3
#: The squared error left in the step that only predicts, and in the one that is taken.
ROUGH, FINE = 3e-2, 1e-4
#: Ties each price weakly to its last value, since otherwise only their differences are fixed.
PRICE_SPRING = 1e-10


class Centring:
    """Rows 0 and 1 of `_slack` and `_force` are for the lower and the upper bounds."""

    def __init__(
        self, network: Network, flow: Floats, price: Floats, unit: float, epsilon: float, run: Run
    ) -> None:
        self._network, self._run, self._laplacian = network, run, Laplacian(network, run)
        lower, usual = network.arcs.lower, typical(flow)
        upper = np.minimum(network.arcs.upper, np.abs(flow) + 1e6 * (network.volume + usual))
        self._is_open = upper > lower
        inset = np.minimum(INSET * usual, (upper - lower) / 4)
        self.flow, self.price = np.clip(flow, lower + inset, upper - inset), price.copy()
        self._slack = np.where(self._is_open, [self.flow - lower, upper - self.flow], 1.0)
        reduced = network.marginals(flow) - network.tensions(price)
        self._force = np.maximum([reduced, -reduced], 0) * (self._slack < 2 * inset)
        self._force += epsilon * inset / self._slack
        self._force *= self._is_open
        self._leak = np.full(len(price), PRICE_SPRING * usual / unit)

    def settle(self) -> bool:
        """Lower the barrier step by step; tell whether it reached its last value."""
        network, curves, slack, force = (
            self._network,
            self._network.curves,
            self._slack,
            self._force,
        )
        for _ in range(MOST_STEPS):
            marginal, barrier = network.marginals(self.flow), _dot(slack, force)
            if barrier <= LAST_BARRIER * _dot(np.abs(marginal), np.abs(self.flow)):
                return True
            self._run.counts[[REFRESHES, SCANS, REFRESH_SCANS]] += 1, *[len(self.price)] * 2
            self._run.counts[BY_INTERIOR_POINT] += 1
            bend = np.nan_to_num(curves.degree * (marginal - curves.linear) / self.flow)
            stiffness = force / slack
            conductance = np.where(self._is_open, 1 / (bend + stiffness[0] + stiffness[1]), 0)
            self._laplacian.factor(conductance, self._leak)
            pull = network.tensions(self.price) - marginal
            shift = self._direction(conductance, pull, ROUGH)[1]
            change = -force - stiffness * shift
            length = self._longest(shift, change)
            share = _dot(slack + length * shift, force + length * change) / barrier
            aim = (share**3 * barrier / (2 * self._is_open.sum()) - shift * change) / slack
            aim *= self._is_open
            rise, shift = self._direction(conductance, pull + aim[0] - aim[1], FINE)
            change = aim - force - stiffness * shift
            if not (length := BOLDNESS * self._longest(shift, change)) > STALLED:
                break
            self.price += length * rise
            self.flow += length * shift[0]
            slack += length * shift
            force += length * change
        return False

    def _direction(
        self, conductance: Floats, pull: Floats, accuracy: float
    ) -> tuple[Floats, Floats]:
        """Return the changes in prices and slacks that would balance every node."""
        excess = self._network.balance(self.flow + conductance * pull)[0]
        rise = self._laplacian.solve(excess, accuracy)
        move = conductance * (pull + self._network.tensions(rise))
        return rise, np.array([move, -move])

    def _longest(self, shift: Floats, change: Floats) -> float:
        """Return the longest step, up to 1, that keeps the slacks and forces positive."""
        falls = (np.fmin.reduce(a, None) for a in (shift / self._slack, change / self._force))
        return -1 / min(-1.0, *map(float, falls))


def _dot(left: Floats, right: Floats) -> float:
    """Unlike `@`, this keeps to one thread."""
    return float(np.einsum("i,i", left.ravel(), right.ravel()))
