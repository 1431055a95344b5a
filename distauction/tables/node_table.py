"""The rules for tables of nodes, and how their supplies and coordinates are added to a graph.

Without a header, two columns are a node and its supply, and three are a node, x and y.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from distauction.core.errors import InputError
from distauction.core.graph import Graph, Unread, details_of, labelled_graph, labels_of, values_of
from distauction.core.labels import Labels
from distauction.core.types import Array, Indices
from distauction.core.warning import warn
from distauction.tables import headings
from distauction.tables.columns import Table
from distauction.tables.node_column import node_columns, suggests_nodes
from distauction.tables.node_names import number_column
from distauction.tables.spellings import look_alikes

_AMOUNTS = {"supply": headings.SUPPLY, "demand": headings.DEMAND}
#: Says how sure a heading is to be that of the supplies or the demands, as `amount_rank` does.
Rank: TypeAlias = Callable[[str, str], int]


@dataclass(frozen=True)
class NodeRows:
    """What one table says, row by row."""

    table: Table
    nodes: Labels
    #: Each row's position in `nodes`.
    rows: Indices
    #: The supplies, the demands, or both.
    amounts: dict[str, Array] | Unread
    points: Array | None
    geographic: bool
    notes: tuple[str, ...]


def amount_rank(name: str, role: str) -> int:
    """Return 2 for a plain `demand`, 1 for a `demand_tonnes` or a `daily demand`, and else 0."""
    return 2 if headings.key(name) in _AMOUNTS[role] else int(headings.is_amount(name, role))


def is_node_header(names: Sequence[str], rank: Rank = amount_rank) -> bool:
    has_amount = any(rank(name, role) for name in names for role in _AMOUNTS)
    return has_amount or bool(headings.named(names, headings.X + headings.Y))


def amount_columns(table: Table, rank: Rank = amount_rank) -> dict[str, list[int]]:
    """Return the columns that could hold the supplies and the demands, where there are any."""
    if not table.has_header:
        return {"supply": [1]} if len(table.names) == 2 else {}
    found = {}
    for role in _AMOUNTS:
        ranks = [rank(name, role) for name in table.names]
        found[role] = [at for at, each in enumerate(ranks) if each == 2] or [
            at for at, each in enumerate(ranks) if each and table.looks_numeric(at)
        ]
    return {role: columns for role, columns in found.items() if columns}


def find_node(
    table: Table, taken: list[int], column: str | None, is_node: Callable[[str], bool]
) -> int:
    """Return the `column` of the nodes, or else the one beside the `taken` that could hold them."""
    if column is not None:
        return table.find(column, "#")

    def cells(column: int) -> list[str]:
        return [str(cell) for cell in table.sample(column) if cell not in (None, "")]

    rest = [at for at in range(len(table.names)) if at not in taken]
    rest = [at for at in rest if table.names[at] or cells(at)]
    if not rest:
        raise table.error(f"a node table needs a column of nodes; {table.describe()}", None)
    found = rest if len(rest) == 1 else node_columns(table.names, rest, cells, is_node)
    advice = "name one as in --nodes FILE#COLUMN" if table.is_file else "name one 'node'"
    if len(found) > 1 and found[0] == 0 and table.names[0] and not suggests_nodes(table.names[0]):
        table.warn(f"the nodes are taken from {table.listed(found[:1])}; for another, {advice}")
    elif len(found) > 1:
        raise table.error(
            f"more than one column could hold the nodes: {table.listed(found)}; {advice}", None
        )
    return found[0]


def read_node_rows(graph: Graph, table: Table, column: str | None = None) -> NodeRows:
    labels, used = labels_of(graph), amount_columns(table)
    is_bare = not table.has_header and len(table.names) == 3
    axes = (1, 2) if is_bare else headings.axes(table.names)
    if not used and not axes:
        raise table.error(
            "a node table needs a column named supply or demand, or both x and y "
            f"(or longitude and latitude); {table.describe()}",
            None,
        )
    taken = [*(at for columns in used.values() for at in columns), *(axes or ())]
    node = find_node(table, taken, column, lambda text: labels.find(labels.parse(text)) is not None)
    table = table.with_mark(taken)
    table.refuse_total()
    nodes, rows = number_column(table, node)
    if len(nodes) < len(rows):
        repeated = np.ones(len(rows), np.bool_)
        repeated[np.unique(rows, return_index=True)[1]] = False
        table.refuse(repeated, f"node {nodes.name(rows[repeated.argmax()])!r} is listed twice")
    table = table.aside()
    notes = [f"nodes: {table.title(node)}"] * (len(table.names) > len(taken) + 1)
    amounts: dict[str, Array] | Unread
    try:
        amounts = {role: read_amounts(table, role, columns) for role, columns in used.items()}
        notes += [f"{role}: {table.title(used[role][0])}" for role in amounts]
    except InputError as error:
        amounts = Unread(str(error))
    points, geographic = None, False
    if axes:
        x, y = axes
        try:
            points = np.column_stack([table.numbers(x, "x", np.nan), table.numbers(y, "y", np.nan)])
            notes.append(f"coordinates: {table.title(x)}, {table.title(y)}")
            geographic = headings.key(table.names[x]) in headings.LONGITUDE
        except InputError as error:
            if not table.has_header:  # Nothing but their being numbers made them coordinates.
                raise
            warn(f"{error}; the coordinates are left out")
    return NodeRows(table, nodes, rows, amounts, points, geographic, (*notes, *table.notes))


def with_node_rows(graph: Graph, tables: Sequence[NodeRows]) -> Graph:
    """Return the graph with what the tables say. Nodes that only they have are appended."""
    labels, details, values = labels_of(graph), details_of(graph), values_of(graph)
    placed = []
    for listed in tables:
        labels, places = _merged(labels, listed)
        placed.append((listed, places[listed.rows]))
        if len(places) and places.min() >= graph.n_nodes > 0:
            listed.table.warn(f"none of its nodes, such as {listed.nodes.name(0)!r}, has an arc")

    def widened(old: Any, fill: float) -> Any:
        if not isinstance(old, np.ndarray):
            return old
        return np.concatenate(
            [old, np.full((len(labels) - len(old), *old.shape[1:]), fill, old.dtype)]
        )

    points, notes = widened(details.coordinates, np.nan), list(details.notes)
    for listed, places in placed:
        notes += listed.notes
        if listed.points is not None:
            points = np.full((len(labels), 2), np.nan) if points is None else points
            points[places] = listed.points
            if details.crs is None or listed.geographic != details.geographic:
                details = replace(details, geographic=listed.geographic, crs=None)
    if len(labels) > graph.n_nodes:
        notes.append(
            f"{len(labels) - graph.n_nodes:,} of the listed nodes have no arc, "
            f"such as {labels.name(graph.n_nodes)!r}"
        )
    details = replace(
        details,
        coordinates=points,
        zones=widened(details.zones, False),
        notes=tuple(dict.fromkeys(notes)),
    )
    values["supply"] = _net_supply(widened(values["supply"], 0), labels, placed)
    return labelled_graph(labels, graph.tails, graph.heads, details, **values)


def _net_supply(own: Any, labels: Labels, placed: list[tuple[NodeRows, Indices]]) -> Any:
    """The tables replace the graph's `own` supply of the nodes that they list."""
    totals: dict[str, Array] = {}
    is_listed = np.zeros(len(labels), np.bool_)
    for listed, places in placed:
        if isinstance(listed.amounts, Unread):
            return listed.amounts
        for role, amounts in listed.amounts.items():
            total = totals.get(role, np.zeros(len(labels), np.int64))
            if (twice := (total[places] != 0) & (amounts != 0)).any():
                name = labels.name(places[twice.argmax()])
                cause = f"an earlier table gives the {role} of node {name!r} too"
                return Unread(str(listed.table.error(cause, int(twice.argmax()))))
            total = totals[role] = total.astype(np.result_type(total, amounts))
            total[places] += amounts
            is_listed[places] = True
    if not totals or (isinstance(own, Unread) and not is_listed.all()):
        return own
    net = np.asarray(totals.get("supply", 0) - totals.get("demand", 0))
    return np.where(is_listed, net, own) if isinstance(own, np.ndarray) else net


def read_amounts(table: Table, role: str, columns: list[int]) -> Array:
    if len(columns) > 1:
        raise table.error(f"more than one column gives the {role}: {table.listed(columns)}", None)
    amounts = table.numbers(columns[0], role, 0)
    table.refuse(np.isinf(amounts), f"the {role} is infinite")
    return amounts


def _merged(labels: Labels, listed: NodeRows) -> tuple[Labels, Indices]:
    """Return `labels` with the listed nodes that it lacks, and where each of those listed is."""
    names = listed.nodes.array
    if labels.are_integers and listed.nodes.are_integers:
        places = labels.find_integers(names)
    else:
        # A file does not say whether its 7 is a number.
        wanted = [labels.parse(str(n)) for n in names] if listed.nodes.lenient else names.tolist()
        places = np.array([-1 if (at := labels.find(n)) is None else at for n in wanted], np.int64)
    new = places < 0
    places[new] = len(labels) + np.arange(new.sum())
    if len(places) and (counts := np.bincount(places)).max() > 1:
        name = labels.name(int(counts.argmax()))
        raise listed.table.error(f"node {name!r} is listed twice, in two spellings", None)
    if not new.any():
        return labels, places.astype(np.int32)
    merged = labels.array.tolist() + names[new].tolist()
    if labels.lenient and len(set(map(type, merged))) > 1:
        merged = list(map(str, merged))
    if all(type(name) is str for name in merged):
        texts = pa.array(merged, pa.large_string())
        alike = look_alikes(texts, "".join(merged).encode())
        if alike is not None and labels.find(alike[1]) is None:
            listed.table.warn(f"{alike[1]!r} has no arc, and is kept apart from {alike[0]!r}")
    return Labels(merged, lenient=labels.lenient), places.astype(np.int32)
