"""Check flows against their graph, by duality.

A flow within its bounds that meets the supplies has a cost that is an upper bound. Any prices give
a lower bound: the cost less, for each arc, its reduced cost times the room that it has to move in
the direction that would pay. A flow's value is at most the capacity of any cut.

Whole numbers are checked exactly, and anything else to `RELATIVE_ERROR`.
"""

import math
from typing import NamedTuple

import numpy as np

from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, describe_arc, details_of, labels_of
from distauction.core.types import Array, Mask

#: The promised accuracy, as a share of the answer.
RELATIVE_ERROR = 1e-9
#: What storing a price as a float can hide, as a share of it.
FLOAT_NOISE = 2.0**-46


class Box(NamedTuple):
    """A flow that lies within its bounds, which are 0 and 0 on a closed arc."""

    flow: Array
    lower: Array
    upper: Array
    #: By how much a sum of amounts may miss; 0 for whole numbers.
    tolerance: float
    #: The flow's cost or value.
    objective: float = 0


def check_min_cost(
    graph: Graph, flow: Array, cost: float | None, prices: Array, gap: float
) -> float:
    """Return the cost, or raise `VerificationError` unless it is within `gap` of the least."""
    box = check_supplies(graph, flow, cost)
    prices = np.asarray(prices)
    if prices.shape != (graph.n_nodes,) or not np.isfinite(prices).all() or not gap >= 0:
        raise VerificationError("the answer needs a finite price for each node, and a gap from 0")
    weight = open_weights(graph)
    if prices.dtype.kind == "i" and is_whole(weight) and _size(prices) + _size(weight) < 2**61:
        reduced = weight.astype(np.int64) + prices[graph.heads] - prices[graph.tails]
        noise = allowed = 0.0
    else:
        prices = prices.astype(np.float64)
        reduced = weight + (prices[graph.heads] - prices[graph.tails])
        noise = cost_noise(graph, box, _size(prices))
        allowed = RELATIVE_ERROR * float(np.abs(weight * box.flow.astype(np.float64)).sum())
    room = np.where(reduced < 0, box.upper - box.flow, box.flow - box.lower)
    paying = np.flatnonzero((np.abs(reduced) > noise) & (room > box.tolerance))
    savings = np.abs(reduced[paying]).astype(np.float64) * room[paying]
    if savings.sum() > gap * (1 + RELATIVE_ERROR) + allowed:
        arc = describe_arc(graph, int(paying[savings.argmax()]))
        raise VerificationError(f"the prices do not prove the flow optimal: see {arc}")
    return box.objective


def check_supplies(graph: Graph, flow: Array, cost: float | None) -> Box:
    """Raise `VerificationError` unless the flow is feasible, and has the cost if given."""
    supply = np.zeros(graph.n_nodes, np.int64) if graph.supply is None else graph.supply
    closed = np.isinf(graph.weight)
    if (zones := details_of(graph).zones) is not None:
        closed |= (zones & (supply >= 0))[graph.heads] | (zones & (supply <= 0))[graph.tails]
    box = _check_bounds(graph, flow, closed, supply)
    sent = _net_outflow(graph, box)
    if not box.tolerance:
        supply = supply.astype(np.int64)
    for node in np.flatnonzero(np.abs(sent - supply) > box.tolerance)[:1]:
        raise VerificationError(
            f"node {labels_of(graph).name(node)!r} sends {sent[node]}; its supply is {supply[node]}"
        )
    used = np.flatnonzero(box.flow)
    weight, carried = graph.weight[used], box.flow[used]
    if not box.tolerance and is_whole(weight):
        total: float = sum(map(int.__mul__, weight.astype(np.int64).tolist(), carried.tolist()))
        allowed = FLOAT_NOISE * abs(total) if isinstance(cost, float) else 0
    else:
        products = weight.astype(np.float64) * carried
        total, allowed = math.fsum(products.tolist()), RELATIVE_ERROR * np.abs(products).sum()
    if cost is not None and not abs(cost - total) <= allowed:
        raise VerificationError(f"the cost is given as {cost}, but the flow costs {total}")
    return box._replace(objective=total)


def check_value(
    graph: Graph, sources: Array, sinks: Array, flow: Array, value: float | None
) -> Box:
    """Raise `VerificationError` unless the flow is feasible, and has the value if given."""
    closed, inner = np.isinf(graph.weight), np.ones(graph.n_nodes, np.bool_)
    inner[sinks] = False
    if (zones := details_of(graph).zones) is not None:
        closed |= (zones & inner)[graph.heads]
    inner[sources] = False
    box = _check_bounds(graph, flow, closed, np.zeros(1))
    sent = _net_outflow(graph, box)
    for node in np.flatnonzero(inner & (np.abs(sent) > box.tolerance))[:1]:
        raise VerificationError(
            f"node {labels_of(graph).name(node)!r} sends {sent[node]} more than it receives"
        )
    total = sum(sent[sources].tolist())
    allowed = box.tolerance and box.tolerance + RELATIVE_ERROR * abs(total)
    if value is not None and not abs(total - value) <= allowed:
        raise VerificationError(f"the value is given as {value}, but the sources send {total}")
    return box._replace(objective=total)


def check_cut(graph: Graph, sources: Array, sinks: Array, box: Box, side: Mask) -> None:
    """Raise `VerificationError` unless the flow fills the cut that leaves `side`."""
    if not side[sources].all() or side[sinks].any():
        raise VerificationError("the cut does not separate the sources from the sinks")
    from_side, to_side = side[graph.tails], side[graph.heads]
    crossing = np.flatnonzero(from_side != to_side)
    room = np.where(from_side, box.upper - box.flow, box.flow - box.lower)[crossing]
    carried = float(np.abs(box.flow[crossing]).sum(dtype=np.float64))
    if room.sum(dtype=np.float64) > RELATIVE_ERROR * carried * bool(box.tolerance):
        arc = describe_arc(graph, int(crossing[room.argmax()]))
        raise VerificationError(f"the flow is not proven largest: {arc} has room across the cut")


def open_weights(graph: Graph) -> Array:
    return np.where(np.isinf(graph.weight), 0, graph.weight)


def cost_noise(graph: Graph, box: Box, largest_price: float) -> float:
    """Return the size of reduced cost that floats cannot tell from zero."""
    weight, carried = open_weights(graph).astype(np.float64), np.abs(box.flow, dtype=np.float64)
    mean = float(np.abs(weight) @ carried) / (carried.sum() or 1)
    # Prices far above any that the costs in play call for earn no more allowance.
    in_play = _size(weight[(box.flow > box.lower) | (weight < 0)])
    return 2.0**-33 * mean + FLOAT_NOISE * min(largest_price, 2**14 * graph.n_nodes * in_play)


def is_whole(values: Array) -> bool:
    """Return whether 64-bit integers hold the values exactly."""
    if values.dtype.kind == "i":
        return True
    return bool(np.all((values == np.rint(values)) & (np.abs(values) < 2**62)))


def _size(values: Array) -> float:
    return max(-float(values.min(initial=0)), float(values.max(initial=0)))


def _check_bounds(graph: Graph, flow: Array, closed: Mask, amounts: Array) -> Box:
    flow = np.asarray(flow)
    if flow.shape != (graph.n_arcs,) or flow.dtype.kind not in "if" or not np.isfinite(flow).all():
        raise VerificationError("the answer needs a finite flow for each arc")
    lower = np.zeros(graph.n_arcs, np.int64) if graph.lower is None else graph.lower
    upper = np.full(graph.n_arcs, np.inf) if graph.capacity is None else graph.capacity
    lower, upper = np.where(closed, np.maximum(lower, 0), lower), np.where(closed, 0, upper)
    tolerance = 0.0
    if flow.dtype.kind == "i" and is_whole(amounts):
        flow = flow.astype(np.int64)
    else:
        tolerance = max(RELATIVE_ERROR * max(_size(flow), _size(amounts)), np.finfo(float).tiny)
    margin = RELATIVE_ERROR * np.abs(flow) if tolerance else 0
    for arc in np.flatnonzero((flow + margin < lower) | (flow - margin > upper))[:1]:
        raise VerificationError(
            f"{describe_arc(graph, arc)} carries {flow[arc]}, "
            f"outside its bounds of {lower[arc]} and {upper[arc]}"
        )
    return Box(flow, lower, upper, tolerance)


def _net_outflow(graph: Graph, box: Box) -> Array:
    flow = box.flow
    if not box.tolerance and np.abs(flow).sum(dtype=np.float64) >= 2**62:
        flow = flow.astype(object)
    sent = np.zeros(graph.n_nodes, flow.dtype)
    np.add.at(sent, graph.tails, flow)
    np.subtract.at(sent, graph.heads, flow)
    return sent
