"""One part of a split graph as a search graph, and the query that its searches answer.

A zone gets a second copy after the part's own numbers, which passes prices on and is priced only as
a root. The zone's own number is priced like any node, and passes nothing on.
"""

import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from distauction.core.adjacency import Adjacency, group_arcs
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, frozen
from distauction.moved import Retired
from distauction.paths.dijkstra.floats import Layout, lay_out
from distauction.paths.hierarchy.customisation import customise
from distauction.paths.hierarchy.elimination import contract
from distauction.paths.hierarchy.phast import Phast, ancestors
from distauction.paths.hierarchy.pruning import needed_shortcuts, upward_graphs
from distauction.paths.search_graph import split_nodes
from distauction.problems.paths.hierarchy import PartHierarchy, search_ranks
from distauction.problems.paths.parts import Part


class RegionQuery(NamedTuple):
    """The distance between every node and the nearest root, in steps."""

    #: Differs between any two queries.
    key: str
    #: The roots' positions in the whole graph, the parts that own them, and their numbers there.
    roots: Indices
    parts: Indices
    numbers: Indices
    #: The price that each root starts from.
    offsets: Floats
    #: Whether paths lead away from the roots.
    outward: bool
    #: Distances above this count as infinite.
    limit: float
    #: Whether to use the parts' hierarchies.
    prepared: bool
    #: Whether sums are exact in any order.
    is_exact: bool
    #: If set, the border prices of an earlier answer. Then only arcs that are level in that answer
    #: are open, and each is 1 long.
    level_under: Floats | None = None


class Region:
    """What is built here does not depend on the query, so it outlives one."""

    def __init__(
        self, index: int, part: Part, border_start: int, hierarchy: PartHierarchy | None, key: str
    ) -> None:
        """`key` is that of the split's weights."""
        self.index, self.part, self.hierarchy, self.key = index, part, hierarchy, key
        #: The border numbers of its own border nodes.
        self.border = slice(border_start, border_start + len(part.border))
        self._second = split_nodes(part.zones)[0] if len(part.zones) else None
        #: Of its search graph.
        self.n_nodes = len(part.node) + int(np.count_nonzero(part.zones))
        self._adjacencies: dict[bool, Adjacency] = {}
        self._layouts: dict[bool, Layout] = {}

    def with_lengths(self, by_arc: Floats, key: str) -> Self:
        """Return the same arcs with new lengths, given in the order of the whole graph's arcs."""
        other, length = copy.copy(self), np.empty(len(by_arc))
        length[np.argsort(self.part.arc)] = by_arc
        other.part, other.key, other._layouts = self.part._replace(length=frozen(length)), key, {}
        return other

    def seeds(self, query: RegionQuery) -> tuple[Indices, Floats]:
        """Return the nodes of its search graph that are roots, with their offsets."""
        part, is_own = self.part, query.parts == self.index
        _, copies, roots = np.intersect1d(part.node[part.zones.nonzero()], query.roots, True, True)
        nodes = np.append(query.numbers[is_own], len(part.node) + copies).astype(np.int32)
        return nodes, np.append(query.offsets[is_own], query.offsets[roots])

    def ends(self, outward: bool) -> tuple[Indices, Indices]:
        """Return, for each slot, the end that passes its price on, and the one that takes it."""
        part = self.part
        heads = frozen(np.repeat(np.arange(len(part.node), dtype=np.int32), np.diff(part.first)))
        near, far = (part.tail, heads) if outward else (heads, part.tail)
        return near if self._second is None else frozen(self._second.take(near)), far

    def adjacency(self, outward: bool) -> Adjacency:
        """Group the part's slots by the end that passes its price on."""
        if self._is_as_stored(outward):
            slots = frozen(np.arange(len(self.part.tail), dtype=np.int32))
            return Adjacency(self.part.first, self.part.tail, slots)
        if outward not in self._adjacencies:
            self._adjacencies[outward] = group_arcs(*self.ends(outward), self.n_nodes)
        return self._adjacencies[outward]

    def layout(self, outward: bool) -> Layout:
        if self._is_as_stored(outward):
            return Layout(self.part.first, self.part.tail, self.part.length)
        if outward not in self._layouts:
            self._layouts[outward] = lay_out(self.adjacency(outward), self.part.length)
        return self._layouts[outward]

    def phast(self, outward: bool) -> Phast:
        assert self.hierarchy is not None
        parent, leaving, entering, up, down = self.hierarchy
        if outward:
            return Phast(parent, search_ranks(entering, leaving), up, down)
        return Phast(parent, search_ranks(leaving, entering), down, up)

    @cached_property
    def above_border(self) -> Indices:
        """The ranks in its hierarchy that an exchange of border prices visits."""
        assert self.hierarchy is not None
        nodes: Array = np.append(self.part.border, np.arange(self.part.n_own, len(self.part.node)))
        ranks = np.append(self.hierarchy.leaving[nodes], self.hierarchy.entering[nodes])
        return ancestors(self.hierarchy.parent, ranks)

    def _is_as_stored(self, outward: bool) -> bool:
        return not outward and self._second is None


def prepare_part(part: Part, run: Run) -> PartHierarchy | None:
    """Return None if the part has no small separators."""
    region = Region(0, part, 0, None, "")
    heads, tails = region.ends(False)
    if (found := contract(tails, heads, region.n_nodes, True, run)) is None:
        return None
    (tree, rank), length = found, customise(found[0], part.length, 1, run)
    leaving = rank[: len(part.node)]
    entering = leaving if region._second is None else rank.take(region._second)
    graphs = upward_graphs(tree, length, needed_shortcuts(tree, length, run))
    return PartHierarchy(tree.parent, leaving, entering, *graphs)


#: Pickled trees of release 68675bb name this, and are solved again when they are loaded.
Question = Retired
