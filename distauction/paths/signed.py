"""Exact paths over weights of both signs that fit no 64-bit grid.

Such weights cancel, so no rounding is small beside every distance, and any can hide a negative
cycle. So the prices that make them non-negative are found once, in `wide` numbers. The reduced
weights are then an ordinary problem. Its tree is summed in wide numbers too, and any arc that their
rounding left downhill is taken into it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from distauction.core.adjacency import incoming
from distauction.core.errors import NegativeCycle, TimeLimit
from distauction.core.fixed import LARGEST
from distauction.core.graph import Graph, cached
from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Array, Floats, Indices, Mask, frozen, signed, unsigned
from distauction.paths.lengths import (
    ROUNDING_NOISE,
    Lengths,
    lengthened,
    open_arcs,
    too_long,
    usable_arcs,
)
from distauction.paths.negative import lower_prices
from distauction.paths.network import NO_ARC, ROOT, Arcs
from distauction.paths.solution import TreeSolution, totals_along_tree
from distauction.paths.wide import (
    Wide,
    reduced_floats,
    set_to_sum,
    sum_is_less,
    take_rows,
    to_floats,
    to_wide,
)

#: Reduced weights are scaled down until their wide numbers have no larger exponent than this,
#: which keeps every sum of them finite.
_TOP_EXPONENT = 900


@dataclass(frozen=True)
class Signed:
    """A graph's weights as wide numbers, and prices under which no arc is downhill."""

    lengths: Wide
    backward: Arcs
    exponent: int
    #: Those prices, and the graph with them folded into its weights; both times `scale`.
    offset: Floats
    reduced: Graph
    scale: float
    #: Whether the weights had to be `lengthened`.
    is_lengthened: bool = False
    #: As in `Lengths`.
    outside: Floats | None = None


def signed_for(graph: Graph, destination: int, origins: Indices, run: Run) -> Signed:
    """Raises `NegativeCycle` for any cycle that a path from `origins` could go round."""
    try:
        return cached(graph, "signed", lambda: _forgive(graph, open_arcs(graph), run))
    except NegativeCycle:
        usable, outside = usable_arcs(graph, destination, origins)
    return replace(_forgive(graph, usable, run), outside=outside)


def is_rounded(lengths: Lengths) -> bool:
    """Whether `lengths` have negative weights that were changed on their way to the grid."""
    return lengths.offset is not None and (
        lengths.remainder is not None or lengths.grid.exponent != 0
    )


def refuse_slight_cycles(
    graph: Graph, lengths: Lengths, destination: int, origins: Indices, run: Run
) -> None:
    """Raise `NegativeCycle` for one that is too slight to show in `lengths`."""
    if is_rounded(lengths):
        signed_for(graph, destination, origins, run)


def solve_signed(
    graph: Graph,
    destination: int,
    origins: Indices,
    prices: Floats | None,
    run: Run,
    solve: Callable[[Graph, Indices, Floats | None], TreeSolution],
) -> TreeSolution:
    """`solve` takes a graph with no negative weight, origins and any starting prices."""
    weights = signed_for(graph, destination, origins, run)
    everyone = frozen(np.arange(graph.n_nodes, dtype=np.int32))
    if prices is not None:
        with np.errstate(over="ignore"):
            prices = prices * weights.scale - weights.offset
    # Only a whole tree has prices that are sums of weights, and so can be made exact.
    tree = solve(weights.reduced, everyone, prices)
    if np.isnan(tree.distances).any():
        raise TimeLimit("the time limit passed before any path over the negative arcs was proven")
    next_arc = tree.next_arc.copy()
    prices = _exact_prices(graph, weights, next_arc, run)
    if np.isinf(prices).any():
        # Clipping keeps slackness, unless a negative weight is of that size too.
        if np.isinf(prices[origins]).any() or graph.weight.min() < -ROUNDING_NOISE * LARGEST:
            raise too_long()
        prices = prices.clip(-LARGEST, LARGEST)
    prices[next_arc == NO_ARC] = np.inf
    distances = prices.take(origins)
    if weights.is_lengthened:
        totals = totals_along_tree(graph, next_arc, graph.weight, origins)
        distances = np.where(np.isfinite(totals), totals, distances)
    if weights.outside is not None:
        prices = np.where(weights.outside == 0, prices, weights.outside)
    return TreeSolution(next_arc, prices, distances)


def _exact_prices(graph: Graph, weights: Signed, next_arc: Indices, run: Run) -> Floats:
    """Sum the paths of a whole tree, and change it wherever an arc proves downhill."""
    price = np.zeros((graph.n_nodes, weights.lengths.shape[1]), np.int64)
    order = np.empty_like(next_arc)
    size = _sum_tree(graph.heads, next_arc, weights.lengths, price, np.empty_like(order), order)
    if _keeps_slackness(graph.tails, graph.heads, weights.lengths, price):
        run.counts[SCANS] += graph.n_nodes
    else:
        # From the root outward, few nodes have to drop twice.
        due = np.append(np.flatnonzero(next_arc == ROOT), order[:size]).astype(np.int32)
        lower_prices(graph, weights.backward, price, next_arc, due, run)
    return to_floats(price, weights.exponent)


def _forgive(graph: Graph, is_open: Mask | None, run: Run) -> Signed:
    """Take the weights as they are, unless some cycle is negative only by their own rounding."""
    try:
        return _price(graph, graph.weight, is_open, run)
    except NegativeCycle as cycle:
        weight = lengthened(graph.weight)
        if weight is None or sum(map(Fraction, weight[cycle.arcs].tolist())) < 0:
            raise
    return replace(_price(graph, weight, is_open, run), is_lengthened=True)


def _price(graph: Graph, weight: Array, is_open: Mask | None, run: Run) -> Signed:
    lengths, exponent = to_wide(weight, is_open, graph.n_nodes)
    adjacency = incoming(graph)
    backward = Arcs(*adjacency, take_rows(lengths, adjacency.arc), 0)
    price = np.zeros((graph.n_nodes, lengths.shape[1]), np.int64)
    everyone = np.arange(graph.n_nodes, dtype=np.int32)
    lower_prices(graph, backward, price, np.empty_like(everyone), everyone, run)
    scaled = min(exponent, _TOP_EXPONENT)
    reduced = reduced_floats(graph.tails, graph.heads, lengths, price, scaled)
    return Signed(
        lengths,
        backward,
        exponent,
        to_floats(price, scaled),
        graph.replace(weight=reduced),
        math.ldexp(1, scaled - exponent),
    )


@kernel
def _sum_tree(
    heads: Indices, next_arc: Indices, lengths: Wide, price: Wide, parent: Indices, order: Indices
) -> int:
    """Price the tree's nodes, list them in `order` after their parents, and count them."""
    # One pass over the arcs, whose loads overlap, is quicker than reading them along the paths.
    for at in range(len(next_arc)):
        arc, parent[at] = next_arc[at], -1
        if arc >= 0:
            parent[at] = heads[unsigned(arc)]
            for word in range(price.shape[1]):
                price[at, word] = lengths[unsigned(arc), word]
    size = 0
    for start in range(len(next_arc)):
        # The nodes on the way wait at the far end of `order`, where there is always room.
        node, top = signed(start), len(order)
        while parent[unsigned(node)] >= 0:
            top -= 1
            order[top] = node
            onward, parent[unsigned(node)] = parent[unsigned(node)], -1
            node = signed(onward)
        for at in range(top, len(order)):
            tail = signed(order[at])
            set_to_sum(price, node, price, unsigned(tail), tail)
            order[size], size, node = tail, size + 1, tail
    return size


@kernel
def _keeps_slackness(tails: Indices, heads: Indices, lengths: Wide, price: Wide) -> bool:
    for arc in range(len(tails)):
        if sum_is_less(price, heads[arc], lengths, unsigned(arc), tails[arc]):
            return False
    return True
