"""The ways to grow a tree in this process, behind one signature.

The same arguments always give the same arcs, so a path need not be kept to be found again.
"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from distauction.core.graph import Graph, reversed_graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, frozen
from distauction.paths.hierarchy.answers import SweptTree
from distauction.paths.hierarchy.prepared import metric_of
from distauction.paths.network import AnyTree
from distauction.paths.reach.area import search_area, suits_areas
from distauction.paths.reach.branches import Branches, branches_of
from distauction.paths.reach.sinks import TreeSolver, solve_for_roots, solve_plainly
from distauction.paths.reverse import cycles_turned_back
from distauction.problems.paths.limits import cut_off, grid_of

#: A hierarchy's sweep costs about as much as scanning this share of the nodes.
SWEEP_SCANS = 0.03


class Wanted(NamedTuple):
    """The paths between each leaf, or every node, and the nearest of some distinct roots."""

    roots: Indices
    leaves: Indices | None
    #: Whether they lead away from the roots. The tree is then one of the reversed graph.
    outward: bool
    limit: float = np.inf

    def inward(self, graph: Graph) -> Graph:
        return reversed_graph(graph) if self.outward else graph

    def ends(self, graph: Graph) -> Indices:
        return all_positions(graph.n_nodes) if self.leaves is None else self.leaves

    def branches(self, graph: Graph, tree: AnyTree) -> Branches:
        heads = graph.tails if self.outward else graph.heads
        return branches_of(heads, tree.next_arc, self.ends(graph), tree.distances < np.inf)


Grower: TypeAlias = Callable[[Graph, Wanted, Run], AnyTree]


@lru_cache(maxsize=1)
def all_positions(count: int) -> Indices:
    return frozen(np.arange(count, dtype=np.int32))


def grow_exactly(
    graph: Graph,
    wanted: Wanted,
    run: Run,
    solver: TreeSolver = solve_plainly,
    prices: Floats | None = None,
) -> AnyTree:
    """Solve as if there were no limit, which suits any lengths, and then cut off."""
    with cycles_turned_back(graph) if wanted.outward else nullcontext():
        inward, leaves = wanted.inward(graph), wanted.ends(graph)
        tree = solve_for_roots(inward, wanted.roots, leaves, prices, run, solver)
    return within(graph, tree, wanted.limit)


def grow_area(graph: Graph, wanted: Wanted, run: Run) -> AnyTree:
    """Search only as far as is needed, if the lengths allow. A lone pair meets halfway."""
    roots, leaves, _, limit = wanted
    is_pair = len(roots) == 1 and leaves is not None and len(leaves) == 1 and limit == np.inf
    if is_pair or not suits_areas(inward := wanted.inward(graph)):
        return grow_exactly(graph, wanted, run)
    area = search_area(inward, roots, leaves, limit, run)
    assert area is not None
    return area


def grow_swept(graph: Graph, wanted: Wanted, run: Run) -> AnyTree:
    """Sweep the hierarchy, unless the limit is so near that the area within it is quicker."""
    roots, leaves, outward, limit = wanted
    if limit < np.inf and suits_areas(inward := wanted.inward(graph)):
        if area := search_area(inward, roots, leaves, limit, run, SWEEP_SCANS * graph.n_nodes):
            return area
    metric = metric_of(graph, None, run)
    assert metric is not None
    distances = metric.distances(roots, leaves, outward, run, metric.scale)
    return within(graph, SweptTree(graph, roots, wanted.ends(graph), outward, distances), limit)


def within(graph: Graph, tree: AnyTree, limit: float) -> AnyTree:
    if limit == np.inf:
        return tree
    return _Cut(tree, cut_off(tree.distances.copy(), limit, grid_of(graph)))


class _Cut:
    """A tree whose arcs and prices may go on beyond the limit of its distances."""

    def __init__(self, whole: AnyTree, distances: Floats) -> None:
        self._whole, self.distances, self.gap = whole, distances, whole.gap

    @cached_property
    def next_arc(self) -> Indices:
        return self._whole.next_arc

    @cached_property
    def prices(self) -> Floats:
        return self._whole.prices
