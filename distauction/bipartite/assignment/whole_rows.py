"""Multi-node price rises that read whole rows, for small problems and for those with many ties.

Where more columns tie than a shortlist holds, the list saves nothing, and bids are a price war. So
these rises keep no lists and no heap, and each step is one pass that the compiler turns into vector
instructions. It will do that for a minimum of integers, so distances are kept as their bits.

Floats break a true tie in their last bits. A rise therefore ends at a free column that is within
rounding of the nearest, and the caller measures the slack that this leaves.

Columns marked `SPARE` share the lowest price, as if one more row held them all and liked any.
"""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.costs import DOUBLES, SINGLES, Costs, cost_at, price_row
from distauction.bipartite.market import FREE, SPARE, WAITING, Market, next_waiting
from distauction.bipartite.vectors import WIDTH, below, count_bits
from distauction.core.kernel import inlined, kernel
from distauction.core.stats import (
    EXTENSIONS,
    PRICE_RISES,
    REFRESH_SCANS,
    REFRESHES,
    SCANS,
    SET_RISES,
)
from distauction.core.types import Array, Floats, Indices, Integers, signed, unsigned

#: Values that differ by this share of the prices are tied, unless they could be different integers.
TIE, WIDEST_TIE = 2.0**-48, 0.25
#: Squares of two rows and two columns that are looked at for ties.
SAMPLE = 512
#: The bits of `inf`; and those of a column in the set, which are a NaN, and large if unsigned.
UNREACHED, IN_SET = 0x7FF << 52, -1


class Front(NamedTuple):
    """One rise in progress."""

    #: Two views of the columns' distances, with `WIDTH` more that are never reached.
    bits: Integers
    distance: Floats
    #: For each column, all bits set unless it is free. A test of `owner` would not vectorise.
    taken: Integers
    via: Indices
    #: The columns in the set, with their distances.
    settled: Indices
    settled_at: Floats
    value: Floats
    #: For each row that has been served, a lower bound on cost + price.
    least: Floats


def new_front(n_rows: int, n_cols: int) -> Front:
    distance, settled_at, value = np.full((3, n_cols + WIDTH), np.inf)
    via, settled = np.empty((2, n_cols), np.int32)
    bits, taken = distance.view(np.int64), np.empty(n_cols, np.int64)
    return Front(bits, distance, taken, via, settled, settled_at, value, np.empty(n_rows))


@inlined
def _bits(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inlined
def _float(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inlined
def _ordered(bits: int) -> int:
    """Map the bits of any floats to integers in their order, and back."""
    return bits ^ ((bits >> 63) & (2**63 - 1))


@inlined
def least_above(value: Floats, floor: Floats, size: int) -> float:
    """Return the least of the first values, each raised to its floor."""
    least = UNREACHED
    for at in range(size):
        least = min(least, max(_ordered(_bits(value[at])), _ordered(_bits(floor[at]))))
    return _float(_ordered(least))


@inlined
def _least(value: Floats, size: int) -> float:
    return least_above(value, value, size)


@kernel
def tied_share(costs: Costs) -> float:
    """Return how often two rows could swap two columns at no cost, which no price changes."""
    seed, ties = 1, 0
    for _ in range(SAMPLE):
        seed = seed * 48271 % (2**31 - 1)
        row, other = seed % costs.n_rows, seed // costs.n_rows % costs.n_rows
        seed = seed * 48271 % (2**31 - 1)
        col, second = seed % costs.n_cols, seed // costs.n_cols % costs.n_cols
        a, b = cost_at(costs, row, col), cost_at(costs, other, second)
        c, d = cost_at(costs, row, second), cost_at(costs, other, col)
        # A cost that stands for "forbidden" swallows the others, but is no tie.
        sizes = abs(a), abs(b), abs(c), abs(d)
        is_even = max(sizes) <= 1e6 * min(sizes) or (min(sizes) == 0 and max(sizes) < 1e6)
        is_tied = abs((a - c) + (b - d)) <= TIE * max(sizes)
        ties += is_tied and is_even and row != other and col != second
    return ties / SAMPLE


@kernel
def reduce_columns(costs: Costs, market: Market, front: Front) -> bool:
    """Raise prices from zero until each column is some row's best; False if a cost is invalid.

    This is a refresh, and no auction step.
    """
    price, least = market.price, front.settled_at
    for col in range(len(price)):
        least[col] = np.inf
    for row in range(costs.n_rows):
        if price_row(costs, row, price, -np.inf, front.value) < 0:
            return False
        for col in range(len(price)):
            offer, old = front.value[col], least[col]
            least[col] = offer if offer < old else old
    dearest = -np.inf
    for col in range(len(price)):
        dearest = least[col] if dearest < least[col] < np.inf else dearest
    for col in range(len(price)):
        price[col] = dearest - least[col] if least[col] < np.inf else 0.0
    market.counts[REFRESHES] += 1
    market.counts[SCANS] += costs.n_rows
    market.counts[REFRESH_SCANS] += costs.n_rows
    return True


@kernel
def serve_rows(costs: Costs, market: Market, front: Front, scans: int, may_rise: bool) -> bool:
    """Make rises for about so many `scans`; False at an invalid cost, or a row with no way out.

    Unless it `may_rise`, a row whose best columns are all held is dropped from the queue.
    """
    highest, last_scan = 0.0, market.counts[SCANS] + scans
    for col in range(costs.n_cols):
        highest, front.taken[col] = (
            max(highest, market.price[col]),
            -signed(market.owner[col] != FREE),
        )
    while market.state[WAITING] and market.counts[SCANS] < last_scan:
        highest = _rise(costs, market, front, next_waiting(market), highest, may_rise)
        if highest < 0:
            return False
    return True


@kernel
def _rise(
    costs: Costs, market: Market, front: Front, root: int, highest: float, may_rise: bool
) -> float:
    """Find the root a column, and return the highest price; -1 if that fails."""
    price, n_cols = market.price, costs.n_cols
    if price_row(costs, root, price, -np.inf, front.value) < 0:
        return -1.0
    front.least[root] = best = _least(front.value, n_cols)
    scale, scans = highest + abs(best), 0
    if best == np.inf:
        return -1.0
    col = _first_free(front.value, market.owner, best + min(TIE * scale, WIDEST_TIE))
    if col < n_cols:
        front.via[col] = root
        _shift_rows(costs, market, front, col, FREE)
    if col < n_cols or not may_rise:
        market.counts[SCANS] += 1
        return highest
    for col in range(n_cols):
        front.bits[col] = UNREACHED
    row, size, col, spare, now, offset = root, 0, 0, FREE, 0.0, -best
    while True:
        if row == SPARE:
            nearest, free = _reach(price, 0.0, market, front, row, offset, now)
        elif costs.kind == DOUBLES:
            nearest, free = _reach(costs.doubles[row], costs.sign, market, front, row, offset, now)
        elif costs.kind == SINGLES:
            nearest, free = _reach(costs.singles[row], costs.sign, market, front, row, offset, now)
        else:
            nearest, free = _reach(costs.wholes[row], costs.sign, market, front, row, offset, now)
        scans += 1
        if nearest >= UNREACHED:
            return -1.0
        now = _float(nearest)
        if free < UNREACHED and _float(free) - now <= min(TIE * (scale + now), WIDEST_TIE):
            break
        col = _next_at(front, n_cols, nearest, col)
        row = signed(market.owner[col])
        if row == SPARE:
            spare, offset = col, now - price[col]
            for other in range(n_cols):
                if market.owner[other] == SPARE:
                    size = _settle(front, size, other, now)
        else:
            size, offset = _settle(front, size, col, now), now - (market.paid[row] + price[col])
    _shift_rows(
        costs, market, front, _first_free(front.distance, market.owner, _float(free)), spare
    )
    for at in range(size):
        price[unsigned(front.settled[at])] += now - front.settled_at[at]
        highest = max(highest, price[unsigned(front.settled[at])])
    market.counts[SCANS] += scans
    market.counts[SET_RISES] += size > 0
    market.counts[PRICE_RISES] += size
    return highest


@kernel
def _first_free(value: Floats, owner: Indices, limit: float) -> int:
    """Return the first free column with a value up to `limit`, or a number past the last."""
    first = len(owner)
    for col in range(len(owner)):
        is_wanted = (value[col] <= limit) & (owner[col] == FREE)
        first = min(first, col + (len(owner) & (signed(is_wanted) - 1)))
    return first


@inlined
def _settle(front: Front, size: int, col: int, now: float) -> int:
    front.bits[col], front.settled[size], front.settled_at[size] = IN_SET, col, now
    return size + 1


@inlined
def _shift_rows(costs: Costs, market: Market, front: Front, col: int, spare: int) -> None:
    """Shift along the path to a free column, which may pass through a `spare` one."""
    front.taken[col] = -1
    while col != FREE:
        market.owner[col] = row = signed(front.via[col])
        market.counts[EXTENSIONS] += 1
        if row == SPARE:
            col = spare
        else:
            market.paid[row] = cost_at(costs, row, col)
            market.held[row], col = col, signed(market.held[row])


@kernel
def _reach(
    entries: Array, sign: float, market: Market, front: Front, row: int, offset: float, now: float
) -> tuple[int, int]:
    """Reach a row's columns. Return the bits of the least distance, and of a free column's."""
    bits, via, price, taken = front.bits, front.via, market.price, front.taken
    nearest = free = unsigned(UNREACHED)
    for col in range(len(price)):
        offer, old = max(_bits(sign * entries[col] + price[col] + offset), _bits(now)), bits[col]
        # Masks, since a choice would become a conditional load, which takes three times as long.
        via[col] += (row - via[col]) & -signed(offer < old)
        bits[col] = new = min(offer, old)
        nearest = min(nearest, unsigned(new))
        free = min(free, unsigned(new | taken[col]))
    return signed(nearest), signed(free)


@inlined
def _next_at(front: Front, n_cols: int, bits: int, last: int) -> int:
    """Return a column at the least distance, searching on from the `last` one."""
    start = last - last % WIDTH
    while True:
        found = below(front.distance, start, _float(bits + 1))
        if found:
            return start + count_bits((found - 1) & ~found)
        start = start + WIDTH if start + WIDTH < n_cols else 0


@kernel
def measure_slack(costs: Costs, market: Market, front: Front) -> float:
    """Bring each row's `least` up to date, and return how much more the rows pay in all."""
    slack, least = 0.0, front.least
    for row in range(costs.n_rows):
        value = market.paid[row] + market.price[market.held[row]]
        if value - least[row] > min(TIE * abs(value), WIDEST_TIE):
            price_row(costs, row, market.price, -np.inf, front.value)
            least[row] = _least(front.value, costs.n_cols)
            market.counts[SCANS] += 1
        slack += value - least[row]
    return slack
