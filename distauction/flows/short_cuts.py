"""Solve at ε = 0 where that is quicker than scaling, and give up early where it is not.

Work is counted in sweeps, each of which reads every slot once.
"""

import math

import numpy as np

from distauction.core.run import SLICE
from distauction.core.stats import BY_AUGMENTING_PATHS
from distauction.core.types import Indices
from distauction.flows import level_paths, narrowing, waves
from distauction.flows.auction import Auction
from distauction.flows.refresh import Stranded
from distauction.flows.repair import UP
from distauction.flows.shape import NO_HUB, depth_of, hub_of

#: The sweeps that scaling takes on a shallow network. On a deep one it takes about one more for
#: each arc of depth, up to `DEEPEST` times the root of the number of nodes.
SCALING_SWEEPS, DEEPEST = 40, 8
#: A network is deep from this depth on, and thin from this many times the root of its nodes.
DEEP, THIN = 32, 4
#: On either kind, waves from cold stay small only if this share of the nodes send or get.
SPREAD = 1 / 16
#: On other networks, waves are tried from cold only with at most this many sources, or sinks.
FEW_ENDS = 64
#: With more downhill arcs a node than this, a warm start repairs prices rather than routing flow.
MANY_DOWNHILL = 0.02
#: The sweeps of waves, and of mending, that take as long as scaling would. Mending reads in order.
WAVE_SWEEPS, MENDING_SWEEPS = 20, 150
#: Sweeps before progress is judged: of waves, and of mending, where it comes less evenly.
WAVE_TRIAL, MENDING_TRIAL = 2, 16
#: Mending keeps this share of the arcs that a phase of scaling would, if the network has `DENSE`
#: times as many as that; or `BUSY` times, where flow passes most nodes and so the trees are large.
KEPT, DENSE, BUSY = 0.75, 3, 2
#: Some of the other arcs end up downhill, so after this many passes the next has them all.
NARROW_PASSES = 3


def take_short_cut(auction: Auction, is_warm: bool) -> bool:
    """Return whether that solved the auction."""
    downhill, excess, n_nodes = (
        auction.downhill_arcs(auction.price),
        auction.excess,
        len(auction.price),
    )
    if not (len(downhill) or excess.any()):
        return True
    is_few = len(downhill) <= MANY_DOWNHILL * n_nodes + 2 * FEW_ENDS
    if is_warm and is_few and _is_worth_narrowing(auction) and not excess.any():
        return mend(auction, downhill, MENDING_SWEEPS)
    auction.lay_out()
    hub = hub_of(auction.network)
    is_spread = len(downhill) + np.count_nonzero(excess) >= SPREAD * n_nodes
    is_asked = (is_spread or is_warm) if hub != NO_HUB else (is_spread and not is_warm)
    depth = depth_of(auction.network, hub) if is_asked else 0
    if depth >= max(DEEP, THIN * math.sqrt(n_nodes) if hub == NO_HUB else 0):
        narrowing.fill_downhill(auction.network, auction.price, excess)
        sweeps = SCALING_SWEEPS + min(depth, DEEPEST * math.sqrt(n_nodes))
        orders = waves.along_and_across(auction.network, excess, hub)
        return _send_waves(auction, orders, hub, sweeps, is_even=True)
    if is_warm and not is_few and not excess.any():
        if is_repaired := auction.try_repair(price := auction.price.copy(), UP, 0, SCALING_SWEEPS):
            auction.price[:] = price
        return is_repaired
    if is_warm or (len(downhill) <= 2 * FEW_ENDS and _has_few_ends(auction)):
        return _mend_laid_out(auction, downhill, MENDING_SWEEPS)
    return False


def mend(auction: Auction, downhill: Indices, sweeps: float) -> bool:
    """Send flow round the `downhill` arcs, unless that looks like taking more than `sweeps`."""
    kept = KEPT * narrowing.ARCS_PER_NODE * len(auction.price)
    for _ in range(
        NARROW_PASSES if _is_worth_narrowing(auction) and not auction.excess.any() else 0
    ):
        auction.lay_out(narrowing.width_for(auction.arcs, auction.price, auction.scale, 0, kept))
        if not _mend_laid_out(auction, downhill, sweeps):
            return False
        if not len(downhill := auction.downhill_arcs(auction.price)):
            return True
    auction.lay_out()
    return _mend_laid_out(auction, downhill, sweeps)


def _is_worth_narrowing(auction: Auction) -> bool:
    """Return whether most of the work of mending would go on far arcs."""
    n_nodes = len(auction.price)
    times = BUSY if 2 * np.count_nonzero(auction.flow) > n_nodes else DENSE
    return len(auction.flow) > times * KEPT * narrowing.ARCS_PER_NODE * n_nodes


def _has_few_ends(auction: Auction) -> bool:
    excess = auction.excess
    return bool(min(np.count_nonzero(excess > 0), np.count_nonzero(excess < 0)) <= FEW_ENDS)


def _mend_laid_out(auction: Auction, downhill: Indices, sweeps: float) -> bool:
    price, excess = auction.price, auction.excess
    first_price, first_excess = price.copy(), excess.copy()
    if len(downhill) and not _send_round(auction, downhill, sweeps):
        # Go back to the flow as it was: if feasible, it lets scaling leave out far arcs at once.
        excess[:], price[:], auction.is_laid_out = first_excess, first_price, False
        return False
    if excess.any():
        return _send_waves(auction, waves.largest_first(excess), NO_HUB, WAVE_SWEEPS, is_even=False)
    auction.keep_flow()
    return True


def _send_round(auction: Auction, downhill: Indices, sweeps: float) -> bool:
    network, price, arcs = auction.network, auction.price, auction.arcs
    slots, fall = network.slot[downhill], price[arcs.tail[downhill]] - price[arcs.head[downhill]]
    slots = np.where(fall > network.cost[slots], slots, network.sister[slots])
    search = level_paths.new_search(len(price), slots, auction.run.counts)
    auction.run.counts[BY_AUGMENTING_PATHS] += 1
    (piece, share_of_sweep), spent = _piece(auction), 0.0
    while level_paths.send_round(network, price, auction.excess, search, piece):
        auction.look_up()
        if (spent := spent + share_of_sweep) - MENDING_TRIAL > sweeps * level_paths.share_filled(
            search
        ):
            return False
    return True


def _send_waves(
    auction: Auction, orders: Indices, hub: int, sweeps: float, *, is_even: bool
) -> bool:
    """Unless progress `is_even`, later paths are dearer, so only a good start gives hope."""
    network, price, excess = auction.network, auction.price, auction.excess
    sets = waves.new_waves(len(price), orders, hub, auction.run.counts)
    auction.run.counts[BY_AUGMENTING_PATHS] += 1

    def unsent() -> float:
        return float(np.abs(excess[orders[0]]).sum(dtype=np.float64))

    (piece, share_of_sweep), spent, owed, earned = _piece(auction), 0.0, unsent(), 0.0
    trial = max(WAVE_TRIAL, sweeps / SCALING_SWEEPS * is_even)
    while status := waves.send_waves(network, price, excess, sets, piece):
        if status == waves.STRANDED:
            raise Stranded
        auction.look_up()
        if (spent := spent + share_of_sweep) > trial + earned:
            earned = sweeps * (1 - unsent() / owed) ** (1 if is_even else 4)
            if spent > trial + earned:
                break
    auction.keep_flow()
    return status == waves.FINISHED


def _piece(auction: Auction) -> tuple[int, float]:
    """Return the slots to read between two looks at the clock, and their share of a sweep."""
    sweep = int(auction.network.first[-1]) + len(auction.price)
    piece = min(max(sweep, 1000), 8 * SLICE)
    return piece, piece / max(sweep, 1000)
