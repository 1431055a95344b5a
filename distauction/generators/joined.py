"""A large road network made of copies of a small one."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from distauction.core.errors import InputError
from distauction.core.graph import Graph
from distauction.core.run import positive_integer
from distauction.core.types import Array

#: Two-way links between neighbouring copies.
LINKS = 50
#: The share of the nodes that counts as the rim on one side.
_RIM = 0.02


def joined_copies(graph: Graph, copies: int, seed: int) -> Graph:
    """Lay copies out in a near-square grid, and link the facing rims of neighbours.

    The links' lengths are drawn from the graph's own. Node numbers and arc order are shuffled, so
    that neither gives the layout away.
    """
    copies = positive_integer(copies, "copies")
    if not graph.n_arcs:
        raise InputError("a graph without arcs has no rims at which to join its copies")
    random = np.random.default_rng(seed)
    n_nodes, width = graph.n_nodes, math.ceil(math.sqrt(copies))
    names = random.permutation(copies * n_nodes).astype(np.int32).reshape(copies, n_nodes)
    tails, heads = [row[graph.tails] for row in names], [row[graph.heads] for row in names]
    weights = [graph.weight] * copies
    across, down = _facing_rims(graph)
    for copy in range(copies):
        neighbours = [(copy + 1, across)] if (copy + 1) % width else []
        for other, (near, far) in [*neighbours, (copy + width, down)]:
            if other < copies:
                picked = random.integers(len(near), size=LINKS)
                here, there = names[copy, near[picked]], names[other, far[picked]]
                tails += [here, there]
                heads += [there, here]
                weights += [random.choice(graph.weight, LINKS)] * 2
    order = random.permutation(sum(map(len, tails)))
    return Graph(
        np.concatenate(tails)[order],
        np.concatenate(heads)[order],
        weight=np.concatenate(weights)[order],
        n_nodes=names.size,
    )


def _facing_rims(graph: Graph) -> list[tuple[Array, Array]]:
    """Return the east and west rims, then the south and north ones, each in order along its side.

    The difference of the hops to two far-apart nodes stands in for a coordinate.
    """
    shape = (graph.n_nodes, graph.n_nodes)
    links = sparse.csr_array((np.ones(graph.n_arcs), (graph.tails, graph.heads)), shape)
    component = csgraph.connected_components(links, directed=False)[1]
    nodes = np.flatnonzero(component == np.bincount(component).argmax())
    links = links[nodes][:, nodes]

    def hops(start: np.intp | int) -> Array:
        return csgraph.dijkstra(links, False, start, unweighted=True)  # type: ignore[no-any-return]

    west = hops(hops(0).argmax())
    east = hops(west.argmax())
    north = hops(np.minimum(west, east).argmax())
    x = west - east
    south = hops((north - np.abs(x)).argmax())
    y = north - south
    size = math.ceil(_RIM * len(nodes))

    def rim(outward: Array, along: Array) -> Array:
        outermost = np.argsort(-outward, kind="stable")[:size]
        return nodes[outermost[np.argsort(along[outermost], kind="stable")]]

    return [(rim(x, y), rim(-x, y)), (rim(y, x), rim(-y, x))]
