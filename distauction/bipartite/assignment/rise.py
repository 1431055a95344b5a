"""Multi-node price rises for assignment (section 4.5).

A rise grows the set of columns that a waiting row competes for, in order of reduced cost, until it
meets a free column at distance F. Each column in the set then rises by F less its own distance,
which makes a level path to the free column, and the rows shift along it. That keeps complementary
slackness at ε = 0, where single bids could go on for ever, so rises make the answer exact.

A row's shortlist stands in for the row until the distance passes its bound.
"""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.costs import Costs, column_at, cost_at
from distauction.bipartite.market import FREE, WAITING, Market, next_waiting
from distauction.bipartite.shortlist import (
    LENGTH,
    LIST_WORK,
    Scratch,
    Shortlists,
    best_two,
    scan_row,
    scan_work,
)
from distauction.core.heap import Heap, heap_clear, heap_pop, heap_push, new_heap
from distauction.core.kernel import inlined, kernel
from distauction.core.stats import EXTENSIONS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Floats, Indices, Integers, signed, unsigned

#: Positions in `Search.state`. The root is a row, `IDLE` between rises, or `FLOOR`.
ROOT, TARGET, TOUCHED, SETTLED = range(4)
IDLE, FLOOR = -1, -2
#: Positions in `Search.level`: the distance of the target, and the largest rise so far.
LIMIT, LARGEST = range(2)
#: How a slice of rises ends.
DONE, PAUSED, STUCK = range(3)


class Search(NamedTuple):
    """One rise in progress."""

    #: For each column: `inf` until it is reached, and `-inf` once it is in the set.
    distance: Floats
    #: The row from which each column was reached, and the cost of that pair.
    via: Indices
    via_cost: Floats
    touched: Indices
    #: The columns in the set, with their distances.
    settled: Indices
    settled_at: Floats
    #: What turns a row's cost plus price into a distance.
    offset: Floats
    columns: Heap
    #: Rows in the set, by the distance at which their shortlists run out.
    rows: Heap
    state: Integers
    level: Floats


def new_search(n_rows: int, n_cols: int) -> Search:
    return Search(
        np.full(n_cols, np.inf),
        np.empty(n_cols, np.int32),
        np.empty(n_cols),
        np.empty(n_cols, np.int32),
        np.empty(n_cols, np.int32),
        np.empty(n_cols),
        np.empty(n_rows),
        new_heap(n_cols, np.float64),
        new_heap(n_rows, np.float64),
        np.array([IDLE, FREE, 0, 0]),
        np.zeros(2),
    )


@kernel
def rise(
    costs: Costs,
    lists: Shortlists,
    market: Market,
    search: Search,
    scratch: Scratch,
    budget: int,
    may_start: bool,
) -> int:
    """Serve waiting rows, then level the spare columns, for a `budget` of work.

    Unless it `may_start` others, it only completes the rise in hand.
    """
    while budget > 0:
        if search.state[ROOT] == IDLE:
            if may_start and market.state[WAITING]:
                _start_at_row(lists, market, search, next_waiting(market))
            elif may_start and _start_from_floor(market, search):
                budget -= 8 * len(market.price)
            else:
                return DONE
        budget = grow(costs, lists, market, search, scratch, budget - LIST_WORK)
        if budget > 0:
            if search.state[TARGET] == FREE:
                return STUCK
            _shift_rows(market, search)
            finish_rise(market, search)
    return PAUSED


@inlined
def _start_at_row(lists: Shortlists, market: Market, search: Search, row: int) -> None:
    search.state[ROOT], search.state[TARGET], search.level[LIMIT] = row, FREE, np.inf
    best = min(best_two(lists, row, market.price, market.floor[0])[1], lists.bound[row])
    if best < np.inf:
        _enter(lists, market, search, row, -best, 0.0)


@kernel
def start_at_column(market: Market, search: Search, column: int) -> None:
    """Start a rise that finds another column for this one's row."""
    search.state[ROOT], search.state[TARGET] = market.owner[column], FREE
    search.level[LIMIT] = np.inf
    _reach(market, search, column, 0.0, FREE, 0.0)


@inlined
def _start_from_floor(market: Market, search: Search) -> bool:
    """If a free column is dearer than the floor, start a rise from all those at the floor."""
    price, floor, owner = market.price, market.floor[0], market.owner
    if len(price) == len(market.held):
        return False
    limit = np.inf
    for column in range(len(price)):
        if owner[column] < 0 and price[column] > floor:
            limit = min(limit, price[column] - floor)
    if limit == np.inf:
        return False
    search.state[ROOT], search.state[TARGET], search.level[LIMIT] = FLOOR, FREE, np.inf
    for column in range(len(price)):
        distance = max(price[column] - floor, 0.0)
        if owner[column] < 0 and distance == 0:
            _touch(search, column, -np.inf)
        elif distance <= limit:
            _reach(market, search, column, distance, FLOOR, 0.0)
    return True


@inlined
def _touch(search: Search, column: int, distance: float) -> None:
    if search.distance[unsigned(column)] == np.inf:
        search.touched[unsigned(search.state[TOUCHED])] = column
        search.state[TOUCHED] += 1
    search.distance[unsigned(column)] = distance


@inlined
def _reach(
    market: Market, search: Search, column: int, distance: float, row: int, cost: float
) -> None:
    if distance < search.level[LIMIT]:
        _touch(search, column, distance)
        search.via[unsigned(column)], search.via_cost[unsigned(column)] = row, cost
        if market.owner[unsigned(column)] < 0:
            search.state[TARGET], search.level[LIMIT] = column, distance
        else:
            heap_push(search.columns, column, distance)  # type: ignore[arg-type]


@inlined
def _enter(
    lists: Shortlists, market: Market, search: Search, row: int, offset: float, now: float
) -> None:
    """Reach the columns on a row's shortlist. None is nearer than `now`, whatever the rounding."""
    columns, costs, floor = lists.column[unsigned(row)], lists.cost[unsigned(row)], market.floor[0]
    for at in range(LENGTH):
        column = unsigned(columns[at])
        distance = max(costs[at] + max(market.price[column], floor) + offset, now)
        if distance < min(search.distance[column], search.level[LIMIT]):
            _reach(market, search, signed(column), distance, row, costs[at])
    search.offset[unsigned(row)] = offset
    if lists.bound[unsigned(row)] + offset < search.level[LIMIT]:
        heap_push(search.rows, row, np.maximum(lists.bound[unsigned(row)] + offset, now))


@kernel
def grow(
    costs: Costs, lists: Shortlists, market: Market, search: Search, scratch: Scratch, budget: int
) -> int:
    """Grow the set, and return what is left of `budget`. If any is, the set is complete."""
    columns, rows, floor = search.columns, search.rows, market.floor[0]
    scans = 1
    while budget > 0:
        next_column = columns.key[0] if columns.size[0] else np.inf
        next_row = rows.key[0] if rows.size[0] else np.inf
        if min(next_column, next_row) >= search.level[LIMIT]:
            break
        scans += 1
        if next_column <= next_row:
            column, now = heap_pop(columns)
            search.distance[column] = -np.inf
            search.settled[search.state[SETTLED]] = column
            search.settled_at[search.state[SETTLED]] = now
            search.state[SETTLED] += 1
            row = signed(market.owner[column])
            offset = now - (market.paid[row] + max(market.price[column], floor))
            budget -= 2 * LIST_WORK
        else:
            row, now = heap_pop(rows)
            offset = search.offset[row]
            size = scan_row(costs, lists, row, market.price, floor, scratch)
            budget -= scan_work(costs)
            if lists.bound[row] + offset <= now:
                budget -= 2 * size
                _enter_whole(costs, market, search, row, scratch.value[:size], now)
                continue
        _enter(lists, market, search, row, offset, now)
    market.counts[SCANS] += scans
    return budget


@kernel
def _enter_whole(
    costs: Costs, market: Market, search: Search, row: int, value: Floats, now: float
) -> None:
    offset = search.offset[row]
    for entry in range(len(value)):
        distance = max(value[entry] + offset, now)
        if distance < search.level[LIMIT]:
            column = column_at(costs, row, entry)
            if distance < search.distance[unsigned(column)]:
                _reach(market, search, column, distance, row, cost_at(costs, row, entry))


@inlined
def _shift_rows(market: Market, search: Search) -> None:
    column = search.state[TARGET]
    while column != FREE:
        row = search.via[column]
        market.counts[EXTENSIONS] += 1
        if row == FLOOR:
            market.owner[column] = FREE
            return
        market.owner[column], market.paid[row] = row, search.via_cost[column]
        market.held[row], column = column, signed(market.held[row])


@kernel
def finish_rise(market: Market, search: Search) -> None:
    """Raise the prices of the set, and forget it."""
    total, floor, price = search.level[LIMIT], market.floor[0], market.price
    if search.state[ROOT] == FLOOR:
        market.floor[0] += total
        if search.via[search.state[TARGET]] == FLOOR:
            market.floor[0] = price[search.state[TARGET]]
    for at in range(search.state[SETTLED]):
        column = unsigned(search.settled[at])
        price[column] = max(price[column], floor) + (total - search.settled_at[at])
        if search.state[ROOT] == FLOOR and market.owner[column] < 0:
            price[column] = market.floor[0]
    for at in range(search.state[TOUCHED]):
        search.distance[unsigned(search.touched[at])] = np.inf
    market.counts[SET_RISES] += search.state[SETTLED] > 0
    market.counts[PRICE_RISES] += search.state[SETTLED]
    search.level[LARGEST] = max(search.level[LARGEST], total)
    search.state[ROOT], search.state[TOUCHED], search.state[SETTLED] = IDLE, 0, 0
    heap_clear(search.columns)
    heap_clear(search.rows)
