"""Prices for many ranks: a climb from the roots, then one sweep down the order (PHAST).

Paths that lead to the roots climb by the ladder `DOWN` and sweep by `UP`; paths from them do the
opposite. Prices go by rank, and start infinite everywhere but at the roots.
"""

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.types import Array, Floats, Indices, Mask, frozen, unsigned
from distauction.paths.hierarchy.shape import entries
from distauction.problems.paths.hierarchy import Ladder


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
def climb(ladder: Ladder, ranks: Indices, price: Floats) -> None:
    for x in ranks:
        at = price[unsigned(x)]
        if at < np.inf:
            for link in entries(ladder.first, x):
                upper = unsigned(ladder.upper[link])
                price[upper] = min(price[upper], at + ladder.length[link])


@inlined
def settle(ladder: Ladder, x: int, price: Floats) -> None:
    """Make rank x's price exact, given that its ancestors' are."""
    least = price[unsigned(x)]
    for link in entries(ladder.first, x):
        least = min(least, ladder.length[link] + price[unsigned(ladder.upper[link])])
    price[unsigned(x)] = least


@kernel
def sweep(ladder: Ladder, ranks: Indices, price: Floats) -> None:
    for at in range(len(ranks) - 1, -1, -1):
        settle(ladder, ranks[at], price)


@kernel
def sweep_all(ladder: Ladder, price: Floats) -> None:
    """One loop over the links: a loop for each rank would mispredict its end every time."""
    for at in range(len(ladder.length) - 1, -1, -1):
        link = unsigned(at)
        lower, upper = unsigned(ladder.lower[link]), unsigned(ladder.upper[link])
        price[lower] = min(price[lower], ladder.length[link] + price[upper])


@kernel
def read_off(price: Floats, ranks: Indices, scale: float, distances: Floats) -> None:
    for at in range(len(ranks)):
        distances[at] = price[unsigned(ranks[at])] / scale
