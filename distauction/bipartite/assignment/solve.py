"""Solve an assignment problem, and prove the answer; in integers of any size if floats cannot."""

from contextlib import suppress
from functools import partial

import numpy as np

from distauction.bipartite.assignment.matching import Matched
from distauction.bipartite.assignment.shapes import Solver, Start, assign_fully, assign_partly
from distauction.bipartite.exact import assign_exactly
from distauction.bipartite.proof import Answer, proven, within_range
from distauction.bipartite.scales import ROUNDING
from distauction.bipartite.transport.hauling import TooDear
from distauction.core.run import Run
from distauction.problems.bipartite.pairs import Pairs


def assign(
    pairs: Pairs,
    sign: float,
    start: Start,
    solver: Solver,
    run: Run,
    *,
    epsilon: float = 0.0,
    largest: Matched | None = None,
) -> tuple[Answer, float]:
    """Return a full assignment with its gap; or, given a `largest` matching, a partial one."""

    def solve(solver: Solver, pairs: Pairs, start: Start) -> Answer:
        if largest is None:
            rows, cols, paid, prices = assign_fully(pairs, sign, start, solver)
        else:
            rows, cols, paid, prices = assign_partly(pairs, sign, start, solver, largest)
        # A rise leaves the rounding of its whole height on every price that it moves.
        blur = ROUNDING * float(max(max(x.max(initial=0), -x.min(initial=0)) for x in prices))
        return Answer(rows, cols, np.ones(len(rows)), paid, prices, blur)

    found, gap = proven(pairs, within_range(partial(solve, solver), pairs, start, sign), True, sign)
    if gap > 2 * epsilon * len(found.rows):
        with suppress(TooDear):
            return solve(partial(assign_exactly, run=run), pairs, (None, None)), 0.0
    return found, gap
