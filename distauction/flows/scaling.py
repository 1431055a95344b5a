"""Min-cost flow on whole numbers, by auction paths under ε-scaling (5.2 and 3.3).

Each phase starts from the last one's prices and flow, fills the slots that are downhill, and bids
until no excess is left; then ε shrinks. The answer is exact once prices are found under which no
slot with room is downhill. With costs multiplied by more than the number of nodes they must exist
at ε = 1, but a repair finds them much sooner, as soon as a phase has left little to improve.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from distauction.core.run import Run
from distauction.core.stats import BY_AUCTION, SCANS
from distauction.core.types import Integers
from distauction.flows import narrowing
from distauction.flows.auction import Auction
from distauction.flows.refresh import Stranded
from distauction.flows.repair import DOWN, UP
from distauction.flows.residual import HUGE, Arcs, Expired, reached_from
from distauction.flows.routing import Router
from distauction.flows.short_cuts import mend, take_short_cut

#: No cost times the number of nodes may pass this, which leaves prices room to rise.
COST_RANGE = 2**57
#: ε starts at a typical cost over `2**START`, and shrinks by `2**STEP` a phase. Larger values
#: mean fewer phases, each with longer price wars. A warm start may skip the first.
START, STEP = 5, 4
#: A repair is tried once a phase saved no more than this many times its starting ε on a typical
#: arc's flow, which is about the number of cycles left. It may make half as many scans as the
#: phase did, which take about as long, and always `REPAIR_SWEEPS` for each node.
FEW_CYCLES = 150
REPAIR_SWEEPS = 10

#: Given an auction, provides the function that clears its excess in each phase.
Bidders: TypeAlias = Callable[[Auction], AbstractContextManager[Callable[[], None]]]


@dataclass
class GridFlow:
    """A feasible flow, with prices in units of cost divided by `scale`."""

    flow: Integers
    price: Integers
    scale: int
    is_optimal: bool


def solve_on_grid(
    arcs: Arcs,
    supply: Integers,
    run: Run,
    *,
    flow: Integers | None = None,
    price: Integers | None = None,
    epsilon: float = 0,
    bidders: Bidders | None = None,
    fixed_epsilon: bool = False,
) -> GridFlow:
    """Send `supply`, which sums to zero, at least cost; or to within `epsilon` on every arc.

    No cost may exceed `COST_RANGE / len(supply)` in size, nor the spans at one node `HUGE` in sum.
    Any starting `flow` within the spans will do, and any `price` from 0 to `COST_RANGE`.

    Raises `Stranded` if there is no feasible flow, or `Expired` if none was found in time.
    """
    auction, is_warm = Auction(arcs, supply, flow, price, run), price is not None
    if not len(supply) or ((bidders is None or is_warm) and take_short_cut(auction, is_warm)):
        return GridFlow(auction.flow, auction.price, 1, True)
    if bidders is None and auction.excess.any():
        _require_feasible(auction)
    scaling = _Scaling(auction, epsilon, is_warm=is_warm, is_fixed=fixed_epsilon)
    with suppress(Expired):
        return scaling.run_phases(bidders)
    if scaling.last_price is None:
        raise Expired
    return GridFlow(auction.flow, scaling.last_price, scaling.scale, False)


def _require_feasible(auction: Auction) -> None:
    """Scaling is slow to find that there is no flow, and a max-flow costs little beside it."""
    if not auction.is_laid_out:
        auction.lay_out()
    Router(auction.network, rest := auction.excess.copy(), auction.run).route()
    if len(stuck := np.flatnonzero(rest > 0)):
        raise Stranded(reached_from(auction.network, stuck), sum(rest[stuck].tolist()))


class _Scaling:
    def __init__(self, auction: Auction, epsilon: float, *, is_warm: bool, is_fixed: bool) -> None:
        self.auction, price, n_nodes = auction, auction.price, len(auction.price)
        price -= price.min()
        cost = auction.arcs.cost
        largest = max(1, int(cost.max(initial=0)), -int(cost.min(initial=0)))
        spare = COST_RANGE // max(largest * n_nodes, int(price.max()))
        self.scale = auction.scale = 1 << min(n_nodes.bit_length(), _log2(spare))
        price *= self.scale
        self.is_exact = epsilon * self.scale < 1 and not is_fixed
        self.last = _log2(int(min(epsilon, largest) * self.scale))
        # A typical cost, not the largest, which may only stand for "forbidden".
        sizes = np.abs(cost[narrowing.sample_of(len(cost))])
        typical = int(np.quantile(sizes[sizes > 0], 0.9)) if sizes.any() else 1
        first = cold = _log2(typical * self.scale) - START
        if is_warm and not auction.excess.any():
            first = min(cold, max(cold - STEP, _log2(_mean_fall(auction))))
        #: Whether the flow is feasible and the prices near, so that far arcs can be left out.
        self.is_close = first < cold
        self.first = self.last if is_fixed else max(first, self.last)
        #: The prices at the end of the last phase, with which `auction.flow` is feasible.
        self.last_price: Integers | None = None
        self._cost = np.inf
        auction.widest = 0 if self.is_close else _log2(largest * self.scale) - START

    def run_phases(self, bidders: Bidders | None) -> GridFlow:
        auction, price = self.auction, self.auction.price
        auction.shift = self.first
        auction.run.counts[BY_AUCTION] += 1
        # Workers keep their own copies of the network, so for them it stays whole.
        kept = narrowing.ARCS_PER_NODE * len(price) if bidders is None else np.inf
        self._narrow(2 * kept if self.is_close else np.inf)
        with bidders(auction) if bidders else nullcontext(auction.clear_excess) as clear_excess:
            while True:
                narrowing.fill_downhill(auction.network, price, auction.excess)
                scans = int(auction.run.counts[SCANS])
                clear_excess()
                self.first, auction.widest = max(self.first, auction.shift), 0
                auction.keep_flow()
                sweeps = max(REPAIR_SWEEPS, (auction.run.counts[SCANS] - scans) // len(price) // 2)
                width, is_slack = auction.width, self._restore_slackness(sweeps)
                price -= price.min()
                self.last_price = price.copy()
                if self._is_nearly_optimal():
                    if auction.width != width:
                        auction.lay_out(width)
                    if auction.try_repair(proof := price & -self.scale, UP, 0, sweeps):
                        return GridFlow(auction.flow, proof // self.scale, 1, True)
                if is_slack and auction.shift == self.last:
                    break
                kept *= 1 if is_slack else 2
                auction.shift = max(self.last, auction.shift - STEP)
                auction.progress = self.first - auction.shift, self.first - self.last + STEP
                self._narrow(kept)
        if not self.is_exact:
            return GridFlow(auction.flow, price, self.scale, False)
        # The costs were too large to be multiplied by enough, so go on from ε = 1 to 0.
        price //= self.scale
        auction.scale = 1
        mend(auction, auction.downhill_arcs(price), np.inf)
        return GridFlow(auction.flow, price, 1, True)

    def _narrow(self, kept: float) -> None:
        auction, epsilon = self.auction, 1 << self.auction.shift
        auction.lay_out(narrowing.width_for(auction.arcs, auction.price, self.scale, epsilon, kept))

    def _restore_slackness(self, sweeps: int) -> bool:
        """Lower any prices that drifted too far up for the arcs that the phase left out."""
        auction, epsilon = self.auction, 1 << self.auction.shift
        if auction.width == HUGE or not len(auction.downhill_arcs(auction.price, epsilon)):
            return True
        auction.lay_out()
        if is_slack := auction.try_repair(price := auction.price.copy(), DOWN, epsilon, sweeps):
            auction.price[:] = price
        return is_slack

    def _is_nearly_optimal(self) -> bool:
        auction = self.auction
        if not self.is_exact:
            return False
        used = np.flatnonzero(auction.flow)
        carried = auction.flow[used].astype(np.float64)
        before, self._cost = self._cost, float(carried @ auction.arcs.cost[used])
        unit = carried.sum() / max(1, len(used)) * 2.0 ** (auction.shift + STEP) / self.scale
        return bool(before - self._cost <= FEW_CYCLES * unit or auction.shift == self.last)


def _mean_fall(auction: Auction) -> int:
    """Return by how much arcs are downhill in all, for each arc that carries flow."""
    arcs, price, steep = auction.arcs, auction.price, auction.downhill_arcs(auction.price)
    fall = price[arcs.tail[steep]] - price[arcs.head[steep]] - auction.scale * arcs.cost[steep]
    return int(np.abs(fall).sum(dtype=np.float64) / (1 + np.count_nonzero(auction.flow)))


def _log2(value: int) -> int:
    return max(0, value.bit_length() - 1)
