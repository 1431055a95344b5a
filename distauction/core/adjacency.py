"""Arcs grouped by the node that they leave, or enter."""

from typing import NamedTuple

import numpy as np

from distauction.core.graph import Graph, cached
from distauction.core.kernel import inlined, kernel
from distauction.core.types import Indices, Mask, frozen, unsigned


class Adjacency(NamedTuple):
    """A node's arcs fill the slots from `first[node]` up to `first[node + 1]`, in input order."""

    first: Indices
    #: For each slot, the node at the arc's other end.
    neighbour: Indices
    #: For each slot, the arc's position in the input.
    arc: Indices


def outgoing(graph: Graph) -> Adjacency:
    return cached(
        graph,
        "outgoing",
        lambda: group_arcs(graph.tails, graph.heads, graph.n_nodes),
        topology=True,
    )


def incoming(graph: Graph) -> Adjacency:
    return cached(
        graph,
        "incoming",
        lambda: group_arcs(graph.heads, graph.tails, graph.n_nodes),
        topology=True,
    )


def group_arcs(owners: Indices, others: Indices, n_nodes: int) -> Adjacency:
    """Group arcs by their end in `owners`."""
    grouped = Adjacency(
        np.zeros(n_nodes + 2, np.int32), np.empty_like(others), np.empty_like(others)
    )
    sort_by_owner(owners, others, grouped)
    return Adjacency(frozen(grouped.first[:-1]), frozen(grouped.neighbour), frozen(grouped.arc))


@kernel
def sort_by_owner(owners: Indices, others: Indices, grouped: Adjacency) -> None:
    """A counting sort. `grouped.first` starts as zeros, and has one spare place at its end."""
    first = grouped.first
    for owner in owners:
        first[owner + 2] += 1
    for node in range(2, len(first)):
        first[node] += first[node - 1]
    for arc in range(len(owners)):
        slot = first[owners[arc] + 1]
        first[owners[arc] + 1] += 1
        grouped.neighbour[slot] = others[arc]
        grouped.arc[slot] = arc


@inlined
def entries(first: Indices, node: int) -> range:
    """Return a node's places in the arrays that `first` divides up."""
    return range(unsigned(first[unsigned(node)]), unsigned(first[unsigned(node + 1)]))


def reachable(adjacency: Adjacency, is_open: Mask, starts: Indices) -> Mask:
    """Mark the nodes that open arcs connect to `starts`. `is_open` is in input order."""
    reached = np.zeros(len(adjacency.first) - 1, np.bool_)
    reached[starts] = True
    _spread(adjacency, is_open, reached, np.empty(len(reached), np.int32))
    return reached


@kernel
def _spread(adjacency: Adjacency, is_open: Mask, reached: Mask, stack: Indices) -> None:
    size = 0
    for node in range(len(reached)):
        if reached[node]:
            stack[size] = node
            size += 1
    while size:
        size -= 1
        node = stack[size]
        for slot in range(adjacency.first[node], adjacency.first[node + 1]):
            neighbour = adjacency.neighbour[slot]
            if not reached[neighbour] and is_open[adjacency.arc[slot]]:
                reached[neighbour] = True
                stack[size] = neighbour
                size += 1
