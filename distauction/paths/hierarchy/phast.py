"""Prices for many ranks: an upward search from the roots, then one sweep down the order (PHAST).

Paths that lead to the roots are searched in the graph `DOWN` and swept in `UP`; paths from them do
the opposite. Prices go by rank, and start infinite everywhere but at the roots.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import entries
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Mask, frozen, unsigned
from distauction.paths.hierarchy.elimination import count_scans
from distauction.problems.paths.hierarchy import UpwardGraph

#: A sweep to fewer than one rank in this many visits only their ancestors.
FEW_LEAVES = 300


class Phast(NamedTuple):
    """All that trees of one direction need. Distances are in steps."""

    parent: Indices
    #: For each node.
    rank: Indices
    searched: UpwardGraph
    swept: UpwardGraph

    def search(self, roots: Array, offsets: Floats | float, run: Run) -> Floats:
        """Return prices that are ready for a sweep."""
        price, ranks = np.full(len(self.parent), np.inf), self.rank[roots]
        np.minimum.at(price, ranks, offsets)
        search_upward(self.searched, above := ancestors(self.parent, ranks), price)
        count_scans(run, len(above))
        return price

    def sweep(self, price: Floats, leaves: Array | None, scale: float, run: Run) -> Floats:
        """Finish the prices of some nodes, or of all, and return them divided by `scale`."""
        ranks = self.rank if leaves is None else frozen(self.rank.take(leaves))
        if len(ranks) * FEW_LEAVES < len(price):
            sweep(self.swept, above := ancestors(self.parent, ranks), price)
            count_scans(run, len(above))
        else:
            _sweep_all(self.swept, price)
            count_scans(run, len(price))
        distances = np.empty(len(ranks))
        _read_off(price, ranks, scale, distances)
        return distances


def ancestors(parent: Indices, ranks: Array) -> Indices:
    """Return these ranks and all above them, ascending. No search from them leaves that set."""
    found = np.empty(len(parent), np.int32)
    size = _list_ancestors(parent, ranks.astype(np.int32), np.zeros(len(parent), np.bool_), found)
    return frozen(np.sort(found[:size]))


@kernel
def _list_ancestors(parent: Indices, ranks: Indices, is_listed: Mask, found: Indices) -> int:
    size = 0
    for x in ranks:
        while x >= 0 and not is_listed[unsigned(x)]:
            is_listed[unsigned(x)], found[unsigned(size)] = True, x
            x, size = parent[unsigned(x)], size + 1
    return size


@kernel
def search_upward(upward: UpwardGraph, ranks: Indices, price: Floats) -> None:
    for x in ranks:
        at = price[unsigned(x)]
        if at < np.inf:
            for edge in entries(upward.first, x):
                upper = unsigned(upward.upper[edge])
                price[upper] = min(price[upper], at + upward.length[edge])


@inlined
def settle(upward: UpwardGraph, x: int, price: Floats) -> None:
    """Make rank x's price exact, given that its ancestors' are."""
    least = price[unsigned(x)]
    for edge in entries(upward.first, x):
        least = min(least, upward.length[edge] + price[unsigned(upward.upper[edge])])
    price[unsigned(x)] = least


@kernel
def sweep(upward: UpwardGraph, ranks: Indices, price: Floats) -> None:
    for at in range(len(ranks) - 1, -1, -1):
        settle(upward, ranks[at], price)


@kernel
def _sweep_all(upward: UpwardGraph, price: Floats) -> None:
    """One loop over the edges: a loop for each rank would mispredict its end every time."""
    for at in range(len(upward.length) - 1, -1, -1):
        edge = unsigned(at)
        lower, upper = unsigned(upward.lower[edge]), unsigned(upward.upper[edge])
        price[lower] = min(price[lower], upward.length[edge] + price[upper])


@kernel
def _read_off(price: Floats, ranks: Indices, scale: float, distances: Floats) -> None:
    for at in range(len(ranks)):
        distances[at] = price[unsigned(ranks[at])] / scale


@kernel
def cheapest_arcs(
    tails: Indices, heads: Indices, values: Floats, price: Floats, least: Floats, next_arc: Indices
) -> None:
    """Give each node the first arc whose length plus price is least, if that is below `least`."""
    for arc in range(len(tails)):
        tail, head = unsigned(tails[arc]), unsigned(heads[arc])
        reach = values[arc] + price[head]
        is_less = (reach < least[tail]) & (tail != head)
        least[tail] = reach if is_less else least[tail]
        next_arc[tail] = arc if is_less else next_arc[tail]
