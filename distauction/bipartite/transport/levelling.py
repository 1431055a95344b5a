"""Exact prices for a transport plan, if it is optimal on a phase's routes.

Every used pair must be level, which fixes the prices within each tree of the plan up to a constant.
The trees are then raised until no row prefers a column in another one.
"""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.transport.plan import Plan
from distauction.bipartite.transport.routes import Routes
from distauction.core.adjacency import Adjacency, group_arcs
from distauction.core.kernel import kernel
from distauction.core.types import Floats, Indices, Mask, frozen, unsigned


class _Trees(NamedTuple):
    """Nodes are the rows and then the columns. A tree's nodes are together in `order`."""

    order: Indices
    first: Indices
    tree: Indices
    #: A row's cost + price, or a column's price, before its tree's `lift`.
    value: Floats
    lift: Floats
    queue: Indices
    queued: Mask


def level_prices(
    routes: Routes, plan: Plan, price: Floats, rounding: float, allowance: int
) -> Floats | None:
    """Return such prices, near `price`; or None if an `allowance` of scans finds none."""
    n_rows, size = len(routes.first) - 1, len(routes.first) - 1 + len(price)
    ends = plan.rows, plan.cols + np.int32(n_rows)
    links = group_arcs(frozen(np.concatenate(ends)), frozen(np.concatenate(ends[::-1])), size)
    order, first, tree, queue = np.full((4, size + 1), -1, np.int32)
    value = np.concatenate([np.zeros(n_rows), price])
    trees = _Trees(order, first, tree, value, np.zeros(size), queue, np.ones(size, np.bool_))
    count = _level_trees(links, plan.cost, n_rows, trees)
    if not _lift_trees(routes, trees, count, rounding, allowance):
        return None
    return value[n_rows:] + trees.lift[tree[n_rows:size]]


@kernel
def _level_trees(links: Adjacency, cost: Floats, n_rows: int, trees: _Trees) -> int:
    count = head = tail = 0
    for root in range(n_rows, len(trees.value)):
        if trees.tree[root] >= 0:
            continue
        trees.first[count], trees.tree[root], trees.order[tail] = tail, count, root
        tail += 1
        while head < tail:
            node = trees.order[head]
            head += 1
            for slot in range(links.first[node], links.first[node + 1]):
                other, step = links.neighbour[slot], cost[links.arc[slot] % len(cost)]
                if trees.tree[other] < 0:
                    trees.value[other] = trees.value[node] + (step if other < n_rows else -step)
                    trees.tree[other], trees.order[tail] = count, other
                    tail += 1
        trees.queue[count] = count
        count += 1
    trees.first[count] = tail
    return count


@kernel
def _lift_trees(routes: Routes, trees: _Trees, count: int, rounding: float, allowance: int) -> bool:
    n_rows, head, waiting = len(routes.first) - 1, 0, count
    while waiting and allowance > 0:
        tree = trees.queue[head]
        head, waiting, trees.queued[tree] = (head + 1) % count, waiting - 1, False
        for row in trees.order[trees.first[tree] : trees.first[tree + 1]]:
            if row >= n_rows:
                continue
            allowance -= 1
            paid = trees.value[row] + trees.lift[tree]
            for route in range(unsigned(routes.first[row]), unsigned(routes.first[row + 1])):
                node = unsigned(n_rows + routes.col[route])
                other = unsigned(trees.tree[node])
                needed = paid - routes.cost[route] - trees.value[node]
                if needed > trees.lift[other] + rounding:
                    if trees.tree[node] == tree:
                        return False
                    trees.lift[other] = needed
                    if not trees.queued[other]:
                        trees.queue[(head + waiting) % count], trees.queued[other] = other, True
                        waiting += 1
    return waiting == 0
