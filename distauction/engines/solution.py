"""The answer to a query for a tree. Its larger parts are worked out on demand, under a `Run`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Mask
from distauction.paths.branches import Branches, branches_of
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.query import Query

T = TypeVar("T")


def once(method: Callable[[Any, Run], T]) -> Callable[[Any, Run], T]:
    """Keep what a method has worked out. Nothing is kept of one that was interrupted."""
    name = f"_kept_{method.__name__}"

    @wraps(method)
    def kept(self: object, run: Run) -> T:
        held = vars(self)
        return held[name] if name in held else held.setdefault(name, method(self, run))  # type: ignore[no-any-return]

    return kept


class Solution(ABC):
    """Its prices and arcs are for paths to the roots: of the reversed graph, if they lead outward.

    A leaf's `place` is its number in the query.
    """

    #: No distance exceeds the shortest by more than this.
    gap = 0.0
    #: The leaves' distances, if there is no work left to count in them.
    known_distances: Floats | None = None

    def __init__(self, graph: Any, query: Query, engine: str) -> None:
        """`engine` names the method that did the work."""
        self.graph, self.query, self.engine = graph, query, engine

    @abstractmethod
    def distances(self, run: Run) -> Floats:
        """For each leaf: infinite if it has no path in the limit, and NaN if time ran out first."""

    @abstractmethod
    def prices(self, run: Run) -> Floats: ...

    @abstractmethod
    def next_arc(self, run: Run) -> Indices: ...

    def leaves(self, run: Run, places: Array | None = None) -> Array:
        """Return the nodes at which some leaves' paths, or all, meet those leaves."""
        if self.query.leaves is None and places is not None:
            return places
        nodes = self.query.leaf_ends(self.graph.n_nodes).nodes
        return nodes if places is None else nodes[places]

    def distances_at(self, places: Array, run: Run) -> Floats:
        return self.distances(run)[places]

    def count_unreached(self, run: Run) -> int:
        return int(np.isinf(self.distances(run)).sum())

    def branches(self, run: Run, places: Array | None = None) -> Branches:
        """Return the paths of some leaves, or of all. Every path, sum and load comes from these."""
        distances = self.distances(run) if places is None else self.distances_at(places, run)
        return self.branches_from(self.leaves(run, places), distances < np.inf, run)

    def branches_from(self, nodes: Array, has_path: Mask, run: Run) -> Branches:
        heads = self.graph.tails if self.query.outward else self.graph.heads
        return branches_of(heads, self.next_arc(run), nodes, has_path)

    def rows(self, run: Run) -> Iterator[tuple[Array, Floats, Indices]]:
        """Yield leaves, their distances, and their neighbours towards the roots, in any runs."""
        yield self.leaves(run), self.distances(run), self.branches(run).onward()


class Solved(Solution):
    """A tree of which every part is at hand. Its arcs and prices may go on beyond the limit."""

    def __init__(self, graph: Any, query: Query, engine: str, tree: TreeSolution) -> None:
        super().__init__(graph, query, engine)
        self._tree, self.gap, self.known_distances = tree, tree.gap, tree.distances

    def distances(self, run: Run) -> Floats:
        return self._tree.distances

    def prices(self, run: Run) -> Floats:
        return self._tree.prices

    def next_arc(self, run: Run) -> Indices:
        return self._tree.next_arc
