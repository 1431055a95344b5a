"""The largest flow from sources to sinks, for whole amounts with no lower bounds (5.1).

The terminals take no part in the auction. A node's arcs from sources are its excess, and its arcs
to sinks its deficit, so the two cancel at once. Auction paths carry what they can of the excess to
deficits. The nodes that the rest can reach are the source side of a minimum cut, and the same
auction carries that rest back to the nodes that sources fed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Indices, Integers, Mask, signed, unsigned
from distauction.flows.feasibility import Route
from distauction.flows.residual import (
    HUGE,
    IN,
    LEFT_OUT,
    OUT,
    Arcs,
    Residual,
    lay_out,
    new_residual,
    reached_from,
    slots,
)
from distauction.flows.routing import Router

_SOURCE, _SINK = 1, 2
#: The search for opposite arcs is given up after so many looks for each arc.
PAIRING_LOOKS = 16


class Ends(NamedTuple):
    n_nodes: int
    sources: Indices
    sinks: Indices


class _Nodes(NamedTuple):
    role: NDArray[np.uint8]
    #: What sources send to each node, and what it sends to sinks.
    fed: Integers
    drained: Integers
    #: Each node's arcs out less its arcs in, but for those of terminals.
    skew: Indices


def largest_flow(arcs: Arcs, ends: Ends, run: Run, route: Route) -> tuple[Integers, Mask]:
    """Return each arc's flow, and the nodes to which the sources could still send more.

    The spans of the arcs that leave sources must add up to at most `MOST_STEPS`.
    """
    n_nodes, sources, sinks = ends
    fed, drained = np.zeros((2, n_nodes), np.int64)
    nodes = _Nodes(np.zeros(n_nodes, np.uint8), fed, drained, np.zeros(n_nodes, np.int32))
    nodes.role[sources], nodes.role[sinks] = _SOURCE, _SINK
    network, flow = new_residual(arcs, n_nodes), np.zeros(len(arcs.tail), np.int64)
    _set_terminals_aside(arcs, nodes, network)
    if nodes.skew.any() or not _lay_out_pairs(arcs, network):
        lay_out(arcs, flow, 1, network)
    excess = fed - drained
    route(router := Router(network, excess, run))
    side = reached_from(network, np.flatnonzero(excess > 0))
    drained += np.minimum(excess, 0)
    excess -= fed
    excess *= side
    if excess.max() > 0:
        router.route()
    fed *= ~side
    fed -= excess
    _read_flow(arcs, nodes, network, flow)
    side[sources] = True
    return flow, side


@kernel
def _set_terminals_aside(arcs: Arcs, nodes: _Nodes, network: Residual) -> None:
    """Leave out their arcs, and count each node's other arcs out in `first[node + 2]`."""
    for arc in range(len(arcs.tail)):
        tail, head = unsigned(arcs.tail[arc]), unsigned(arcs.head[arc])
        ends = nodes.role[tail] << 2 | nodes.role[head]
        if ends == 0 and tail != head:
            network.first[tail + unsigned(2)] += 1
            nodes.skew[tail] += 1
            nodes.skew[head] -= 1
            continue
        network.slot[arc] = LEFT_OUT
        if ends == _SOURCE << 2:
            nodes.fed[head] += arcs.span[arc]
        elif ends == _SINK:
            nodes.drained[tail] = min(nodes.drained[tail] + arcs.span[arc], HUGE)


@kernel
def _lay_out_pairs(arcs: Arcs, network: Residual) -> bool:
    """If every arc has an opposite, make the two each other's sister, which halves the slots."""
    first, sister = network.first, network.sister
    for node in range(2, len(first)):
        first[node] += first[node - 1]
    for arc in range(len(arcs.tail)):
        if network.slot[arc] != LEFT_OUT:
            after = unsigned(arcs.tail[arc] + 1)
            network.slot[arc] = slot = unsigned(first[after])
            first[after] += 1
            network.head[slot], network.room[slot], sister[slot] = (
                arcs.head[arc],
                arcs.span[arc],
                -1,
            )
    looks = PAIRING_LOOKS * signed(first[len(first) - 1])
    for node in range(len(first) - 2):
        for slot in slots(network, node):
            if sister[slot] >= 0:
                continue
            head = network.head[slot]
            back, end = unsigned(first[unsigned(head)]), unsigned(first[unsigned(head + 1)])
            while back < end and (network.head[back] != node or sister[back] >= 0):
                back, looks = back + unsigned(1), looks - 1
            if back == end or looks < 0:
                return False
            sister[slot], sister[back] = back, slot
            ahead, behind = network.room[slot] > 0, network.room[back] > 0
            network.gate[slot], network.gate[back] = (
                OUT * ahead + IN * behind,
                OUT * behind + IN * ahead,
            )
    return True


@kernel
def _read_flow(arcs: Arcs, nodes: _Nodes, network: Residual, flow: Integers) -> None:
    """Share out what each node is fed and drained among its arcs, in their order."""
    for arc in range(len(flow)):
        span = arcs.span[arc]
        if network.slot[arc] != LEFT_OUT:
            flow[arc] = max(span - network.room[unsigned(network.slot[arc])], 0)
            continue
        tail, head = unsigned(arcs.tail[arc]), unsigned(arcs.head[arc])
        ends = nodes.role[tail] << 2 | nodes.role[head]
        if ends == _SOURCE << 2:
            flow[arc] = min(span, nodes.fed[head])
            nodes.fed[head] -= flow[arc]
        elif ends == _SINK:
            flow[arc] = min(span, nodes.drained[tail])
            nodes.drained[tail] -= flow[arc]
        elif ends == _SOURCE << 2 | _SINK:
            flow[arc] = span
