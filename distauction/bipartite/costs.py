"""The cost of every pair of a row and a column, read one row at a time.

One tuple stands for a dense matrix, a sparse one or two point sets, so that every kernel compiles
once. The solvers minimise; `inf` forbids a pair.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import group_arcs
from distauction.core.errors import InputError
from distauction.core.kernel import inlined, kernel
from distauction.core.types import Array, Floats, Indices, Integers, frozen, signed, unsigned

DOUBLES, SINGLES, WHOLES, SPARSE, SQEUCLIDEAN, EUCLIDEAN, CITYBLOCK = range(7)
METRICS = {"sqeuclidean": SQEUCLIDEAN, "euclidean": EUCLIDEAN, "cityblock": CITYBLOCK}

#: The most entries of a matrix that is copied. One that is read in place may have any number.
MOST_COPIED = 2**31
#: Finite costs must be below this, so that no sum of them, or of masses times them, overflows.
HUGE = 2.0**900

_NO_DOUBLES = frozen(np.empty((0, 0)))
_NO_SINGLES = frozen(np.empty((0, 0), np.float32))
_NO_WHOLES = frozen(np.empty((0, 0), np.int64))
_NO_INDICES = frozen(np.empty(0, np.int32))
_IN_PLACE = {
    np.dtype(np.float64): (DOUBLES, "doubles"),
    np.dtype(np.float32): (SINGLES, "singles"),
    np.dtype(np.int64): (WHOLES, "wholes"),
}


class Costs(NamedTuple):
    kind: int
    n_rows: int
    n_cols: int
    #: The most entries in a row.
    width: int
    #: -1 turns a matrix of values into costs.
    sign: float = 1.0
    #: A dense matrix; or the sparse entries, as one row; or the rows' points.
    doubles: Floats = _NO_DOUBLES
    singles: Array = _NO_SINGLES
    wholes: Integers = _NO_WHOLES
    #: The columns' points, one coordinate to a row.
    targets: Floats = _NO_DOUBLES
    #: A sparse row's entries run from `first[row]` up to `first[row + 1]`.
    first: Indices = _NO_INDICES
    column: Indices = _NO_INDICES


def dense_costs(matrix: Array, sign: float = 1.0) -> Costs:
    """Wrap a matrix, without a copy if it is C-ordered and of a common type."""
    if not (matrix.dtype in _IN_PLACE and matrix.flags.c_contiguous and matrix.flags.aligned):
        if matrix.size > MOST_COPIED:
            raise InputError(
                f"a matrix of {matrix.size:,} entries is over the limit of 2**31 for a copy; pass "
                "C-ordered float64, float32 or int64, with no more rows than columns"
            )
        matrix = np.array(matrix, np.float64, order="C")
    kind, field = _IN_PLACE[matrix.dtype]
    n_rows, n_cols = matrix.shape
    return Costs(kind, n_rows, n_cols, n_cols, sign, **{field: frozen(matrix.view(np.ndarray))})


def sparse_costs(rows: Indices, cols: Indices, values: Array, shape: tuple[int, int]) -> Costs:
    """Group entries by row. A repeated pair stays two entries."""
    first, column, entry = group_arcs(rows, cols, shape[0])
    doubles = frozen(values.astype(np.float64, copy=False).take(entry)[np.newaxis])
    width = int(np.diff(first).max(initial=0))
    return Costs(SPARSE, *shape, width, doubles=doubles, first=first, column=column)


def point_costs(x: Floats, y: Floats, kind: int) -> Costs:
    sources, targets = (frozen(np.array(points, order="C")) for points in (x, y.T))
    return Costs(kind, len(x), len(y), len(y), doubles=sources, targets=targets)


def row_block(costs: Costs, start: int, stop: int) -> Costs:
    """Return the costs of some rows, with nothing of the others."""
    if costs.kind == SPARSE:
        entries = slice(costs.first[start], costs.first[stop])
        return costs._replace(
            n_rows=stop - start,
            doubles=frozen(costs.doubles[0, entries][np.newaxis]),
            first=frozen(costs.first[start : stop + 1] - costs.first[start]),
            column=costs.column[entries],
        )
    return costs._replace(
        n_rows=stop - start,
        doubles=costs.doubles[start:stop],
        singles=costs.singles[start:stop],
        wholes=costs.wholes[start:stop],
    )


@inlined
def row_work(costs: Costs) -> int:
    """Return about how many numbers the scan of one row reads."""
    return costs.width * max(1, len(costs.targets) // 2)


@inlined
def column_at(costs: Costs, row: int, entry: int) -> int:
    column: int = signed(costs.column[costs.first[row] + entry]) if costs.kind == SPARSE else entry
    return column


@inlined
def cost_at(costs: Costs, row: int, entry: int) -> float:
    """Return the cost of one of a row's entries; unless the row is sparse, that is its column."""
    if costs.kind == DOUBLES:
        return float(costs.sign * costs.doubles[row, entry])
    if costs.kind == SINGLES:
        return float(costs.sign * costs.singles[row, entry])
    if costs.kind == WHOLES:
        return float(costs.sign * costs.wholes[row, entry])
    if costs.kind == SPARSE:
        return float(costs.doubles[0, costs.first[row] + entry])
    total = 0.0
    for axis in range(len(costs.targets)):
        total += _separation(costs.kind, costs.doubles[row, axis] - costs.targets[axis, entry])
    return float(np.sqrt(total)) if costs.kind == EUCLIDEAN else total


@kernel
def pair_costs(costs: Costs, rows: Indices, cols: Indices, found: Floats) -> None:
    """Fill `found` with the costs of some pairs; of a repeated sparse entry, the least."""
    for at in range(len(rows)):
        row = signed(rows[at])
        if costs.kind != SPARSE:
            found[at] = cost_at(costs, row, signed(cols[at]))
            continue
        found[at] = np.inf
        for slot in range(costs.first[row], costs.first[row + 1]):
            if costs.column[slot] == cols[at]:
                found[at] = min(found[at], costs.doubles[0, slot])


@kernel
def price_row(costs: Costs, row: int, price: Floats, floor: float, value: Floats) -> int:
    """Fill `value` with each entry's cost plus price, where no price is below `floor`.

    Returns the number of entries, or -1 if one is NaN, `-inf`, or finite and `HUGE`.
    """
    if costs.kind == DOUBLES:
        return _add_prices(costs.doubles[row], costs.sign, price, floor, value)
    if costs.kind == SINGLES:
        return _add_prices(costs.singles[row], costs.sign, price, floor, value)
    if costs.kind == WHOLES:
        return _add_prices(costs.wholes[row], costs.sign, price, floor, value)
    if costs.kind == SPARSE:
        span = slice(costs.first[row], costs.first[row + 1])
        entries, columns = costs.doubles[0][span], costs.column[span]
        invalid = False
        for at in range(len(entries)):
            invalid |= is_invalid(entries[at])
            value[at] = entries[at] + max(price[unsigned(columns[at])], floor)
        return -1 if invalid else len(entries)
    _measure(costs, row, price, floor, value)
    return costs.n_cols


@inlined
def is_invalid(cost: float) -> bool:
    return (not abs(cost) < HUGE) & (cost != np.inf)


@inlined
def _add_prices(entries: Array, sign: float, price: Floats, floor: float, value: Floats) -> int:
    invalid = False
    for at in range(len(entries)):
        cost = sign * entries[at]
        invalid |= is_invalid(cost)
        value[at] = cost + (price[at] if price[at] > floor else floor)
    return -1 if invalid else len(entries)


@inlined
def _separation(kind: int, difference: float) -> float:
    return abs(difference) if kind == CITYBLOCK else difference * difference


@inlined
def _measure(costs: Costs, row: int, price: Floats, floor: float, value: Floats) -> None:
    kind, point, last = costs.kind, costs.doubles[row], len(costs.targets) - 1
    if last == 1 and kind != EUCLIDEAN:
        # The plane is common enough for a single pass of its own.
        across, down, x, y = costs.targets[0], costs.targets[1], point[0], point[1]
        for at in range(len(across)):
            cost = _separation(kind, x - across[at]) + _separation(kind, y - down[at])
            value[at] = cost + (price[at] if price[at] > floor else floor)
        return
    for at in range(costs.n_cols):
        value[at] = 0.0
    for axis in range(last + 1):
        targets, x = costs.targets[axis], point[axis]
        for at in range(len(targets)):
            value[at] += _separation(kind, x - targets[at])
    if kind == EUCLIDEAN:
        for at in range(costs.n_cols):
            value[at] = np.sqrt(value[at])
    for at in range(costs.n_cols):
        value[at] += price[at] if price[at] > floor else floor
