"""The acyclic graph of a multistep lookahead (section 3.4).

The first step keeps all its outcomes, and is not in the graph: they are its origins. Each later
action is one arc, to its typical outcome. A node is a state with a number of steps left, so ways
to the same state merge. Nodes at the horizon, and those with no action, lead to one destination.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import TypeAlias

import numpy as np

from distauction.core.errors import TimeLimit
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, frozen
from distauction.paths.lengths import too_long
from distauction.problems.search.decisions import Problem
from distauction.problems.search.implicit import State

#: The destination.
END = 0

#: Prices by steps left and state, each as if its state were the present one: with no discount.
Values: TypeAlias = Mapping[tuple[int, State], float]


class DecisionGraph:
    def __init__(
        self,
        problem: Problem,
        state: State,
        depth: int,
        terminal_cost: Callable[[State], float],
        discount: float,
        run: Run,
    ) -> None:
        self.problem, self.state, self.depth, self.discount = problem, state, depth, discount
        #: The terminal costs that were asked for.
        self.terminal: dict[State, float] = {}
        #: For each node but `END`, its steps left and its state.
        self._nodes: list[tuple[int, State]] = []
        #: For each arc that is an action, that action.
        self._actions: dict[int, Hashable] = {}
        layer: dict[State, int] = {None: END}
        for choice in problem[state].values():
            for outcome in choice.outcomes:
                self._place(layer, depth - 1, outcome.state)
        #: The node of each outcome of the first step.
        self.first = layer
        self.origins: Indices = frozen(np.fromiter(layer.values(), np.int32))
        self.graph = self._unfold(layer, terminal_cost, run)

    def _place(self, layer: dict[State, int], left: int, state: State) -> int:
        if state not in layer:
            self._nodes.append((left, state))
            layer[state] = len(self._nodes)
        return layer[state]

    def _unfold(
        self, layer: dict[State, int], terminal_cost: Callable[[State], float], run: Run
    ) -> Graph:
        arcs: list[tuple[int, int, float]] = []
        for left in reversed(range(self.depth)):
            following: dict[State, int] = {None: END}
            factor = self._factor(left)
            for state, node in layer.items():
                if run.expired():
                    raise TimeLimit(f"the decision graph was not built in {run.time_limit} s")
                if node == END:
                    continue
                if left and (choices := self.problem[state]):
                    for action, (_, (after, cost, _)) in choices.items():
                        self._actions[len(arcs)] = action
                        arcs.append((node, self._place(following, left - 1, after), factor * cost))
                    continue
                if state not in self.terminal:
                    self.terminal[state] = terminal_cost(state)
                arcs.append((node, END, factor * self.terminal[state]))
            if len(layer := following) == 1:
                break
        tails, heads, costs = np.array(arcs, np.float64).reshape(-1, 3).T
        return Graph(tails, heads, weight=costs, n_nodes=len(self._nodes) + 1)

    def _factor(self, left: int) -> float:
        """Return the discount on a node's costs, relative to an origin's; it never reaches 0."""
        return max(self.discount ** (self.depth - 1 - left), 1e-200)

    def starting_prices(self, earlier: Values) -> Floats:
        """Take each state's earlier price with as many steps left, else with one fewer."""
        prices = np.zeros(self.graph.n_nodes)
        for node, (left, state) in enumerate(self._nodes, 1):
            price = earlier.get((left, state)) if left else None
            if price is None:
                price = earlier.get((left - 1, state), self.terminal.get(state, -np.inf))
            prices[node] = self._factor(left) * price
        return prices

    def values(self, prices: Floats) -> Values:
        pairs = zip(self._nodes, prices[1:].tolist(), strict=True)
        return {key: price / self._factor(key[0]) for key, price in pairs}

    def expected_costs(self, distances: Floats) -> dict[Hashable, float]:
        """Return each first action's expected cost, given the origins' distances."""
        onward = dict(zip(self.first, distances.tolist(), strict=True))
        costs = {}
        for action, (ways, _) in self.problem[self.state].items():
            total = sum(
                chance * (cost + self.discount * onward[after]) for after, cost, chance in ways
            )
            if not math.isfinite(total) and all(
                max(cost, onward[after]) < math.inf for after, cost, _ in ways
            ):
                raise too_long()
            costs[action] = math.inf if math.isnan(total) else float(total)
        return costs

    def plan(self, action: Hashable, next_arc: Indices) -> list[Hashable]:
        """List `action` and those that follow it if every outcome is the typical one."""
        actions, node = [action], self.first[self.problem[self.state][action].typical.state]
        while (arc := next_arc.item(node)) in self._actions:
            actions.append(self._actions[arc])
            node = self.graph.heads.item(arc)
        return actions
