"""Give the rows of an answer their shapes. Nodes and arcs are positions in the graph."""

from collections.abc import Mapping

import numpy as np

from distauction.core import earth
from distauction.core.errors import InputError
from distauction.core.graph import Graph, Named, details_of
from distauction.core.shapes import arc_shapes
from distauction.core.types import Array, Floats, Integers
from distauction.formats.maps.features import Features


def coordinates_of(graph: Named) -> Floats:
    points = details_of(graph).coordinates
    if points is None:
        raise InputError(
            "the graph has no coordinates to put the answer on a map; give them with --nodes FILE "
            "(nodes= in Python)"
        )
    return points


def node_features(graph: Named, nodes: Array, columns: Mapping[str, Array]) -> Features:
    """Make a point of each row's node."""
    points = coordinates_of(graph)[nodes]
    return _features(graph, columns, points, np.ones(len(nodes), np.int64), are_lines=False)


def arc_features(graph: Graph, arcs: Array, columns: Mapping[str, Array]) -> Features:
    """Make a line of each row's arc."""
    return _features(graph, columns, *arc_shapes(graph, coordinates_of(graph), arcs))


def pair_features(
    graph: Named, origins: Array, destinations: Array, columns: Mapping[str, Array]
) -> Features:
    """Make a straight line between each row's two nodes."""
    points = coordinates_of(graph)[np.column_stack([origins, destinations]).ravel()]
    return _features(graph, columns, points, np.full(len(origins), 2))


def path_features(
    graph: Graph, origins: Array, arcs: Array, counts: Array, columns: Mapping[str, Array]
) -> Features:
    """Make a line of each row's path, which is the next `counts[row]` of `arcs`.

    A count of -1 says that there is no path. A path with no arcs stays at its origin.
    """
    places, counts = coordinates_of(graph), np.asarray(counts, np.int64)
    points, sizes = arc_shapes(graph, places, np.asarray(arcs, np.int64))
    row = np.repeat(np.arange(len(counts)), counts.clip(0))
    is_kept = np.ones(len(points), np.bool_)
    # An arc starts where the one before it ends.
    is_kept[np.cumsum(sizes)[:-1][row[1:] == row[:-1]]] = False
    totals = np.bincount(np.repeat(row, sizes)[is_kept], minlength=len(counts))
    still = np.flatnonzero(counts == 0).repeat(2)
    points = np.insert(points[is_kept], np.cumsum(totals)[still], places[origins[still]], axis=0)
    return _features(graph, columns, points, np.where(counts == 0, 2, totals))


def _features(
    graph: Named,
    columns: Mapping[str, Array],
    points: Floats,
    sizes: Integers,
    are_lines: bool = True,
) -> Features:
    details = details_of(graph)
    crs = earth.system_name(details.crs, details.geographic)
    return Features(columns, points, sizes, are_lines, crs, details.geographic, details.credit)
