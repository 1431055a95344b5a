"""The graph that kernels search: the user's, or an expansion in which every path is allowed.

A zone, at which a path may start or end but which it never passes through, is split in two. The
node keeps the arcs that leave it, and a copy after the user's nodes takes those that enter it. Arcs
keep their positions.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.graph import Graph, cached, details_of, with_heads
from distauction.core.types import Indices, Mask, frozen


class SearchGraph(NamedTuple):
    graph: Graph
    #: For each of the user's nodes, the copy at which paths to it end. Paths from it start at its
    #: own number. None if the graph is the user's own.
    entering: Indices | None = None
    #: For each of its nodes, the user's.
    node_of: Indices | None = None


def search_graph(graph: Graph) -> SearchGraph:
    if (zones := details_of(graph).zones) is None:
        return SearchGraph(graph)

    def expand() -> tuple[Mask, Indices, Indices, Indices, dict[object, object]]:
        entering, node_of = split_nodes(zones)
        return zones, entering, node_of, frozen(entering.take(graph.heads)), {}

    def weigh() -> SearchGraph:
        # Graphs with other zones may share this topology. The entry keeps the id in use.
        _, entering, node_of, heads, indexes = cached(graph, id(zones), expand, topology=True)
        return SearchGraph(with_heads(graph, heads, len(node_of), indexes), entering, node_of)

    return cached(graph, "search graph", weigh)


def split_nodes(is_split: Mask) -> tuple[Indices, Indices]:
    """Number a second copy of some nodes. Returns each node's last copy, and each copy's node."""
    last = np.arange(len(is_split), dtype=np.int32)
    node_of = np.append(last, last[is_split])
    last[is_split] = np.arange(len(last), len(node_of))
    return frozen(last), frozen(node_of)


def barred_nodes(graph: Graph, destination: int) -> Mask | None:
    """Mark the nodes that no path to `destination` enters.

    With `closed_at`, this serves solvers that show their prices by the user's nodes as they go.
    """
    zones = details_of(graph).zones
    return None if zones is None else zones & (np.arange(graph.n_nodes) != destination)


def closed_at(graph: Graph, barred: Mask | None) -> Graph:
    if barred is None:
        return graph
    return graph.replace(weight=np.where(barred[graph.heads], np.inf, graph.weight))
