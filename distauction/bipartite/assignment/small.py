"""A small assignment in one call of a kernel, since setting up an `Auction` would take longer."""

from typing import Any

import numpy as np

from distauction.bipartite.assignment.whole_rows import (
    Front,
    measure_slack,
    reduce_columns,
    serve_rows,
)
from distauction.bipartite.costs import DOUBLES, Costs
from distauction.bipartite.market import FREE, WAITING, Market
from distauction.bipartite.scales import LARGEST_INTEGER, PROMISE, ROUNDING
from distauction.bipartite.vectors import WIDTH
from distauction.core.kernel import allocating
from distauction.core.stats import new_counts
from distauction.core.types import Floats, Integers

#: The largest matrix that is small, by its shorter side and by its entries. It takes milliseconds.
MOST_ROWS, MOST_ENTRIES = 160, 2**17

_N_COUNTS = len(new_counts())
_EMPTY = Costs(DOUBLES, 0, 0, 0)
_SINGLES, _WHOLES, _TARGETS, _INDICES = _EMPTY.singles, _EMPTY.wholes, _EMPTY.targets, _EMPTY.first


def assign_small(cost: Any, sign: float) -> tuple[Integers, Floats] | None:
    """Solve a small array of numbers. Return None for anything else, or if the proof falls short.

    The integers are the pairs' rows, their columns, and the counts of work. The floats are the
    pairs' values, the rows' duals and the columns' duals, all with the sign of `cost`.
    """
    if type(cost) is not np.ndarray or cost.ndim != 2 or cost.size > MOST_ENTRIES:
        return None
    (n_rows, n_cols), kind = cost.shape, cost.dtype.kind
    size = n_rows if n_rows < n_cols else n_cols
    if not 0 < size <= MOST_ROWS or kind not in "fiub" or cost.itemsize > 8:
        return None
    matrix = (cost.T if n_rows > size else cost).astype(np.float64, "C")
    matrix.setflags(False)  # type: ignore[call-arg]  # A keyword would take twice as long.
    integers, floats = np.empty(2 * size + _N_COUNTS, np.int64), np.empty(size + n_rows + n_cols)
    is_proven = _solve(matrix, sign, n_rows > size, kind != "f", integers, floats)
    return (integers, floats) if is_proven else None


@allocating
def _solve(
    matrix: Floats, sign: float, is_turned: bool, is_whole: bool, integers: Integers, floats: Floats
) -> bool:
    n, m = matrix.shape
    costs = Costs(DOUBLES, n, m, m, sign, matrix, _SINGLES, _WHOLES, _TARGETS, _INDICES, _INDICES)
    reals, places = np.zeros((8, m + WIDTH)), np.full((5, m), FREE, np.int32)
    price, paid, least, distance = reals[0, :m], reals[1, :n], reals[2, :n], reals[3]
    owner, held, queue, counts = places[0], places[1, :n], places[2, :n], integers[2 * n :]
    state = np.zeros(3, np.int64)
    state[WAITING] = n
    for at in range(_N_COUNTS):
        counts[at] = 0
    for at in range(n):
        queue[at] = at
    for at in range(WIDTH):
        distance[m + at] = np.inf
    market = Market(price, reals[6], owner, held, paid, queue, state, counts)
    bits, taken = distance.view(np.int64), reals[7].view(np.int64)
    front = Front(bits, distance, taken, places[3], places[4], reals[4], reals[5], least)
    is_valid = n < m or reduce_columns(costs, market, front)
    if not (is_valid and serve_rows(costs, market, front, n * n + n, n > 0)):
        return False
    slack, total, highest, lowest = measure_slack(costs, market, front), 0.0, 0.0, np.inf
    for col in range(m):
        highest, lowest = max(highest, price[col]), min(lowest, price[col])
    for row in range(n):
        total, highest = total + paid[row], max(highest, abs(least[row]), abs(paid[row]))
    # The short side's duals come first if it is the rows.
    short, long, size = (n + m, n, 0) if is_turned else (n, 2 * n, 0)
    for col in range(m):
        floats[long + col] = sign * (lowest - price[col]) + 0.0
        if is_turned and owner[col] != FREE:
            integers[size], integers[n + size] = col, owner[col]
            floats[size], size = sign * paid[owner[col]] + 0.0, size + 1
    for row in range(n):
        floats[short + row] = sign * (least[row] - lowest) + 0.0
        if not is_turned:
            integers[row], integers[n + row], floats[row] = row, held[row], sign * paid[row] + 0.0
    is_close = (
        slack == 0 if is_whole else slack + 2 * n * ROUNDING * highest <= PROMISE * abs(total)
    )
    return is_close and highest <= LARGEST_INTEGER // 4
