"""A largest bipartite matching by APC paths (section 5.1).

A path alternates between rows and columns; a matched column and its row act as one node, with the
column's price. Invariant: a free column's price is 0, and a matched column's is at most 1 more
than that of any other column of its row. The path extends to a cheaper column; failing that, the
last column's price rises and the path contracts. Prices carry over from one path to the next.

A price is thus a lower bound on the steps to a free column. A global refresh, breadth first from
the free columns, makes the bounds exact, and shows which columns lead nowhere.
"""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.shortlist import check_clock
from distauction.core.adjacency import Adjacency, group_arcs
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.stats import (
    CONTRACTIONS,
    EXTENSIONS,
    PRICE_RISES,
    REFRESH_SCANS,
    REFRESHES,
    SCANS,
)
from distauction.core.types import Indices, Integers, Mask, signed, unsigned

FREE = -1
#: The price of a column from which no path leads to a free one.
NOWHERE = 2**31 - 2
#: Between refreshes, contractions may read this share of the pairs and nodes that a refresh reads.
AUCTION_SHARE = 0.1
#: And this many more, which cost less than the call of a refresh.
LEAST_ALLOWANCE = 1000


class Pairing(NamedTuple):
    #: Each row's column, and each column's row.
    held: Indices
    owner: Indices
    price: Indices
    #: The columns of the path in hand; also a refresh's queue.
    path: Indices
    counts: Integers


class Matched(NamedTuple):
    """A largest matching, and a cover of every pair by as many rows and columns."""

    held: Indices
    row_in_cover: Mask
    col_in_cover: Mask


def new_pairing(n_rows: int, n_cols: int, counts: Integers) -> Pairing:
    held, owner = np.full(n_rows, FREE, np.int32), np.full(n_cols, FREE, np.int32)
    return Pairing(held, owner, np.zeros(n_cols, np.int32), np.empty(n_cols + 1, np.int32), counts)


def largest_matching(rows: Indices, cols: Indices, shape: tuple[int, int], run: Run) -> Matched:
    by_row, by_col = group_arcs(rows, cols, shape[0]), None
    pairing = new_pairing(*shape, run.counts)
    waiting = np.arange(shape[0], dtype=np.int32)
    allowance = LEAST_ALLOWANCE + int(AUCTION_SHARE * (len(rows) + shape[1]))
    while len(waiting := waiting[: _match_rows(by_row, pairing, waiting, allowance)]):
        run.report(shape[0] - len(waiting), shape[0])
        check_clock(run)
        by_col = by_col or group_arcs(cols, rows, shape[1])
        refresh(by_col, pairing)
    crowded, wanted = np.zeros(shape[0], np.bool_), np.zeros(shape[1], np.bool_)
    _mark_crowded(by_row, pairing, crowded, wanted)
    return Matched(pairing.held, ~crowded, wanted)


@kernel
def _match_rows(by_row: Adjacency, pairing: Pairing, waiting: Indices, allowance: int) -> int:
    """Build a path from each row; keep those that must wait for a refresh, and count them."""
    kept = 0
    for row in waiting:
        steps, read = build_path(by_row, pairing, signed(row), allowance)
        allowance -= read
        if steps > 0:
            _augment(pairing, signed(row), steps)
        elif steps < 0:
            waiting[kept] = row
            kept += 1
    return kept


@kernel
def build_path(by_row: Adjacency, pairing: Pairing, root: int, allowance: int) -> tuple[int, int]:
    """Build a path from a row to a free column, while contractions read at most `allowance` pairs.

    Returns its number of columns (0 if there is no path, -1 if it gave up), and the pairs read.
    """
    path, price = pairing.path, pairing.price
    steps = extensions = contractions = read = 0
    while True:
        last = signed(path[steps - 1]) if steps else FREE
        row = signed(pairing.owner[unsigned(last)]) if steps else root
        if row == FREE:
            break
        ceiling = signed(price[unsigned(last)]) if steps else NOWHERE
        column, least = _cheapest(by_row, price, row, last, ceiling if steps else 1)
        if least < ceiling:
            path[steps] = column
            steps += 1
            extensions += 1
            continue
        if steps == 0:
            break
        price[unsigned(last)] = least + 1 if least < len(price) else NOWHERE
        steps -= 1
        contractions += 1
        read += by_row.first[row + 1] - by_row.first[row] + 1
        if read > allowance:
            steps = -1
            break
    pairing.counts[EXTENSIONS] += extensions
    pairing.counts[CONTRACTIONS] += contractions
    pairing.counts[PRICE_RISES] += contractions
    pairing.counts[SCANS] += extensions + contractions
    return steps, read


@inlined
def _cheapest(
    by_row: Adjacency, price: Indices, row: int, own: int, enough: int
) -> tuple[int, int]:
    """Return a row's cheapest other column and its price; none is cheaper than `enough` - 1."""
    best, least = FREE, NOWHERE
    for slot in range(unsigned(by_row.first[row]), unsigned(by_row.first[row + 1])):
        column = signed(by_row.neighbour[slot])
        asked = signed(price[unsigned(column)])
        if asked < least and column != own:
            best, least = column, asked
            if least < enough:
                break
    return best, least


@inlined
def _augment(pairing: Pairing, row: int, steps: int) -> None:
    for column in pairing.path[:steps]:
        pairing.held[row] = column
        pairing.owner[column], row = row, signed(pairing.owner[column])


@kernel
def refresh(by_col: Adjacency, pairing: Pairing) -> None:
    price, queue = pairing.price, pairing.path
    head = tail = 0
    for column in range(len(price)):
        price[column] = NOWHERE
        if pairing.owner[column] == FREE:
            price[column], queue[tail] = 0, column
            tail += 1
    while head < tail:
        column = queue[head]
        head += 1
        for slot in range(unsigned(by_col.first[column]), unsigned(by_col.first[column + 1])):
            upstream = pairing.held[unsigned(by_col.neighbour[slot])]
            if upstream != FREE and price[unsigned(upstream)] == NOWHERE:
                price[unsigned(upstream)], queue[tail] = price[column] + 1, upstream
                tail += 1
    pairing.counts[REFRESHES] += 1
    pairing.counts[SCANS] += tail
    pairing.counts[REFRESH_SCANS] += tail


@kernel
def _mark_crowded(by_row: Adjacency, pairing: Pairing, crowded: Mask, wanted: Mask) -> None:
    """Mark the rows that some largest matching leaves out, and all their columns (König)."""
    stack = pairing.path
    for root in range(len(crowded)):
        if pairing.held[root] != FREE:
            continue
        stack[0], size = root, 1
        while size:
            size -= 1
            row = stack[size]
            crowded[row] = True
            for column in by_row.neighbour[by_row.first[row] : by_row.first[row + 1]]:
                if not wanted[column]:
                    wanted[column], stack[size] = True, pairing.owner[column]
                    size += 1
