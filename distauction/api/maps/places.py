"""Lists of places: points that were moved to nodes, and whose own names go with the answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.maps.snap import shown_distance, snap_points
from distauction.core import earth
from distauction.core.graph import Graph, details_of
from distauction.core.types import Array, Integers
from distauction.formats.maps.features import Features

if TYPE_CHECKING:
    from distauction.formats.maps.points import Points


class Places(list[Any]):
    """The nodes that some points were moved to. It is a list of nodes to whoever solves."""

    def __init__(self, graph: Graph, given: "Points") -> None:
        snapped = snap_points(graph, given.points, given.crs, given.name)
        super().__init__(snapped.nodes.tolist())
        self.given, details = given, details_of(graph)
        self.in_metres = details.geographic or (details.crs or given.crs) is not None
        self.moved = snapped.distances.round(2) if self.in_metres else snapped.distances

    def columns(self, role: str, rows: Integers) -> dict[str, Array]:
        """Return the ids and names of some places, and how far each moved; -1 is no place."""
        return {
            f"{role}_{heading}": np.ma.masked_where(rows < 0, column[rows])
            for heading, column in {**self.given.labels, "moved": self.moved}.items()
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

    def table(self) -> dict[str, Array]:
        nodes = np.fromiter(self, object, len(self))
        return {**self.given.labels, "node": nodes, "moved": self.moved}

    def titles(self) -> list[str]:
        """Return what a person would call each place: its name, its id, or else its node."""
        headings = sorted(self.given.labels, key=lambda heading: "name" not in heading)
        rows = zip(
            *(self.given.labels[heading].tolist() for heading in headings), self, strict=True
        )
        return [str(next(name for name in row if name is not None)) for row in rows]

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


def matrix_with_places(
    columns: Mapping[str, Array],
    lists: tuple[Any, Any],
    slow: range,
    fast: range,
    by_origin: bool = True,
) -> dict[str, Array]:
    """Do as `with_places` for a block of a matrix, given the origins and the destinations.

    The rows pair each of `slow` with all of `fast`. The origins are the slow ones if `by_origin`.
    """
    table = {}
    for role, column in columns.items():
        table[role] = column
        listed = dict(zip(("origin", "destination"), lists, strict=True)).get(role)
        if isinstance(listed, Places):
            is_slow = by_origin == (role == "origin")
            rows = np.repeat(slow, len(fast)) if is_slow else np.tile(fast, len(slow))
            table |= listed.columns(role, rows)
    return table


def at_places(features: Features, places: Mapping[str, Places]) -> Features:
    """Put points where their places are, not at the nodes that those were moved to."""
    role, nodes = next(iter(features.columns.items()))
    if features.are_lines or role not in places or nodes.tolist() != places[role]:
        return features
    given = places[role].given
    if given.crs is None or features.crs is None:
        return replace(features, points=given.points)
    return replace(features, points=earth.transformed(given.points, given.crs, features.crs))


def titles(nodes: Sequence[Any]) -> Sequence[Any]:
    """Return what to call each of a list of nodes in a summary."""
    return nodes.titles() if isinstance(nodes, Places) else nodes
