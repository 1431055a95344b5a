"""Multi-node price rises for transport (sections 4.5 and 5.2), on the masses as they were given.

Invariant: a row ships only to its best columns. A rise grows the set of columns that a row with
mass left competes for, in order of reduced cost, until it meets one that wants more. The set's
prices rise to make a level path there, and mass moves along it.

No pair carries more than either of its lines, so floats meet each line's mass to its own precision.
A line may be off by its `room`. Mass that the lines in the set have room for is rounding: it stays
with them, and never forces its way over a dear pair.

The same code runs compiled on floats, and as Python on integers of any size.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.extending import overload, register_jitable

from distauction.bipartite.assignment.whole_rows import least_above
from distauction.bipartite.costs import SPARSE, Costs, column_at, price_row
from distauction.core.kernel import inlined, kernel
from distauction.core.numba_internals import uncounted
from distauction.core.stats import EXTENSIONS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Array, Integers, unsigned

#: For each row, its allowed columns and their costs as Python's integers.
ExactRows: TypeAlias = list[tuple[Array, Array]]

NONE, ROOT = -1, -2
#: Positions in `Haul.state`: the row in hand, the first unused load, how many are unused, and
#: whether each row has an entry for every column, in order.
ROW, UNUSED, SPARE, IS_DENSE = range(4)
#: How a slice ends. The rows of a set that is stuck have an `entry`.
DONE, PAUSED, STUCK, INVALID = range(4)

_shared: Any = register_jitable(**uncounted(), error_model="numpy", forceinline=True)


class Haul(NamedTuple):
    price: Array
    #: What each row has yet to ship and each column lacks, and how far from 0 that may end.
    supply: Array
    demand: Array
    row_room: Array
    col_room: Array
    #: The loads: pairs that carry mass, in a linked list for each column. An unused one has none.
    row: Integers
    col: Integers
    amount: Array
    following: Integers
    first: Integers
    #: The rows in the set, and for each row the load through which it came in.
    members: Integers
    entry: Integers
    #: For each column, the place in `members` of the row that reached it.
    via: Integers
    distance: Array
    #: `inf` for a column in the set, and for one at which no path can end; otherwise `-inf`.
    closed: Array
    barred: Array
    #: The entries of the row last read.
    column: Integers
    value: Array
    state: Integers
    counts: Integers


@inlined
def _read_floats(costs: Costs, haul: Haul, row: int) -> int:
    size = price_row(costs, row, haul.price, -np.inf, haul.value)
    if costs.kind == SPARSE:
        for at in range(size):
            haul.column[at] = column_at(costs, row, at)
    return size


def _read(costs: Any, haul: Any, row: Any) -> Any:
    """Fill in a row's columns, with cost plus price. Return how many, or -1 for a bad cost."""
    if isinstance(costs, Costs):
        return _read_floats(costs, haul, row)
    columns, values = costs[row]
    haul.column[: len(columns)], haul.value[: len(columns)] = columns, values + haul.price[columns]
    return len(columns)


@overload(_read, jit_options=uncounted())
def _read_compiled(costs, haul, row):  # type: ignore[no-untyped-def]
    return lambda costs, haul, row: _read_floats(costs, haul, row)


def _least(values: Any, floors: Any, size: Any) -> Any:
    """Return the least of the first values, each raised to its floor."""
    return np.maximum(values[:size], floors[:size]).min(initial=np.inf)


@overload(_least, jit_options=uncounted())
def _least_compiled(values, floors, size):  # type: ignore[no-untyped-def]
    return lambda values, floors, size: least_above(values, floors, size)


@kernel
def serve_floats(costs: Costs, haul: Haul, negligible: float, budget: int) -> int:
    outcome: int = serve(costs, haul, negligible, budget)
    return outcome


@_shared  # type: ignore[untyped-decorator]
def serve(costs: Costs | ExactRows, haul: Haul, negligible: float, budget: int) -> int:
    """Ship the rows' mass, for a `budget` of scans or until the loads run short.

    A path may cost a `negligible` amount more than the best.
    """
    state, last_scan = haul.state, haul.counts[SCANS] + budget
    _link_loads(haul)
    while state[ROW] < len(haul.supply):
        root = state[ROW]
        if haul.supply[root] <= haul.row_room[root]:
            state[ROW] += 1
        elif haul.counts[SCANS] >= last_scan or state[SPARE] < len(haul.supply):
            return PAUSED
        else:
            outcome: int = _rise(costs, haul, root, negligible)
            if outcome != DONE:
                return outcome
    return DONE


@_shared  # type: ignore[untyped-decorator]
def _link_loads(haul: Haul) -> None:
    haul.state[UNUSED], haul.state[SPARE] = NONE, 0
    for col in range(len(haul.first)):
        haul.first[col] = NONE
    for row in range(len(haul.entry)):
        haul.entry[row] = NONE
    for load in range(len(haul.amount)):
        if haul.amount[load] > 0:
            haul.following[load], haul.first[haul.col[load]] = haul.first[haul.col[load]], load
        else:
            haul.following[load], haul.state[UNUSED] = haul.state[UNUSED], load
            haul.state[SPARE] += 1


@_shared  # type: ignore[untyped-decorator]
def _rise(costs: Costs | ExactRows, haul: Haul, root: int, negligible: float) -> int:
    for col in range(len(haul.price)):
        haul.distance[col], haul.closed[col] = np.inf, -np.inf
    haul.members[0], haul.entry[root] = root, ROOT
    wanted, size, scanned = haul.supply[root], 1, 0
    # The set's room, and its roomiest line: a column, or a row that is reached through a load.
    now = room = most = wanted - wanted
    end = end_load = NONE
    _mark_ends(haul, wanted)
    while True:
        if room >= wanted:
            _move(haul, root, end, end_load, min(wanted, most))
            break
        while scanned < size:
            if not _enter(costs, haul, scanned, now):
                return INVALID
            scanned += 1
        now = _least(haul.distance, haul.closed, len(haul.price))
        if now == np.inf:
            return STUCK
        limit = _least(haul.distance, haul.barred, len(haul.price))
        if limit < np.inf and (limit - now) * wanted <= negligible:
            target = _choose(haul, haul.barred, limit)
            lack = haul.demand[target]
            mass = lack if haul.col_room[target] < lack < wanted else wanted
            is_intact = _move(haul, root, target, NONE, mass) and limit == now
            wanted = haul.supply[root]
            if is_intact and wanted > haul.row_room[root]:
                _mark_ends(haul, wanted)
                continue  # The same set serves the root's next column.
            break
        col = _choose(haul, haul.closed, now)
        haul.closed[col], load = np.inf, haul.first[col]
        own = haul.demand[col] + haul.col_room[col]
        room += own
        if own > most:
            most, end, end_load = own, col, NONE
        while load != NONE:
            row = haul.row[load]
            if haul.entry[row] == NONE:
                haul.members[size], haul.entry[row], size = row, load, size + 1
                own = haul.row_room[row] - haul.supply[row]
                room += own if own > 0 else 0
                if own > most:
                    most, end, end_load = own, col, load
            load = haul.following[load]
    _raise_prices(haul, now, size)
    return DONE


@_shared  # type: ignore[untyped-decorator]
def _enter(costs: Costs | ExactRows, haul: Haul, member: int, now: float) -> bool:
    size = _read(costs, haul, haul.members[member])
    least = _least(haul.value, haul.value, size)
    if haul.state[IS_DENSE]:
        for col in range(size):
            _reach(haul, col, haul.value[col] - least + now, member)
    else:
        for at in range(size):
            _reach(haul, unsigned(haul.column[at]), haul.value[at] - least + now, member)
    haul.counts[SCANS] += 1
    is_valid: bool = size >= 0
    return is_valid


@_shared  # type: ignore[untyped-decorator]
def _reach(haul: Haul, col: int, distance: float, member: int) -> None:
    old, via = haul.distance[col], haul.via[col]
    haul.distance[col] = distance if distance < old else old
    haul.via[col] = via + (member - via) * (distance < old)


@_shared  # type: ignore[untyped-decorator]
def _mark_ends(haul: Haul, wanted: float) -> None:
    """A path can end at a column that lacks mass, or has room for all that is `wanted`."""
    for col in range(len(haul.price)):
        lack, room = haul.demand[col], haul.col_room[col]
        is_end = ((lack > room) | (lack + room >= wanted)) & (haul.closed[col] < 0)
        haul.barred[col] = -np.inf if is_end else np.inf


@_shared  # type: ignore[untyped-decorator]
def _choose(haul: Haul, floors: Array, distance: float) -> int:
    """Return a column at a distance, above its floor; if there is one, a column that lacks mass.

    Ties go breadth first. Otherwise paths could keep crossing a pair that carries next to nothing.
    """
    chosen, best = NONE, 2 * len(haul.members)
    for col in range(len(haul.price)):
        if (haul.distance[col] == distance) & (floors[col] < 0):
            rank = haul.via[col] + len(haul.members) * (haul.demand[col] <= haul.col_room[col])
            if rank < best:
                chosen, best = col, rank
    return chosen


@_shared  # type: ignore[untyped-decorator]
def _move(haul: Haul, root: int, end: int, end_load: int, mass: float) -> bool:
    """Move up to `mass` from the root to the column `end`, in place of any `end_load` there.

    Returns whether the path still has all its loads, and there are enough for another path.
    """
    load, is_intact = haul.entry[haul.members[haul.via[end]]], True
    while load != ROOT:
        is_intact = is_intact and haul.amount[load] > mass
        mass = min(mass, haul.amount[load])
        load = haul.entry[haul.members[haul.via[haul.col[load]]]]
    if end_load == NONE:
        haul.demand[end] -= mass
    else:
        mass = min(mass, haul.amount[end_load])
        haul.supply[haul.row[end_load]] += mass
        _add(haul, haul.row[end_load], end, -mass)
    haul.supply[root] -= mass
    while True:
        row = haul.members[haul.via[end]]
        _add(haul, row, end, mass)
        haul.counts[EXTENSIONS] += 1
        if row == root:
            return is_intact and haul.state[SPARE] >= len(haul.supply)
        end = haul.col[haul.entry[row]]
        _add(haul, row, end, -mass)


@_shared  # type: ignore[untyped-decorator]
def _add(haul: Haul, row: int, col: int, mass: float) -> None:
    state, before, load = haul.state, NONE, haul.first[col]
    while load != NONE and haul.row[load] != row:
        before, load = load, haul.following[load]
    if load == NONE:
        load = state[UNUSED]
        state[UNUSED], state[SPARE] = haul.following[load], state[SPARE] - 1
        haul.row[load], haul.col[load] = row, col
        haul.following[load], haul.first[col] = haul.first[col], load
    haul.amount[load] += mass
    if haul.amount[load] == 0:
        if before == NONE:
            haul.first[col] = haul.following[load]
        else:
            haul.following[before] = haul.following[load]
        haul.following[load], state[UNUSED], state[SPARE] = state[UNUSED], load, state[SPARE] + 1


@_shared  # type: ignore[untyped-decorator]
def _raise_prices(haul: Haul, total: float, size: int) -> None:
    for member in range(size):
        haul.entry[haul.members[member]] = NONE
    if size > 1 or total > 0:
        haul.counts[SET_RISES] += 1
        for col in range(len(haul.price)):
            if haul.closed[col] > 0:
                haul.price[col] += total - haul.distance[col]
                haul.counts[PRICE_RISES] += 1
