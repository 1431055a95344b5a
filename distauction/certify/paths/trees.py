"""Check a path tree against its graph, by duality.

A claimed distance is an upper bound, because the tree's arcs make a path of that length. The
prices give a lower bound: along any path, the lengths add up to at least the fall in price less
the amounts by which arcs are downhill. An answer passes if the two bounds are within its gap.

Rounding is forgiven only where it arises: on an arc by the size of its ends' prices, and on a path
by the size of its own weights. If all weights are whole, none is forgiven below 2**53.
"""

import numpy as np

from distauction.core.errors import VerificationError
from distauction.core.fixed import LARGEST, WHOLE
from distauction.core.graph import Graph, cached, details_of, labels_of
from distauction.core.kernel import kernel
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen, signed, unsigned

#: The promised accuracy, as a share of each distance.
RELATIVE_ERROR = 1e-9
#: What storing a price as a float can hide, as a share of it.
FLOAT_NOISE = 2.0**-48

#: What one addition can lose, as a share of its result.
_ROUNDING = 2.0**-52

_ON_TRAIL, _SUMMED = 1, 2
_TREE_FAULTS = (
    "has no path to the destination in the tree",
    "leaves by an arc that does not exist",
    "leaves by an arc that is not open to it",
)


@np.errstate(over="ignore", invalid="ignore")
def check_tree(
    graph: Graph,
    destination: int,
    origins: Array,
    distances: Floats,
    next_arc: Array,
    prices: Floats,
    gap: float,
) -> None:
    """Raise `VerificationError` unless each distance is a path's, and within `gap` of the least.

    Nodes are positions; `next_arc` is negative at the destination and outside the tree.
    """
    if (
        np.shape(distances) != np.shape(origins)
        or not len(prices) == len(next_arc) == graph.n_nodes
    ):
        raise VerificationError("the answer's arrays do not have the problem's sizes")
    if np.isnan(prices).any() or np.isnan(distances).any() or not gap >= 0:
        raise VerificationError("the answer holds NaN or a negative gap")
    if prices[destination] and np.isfinite(prices[destination]):
        heights = (prices - prices[destination]).clip(-LARGEST, LARGEST)
        prices = np.where(np.isinf(prices), prices, heights)
    usable = _usable_arcs(graph, destination)
    found = distances < np.inf
    discrepancy = _total_discrepancy(graph, destination, usable, prices)
    _require(
        graph,
        origins[~found & ((prices[origins] < np.inf) | (prices[destination] == np.inf))],
        "is said to have no path, which the prices do not prove",
    )
    if not found.any():
        return
    origins, distances = origins[found], distances[found]
    length, size, noise = _follow_tree(graph, destination, origins, usable, next_arc)
    slack = RELATIVE_ERROR * np.abs(length) + noise
    exact = size < _exact_below(graph)
    _require(
        graph,
        origins[~(np.isfinite(length) & (np.abs(distances - length) <= np.where(exact, 0, slack)))],
        "has a distance that is not its path's length",
    )
    # Half a unit of doubt cannot hide a shorter path of whole length.
    slack = np.where(exact, np.minimum(slack, 0.5), slack)
    fall = prices[origins] - prices[destination]
    # Where a huge fall and a huge discrepancy cancel, their rounding must not pass for a proof.
    doubt = length - fall + discrepancy + FLOAT_NOISE * discrepancy
    proven = np.isfinite(fall) & (doubt - RELATIVE_ERROR * gap <= gap + slack) | (gap == np.inf)
    _require(
        graph,
        origins[~proven & (origins != destination)],
        "has a path that the prices do not prove shortest",
    )


def check_path(
    graph: Graph, stops: Array, arcs: Array, length: float, prices: Floats, gap: float
) -> None:
    """Raise `VerificationError` unless `arcs` join `stops` in a path within `gap` of the least."""
    if np.any((arcs < 0) | (arcs >= graph.n_arcs)):
        raise VerificationError("the path uses an arc that does not exist")
    if (
        not len(stops)
        or not np.array_equal(stops[:-1], graph.tails[arcs])
        or not np.array_equal(stops[1:], graph.heads[arcs])
        or len(np.unique(stops)) < len(stops)
    ):
        raise VerificationError("the nodes and arcs are not one path between the given ends")
    next_arc = np.full(graph.n_nodes, -1)
    next_arc[stops[:-1]] = arcs
    check_tree(graph, stops[-1], stops[:1], np.array([length], np.float64), next_arc, prices, gap)


def _require(graph: Graph, offenders: Array, fault: str) -> None:
    if len(offenders):
        raise VerificationError(f"node {labels_of(graph).name(offenders[0])!r} {fault}")


def _usable_arcs(graph: Graph, destination: int) -> Mask:
    usable: Mask = _weights(graph) < np.inf
    if (zones := details_of(graph).zones) is not None:
        usable &= (graph.heads == destination) | ~zones[graph.heads]
        if zones[destination]:
            usable &= graph.tails != destination
    return usable


def _total_discrepancy(graph: Graph, destination: int, usable: Mask, prices: Floats) -> float:
    """Sum, over nodes, how far the steepest arc out of each is downhill."""
    worst = np.zeros(graph.n_nodes)
    arcs = graph.tails, graph.heads, _weights(graph), usable
    arc = _steepest_arcs(*arcs, prices, _exact_below(graph), worst)
    if arc >= 0:
        _require(graph, graph.tails[[arc]], "has an arc that contradicts an infinite price")
    worst[destination] = 0
    return float(worst.sum())


@kernel
def _steepest_arcs(
    tails: Indices,
    heads: Indices,
    weight: Floats,
    usable: Mask,
    prices: Floats,
    exact_below: float,
    worst: Floats,
) -> int:
    """Fill in `worst`. Returns an arc that contradicts an infinite price, or -1."""
    for arc in range(len(tails)):
        here, there = prices[unsigned(tails[arc])], prices[unsigned(heads[arc])]
        drop = here - there - weight[arc]
        if drop > 0 and usable[arc]:
            # An infinite price claims that no path leaves the node, or that none comes to it.
            if np.isinf(here) or np.isinf(there):
                return arc
            size = max(abs(here), abs(there))
            if size < exact_below or drop > 2 * FLOAT_NOISE * size:
                worst[tails[arc]] = max(worst[tails[arc]], drop)
    return -1


def _follow_tree(
    graph: Graph, destination: int, origins: Array, usable: Mask, next_arc: Array
) -> tuple[Floats, Floats, Floats]:
    """Return each path's length, the sum of its weights' sizes, and what rounding can hide."""
    sums, state = np.empty((graph.n_nodes, 3)), np.zeros(graph.n_nodes, np.int8)
    sums[destination], state[destination] = 0, _SUMMED
    arcs = graph.tails, graph.heads, _weights(graph), usable
    tree = origins.astype(np.int64), next_arc.astype(np.int64)
    node, fault = _sum_paths(*arcs, *tree, sums, state, np.empty(graph.n_nodes, np.int32))
    if node >= 0:
        _require(graph, np.array([node]), _TREE_FAULTS[fault])
    return sums[origins, 0], sums[origins, 1], sums[origins, 2]


@kernel
def _sum_paths(
    tails: Indices,
    heads: Indices,
    weight: Floats,
    usable: Mask,
    origins: Integers,
    next_arc: Integers,
    sums: Floats,
    state: Array,
    trail: Indices,
) -> tuple[int, int]:
    """Fill in `sums` along the paths. Returns a node at fault and its `_TREE_FAULTS`, or -1."""
    for origin in origins:
        node, size = origin, 0
        while state[node] != _SUMMED:
            arc = next_arc[node]
            if arc < 0 or state[node] == _ON_TRAIL:
                return origin, 0
            if arc >= len(tails):
                return node, 1
            if tails[arc] != node or not usable[arc]:
                return node, 2
            state[node], trail[size] = _ON_TRAIL, arc
            node, size = signed(heads[arc]), size + 1
        for at in range(size - 1, -1, -1):
            tail, head = tails[trail[at]], heads[trail[at]]
            sums[tail, 0] = weight[trail[at]] + sums[head, 0]
            sums[tail, 1] = abs(weight[trail[at]]) + sums[head, 1]
            noise = FLOAT_NOISE * abs(weight[trail[at]]) + _ROUNDING * abs(sums[tail, 0])
            sums[tail, 2] = noise + sums[head, 2]
            state[tail] = _SUMMED
    return -1, 0


def _weights(graph: Graph) -> Floats:
    return cached(graph, "float weights", lambda: frozen(np.asarray(graph.weight, np.float64)))


def _exact_below(graph: Graph) -> float:
    """Return the size up to which sums of the weights are not rounded."""
    weight = _weights(graph)
    return cached(
        graph, "exact below", lambda: WHOLE if np.array_equal(weight, np.rint(weight)) else 0.0
    )
