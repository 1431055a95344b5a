"""Check flows with convex costs and gains, and proofs that there is none.

For any prices, let an arc's tension be `price[tail] - gain·price[head]`. No feasible flow is
cheaper than this one by more than the duality gap: what the arcs could gain, each by itself, if
paid their tension for each unit, plus the value at those prices of any imbalance at the nodes.
"""

import numpy as np

from distauction.certify.nonlinear.curves import arc_costs, least_slope, regret, steepest_slope
from distauction.core.errors import VerificationError
from distauction.core.graph import describe_arc, labels_of
from distauction.core.types import Floats
from distauction.problems.nonlinear.problem import Measure, Problem

#: A node balances if its error is within these shares of its own traffic and of all the supply.
_OWN_IMBALANCE, _SHARED_IMBALANCE = 1e-10, 1e-12
#: An imbalance may have swallowed any supply or lower bound that is less than so many times it.
_SWALLOWED = 100
#: The relative error of a few floating-point operations.
_ROUNDING = 4e-16
#: A tension is read to this share of the mean cost of a unit. Without it, one rounding error on
#: a linear arc with no capacity would make the gap infinite.
_BLUR = 1e-10
#: However large the prices, their rounding excuses no more than this share of the cost.
_MOST_EXCUSED = 1e-3
#: Where costs cancel, or are 0, the gap is relative to this share of their sizes.
_LEAST_SCALE = 1e-4
#: A proof of infeasibility takes gains that differ by less than this as equal.
_SAME_GAIN = 1e-12


@np.errstate(all="ignore")
def measure(problem: Problem, flow: Floats, prices: Floats) -> Measure:
    """Return the cost and gap of a flow, or raise `VerificationError` if it is not feasible."""
    graph = problem.graph
    if flow.shape != (graph.n_arcs,) or prices.shape != (graph.n_nodes,):
        raise VerificationError("there must be a flow for each arc and a price for each node")
    if not (np.isfinite(flow).all() and np.isfinite(prices).all()):
        raise VerificationError("a flow or a price is not finite")
    if (outside := (flow < problem.lower) | (flow > problem.upper)).any():
        arc = describe_arc(graph, int(outside.argmax()))
        raise VerificationError(f"the flow on {arc} is outside its bounds")
    left, loose = _left_over(problem, flow)
    costs = arc_costs(problem, flow)
    cost, volume = float(costs.sum()), float(np.abs(flow).sum())
    if not np.isfinite(np.abs(costs).sum() + volume):
        raise VerificationError("the costs or flows add up to more than a float can hold")
    least = _LEAST_SCALE * least_slope(problem, np.abs(flow).max(initial=0) or 1)
    scale = max(abs(cost), _LEAST_SCALE * float(np.abs(costs).sum()), least * volume)
    scale = min(scale, np.finfo(float).max)
    unit = scale / volume if volume else least
    blur = min(_BLUR, problem.tolerance / 100) * unit

    at_tail, at_head = prices[graph.tails], problem.gain * prices[graph.heads]
    tension = at_tail - at_head
    error = _ROUNDING * (np.abs(at_tail) + np.abs(at_head))
    doubt = blur + np.minimum(error, _MOST_EXCUSED * (unit + np.abs(tension)))
    gaps = regret(problem, flow, tension - doubt, 1) + regret(problem, flow, tension + doubt, -1)
    gap = float((gaps + doubt * np.abs(flow)).sum() + np.abs(prices * left).sum())
    gap += _unseen_cost(problem, flow, prices, loose)
    if (prices[problem.at_most] > blur).any() or np.isnan(gap):
        gap = np.inf
    rounding = 4 * float((error * np.abs(flow)).sum())
    return Measure(cost, gap, scale, min(rounding, _MOST_EXCUSED * scale))


def check_flow(problem: Problem, flow: Floats, prices: Floats, cost: float, gap: float) -> None:
    """Raise `VerificationError` unless the flow is feasible, and its cost and gap as claimed."""
    found = measure(problem, np.asarray(flow, float), np.asarray(prices, float))
    if not abs(found.cost - cost) <= 1e-10 * found.scale:
        raise VerificationError(f"the flow costs {found.cost!r}, not {cost!r}")
    allowed = min(gap * (1 + 1e-6), problem.tolerance * found.scale + found.rounding)
    if not found.gap <= allowed:
        raise VerificationError(f"the prices leave a duality gap of {found.gap:g}, not {allowed:g}")


def shortfall(problem: Problem, weights: Floats) -> float:
    """Return by how much the weighted supplies exceed what any flow can carry off, or 0.

    A positive value proves the problem infeasible, by Farkas' lemma.
    """
    if (weights[problem.at_most] > 0).any():
        return 0.0
    at_tail, at_head = weights[problem.graph.tails], problem.gain * weights[problem.graph.heads]
    drop = at_tail - at_head
    counts = np.abs(drop) > _SAME_GAIN * np.abs(at_tail)
    carried = drop[counts] * np.where(drop > 0, problem.upper, problem.lower)[counts]
    terms = np.concatenate([weights * problem.supply, -carried])
    total = float(terms.sum())
    return total if total > _SHARED_IMBALANCE / 2 * np.abs(terms).sum() else 0.0


def _unseen_cost(problem: Problem, flow: Floats, prices: Floats, loose: Floats) -> float:
    """Price the amounts that the flow may have left out, of which its prices then know nothing."""
    forced = np.append(
        np.abs(problem.supply[~problem.at_most | (problem.supply < 0)]), problem.lower
    )
    unseen = forced[(forced > 0) & (forced < _SWALLOWED * loose.max(initial=0))]
    if not len(unseen):
        return 0.0
    if (unseen == np.rint(unseen)).any():
        name = labels_of(problem.graph).name(int(loose.argmax()))
        raise VerificationError(f"node {name!r} is out of balance by {loose.max():g}")
    amount = min(unseen.sum(), loose.sum())
    raised = np.minimum(flow + amount, problem.upper)
    # A gain far from 1 multiplies what an arc must carry, or what it leaves to the next.
    spread = np.maximum(problem.gain, 1 / problem.gain).max(initial=1)
    dearest = steepest_slope(problem, raised) * spread + np.abs(prices).max()
    return float(amount * dearest)


def _left_over(problem: Problem, flow: Floats) -> tuple[Floats, Floats]:
    """Return the supply left at each node, if allowed; and what its traffic cannot excuse."""
    graph = problem.graph

    def total(leaving: Floats, arriving: Floats) -> Floats:
        out = np.bincount(graph.tails, leaving, graph.n_nodes)
        return np.add(out, np.bincount(graph.heads, arriving, graph.n_nodes), dtype=np.float64)

    # A loop's two ends are netted first, or a large flow on it would drown the node's others.
    loop = graph.tails == graph.heads
    leaving, arriving = flow * (1 - loop * problem.gain), flow * problem.gain * ~loop
    left = problem.supply - total(leaving, -arriving)
    traffic = total(np.abs(leaving), np.abs(arriving))
    shared = np.abs(problem.supply[~problem.at_most]).sum() or np.abs(flow).max(initial=0)
    error = np.where(problem.at_most, -left, np.abs(left))
    loose = np.maximum(error - _OWN_IMBALANCE * traffic, 0)
    if (wrong := ~(loose <= _SHARED_IMBALANCE * shared) | np.isinf(traffic + shared)).any():
        node = int(wrong.argmax())
        name = labels_of(graph).name(node)
        raise VerificationError(f"node {name!r} is out of balance by {left[node]:g}")
    return left, loose
