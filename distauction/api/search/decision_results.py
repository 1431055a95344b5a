"""The result of a lookahead."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from distauction.api.result import Result
from distauction.certify.search.decisions import check_decision
from distauction.core.errors import NoPath, VerificationError
from distauction.core.stats import Stats
from distauction.core.types import Array
from distauction.paths.solution import TreeSolution
from distauction.search.decision_graph import DecisionGraph


class Decision(Result):
    """The best first action of a lookahead.

    Attributes
    ----------
    action, cost
        That action, the first listed of equals, and its expected cost.
    costs
        The expected cost of every first action, as a dictionary.
    plan
        `action` and those that would follow it, if every outcome were the typical one.
    """

    def __init__(self, unfolded: DecisionGraph, solution: TreeSolution, stats: Stats) -> None:
        self._unfolded, self._prices = unfolded, solution.prices
        self.costs = unfolded.expected_costs(solution.distances)
        self.action: Any = min(self.costs, key=self.costs.__getitem__)
        self.cost = self.costs[self.action]
        if self.cost == np.inf:
            raise NoPath(f"every action at state {unfolded.state!r} has an infinite expected cost")
        self.plan: list[Hashable] = unfolded.plan(self.action, solution.next_arc)
        self.gap, self.stats = unfolded.discount * solution.gap, stats

    def _check(self) -> None:
        given = self._unfolded
        check_decision(
            given.problem,
            given.state,
            given.depth,
            given.terminal,
            given.discount,
            self.action,
            self.costs,
            self.gap,
        )
        if self.cost != self.costs[self.action]:
            raise VerificationError("the cost is not the action's")

    def _summary(self) -> dict[str, Any]:
        return {"action": self.action, "cost": self.cost}

    def _columns(self) -> dict[str, Array]:
        return {
            "action": np.fromiter(self.costs, object, len(self.costs)),
            "cost": np.array(list(self.costs.values())),
        }
