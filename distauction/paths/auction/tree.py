"""Build a path tree in this process, choosing between auction steps and a global refresh."""

import numpy as np

from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Indices, Integers
from distauction.paths.auction.bidding import abandon_rise, build_paths
from distauction.paths.auction.halves import meet_here
from distauction.paths.auction.refresh import refresh
from distauction.paths.auction.repair import repaired
from distauction.paths.auction.two_sided import search_both_ways
from distauction.paths.auction.workspace import CURSOR, Workspace, new_workspace
from distauction.paths.network import GridTree, Network

#: The share of a refresh's scans that `auto` spends on auction steps before it turns to one.
AUCTION_SHARE = 0.2


def starting_prices(
    network: Network, destination: int, prices: Integers | None, run: Run
) -> Integers:
    if prices is None:
        return np.zeros(network.graph.n_nodes, np.int64)
    return repaired(network, destination, prices, run)


def solve_by_auction(
    network: Network, destination: int, origins: Indices, prices: Integers | None, run: Run
) -> GridTree:
    """Use extensions, contractions and multi-node rises only."""
    space = new_workspace(
        starting_prices(network, destination, prices, run), destination, run.counts
    )
    bid(network, space, origins, run)
    return GridTree(space.price, space.next_arc)


def solve_by_cheapest(
    network: Network, destination: int, origins: Indices, prices: Integers | None, run: Run
) -> GridTree:
    """Use the auction, with a global refresh where that is cheaper."""
    if len(origins) == 1 and prices is None:
        return solve_two_sided(network, destination, origins, None, run)
    space = new_workspace(
        starting_prices(network, destination, prices, run), destination, run.counts
    )
    # One origin needs at most one rise. From cold, several would each sweep much the same nodes.
    if len(origins) <= 1:
        bid(network, space, origins, run)
    elif prices is None or not bid(network, space, origins, run, AUCTION_SHARE * len(prices)):
        refresh(network.backward, space, origins, run)
    return GridTree(space.price, space.next_arc)


def solve_two_sided(
    network: Network, destination: int, origins: Indices, prices: Integers | None, run: Run
) -> GridTree:
    """Find the first origin's path from both ends. The others then join it by the auction."""
    if not len(origins):
        return solve_by_auction(network, destination, origins, prices, run)
    price = None if prices is None else repaired(network, destination, prices, run)
    tree = search_both_ways(network, int(origins[0]), destination, price, run, meet_here)
    if len(origins) > 1:
        space = new_workspace(tree.price, destination, run.counts)._replace(next_arc=tree.next_arc)
        bid(network, space, origins, run)
    return tree


def bid(
    network: Network, space: Workspace, origins: Indices, run: Run, allowance: float = np.inf
) -> bool:
    """Run the auction until it is done (True), or out of time or of its `allowance` of scans."""
    stop = space.counts[SCANS] + allowance
    budget = int(min(SLICE, allowance + 1))
    while not build_paths(network.forward, space, origins, budget):
        run.report(space.state[CURSOR], len(origins))
        if run.expired() or space.counts[SCANS] >= stop:
            abandon_rise(space)
            return False
    return True
