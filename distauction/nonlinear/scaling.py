"""ε-scaling: auction phases at a falling ε, each followed by an offer of its answer.

The search never judges its own offers. Whoever consumes them stops at the first that is proven.
Every loop here is bounded, so the offers always end.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats
from distauction.nonlinear.centring import Centring
from distauction.nonlinear.network import Network, typical
from distauction.nonlinear.newton import Newton
from distauction.nonlinear.phases import Auction, Outcome
from distauction.nonlinear.sampling import STEEPEST

#: By how much ε falls. A larger factor means fewer phases, each of more price rises.
FACTOR = 8
#: The first ε, relative to a usual marginal cost: from nothing, from prices, and from an answer.
#: One that is too small is soon raised.
COLD, WITH_PRICES, WARM = 1 / 16, 1 / 32, 1 / 512
#: The ε, on that scale, below which a Newton refresh is worth its cost: if the arcs between their
#: bounds are curved, and if they are linear.
RIPE_CURVED, RIPE_LINEAR = 1 / 30, 4e-3
#: Newton steps after a phase, and when the auction can do no more.
NEWTON_STEPS, LAST_NEWTON_STEPS = 20, 1000
#: On curved arcs a refresh is tried earlier too, but given up once so many steps are cut short.
EARLY_SHORT_STEPS = 2
#: A phase of so many scans for each arc, and in all, shows a wide network. The later phases
#: would then cost more than a centring refresh.
DEAR_PHASE, LONG_PHASE = 12, 200_000
#: The ε, relative to a usual marginal cost, that a centring refresh is taken to leave.
CENTRED = 1e-6
#: The relative imbalance up to which a refresh's flow is offered, and the auction goes on from it.
OFFERED_IMBALANCE, ADOPTED_IMBALANCE = 1e-10, 1e-7
#: The least ε, relative to the largest price: below it, a rise would be lost to rounding.
LEAST_EPSILON = 2.0**-49
#: A phase is repeated with weaker springs if it leaves one pulling with more than so many ε.
MOST_STRAIN, MOST_SLACKENING = 16, 1e24
#: The largest share of the flow that may be put down to rounding.
MOST_DUST = 1e-9
MOST_PHASES = 80
#: The scans in a phase's first spell: so many for each node and arc, and so many besides.
PHASE_SCANS, SPARE_SCANS = 50, 50_000
#: The spells after which a phase is given up: with Newton refreshes, and without.
SPELLS, SPELLS_ALONE = 5, 8
#: The phases of a usual solve, for the progress report.
USUAL_PHASES = 12


class Answer(NamedTuple):
    """A flow and prices that may be optimal."""

    flow: Floats
    prices: Floats


class Refutation(NamedTuple):
    """Weights on the nodes that may prove that there is no feasible flow."""

    weights: Floats


Offers: TypeAlias = Iterator[Answer | Refutation]


class Search:
    def __init__(self, network: Network, run: Run, may_refresh: bool) -> None:
        self._network, self._run, self._may_refresh = network, run, may_refresh
        self._phases = 0
        # A curve with corners has no slope for a barrier to follow.
        self._may_centre = may_refresh and not len(network.curves.knot_flow)

    def offers(self, flow: Floats | None, prices: Floats | None) -> Offers:
        """Search from the given start if any, then from nothing, then at the answer's own scale."""
        network, arcs = self._network, self._network.arcs
        rest = np.clip(0.0, arcs.lower, arcs.upper)
        step = np.minimum(network.usual_flow, (arcs.upper - rest) / 2)
        usual, early = (typical(network.marginals(rest + share * step)) for share in (1, 1e-3))
        unit = min(usual, 1e6 * early)  # A steep curve may never see a usual flow.
        no_prices = np.zeros(network.ground + 1)
        yield self._answer(rest, no_prices)
        if prices is not None:
            price = np.append(prices, 0.0)
            start = rest if flow is None else self._completed(flow)
            yield self._answer(start, price)
            epsilon = unit * (WITH_PRICES if flow is None else WARM)
            yield from self._scale(start, price, unit, epsilon)
        yield from self._scale(rest, no_prices, unit, unit * COLD)
        if network.heed_least_amount():
            yield from self._scale(rest, no_prices, unit, unit * COLD)
        # Prices far above the answer's costs have too few digits left to prove it.
        for share in 1, 1e-6:
            unit = share * self._unit
            yield from self._scale(rest, no_prices, unit, unit)

    def _scale(self, flow: Floats, price: Floats, unit: float, epsilon: float) -> Offers:
        network, self._unit = self._network, unit
        auction = Auction(network, flow, price, self._run)
        is_first = True
        for _ in range(MOST_PHASES):
            self._run.report(min(self._phases, USUAL_PHASES - 1), USUAL_PHASES)
            self._phases += 1
            price, scans = auction.price.copy(), self._run.counts[SCANS]
            auction.start_phase(epsilon, may_coarsen=is_first)
            outcome = yield from self._balance(auction)
            epsilon = auction.epsilon
            if outcome is Outcome.STRANDED and auction.dust < MOST_DUST:
                # Too little is stranded to prove anything, so it is rounding error.
                auction.dust *= 16
                auction.price[:] = price
            elif outcome is not Outcome.BALANCED:
                break
            elif auction.strain() > MOST_STRAIN and auction.slackening < MOST_SLACKENING:
                auction.slackening *= MOST_STRAIN
            else:
                is_first = False
                yield from self._after_phase(auction, self._run.counts[SCANS] - scans)
                least = LEAST_EPSILON * (np.abs(auction.price).max() + self._unit)
                if not epsilon > least:
                    break
                epsilon = max(epsilon / FACTOR, least / 2)
        if self._may_refresh:
            yield from self._refresh(auction, epsilon, LAST_NEWTON_STEPS, LAST_NEWTON_STEPS)

    def _balance(self, auction: Auction) -> Generator[Answer | Refutation, None, Outcome]:
        """Run a phase in ever longer spells. Between them, a slow one may be helped or refuted."""
        scans = PHASE_SCANS * (self._network.ground + self._network.n_arcs) + SPARE_SCANS
        for spell in range(SPELLS if self._may_refresh else SPELLS_ALONE):
            outcome = auction.balance(scans * 2**spell)
            if outcome is not Outcome.BALANCED:
                yield from map(Refutation, auction.proofs(auction.flow))
            if outcome is not Outcome.OUT_OF_STEPS:
                break
            if self._may_refresh:
                before = auction.price.copy()
                yield from self._refresh(auction, auction.epsilon, NEWTON_STEPS, NEWTON_STEPS // 2)
                if not np.array_equal(before, auction.price):
                    auction.start_phase(auction.epsilon, may_coarsen=False)
        return outcome

    def _after_phase(self, auction: Auction, scans: int) -> Offers:
        network = self._network
        self._unit = self._mean_marginal(auction.flow)
        if network.floats:
            auction.price[:-1] -= auction.price[network.balance(auction.flow)[1].argmax()]
        balanced = self._answer(auction.flow, auction.price)
        if self._may_refresh:
            curved = self._curved_share(auction.flow)
            if auction.epsilon <= self._unit * RIPE_CURVED**curved * RIPE_LINEAR ** (1 - curved):
                yield from self._refresh(auction, auction.epsilon, NEWTON_STEPS, NEWTON_STEPS)
            elif curved > 0.9:
                yield from self._refresh(auction, auction.epsilon, NEWTON_STEPS, EARLY_SHORT_STEPS)
            is_dear = scans > max(DEAR_PHASE * network.n_arcs, LONG_PHASE)
            if self._may_centre and is_dear and curved > 0.9:
                yield from self._centre(auction)
        # Integrating a user's derivative is dear, so an offer with no chance is not made.
        if (
            not network.samples
            or auction.epsilon < 30 * self._unit * network.problem.tolerance**0.5
        ):
            yield balanced
        network.refine(auction.flow)

    def _centre(self, auction: Auction) -> Offers:
        self._may_centre, unit = False, self._unit
        start = Centring(
            self._network, auction.flow, auction.price, unit, auction.epsilon, self._run
        )
        if start.settle():
            yield from self._refresh(auction, CENTRED * unit, NEWTON_STEPS, NEWTON_STEPS, start)

    def _refresh(
        self,
        auction: Auction,
        epsilon: float,
        steps: int,
        short_steps: int,
        start: Centring | None = None,
    ) -> Offers:
        """Improve the auction's flow and prices by Newton's method, offering those that balance."""
        network, origin = self._network, start or auction
        newton = Newton(network, origin.flow, origin.price, self._unit, epsilon, self._run)
        last_price = newton.price
        for _ in newton.rounds(steps, short_steps):
            excess, traffic = network.balance(newton.flow)
            imbalance = (np.abs(excess) / (traffic + network.volume)).max()
            if imbalance <= OFFERED_IMBALANCE:
                yield self._answer(newton.flow, newton.price)
            elif steps == LAST_NEWTON_STEPS:
                yield from map(Refutation, auction.proofs(newton.flow))
                yield Refutation((newton.price - last_price)[:-1])
            if imbalance <= ADOPTED_IMBALANCE:
                auction.flow[:], auction.price[:] = newton.flow, newton.price
            last_price = newton.price
            network.refine(newton.flow)

    def _curved_share(self, flow: Floats) -> float:
        """Return the share of the arcs between their bounds whose cost is curved."""
        network = self._network
        free = (flow > network.arcs.lower) & (flow < network.arcs.upper)
        curved = network.curves.steepness > 0
        for samples in network.samples:
            curved[samples.arcs] = True
        return int((free & curved).sum()) / max(int(free.sum()), 1)

    def _mean_marginal(self, flow: Floats) -> float:
        paid = float(np.abs(self._network.marginals(flow) * flow).sum())
        return paid / float(np.abs(flow).sum()) if 0 < paid < STEEPEST / 1e20 else self._unit

    def _completed(self, flow: Floats) -> Floats:
        """Fit a flow to the bounds, and add what is left of limited supplies."""
        network, arcs = self._network, self._network.arcs
        whole = np.clip(np.append(flow, np.zeros(len(network.limited))), arcs.lower, arcs.upper)
        whole[len(flow) :] = np.maximum(network.balance(whole)[0][network.limited], 0)
        return whole

    def _answer(self, flow: Floats, price: Floats) -> Answer:
        network = self._network
        flow = flow[: network.problem.graph.n_arcs]
        if np.abs(flow).max(initial=0) < 1e-13 * network.volume:
            flow = np.clip(0.0, network.problem.lower, network.problem.upper)
        prices = np.where(network.problem.at_most, np.minimum(price[:-1], 0), price[:-1])
        return Answer(flow + 0.0, prices + 0.0)
