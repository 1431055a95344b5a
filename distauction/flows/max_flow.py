"""Max-flow and the fixed-flow problem (5.1).

The sources fill their arcs, auction paths carry what they can of that to the sinks, and the same
auction carries the rest back. Then nothing more can be sent from a source to a sink, and the nodes
that the sources still reach are one side of a minimum cut.
"""

import math
from dataclasses import dataclass

import numpy as np

from distauction.core.adjacency import outgoing, reachable
from distauction.core.errors import Unbounded
from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Array, Indices, Integers, Mask
from distauction.flows.amounts import (
    MOST_STEPS,
    Amounts,
    Bounds,
    bounds_of,
    cut_down,
    refuse_rounded_integers,
    to_amounts,
)
from distauction.flows.feasibility import Route, costless, feasible_flow, network_of
from distauction.flows.residual import (
    HUGE,
    Residual,
    move,
    reached_from,
    read_flow,
    send_all,
    slots,
)
from distauction.flows.routing import Router


@dataclass(frozen=True)
class CutFlow:
    value: float
    flow: Array
    #: The flow on its grid, where it is conserved exactly.
    steps: Integers
    amounts: Amounts
    #: The nodes to which the sources could still send more.
    source_side: Mask


def solve_max_flow(
    graph: Graph,
    sources: Indices,
    sinks: Indices,
    amount: Array | None,
    run: Run,
    route: Route = Router.route,
) -> CutFlow:
    """Send the most that can go, or else `amount[0]`. Terminals are distinct positions."""
    problem = _Problem(graph, sources, sinks, run, route)
    return problem.maximise() if amount is None else problem.send(amount)


class _Problem:
    def __init__(
        self, graph: Graph, sources: Indices, sinks: Indices, run: Run, route: Route
    ) -> None:
        self.graph, self.sources, self.sinks = graph, sources, sinks
        self.run, self.route = run, route
        self.is_source, is_sink = np.zeros((2, graph.n_nodes), np.bool_)
        self.is_source[sources] = is_sink[sinks] = True
        no_entry = np.zeros(graph.n_nodes, np.bool_)
        if (zones := details_of(graph).zones) is not None:
            no_entry = zones & ~is_sink
        if graph.lower is None or not graph.lower.any():
            # Nothing then needs to enter a source or leave a sink.
            closed = (no_entry | self.is_source).take(graph.heads) | is_sink.take(graph.tails)
        else:
            closed = no_entry.take(graph.heads)
        self.bounds: Bounds = bounds_of(graph, closed)
        self.leaving = np.flatnonzero(self.is_source.take(graph.tails))

    def send(self, amount: Array) -> CutFlow:
        ceiling = float(amount[0]) + 2 * self.bounds.total_lower
        upper = cut_down(self.bounds, self.graph.n_arcs, ceiling)
        amounts = to_amounts(self.bounds, upper, amount, 4 * ceiling)
        refuse_rounded_integers(amounts, amount, self.bounds.lower)
        flow = self._feasible(amounts, int(amounts.supply[0]))
        arcs = costless(self.graph.tails, self.graph.heads, amounts.span)
        network = network_of(arcs, flow, self.graph.n_nodes)
        return self._solution(amounts, flow, network, amounts.to_user(int(amounts.supply[0])))

    def maximise(self) -> CutFlow:
        """Cut capacities down to that of a known cut, until the grid is fine enough for it."""
        upper = self.bounds.upper
        most = math.inf if upper is None else float(upper[self.leaving].sum(dtype=np.float64))
        if most == math.inf:
            most = self._capacity_of(self._behind_finite_cut())
        while True:
            ceiling = most + 3 * self.bounds.total_lower
            upper = cut_down(self.bounds, self.graph.n_arcs, ceiling)
            load = float(upper[self.leaving].sum(dtype=np.float64)) + 2 * ceiling
            if self.bounds.lower is not None:
                load += ceiling * self.graph.n_arcs
            amounts = to_amounts(self.bounds, upper, np.zeros(1, np.int64), load)
            solution = self._maximise_on(amounts)
            if amounts.is_exact and amounts.grid.exponent <= 0:
                return solution
            known, most = most, self._capacity_of(solution.source_side)
            if most >= known / 2:
                refuse_rounded_integers(amounts, self.graph.capacity, self.bounds.lower)
                return solution

    def _maximise_on(self, amounts: Amounts) -> CutFlow:
        graph = self.graph
        arcs = costless(graph.tails, graph.heads, amounts.span)
        has_lower = amounts.lower is not None
        flow = self._feasible(amounts, None) if has_lower else np.zeros(graph.n_arcs, np.int64)
        network = network_of(arcs, flow, graph.n_nodes)
        excess = np.zeros(graph.n_nodes, np.int64)
        _fill_slots(network, excess, self.sources, self.is_source)
        excess[self.sources], excess[self.sinks] = 0, -HUGE
        router = Router(network, excess, self.run)
        self.route(router)
        excess[self.sources], excess[self.sinks] = -HUGE, 0
        router.route()
        read_flow(arcs, network, flow)
        steps = amounts.flow_steps(flow)
        value = sum(steps[self.leaving].tolist())
        if has_lower:
            value -= sum(steps[self.is_source[graph.heads]].tolist())
        return self._solution(amounts, flow, network, amounts.to_user(value))

    def _solution(
        self, amounts: Amounts, flow: Integers, network: Residual, value: float
    ) -> CutFlow:
        steps, side = amounts.flow_steps(flow), reached_from(network, self.sources)
        return CutFlow(value, amounts.user_flow(steps), steps, amounts, side)

    def _feasible(self, amounts: Amounts, value: int | None) -> Integers:
        """Return a flow of the given value, or of any, by way of a hub on each side."""
        graph, sources, sinks = self.graph, self.sources, self.sinks
        source_hub, sink_hub = graph.n_nodes, graph.n_nodes + (value is not None)
        hubs = np.repeat([source_hub, sink_hub], [len(sources), len(sinks)])
        terminals = np.append(sources, sinks)
        arcs = costless(
            np.concatenate([graph.tails, hubs, terminals], dtype=np.int32),
            np.concatenate([graph.heads, terminals, hubs], dtype=np.int32),
            np.append(amounts.span, np.full(2 * len(hubs), MOST_STEPS)),
        )
        excess = np.zeros(graph.n_nodes + 2, np.int64)
        if value is not None:
            excess[source_hub], excess[sink_hub] = value, -value
        if amounts.lower is not None:
            send_all(graph.tails, graph.heads, amounts.lower.copy(), excess)
        return feasible_flow(graph, amounts, arcs, excess, self.run, self.route)[: graph.n_arcs]

    def _capacity_of(self, side: Mask) -> float:
        crossing = side[self.graph.tails] & ~side[self.graph.heads]
        upper = self.bounds.upper
        return 0.0 if upper is None else float(np.maximum(upper[crossing], 0).sum(dtype=np.float64))

    def _behind_finite_cut(self) -> Mask:
        """Return the nodes that unlimited arcs reach from the sources, or raise `Unbounded`."""
        graph, upper = self.graph, self.bounds.upper
        unlimited = np.ones(graph.n_arcs, np.bool_) if upper is None else np.isinf(upper)
        side = reachable(outgoing(graph), unlimited, self.sources)
        if not side[self.sinks].any():
            return side
        if self.bounds.lower is not None:
            upper = cut_down(self.bounds, graph.n_arcs, 2 * self.bounds.total_lower)
            load = 4 * self.bounds.total_lower
            self._feasible(to_amounts(self.bounds, upper, np.zeros(1, np.int64), load), None)
        arcs = self._path_along(unlimited)
        nodes = labels_of(graph).names([graph.tails[arcs[0]], *graph.heads[arcs]])
        raise Unbounded(
            f"the flow has no limit: no arc of a path from {nodes[0]!r} to {nodes[-1]!r} "
            "has a capacity",
            nodes,
            arcs,
        )

    def _path_along(self, usable: Mask) -> list[int]:
        first, heads, arcs = outgoing(self.graph)
        sinks, queue = set(self.sinks.tolist()), self.sources.tolist()
        via = dict.fromkeys(queue, -1)
        for node in queue:
            if node in sinks:
                break
            for slot in range(first[node], first[node + 1]):
                if usable[arcs[slot]] and (head := int(heads[slot])) not in via:
                    via[head] = int(arcs[slot])
                    queue.append(head)
        path = []
        while via[node] >= 0:
            path.append(via[node])
            node = int(self.graph.tails[path[-1]])
        return path[::-1]


@kernel
def _fill_slots(network: Residual, excess: Integers, sources: Indices, is_source: Mask) -> None:
    for source in sources:
        for slot in slots(network, source):
            if network.room[slot] and not is_source[network.head[slot]]:
                move(network, excess, slot, network.room[slot])
