"""Independent answers to path problems, and random problems to ask."""

import math
import sys
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import distauction as da

LARGEST = sys.float_info.max
EXTREMES = [0.0, 5e-324, 3e-320, 2.3e-308, 1e-20, 0.1, 1.0, 1e18, 1e300, LARGEST, np.inf]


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


def float_sizes(random, count):
    """Draw from one of several families of magnitudes."""
    match random.integers(7):
        case 0:
            return 10 ** random.uniform(-323, 308, count)
        case 1:
            return 10 ** random.uniform(-45, 0, count)
        case 2:
            return random.choice(EXTREMES, count)
        case 3:
            return random.choice(10 ** random.uniform(-300, 300, 3), count) * random.random(count)
        case 4:
            return np.exp(-(random.random(count) ** 2) / 0.005)
        case 5:
            return random.choice([0, 1e11, 1e18, 1e40], count) + random.integers(9, size=count)
    return np.where(random.random(count) < 0.3, 1e-20, random.random(count))


def wide_problem(seed):
    """A graph, origins and perhaps prices. Weights may be negative if `seed % 4` is 2 or 3."""
    random = np.random.default_rng(seed)
    nodes = int(random.integers(2, 14))
    tails, heads = random.integers(nodes, size=(2, random.integers(nodes, 4 * nodes)))
    weight = float_sizes(random, len(tails))
    weight[random.random(len(weight)) < 0.05] = np.inf
    may_be_negative = [False, False, tails > heads, random.random(len(tails)) < 0.3][seed % 4]
    if seed % 8 == 2:
        tails, heads, may_be_negative = (
            np.maximum(tails, heads),
            np.minimum(tails, heads),
            tails > heads,
        )
    weight = np.where(may_be_negative & (weight < np.inf), -weight, weight)
    prices = float_sizes(random, nodes) * random.choice([-1, 1], nodes) if seed % 3 == 0 else None
    origins = random.permutation(nodes)[: random.choice([1, 3, nodes])]
    return da.Graph(tails, heads, weight=weight, n_nodes=nodes), origins, prices


def is_beyond_floats(values):
    return any(LARGEST < abs(value) < math.inf for value in values)


def assert_exact(solve, graph, origins, destination=0):
    """`solve` gives the exact distances, or an error for which there is an exact reason."""
    everywhere = exact_distances(graph, destination)
    expected = [everywhere[origin] for origin in origins]
    try:
        answer = solve()
    except da.NegativeCycle as error:
        assert -math.inf in expected
        assert sum(map(Fraction, graph.weight[error.arcs].tolist())) < 0
        return
    except da.InputError as error:
        assert "largest float" in str(error)
        assert is_beyond_floats(everywhere if graph.weight.min() < -1e290 else expected)
        return
    assert answer.gap == 0
    is_whole = np.array_equal(graph.weight, np.rint(graph.weight))
    for distance, exact in zip(answer.distances.ravel().tolist(), expected, strict=True):
        if exact == math.inf or (is_whole and abs(exact) < 2**53):
            assert distance == exact
        else:
            assert exact > -math.inf or has_only_rounding_cycles(graph, destination, origins)
            assert exact == -math.inf or abs(Fraction(distance) - exact) <= abs(exact) / 10**9
    assert answer.verify()


def has_only_rounding_cycles(graph, destination, origins):
    lengthened = [w if w == np.rint(w) else w + abs(w) * 2**-50 for w in graph.weight.tolist()]
    distances = exact_distances(graph.replace(weight=lengthened), destination)
    return all(distances[origin] > -math.inf for origin in origins)


def distances_avoiding_zones(graph, zones):
    """All distances, from each row's node to each column's, by paths through no zone."""
    closed = (zones[graph.heads] & (graph.heads != end) for end in range(graph.n_nodes))
    weights = (np.where(is_closed, np.inf, graph.weight) for is_closed in closed)
    return np.array([bellman_ford(graph.replace(weight=w), end) for end, w in enumerate(weights)]).T
