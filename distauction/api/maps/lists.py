"""Turn a table or a layer of points into nodes."""

from dataclasses import replace
from typing import Any

import numpy as np

from distauction.api.maps.places import Places
from distauction.core.graph import Graph, details_of, labels_of
from distauction.formats.maps.detect import OSM_KINDS, MapFile
from distauction.formats.maps.layers import read_layer
from distauction.formats.maps.points import Points, cells, layer_points, table_points
from distauction.tables import headings
from distauction.tables.columns import Table

#: A column with one of these words holds nodes, so the coordinates beside it are not needed.
_NODE_WORDS = {"node", "nodes", "vertex"}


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
