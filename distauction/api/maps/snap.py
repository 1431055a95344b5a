"""Move points to the nodes of a graph."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distauction.core import earth
from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError
from distauction.core.graph import cached, details_of, labels_of
from distauction.core.types import Array, Floats, Mask
from distauction.core.warning import warn
from distauction.engines.graphs import PathGraph, PathGraphLike, path_graph

if TYPE_CHECKING:
    from distauction.api.maps.finder import Finder

#: So many points show whether a list has its coordinates the wrong way round.
_SAMPLE = 64
#: Squares of larger coordinates would overflow.
_HUGE = 1e150


@dataclass(frozen=True, eq=False)
class Snapped:
    """Where points were moved to.

    Attributes
    ----------
    nodes
        A node's name for each point.
    distances
        How far each was moved: in metres, or in the units of a graph that has plain x and y.
    """

    nodes: Array
    distances: Floats


def snap(
    graph: PathGraphLike, x: ArrayLike, y: ArrayLike, *, within: float | None = None
) -> Snapped:
    """Find the node nearest to each point.

    Only the graph's largest strongly connected part counts, so that no point is stranded on a
    one-way stub or a cut-off car park. A point far from that part may go to another large one.

    Parameters
    ----------
    x, y
        Longitudes and latitudes; or, for a graph with other coordinates, in those.
    within
        The farthest that a point may be moved. Without it, a far point gets a warning.

    Raises
    ------
    InputError
        For a point farther than `within`, or if x and y are plainly swapped.

    Examples
    --------
    >>> from distauction import Graph, snap
    >>> places = {"node": ["a", "b"], "x": [0, 10], "y": [0, 0]}
    >>> road = Graph.from_table({"from": ["a"], "to": ["b"]}, undirected=True, nodes=places)
    >>> snapped = snap(road, [7, 0], [4, 1])
    >>> snapped.nodes.tolist(), snapped.distances.tolist()
    (['b', 'a'], [5.0, 1.0])
    """
    x = numbers([x] if np.isscalar(x) else x, "x", item="point")
    y = numbers([y] if np.isscalar(y) else y, "y", len(x), "point")
    points = np.column_stack([x, y]).astype(np.float64, copy=False)
    graph = path_graph(graph, weighted=False)
    return snap_points(graph, points, None, "point {}".format, within)


def snap_points(
    graph: PathGraph,
    points: Floats,
    crs: str | None,
    name: Callable[[int], str],
    within: float | None = None,
) -> Snapped:
    """Snap points that are in `crs`, or else in the graph's coordinates. Messages `name` them."""
    if within is not None and not (isinstance(within, Real) and within >= 0):
        raise InputError(f"within must be a distance of 0 or more, not {within!r}")
    finder = _finder(graph, on_earth=crs is not None)
    given = _Points(finder, points, crs, name)
    placed = given.checked()
    if within is None:
        given.refuse_swapped()
    positions, distances = finder.nearest(placed)
    beyond = distances > (finder.far if within is None else within)
    if beyond.any():
        at = int(distances.argmax() if within is None else beyond.argmax())
        message = given.far_off(at, distances[at])
        if within is not None:
            message += f", farther than {shown_distance(within, finder.crs is not None)}"
        if given.gains_by_swapping([at])[0]:
            message += f"; its {given.axes} may be swapped"
        if beyond.sum() > 1:
            message += f" ({beyond.sum():,} of the {len(points):,} points are too far)"
        if within is not None:
            raise InputError(message)
        warn(message)
    return Snapped(labels_of(graph).array[positions], distances)


def shown_distance(distance: float, in_metres: bool) -> str:
    if not in_metres:
        return f"{distance:,.6g}"
    return f"{round(distance, 1):g} m" if distance < 1000 else f"{distance / 1000:,.1f} km"


def _finder(graph: PathGraph, on_earth: bool) -> "Finder":
    """Plain x and y are taken for degrees if they could be, and the points are `on_earth`."""
    from distauction.api.maps.finder import Finder  # SciPy's k-d tree is slow to import.

    details = details_of(graph)
    points, is_unknown = details.coordinates, not details.geographic and details.crs is None
    geographic = details.geographic or (on_earth and is_unknown)

    def build() -> Finder:
        if points is None or not (is_placed := np.isfinite(points).all(axis=1)).any():
            raise InputError(
                "the graph has no coordinates to find a place by; give them with --nodes FILE "
                "(nodes= in Python)"
            )
        if geographic and not earth.are_degrees(points[is_placed]).all():
            raise InputError(
                "the graph's coordinates are not longitudes and latitudes, and it names no "
                "coordinate system; give places as x and y in the graph's coordinates"
            )
        return Finder(graph, points, geographic, details.crs)

    return cached(graph, ("finder", geographic), build)


class _Points:
    """Points as they were given, and the usual mistakes in giving them."""

    def __init__(
        self, finder: "Finder", points: Floats, crs: str | None, name: Callable[[int], str]
    ) -> None:
        is_projected = finder.crs is not None and not finder.geographic
        if crs is None and is_projected and (np.abs(points) <= 360).all():
            # Such small numbers are degrees, unless the projection's origin is among the roads.
            crs = earth.WGS84 if finder.nearest(np.zeros((1, 2)))[1][0] > finder.far else None
        self.finder, self.points, self.crs, self.name = finder, points, crs, name
        self.in_degrees = finder.geographic if crs is None else crs == earth.WGS84
        self.axes = "latitude and longitude" if self.in_degrees else "x and y"

    def checked(self) -> Floats:
        """Return the points in the graph's coordinates, if they all have a place there."""
        placed, is_fit = self._placed(self.points)

        def describe(at: int) -> str:
            x, y = (f"{value:.10g}" for value in self.points[at])
            if not self.in_degrees:
                return f"{self.name(at)} has x {x} and y {y}, far outside the graph's coordinates"
            place = f"{self.name(at)} has latitude {y} and longitude {x}"
            if earth.are_degrees(self.points[[at]])[0]:
                return f"{place}, far outside the graph's coordinate system; are they swapped?"
            if earth.are_degrees(self.points[[at], ::-1])[0]:
                return f"{place}, which seem to be swapped: a latitude is at most 90"
            return f"{place}, which are not degrees"

        refuse(~is_fit, describe)
        return placed

    def refuse_swapped(self) -> None:
        rows = np.arange(0, len(self.points), len(self.points) // _SAMPLE + 1)
        gains = self.gains_by_swapping(rows)
        if 2 * gains.sum() > len(rows):
            at = int(rows[gains.argmax()])
            raise InputError(
                f"{self.far_off(at, self._distances(self.points[[at]])[0])}: "
                f"its {self.axes} seem to be swapped"
            )

    def gains_by_swapping(self, rows: Any) -> Mask:
        """Say which points are far from the roads, but would be close with x and y swapped."""
        given, swapped = (self._distances(self.points[rows, ::turn]) for turn in (1, -1))
        far = self.finder.far
        return (given > 10 * far) & (swapped < given / 10) & (swapped <= 10 * far)

    def far_off(self, at: int, distance: float) -> str:
        shown = shown_distance(distance, self.finder.crs is not None)
        return f"{self.name(at)} is {shown} from the nearest road"

    def _placed(self, points: Floats) -> tuple[Floats, Mask]:
        is_fit = earth.are_degrees(points) if self.in_degrees else np.ones(len(points), np.bool_)
        if self.crs is not None and self.finder.crs is not None:
            points = earth.transformed(points, self.crs, self.finder.crs)
        return points, is_fit & (np.abs(points[:, 0]) < _HUGE) & (np.abs(points[:, 1]) < _HUGE)

    def _distances(self, points: Floats) -> Floats:
        placed, is_fit = self._placed(points)
        distances = np.full(len(points), np.inf)
        distances[is_fit] = self.finder.nearest(placed[is_fit])[1]
        return distances
