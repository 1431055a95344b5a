"""Check a written flow with convex costs or gains against its problem."""

from typing import Any

import numpy as np

from distauction.api.documents import reading_document, require_columns, stated_gap
from distauction.api.flows.documents import stated_flow
from distauction.api.nonlinear.gain_flow import gain_flow
from distauction.certify.nonlinear.duality import check_flow, measure
from distauction.core.graph import Graph
from distauction.formats.answers.read import Answer
from distauction.problems.nonlinear.problem import TOLERANCE, state_problem


def check_nonlinear_answer(
    graph: Graph, gain: Any, costs: Any, at_most: bool, answer: Answer
) -> tuple[float, float]:
    """Return the cost, and the gap that is proven."""
    cost, flow = stated_flow(graph, answer)
    flow = flow.astype(np.float64)
    if answer.is_document:
        tolerance = answer.field("tolerance", float, TOLERANCE)
        problem = state_problem(graph, costs, gain, at_most, tolerance)
        prices, gap = answer.numbers("prices"), stated_gap(answer)
    else:
        # A table has no prices, so the solver supplies some. Their gap adds to the flow's own.
        problem = state_problem(graph, costs, gain, at_most, 2 * TOLERANCE)
        prices = gain_flow(graph, gain, costs, at_most=at_most).prices
        found = measure(problem, flow, prices)
        cost, gap = found.cost if cost is None else cost, found.gap
    assert cost is not None
    with reading_document():
        check_flow(problem, flow, prices, cost, gap)
    require_columns(answer, {"arrives": problem.gain * flow}, names=())
    return cost, gap
