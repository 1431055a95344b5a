"""What a prepared graph carries, as the solver builds it and as files keep it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from distauction.core.types import Array, Floats, Indices, frozen

Depths: TypeAlias = NDArray[np.uint16]


class Shape(NamedTuple):
    """A link joins a node to an ancestor, and stands for an arc each way."""

    #: For each rank: its parent or -1; its number of ancestors; the least rank in its subtree.
    parent: Indices
    depth: Indices
    lowest: Indices
    #: Rank x has the links from `first[x]` up to `first[x + 1]`, in order of their ancestors.
    first: Indices
    #: For each link, the depth of its upper end. Among one node's ancestors that is a name, and
    #: labels kept by depth stay in the first-level cache.
    top: Depths
    #: The links that come up to rank x, and their lower ends, from `first_below[x]` on.
    first_below: Indices
    link_below: Indices
    node_below: Indices
    #: The graph's arcs whose lower end is rank x, from `first_arc[x]` on. An arc's place is twice
    #: its link, plus 1 if it leads down. Loops are left out.
    first_arc: Indices
    arc: Indices
    place: Indices


@dataclass(frozen=True)
class Order:
    """All that depends on the arcs' ends alone."""

    shape: Shape
    #: Each node's rank as an arc's tail, and as its head. Only a zone has two, which no link
    #: joins, so that no path passes through it.
    leaving: Indices
    entering: Indices

    @cached_property
    def levels(self) -> int:
        return int(self.shape.depth.max(initial=0)) + 1

    def ranks(self, outward: bool) -> tuple[Indices, Indices]:
        """Return each node's rank as the root of a tree, and as one of its leaves."""
        return (self.leaving, self.entering) if outward else (self.entering, self.leaving)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (*self.shape, self.leaving, self.entering):
            frozen(array)


class Ladder(NamedTuple):
    """Some of a `Shape`'s links, in its order, with their lengths one way."""

    first: Indices
    top: Depths
    length: Floats
    #: The ranks of each link's ends.
    lower: Indices
    upper: Indices


class PartHierarchy(NamedTuple):
    """What sweeps need of the hierarchy of a part of a split graph, whose lengths never change."""

    parent: Indices
    leaving: Indices
    entering: Indices
    up: Ladder
    down: Ladder


@dataclass(eq=False)
class Hierarchy:
    """Shared by a prepared graph and all that `replace` makes of it."""

    order: Order
    #: From a file: the graph's weights, and the links' lengths for them.
    stored: tuple[Array, Floats] | None = None
    #: The solver's metrics that were weighed first and last. New lengths are usually near one.
    known: tuple[Any, ...] = ()
