"""Check a flow that comes without its proof, by looking for a way to improve it."""

import numpy as np

from distauction.certify.flows.cycles import cheaper_cycle, moves_of
from distauction.certify.flows.duality import check_cut, check_supplies, check_value
from distauction.core.adjacency import group_arcs, reachable
from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, labels_of
from distauction.core.types import Array, Indices, frozen

#: A path with no more room than this share of a float flow's value would not change that value.
UNSEEN = 1e-12


@np.errstate(over="ignore", invalid="ignore")
def check_largest(
    graph: Graph, sources: Indices, sinks: Indices, flow: Array, value: float | None
) -> float:
    """Return the value, or raise `VerificationError` unless this is a maximum flow."""
    box = check_value(graph, sources, sinks, flow, value)
    tails, heads = np.append(graph.tails, graph.heads), np.append(graph.heads, graph.tails)
    unseen = UNSEEN * abs(box.objective)
    if box.is_whole:
        unseen = min(unseen, float(box.leeway(abs(box.objective))))
    ahead = group_arcs(frozen(tails), frozen(heads), graph.n_nodes)
    side = reachable(ahead, np.append(*box.rooms()) > unseen, sources)
    for sink in sinks[side[sinks]][:1]:
        raise VerificationError(f"more can be sent to node {labels_of(graph).name(sink)!r}")
    check_cut(graph, sources, sinks, box, side)
    return box.objective


@np.errstate(over="ignore", invalid="ignore")
def check_cheapest(graph: Graph, flow: Array, cost: float | None) -> float:
    """Return the cost, or raise `VerificationError` if a cycle would make the flow cheaper."""
    box, zero = check_supplies(graph, flow, cost), np.zeros(graph.n_nodes, np.int64)
    node = cheaper_cycle(graph, moves_of(graph, box), zero, box.tolerance, zero[:0])
    if node is not None:
        raise VerificationError(
            "the flow is not the cheapest: moving some round a cycle through node "
            f"{labels_of(graph).name(node)!r} would cost less"
        )
    return box.objective
