"""The results of flow problems."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from distauction.api.result import Result
from distauction.certify.flows.duality import check_cut, check_min_cost, check_value
from distauction.core.errors import InputError, TimeLimit, VerificationError
from distauction.core.fixed import Grid
from distauction.core.graph import Graph, labels_of
from distauction.core.run import Run
from distauction.core.stats import Stats
from distauction.core.types import Array, Indices, Integers, Mask
from distauction.flows.decompose import decompose
from distauction.flows.max_flow import CutFlow
from distauction.flows.min_cost import PricedFlow
from distauction.flows.refining import Wide
from distauction.flows.residual import Expired
from distauction.plots.flow import draw_flow


class FlowPath(NamedTuple):
    """Part of a flow: an `amount` sent along a path, or round a cycle if its ends are the same."""

    nodes: list[Any]
    arcs: list[int]
    amount: float


class Flow(Result):
    """What the results of `max_flow` and `min_cost_flow` share."""

    flow: Array
    _graph: Graph
    #: The flow on its grid, where it is conserved exactly.
    _steps: Integers
    _grid: Grid
    #: The same, if it needs more than 64 bits.
    _wide: Wide | None = None

    def paths(self) -> list[FlowPath]:
        """Split the flow into paths from sources to sinks, and cycles, which add up to it."""
        graph, flow = self._graph, self._steps if self._wide is None else self._wide.steps
        return [
            FlowPath(labels_of(graph).names(nodes), arcs, self._to_user(steps))
            for nodes, arcs, steps in decompose(graph.tails, graph.heads, flow)
        ]

    def _to_user(self, steps: int) -> float:
        if self._wide is not None:
            return steps / self._wide.per_unit
        return steps if self._grid == Grid() else float(self._grid.to_float(steps))

    def _columns(self) -> dict[str, Array]:
        graph = self._graph
        return {
            "arc": np.arange(graph.n_arcs),
            "from": graph.nodes[graph.tails],
            "to": graph.nodes[graph.heads],
            "flow": self.flow,
        }


class MaxFlow(Flow):
    """A flow from sources to sinks.

    Attributes
    ----------
    value
        How much the sources send.
    flow
        For each arc, in the input's order. Integers if the capacities are whole numbers.
    source_side
        The names of the nodes to which the sources could still send more. Unless `amount` held
        the flow back, the arcs that leave them are a minimum cut.
    """

    def __init__(
        self,
        graph: Graph,
        terminals: tuple[Indices, Indices],
        amount: float | None,
        solution: CutFlow,
        stats: Stats,
    ) -> None:
        self._graph, self._amount = graph, amount
        self._sources, self._sinks = terminals
        self._steps, self._grid = solution.steps, solution.grid
        self._wide = solution.wide
        self.value, self.flow = solution.value, solution.flow
        self.source_side: Array = graph.nodes[solution.source_side]
        self.gap, self.stats = 0.0, stats

    def _side(self) -> Mask:
        return side_mask(self._graph, self.source_side)

    def _check(self) -> None:
        box = check_value(self._graph, self._sources, self._sinks, self.flow, self.value)
        if self._amount is None:
            check_cut(self._graph, self._sources, self._sinks, box, self._side())
        elif not abs(self.value - self._amount) <= box.tolerance:
            raise VerificationError(f"the value is {self.value}, not {self._amount}")

    def _summary(self) -> dict[str, Any]:
        return {"value": self.value}

    def _document(self) -> dict[str, Any]:
        names = labels_of(self._graph).names
        return {
            "problem": "max_flow",
            "sources": names(self._sources),
            "sinks": names(self._sinks),
            "amount": self._amount,
            "source_side": self.source_side,
            "table": self._columns(),
        }

    def _draw(self) -> Any:
        sending = np.zeros(self._graph.n_nodes)
        sending[self._sources], sending[self._sinks] = 1, -1
        if self._amount is not None:
            return draw_flow(self._graph, self.flow, sending, f"A flow of {self.value:,}")
        title = f"Maximum flow: {self.value:,}"
        return draw_flow(self._graph, self.flow, sending, title, self._side())


class MinCostFlow(Flow):
    """A flow that meets the supplies.

    Attributes
    ----------
    cost
        Its total cost: a Python integer, of any size, if costs and amounts are whole numbers.
    flow
        For each arc, in the input's order. Integers if the amounts are whole numbers.
    prices
        The dual solution, one price for each node. An arc below its capacity has
        `prices[tail] <= weight + prices[head]`, and one above its lower bound has `>=`.
    """

    def __init__(self, graph: Graph, solution: PricedFlow, stats: Stats) -> None:
        self._graph, self._start = graph, solution.start
        self._steps, self._grid = solution.start.flow, solution.start.flow_grid
        self.cost, self.flow, self.prices = solution.cost, solution.flow, solution.prices
        self.gap, self.stats, self._wide = solution.gap, stats, solution.wide

    def _check(self) -> None:
        check_min_cost(self._graph, self.flow, self.cost, self.prices, self.gap)

    def _summary(self) -> dict[str, Any]:
        return {"cost": self.cost}

    def _document(self) -> dict[str, Any]:
        return {
            "problem": "min_cost_flow",
            "nodes": self._graph.nodes,
            "prices": self.prices,
            "table": self._columns(),
        }

    def _draw(self) -> Any:
        graph = self._graph
        supply = np.zeros(graph.n_nodes) if graph.supply is None else graph.supply
        return draw_flow(graph, self.flow, supply, f"Flow of cost {self.cost:,}")


def side_mask(graph: Graph, names: Any) -> Mask:
    """Mark the nodes that an answer names as one side of its cut."""
    side = np.zeros(graph.n_nodes, np.bool_)
    try:
        side[labels_of(graph).positions(names)] = True
    except InputError as error:
        raise VerificationError(f"in the cut, {error}") from None
    return side


@contextmanager
def within_time(run: Run) -> Iterator[None]:
    try:
        yield
    except Expired:
        raise TimeLimit(f"no feasible flow was found in {run.time_limit} s") from None
