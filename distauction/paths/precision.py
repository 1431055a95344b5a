"""Make a whole-number solver exact for any weights.

Integers and short decimals fit the grid, and one solve is exact. Other weights go to `signed` if
any is negative, and to Dijkstra's method where that is allowed and would do the work anyway.

The rest are rounded down, and then a path's reduced weights (weight + price[head] - price[tail])
add up to a bound on its error. Where that is too large a share of the answer, as when 1e18 stands
for "forbidden", the reduced weights are a path problem with the same solutions. Those above the
bound cannot matter to the paths in doubt and are capped, so it fits a far finer grid. Solve that,
add its prices to the first, and repeat.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distauction.core.fixed import LARGEST
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Integers, frozen
from distauction.paths.auction.tree import solve_by_cheapest
from distauction.paths.dijkstra.search import solve_by_dijkstra
from distauction.paths.lengths import Lengths, lengths_for, to_lengths, too_long
from distauction.paths.network import FAR, NO_ARC, GridTree, Network
from distauction.paths.signed import is_rounded, solve_signed
from distauction.paths.solution import TreeSolution, allowed_error, totals_along_tree
from distauction.problems.paths.steps import steps_of

#: Takes a network with no negative length, a destination, origins and any starting prices.
GridSolver: TypeAlias = Callable[[Network, int, Indices, Integers | None, Run], GridTree]


def solve_exactly(
    graph: Graph,
    destination: int,
    origins: Indices,
    prices: Floats | None,
    run: Run,
    solver: GridSolver,
) -> TreeSolution:
    """A search on floats may take the place of `solve_by_cheapest`, but of no other `solver`."""
    steps, may_refresh = steps_of(graph), solver is solve_by_cheapest
    if may_refresh and prices is None and len(origins) > 1 and steps.suit_dijkstra:
        return solve_by_dijkstra(graph, destination, origins, run)

    def solve(reduced: Graph, starts: Indices, start: Floats | None) -> TreeSolution:
        return solve_exactly(reduced, destination, starts, start, run, solver)

    is_float = graph.weight.dtype.kind == "f"
    if is_float and not steps.can_add:
        return solve_signed(graph, destination, origins, prices, run, solve)
    lengths = lengths_for(graph, destination, origins, run)
    if is_rounded(lengths) or (lengths.remainder is not None and steps.has_negative):
        return solve_signed(graph, destination, origins, prices, run, solve)
    start = None if prices is None else lengths.to_grid(prices, destination)
    tree = solver(lengths.network, destination, origins, start, run)
    if lengths.remainder is None and lengths.grid.exponent <= 0:
        prices = lengths.from_grid(tree.price, destination)
        return _finished(tree.next_arc, prices, origins, prices.take(origins), run)
    prices = lengths.from_grid(tree.price, destination, clip=True)
    # The prices often show the paths to be exact already, which takes no pass over the arcs.
    totals, bounds = totals_along_tree(graph, tree.next_arc, graph.weight, origins), prices[origins]
    if is_float and not (totals - bounds > allowed_error(bounds, lengths.grid.exponent > 0)).any():
        return _finished(
            tree.next_arc, prices, origins, np.where(bounds < np.inf, totals, bounds), run
        )
    if is_float and may_refresh and not run.expired():
        return solve_by_dijkstra(graph, destination, origins, run)
    return _refine(graph, destination, origins, lengths, tree, prices, run, solver)


def _finished(
    next_arc: Indices, prices: Floats, origins: Indices, distances: Floats, run: Run
) -> TreeSolution:
    if run.expired():
        distances[(next_arc[origins] == NO_ARC) & (distances < np.inf)] = np.nan
    return TreeSolution(next_arc, prices, distances)


@np.errstate(over="ignore")
def _refine(
    graph: Graph,
    destination: int,
    origins: Indices,
    lengths: Lengths,
    tree: GridTree,
    prices: Floats,
    run: Run,
    solver: GridSolver,
) -> TreeSolution:
    """Invariant: `reduced` is for the true weights, never the capped ones, under `prices`."""
    next_arc, reduced = tree.next_arc, _reduced_weights(graph, lengths, tree.price)
    cap, is_coarse = math.inf, lengths.grid.exponent > 0
    while True:
        error = totals_along_tree(graph, next_arc, reduced, origins)
        # Integer weights are refined until no whole unit is in doubt, however long the path.
        is_float = graph.weight.dtype.kind == "f"
        doubtful = error > (allowed_error(prices[origins], is_coarse) if is_float else 0.5)
        gap = float(error.max(initial=0, where=doubtful))
        # A power of two keeps whole weights whole.
        cap, coarser = math.ldexp(2, math.frexp(gap)[1]), cap
        if not gap or cap >= coarser or run.expired():
            break
        capped = np.minimum(reduced, cap)
        lengths = to_lengths(graph, capped, reduced < np.inf, run)
        tree = solver(lengths.network, destination, frozen(origins[doubtful]), None, run)
        reduced = _reduced_weights(graph, lengths, tree.price, reduced - capped)
        # Each node keeps the shorter of its two paths. Ties keep the old, so no loop can form.
        old, new = (totals_along_tree(graph, arcs, reduced) for arcs in (next_arc, tree.next_arc))
        next_arc = np.where(np.isnan(old) | (new < old), tree.next_arc, next_arc)
        rise = lengths.from_grid(tree.price, destination)
        prices = np.where(
            np.maximum(prices, rise) < np.inf, np.minimum(prices + rise, LARGEST), np.inf
        )
    distances = totals_along_tree(graph, next_arc, graph.weight, origins)
    if run.expired():
        distances[doubtful], gap = np.nan, 0.0
    if np.isinf(distances).any():
        raise too_long()
    distances[prices[origins] == np.inf] = np.inf
    return TreeSolution(next_arc, prices, distances, gap)


def _reduced_weights(
    graph: Graph, lengths: Lengths, price: Integers, cut_off: Floats | None = None
) -> Floats:
    """Return each arc's weight plus its rise in price: exact on the grid, plus what that lacks."""
    onward = lengths.network.lengths + price[graph.heads]
    is_closed = onward >= FAR
    reduced = lengths.grid.to_float(np.where(is_closed, 0, onward - price[graph.tails]))
    for lacking in lengths.remainder, cut_off:
        if lacking is not None:
            reduced += lacking
    return np.where(is_closed, np.inf, np.minimum(reduced, LARGEST))
