"""Add to a flow on its grid what the grid left out of the amounts.

That is small beside the largest amount, but not beside every one. It travels over a forest of arcs
that are strictly between their bounds, and so level, to the busiest node of each tree.
"""

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.types import Floats, Indices, Integers, frozen
from distauction.flows.feasibility import costless, network_of
from distauction.flows.residual import Residual, send_all, slots
from distauction.flows.statement import FEW_STEPS, Statement
from distauction.problems.flows.unbounded_integers import net_outflow

#: The share of what passes through a tree's root that may stay there unmet.
AT_ROOT = 2.0**-36
_UNSEEN, _ROOT = -1, -2


def polished(stated: Statement, above_lower: Integers) -> tuple[Floats, Integers] | None:
    """Return the flow as floats and on the grid; None if it misses by more than rounding."""
    graph, amounts, grid = stated.graph, stated.amounts, stated.amounts.grid
    tails, heads, n_nodes = graph.tails, graph.heads, graph.n_nodes
    # Amounts that should cancel leave a few steps on an arc, or just short of filling it.
    few = (FEW_STEPS + n_nodes) * (amounts.span > 4 * (FEW_STEPS + n_nodes))
    is_low, is_full = above_lower <= few, above_lower >= amounts.span - few
    steps = amounts.flow_steps(np.where(is_low, 0, np.where(is_full, amounts.span, above_lower)))
    flow, owed = grid.to_float(steps), amounts.supply.copy()
    send_all(tails, heads, steps, owed)
    extra = np.where(is_low, stated.lower - flow, np.where(is_full, stated.upper - flow, 0))
    unmet = grid.to_float(owed) + (stated.supply - grid.to_float(amounts.supply))
    unmet -= net_outflow(tails, heads, extra, n_nodes)
    at_bound = np.where(is_low, stated.rounding.lower, is_full * stated.rounding.upper)
    rounding = stated.rounding.supply + _at_nodes(stated, at_bound)
    allowed = rounding + AT_ROOT * _at_nodes(stated, np.abs(flow))

    free = costless(tails, heads, (~is_low & ~is_full).astype(np.int64))
    network = network_of(free, np.zeros(graph.n_arcs, np.int64), n_nodes)
    # What stays at a root is best hidden in a supply of its own.
    roots = frozen(np.argsort(-allowed * (1 + 2**10 * (stated.supply != 0))).astype(np.int32))
    flow += extra + _carry(network, roots, unmet, rounding)
    is_met = np.abs(unmet) <= np.minimum(rounding, allowed)
    if not (is_met.all() and np.all((stated.lower <= flow) & (flow <= stated.upper))):
        return None
    return flow, steps + _carry(network, roots, owed.astype(np.float64), rounding).astype(np.int64)


def _carry(network: Residual, roots: Indices, unmet: Floats, rounding: Floats) -> Floats:
    """Return for each arc the flow that takes `unmet` to the roots."""
    via, order = np.full((2, len(unmet)), _UNSEEN, np.int32)
    # An arc that is left out has slot -1, and so reads the spare last place.
    carried = np.zeros(2 * len(network.slot) + 1)
    _gather(network, roots, via, order, unmet, rounding, carried)
    return carried[network.slot]


def _at_nodes(stated: Statement, values: Floats) -> Floats:
    graph = stated.graph
    total: Floats = np.bincount(graph.tails, values, graph.n_nodes)  # type: ignore[assignment, unused-ignore]
    return total + np.bincount(graph.heads, values, graph.n_nodes)


@kernel
def _gather(
    network: Residual,
    roots: Indices,
    via: Indices,
    order: Indices,
    unmet: Floats,
    rounding: Floats,
    carried: Floats,
) -> None:
    """Sum `unmet` and `rounding` at the roots, and note what each slot `carried` on the way."""
    size = 0
    for root in roots:
        if via[root] != _UNSEEN:
            continue
        via[root], order[size], front = _ROOT, root, size
        size += 1
        while front < size:
            for slot in slots(network, order[front]):
                head = network.head[slot]
                if via[head] == _UNSEEN:
                    via[head], order[size] = network.sister[slot], head
                    size += 1
            front += 1
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        up = via[node]
        if up != _ROOT:
            carried[up], carried[network.sister[up]] = unmet[node], -unmet[node]
            unmet[network.head[up]] += unmet[node]
            rounding[network.head[up]] += rounding[node]
            unmet[node] = 0
