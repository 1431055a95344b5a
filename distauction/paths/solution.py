"""A path tree in the user's units."""

from dataclasses import dataclass

import numpy as np

from distauction.core.fixed import WHOLE
from distauction.core.graph import Graph
from distauction.core.types import Array, Floats, Indices
from distauction.paths.branches import branches_of
from distauction.paths.network import NO_ARC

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
    graph: Graph, next_arc: Indices, values: Array, nodes: Array | None = None
) -> Floats:
    """Sum the arcs' `values` from each of `nodes`, or of all, to the root; NaN outside the tree."""
    nodes = np.arange(len(next_arc)) if nodes is None else nodes
    branches = branches_of(graph.heads, next_arc, nodes, np.ones(len(nodes), np.bool_))
    by_entry = np.where(branches.arcs == NO_ARC, np.nan, 0.0)
    by_entry[branches.arcs >= 0] = values.take(branches.used_arcs)
    return branches.totals(by_entry, np.nan)
