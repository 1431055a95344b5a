"""AWPC as the base heuristic of rollout (section 3.4).

It walks through the problem's typical outcomes until the episode ends. Prices and the tree of
earlier walks are kept, so a later walk is short, and a state's path never changes. That makes the
heuristic sequentially consistent, which is what rollout needs in order to do no worse than it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from distauction.core.errors import TimeLimit
from distauction.core.run import Run
from distauction.problems.search.decisions import Problem, checked_cost
from distauction.problems.search.implicit import Expansion, State, Target, to_steps
from distauction.search.implicit_tree import STRIDE
from distauction.search.market import Market
from distauction.search.walk import Walk


@dataclass(frozen=True)
class _EpisodeEnd(Target):
    """Costs may be negative here, and so may prices."""

    def is_goal(self, state: State) -> bool:
        return state is None

    def price(self, state: State) -> float:
        return (
            checked_cost(self.estimate(state), "the price", state) if callable(self.estimate) else 0
        )


class BaseHeuristic:
    def __init__(
        self,
        problem: Problem,
        prices: Callable[[State], float] | None,
        epsilon: float,
        discount: float,
    ) -> None:
        self._problem, self._epsilon, self._discount = problem, to_steps(epsilon), discount
        self._market = Market(_EpisodeEnd(None, prices))
        self._arcs: dict[State, Expansion] = {}
        self._costs: dict[State, float] = {None: 0}

    def cost(self, state: State, run: Run) -> float:
        """Return the discounted cost of the heuristic's path, or `inf` if no path ends."""
        walk, tree = Walk(self._market, state, run.counts, self._epsilon), self._market.tree
        while not walk.advance(self._fetch, STRIDE):
            if run.expired():
                raise TimeLimit(f"the base heuristic found no end in {run.time_limit} s")
        if state not in tree:
            return math.inf
        passed, here = [], state
        while here not in self._costs and (arc := tree[here].arc) is not None:
            passed.append((here, arc))
            here = arc[0]
        for here, (after, _, cost, _) in reversed(passed):
            self._costs[here] = cost + self._discount * self._costs[after]
        return self._costs[state]

    def _fetch(self, state: State) -> Expansion:
        if state not in self._arcs:
            steps = [choice.typical[:2] for choice in self._problem[state].values()] or [(None, 0)]
            self._arcs[state] = tuple(
                (after, to_steps(cost), cost, place)
                for place, (after, cost) in enumerate(steps)
                if cost < math.inf
            )
        return self._arcs[state]
