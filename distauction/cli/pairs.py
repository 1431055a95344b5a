"""The file of `routes --pairs`: a row for each trip, with its two ends and perhaps its demand."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from distauction.api.maps.lists import table_places
from distauction.api.maps.places import Places
from distauction.api.paths.path import names_at
from distauction.cli.terminal import note
from distauction.core.graph import Graph, labels_of
from distauction.core.types import Array
from distauction.formats.maps.points import has_coordinates
from distauction.formats.text.content import Content
from distauction.formats.text.tables import read_with_column, use_table
from distauction.tables import headings
from distauction.tables.columns import Table

_ROLES = "origin", "destination"
_DEMAND = (*headings.DEMAND, *"trips flow volume amount quantity count passengers".split())


class PairList(NamedTuple):
    #: Nodes' names, or `Places`.
    origins: Any
    destinations: Any
    demand: Array | None
    #: The column that the demand is from.
    heading: str | None


def read_pairs(path: str, graph: Graph, encoding: str | None) -> PairList:
    """`path` may end in `#COLUMN`, which names the demand."""
    source, sheet, wanted = read_with_column(path.removeprefix("@"))
    pairs = use_table(
        Content(source, encoding, sheet), _is_header, partial(_pairs_in, graph, wanted)
    )
    for role, nodes in zip(_ROLES, pairs[:2], strict=True):
        if isinstance(nodes, Places) and nodes:
            note(nodes.describe(role))
    return pairs


def _is_header(names: Sequence[str]) -> bool:
    return has_coordinates(names) or bool(_end_columns(names))


def _end_columns(names: Sequence[str]) -> list[tuple[int, int]]:
    short = [(o, d) for o in headings.named(names, ["o"]) for d in headings.named(names, ["d"])]
    return headings.end_pairs(names) or short or headings.stemmed_pairs(names)


def _pairs_in(graph: Graph, wanted: str | None, table: Table) -> PairList:
    ends: list[Any] = [table_places(graph, table, role) for role in _ROLES]
    if None in ends:
        columns = zip(_find_ends(table), _ROLES, strict=True)
        ends = [_nodes_in(graph, table, column, role) for column, role in columns]
    elif all(isinstance(nodes, Places) and nodes for nodes in ends):
        if np.array_equal(ends[0].given.points, ends[1].given.points):
            cause = "a trip needs two points, as in from_lat, from_lon, to_lat, to_lon"
            raise table.error(f"{cause}; {table.describe()}", None)
    if (column := _find_demand(table, wanted)) is None:
        return PairList(ends[0], ends[1], None, None)
    demand = table.with_mark([column]).numbers(column, "demand")
    table.refuse((demand < 0) | (demand == np.inf), "the demand must be finite, and 0 or more")
    return PairList(ends[0], ends[1], demand, table.title(column))


def _find_ends(table: Table) -> tuple[int, int]:
    if not table.has_header and len(table.names) in (2, 3):
        return 0, 1
    found = _end_columns(table.names)
    if len(found) != 1:
        fault = "more than one pair of columns" if found else "no two columns"
        raise table.error(
            f"{fault} could be the pairs' ends; head them origin and destination; "
            f"{table.describe()}",
            None,
        )
    return found[0]


def _find_demand(table: Table, wanted: str | None) -> int | None:
    if wanted is not None:
        return table.find(wanted, "#")
    if not table.has_header:
        return 2 if len(table.names) == 3 else None
    found = headings.named(table.names, headings.DEMAND) or headings.named(table.names, _DEMAND)
    if len(found) > 1:
        cause = f"more than one column could be the demand: {table.listed(found)}"
        raise table.error(f"{cause}; name one with FILE#COLUMN", None)
    return found[0] if found else None


def _nodes_in(graph: Graph, table: Table, column: int, role: str) -> Array:
    labels, (texts, codes) = labels_of(graph), table.encoded(column)
    names = [labels.parse(t if labels.find(t) is not None else t.strip()) for t in texts]
    found = np.array([-1 if (at := labels.find(name)) is None else at for name in names], np.int64)
    for row in np.flatnonzero(found[codes] < 0)[:1].tolist():
        name = names[codes[row]]
        raise table.error(f"the {role} is empty" if name == "" else labels.absence(name, role), row)
    return names_at(labels, found)[codes]
