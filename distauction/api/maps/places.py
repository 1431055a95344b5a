"""Lists of places: points that were moved to nodes, and whose own names go with the answer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from distauction.api.maps.snap import shown_distance, snap_points
from distauction.core import earth
from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.types import Array, Floats, Integers
from distauction.formats.maps.detect import OSM_KINDS, MapFile
from distauction.formats.maps.layers import read_layer
from distauction.formats.maps.points import Points, cells, layer_points, table_points
from distauction.tables import headings
from distauction.tables.columns import Table

#: A column with one of these words holds nodes, so the coordinates beside it are not needed.
_NODE_WORDS = {"node", "nodes", "vertex"}


class Places(list[Any]):
    """The nodes that some points were moved to. It is a list of nodes to whoever solves."""

    def __init__(self, graph: Graph, given: Points) -> None:
        snapped = snap_points(graph, given.points, given.crs, given.name)
        super().__init__(snapped.nodes.tolist())
        self.given, self.moved = given, snapped.distances
        details = details_of(graph)
        self.in_metres = details.geographic or (details.crs or given.crs) is not None

    def columns(self, role: str, rows: Integers) -> dict[str, Array]:
        """Return the ids and names of some places, and how far each moved; -1 is no place."""
        moved = self.moved.round(2) if self.in_metres else self.moved
        return {
            f"{role}_{heading}": np.ma.masked_where(rows < 0, column[rows])
            for heading, column in {**self.given.labels, "moved": moved}.items()
        }

    def rows(self, nodes: Array) -> Integers:
        """Return the place that each of an answer's nodes stands for, or -1.

        Places may share a node, so an answer in the list's own order is matched row by row.
        """
        names = np.ma.asarray(nodes).tolist()
        if names == self:
            return np.arange(len(self))
        first = {node: row for row, node in reversed(list(enumerate(self)))}
        return np.array([first.get(name, -1) for name in names], np.int64)

    def points_in(self, crs: str | None) -> Floats:
        if crs is None or self.given.crs is None:
            return self.given.points
        return earth.transformed(self.given.points, self.given.crs, crs)

    def describe(self, role: str) -> str:
        farthest, usual = (shown_distance(f(self.moved), self.in_metres) for f in (max, np.median))
        if len(self) == 1:
            return f"The {role} was moved {farthest}, to node {self[0]}"
        return f"{len(self):,} {role}s were moved to nodes: typically {usual}, at most {farthest}"


def with_places(columns: Mapping[str, Array], places: Mapping[str, Any]) -> dict[str, Array]:
    """Follow each column of nodes with the ids and names of its `places`, if they are `Places`."""
    table = {}
    for role, nodes in columns.items():
        table[role] = nodes
        if isinstance(listed := places.get(role), Places):
            table |= listed.columns(role, listed.rows(nodes))
    return table


def layer_places(graph: Graph, file: MapFile, role: str, encoding: str | None) -> list[Any]:
    """Return the nodes for a layer of points. After `#` comes its name, or a column of nodes."""
    if file.kind in OSM_KINDS:
        raise file.error(f"it is a map, not a list of {role}s")
    is_column = file.part is not None and file.kind != "gpkg"
    layer = read_layer(replace(file, part=None) if is_column else file, "point", encoding)
    if not is_column:
        return Places(graph, layer_points(layer, role))
    labels, table = labels_of(graph), layer.table
    names = [labels.parse(str(cell)) for cell in cells(table, table.find(file.part, "#"))]
    for row in (row for row, name in enumerate(names) if labels.find(name) is None):
        raise table.error(labels.absence(names[row], role), row)
    return names


def table_places(graph: Graph, table: Table, role: str) -> list[Any] | None:
    """Return the nodes for a table of points, or None if it is a table of nodes."""
    if any(_NODE_WORDS.intersection(headings.words(name)) for name in table.names):
        return None
    given = table_points(table, role)
    if given is None:
        return None
    return _own_nodes(graph, given) or Places(graph, given)


def _own_nodes(graph: Graph, given: Points) -> list[Any] | None:
    """Recognise rows of the graph's own node table: by name, and by place if it knows places."""
    labels, points = labels_of(graph), details_of(graph).coordinates
    for column in given.labels.values():
        if labels.find(labels.parse(str(column[0]))) is None:
            continue
        found: Any = [labels.find(labels.parse(str(name))) for name in column.tolist()]
        if None not in found and (points is None or np.array_equal(points[found], given.points)):
            return labels.names(found)
    return None
