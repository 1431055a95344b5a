"""Assignment with many ties: best columns first, then rises over whole rows for the rest."""

from collections.abc import Callable

import numpy as np

from distauction.bipartite.assignment.whole_rows import (
    measure_slack,
    new_front,
    reduce_columns,
    serve_rows,
)
from distauction.bipartite.costs import Costs
from distauction.bipartite.market import FREE, HEAD, SPARE, WAITING, Market, seat
from distauction.bipartite.shortlist import SLICE_WORK
from distauction.core.stats import SCANS
from distauction.core.types import Floats

#: A matrix has many ties if this share of swaps costs nothing.
TIED = 1 / 48
#: Once this share of the rows has found its best columns held, it pays to reduce the columns.
CROWDED = 1 / 32
#: For each row, rises may read as many rows as it ties with, and this many more.
FEW_SCANS = 8
#: Multiples of this spread out evenly, which shuffles without chance.
GOLDEN = 0.6180339887498949


def serve_tied_rows(
    costs: Costs, market: Market, share: float, pause: Callable[[], None]
) -> Floats | None:
    """Give every row a column, and return the rows' least cost + price.

    If that proves dear or impossible, return None, with a market from which others can go on.
    """
    n_rows, n_cols, front = costs.n_rows, costs.n_cols, new_front(costs.n_rows, costs.n_cols)

    def serve(scans: float, may_rise: bool) -> bool:
        last_scan = market.counts[SCANS] + scans
        while market.state[WAITING] and (left := last_scan - market.counts[SCANS]) > 0:
            pause()
            if not serve_rows(
                costs, market, front, 1 + int(min(left, SLICE_WORK // n_cols)), may_rise
            ):
                return False
        return True

    is_going = True
    if 2 * n_rows > n_cols and not market.price.any():
        batch = CROWDED * n_rows
        while is_going and market.state[WAITING]:
            is_going = serve(max(2 * batch, 2 * (n_rows - market.state[WAITING])), False)
            if np.count_nonzero(market.held == FREE) - market.state[WAITING] > batch:
                market.held[:] = FREE
                seat(market)
                is_going = is_going and reduce_columns(costs, market, front)
                break
    if market.price.any() and n_cols > n_rows:
        spares = np.argpartition(market.price, n_cols - n_rows - 1)[: n_cols - n_rows]
        np.maximum(market.price - market.price[spares].max(), 0, out=market.price)
        market.owner[spares] = SPARE
    is_going = is_going and serve(np.inf, False)
    if is_going and len(waiting := np.flatnonzero(market.held == FREE)):
        # Rows that come in the order of their costs would each push all the others along.
        market.queue[: len(waiting)] = waiting[np.argsort(np.arange(len(waiting)) * GOLDEN % 1)]
        market.state[HEAD], market.state[WAITING] = 0, len(waiting)
        serve(n_rows * (FEW_SCANS + share * n_rows), True)
    seat(market)
    if market.state[WAITING]:
        return None
    if n_cols > n_rows:  # Rounding may have parted the spare columns' prices.
        is_spare = market.owner == FREE
        market.price[is_spare] = floor = market.price[is_spare].min()
        np.maximum(market.price, floor, out=market.price)
    measure_slack(costs, market, front)
    return front.least
