"""The bound of section 3.2 on the error of paths found under any prices.

An arc's discrepancy is how far it is downhill. A simple path leaves each node once, so none is
shorter than its ends' difference in price less the sum, over nodes, of their worst discrepancy.
"""

import numpy as np

from distauction.core.fixed import LARGEST
from distauction.core.graph import Graph
from distauction.core.types import Floats, Indices
from distauction.paths.lengths import open_arcs, too_long
from distauction.paths.solution import TOLERANCE, TreeSolution, totals_along_tree

#: What rounding may take from the bound's terms, as a share of them.
_NOISE = 2.0**-44


@np.errstate(over="ignore", invalid="ignore")
def bounded_solution(
    graph: Graph, destination: int, origins: Indices, next_arc: Indices, prices: Floats
) -> TreeSolution:
    """Measure a tree's paths, and bound their error. `prices` are +inf where there is no path."""
    distances = totals_along_tree(graph, next_arc, graph.weight, origins)
    if np.isinf(distances).any():
        raise too_long()
    distances[prices[origins] == np.inf] = np.inf
    found = np.isfinite(distances) & (origins != destination)
    if not found.any():
        return TreeSolution(next_arc, prices, distances)
    counted = np.isfinite(prices[graph.tails]) & (graph.tails != destination)
    if (is_open := open_arcs(graph)) is not None:
        counted &= is_open
    tails, heads = graph.tails[counted], graph.heads[counted]
    height = np.where(
        np.isinf(prices), prices, (prices - prices[destination]).clip(-LARGEST, LARGEST)
    )
    worst = np.zeros(graph.n_nodes)
    np.maximum.at(worst, tails, height[tails] - height[heads] - graph.weight[counted])
    surplus = distances[found] - height[origins[found]]
    gap, noise = float(surplus.max() + worst.sum()), _NOISE * float(worst.sum())
    # Under prices far larger than the distances, the two terms cancel and leave only rounding.
    if noise > TOLERANCE * gap:
        gap += noise
    return TreeSolution(next_arc, prices, distances, np.inf if np.isnan(gap) else max(0.0, gap))
