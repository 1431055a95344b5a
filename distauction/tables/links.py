"""Read the directions and the values in a batch of rows, by the table's `Layout`."""

from dataclasses import replace

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Unread
from distauction.core.types import Array, Mask
from distauction.tables import headings
from distauction.tables.columns import Table
from distauction.tables.dialects import BACKWARD, BOTH, FORWARD, MEANINGS, NEITHER, spelling
from distauction.tables.layout import Layout
from distauction.tables.quantities import Quantity
from distauction.tables.rows import Links, Sides

UNCLEAR_ADVICE = (
    "directions go in a column 'oneway' of yes, no and -1, and costs going back in one named "
    "as 'reverse_cost' is beside 'cost'"
)
_PGROUTING = {"id", "source", "target", "cost"}


def read_links(
    table: Table, layout: Layout, *, defaults: bool = False, two_way: Mask | None = None
) -> Links:
    """Read the rows' directions and values. A fault in a value that only flows use is `Unread`.

    With `defaults`, as in a format of optional attributes, an arc may lack a capacity. `two_way`
    marks rows that the format itself says are undirected.
    """
    table, choice, doubts = replace(table, mark=layout.mark), layout.choice, list(layout.doubts)
    ways = stated = _read_ways(table, layout, doubts)
    if choice.directed:
        ways = None
    elif two_way is not None and two_way.any():
        ways = np.where(two_way, BOTH, FORWARD if ways is None else ways)

    def read(table: Table, quantity: Quantity, role: str, empty: float | None) -> Sides:
        hint = "; write inf for no limit" * (role == "capacity")
        if quantity.backward is None or ways is None:
            only = None if ways is None else ways != NEITHER
            if stated is not None and quantity.backward is not None:
                only = stated & FORWARD > 0
            ahead = table.numbers(quantity.forward, role, empty, hint, only)
            return ahead, ahead
        return (
            table.numbers(quantity.forward, role, empty, hint, ways & FORWARD > 0),
            table.numbers(quantity.backward, role, empty, hint, ways & BACKWARD > 0),
        )

    def read_value(table: Table, quantity: Quantity, role: str) -> Sides:
        empty = {"capacity": np.inf if defaults else None, "lower": 0}.get(role)
        sides = read(table, quantity, "lower bound" if role == "lower" else role, empty)
        if role == "capacity" and quantity.negative_is_absent:
            sides = np.maximum(sides[0], 0), np.maximum(sides[1], 0)
        _check(table, role, sides, values.get("capacity"))
        return sides

    values: dict[str, Sides | Unread] = {}
    for role, quantity in layout.values.items():
        if isinstance(quantity, Unread):
            values[role] = quantity
        elif role == "weight" or (role == "capacity" and choice.capacity is not None):
            values[role] = read_value(table, quantity, role)
        else:
            try:
                values[role] = read_value(table.aside(), quantity, role)
            except InputError as error:
                values[role] = Unread(str(error))
    columns: dict[str, Sides | Unread] = {}
    for quantity in layout.further:
        name = headings.snake_case(quantity.name)
        try:
            columns[name] = read(table.aside(), quantity, quantity.name.lower(), np.nan)
        except InputError as error:
            columns[name] = Unread(str(error))

    weight = values.get("weight")
    if choice.directed and stated is not None and not (stated & FORWARD).all():
        # Every row keeps its arc, but one that the table says is not there is closed.
        if isinstance(weight, tuple):
            values["weight"] = (np.where(stated & FORWARD, weight[0], np.inf),) * 2
    elif stated is None and isinstance(weight, tuple) and not choice.directed:
        if _PGROUTING <= set(table.names) and (weight[0] < 0).any():
            doubts.append(
                "a negative cost is taken as a cost, though to pgRouting it is no arc; for that "
                "reading add a column reverse_cost, and for this one give --directed"
            )
    return Links(values, columns, ways, tuple(doubts))


def _check(table: Table, role: str, sides: Sides, capacity: Sides | Unread | None) -> None:
    for way, values in enumerate(sides[: 1 if sides[0] is sides[1] and role != "lower" else 2]):
        if role == "capacity":
            table.refuse(values < 0, "the capacity is negative")
        elif role == "weight" and values.dtype.kind == "f":
            table.refuse(values == -np.inf, "the weight is -inf")
        elif role == "lower":
            table.refuse(np.isinf(values), "the lower bound is infinite")
            if isinstance(capacity, tuple):
                table.refuse(values > capacity[way], "the lower bound is above the capacity")


def _read_ways(table: Table, layout: Layout, doubts: list[str]) -> Array | None:
    shown = None if layout.witness is None else _witnessed_ways(table, layout, layout.witness)
    is_stated = layout.directions or layout.witness is not None
    reading = "a column is not used" if is_stated else "each row is one arc"
    doubts += [
        f"{reading}, since it is not clear what {table.title(at)!r} means; {UNCLEAR_ADVICE}; "
        "or give --directed or --undirected"
        for at in layout.unclear
    ]
    if not layout.directions:
        return shown
    (column, dialect), *others = layout.directions.items()
    title, (cells, codes) = table.title(column), table.encoded(column)
    spelt = list(map(spelling, cells))
    ways: Array = np.array([dialect.ways.get(cell, -1) for cell in spelt], np.int8)[codes]
    # A code need not be known where the costs have closed one of the ways.
    if (unknown := (ways < 0) & (shown is None or shown == BOTH)).any():
        examples = {way: cell for cell, way in [*dialect.ways.items()][::-1] if cell}
        known = " or ".join(examples[way] for way in sorted(examples))
        raise table.error(
            f"the direction ({title}) is {str(cells[codes[unknown.argmax()]])[:40]!r}, not one "
            f"such as {known}; --directed (directed= in Python) makes one arc of each row",
            int(unknown.argmax()),
        )
    remarks = [
        f"where {title!r} is {repr(cell) if cell else 'empty'}, a row is taken as "
        f"{MEANINGS[dialect.ways[cell]]}"
        for cell in dialect.guessed
        if cell in spelt
    ]
    for at, other in others:
        cells, codes = table.encoded(at)
        said = np.array([other.ways.get(spelling(cell), -1) for cell in cells])[codes]
        if ((said != ways) & ~table.blank(at)).any():
            remarks.append(f"{table.title(at)!r} disagrees with {title!r}, and is not used")
    if shown is not None:
        ways &= shown
        # Unlike pgRouting, ArcGIS fills both costs of a one-way street.
        if (ways != shown).any() and "ft" not in dialect.ways:
            remarks.append(f"{title!r} closes some ways that have a cost, and those are left out")
    doubts += ["; ".join(remarks)] if remarks else []
    return None if shown is None and (ways == FORWARD).all() else ways


def _witnessed_ways(table: Table, layout: Layout, pair: Quantity) -> Array | None:
    """An arc is there if its column of the pair has a value for it."""
    assert pair.backward is not None
    is_weight = pair == layout.values.get("weight")
    is_limit = not is_weight and not headings.suggests_weight(pair.name)

    def present(column: int) -> Mask:
        filled = ~table.blank(column)
        if not (pair.negative_is_absent or is_limit):
            return filled
        values = table.numbers(column, "weight" if is_weight else pair.name.lower(), only=filled)
        return filled & (values > 0 if is_limit else values >= 0)

    try:
        ahead, back = present(pair.forward), present(pair.backward)
    except InputError:
        if is_limit:  # Whoever uses the capacities is told.
            return None
        raise
    # A row that does not say that it has no arc forward has one, whose empty cell is a fault.
    if is_limit:
        ahead |= ~back
    else:
        ahead |= table.blank(pair.forward) & (pair.negative_is_absent | ~back)
    return (ahead * FORWARD + back * BACKWARD).astype(np.int8)
