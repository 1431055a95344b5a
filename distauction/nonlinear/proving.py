"""Put the offers of the search before a judge, until one is proven to be an answer or a verdict."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from distauction.core.errors import Infeasible, InputError, TimeLimit, Unbounded, VerificationError
from distauction.core.graph import labels_of
from distauction.core.run import Run
from distauction.core.types import Floats
from distauction.nonlinear.network import Network
from distauction.nonlinear.rays import cycle_in, ray_problem, without_costs
from distauction.nonlinear.scaling import Refutation, Search
from distauction.problems.nonlinear.problem import TOLERANCE, Measure, Problem

#: Gains near 1 can force prices so high that their rounding exceeds the tolerance. Once the gap
#: is down to that and to `GOOD_ENOUGH`, only so many more offers are awaited.
PATIENCE, GOOD_ENOUGH = 12, 1e-6


class Judge(Protocol):
    """The certificate. It is handed in, since a solver shares no code with it."""

    def measure(self, problem: Problem, flow: Floats, prices: Floats) -> Measure: ...

    def shortfall(self, problem: Problem, weights: Floats) -> float: ...


class Solution(NamedTuple):
    flow: Floats
    prices: Floats
    cost: float
    gap: float


class Prover(NamedTuple):
    judge: Judge
    run: Run
    may_refresh: bool = True

    def solve(
        self, problem: Problem, flow: Floats | None = None, prices: Floats | None = None
    ) -> Solution:
        """Return a proven answer. A `TimeLimit` has the best feasible `Solution`, if any."""
        with np.errstate(all="ignore"):
            network = Network(problem)
            try:
                self._refuse_unbounded(network)
            except TimeLimit as error:
                raise TimeLimit(str(error)) from None
            return self._first_proven(network, flow, prices)

    def _first_proven(
        self,
        network: Network,
        flow: Floats | None = None,
        prices: Floats | None = None,
        suffices: Callable[[Solution], bool] = lambda feasible: False,
    ) -> Solution:
        problem, best, is_proven, waited = network.problem, None, False, 0
        try:
            for offer in Search(network, self.run, self.may_refresh).offers(flow, prices):
                if isinstance(offer, Refutation):
                    self._refuse_infeasible(problem, offer.weights)
                    continue
                try:
                    found = self.judge.measure(problem, *offer)
                except VerificationError:
                    continue
                solution = Solution(*offer, found.cost, found.gap)
                allowed = problem.tolerance * found.scale
                if found.gap <= allowed or suffices(solution):
                    return solution
                passes = found.gap <= allowed + found.rounding
                if best is None or (passes, -found.gap) > (is_proven, -best.gap):
                    best, is_proven = solution, passes
                if is_proven and not network.conserves and best.gap <= GOOD_ENOUGH * found.scale:
                    waited += 1
                if waited > PATIENCE:
                    break
        except TimeLimit as error:
            if not is_proven:
                raise TimeLimit(str(error), best) from None
        except ArithmeticError:
            # The search left the range of floats, unless the fault is in a user's derivative.
            if problem.supplied:
                raise
        if best is None or not is_proven:
            raise InputError(
                f"no relative gap of {problem.tolerance:g} could be proven: the costs, gains or "
                "flows span too many orders of magnitude for double precision"
                + ("" if self.may_refresh else ", or for method 'auction'")
            )
        return best

    def _refuse_infeasible(self, problem: Problem, weights: Floats) -> None:
        weights = weights / np.abs(weights).max(initial=0)
        if amount := self.judge.shortfall(problem, weights):
            cut = labels_of(problem.graph).names(np.flatnonzero(weights))
            more = f" and {len(cut) - 5:,} more" if len(cut) > 5 else ""
            raise Infeasible(
                f"no flow is feasible: node{'s' * (len(cut) > 1)} {repr(cut[:5])[1:-1]}{more} must "
                f"{'send' if weights.max() == 1 else 'receive'} {amount:.10g} more than "
                "the arcs allow",
                cut,
                amount,
            )

    def _refuse_unbounded(self, network: Network) -> None:
        """Raise `Unbounded` if some feasible flow can grow for ever at a falling cost."""
        problem, rays = network.problem, ray_problem(network)
        if rays is None:
            return

        def is_profitable(ray: Solution) -> bool:
            return bool(ray.cost < -TOLERANCE * np.abs(rays.linear * ray.flow).sum())

        try:
            ray = self._first_proven(Network(rays), suffices=is_profitable)
        except InputError:
            return  # Undecided, but a proven answer would show the cost to be bounded.
        if is_profitable(ray):
            self._first_proven(Network(without_costs(problem)), suffices=lambda feasible: True)
            nodes, arcs = cycle_in(rays, ray.flow)
            cycle = labels_of(problem.graph).names(nodes)
            raise Unbounded(
                "the cost has no lower limit: "
                f"flow can grow for ever, at a profit, round a cycle through node {cycle[0]!r}",
                cycle,
                arcs,
            )
