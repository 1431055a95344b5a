"""Paths through assignment and matching (section 4.4).

Each node is a row and a column. Row i may take column j at the length of an arc from i to j, or its
own column at no cost. Start with every row on its own column, and free the destination's. Giving
the origin's row another column then shifts the rows along a shortest path, and the columns' prices
are the paper's node prices. They carry over to the next origin, for which every column already in
the tree is free. Where no arc has a length, any path will do, and a matching finds it.
"""

import numpy as np

from distauction.bipartite.assignment.matching import (
    NOWHERE,
    Pairing,
    build_path,
    new_pairing,
    refresh,
)
from distauction.bipartite.assignment.rise import (
    IDLE,
    ROOT,
    TARGET,
    Search,
    finish_rise,
    grow,
    new_search,
    start_at_column,
)
from distauction.bipartite.costs import Costs, sparse_costs
from distauction.bipartite.market import FREE, Market, new_market
from distauction.bipartite.shortlist import (
    LIST_WORK,
    SLICE_WORK,
    Scratch,
    Shortlists,
    new_scratch,
    new_shortlists,
)
from distauction.core.adjacency import Adjacency, group_arcs
from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.stats import EXTENSIONS
from distauction.core.types import Indices, Integers, frozen, signed
from distauction.paths import network as paths
from distauction.paths.auction.tree import starting_prices
from distauction.paths.network import FAR, INFINITE, NO_ARC, GridTree, Network

#: Assignment works in floats. Path lengths up to 2**57 are exact there once this many low bits
#: are left for a second pass.
LOW_BITS = 8


def solve_by_assignment(
    network: Network, destination: int, origins: Indices, prices: Integers | None, run: Run
) -> GridTree:
    graph, lengths = network.graph, network.lengths
    price = starting_prices(network, destination, prices, run).copy()
    arcs = np.flatnonzero((lengths < FAR) & (price[graph.heads] < FAR)).astype(np.int32)
    tails, heads = frozen(graph.tails[arcs]), frozen(graph.heads[arcs])
    reduced = lengths[arcs] + price[heads] - price[tails]
    following = np.full(graph.n_nodes, FREE, np.int32)
    if not reduced.any():
        price[_match(tails, heads, destination, origins, following, run)] = INFINITE
    else:
        is_long = reduced.sum(dtype=np.float64) > 2**52
        for shift in (LOW_BITS, 0) if is_long else (0,):
            following[:] = FREE
            rise = _assign(tails, heads, reduced >> shift, destination, origins, following, run)
            price = np.where((rise < 0) | (price >= FAR), INFINITE, price + (rise << shift))
            is_open = price[heads] < FAR
            arcs, tails, heads = arcs[is_open], frozen(tails[is_open]), frozen(heads[is_open])
            reduced = lengths[arcs] + price[heads] - price[tails]
    next_arc = np.full(graph.n_nodes, NO_ARC, np.int32)
    is_used = (following[tails] == heads) & (reduced == 0)
    next_arc[tails[is_used]] = arcs[is_used]
    next_arc[destination] = paths.ROOT
    return GridTree(price, next_arc)


def _assign(
    tails: Indices,
    heads: Indices,
    lengths: Integers,
    destination: int,
    origins: Indices,
    following: Indices,
    run: Run,
) -> Integers:
    """Fill in each node's next on the paths, and return the prices; -1 where there is no path."""
    size = len(following)
    nodes = np.arange(size, dtype=np.int32)
    rows, cols = frozen(np.concatenate([nodes, tails])), frozen(np.concatenate([nodes, heads]))
    costs = sparse_costs(rows, cols, np.concatenate([np.zeros(size), lengths]), (size, size))
    market = new_market(size, np.zeros(size), run.counts)
    market.owner[:] = market.held[:] = nodes
    market.owner[destination] = FREE
    state = costs, new_shortlists(size), market, new_search(size, size), new_scratch(costs)
    done = 0
    while done < len(origins) and not run.expired():
        done += _shift_paths(*state, origins[done:], following)
        run.report(done, len(origins))
    return np.where(market.price < np.inf, market.price, -1).astype(np.int64)


@kernel
def _shift_paths(
    costs: Costs,
    lists: Shortlists,
    market: Market,
    search: Search,
    scratch: Scratch,
    origins: Indices,
    following: Indices,
) -> int:
    """Work for one slice, and return how many origins are finished."""
    budget = SLICE_WORK
    for done in range(len(origins)):
        origin = signed(origins[done])
        if market.owner[origin] == FREE or market.price[origin] == np.inf:
            continue
        if search.state[ROOT] == IDLE:
            start_at_column(market, search, origin)
        budget = grow(costs, lists, market, search, scratch, budget - LIST_WORK)
        if budget <= 0:
            return done
        node = search.state[TARGET]
        while node != FREE and node != origin:
            row = signed(search.via[node])
            following[row], market.owner[row], node = node, FREE, row
            market.counts[EXTENSIONS] += 1
        finish_rise(market, search)
    return len(origins)


def _match(
    tails: Indices, heads: Indices, destination: int, origins: Indices, following: Indices, run: Run
) -> Indices:
    """Fill in each node's next on the paths, and return the nodes that have no path."""
    size = len(following)
    pairing = new_pairing(size, size, run.counts)
    pairing.held[:] = pairing.owner[:] = np.arange(size)
    pairing.held[destination] = pairing.owner[destination] = FREE
    refresh(group_arcs(heads, tails, size), pairing)
    _match_paths(group_arcs(tails, heads, size), pairing, origins, following)
    return np.flatnonzero(pairing.price == NOWHERE).astype(np.int32)


@kernel
def _match_paths(by_row: Adjacency, pairing: Pairing, origins: Indices, following: Indices) -> None:
    """Exact prices leave every path only extensions to make."""
    for origin in origins:
        if pairing.owner[origin] == FREE or pairing.price[origin] == NOWHERE:
            continue
        node = signed(origin)
        for column in pairing.path[: build_path(by_row, pairing, node, 0)[0]]:
            following[node], pairing.owner[node], node = column, FREE, signed(column)
