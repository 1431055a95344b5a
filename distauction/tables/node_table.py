"""Add supplies and coordinates to a graph from a table of nodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from distauction.core.graph import Graph, details_of, labelled_graph, labels_of
from distauction.core.labels import Labels
from distauction.core.types import Array, Indices
from distauction.tables import headings
from distauction.tables.columns import Table
from distauction.tables.numbering import number_nodes

_ROLES = {"supply": headings.SUPPLY, "demand": headings.DEMAND, "x": headings.X, "y": headings.Y}
#: What follows the node in a table without a header, by the table's width.
_UNNAMED = {2: {"supply": 1}, 3: {"x": 1, "y": 2}}


def is_node_header(names: Sequence[str]) -> bool:
    return any(headings.named(names, usual) for usual in _ROLES.values())


def with_node_table(graph: Graph, table: Table) -> Graph:
    """Return the graph with what `table` says. Nodes that only the table has are appended."""
    node, used = _find_columns(table)
    table = table.with_mark(used.values())
    listed, (rows,) = number_nodes(table, [node])
    labels, places = _merged(labels_of(graph), listed)
    places = places[rows]
    repeated = np.ones(len(places), np.bool_)
    repeated[np.unique(places, return_index=True)[1]] = False
    if repeated.any():
        table.refuse(repeated, f"node {labels.name(places[repeated.argmax()])!r} is listed twice")

    def widened(old: Array | None, fill: float) -> Array | None:
        if old is None:
            return None
        return np.concatenate(
            [old, np.full((len(labels) - len(old), *old.shape[1:]), fill, old.dtype)]
        )

    supply, points = widened(graph.supply, 0), widened(details_of(graph).coordinates, np.nan)
    amounts = {
        role: table.numbers(used[role], role, 0) for role in used.keys() & {"supply", "demand"}
    }
    for role, values in amounts.items():
        table.refuse(np.isinf(values), f"the {role} is infinite")
    if amounts:
        net = np.asarray(amounts.get("supply", 0) - amounts.get("demand", 0))
        supply = np.zeros(len(labels), net.dtype) + (0 if supply is None else supply)
        supply[places] = net
    if "x" in used:
        points = np.full((len(labels), 2), np.nan) if points is None else points
        points[places] = np.column_stack([table.numbers(used[axis], axis, np.nan) for axis in "xy"])
    notes = [f"{role}: {table.title(at)}" for role, at in used.items() if role in amounts]
    if "x" in used:
        notes.append(f"coordinates: {table.title(used['x'])}, {table.title(used['y'])}")
    if len(labels) > graph.n_nodes:
        notes.append(
            f"{len(labels) - graph.n_nodes:,} of the listed nodes have no arc, "
            f"such as {labels.name(graph.n_nodes)!r}"
        )
    details = replace(
        details_of(graph),
        coordinates=points,
        zones=widened(details_of(graph).zones, False),
        notes=tuple(dict.fromkeys([*details_of(graph).notes, *notes, *table.notes])),
    )
    bounds = {"weight": graph.weight, "capacity": graph.capacity, "lower": graph.lower}
    return labelled_graph(labels, graph.tails, graph.heads, details, supply=supply, **bounds)


def _find_columns(table: Table) -> tuple[int, dict[str, int]]:
    used = {} if table.has_header else dict(_UNNAMED.get(len(table.names), {}))
    for role, usual in _ROLES.items():
        # Of x and longitude, the first in the list is taken: they are only for pictures.
        found = [at for name in usual for at in headings.named(table.names, [name])]
        if len(found) > 1 and role in ("supply", "demand"):
            raise table.error(f"more than one column gives the {role}: {table.listed(found)}", None)
        used.update((role, at) for at in found[:1])
    if not used or ("x" in used) != ("y" in used):
        raise table.error(
            "a node table needs a column named supply or demand, or both x and y "
            f"(or longitude and latitude); {table.describe()}",
            None,
        )
    usual_first = [at for name in headings.NODE for at in headings.named(table.names, [name])]
    rest = [at for at, name in enumerate(table.names) if name and at not in used.values()]
    if not usual_first + rest:
        raise table.error(f"a node table needs a column of nodes; {table.describe()}", None)
    return (usual_first + rest)[0], used


def _merged(labels: Labels, listed: Labels) -> tuple[Labels, Indices]:
    """Return `labels` with those of `listed` that it lacks, and where each of `listed` is."""
    names = listed.array.tolist()
    found = [labels.find(name) for name in names]
    new = [name for name, at in zip(names, found, strict=True) if at is None]
    fresh = iter(range(len(labels), len(labels) + len(new)))
    places = np.array([next(fresh) if at is None else at for at in found], np.int32)
    if not new:
        return labels, places
    merged = labels.array.tolist() + new
    if labels.lenient and len(set(map(type, merged))) > 1:
        merged = list(map(str, merged))
    return Labels(merged, lenient=labels.lenient), places
