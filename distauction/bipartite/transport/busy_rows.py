"""Longer lists for rows that ship to many columns, whose shortlists hold little that is new."""

import numpy as np

from distauction.bipartite.costs import Costs, column_at, pair_costs, price_row
from distauction.bipartite.shortlist import LENGTH, Scratch, keep_best, new_scratch
from distauction.bipartite.transport.plan import Plan
from distauction.core.kernel import kernel
from distauction.core.types import Floats, Indices, Integers, signed, unsigned

#: A row is busy if it ships to more columns than this.
BUSY = 4
#: A busy row's list has a shortlist's length, and this many more for each column that it uses.
GROWTH = 3
#: It leaves out pairs that are this many ε worse than the row's best.
REACH = 64


def further_pairs(costs: Costs, plan: Plan, price: Floats, epsilon: float) -> Plan:
    """Return the busy rows' best pairs, with no amounts."""
    uses = np.bincount(plan.rows, minlength=costs.n_rows)
    rows = np.flatnonzero(uses > (BUSY if costs.n_cols > LENGTH else costs.n_cols))
    wanted = np.minimum(LENGTH + GROWTH * uses[rows], costs.n_cols)
    cols = np.empty(wanted.sum(), np.int32)
    _list_best(costs, rows, wanted, price, REACH * epsilon, new_scratch(costs), cols)
    size = wanted.sum()
    owners = rows.astype(np.int32).repeat(wanted)
    pairs = Plan(owners, cols[:size], np.zeros(size, np.int64), np.empty(size))
    pair_costs(costs, pairs.rows, pairs.cols, pairs.cost)
    return pairs


@kernel
def _list_best(
    costs: Costs,
    rows: Integers,
    wanted: Integers,
    price: Floats,
    reach: float,
    scratch: Scratch,
    cols: Indices,
) -> None:
    """Fill `cols` row after row, and lower `wanted` to the numbers found."""
    value, entry, size = scratch.value, scratch.entry, 0
    for at in range(len(rows)):
        entries = price_row(costs, rows[at], price, -np.inf, value)
        limit, count = np.inf, 0
        for col in range(entries):
            limit = min(limit, value[col] + reach)
        for col in range(entries):
            entry[unsigned(count)] = col
            count += (value[col] <= limit) & (value[col] < np.inf)
        if count > wanted[at]:
            keep_best(value, entry, count, wanted[at])
        wanted[at] = min(wanted[at], count)
        for place in range(wanted[at]):
            cols[size + place] = column_at(costs, rows[at], signed(entry[place]))
        size += wanted[at]
