"""The options that `convex_flow` and `gain_flow` share."""

from typing import Any

import numpy as np

from distauction.api.nonlinear.results import NonlinearFlow
from distauction.api.options import check_method, check_prices
from distauction.certify.nonlinear import duality as certificate
from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError, TimeLimit
from distauction.core.run import Progress, running, thread_count
from distauction.core.types import Floats
from distauction.nonlinear.proving import Prover
from distauction.nonlinear.scaling import USUAL_PHASES
from distauction.problems.nonlinear.problem import Problem

METHODS = ("auto", "auction")


def solve(
    problem: Problem,
    warm_start: Any,
    prices: Any,
    method: str | None,
    threads: int | None,
    time_limit: float | None,
    progress: Progress,
) -> NonlinearFlow:
    may_refresh = check_method(method, METHODS, "auto") == "auto"
    thread_count(threads)
    start = check_start(problem, warm_start, prices)
    with running(time_limit, progress) as run:
        try:
            solution = Prover(certificate, run, may_refresh).solve(problem, *start)
        except TimeLimit as error:
            partial = error.partial and NonlinearFlow(problem, error.partial, run.finish("auction"))
            raise TimeLimit(str(error), partial) from None
        run.report(USUAL_PHASES, USUAL_PHASES)
    return NonlinearFlow(problem, solution, run.finish("auction"))


def check_start(
    problem: Problem, warm_start: Any, prices: Any = None
) -> tuple[Floats | None, Floats | None]:
    """Return the flow and prices to start from."""
    flow = None
    if warm_start is not None:
        if prices is not None:
            raise InputError("give either warm_start or prices, not both")
        if not (hasattr(warm_start, "flow") and hasattr(warm_start, "prices")):
            raise InputError(f"warm_start must be an earlier result, not {warm_start!r}")
        flow = numbers(warm_start.flow, "warm_start's flow", problem.graph.n_arcs).astype(float)
        refuse(np.isinf(flow), lambda arc: f"warm_start's flow on arc {arc} is infinite")
        prices = warm_start.prices
    prices = check_prices(prices, problem.graph.n_nodes)
    return flow, None if prices is None else np.where(np.isinf(prices), 0, prices)
