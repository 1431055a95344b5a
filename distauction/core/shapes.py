"""Where arcs run: straight between their nodes, or along the lines of a GIS layer."""

import numpy as np

from distauction.core.graph import Graph, details_of
from distauction.core.types import Array, Floats, Integers

#: The column of `Details.columns` that says which of `Details.shapes` an arc follows, or is -1.
LINE = "#line"


def arc_shapes(graph: Graph, places: Floats, arcs: Array) -> tuple[Floats, Integers]:
    """Return the points of one arc after another, from tail to head, and how many each has."""
    details, tails, heads = details_of(graph), graph.tails[arcs], graph.heads[arcs]
    points = places[np.column_stack([tails, heads]).ravel()]
    if details.shapes is None or LINE not in details.columns:
        return points, np.full(len(tails), 2)
    line, stops = details.columns[LINE][arcs], np.flatnonzero(np.isnan(details.shapes[:, 0]))
    first, last = np.append(0, stops + 1)[line], stops[line] - 1
    # Arcs without a line take their two points from behind those of the lines.
    points, plain = np.concatenate([details.shapes, points]), np.flatnonzero(line < 0)
    first[plain] = len(details.shapes) + 2 * plain
    last[plain] = first[plain] + 1
    from_first, from_last = (np.hypot(*(points[at] - places[tails]).T) for at in (first, last))
    sizes, is_turned = last + 1 - first, from_last < from_first
    along = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    steps = np.repeat(np.where(is_turned, -1, 1), sizes) * along
    return points[np.repeat(np.where(is_turned, last, first), sizes) + steps], sizes
