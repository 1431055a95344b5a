"""One ε-phase of the transport auction (section 5.2).

Every row ships all of its mass, so some columns have too much and others too little. Invariant
(ε-complementary slackness): a row ships only to columns that cost it, with their prices, at most ε
more than its best. From a column with too much, a path extends through a row that ships there to a
column which that row likes better. Where there is no such row, the column's price rises until one
prefers another by ε, and the path contracts. Mass moves as soon as the path is a few steps long.

A global refresh, by Dijkstra's method from the columns with too little, raises all prices at once
by as many ε as the invariant allows.
"""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.shortlist import check_clock
from distauction.bipartite.transport.routes import EPSILON, SHIFT, Routes
from distauction.core.heap import Heap, heap_clear, heap_pop, heap_push, new_heap
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.stats import (
    CONTRACTIONS,
    EXTENSIONS,
    PRICE_RISES,
    REFRESH_SCANS,
    REFRESHES,
    SCANS,
)
from distauction.core.types import Indices, Integers, Mask, signed, unsigned

#: Steps after which mass moves. Longer paths scatter it less, but are more often built in vain.
PATH_STEPS = 2
#: Rows that paths read between refreshes, for each row of the problem. Fewer shorten price wars,
#: at the cost of more sweeps.
SCANS_PER_REFRESH = 6
#: Positions in `Shipping.state`: the start and length of the queue.
HEAD, WAITING = range(2)
FAR = 2**62
#: The most that a price rises at once. A column whose rows have no other route would know no limit.
LARGEST_RISE = 32 * EPSILON


class Shipping(NamedTuple):
    #: How far each price has risen in this phase.
    rise: Integers
    excess: Integers
    #: The routes that carry mass into a column fill `n_loaded` slots from `Routes.first_in`.
    loaded: Indices
    n_loaded: Indices
    #: The slot at which to resume the search for a row that would move.
    cursor: Indices
    #: A ring of the columns with too much.
    queue: Indices
    queued: Mask
    #: For each step of the path, the route to unload and the route to load.
    path: Indices
    state: Integers
    counts: Integers


class Sweep(NamedTuple):
    """The workspace of a refresh."""

    heap: Heap
    #: By how many ε each column may rise, and each row's best value once they have.
    rank: Integers
    best: Integers
    #: A linked list of each row's loaded routes: their column, their value and the next one.
    first: Integers
    used: Integers


def ship(routes: Routes, run: Run) -> Integers:
    """Change the routes' flows to meet the same demands under ε-CS, and return the price rises."""
    n_rows, n_cols = len(routes.first) - 1, len(routes.first_in) - 1
    rise, excess, rank = np.zeros((3, n_cols), np.int64)
    n_loaded, cursor, queue = np.zeros((3, n_cols), np.int32)
    shipping = Shipping(
        rise,
        excess,
        np.empty_like(routes.row),
        n_loaded,
        cursor,
        queue,
        np.zeros(n_cols, np.bool_),
        np.empty((PATH_STEPS, 2), np.int32),
        np.zeros(2, np.int64),
        run.counts,
    )
    best, first = np.empty((2, n_rows), np.int64)
    sweep = Sweep(new_heap(n_cols), rank, best, first, np.empty((len(routes.row), 3), np.int64))
    _move_to_best(routes, shipping)
    while not _build_paths(routes, shipping, int(SCANS_PER_REFRESH * n_rows) + 1000):
        check_clock(run)
        _refresh(routes, shipping, sweep)
    return rise


@inlined
def _wake(shipping: Shipping, col: int) -> None:
    if shipping.excess[unsigned(col)] > 0 and not shipping.queued[unsigned(col)]:
        at, size = shipping.state[HEAD] + shipping.state[WAITING], len(shipping.queue)
        shipping.queue[unsigned(at if at < size else at - size)] = col
        shipping.queued[unsigned(col)] = True
        shipping.state[WAITING] += 1


@inlined
def _load(routes: Routes, shipping: Shipping, route: int) -> None:
    col = unsigned(routes.col[unsigned(route)])
    shipping.loaded[unsigned(routes.first_in[col] + shipping.n_loaded[col])] = route
    shipping.n_loaded[col] += 1


@kernel
def _move_to_best(routes: Routes, shipping: Shipping) -> None:
    """Start from exact slackness, so that no path can close a cycle."""
    for row in range(len(routes.first) - 1):
        start, stop = routes.first[row], routes.first[row + 1]
        best = start + np.argmin(routes.length[start:stop])
        for route in range(start, stop):
            if routes.flow[route] and routes.length[route] > routes.length[best]:
                shipping.excess[routes.col[route]] -= routes.flow[route]
                shipping.excess[routes.col[best]] += routes.flow[route]
                routes.flow[best] += routes.flow[route]
                routes.flow[route] = 0
        for route in range(start, stop):
            if routes.flow[route]:
                _load(routes, shipping, route)
    for col in range(len(shipping.excess)):
        _wake(shipping, col)


@inlined
def _alternative(routes: Routes, rise: Integers, route: int) -> tuple[int, int]:
    """Return the best other route of a route's row, and the rise at which the two are level."""
    row = routes.row[unsigned(route)]
    best, least = 0, FAR
    for other in range(unsigned(routes.first[unsigned(row)]), unsigned(routes.first[row + 1])):
        value = routes.length[other] + rise[unsigned(routes.col[other])]
        better = (value < least) & (signed(other) != route)
        best, least = signed(other) if better else best, value if better else least
    return best, least - routes.length[unsigned(route)]


@kernel
def _build_paths(routes: Routes, shipping: Shipping, budget: int) -> bool:
    """Return whether every demand was met within a `budget` of scans."""
    rise, state, path = shipping.rise, shipping.state, shipping.path
    scans = extensions = contractions = 0
    while state[WAITING] and scans < budget:
        root = col = signed(shipping.queue[state[HEAD]])
        steps = 0
        while shipping.excess[unsigned(root)] > 0 and (steps or scans < budget):
            at = unsigned(col)
            start, count = signed(routes.first_in[at]), signed(shipping.n_loaded[at])
            slot, level, route, onward = signed(shipping.cursor[at]), FAR, 0, 0
            for _ in range(count):
                slot = slot if slot < count else 0
                candidate = signed(shipping.loaded[unsigned(start + slot)])
                other, tolerated = _alternative(routes, rise, candidate)
                scans += 1
                if tolerated < level:
                    level, route, onward = tolerated, candidate, other
                    shipping.cursor[at] = slot
                    if level < rise[at]:
                        break
                slot += 1
            if level >= rise[at]:
                rise[at] = min(level + EPSILON, rise[at] + LARGEST_RISE)
                contractions += 1
                if steps:
                    steps -= 1
                    col = signed(routes.col[unsigned(path[steps, 0])])
                    continue
                if level >= rise[at]:
                    scans += 1
                    continue
            path[steps, 0], path[steps, 1] = route, onward
            steps, extensions = steps + 1, extensions + 1
            col = signed(routes.col[unsigned(onward)])
            if steps == len(path) or shipping.excess[unsigned(col)] < 0:
                _move_mass(routes, shipping, steps)
                steps, col = 0, root
        if shipping.excess[unsigned(root)] <= 0:
            shipping.queued[root] = False
            state[HEAD] = state[HEAD] + 1 if state[HEAD] + 1 < len(shipping.queue) else 0
            state[WAITING] -= 1
    shipping.counts[SCANS] += scans
    shipping.counts[EXTENSIONS] += extensions
    shipping.counts[CONTRACTIONS] += contractions
    shipping.counts[PRICE_RISES] += contractions
    return bool(state[WAITING] == 0)


@inlined
def _move_mass(routes: Routes, shipping: Shipping, steps: int) -> None:
    """Move as much as each step can take, so that excess met on the way joins in."""
    for step in range(steps):
        route, onward = unsigned(shipping.path[step, 0]), unsigned(shipping.path[step, 1])
        col, target = unsigned(routes.col[route]), unsigned(routes.col[onward])
        amount = min(shipping.excess[col], routes.flow[route])
        if routes.flow[onward] == 0:
            _load(routes, shipping, signed(onward))
        routes.flow[route] -= amount
        routes.flow[onward] += amount
        shipping.excess[col] -= amount
        shipping.excess[target] += amount
        if routes.flow[route] == 0:
            shipping.n_loaded[col] -= 1
            last = shipping.loaded[unsigned(routes.first_in[col] + shipping.n_loaded[col])]
            shipping.loaded[unsigned(routes.first_in[col] + shipping.cursor[col])] = last
        _wake(shipping, signed(col))
    _wake(shipping, signed(routes.col[shipping.path[steps - 1, 1]]))


@kernel
def _refresh(routes: Routes, shipping: Shipping, sweep: Sweep) -> None:
    heap, rank, best = sweep.heap, sweep.rank, sweep.best
    rise, unreached, reach, scans, size = shipping.rise, 0, 0, 0, 0
    for row in range(len(best)):
        best[row], sweep.first[row] = FAR, -1
    for col in range(len(rank)):
        rank[col] = FAR
        unreached += shipping.excess[col] > 0
        if shipping.excess[col] < 0:
            rank[col] = 0
            heap_push(heap, col, 0)
            continue
        for slot in range(routes.first_in[col], routes.first_in[col] + shipping.n_loaded[col]):
            route = unsigned(shipping.loaded[unsigned(slot)])
            sweep.used[size, 0], sweep.used[size, 1] = col, routes.length[route] + rise[col]
            sweep.used[size, 2] = sweep.first[unsigned(routes.row[route])]
            sweep.first[unsigned(routes.row[route])], size = size, size + 1
    while unreached and heap.size[0]:
        col, reach = heap_pop(heap)
        unreached -= shipping.excess[col] > 0
        scans += 1
        price = rise[col] + (reach << SHIFT)
        for slot in range(unsigned(routes.first_in[col]), unsigned(routes.first_in[col + 1])):
            at, value = unsigned(routes.row_in[slot]), routes.length_in[slot] + price
            if value >= best[at]:
                continue
            best[at], used = value, sweep.first[at]
            while used >= 0:
                source = sweep.used[unsigned(used), 0]
                steps = ((value - sweep.used[unsigned(used), 1]) >> SHIFT) + 1
                if steps < rank[unsigned(source)]:
                    rank[unsigned(source)] = steps
                    heap_push(heap, source, steps)
                used = sweep.used[unsigned(used), 2]
    heap_clear(heap)
    for col in range(len(rank)):
        rise[col] += min(rank[col], reach) << SHIFT
    shipping.counts[REFRESHES] += 1
    shipping.counts[SCANS] += scans
    shipping.counts[REFRESH_SCANS] += scans
