"""The part of a tree that some leaves' paths use, and sums over it."""

from typing import NamedTuple

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen, signed, unsigned


class Branches(NamedTuple):
    """Each node of the paths is one entry, and comes after the one that it leads on to."""

    nodes: Indices
    #: For each entry: its arc, negative at a root; and the entry that it leads on to, or -1.
    arcs: Array
    parent: Indices
    #: For each leaf that `has_path`, its entry.
    places: Indices
    has_path: Mask

    def totals(self, by_entry: Floats, missing: float) -> Floats:
        """Add up a number for each entry, from each leaf to its root. This changes the numbers."""
        _add_down(self.parent, by_entry)
        totals = np.full(len(self.has_path), missing)
        totals[self.has_path] = by_entry.take(self.places)
        return totals

    @property
    def used_arcs(self) -> Array:
        return self.arcs[self.arcs >= 0]

    def along(self, values: Array) -> Floats:
        """Add up a number for each of the `used_arcs` along each path; infinite if none."""
        by_entry = np.zeros(len(self.arcs))
        by_entry[self.arcs >= 0] = values
        return self.totals(by_entry, np.inf)

    def onward(self) -> Indices:
        """Return each leaf's neighbour on its way to the root, or -1."""
        onward = np.full(len(self.has_path), -1, np.int32)
        onward[self.has_path] = np.append(self.nodes, np.int32(-1))[self.parent[self.places]]
        return onward

    def roots(self) -> Indices:
        """Return the node at which each leaf's path ends, or -1."""
        return self.totals(np.where(self.arcs < 0, self.nodes, 0.0), -1.0).astype(np.int32)

    def loads(self, demand: Floats) -> tuple[Array, Floats]:
        """Send each leaf's demand to its root, and return the arcs with what crosses them."""
        load = np.zeros(len(self.arcs))
        np.add.at(load, self.places, demand[self.has_path])
        _add_up(self.parent, load)
        return self.used_arcs, load[self.arcs >= 0]

    def paths(self, outward: bool) -> tuple[Array, Integers]:
        """Return all the paths' arcs, end to end, and how many each has; -1 if there is none."""
        counts = self.totals((self.arcs >= 0).astype(np.float64), -1.0).astype(np.int64)
        sizes = counts[self.has_path]
        arcs = np.empty(sizes.sum(), self.arcs.dtype)
        _list_arcs(self.parent, self.arcs, self.places, sizes, outward, arcs)
        return arcs, counts


def branches_of(heads: Indices, next_arc: Indices, leaves: Array, has_path: Mask) -> Branches:
    """Follow `next_arc` from each leaf that has a path, until it is negative."""
    places, n_nodes = leaves[has_path].astype(np.int32), len(next_arc)
    nodes, parent = np.empty(n_nodes, np.int32), np.empty(n_nodes, np.int32)
    tree = frozen(heads.view()), frozen(next_arc.view())
    size = _follow(*tree, places, np.zeros(n_nodes, np.int32), nodes, parent)
    return Branches(nodes[:size], next_arc.take(nodes[:size]), parent[:size], places, has_path)


def branches_by_node(onward: Indices, leaves: Array, has_path: Mask) -> Branches:
    """Do the same given each node's successor, or -1. An arc then goes by the node it leaves."""
    next_arc = np.where(onward < 0, onward, np.arange(len(onward), dtype=np.int32))
    return branches_of(onward, next_arc, leaves, has_path)


@kernel
def _follow(
    heads: Indices,
    next_arc: Indices,
    places: Indices,
    entry: Indices,
    nodes: Indices,
    parent: Indices,
) -> int:
    """Turn `places` from nodes to entries. A node's `entry` is one more than its own, or 0."""
    size = 0
    for at in range(len(places)):
        # The nodes that are new wait at the far end of `nodes`, the last one first.
        node, top = signed(places[at]), len(nodes)
        while node >= 0 and not entry[unsigned(node)] and top > size:
            top -= 1
            nodes[unsigned(top)], arc = node, next_arc[unsigned(node)]
            node = signed(heads[unsigned(arc)]) if arc >= 0 else -1
        above = entry[unsigned(node)] - 1 if node >= 0 else -1
        for waiting in range(top, len(nodes)):
            node = signed(nodes[unsigned(waiting)])
            nodes[unsigned(size)], parent[unsigned(size)] = node, above
            entry[unsigned(node)], above, size = size + 1, size, size + 1
        places[at] = above
    return size


@kernel
def _add_down(parent: Indices, totals: Floats) -> None:
    for at in range(len(parent)):
        if parent[at] >= 0:
            totals[at] += totals[unsigned(parent[at])]


@kernel
def _add_up(parent: Indices, totals: Floats) -> None:
    for at in range(len(parent) - 1, -1, -1):
        if parent[at] >= 0:
            totals[unsigned(parent[at])] += totals[at]


@kernel
def _list_arcs(
    parent: Indices, arcs: Array, places: Indices, sizes: Integers, outward: bool, out: Array
) -> None:
    start = 0
    for leaf in range(len(places)):
        at, size = places[leaf], sizes[leaf]
        for step in range(size):
            out[start + (size - 1 - step if outward else step)], at = arcs[at], parent[at]
        start += size
