"""Check flows against their graph, by duality.

A flow within its bounds that meets the supplies has a cost that is an upper bound. Any prices give
a lower bound: the cost less, for each arc, its reduced cost times the room that it has to move in
the direction that would pay. A flow's value is at most the capacity of any cut.
"""

import math

import numpy as np

from distauction.certify.flows.box import (
    RELATIVE_ERROR,
    TINY,
    Box,
    at_nodes,
    balances,
    check_bounds,
    size_of,
)
from distauction.certify.flows.cycles import cheaper_cycle, moves_of
from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, describe_arc, details_of, labels_of
from distauction.core.types import Array, Mask
from distauction.problems.flows.rounding import is_whole, rounding_of, supply_rounding

#: A float price may be off by this share of itself, or of the mean cost of a unit of flow.
PRICE_NOISE, COST_NOISE = 2.0**-46, 2.0**-33


@np.errstate(over="ignore", invalid="ignore")
def check_min_cost(
    graph: Graph, flow: Array, cost: float | None, prices: Array, gap: float
) -> float:
    """Return the cost, or raise `VerificationError` unless it is within `gap` of the least."""
    box = check_supplies(graph, flow, cost)
    prices = np.asarray(prices)
    if prices.shape != (graph.n_nodes,) or not np.isfinite(prices).all() or not gap >= 0:
        raise VerificationError("the answer needs a finite price for each node, and a gap from 0")
    moves = moves_of(graph, box)
    weight, noise = moves.weight, 0.0
    is_exact = prices.dtype.kind == "i" and is_whole(weight)
    if is_exact := is_exact and size_of(prices) + size_of(weight) < 2**61:
        reduced = weight.astype(np.int64) + prices[graph.heads] - prices[graph.tails]
    else:
        prices = prices.astype(np.float64)
        reduced = weight + (prices[graph.heads] - prices[graph.tails])
        carried = np.abs(box.flow, dtype=np.float64) / (size_of(box.flow) or 1)
        mean = np.abs(weight, dtype=np.float64) @ (carried / (carried.sum() or 1))
        noise = COST_NOISE * mean + PRICE_NOISE * size_of(prices) + TINY  # type: ignore[assignment, unused-ignore]
    fall = np.append(-reduced, reduced).astype(np.float64) - moves.pad
    paying = np.flatnonzero((fall > 0) & (moves.room > 0))
    savings = fall[paying] * np.minimum(moves.room[paying], moves.ceiling)
    is_plain = fall[paying] > noise
    allowed = gap * (1 + RELATIVE_ERROR) + box.tolerance
    if (left := allowed - savings[is_plain].sum()) < 0:
        arc = describe_arc(graph, int(paying[(savings * is_plain).argmax()]) % graph.n_arcs)
        raise VerificationError(f"the prices do not prove the flow optimal: see {arc}")
    # Where floats blur the prices, they only start a search in exact numbers.
    if savings.sum() > allowed or not (is_exact or moves.is_padded):
        node = cheaper_cycle(graph, moves, prices, left, paying[is_plain])
        if node is not None:
            raise VerificationError(
                "the prices do not prove the flow optimal: a cycle through node "
                f"{labels_of(graph).name(node)!r} would cost less"
            )
    return box.objective


@np.errstate(over="ignore", invalid="ignore")
def check_supplies(graph: Graph, flow: Array, cost: float | None) -> Box:
    """Raise `VerificationError` unless the flow is feasible, and has the cost if given."""
    supply = np.zeros(graph.n_nodes, np.int64) if graph.supply is None else graph.supply
    closed = np.isinf(graph.weight)
    if (zones := details_of(graph).zones) is not None:
        closed |= (zones & (supply >= 0))[graph.heads] | (zones & (supply <= 0))[graph.tails]
    box = check_bounds(graph, flow, closed, supply)
    sent, tolerance = balances(graph, box)
    if box.is_exact:
        supply = supply.astype(np.int64)
    else:
        tolerance += 4 * supply_rounding(supply, graph.capacity)
        for bound in graph.capacity, graph.lower:
            if bound is not None:
                is_near = np.abs(bound) / 2 <= np.abs(box.flow)
                tolerance += 4 * at_nodes(graph, rounding_of(bound) * is_near)
    for node in np.flatnonzero(~(np.abs(sent - supply) <= tolerance))[:1]:
        raise VerificationError(
            f"node {labels_of(graph).name(node)!r} sends {sent[node]}; its supply is {supply[node]}"
        )
    return _with_cost(graph, box, cost)


def _with_cost(graph: Graph, box: Box, cost: float | None) -> Box:
    used = np.flatnonzero(box.flow)
    weight, carried = graph.weight[used], box.flow[used]
    terms = weight.astype(np.float64) * carried
    if not np.isfinite(terms).all():
        raise VerificationError("the flow costs more than a float can hold")
    # A product that underflows loses up to `TINY`, and so does a flow that does.
    allowed = float((RELATIVE_ERROR * np.abs(terms) + TINY * (1 + np.abs(weight * 1.0))).sum())
    if box.is_whole and is_whole(graph.weight[graph.weight < 2**62]) and is_whole(weight):
        allowed = min(allowed, float(box.leeway(np.abs(terms).sum())))
    total: float
    if box.is_exact and is_whole(weight):
        total = sum(map(int.__mul__, weight.astype(np.int64).tolist(), carried.tolist()))
        # A float can only be the nearest to a large integer.
        is_right = cost is None or cost == (float(total) if isinstance(cost, float) else total)
    else:
        scale = 2.0**32 if size_of(terms) > 2.0**990 else 1
        total = math.fsum((terms / scale).tolist()) * scale
        is_right = cost is None or abs(cost - total) <= allowed
    if not is_right:
        raise VerificationError(f"the cost is given as {cost}, but the flow costs {total}")
    return box._replace(objective=total, tolerance=allowed)


@np.errstate(over="ignore", invalid="ignore")
def check_value(
    graph: Graph, sources: Array, sinks: Array, flow: Array, value: float | None
) -> Box:
    """Raise `VerificationError` unless the flow is feasible, and has the value if given."""
    closed, inner = np.isinf(graph.weight), np.ones(graph.n_nodes, np.bool_)
    inner[sinks] = False
    if (zones := details_of(graph).zones) is not None:
        closed |= (zones & inner)[graph.heads]
    inner[sources] = False
    box = check_bounds(graph, flow, closed, np.zeros(1))
    sent, tolerance = balances(graph, box)
    for node in np.flatnonzero(inner & ~(np.abs(sent) <= tolerance))[:1]:
        raise VerificationError(
            f"node {labels_of(graph).name(node)!r} sends {sent[node]} more than it receives"
        )
    total, allowed = sum(sent[sources].tolist()), float(tolerance[sources].sum())
    if value is not None and not abs(total - value) <= allowed:
        raise VerificationError(f"the value is given as {value}, but the sources send {total}")
    return box._replace(objective=total, tolerance=allowed)


@np.errstate(over="ignore", invalid="ignore")
def check_cut(graph: Graph, sources: Array, sinks: Array, box: Box, side: Mask) -> None:
    """Raise `VerificationError` unless the flow fills the cut that leaves `side`."""
    if not side[sources].all() or side[sinks].any():
        raise VerificationError("the cut does not separate the sources from the sinks")
    from_side, to_side = side[graph.tails], side[graph.heads]
    crossing = np.flatnonzero(from_side != to_side)
    room = np.where(from_side, *box.rooms())[crossing]
    carried = np.abs(box.flow[crossing], dtype=np.float64)
    allowed = (RELATIVE_ERROR * carried).sum()
    if room.sum() > (min(allowed, box.leeway(carried.sum())) if box.is_whole else allowed):
        arc = describe_arc(graph, int(crossing[room.argmax()]))
        raise VerificationError(f"the flow is not proven largest: {arc} has room across the cut")
