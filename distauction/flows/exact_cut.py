"""Max-flow and the fixed-flow problem on the amounts exactly as they are, of whatever sizes.

Amounts are whole numbers of any length. Each round gives the auction the leading digits of the
rooms that are left, and what it cannot see is less than a step on each arc of one cut. So the
next round needs a far finer grid only. Lower bounds are met first, by the same rounds.
"""

import numpy as np

from distauction.core.errors import InputError
from distauction.core.fixed import to_fixed
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Array, Indices, Mask, frozen
from distauction.flows.amounts import MOST_STEPS, Bounds
from distauction.flows.feasibility import Route, costless, infeasible
from distauction.flows.refining import Wide
from distauction.flows.terminals import Ends, largest_flow
from distauction.problems.flows.unbounded_integers import binary_places, net_outflow, shifted

#: If no flow is feasible, a bound may move by its rounding, in binary places below itself: one
#: that has a fraction, and one too large to have any. Whole numbers are never moved.
FRACTION_PLACES, LARGE_PLACES = 44, 51


class ExactCut:
    """A flow within the bounds, whose value is `amount` if that is given. Raises `Infeasible`."""

    def __init__(
        self, graph: Graph, bounds: Bounds, ends: Ends, amount: Array | None, run: Run, route: Route
    ) -> None:
        self._graph, self._ends, self._run, self._route = graph, ends, run, route
        self._is_fixed, size = amount is not None, graph.n_arcs
        lower = np.zeros(size, np.int64) if bounds.lower is None else bounds.lower
        upper = np.full(size, np.inf) if bounds.upper is None else bounds.upper
        self._unlimited = np.isinf(upper)
        # The amount is the bounds of one more arc, from the sinks back to the sources.
        wanted = np.zeros(1, np.int64) if amount is None else amount
        given = lower, wanted, np.where(self._unlimited, 0, upper), wanted
        whole, self._per_unit = _as_whole(given)
        least, most = whole.reshape(2, -1)
        most[:size][self._unlimited] = 1 + np.abs(whole).sum()
        if np.abs(whole).sum() < MOST_STEPS // 4:
            least, most = (whole := whole.astype(np.int64)).reshape(2, -1)
        self._bounds = self._kept = least, most
        shortfall, cut = self._meet_bounds()
        if shortfall:
            places = np.concatenate([_rounding_places(values) for values in given])
            below, above = ((np.abs(whole) >> places) * (places > 0)).reshape(2, -1)
            self._kept = least - below, most + above
            if not (below.any() or above.any()) or self._meet_bounds()[0]:
                raise infeasible(graph, np.flatnonzero(cut), self._to_user(shortfall))

    def rooms(self) -> tuple[Mask, Mask]:
        """Mark the arcs that could carry more, and those that could carry less."""
        least, most = self._bounds
        return (self._flow < most)[:-1] | self._unlimited, (self._flow > least)[:-1]

    def maximise(self) -> Mask:
        """Send all that can go besides, and return the source side of a minimum cut."""
        graph, flow = self._graph, self._flow[:-1]
        least, most = (bound[:-1] for bound in self._bounds)
        rooms = np.maximum(most - flow, 0), np.maximum(flow - least, 0)
        change, side = self._send_most(graph.tails, graph.heads, *rooms, self._ends)
        flow += change
        return side

    def answer(self) -> tuple[float, Array, Wide | None]:
        """Return the value and the flow; and if that is of floats, the same with no rounding."""
        graph, flow = self._graph, np.clip(self._flow, *self._bounds)[:-1]
        sent = net_outflow(graph.tails, graph.heads, flow, graph.n_nodes)[self._ends.sources].sum()
        value = int(self._bounds[0][-1] if self._is_fixed else sent)
        if self._per_unit == 1 and np.abs(flow).max(initial=0) < 2**62:
            return value, flow.astype(np.int64), None
        floats = np.array([self._divide(steps) for steps in flow.tolist()], np.float64)
        return self._divide(value), floats, Wide(self._flow[:-1].astype(object), self._per_unit)

    def _to_user(self, steps: int) -> float:
        return steps if self._per_unit == 1 and steps < 2**63 else self._divide(steps)

    def _divide(self, steps: int) -> float:
        try:
            return steps / self._per_unit
        except OverflowError:
            raise InputError(
                "the amounts add up to more than a float can hold; for no limit, give inf"
            ) from None

    def _meet_bounds(self) -> tuple[int, Mask]:
        """Find a flow; return how much of it is out of balance, and the nodes that hold that."""
        graph, (n_nodes, sources, sinks), (least, most) = self._graph, self._ends, self._kept
        # Only what the terminals send together counts, so they stand as one or two nodes.
        stand_in = np.arange(n_nodes, dtype=np.int32)
        stand_in[sources], stand_in[sinks] = sources[0], (sinks if self._is_fixed else sources)[0]
        tails = stand_in[np.append(graph.tails, sinks[0])]
        heads = stand_in[np.append(graph.heads, sources[0])]
        self._flow = np.minimum(np.maximum(least, 0), most)
        excess = -net_outflow(tails, heads, self._flow, n_nodes)
        over, under = np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
        extra = np.append(excess[over], -excess[under])
        change, side = self._send_most(
            np.concatenate([tails, np.full(len(over), n_nodes), under], dtype=np.int32),
            np.concatenate([heads, over, np.full(len(under), n_nodes + 1)], dtype=np.int32),
            np.append(most - self._flow, extra),
            np.append(self._flow - least, 0 * extra),
            Ends(n_nodes + 2, np.array([n_nodes], np.int32), np.array([n_nodes + 1], np.int32)),
        )
        self._flow += change[: len(tails)]
        return int((extra - change[len(tails) :])[: len(over)].sum()), side[stand_in]

    def _send_most(
        self, tails: Indices, heads: Indices, ahead: Array, behind: Array, ends: Ends
    ) -> tuple[Array, Mask]:
        """Return the change in each arc's flow, given its rooms both ways; and the source side."""
        tails, heads = frozen(np.append(tails, heads)), frozen(np.append(heads, tails))
        room, size = np.append(ahead, behind), len(ahead)
        leaving = np.isin(tails, ends.sources)
        most = int(room[leaving].sum())
        while True:
            # A room above the most that can still go is in no minimum cut, however large it is.
            span = np.minimum(room, 2 * most + 1)
            load = max(int(span[leaving].sum()), 2 * most + 1)
            shift = (load // MOST_STEPS).bit_length()
            arcs = costless(tails, heads, (span >> shift).astype(np.int64))
            steps, side = largest_flow(arcs, ends, self._run, self._route)
            cut = side[tails] & ~side[heads]
            # A far too coarse round may send amounts round cycles that would drown the others.
            if not shift or 4 * int(room[cut].sum()) >= most:
                moved = (steps[:size] - steps[size:]).astype(room.dtype) << shift
                room += np.append(-moved, moved)
            if not shift:
                return ahead - room[:size], side
            most = int(room[cut].sum())


def _as_whole(given: tuple[Array, ...]) -> tuple[Array, int]:
    """Return the values in one array, and how many of its units make one of the user's."""
    fixed = to_fixed(np.concatenate(given, dtype=np.float64), MOST_STEPS)
    if fixed.grid.decimals:
        return fixed.steps.astype(object), 10**fixed.grid.decimals
    places = max(binary_places(*given), 0)
    return np.concatenate([shifted(values, places) for values in given]), 2**places


def _rounding_places(values: Array) -> Array:
    if values.dtype.kind == "i":
        return np.zeros(len(values), np.int64)
    is_large = np.abs(values) > 2**53
    return np.select([values != np.rint(values), is_large], [FRACTION_PLACES, LARGE_PLACES], 0)
