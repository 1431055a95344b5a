"""Independent answers to path problems, and random problems to ask."""

import math
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import distauction as da


def reversed_matrix(graph):
    """The graph as SciPy needs it: reversed, and only the shortest of parallel arcs."""
    order = np.lexsort((graph.weight, graph.tails, graph.heads))
    heads, tails, weight = graph.heads[order], graph.tails[order], graph.weight[order]
    first = np.append(True, (heads[1:] != heads[:-1]) | (tails[1:] != tails[:-1]))[: len(order)]
    entries = weight[first].astype(float), (heads[first], tails[first])
    return csr_array(entries, shape=(graph.n_nodes, graph.n_nodes))


def scipy_distances(graph, destination):
    """Every node's distance to the node at position `destination`."""
    return dijkstra(reversed_matrix(graph), indices=destination)


def bellman_ford(graph, destination):
    return np.array([float(value) for value in exact_distances(graph, destination)])


def exact_distances(graph, destination):
    """Distances in exact arithmetic; -inf where a path could use a negative cycle."""
    arcs = [
        (tail, head, Fraction(weight))
        for tail, head, weight in zip(
            graph.tails.tolist(), graph.heads.tolist(), graph.weight.tolist(), strict=True
        )
        if weight < math.inf
    ]
    distance = [math.inf] * graph.n_nodes
    distance[destination] = Fraction(0)
    for sweep in range(2 * graph.n_nodes + 1):
        for tail, head, weight in arcs:
            # A fraction beyond the range of floats cannot be added to an infinity.
            onward = distance[head]
            total = onward if isinstance(onward, float) else weight + onward
            if total < distance[tail]:
                distance[tail] = total if sweep < graph.n_nodes else -math.inf
    return distance


def random_graph(seed, nodes=30, arcs=90, weights=(0, 0, 1, 2, 5, 30)):
    """By default rich in ties, zero-length cycles, parallel arcs and unreachable nodes."""
    random = np.random.default_rng(seed)
    tails, heads = random.integers(nodes, size=(2, arcs))
    return da.Graph(tails, heads, weight=random.choice(weights, arcs), n_nodes=nodes)


@st.composite
def graphs(draw, weights, max_nodes=9):
    nodes = draw(st.integers(1, max_nodes))
    node = st.integers(0, nodes - 1)
    arcs = draw(st.lists(st.tuples(node, node, weights), min_size=nodes - 1, max_size=4 * nodes))
    tails, heads, weight = zip(*arcs, strict=True) if arcs else ((), (), ())
    return da.Graph(tails, heads, weight=weight, n_nodes=nodes)


def turned_round(graph):
    return da.Graph(graph.heads, graph.tails, weight=graph.weight, n_nodes=graph.n_nodes)
