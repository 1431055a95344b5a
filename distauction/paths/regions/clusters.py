"""Gather nodes into small connected clusters, with a few numbers a node and none an arc.

A union-find takes the arcs as they stream by, and refuses any union beyond a size. That size grows
from pass to pass, since clusters that may grow freely from the start come out stringy.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.types import Indices, signed

#: Each call makes one pass over all arcs, as batches of read-only tails and heads.
Ends: TypeAlias = Callable[[], Iterable[tuple[Indices, Indices]]]

#: Passes with a growing size. One more collects the scraps.
GROWING_PASSES = 3
#: A cluster below this fraction of the size is a scrap.
_SCRAP = 4
_AHEAD = 16


class Clusters(NamedTuple):
    #: The nodes, cluster by cluster. Those that were joined early stand together.
    order: Indices
    sizes: Indices


class _Forest(NamedTuple):
    #: For a root, minus its cluster's size.
    parent: Indices
    #: Each cluster is a ring, in which the root comes last.
    following: Indices
    #: For a root whose cluster is full, a scrap beside it that others may join; else -1.
    waiting: Indices


def gather_clusters(ends: Ends, n_nodes: int, size: int) -> Clusters:
    """Make clusters of up to twice `size` nodes, and mostly of more than a quarter of it."""
    if size == 1:
        return Clusters(np.arange(n_nodes, dtype=np.int32), np.ones(n_nodes, np.int32))
    forest = _Forest(
        np.full(n_nodes, -1, np.int32),
        np.arange(n_nodes, dtype=np.int32),
        np.full(n_nodes, -1, np.int32),
    )
    scrap = max(2, size // _SCRAP)
    growing = {max(2, round(size ** ((k + 1) / GROWING_PASSES))) for k in range(GROWING_PASSES)}
    for limit, scraps_below in [*((limit, 0) for limit in sorted(growing)), (size, scrap)]:
        for tails, heads in ends():
            _unite_ends(forest, tails, heads, limit, scraps_below)
    order, sizes = np.empty(n_nodes, np.int32), forest.waiting
    return Clusters(order, sizes[: _list_clusters(forest, scrap, order, sizes)].copy())


@inlined
def _root(parent: Indices, node: int) -> int:
    root = signed(node)
    while parent[root] >= 0:
        root = signed(parent[root])
    if root != node:
        parent[node] = root
    return root  # type: ignore[no-any-return]


@inlined
def _unite(forest: _Forest, one: int, other: int) -> int:
    parent, following = forest.parent, forest.following
    if parent[one] > parent[other]:
        one, other = other, one
    parent[one] += parent[other]
    parent[other] = one
    following[one], following[other] = following[other], following[one]
    return one


@kernel
def _unite_ends(forest: _Forest, tails: Indices, heads: Indices, limit: int, scrap: int) -> None:
    parent, waiting = forest.parent, forest.waiting
    for arc in range(len(tails)):
        if arc + 2 * _AHEAD < len(tails):
            prefetch(parent, signed(tails[arc + 2 * _AHEAD]))
            prefetch(parent, signed(heads[arc + 2 * _AHEAD]))
            prefetch(parent, signed(parent[tails[arc + _AHEAD]]))
            prefetch(parent, signed(parent[heads[arc + _AHEAD]]))
        large, small = _root(parent, signed(tails[arc])), _root(parent, signed(heads[arc]))
        if large == small:
            continue
        if parent[large] > parent[small]:
            large, small = small, large
        is_scrap = -parent[small] < scrap
        if -parent[large] - parent[small] <= (2 * limit if is_scrap else limit):
            _unite(forest, large, small)
        elif is_scrap:  # As round a hub: scraps that share a neighbour go together.
            other = _root(parent, signed(waiting[large])) if waiting[large] >= 0 else small
            if other != small and -parent[other] < limit:
                _unite(forest, other, small)
            else:
                waiting[large] = small


@kernel
def _list_clusters(forest: _Forest, scrap: int, order: Indices, sizes: Indices) -> int:
    """Fill `order` and `sizes`, and return the number of clusters. Last scraps go together."""
    parent, following = forest.parent, forest.following
    heap = -1
    for node in range(len(parent)):
        if -scrap < parent[node] < 0:
            heap = node if heap < 0 or -parent[heap] >= scrap else _unite(forest, heap, node)
    count = filled = 0
    for root in range(len(parent)):
        if parent[root] < 0:
            sizes[count] = -parent[root]
            count += 1
            filled -= parent[root]
            order[filled - 1] = root
    # Several rings are walked in step, so that their cache misses overlap.
    start = 0
    for first in range(0, count, _AHEAD):
        group = range(first, min(first + _AHEAD, count))
        step, is_left = 0, True
        while is_left:
            at, is_left = start, False
            for cluster in group:
                if step < sizes[cluster] - 1:
                    before = at + (step - 1 if step else sizes[cluster] - 1)
                    order[at + step], is_left = following[order[before]], True
                at += sizes[cluster]
            step += 1
        start = at
    return count
