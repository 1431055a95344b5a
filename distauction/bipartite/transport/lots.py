"""Bids for shares of columns: the transport auction while ε is large.

A row bids all of its unplaced mass for its best column, at the price that makes its second best ε
better. A column keeps the highest bids, as lots, up to its demand, and once full it takes the price
of the lowest. These bids see every column, so they find the rough prices that a phase on fixed
shortlists needs. The last of the mass would take most of the bids, and is left over.
"""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.costs import Costs
from distauction.bipartite.market import LARGEST_BID
from distauction.bipartite.shortlist import (
    LIST_WORK,
    SLICE_WORK,
    Scratch,
    Shortlists,
    best_two,
    check_clock,
    new_scratch,
    scan_row,
    scan_work,
)
from distauction.bipartite.transport.plan import overlay
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.stats import EXTENSIONS, PRICE_RISES, SCANS
from distauction.core.types import Floats, Indices, Integers, signed

NONE = -1
#: Positions in `Lots.state`: the queue's start and length, the first unused lot, the mass left.
HEAD, WAITING, UNUSED, UNPLACED = range(4)
#: Room for this many lots for each row and column. An optimal plan needs one.
ROOM = 8
#: The share of the mass that is left over.
TAIL = 1 / 128
#: After this many bids for each row and column, ε is too small for the distance prices must go.
PATIENCE = 20
#: A bid trusts a shortlist until its bound is passed by this many ε; see `market.GRACE`. It is less
#: here, since the rounds that follow need good shortlists.
GRACE = 2.0


class Lots(NamedTuple):
    #: Each row's mass that is in no lot, and what each column still lacks.
    supply: Integers
    demand: Integers
    #: Each row's first lot, and the root of each column's skew heap of lots.
    first: Indices
    lowest: Indices
    row: Indices
    col: Indices
    amount: Integers
    bid: Floats
    #: The bid by which a lot is placed in its heap. It catches up when the lot comes to the root.
    key: Floats
    #: The row's next lot, or the next unused one.
    following: Indices
    left: Indices
    right: Indices
    queue: Indices
    state: Integers


def plan_by_lots(
    costs: Costs,
    lists: Shortlists,
    price: Floats,
    supply: Integers,
    demand: Integers,
    epsilon: float,
    run: Run,
) -> tuple[tuple[Indices, Indices, Integers], bool]:
    """Raise `price`, and return a plan's rows, columns and amounts, and whether bids made it.

    The mass that is left over is laid on arbitrary pairs.
    """
    lots, tail = _new_lots(supply, demand), int(TAIL * supply.sum())
    allowance, bids = PATIENCE * (len(supply) + len(demand)), 1
    state = costs, lists, lots, price, new_scratch(costs), run.counts
    while allowance > 0 and bids:
        bids = _bid(*state, epsilon, tail, min(SLICE_WORK, 2 * LIST_WORK * allowance))
        allowance -= bids
        check_clock(run)
    used = lots.amount > 0
    rows, cols, amount = overlay(lots.supply, lots.demand)
    rows, cols = np.append(lots.row[used], rows), np.append(lots.col[used], cols)
    amount = np.append(lots.amount[used], amount)
    return (rows, cols, amount), bool(lots.state[UNPLACED] <= tail)


def _new_lots(supply: Integers, demand: Integers) -> Lots:
    room = ROOM * (len(supply) + len(demand))
    row, col, left, right = np.empty((4, room), np.int32)
    following = np.arange(1, room + 1, dtype=np.int32)
    following[-1] = NONE
    return Lots(
        supply.copy(),
        demand.copy(),
        np.full(len(supply), NONE, np.int32),
        np.full(len(demand), NONE, np.int32),
        row,
        col,
        np.zeros(room, np.int64),
        np.empty(room),
        np.empty(room),
        following,
        left,
        right,
        np.arange(len(supply), dtype=np.int32),
        np.array([0, len(supply), 0, supply.sum()]),
    )


@kernel
def _bid(
    costs: Costs,
    lists: Shortlists,
    lots: Lots,
    price: Floats,
    scratch: Scratch,
    counts: Integers,
    epsilon: float,
    tail: int,
    budget: int,
) -> int:
    """Bid until at most a `tail` of mass is left, or room or `budget` runs out; count the bids."""
    state, bids, grace = lots.state, 0, GRACE * epsilon
    while state[UNPLACED] > tail and state[UNUSED] != NONE and budget > 0:
        row = signed(lots.queue[state[HEAD]])
        state[HEAD], state[WAITING] = (state[HEAD] + 1) % len(lots.queue), state[WAITING] - 1
        place, best, second = best_two(lists, row, price, -np.inf)
        if best > lists.bound[row] + grace:
            scan_row(costs, lists, row, price, -np.inf, scratch)
            place, best, second = best_two(lists, row, price, -np.inf)
            budget -= scan_work(costs)
            counts[SCANS] += 1
        col = signed(lists.column[row, place])
        margin = min(min(second, lists.bound[row] + grace) - best, LARGEST_BID * epsilon)
        _place(lots, row, col, price[col] + margin + epsilon)
        if lots.demand[col] <= 0:
            price[col] = _trim(lots, col)
            counts[PRICE_RISES] += 1
        bids, budget = bids + 1, budget - 2 * LIST_WORK
    counts[EXTENSIONS] += bids
    counts[SCANS] += bids
    return bids


@inlined
def _place(lots: Lots, row: int, col: int, bid: float) -> None:
    """Put a row's mass into its one lot in a column."""
    lot = signed(lots.first[row])
    while lot != NONE and lots.col[lot] != col:
        lot = signed(lots.following[lot])
    if lot == NONE:
        lot = lots.state[UNUSED]
        lots.state[UNUSED] = lots.following[lot]
        lots.following[lot], lots.first[row] = lots.first[row], lot
        lots.row[lot], lots.col[lot], lots.bid[lot] = row, col, bid
        _insert(lots, col, lot)
    mass, lots.supply[row] = lots.supply[row], 0
    lots.bid[lot] = max(lots.bid[lot], bid)
    lots.amount[lot] += mass
    lots.demand[col] -= mass
    lots.state[UNPLACED] -= mass


@inlined
def _trim(lots: Lots, col: int) -> float:
    """Hand the lowest bids back until a column is just full, and return the lowest one left."""
    while True:
        lot = signed(lots.lowest[col])
        is_stale = lots.key[lot] < lots.bid[lot]
        if not is_stale:
            if lots.demand[col] == 0:
                return float(lots.bid[lot])
            _hand_back(lots, lot, min(-lots.demand[col], lots.amount[lot]))
        if is_stale or lots.amount[lot] == 0:
            lots.lowest[col] = _merge(lots, signed(lots.left[lot]), signed(lots.right[lot]))
        if is_stale:
            _insert(lots, col, lot)


@inlined
def _hand_back(lots: Lots, lot: int, mass: int) -> None:
    row, state = lots.row[lot], lots.state
    if lots.supply[row] == 0:
        lots.queue[(state[HEAD] + state[WAITING]) % len(lots.queue)] = row
        state[WAITING] += 1
    lots.supply[row] += mass
    lots.demand[lots.col[lot]] += mass
    lots.amount[lot] -= mass
    state[UNPLACED] += mass
    if lots.amount[lot]:
        return
    if lots.first[row] == lot:
        lots.first[row] = lots.following[lot]
    else:
        before = lots.first[row]
        while lots.following[before] != lot:
            before = lots.following[before]
        lots.following[before] = lots.following[lot]
    lots.following[lot], state[UNUSED] = state[UNUSED], lot


@inlined
def _insert(lots: Lots, col: int, lot: int) -> None:
    lots.key[lot], lots.left[lot], lots.right[lot] = lots.bid[lot], NONE, NONE
    lots.lowest[col] = _merge(lots, signed(lots.lowest[col]), lot)


@kernel
def _merge(lots: Lots, one: int, other: int) -> int:
    root = last = NONE
    while one != NONE or other != NONE:
        if one == NONE or (other != NONE and lots.key[other] < lots.key[one]):
            one, other = other, one
        if last == NONE:
            root = one
        else:
            lots.left[last] = one
        if other == NONE:
            break
        last, one = one, signed(lots.right[one])
        lots.right[last] = lots.left[last]
    return root
