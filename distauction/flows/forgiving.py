"""Move amounts within their rounding, where that rounding alone would decide the answer.

Floats such as 1/3 and 1/12 + 1/4 differ by a speck. It must not make a problem infeasible, nor
cross an arc whose cost stands for "forbidden". Extra arcs, each as wide as one amount's rounding,
take it instead: between a node and a hub, and beside an arc's bound. Their flow is then dropped.
"""

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Array, Mask, frozen
from distauction.flows.amounts import Rounding
from distauction.flows.refining import WideProblem, refine


def nearest_feasible(problem: WideProblem, rounding: Rounding, flow: Array, run: Run) -> Array:
    """Return a flow that misses the supplies by as little as can be. Raises `Short`."""
    return _stretch(problem._replace(cost=0 * problem.cost), rounding, flow, run)


def without_specks(
    problem: WideProblem,
    rounding: Rounding,
    flow: Array,
    is_level: Mask,
    specks: Mask,
    dear: Mask,
    run: Run,
) -> Array:
    """Take what rounding allows off the `specks`, and put nothing on a `dear` arc that is idle.

    Only level arcs change, so the flow stays the cheapest for what its nodes then send.
    """
    reach = 2 * flow[specks].sum()
    back = np.where(is_level, np.minimum(flow, reach), 0)
    is_open = is_level & ~specks & ~(dear & (flow <= reach))
    ahead = np.where(is_open, np.minimum(problem.span - flow, reach), 0)
    # A speck's cost outweighs the two extra arcs that replace it.
    cost = np.where(specks, 4 * len(problem.supply), 0).astype(object)
    nearby = problem._replace(span=back + ahead, cost=cost, supply=problem.sent(back))
    tight = Rounding(
        rounding.supply, rounding.upper * (flow == problem.span), rounding.lower * (flow == 0)
    )
    cleaned: Array = flow - back + _stretch(nearby, tight, back, run)
    return cleaned


def _stretch(problem: WideProblem, rounding: Rounding, flow: Array, run: Run) -> Array:
    tails, heads, span, cost, supply = problem
    nodes, over, under = map(np.flatnonzero, rounding)
    hub, nodes_may = np.full(len(nodes), len(supply)), rounding.supply[nodes]
    extra = np.concatenate([nodes_may, nodes_may, rounding.upper[over], rounding.lower[under]])
    stretched = WideProblem(
        frozen(np.concatenate([tails, nodes, hub, tails[over], heads[under]], dtype=np.int32)),
        frozen(np.concatenate([heads, hub, nodes, heads[over], tails[under]], dtype=np.int32)),
        np.append(span, extra),
        np.append(cost, np.ones(len(extra), object)),
        np.append(supply, np.array([-supply.sum()], object)),
    )
    return refine(stretched, np.append(flow, 0 * extra), None, run)[0][: len(flow)]
