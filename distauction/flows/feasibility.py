"""Find any flow that meets given supplies, or the cut that shows there is none (5.1)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distauction.core.errors import Infeasible
from distauction.core.graph import Graph, labels_of
from distauction.core.run import Run
from distauction.core.types import Indices, Integers, frozen
from distauction.flows.amounts import Amounts
from distauction.flows.residual import (
    Arcs,
    Residual,
    lay_out,
    new_residual,
    reached_from,
    read_flow,
)
from distauction.flows.routing import Router

#: Moves all the excess that can reach a deficit: `Router.route`, or the same on a cluster.
Route: TypeAlias = Callable[[Router], None]

_NO_COSTS = frozen(np.empty(0, np.int64))


def costless(tails: Indices, heads: Indices, span: Integers) -> Arcs:
    return Arcs(frozen(tails), frozen(heads), frozen(span), _NO_COSTS)


def network_of(arcs: Arcs, flow: Integers, n_nodes: int) -> Residual:
    network = new_residual(arcs, n_nodes)
    lay_out(arcs, flow, 1, network)
    return network


def feasible_flow(
    graph: Graph, amounts: Amounts, arcs: Arcs, excess: Integers, run: Run, route: Route
) -> Integers:
    """Return a flow that clears `excess` but for rounding, and leave that rest in `excess`.

    `arcs` may have nodes and arcs beyond the graph's. Raises `Infeasible`.
    """
    flow = np.zeros(len(arcs.tail), np.int64)
    network = network_of(arcs, flow, len(excess))
    route(Router(network, excess, run))
    stranded = np.flatnonzero(excess > 0)
    if (shortfall := sum(excess[stranded].tolist())) > amounts.slack:
        cut = np.flatnonzero(reached_from(network, stranded)[: graph.n_nodes])
        raise infeasible(graph, cut, amounts.to_user(shortfall))
    read_flow(arcs, network, flow)
    return flow


def infeasible(graph: Graph, cut: Integers, amount: float) -> Infeasible:
    names = labels_of(graph).names(cut)
    shown = ", ".join(map(repr, names[:5])) + (", ..." if len(names) > 5 else "")
    return Infeasible(
        f"no flow is feasible: the nodes {{{shown}}} must send {amount} more "
        "than their arcs can carry",
        names,
        amount,
    )
