"""The result of a flow problem with convex costs or gains."""

from typing import Any

import numpy as np

from distauction.api.result import Result
from distauction.certify.nonlinear.duality import check_flow
from distauction.core.stats import Stats
from distauction.core.types import Array
from distauction.nonlinear.proving import Solution
from distauction.plots.flow import draw_flow
from distauction.problems.nonlinear.problem import Problem


class NonlinearFlow(Result):
    """A cheapest flow under convex costs or gains.

    Attributes
    ----------
    cost
        The sum of the arcs' costs.
    flow
        For each arc, what enters it.
    prices
        For each node, the cost of one more unit of supply there. On an arc between its bounds,
        `prices[tail] - gain·prices[head]` is the marginal cost.
    gap
        The duality gap: no flow costs less than `cost - gap`.
    """

    def __init__(self, problem: Problem, solution: Solution, stats: Stats) -> None:
        self._problem, self._graph = problem, problem.graph
        self.flow, self.prices, self.cost, self.gap = solution
        self.stats = stats
        #: How the command line read the costs, for a written answer.
        self._reading: dict[str, Any] = {}

    def _check(self) -> None:
        check_flow(self._problem, self.flow, self.prices, self.cost, self.gap)

    def _summary(self) -> dict[str, Any]:
        return {"cost": self.cost}

    def _columns(self) -> dict[str, Array]:
        graph = self._graph
        columns = {"arc": np.arange(graph.n_arcs), "from": graph.nodes[graph.tails]}
        columns |= {"to": graph.nodes[graph.heads], "flow": self.flow}
        if (self._problem.gain != 1).any():
            columns["arrives"] = self._problem.gain * self.flow
        return columns

    def _document(self) -> dict[str, Any]:
        return {
            "problem": "nonlinear_flow",
            **self._reading,
            "tolerance": self._problem.tolerance,
            "nodes": self._graph.nodes,
            "prices": self.prices,
            "table": self._columns(),
        }

    def _draw(self) -> Any:
        title = f"Flow of cost {self.cost:,.8g}"
        return draw_flow(self._graph, self.flow, self._problem.supply, title)
