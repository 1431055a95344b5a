"""Read the supplies and demands of a transport problem from tables of nodes.

Sources and sinks are looked up apart, so each side may be numbered from 1.
"""

import re
from collections.abc import Sequence
from functools import partial
from unicodedata import normalize

import numpy as np

from distauction.core.files import PathLike
from distauction.core.types import Array
from distauction.core.warning import warn
from distauction.formats.problems.margins import whole
from distauction.formats.problems.roles import AMOUNTS, Tell, amount_side, is_id
from distauction.formats.text.content import Content
from distauction.formats.text.source import Source
from distauction.formats.text.tables import read_with_column, sheet_tables, use_table
from distauction.tables.columns import Table
from distauction.tables.headings import end_pairs, words
from distauction.tables.node_table import (
    amount_columns,
    amount_rank,
    find_node,
    is_node_header,
    read_amounts,
)

_ENDS = ("source", "sink")
#: Each side's position for each name.
_Places = list[dict[str, int]]
#: Each side's amounts by position.
_Given = list[dict[int, float]]


def read_node_amounts(
    paths: Sequence[PathLike], names: tuple[Array, Array], encoding: str | None, tell: Tell
) -> tuple[Array, Array]:
    """Return each source's supply and each sink's demand. One that is not listed has none."""
    places = [{str(name): at for at, name in enumerate(side.tolist())} for side in names]
    places = [{_plain(name): at for name, at in side.items()} | side for side in places]
    given: _Given = [{}, {}]
    recognise = partial(is_node_header, rank=_rank)
    for source, sheet, column in map(read_with_column, dict.fromkeys(paths)):
        sheets = sheet_tables(source, sheet, recognise) if source.is_workbook else {}
        tables = [read() for read in sheets.values()]
        if found := list(filter(is_node_table, tables)):
            for table in found:
                given = _with_table(given, places, column, tell, table)
        else:
            add = partial(_with_table, given, places, column, tell)
            given = use_table(Content(source, encoding, sheet), recognise, add)
    _check_passing(source, names, places, given)
    a, b = (
        whole(np.array([amounts.get(at, 0) for at in range(len(side))]))
        for amounts, side in zip(given, names, strict=True)
    )
    return a, b


def is_node_table(table: Table) -> bool:
    """Tell it from the other sheets. One of lanes may have a column of capacities too."""
    return table.has_header and bool(amount_columns(table, _rank)) and not end_pairs(table.names)


def _rank(name: str, role: str) -> int:
    """Every node is a source or a sink here, so that its `capacity` or `stock` is its supply."""
    side = AMOUNTS.index(role)
    if is_id(name) or amount_side(name, loosely=True) != side:
        return amount_rank(name, role)
    return (
        2 if amount_side(name) == side else int({"node", "point", "site"}.isdisjoint(words(name)))
    )


def _with_table(
    earlier: _Given, places: _Places, column: str | None, tell: Tell, table: Table
) -> _Given:
    """As in a flow problem, a negative supply is a demand, and the reverse."""
    if not (used := amount_columns(table, _rank)):
        raise table.error(f"no column is named supply or demand; {table.describe()}", None)
    taken = [at for columns in used.values() for at in columns]
    node = find_node(
        table, taken, column, lambda text: any(_find(p, text) is not None for p in places)
    )
    table, given = table.with_mark(taken), [dict(side) for side in earlier]
    table.refuse_total()
    texts, codes = table.encoded(node)
    for role, columns in used.items():
        amounts = read_amounts(table, role, columns)
        for row in np.flatnonzero(amounts).tolist():
            name, side = texts[codes[row]], AMOUNTS.index(role) ^ int(amounts[row] < 0)
            at = _find(places[side], name)
            if at is None or at in given[side]:
                fault = f"is no {_ENDS[side]} in the costs" if at is None else "has one already"
                if at is None and _find(places[1 - side], name) is not None:
                    fault = (
                        f"is a {_ENDS[1 - side]} in the costs; see --from-column and --to-column"
                    )
                raise table.error(f"{name!r} has a {AMOUNTS[side]}, but {fault}", row)
            given[side][at] = abs(amounts[row].item())
    if table.has_header:
        tell(str(table.error(f"{', '.join(map(table.title, taken))} by {table.title(node)}", None)))
    return given


def _plain(name: str) -> str:
    """pandas writes the id 2 as 2.0 once its column has a gap."""
    return re.sub(r"^(\d+)\.0$", r"\1", normalize("NFC", name))


def _find(places: dict[str, int], name: str) -> int | None:
    return places.get(name, places.get(_plain(name)))


def _check_passing(
    source: Source, names: tuple[Array, Array], places: _Places, given: _Given
) -> None:
    """A node with pairs both into it and out of it looks like one that goods pass through."""
    both = [name for name in map(str, names[0].tolist()) if name in places[1]]
    roles = {name: sum(places[side][name] in given[side] for side in (0, 1)) for name in both}
    if roles and roles[name := min(roles, key=roles.__getitem__)] < 2:
        doubt = (
            f"{name!r} is both a source and a sink in the costs, but transport goes directly from "
            "a supply to a demand; for goods to pass through a node, use `distauction mincost`"
        )
        if not roles[name]:
            raise source.error(doubt)
        warn(str(source.error(doubt)))
