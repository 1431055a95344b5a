"""Max-flow and the fixed-flow problem (5.1), from the user's numbers to whole ones and back.

Without lower bounds, capacities are cut down to that of a known cut and rounded down to a grid,
which is made finer until the flow is proven to fill a true cut. What no grid can settle, and any
problem with lower bounds, is solved on the numbers exactly as they are.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from distauction.core.adjacency import group_arcs, outgoing, reachable
from distauction.core.errors import Unbounded
from distauction.core.fixed import Fixed, Grid, to_fixed
from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.run import Run
from distauction.core.types import Array, Indices, Integers, Mask, frozen
from distauction.flows.amounts import (
    MOST_STEPS,
    Amounts,
    Bounds,
    bounds_of,
    cut_down,
    refuse_rounded_integers,
)
from distauction.flows.exact_cut import ExactCut
from distauction.flows.feasibility import Route, costless
from distauction.flows.refining import Wide
from distauction.flows.routing import Router
from distauction.flows.terminals import Ends, largest_flow
from distauction.problems.flows.rounding import is_whole

#: A grid may leave this share of the value unsent.
ACCURACY = 1e-10
#: A grid is made again if it was made for a flow so many times too large.
OVERSIZE = 16
#: Grids serve flows from the inverse of this up to this; near the ends of floats, sums would fail.
GRID_RANGE = 1e280


@dataclass(frozen=True)
class CutFlow:
    value: float
    flow: Array
    #: The flow on its grid, where it is conserved exactly; or `wide`, if that is given.
    steps: Integers
    grid: Grid
    #: The nodes to which the sources could still send more.
    source_side: Mask
    wide: Wide | None = None


@np.errstate(over="ignore")
def solve_max_flow(
    graph: Graph,
    sources: Indices,
    sinks: Indices,
    amount: Array | None,
    run: Run,
    route: Route = Router.route,
) -> CutFlow:
    """Send the most that can go, or else `amount[0]`. Terminals are distinct positions."""
    problem = _Problem(graph, Ends(graph.n_nodes, sources, sinks), run, route)
    if problem.bounds.lower is None:
        found = problem.maximise() if amount is None else problem.send(amount)
        if found is not None:
            return found
    exact = ExactCut(graph, problem.bounds, problem.ends, amount, run, route)
    if amount is None:
        problem.refuse_unbounded()
    side = exact.maximise() if amount is None else problem.reached(*exact.rooms())
    value, flow, wide = exact.answer()
    return CutFlow(value, flow, flow, Grid(), side, wide)


class _Problem:
    def __init__(self, graph: Graph, ends: Ends, run: Run, route: Route) -> None:
        self.graph, self.ends, self.run, self.route = graph, ends, run, route
        closed = None
        if (zones := details_of(graph).zones) is not None:
            no_entry = zones.copy()
            no_entry[ends.sinks] = False
            closed = no_entry.take(graph.heads)
        self.bounds: Bounds = bounds_of(graph, closed)

    def maximise(self) -> CutFlow | None:
        graph, upper = self.graph, self.bounds.upper
        sources = self.ends.sources
        leaving = np.flatnonzero(
            graph.tails == sources[0] if len(sources) == 1 else np.isin(graph.tails, sources)
        )
        most = math.inf if upper is None else float(upper[leaving].sum(dtype=np.float64))
        if most > GRID_RANGE:
            most = self._capacity_of(self._behind(GRID_RANGE))
        while 1 / GRID_RANGE < most < GRID_RANGE:
            upper = cut_down(self.bounds, graph.n_arcs, most)
            amounts = self._on_grid(upper, float(upper[leaving].sum(dtype=np.float64)) + 2 * most)
            arcs = costless(graph.tails, graph.heads, amounts.span)
            steps, side = largest_flow(arcs, self.ends, self.run, self.route)
            value, grid = amounts.to_user(int(steps[leaving].sum())), amounts.grid
            is_proven = amounts.is_exact and grid.exponent <= 0
            if not is_proven and grid.exponent < 0 and most < OVERSIZE * value:
                # Rounding took less than a step from each arc of the cut.
                is_proven = amounts.to_user(graph.n_arcs) <= ACCURACY * value
            if not is_proven:
                known, most = most, self._capacity_of(side)
                if most < known / 2:
                    continue
                refuse_rounded_integers(amounts, graph.capacity)
                if grid.exponent >= 0 or most - value > ACCURACY * value:
                    return None
            return CutFlow(value, amounts.user_flow(steps), steps, grid, side)
        if most:
            return None
        steps = np.zeros(graph.n_arcs, np.int64)
        given = self.bounds.upper
        flow = steps if given is None or is_whole(given[given < 2**62]) else 0.0 * steps
        return CutFlow(flow.sum().item(), flow, steps, Grid(), self._behind(0))

    def send(self, amount: Array) -> CutFlow | None:
        """Find the largest flow from a new source, whose only arc takes the amount."""
        graph, (n_nodes, sources, sinks) = self.graph, self.ends
        if not 1 / GRID_RANGE < (wanted := amount.item(0)) < GRID_RANGE:
            return None
        feeding = np.repeat(amount, len(sources) + 1)
        upper = np.append(cut_down(self.bounds, graph.n_arcs, wanted), feeding)
        amounts = self._on_grid(upper, 4.0 * wanted)
        refuse_rounded_integers(amounts, amount)
        tails = np.append(graph.tails, [n_nodes] * len(sources) + [n_nodes + 1]).astype(np.int32)
        heads = np.concatenate([graph.heads, sources, [n_nodes]]).astype(np.int32)
        span, size = amounts.span.copy(), graph.n_arcs
        span[:size][np.isin(graph.heads, sources)] = 0
        ends = Ends(n_nodes + 2, frozen(tails[-1:]), sinks)
        steps, _ = largest_flow(costless(tails, heads, span), ends, self.run, self.route)
        if steps[-1] < span[-1] or amounts.grid.exponent > 0:
            return None
        value, steps = amounts.to_user(int(steps[-1])), steps[:size]
        side = self.reached(steps < span[:size], steps > 0)
        return CutFlow(value, amounts.user_flow(steps), steps, amounts.grid, side)

    def reached(self, may_rise: Mask, may_fall: Mask) -> Mask:
        """Mark the nodes to which the sources could send more, but not by way of a sink."""
        graph = self.graph
        tails, heads = np.append(graph.tails, graph.heads), np.append(graph.heads, graph.tails)
        is_open = np.append(may_rise, may_fall) & ~np.isin(tails, self.ends.sinks)
        moves = group_arcs(frozen(tails), frozen(heads), graph.n_nodes)
        return reachable(moves, is_open, self.ends.sources)

    def _on_grid(self, upper: Array, load: float) -> Amounts:
        """Choose a grid on which `load`, which no amount exceeds, is at most `MOST_STEPS`."""
        fixed = Fixed(upper, Grid())
        if upper.dtype.kind == "f" or load > MOST_STEPS:
            largest = float(upper.max(initial=0))
            fixed = to_fixed(upper, MOST_STEPS * (largest / max(load, largest)))
        no_supply, span = np.zeros(0, np.int64), frozen(fixed.steps.view())
        return Amounts(self.bounds, fixed.grid, no_supply, None, span, 0, fixed.remainder is None)

    def _capacity_of(self, side: Mask) -> float:
        if side[self.ends.sinks].any():
            return math.inf
        crossing = np.flatnonzero(side.take(self.graph.tails) > side.take(self.graph.heads))
        upper = self.bounds.upper
        return 0.0 if upper is None else float(upper[crossing].sum(dtype=np.float64))

    def refuse_unbounded(self) -> None:
        graph, unlimited = self.graph, self._above(sys.float_info.max)
        if not reachable(outgoing(graph), unlimited, self.ends.sources)[self.ends.sinks].any():
            return
        arcs = self._path_along(unlimited)
        nodes = labels_of(graph).names([graph.tails[arcs[0]], *graph.heads[arcs]])
        raise Unbounded(
            f"the flow has no limit: no arc of a path from {nodes[0]!r} to {nodes[-1]!r} "
            "has a capacity",
            nodes,
            arcs,
        )

    def _above(self, capacity: float) -> Mask:
        upper = self.bounds.upper
        return np.ones(self.graph.n_arcs, np.bool_) if upper is None else upper > capacity

    def _behind(self, capacity: float) -> Mask:
        """Return the nodes that the sources reach by arcs above this capacity."""
        return reachable(outgoing(self.graph), self._above(capacity), self.ends.sources)

    def _path_along(self, usable: Mask) -> list[int]:
        first, heads, arcs = outgoing(self.graph)
        sinks, queue = set(self.ends.sinks.tolist()), self.ends.sources.tolist()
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
