"""Give any solver for one destination several."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distauction.core.errors import InputError, NegativeCycle
from distauction.core.graph import Graph, details_of
from distauction.core.run import Run
from distauction.core.types import Floats, Indices
from distauction.paths.auction.tree import solve_by_cheapest
from distauction.paths.lengths import has_negative
from distauction.paths.negative import negative_cycle
from distauction.paths.network import ROOT
from distauction.paths.precision import solve_exactly
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.sink import with_sink

#: Takes a graph, a destination, origins and any starting prices.
TreeSolver: TypeAlias = Callable[[Graph, int, Indices, Floats | None, Run], TreeSolution]


def solve_plainly(
    graph: Graph, destination: int, origins: Indices, prices: Floats | None, run: Run
) -> TreeSolution:
    return solve_exactly(graph, destination, origins, prices, run, solve_by_cheapest)


def solve_for_roots(
    graph: Graph,
    roots: Indices,
    leaves: Indices,
    prices: Floats | None,
    run: Run,
    solver: TreeSolver = solve_plainly,
) -> TreeSolution:
    """Find each leaf's path to the nearest root. Only one root can have starting `prices`."""
    if len(roots) == 1:
        return solver(graph, roots.item(), leaves, prices, run)
    zones = details_of(graph).zones
    if zones is not None and zones[roots].any() and has_negative(graph):
        raise InputError("with negative lengths, none of several destinations may be a zone")
    try:
        tree = solver(with_sink(graph, roots), graph.n_nodes, leaves, None, run)
    except NegativeCycle as error:
        raise negative_cycle(graph, error.arcs) from None
    next_arc = np.where(tree.next_arc >= graph.n_arcs, np.int32(ROOT), tree.next_arc)
    return TreeSolution(next_arc[:-1], tree.prices[:-1], tree.distances, tree.gap)
