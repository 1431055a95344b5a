"""A path problem as the kernels see it: adjacency lists with whole-number lengths."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from distauction.core.adjacency import Adjacency, incoming, outgoing
from distauction.core.graph import Graph, topology_of
from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.types import Array, Indices, Integers, frozen, unsigned

T = TypeVar("T")

#: No simple path is longer than this, in either sign. That leaves room for sums of a few prices.
LONGEST = 2**57
#: The length of a closed arc, and the price of a node with no path. Two of them add safely.
INFINITE = 2**61
#: A sum of lengths and prices that reaches this has an infinite term.
FAR = 2**60

#: `next_arc` of a node outside the tree, and of the destination.
NO_ARC, ROOT = -1, -2


class Arcs(NamedTuple):
    """An `Adjacency` with each slot's length."""

    first: Indices
    neighbour: Indices
    arc: Indices
    length: Integers
    #: A search groups its keys into buckets `2**shift` wide.
    shift: int


@inlined
def successor(arcs: Arcs, price: Integers, node: int) -> tuple[int, int]:
    """Return the first of `node`'s slots with the least length plus price, and that sum."""
    best, least = -1, INFINITE
    for slot in range(arcs.first[node], arcs.first[node + 1]):
        head = arcs.neighbour[slot]
        value = arcs.length[slot] + price[head]
        if value < least and head != node:
            best, least = slot, value
    return best, least


@inlined
def slots(arcs: Arcs, node: int) -> range:
    return range(unsigned(arcs.first[unsigned(node)]), unsigned(arcs.first[unsigned(node + 1)]))


@inlined
def prefetch_arcs(arcs: Arcs, node: int) -> None:
    """Start loading a node's arcs while it waits in a queue."""
    first = arcs.first[unsigned(node)]
    prefetch(arcs.neighbour, first)
    prefetch(arcs.length, first)
    prefetch(arcs.arc, first)


@kernel
def fill_slots(arc: Indices, lengths: Array, by_slot: Array) -> None:
    """Do what `lengths.take(arc)` does, without first widening the indices."""
    for slot in range(len(arc)):
        by_slot[slot] = lengths[unsigned(arc[slot])]


class Network:
    """A graph's topology with one length for each arc; each direction is laid out on first use."""

    def __init__(self, graph: Graph, lengths: Integers) -> None:
        # The graph keeps its networks, so keep only its topology, and make no reference cycle.
        self.graph = topology_of(graph)
        self.lengths = lengths
        self._derived: dict[str, Any] = {}

    def cached(self, name: str, build: Callable[[], T]) -> T:
        """Build something from this network once."""
        if name not in self._derived:
            self._derived[name] = build()
        return self._derived[name]  # type: ignore[no-any-return]

    @cached_property
    def forward(self) -> Arcs:
        return self._lay_out(outgoing(self.graph))

    @cached_property
    def backward(self) -> Arcs:
        return self._lay_out(incoming(self.graph))

    def _lay_out(self, adjacency: Adjacency) -> Arcs:
        length = np.empty(len(self.lengths), np.int64)
        fill_slots(adjacency.arc, frozen(self.lengths.view()), length)
        return Arcs(*adjacency, frozen(length), self._shift)

    @cached_property
    def _shift(self) -> int:
        width = bucket_width(self.lengths, FAR, self.graph.n_nodes)
        return max(0, int(width).bit_length() - 1)


def bucket_width(lengths: Array, closed: float, n_nodes: int) -> float:
    """Return about the length of a typical node's shortest arc, at which rescans are rare."""
    sample = lengths[:: len(lengths) // 512 | 1]
    sample = np.sort(sample[(sample > 0) & (sample < closed)])
    degree = max(2.0, len(lengths) / max(1, n_nodes))
    return float(sample[int(len(sample) / (2 * degree))]) if len(sample) else 0.0


class GridTree(NamedTuple):
    """A solver's answer on a `Network`. An origin is finished once it has an arc or no path."""

    #: They satisfy complementary slackness, with 0 at the destination.
    price: Integers
    next_arc: Indices


def bare_tree(n_nodes: int, destination: int) -> Indices:
    """Return `next_arc` for a tree of the destination alone."""
    next_arc = np.full(n_nodes, NO_ARC, np.int32)
    next_arc[destination] = ROOT
    return next_arc


def follow_tree(next_arc: Indices, onward_ends: Indices, node: int) -> Indices:
    """Return the arcs from `node` to the root. `onward_ends` has each arc's end on that side."""
    arcs = np.empty(len(next_arc), np.int32)
    return arcs[: _follow(frozen(next_arc.view()), onward_ends, node, arcs)].copy()


@kernel
def _follow(next_arc: Indices, onward_ends: Indices, node: int, arcs: Indices) -> int:
    size = 0
    while next_arc[node] >= 0 and size < len(arcs):
        arcs[size] = next_arc[node]
        node = onward_ends[next_arc[node]]
        size += 1
    return size
