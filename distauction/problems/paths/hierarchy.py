"""What a prepared graph carries, as the solver builds it and as files keep it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from distauction.core.types import Array, Floats, Indices, frozen

Depths: TypeAlias = NDArray[np.uint16]


class EliminationTree(NamedTuple):
    """With its edges. An edge, or link, joins a rank to an ancestor, and is a shortcut each way."""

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
    #: The graph's arcs whose lower end is rank x, from `first_arc[x]` on. Loops are left out. An
    #: arc's place is its shortcut: twice the link, plus 1 if it leads down.
    first_arc: Indices
    arc: Indices
    place: Indices


@dataclass(frozen=True)
class Order:
    """All that depends on the arcs' ends alone."""

    shape: EliminationTree
    #: The ranks of each of the user's nodes as an arc's tail, and as its head. They differ where
    #: the search graph has two copies of it.
    leaving: Indices
    entering: Indices

    @cached_property
    def levels(self) -> int:
        return int(self.shape.depth.max(initial=0)) + 1

    @cached_property
    def rank(self) -> Indices:
        """For each node of the search graph."""
        return search_ranks(self.leaving, self.entering)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (*self.shape, self.leaving, self.entering, self.rank):
            frozen(array)


def search_ranks(first: Indices, second: Indices) -> Indices:
    """Return the ranks of the nodes' first copies, and then of any second ones."""
    return first if first is second else frozen(np.append(first, second[second != first]))


class UpwardGraph(NamedTuple):
    """Some links of an elimination tree, in its order, with the lengths of their shortcuts one way.

    With the lengths of those that lead down, it is the downward graph reversed.
    """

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
    up: UpwardGraph
    down: UpwardGraph


@dataclass(eq=False)
class Hierarchy:
    """Shared by a prepared graph and all that `replace` makes of it."""

    order: Order
    #: From a file: the graph's weights, and the links' lengths for them.
    stored: tuple[Array, Floats] | None = None
    #: The solver's metrics that were customised first and last. New lengths are usually near one.
    known: tuple[Any, ...] = ()


#: The names under which pickles of release 68675bb hold these classes.
Shape, Ladder = EliminationTree, UpwardGraph
