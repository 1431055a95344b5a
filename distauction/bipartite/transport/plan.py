"""Transport plans, and their cycles."""

from typing import NamedTuple

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.types import Array, Floats, Indices, Integers, signed


class Plan(NamedTuple):
    """The pairs that carry mass."""

    rows: Indices
    cols: Indices
    #: Steps of a grid, except in a finished plan.
    amount: Array
    cost: Floats

    def select(self, kept: Array) -> "Plan":
        return Plan(self.rows[kept], self.cols[kept], self.amount[kept], self.cost[kept])


def joined(plans: list[Plan]) -> Plan:
    """Return the pairs of several plans, in row order."""
    whole = Plan(*map(np.concatenate, zip(*plans, strict=True)))
    return whole.select(np.argsort(whole.rows, kind="stable"))


def overlay(left: Integers, right: Integers) -> tuple[Indices, Indices, Integers]:
    """Lay two lists of masses with one total side by side, and return the pieces that overlap."""
    left_ends, right_ends = np.cumsum(left), np.cumsum(right)
    ends = np.sort(np.concatenate([left_ends, right_ends]), kind="stable")
    amount = np.diff(ends, prepend=0)
    ends = ends[amount > 0]
    return (
        np.searchsorted(left_ends, ends).astype(np.int32),
        np.searchsorted(right_ends, ends).astype(np.int32),
        amount[amount > 0],
    )


def without_cycles(plan: Plan, n_rows: int, n_cols: int) -> Plan:
    """Return a plan that costs no more and is a forest, with fewer pairs than rows and columns."""
    plan = plan._replace(amount=plan.amount.copy())
    size = n_rows + n_cols
    parent, link, mark = np.full((3, size), -1, np.int32)
    _cancel_cycles(plan, n_rows, _Forest(parent, link, mark, np.arange(size, dtype=np.int32)))
    return plan.select(plan.amount > 0)


class _Forest(NamedTuple):
    """Its nodes are the rows and then the columns."""

    parent: Indices
    #: The pair that joins each node to its parent.
    link: Indices
    mark: Indices
    #: Union-find sets, one for each tree.
    group: Indices


@kernel
def _cancel_cycles(plan: Plan, n_rows: int, forest: _Forest) -> None:
    for pair in range(len(plan.rows)):
        row, col = signed(plan.rows[pair]), n_rows + plan.cols[pair]
        row_group, col_group = _group(forest, row), _group(forest, col)
        if row_group != col_group:
            forest.group[row_group] = col_group
            _hang(forest, row, col, pair, -1)
        else:
            _close_cycle(plan, n_rows, forest, pair)


@inlined
def _group(forest: _Forest, node: int) -> int:
    while forest.group[node] != node:
        forest.group[node] = forest.group[forest.group[node]]
        node = signed(forest.group[node])
    return node


@kernel
def _hang(forest: _Forest, node: int, parent: int, pair: int, cut: int) -> None:
    """Hang `node` from `parent`, turning its path upwards round as far as the link of `cut`."""
    while node != -1:
        above, link = signed(forest.parent[node]), signed(forest.link[node])
        forest.parent[node], forest.link[node] = parent, pair
        node, parent, pair = -1 if node == cut else above, node, link


@inlined
def _meeting_point(forest: _Forest, one: int, other: int, stamp: int) -> int:
    while True:
        if one != -1:
            if forest.mark[one] == stamp:
                return one
            forest.mark[one], one = stamp, signed(forest.parent[one])
        one, other = other, one


@inlined
def _close_cycle(plan: Plan, n_rows: int, forest: _Forest, pair: int) -> None:
    """Shift mass round the cycle, the way that is not dearer, until one of its pairs is empty."""
    ends = signed(plan.rows[pair]), n_rows + plan.cols[pair]
    top = _meeting_point(forest, ends[0], ends[1], pair)
    # More on `pair` means less on every other link up from either end, starting with the first.
    change = plan.cost[pair]
    for node in ends:
        turn = -1
        while node != top:
            change += turn * plan.cost[forest.link[node]]
            node, turn = signed(forest.parent[node]), -turn
    way = 1 if change < 0 else -1
    shift, cut, side = plan.amount[pair], -1, 0
    for end in range(2):
        node, turn = ends[end], -way
        while node != top:
            if turn < 0 and (plan.amount[forest.link[node]] < shift or (way > 0 and cut == -1)):
                shift, cut, side = plan.amount[forest.link[node]], node, end
            node, turn = signed(forest.parent[node]), -turn
    plan.amount[pair] += way * shift
    for node in ends:
        turn = -way
        while node != top:
            plan.amount[forest.link[node]] += turn * shift
            node, turn = signed(forest.parent[node]), -turn
    if cut != -1:
        _hang(forest, ends[side], ends[1 - side], pair, cut)
