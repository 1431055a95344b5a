"""Each row's best few columns, with a bound on the rest.

Invariant: every column missing from a row's shortlist has cost + price >= the row's `bound`. Prices
only rise, so that stays true, and the whole row is read again only when the bound is passed.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from distauction.bipartite.costs import Costs, column_at, cost_at, price_row, row_work
from distauction.bipartite.vectors import WIDTH, below, count_bits, lower
from distauction.core.errors import InputError, TimeLimit
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Indices, signed, unsigned

#: Longer shortlists make each bid dearer and the reading of whole rows rarer.
LENGTH = 16
#: Numbers that a kernel reads before it returns to Python: some tens of milliseconds.
SLICE_WORK = 30_000_000
#: What one look at a shortlist costs, counted in numbers read from a whole row.
LIST_WORK = 128
#: With less work than this, a thread costs more to start than it saves.
THREAD_WORK = 2_000_000

#: A row is dealt into `WIDTH` lanes. The lane minimum of this rank is a threshold that a little
#: under `LENGTH` entries are below.
_RANK = 12


class InvalidCost(InputError):
    """A matrix holds NaN, the wrong infinity or a `HUGE` cost. The caller finds out which."""

    def __init__(self, message: str = "the matrix contains invalid numeric entries") -> None:
        super().__init__(message)


class Shortlists(NamedTuple):
    #: `LENGTH` for each row. An unused place has an infinite cost.
    column: Indices
    cost: Floats
    bound: Floats


class Scratch(NamedTuple):
    #: After a scan, the cost plus price of each of the row's entries.
    value: Floats
    entry: Indices
    lane: Floats


def new_shortlists(n_rows: int) -> Shortlists:
    """Make empty shortlists, whose bounds are passed already."""
    shape = n_rows, LENGTH
    return Shortlists(np.zeros(shape, np.int32), np.full(shape, np.inf), np.full(n_rows, -np.inf))


def new_scratch(costs: Costs) -> Scratch:
    size = costs.width + WIDTH
    return Scratch(np.empty(size), np.empty(size, np.int32), np.empty(WIDTH))


def best_values(lists: Shortlists, price: Floats) -> Floats:
    """Return a lower bound on each row's cost + price, which is exact unless it is the `bound`."""
    least = np.empty(len(lists.bound))
    _best_values(lists, price, least)
    return least


@kernel
def _best_values(lists: Shortlists, price: Floats, least: Floats) -> None:
    for row in range(len(least)):
        least[row] = min(best_two(lists, row, price, -np.inf)[1], lists.bound[row])


def check_clock(run: Run) -> None:
    if run.expired():
        raise TimeLimit(f"no optimal answer was reached in {run.time_limit} s")


def renew(
    costs: Costs, lists: Shortlists, rows: Indices, price: Floats, run: Run, threads: int = 1
) -> None:
    """Read `rows` whole and make their shortlists afresh."""
    work = costs.width * max(1, len(costs.targets) // 2) + LIST_WORK
    threads = max(1, min(threads, len(rows) * work // THREAD_WORK))
    step = max(1, min(SLICE_WORK // work, -(-len(rows) // threads)))

    def scan(start: int) -> None:
        check_clock(run)
        if not _scan_rows(costs, lists, rows[start : start + step], price, new_scratch(costs)):
            raise InvalidCost

    if threads == 1:
        for start in range(0, len(rows), step):
            scan(start)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(scan, range(0, len(rows), step)))
    run.counts[SCANS] += len(rows)


def least_values(costs: Costs, price: Floats, run: Run, threads: int) -> Floats:
    """Return each row's least cost + price."""
    lists = new_shortlists(costs.n_rows)
    renew(costs, lists, np.arange(costs.n_rows, dtype=np.int32), price, run, threads)
    return best_values(lists, price)


@kernel
def _scan_rows(
    costs: Costs, lists: Shortlists, rows: Indices, price: Floats, scratch: Scratch
) -> bool:
    for row in rows:
        if scan_row(costs, lists, signed(row), price, -np.inf, scratch) < 0:
            return False
    return True


@inlined
def scan_work(costs: Costs) -> int:
    return row_work(costs) + 2 * LIST_WORK


@inlined
def best_two(lists: Shortlists, row: int, price: Floats, floor: float) -> tuple[int, float, float]:
    """Return the place of the best column on a shortlist, its value, and the next best value."""
    columns, costs = lists.column[unsigned(row)], lists.cost[unsigned(row)]
    place, best, second = 0, np.inf, np.inf
    for at in range(LENGTH):
        asked = price[unsigned(columns[at])]
        value = costs[at] + (asked if asked > floor else floor)
        worse = value if value > best else best
        second = worse if worse < second else second
        place = at if value < best else place
        best = value if value < best else best
    return place, best, second


@kernel
def scan_row(
    costs: Costs, lists: Shortlists, row: int, price: Floats, floor: float, scratch: Scratch
) -> int:
    """Make one shortlist afresh, and return what `price_row` did."""
    size = price_row(costs, row, price, floor, scratch.value)
    if size < 0:
        return size
    value, entry = scratch.value[:size], scratch.entry
    for at in range(WIDTH):
        scratch.value[unsigned(size + at)] = np.inf
    bound = _threshold(scratch.value, size, scratch.lane) if size > LENGTH + _RANK else np.inf
    count = 0
    for start in range(0, size, WIDTH):
        bits = below(scratch.value, start, bound)
        while bits:
            entry[unsigned(count)] = start + count_bits((bits - 1) & ~bits)
            count, bits = count + 1, bits & (bits - 1)
    if count > LENGTH:
        bound, count = keep_best(value, entry, count, LENGTH), 0
        for place in range(LENGTH):
            entry[unsigned(count)] = entry[place]
            count += value[entry[place]] < bound
    if count < LENGTH // 2 and bound < np.inf:
        count = _add_ties(value, entry, count, bound, row % size)
    columns, listed = lists.column[unsigned(row)], lists.cost[unsigned(row)]
    for place in range(LENGTH):
        columns[place], listed[place] = 0, np.inf
    for place in range(count):
        columns[place] = column_at(costs, row, signed(entry[place]))
        listed[place] = cost_at(costs, row, signed(entry[place]))
    lists.bound[row] = bound
    return size


@inlined
def _threshold(value: Floats, size: int, lane: Floats) -> float:
    for at in range(WIDTH):
        lane[at] = value[at]
    for start in range(WIDTH, size, WIDTH):
        lower(lane, value, start)
    threshold = -np.inf
    for at in range(WIDTH):
        ranked = lane[at] if count_bits(below(lane, 0, lane[at])) <= _RANK else -np.inf
        threshold = ranked if ranked > threshold else threshold
    return threshold


@inlined
def keep_best(value: Floats, entry: Indices, count: int, wanted: int) -> float:
    """Move the best `wanted` entries to the front, and return the value of the next best."""
    low, high = 0, count - 1
    while low < high:
        pivot = value[entry[(low + high) >> 1]]
        left, right = low, high
        while left <= right:
            while value[unsigned(entry[unsigned(left)])] < pivot:
                left += 1
            while value[unsigned(entry[unsigned(right)])] > pivot:
                right -= 1
            if left <= right:
                entry[left], entry[right] = entry[right], entry[left]
                left, right = left + 1, right - 1
        if right < wanted:
            low = left
        if left > wanted:
            high = right
    return float(value[entry[wanted]])


@inlined
def _add_ties(value: Floats, entry: Indices, count: int, bound: float, start: int) -> int:
    """Fill up with entries equal to the bound. Each row starts elsewhere, so like rows differ."""
    for step in range(len(value)):
        at = start + step - (len(value) if start + step >= len(value) else 0)
        if value[unsigned(at)] == bound:
            entry[count] = at
            count += 1
            if count == LENGTH:
                break
    return count
