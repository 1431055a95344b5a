"""The pairs that one phase of the transport auction may use, with whole-number reduced costs."""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.shortlist import LENGTH, Shortlists
from distauction.bipartite.transport.plan import Plan
from distauction.core.kernel import inlined, kernel
from distauction.core.types import Floats, Indices, Integers, signed, unsigned

#: ε is 2**SHIFT steps of a phase's grid, so rounding adds little to it.
SHIFT = 4
EPSILON = 1 << SHIFT
#: A pair that is this many ε worse than its row's best is left out, unless the plan uses it.
#: Prices seldom move that far in a phase, and if they do, the next phase makes it good.
LONGEST = 512
#: A pair of the plan counts as no worse than this many ε. That limits how far a phase can move
#: prices on the evidence of shortlists alone.
LONGEST_USED = 128


class Routes(NamedTuple):
    """A row's routes run from `first[row]` up to `first[row + 1]`."""

    first: Indices
    row: Indices
    col: Indices
    cost: Floats
    #: Cost plus price, above the row's best.
    length: Indices
    flow: Integers
    #: The rows and lengths of the routes into a column, from `first_in[col]` on.
    row_in: Indices
    length_in: Indices
    first_in: Indices

    def plan(self) -> Plan:
        return Plan(self.row, self.col, self.flow, self.cost).select(np.flatnonzero(self.flow))


def lay_routes(
    lists: Shortlists, known: Plan, price: Floats, epsilon: float, leeway: int
) -> Routes:
    """Join the shortlists to some `known` pairs in row order, whose amounts are a feasible plan.

    `leeway` multiplies both limits on a route's length.
    """
    room = lists.column.size + len(known.rows)
    first, first_in = np.zeros(len(lists.bound) + 1, np.int32), np.zeros(len(price) + 2, np.int32)
    row, col, length, row_in, length_in = np.empty((5, room), np.int32)
    cost, flow = np.empty(room), np.empty(room, np.int64)
    routes = Routes(first, row, col, cost, length, flow, row_in, length_in, first_in)
    reach = leeway * EPSILON * LONGEST, leeway * EPSILON * LONGEST_USED
    _lay(lists, known, price, EPSILON / epsilon, reach, routes, np.full(len(price), -1, np.int32))
    return Routes._make([first, *(part[: first[-1]] for part in routes[1:-1]), first_in[:-1]])


@inlined
def _gather(
    lists: Shortlists, known: Plan, pair: int, row: int, routes: Routes, place: Indices
) -> tuple[int, int]:
    """Add a row's different pairs as routes; return their end, and the next row's first pair."""
    start = size = signed(routes.first[row])
    while pair < len(known.rows) and known.rows[pair] == row:
        col = known.cols[pair]
        if place[col] < 0:
            routes.col[size], routes.cost[size], routes.flow[size] = col, known.cost[pair], 0
            place[col], size = size, size + 1
        routes.flow[place[col]] += known.amount[pair]
        pair += 1
    for at in range(LENGTH):
        col, cost = lists.column[row, at], lists.cost[row, at]
        if cost < np.inf and place[unsigned(col)] < 0:
            routes.col[size], routes.cost[size], routes.flow[size] = col, cost, 0
            size += 1
    for route in range(start, size):
        place[unsigned(routes.col[route])] = -1
    return size, pair


@kernel
def _lay(
    lists: Shortlists,
    known: Plan,
    price: Floats,
    scale: float,
    reach: tuple[int, int],
    routes: Routes,
    place: Indices,
) -> None:
    size = pair = 0
    for row in range(len(lists.bound)):
        stop, pair = _gather(lists, known, pair, row, routes, place)
        best = np.inf
        for route in range(unsigned(size), unsigned(stop)):
            best = min(best, routes.cost[route] + price[unsigned(routes.col[route])])
        for route in range(unsigned(size), unsigned(stop)):
            col, cost, flow = routes.col[route], routes.cost[route], routes.flow[route]
            steps = (cost + price[unsigned(col)] - best) * scale + 0.5
            if flow or steps < reach[0]:
                routes.length[size] = signed(steps if steps < reach[1] or not flow else reach[1])
                routes.row[size], routes.col[size] = row, col
                routes.cost[size], routes.flow[size] = cost, flow
                routes.first_in[unsigned(col + 2)] += 1
                size += 1
        routes.first[row + 1] = size
    for col in range(2, len(routes.first_in)):
        routes.first_in[col] += routes.first_in[col - 1]
    for route in range(size):
        slot = unsigned(routes.first_in[unsigned(routes.col[route] + 1)])
        routes.row_in[slot], routes.length_in[slot] = routes.row[route], routes.length[route]
        routes.first_in[unsigned(routes.col[route] + 1)] += 1
