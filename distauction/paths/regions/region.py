"""One part of a split graph, laid out for searches, and the question that they answer."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import Adjacency, group_arcs
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, frozen
from distauction.paths.hierarchy.ladders import ladders_of
from distauction.paths.hierarchy.metric import order_of
from distauction.paths.hierarchy.sweeps import ancestors
from distauction.paths.hierarchy.weighing import weigh
from distauction.problems.paths.hierarchy import PartHierarchy
from distauction.problems.paths.parts import Part


class Question(NamedTuple):
    """The distance between every node and the nearest root, in steps."""

    #: Differs between any two questions.
    key: str
    #: The roots' positions in the whole graph, the parts that own them, and their numbers there.
    roots: Indices
    parts: Indices
    numbers: Indices
    #: Whether paths lead away from the roots.
    outward: bool
    #: Distances above this count as infinite.
    limit: float
    #: Whether to use the parts' hierarchies.
    prepared: bool
    #: If set, the border prices of an earlier answer. Then only arcs that are level in that answer
    #: are open, and each is 1 long.
    level_under: Floats | None = None


class Links(NamedTuple):
    """For each node, the arcs over which its price passes to a neighbour."""

    first: Indices
    neighbour: Indices
    length: Floats


class Region:
    """What is built here does not depend on the question, so it outlives one."""

    def __init__(
        self, index: int, part: Part, border_start: int, hierarchy: PartHierarchy | None
    ) -> None:
        self.index, self.part, self.hierarchy = index, part, hierarchy
        #: The border numbers of its own border nodes.
        self.border = slice(border_start, border_start + len(part.border))

    def links(self, outward: bool) -> Links:
        if outward:
            return self._outward_links
        return Links(self.part.first, self.part.tail, self.part.length)

    def adjacency(self, outward: bool) -> Adjacency:
        """Return the same, with each arc's slot in the part."""
        if outward:
            return self._outgoing
        slots = frozen(np.arange(len(self.part.tail), dtype=np.int32))
        return Adjacency(self.part.first, self.part.tail, slots)

    @cached_property
    def above_border(self) -> Indices:
        """The ranks in its hierarchy that an exchange of border prices visits."""
        assert self.hierarchy is not None
        nodes: Array = np.append(self.part.border, np.arange(self.part.n_own, len(self.part.node)))
        ranks = np.append(self.hierarchy.leaving[nodes], self.hierarchy.entering[nodes])
        return ancestors(self.hierarchy.parent, ranks)

    @cached_property
    def _outgoing(self) -> Adjacency:
        return group_arcs(self.part.tail, heads_of(self.part), len(self.part.node))

    @cached_property
    def _outward_links(self) -> Links:
        first, heads, slots = self._outgoing
        return Links(first, heads, frozen(self.part.length.take(slots)))


def heads_of(part: Part) -> Indices:
    return frozen(np.repeat(np.arange(len(part.node), dtype=np.int32), np.diff(part.first)))


def prepare_part(part: Part, run: Run) -> PartHierarchy | None:
    """Return None if the part has no small separators."""
    zones = part.zones if len(part.zones) else None
    order = order_of(part.tail, heads_of(part), len(part.node), zones, True, run)
    if order is None:
        return None
    up, down = ladders_of(order.shape, weigh(order.shape, part.length, 1, run), True, run)
    return PartHierarchy(order.shape.parent, order.leaving, order.entering, up, down)
