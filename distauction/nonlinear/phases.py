"""One phase of ε-scaling: restore ε-CS at a smaller ε, then clear every excess and deficit.

Restoring ε-CS would fill a linear arc, which may have no capacity. So in each phase a weak spring
ties such an arc's flow to its last value. The spring is in proportion to ε, and vanishes with it.
"""

from enum import Enum, auto

import numpy as np

from distauction.core.errors import TimeLimit
from distauction.core.run import SLICE, Run
from distauction.core.stats import BY_AUCTION, REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Floats
from distauction.nonlinear import auction, refresh
from distauction.nonlinear.auction import Market, Phase
from distauction.nonlinear.network import Network

#: Auction steps for each node between refreshes. A refresh with gains costs several sweeps, and on
#: a tiny network the call costs more than the sweep.
STEPS_WITHOUT_GAINS, STEPS_WITH_GAINS, SPARE_STEPS = 3, 6, 200
#: Sweeps after which a refresh with gains is given up, and the same for a proof.
CORRECTION_SWEEPS, PROOF_SWEEPS = 40, 400
#: The first cap on a refresh's rises in ε, and the factor by which it grows when it is in the way.
FIRST_CAP, CAP_GROWTH = 16, 16
#: A spring pulls with ε once the flow has moved by so many usual flows plus this share of its own.
#: Stiffer springs take more price rises; weaker ones make larger excesses.
REACH, OWN_REACH = 5, 0.5
#: Refreshes after which a first phase takes its ε to be too small, and the factor to raise it by.
SLOW_START, COARSENING = 8, 4
#: The share of the flow that counts as rounding error, a tenth of what the certificate allows.
DUST = 1e-13


class Outcome(Enum):
    BALANCED = auto()
    #: Some excess or deficit can go nowhere.
    STRANDED = auto()
    OUT_OF_STEPS = auto()


def check_time(run: Run) -> None:
    if run.expired():
        raise TimeLimit(f"no answer was proven in {run.time_limit} s")


class Auction:
    """The flow and prices of the auction, from phase to phase."""

    def __init__(self, network: Network, flow: Floats, price: Floats, run: Run) -> None:
        self._network, self._run = network, run
        size, n_slots = network.ground + 1, 2 * network.n_arcs
        self.flow, self.price = flow.copy(), price.copy()
        current, queue, path, depth = np.zeros((4, size), np.int32)
        self._market = Market(
            flow=self.flow,
            centre=flow.copy(),
            stiffness=np.zeros(len(flow)),
            price=self.price,
            excess=np.zeros(size),
            dust=np.zeros(size),
            ask=np.zeros(n_slots),
            current=current,
            queue=queue,
            queued=np.zeros(size, np.bool_),
            cursor=np.zeros(3, np.int64),
            path=path,
            depth=depth,
        )
        self._sweep = refresh.new_sweep(size, n_slots)
        self._margin = np.sqrt(network.arcs.factor[::2] * network.arcs.factor[1::2])
        self.dust = DUST
        #: Multiplies `REACH`, for problems whose flows are far larger than their supplies.
        self.slackening = 1.0

    def start_phase(self, epsilon: float, *, may_coarsen: bool) -> None:
        """Restore ε-CS. With `may_coarsen` the phase may end at whatever larger ε is quick."""
        network, market, curves = self._network, self._market, self._network.curves
        self.epsilon, self._may_coarsen = epsilon, may_coarsen
        self._run.counts[BY_AUCTION] += 1
        self._start = self.flow.copy()
        self._reach = REACH * self.slackening * network.usual_flow + OWN_REACH * np.abs(self.flow)
        margin = epsilon * self._margin
        is_flat = curves.steepness * self._reach**curves.degree < margin
        market.centre[:], market.stiffness[:] = self.flow, is_flat * margin / self._reach
        auction.restore_slackness(network.arcs, curves, market)
        self._restored = np.abs(self.flow - self._start)

    def balance(self, scans: float) -> Outcome:
        """Clear every excess and deficit. If the scans run out, another call goes on."""
        last_scan = self._run.counts[SCANS] + scans
        # The second pass clears what rounding left of the large flows in the first.
        for mirror in 1, -1, 1, -1:
            if self._load(self.flow, Phase(self.epsilon, mirror)):
                self.price *= mirror
                outcome = self._clear_excess(mirror, last_scan)
                self.price *= mirror
                if outcome is not Outcome.BALANCED:
                    return outcome
        return Outcome.BALANCED

    def strain(self) -> float:
        """Return the most that a spring adds to a marginal cost, in margins."""
        pull = self._market.stiffness * np.abs(self.flow - self._market.centre)
        return float((pull / self._margin).max(initial=0)) / self.epsilon

    def proofs(self, flow: Floats) -> list[Floats]:
        """Return weights for the nodes whose excess, or deficit, this flow can pass nowhere."""
        return [
            mirror * self._sweep.rise[:-1]
            for mirror in (1, -1)
            if self._load(flow, Phase(0.0, mirror)) and self._is_stranded()
        ]

    def _load(self, flow: Floats, phase: Phase) -> bool:
        """Set the excesses and asks for one side of the mirror; tell if there is any excess."""
        network, market = self._network, self._market._replace(flow=flow)
        excess, traffic = network.balance(flow)
        market.excess[:] = phase.mirror * excess
        market.excess[-1] = -np.inf
        market.dust[:] = self.dust * (traffic + network.volume)
        if not (market.excess > market.dust).any():
            return False
        auction.set_asks(network.arcs, network.slots, network.curves, market, phase)
        return True

    def _clear_excess(self, mirror: int, last_scan: float) -> Outcome:
        network, market, counts = self._network, self._market, self._run.counts
        layout = network.arcs, network.slots, network.curves
        steps = STEPS_WITHOUT_GAINS if network.conserves else STEPS_WITH_GAINS
        steps = steps * len(self.price) + SPARE_STEPS
        self._cap, refreshes = FIRST_CAP * self.epsilon, 0
        market.current[:] = network.slots.first[:-1]
        auction.enqueue_all(market, np.arange(len(self.price), dtype=np.int32))
        while counts[SCANS] < last_scan:
            for done in range(0, steps, SLICE):
                check_time(self._run)
                phase = Phase(self.epsilon, mirror)
                status = auction.bid(*layout, market, phase, counts, min(SLICE, steps - done))
                if status != auction.PAUSED:
                    return Outcome.BALANCED if status == auction.BALANCED else Outcome.STRANDED
            refreshes += 1
            self._soften_springs()
            if self._may_coarsen and refreshes % SLOW_START == 0 and refreshes <= 20 * SLOW_START:
                self.epsilon *= COARSENING
                auction.set_asks(*layout, market, Phase(self.epsilon, mirror))
            if not self._refresh():
                return Outcome.STRANDED
        return Outcome.OUT_OF_STEPS

    def _soften_springs(self) -> None:
        """Let a flow that has moved far move faster. The spring's pull stays, and so does ε-CS."""
        market, moved = self._market, np.abs(self.flow - self._start)
        far = np.flatnonzero(moved > 2 * np.maximum(self._reach, self._restored))
        softening = 2 * moved[far] / self._reach[far]
        self._reach[far] *= softening
        market.stiffness[far] /= softening
        market.centre[far] = self.flow[far] - (self.flow[far] - market.centre[far]) * softening

    def _refresh(self) -> bool:
        """Raise all prices at once; return False if some excess is stranded."""
        slots, market, sweep = self._network.slots, self._market, self._sweep
        refresh.measure_slacks(slots, market, sweep)
        unreached, largest = self._sweep_from_deficits()
        if self._network.conserves:
            if unreached:
                return False
            market.price[:] += np.minimum(sweep.rise, largest)
        elif self._correct(max(2 * largest, self._cap), self.epsilon / 8, CORRECTION_SWEEPS):
            market.price[:] += sweep.rise
            if refresh.held_by_cap(slots, market, sweep):
                self._cap *= CAP_GROWTH
                if unreached and self._is_stranded():
                    return False
        market.current[:] = slots.first[:-1]
        auction.enqueue_all(market, sweep.order)
        return True

    def _is_stranded(self) -> bool:
        market, sweep = self._market, self._sweep
        sweep.slack[:] = np.where(np.isinf(market.ask[self._network.slots.twin]), np.inf, 0)
        if not self._sweep_from_deficits()[0] or not self._correct(1.0, 0.0, PROOF_SWEEPS):
            return False
        return bool(sweep.rise[market.excess > market.dust].any())

    def _sweep_from_deficits(self) -> tuple[int, float]:
        scans, unreached, largest = refresh.sweep_from_deficits(
            self._network.slots, self._market, self._sweep
        )
        self._run.counts[[REFRESHES, SCANS, REFRESH_SCANS]] += 1, scans, scans
        return unreached, largest

    def _correct(self, cap: float, tolerance: float, sweeps: int) -> bool:
        slots, sweep = self._network.slots, self._sweep
        refresh.start_corrections(sweep, cap)
        for _ in range(sweeps):
            check_time(self._run)
            scans = refresh.correct(slots, sweep, tolerance)
            self._run.counts[[SCANS, REFRESH_SCANS]] += scans
            if scans < len(self.price):
                return True
        return False
