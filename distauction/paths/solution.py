"""A path tree in the user's units."""

from dataclasses import dataclass

import numpy as np

from distauction.core.fixed import WHOLE
from distauction.core.graph import Graph
from distauction.core.kernel import kernel
from distauction.core.types import Array, Floats, Indices, frozen, unsigned
from distauction.paths.network import ROOT

#: The error allowed in a distance, as a share of it; well inside the promised 1e-9.
TOLERANCE = 1e-10


@dataclass(frozen=True)
class TreeSolution:
    next_arc: Indices
    prices: Floats
    #: For each origin; NaN where time ran out first.
    distances: Floats
    #: No distance exceeds the shortest by more than this.
    gap: float = 0.0


def allowed_error(distances: Floats, rounds_units: bool = True) -> Floats:
    """Return `TOLERANCE` of each distance.

    A solver that `rounds_units` away must also stay under one, wherever a float can show it.
    """
    size = np.abs(distances)
    if not rounds_units:
        return TOLERANCE * size
    return np.where(size <= WHOLE, np.minimum(TOLERANCE * size, 0.25), TOLERANCE * size)


def totals_along_tree(
    graph: Graph, next_arc: Indices, values: Array, nodes: Indices | None = None
) -> Floats:
    """Sum the arcs' `values` from each of `nodes`, or of all, to the root; NaN outside the tree."""
    if nodes is None:
        nodes = np.arange(len(next_arc), dtype=np.int32)
    totals, parent = np.empty(len(next_arc)), np.empty_like(next_arc)
    _gather(
        graph.heads, next_arc, frozen(values.astype(np.float64, copy=False).view()), parent, totals
    )
    _accumulate(frozen(nodes.view()), parent, totals, np.empty_like(next_arc))
    return totals.take(nodes)


@kernel
def _gather(
    heads: Indices, next_arc: Indices, values: Floats, parent: Indices, totals: Floats
) -> None:
    """Read the arcs in one pass, whose loads overlap, rather than one by one along the paths."""
    for node in range(len(next_arc)):
        arc = next_arc[node]
        if arc >= 0:
            parent[node], totals[node] = heads[unsigned(arc)], values[unsigned(arc)]
        else:
            parent[node], totals[node] = -1, 0.0 if arc == ROOT else np.nan


@kernel
def _accumulate(nodes: Indices, parent: Indices, totals: Floats, stack: Indices) -> None:
    """A node whose total is complete has no parent."""
    for start in nodes:
        node, size = unsigned(start), 0
        while parent[node] >= 0:
            stack[unsigned(size)] = node
            size += 1
            onward, parent[node] = parent[node], -1
            node = unsigned(onward)
        total = totals[node]
        for at in range(size - 1, -1, -1):
            total += totals[unsigned(stack[unsigned(at)])]
            totals[unsigned(stack[unsigned(at)])] = total
