"""A graph cut into parts, of which a process need hold only one at a time.

Each node belongs to one part. A part has its own nodes, every arc that touches one of them, and
the far ends of those arcs as ghosts. So an arc that is cut is in two parts. Its ends are border
nodes, which are numbered part by part.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from distauction.core.fixed import Grid
from distauction.core.graph import Details
from distauction.core.labels import Labels
from distauction.core.types import Array, Floats, Indices, Integers, Mask

MAX_PARTS = 4096


class Part(NamedTuple):
    """Its nodes are numbered from 0: its own, with neighbours close together, then the ghosts."""

    #: For each of its nodes, the position in the whole graph.
    node: Indices
    #: The arcs into node i fill the slots from `first[i]` up to `first[i + 1]`.
    first: Indices
    tail: Indices
    #: In steps of the split's `grid`, if it has one. None is negative, and `inf` closes an arc.
    length: Floats
    #: For each slot, the arc's position in the whole graph.
    arc: Integers
    #: Its own border nodes, in the order of their border numbers.
    border: Indices
    #: Each ghost's border number.
    ghosts: Indices
    #: For each of its nodes, whether it is a zone; empty if the graph has none.
    zones: Mask

    @property
    def n_own(self) -> int:
        return len(self.node) - len(self.ghosts)


class Split(ABC):
    """What a coordinator knows of the whole: nothing in memory that grows with the arcs."""

    #: Differs between any two splits, unless only their weights do. Workers keep parts under it.
    key: str
    #: The absolute path from which a worker that can see it opens the same split.
    folder: str | None
    #: Whether each part has a hierarchy.
    prepared: bool
    n_nodes: int
    n_arcs: int
    labels: Labels
    #: Its coordinates and notes; its zones and columns are in the parts.
    details: Details
    #: The names that `column` takes.
    columns: tuple[str, ...]
    #: As in `Steps`; and whether the user's weights were integers.
    grid: Grid | None
    integer: bool
    #: Part k's border nodes have the numbers from `border_first[k]` up to `border_first[k + 1]`.
    border_first: Indices
    #: Each part's `Part.ghosts`, and how many nodes it owns, which may be none.
    ghosts: list[Indices]
    sizes: Indices

    @property
    def n_parts(self) -> int:
        return len(self.ghosts)

    @property
    def weights_key(self) -> str:
        """Differs between any two splits."""
        return self.key

    def lengths(self, index: int) -> Floats:
        """Return a part's lengths in the order of the whole graph's arcs."""
        part = self.part(index)
        return part.length[np.argsort(part.arc)]

    @abstractmethod
    def locate(self, nodes: Array) -> tuple[Indices, Indices]:
        """Return the part that owns each of these positions, and the node's number in there."""

    @abstractmethod
    def part(self, index: int) -> Part:
        """Build or map a part, with read-only arrays. The split does not keep it."""

    @abstractmethod
    def column(self, index: int, name: str) -> Floats:
        """Return one of the graph's further numeric columns, for each slot of a part."""


def owners(starts: Indices, ranks: Array) -> tuple[Indices, Indices]:
    """Locate places in the line of all nodes, in which part k begins at `starts[k]`."""
    part = (starts.searchsorted(ranks, side="right") - 1).astype(np.int32)
    return part, (ranks - starts[part]).astype(np.int32)
