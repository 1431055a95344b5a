"""Check a flow that comes without its proof, by looking for a way to improve it."""

import numpy as np

from distauction.certify.flows.duality import (
    Box,
    check_cut,
    check_supplies,
    check_value,
    cost_noise,
    is_whole,
    open_weights,
)
from distauction.core.adjacency import Adjacency, group_arcs, reachable
from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, labels_of
from distauction.core.kernel import kernel
from distauction.core.types import Array, Indices, Mask, frozen


def check_largest(
    graph: Graph, sources: Indices, sinks: Indices, flow: Array, value: float | None
) -> float:
    """Return the value, or raise `VerificationError` unless this is a maximum flow."""
    box = check_value(graph, sources, sinks, flow, value)
    tails, heads, _ = _moves(graph, box)
    everything = np.ones(len(tails), np.bool_)
    side = reachable(group_arcs(tails, heads, graph.n_nodes), everything, sources)
    for sink in sinks[side[sinks]][:1]:
        raise VerificationError(f"more can be sent to node {labels_of(graph).name(sink)!r}")
    check_cut(graph, sources, sinks, box, side)
    return box.objective


def check_cheapest(graph: Graph, flow: Array, cost: float | None) -> float:
    """Return the cost, or raise `VerificationError` if a cycle would make the flow cheaper."""
    box = check_supplies(graph, flow, cost)
    tails, heads, moves = _moves(graph, box)
    weight, n_nodes = open_weights(graph), graph.n_nodes
    length = np.append(weight, -weight)[moves]
    # No path gains more than this, so a longer arc is as good as absent.
    gain = n_nodes * -float(length.min(initial=0))
    if is_whole(length) and gain < 2**60:
        length = np.minimum(length.astype(np.int64), 2**61)
    else:
        length = length + 2 * cost_noise(graph, box, gain / n_nodes)
    ahead = group_arcs(tails, heads, n_nodes)
    length = frozen(length[ahead.arc])
    distance, parent = np.zeros(n_nodes, length.dtype), np.full(n_nodes, -1, np.int32)
    changed, walk = np.ones(n_nodes, np.bool_), np.empty(n_nodes, np.int32)
    while changed.any():
        _relax(ahead, length, distance, parent, changed)
        if (node := _node_on_cycle(parent, walk)) >= 0:
            raise VerificationError(
                "the flow is not the cheapest: moving some round a cycle through node "
                f"{labels_of(graph).name(node)!r} would cost less"
            )
    return box.objective


def _moves(graph: Graph, box: Box) -> tuple[Indices, Indices, Mask]:
    """Return the ends of the ways in which flow can change: on along arcs, then back."""
    dust = box.tolerance / 1000
    moves = np.append(box.upper - box.flow > dust, box.flow - box.lower > dust)
    tails, heads = np.append(graph.tails, graph.heads), np.append(graph.heads, graph.tails)
    return frozen(tails[moves]), frozen(heads[moves]), moves


@kernel
def _relax(
    ahead: Adjacency, length: Array, distance: Array, parent: Indices, changed: Mask
) -> None:
    """Make a few passes of Bellman and Ford's method, in alternate directions."""
    n_nodes = len(distance)
    for sweep in range(4):
        for place in range(n_nodes):
            node = n_nodes - 1 - place if sweep % 2 else place
            if changed[node]:
                changed[node] = False
                for slot in range(ahead.first[node], ahead.first[node + 1]):
                    head, reach = ahead.neighbour[slot], distance[node] + length[slot]
                    if reach < distance[head]:
                        distance[head], parent[head], changed[head] = reach, node, True


@kernel
def _node_on_cycle(parent: Indices, walk: Indices) -> int:
    """Return a node on a cycle of parents, whose length must be negative; or -1."""
    for node in range(len(walk)):
        walk[node] = -1
    for start in range(len(parent)):
        node = start
        while node >= 0 and walk[node] < 0:
            walk[node] = start
            node = parent[node]
        if node >= 0 and walk[node] == start:
            return node
    return -1
