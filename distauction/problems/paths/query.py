"""A path question as every engine takes it. Nodes are positions."""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from distauction.core.types import Array, Floats, Indices, frozen
from distauction.problems.paths.steps import Steps


class Ends(NamedTuple):
    """Places where paths start or end. Each is a set of nodes, each at an offset from it.

    A path uses whichever member makes it shortest. So a plain node is one member at 0, and a point
    in mid-road is both ends of its stretch. End k has the `width` members from `k * width` on; one
    that needs fewer repeats some.
    """

    nodes: Indices
    #: In the user's units, and none negative; None if all are 0.
    offsets: Floats | None = None
    width: int = 1

    @property
    def size(self) -> int:
        return len(self.nodes) // self.width

    @property
    def are_plain(self) -> bool:
        return self.offsets is None and self.width == 1

    def offsets_or_zeros(self) -> Floats:
        return np.zeros(len(self.nodes)) if self.offsets is None else self.offsets

    def take(self, ends: Array | list[int]) -> Self:
        members = (np.multiply(ends, self.width)[:, None] + np.arange(self.width)).ravel()
        offsets = None if self.offsets is None else frozen(self.offsets[members])
        return type(self)(frozen(self.nodes[members]), offsets, self.width)


class Along(NamedTuple):
    """A number for each arc, to add up along the paths."""

    #: As given, and in steps. A split graph's column stays in its parts, and has neither.
    values: Array | None
    steps: Steps | None
    #: The column that they are from, if they were named.
    column: str | None = None


class Query(NamedTuple):
    """Paths between roots and leaves.

    A tree joins each leaf to its nearest root, and the roots are distinct. A table has a row for
    each root and a column for each leaf. Pairs join the k-th root to the k-th leaf.
    """

    roots: Ends
    #: None stands for every node.
    leaves: Ends | None
    #: Whether the paths lead away from the roots.
    outward: bool = False
    #: A longer path counts as none.
    limit: float = math.inf
    along: Along | None = None

    @property
    def layers(self) -> int:
        """How many numbers answer for one path: its length, and perhaps its sum."""
        return 1 if self.along is None else 2

    @property
    def is_lone_pair(self) -> bool:
        leaves = self.leaves
        return len(self.roots.nodes) == 1 and leaves is not None and len(leaves.nodes) == 1

    def leaf_ends(self, n_nodes: int) -> Ends:
        return Ends(all_positions(n_nodes)) if self.leaves is None else self.leaves

    def with_root(self, root: int) -> Self:
        """Return the tree that is one row of a table."""
        return self._replace(roots=self.roots.take([root]))

    def turned(self, n_nodes: int) -> Self:
        """Return the same table with its rows as columns."""
        return type(self)(self.leaf_ends(n_nodes), self.roots, not self.outward, *self[3:])


def one_end(node: int) -> Ends:
    return Ends(frozen(np.array([node], np.int32)))


@lru_cache(maxsize=1)
def all_positions(count: int) -> Indices:
    return frozen(np.arange(count, dtype=np.int32))
