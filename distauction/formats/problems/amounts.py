"""Read the supplies and demands of a transport problem from tables of nodes.

Sources and sinks are looked up apart, so each side may be numbered from 1.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.labels import unguarded
from distauction.core.types import Array
from distauction.formats.problems.margins import whole
from distauction.formats.problems.roles import AMOUNTS, Tell, amount_side, is_id, mostly_words
from distauction.formats.problems.table_file import tables_in, warn
from distauction.formats.text.cells import HEAD_ROWS, Cells
from distauction.formats.text.source import read_source
from distauction.tables.headings import end_pairs, words
from distauction.tables.numerals import is_number

_ENDS = ("source", "sink")
#: Each side's position for each name.
_Places = list[dict[str, int]]


class _Entry(NamedTuple):
    row: int
    side: int
    amount: float


def read_amounts(
    paths: Sequence[PathLike], names: tuple[Array, Array], encoding: str | None, tell: Tell
) -> tuple[Array, Array]:
    """Return each source's supply and each sink's demand. One that is not listed has none."""
    places = [{str(name): at for at, name in enumerate(side.tolist())} for side in names]
    places = [{_plain(name): at for name, at in side.items()} | side for side in places]
    given: list[dict[int, float]] = [{}, {}]
    for cells in _node_tables(paths, encoding):
        header, body, columns = _split(cells)
        entries = list(_entries(body, columns))
        node = _node_column(header, body, columns, entries, places)
        texts = body.column(node).to_pylist()
        for row, side, amount in entries:
            at = _find(places[side], texts[row])
            if at is None or at in given[side]:
                fault = f"is no {_ENDS[side]} in the costs" if at is None else "has one already"
                if at is None and _find(places[1 - side], texts[row]) is not None:
                    fault = (
                        f"is a {_ENDS[1 - side]} in the costs; see --from-column and --to-column"
                    )
                raise body.error(f"{texts[row]!r} has a {AMOUNTS[side]}, but {fault}", row)
            given[side][at] = amount
        if any(header):
            used = ", ".join(header[at] for at in columns.values())
            tell(f"{cells.name}: {used} by {header[node] or f'column {node + 1}'}")
    _check_passing(cells, names, places, given)
    a, b = (
        whole(np.array([amounts.get(at, 0) for at in range(len(side))]))
        for amounts, side in zip(given, names, strict=True)
    )
    return a, b


def _plain(name: str) -> str:
    """pandas writes the id 2 as 2.0 once its column has a gap."""
    return re.sub(r"^(\d+)\.0$", r"\1", normalize("NFC", unguarded(name)))


def _find(places: dict[str, int], name: str) -> int | None:
    return places.get(name, places.get(_plain(name)))


def _node_tables(paths: Sequence[PathLike], encoding: str | None) -> Iterator[Cells]:
    for path in dict.fromkeys(paths):
        tables = [cells for cells in tables_in(*read_source(path), encoding) if len(cells)]
        found = [cells for cells in tables if len(tables) == 1 or is_node_table(cells)]
        if not found:
            raise InputError(f"{path}: there is no table with a column named supply or demand")
        yield from found


def is_node_table(cells: Cells) -> bool:
    """Tell it from the other sheets. One of lanes may have a column of capacities too."""
    return any(_amount_columns(cells)) and not end_pairs(cells.row(0))


def _amount_columns(cells: Cells) -> list[list[int]]:
    """Return the columns that could hold the supplies, and those for the demands."""
    header, head = cells.row(0), cells[1:HEAD_ROWS]
    found: list[list[int]] = [[], []]
    for loosely in False, True:
        for side in [side for side in (0, 1) if not found[side]]:
            found[side] = [
                at
                for at, name in enumerate(header)
                if amount_side(name, loosely=loosely) == side
                and not is_id(name)
                and not (loosely and mostly_words(head.column(at).to_pylist()))
                and not (loosely and {"node", "point", "site"} & {*words(name)})
            ]
    return found


def _split(cells: Cells) -> tuple[list[str], Cells, dict[int, int]]:
    """Return the header, the rows below it, and the column of each side's amounts."""
    header, found = cells.row(0), _amount_columns(cells)
    if len(header) == 2 and is_number(header[1]) and not any(found):
        cells.check_width(2)
        return ["", ""], cells, {0: 1}
    if not any(found):
        raise cells.error(f"no column is named supply or demand among {', '.join(header)}", 0)
    for side, columns in enumerate(found):
        if len(columns) > 1:
            shown = ", ".join(header[at] for at in columns)
            raise cells.error(f"more than one column gives the {AMOUNTS[side]}: {shown}", 0)
    if len(cells) == 1:
        raise cells.error("there is a header, but no node", 0)
    cells.check_width(len(header))
    return header, cells[1:], {side: at[0] for side, at in enumerate(found) if at}


def _entries(body: Cells, columns: dict[int, int]) -> Iterator[_Entry]:
    """As in a flow problem, a negative supply is a demand, and the reverse."""
    for side, at in columns.items():
        values = body.numbers(AMOUNTS[side], at, at + 1, empty=0)[:, 0]
        for row, amount in enumerate(values.tolist()):
            if abs(amount) == np.inf:
                raise body.error(f"the {AMOUNTS[side]} is infinite", row)
            if amount:
                yield _Entry(row, side if amount > 0 else 1 - side, abs(amount))


def _node_column(
    header: list[str], body: Cells, columns: dict[int, int], entries: list[_Entry], places: _Places
) -> int:
    """Return the column whose cells are the sources and sinks, if only one can be meant."""
    readings: dict[int, tuple[int | None, ...]] = {}
    for at in sorted({*range(len(header))} - {*columns.values()}):
        texts = body.column(at).to_pylist()
        readings[at] = tuple(_find(places[side], texts[row]) for row, side, _ in entries)
    if not readings:
        raise body.error("a table of supplies and demands needs a column of nodes")
    named = [at for at in readings if "node" in words(header[at])]
    misses = {at: found.count(None) for at, found in readings.items()}
    if len(named) == 1 and misses[named[0]] < len(entries):
        return named[0]
    best = [at for at in readings if misses[at] == min(misses.values())]
    if not misses[best[0]] and len({readings[at] for at in best}) > 1:
        shown = ", ".join(header[at] or f"column {at + 1}" for at in best)
        raise body.error(f"the nodes could be in any of {shown}; head only the right one 'node'")
    return best[0]


def _check_passing(
    cells: Cells, names: tuple[Array, Array], places: _Places, given: list[dict[int, float]]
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
            raise cells.error(doubt)
        warn(cells, doubt)
