"""Places where a command takes nodes: `geo:LAT,LON`, and files of points."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from distauction.api.maps.lists import layer_places, table_places
from distauction.api.maps.places import Places
from distauction.cli.terminal import note
from distauction.core.earth import WGS84
from distauction.core.errors import InputError
from distauction.core.graph import Graph, labels_of
from distauction.formats.maps.detect import find_map
from distauction.formats.maps.points import Points, has_coordinates, is_geo, is_point, parse_geo
from distauction.formats.text.cells import HEAD_ROWS, cells_of
from distauction.formats.text.content import Content
from distauction.formats.text.delimited import find_delimiter, whole_rows
from distauction.formats.text.source import Source, as_text
from distauction.formats.text.tables import use_table

_HEAD = 2**16
#: In a list, `geo:` takes its two numbers, its parameters, and a third if that is not a node.
_ITEM = re.compile(r"(?i)\s*(geo:[^,]*(?:,[^,]*)?|[^,]*)\s*(?:,|$)")
_ALTITUDE = re.compile(r"-?\d{1,4}(\.\d*)?(;.*)?")


def typed_places(graph: Graph, text: str, role: str, *, single: bool = False) -> list[Any]:
    """Read `geo:LAT,LON`, or a list of such places and of nodes."""
    labels, items = labels_of(graph), [text] if single else []
    for item in () if single else filter(None, map(str.strip, _ITEM.findall(text))):
        is_node = labels.find(labels.parse(item)) is not None
        if items and is_geo(items[-1]) and _ALTITUDE.fullmatch(item) and not is_node:
            items[-1] += f",{item}"
        else:
            items.append(item)
    typed = [item for item in items if is_geo(item)]
    points = np.array([parse_geo(item) for item in typed]).reshape(-1, 2)
    given = Points(points, WGS84, lambda at: f"{role} {typed[at]}", {"id": np.array(typed, object)})
    places = _told(Places(graph, given), role)
    if len(typed) == len(items):
        return places
    moved = iter(places)
    return [
        next(moved) if is_geo(item) else labels.name(labels.position(labels.parse(item), role))
        for item in items
    ]


def listed_places(
    graph: Graph, role: str, encoding: str | None, file: str | Source, sheet: str | None = None
) -> list[Any] | None:
    """Return the nodes for a file of points, or None if it is another kind of list.

    Ask first with the path, which finds the layers of a GIS, and then with the content.
    """
    if (layer := find_map(file)) is not None:
        return _told(layer_places(graph, layer, role, encoding), role)
    if not isinstance(file, Source):
        return None
    head = file
    if not (file.is_parquet or file.is_workbook):
        file = as_text(file, encoding)
        if is_geo(file.data[:100].decode(errors="ignore")):
            return typed_places(graph, ",".join(file.data.decode().split()), role)
        head = replace(file, data=_first_lines(file.data))
    labels = labels_of(graph)

    def is_header(names: Sequence[str]) -> bool:
        return has_coordinates(names) and all(labels.find(name) is None for name in names)

    try:
        grids = cells_of(head, None, sheet)
    except InputError:
        return None  # Whoever reads it as a list of nodes has the better message.
    rows = [grid.row(at) for grid in grids for at in range(min(len(grid), HEAD_ROWS))]
    if not any(is_header(row) or any(map(is_point, row)) for row in rows):
        return None
    places = use_table(
        Content(file, None, sheet), is_header, partial(table_places, graph, role=role)
    )
    return None if places is None else _told(places, role)


def _first_lines(data: bytes) -> bytes:
    return data if len(data) <= _HEAD else data[: whole_rows(data[:_HEAD], find_delimiter(data))]


def _told(nodes: list[Any], role: str) -> list[Any]:
    if isinstance(nodes, Places) and nodes:
        note(nodes.describe(role))
    return nodes
