"""Put a ceiling on arcs with no limit, or find the cycle that makes the cost unbounded.

Some optimal flow is made of paths, which carry the supply, and cycles of negative cost. If each
such cycle has a small arc, no arc need carry more than the supply plus the small arcs' spans. Under
a ceiling above that, the optimal prices are optimal for the true capacities too.
"""

import sys
from fractions import Fraction

import numpy as np

from distauction.core.fixed import to_fixed
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Array, Integers, Mask, frozen
from distauction.flows.amounts import Bounds
from distauction.flows.decompose import decompose
from distauction.flows.feasibility import network_of
from distauction.flows.refining import WideProblem, refine, wide_costs
from distauction.flows.repair import find_cycle
from distauction.flows.residual import Arcs
from distauction.flows.scaling import COST_RANGE

#: While larger arcs make a negative cycle, arcs of up to this many times its capacity count as
#: small. A lower factor takes more tries, but gives a lower ceiling and so a finer grid.
GROWTH = 16


def flow_ceiling(
    graph: Graph, cost: Array, bounds: Bounds, supply: float, run: Run
) -> tuple[float, list[int]]:
    """Return the most that an arc need carry; and a negative cycle with no limit, if any."""
    ceiling = supply + 2 * bounds.total_lower
    if cost.min(initial=0) >= 0:
        return ceiling, []
    upper = np.full(graph.n_arcs, np.inf) if bounds.upper is None else bounds.upper
    threshold = ceiling
    while np.any((upper > threshold) & (cost < 0)):
        if not (cycle := _negative_cycle(graph, cost, upper > threshold, run)):
            return ceiling + float(np.abs(upper[upper <= threshold]).sum(dtype=np.float64)), []
        if (least := float(upper[cycle].min())) == np.inf:
            return ceiling, cycle
        threshold = min(GROWTH * least, sys.float_info.max)
    return ceiling + float(np.abs(upper[cost < 0]).sum(dtype=np.float64)), []


def _negative_cycle(graph: Graph, cost: Array, usable: Mask, run: Run) -> list[int]:
    negative = usable & (cost < 0)
    for loop in np.flatnonzero(negative & (graph.tails == graph.heads))[:1]:
        return [int(loop)]
    # Dearer arcs are on no negative cycle, and would only make the grid coarse.
    usable = usable & (cost <= -2 * cost[negative].sum(dtype=np.float64))
    cost = np.where(usable, cost, 0)
    # Rounding down hides no negative cycle, but may make one.
    fixed = to_fixed(cost, COST_RANGE / graph.n_nodes)
    cycle = _cycle_on_grid(graph, fixed.steps, usable, run)
    if not cycle or fixed.remainder is None or sum(map(Fraction, cost[cycle].tolist())) < 0:
        return cycle
    span, zero = usable.astype(np.int64).astype(object), np.zeros(graph.n_nodes, object)
    problem = WideProblem(graph.tails, graph.heads, span, wide_costs(cost).steps, zero)
    flow = refine(problem, 0 * span, None, run)[0].astype(np.int64)
    cycles = (arcs for _, arcs, _ in decompose(graph.tails, graph.heads, flow))
    return next((arcs for arcs in cycles if problem.cost[arcs].sum() < 0), [])


def _cycle_on_grid(graph: Graph, steps: Integers, usable: Mask, run: Run) -> list[int]:
    arcs = Arcs(graph.tails, graph.heads, frozen(usable.astype(np.int64)), frozen(steps))
    network = network_of(arcs, np.zeros(graph.n_arcs, np.int64), graph.n_nodes)
    cycle = find_cycle(network, np.zeros(graph.n_nodes, np.int64), run)
    on_cycle = np.flatnonzero(np.isin(network.slot, cycle))
    arc_of = dict(zip(network.slot[on_cycle].tolist(), on_cycle.tolist(), strict=True))
    return [arc_of[slot] for slot in cycle]
