"""Distances on the globe, and changes of coordinate system. A point is an (x, y) row."""

import re
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.extras import require
from distauction.core.types import Floats, Mask

#: The mean radius in metres. A sphere's distances are within 0.6% of the ellipsoid's.
RADIUS = 6_371_009.0
#: Longitude and latitude, as GPS, OpenStreetMap and GeoJSON have them.
WGS84 = "EPSG:4326"
#: A projection that stretches lengths by less than this share is measured as it is drawn.
_DISTORTION = 0.005


def unit_vectors(points: Floats) -> Floats:
    """Return the directions from the earth's centre, which know no antimeridian and no poles."""
    longitude, latitude = np.radians(points.T)
    parallel = np.cos(latitude)
    return np.column_stack(
        [parallel * np.cos(longitude), parallel * np.sin(longitude), np.sin(latitude)]
    )


def arc_metres(chords: Floats) -> Floats:
    """Turn distances between unit vectors into metres over the surface."""
    return 2 * RADIUS * np.arcsin(np.minimum(chords / 2, 1))


def steps(points: Floats, geographic: bool) -> Floats:
    """Return the distance from each point to the next."""
    moves = np.diff(unit_vectors(points) if geographic else points, axis=0)
    straight: Floats = np.sqrt(np.einsum("ij,ij->i", moves, moves))
    return arc_metres(straight) if geographic else straight


def system_name(crs: str | None, geographic: bool) -> str | None:
    """Return `WGS84` for degrees that name no system, or name that one in any old spelling."""
    is_usual = crs is None or re.search(r"(?i)epsg:+4326\b|crs:?84$|^wgs ?84$", crs)
    return WGS84 if geographic and is_usual else crs


def reference_system(crs: Any) -> Any:
    pyproj = require("pyproj", "maps", "a coordinate system other than longitude and latitude")
    try:
        return pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{str(crs)[:80]!r} is not a known coordinate system") from None


def transformed(points: Floats, source: str, target: str) -> Floats:
    """Return the points in another coordinate system; `inf` where it has no place for one."""
    if source == target or not len(points):
        return points
    systems = reference_system(source), reference_system(target)
    pyproj = require("pyproj", "maps", "changing the coordinate system")
    try:
        change = pyproj.Transformer.from_crs(*systems, always_xy=True)
    except pyproj.exceptions.ProjError:
        names = " to ".join(repr(system.name) for system in systems)
        raise InputError(f"there is no known way to change coordinates from {names}") from None
    # Lists, since pyproj takes an array of one element for a number.
    x, y = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(change.transform(x, y))


def are_degrees(points: Floats) -> Mask:
    """Say which points could be a longitude and a latitude. Some lists count east up to 360."""
    return (np.abs(points[:, 0]) <= 360) & (np.abs(points[:, 1]) <= 90)


def metres_per_unit(points: Floats, crs: str) -> tuple[float, bool]:
    """Return the size of a projection's unit, and whether it holds on the ground at `points`.

    It does in a national grid. Web Mercator doubles every length at 60 degrees north.
    """
    system = reference_system(crs)
    unit = float(system.axis_info[0].unit_conversion_factor) if system.axis_info else 1.0
    if not system.is_projected or not len(points):
        return unit, True
    low, high, reach = points.min(axis=0), points.max(axis=0), 100 / unit
    corners = np.array([[0, 0], [reach, 0], [reach, reach]])
    probes = transformed(np.concatenate([low + corners, high + corners]), crs, WGS84)
    if not np.isfinite(probes).all():
        return unit, True
    ground = ellipsoid_steps(probes)[[0, 1, 3, 4]] / reach
    is_true = bool((np.abs(ground / unit - 1) <= _DISTORTION).all())
    return unit if is_true else float(ground.mean()), is_true


def ellipsoid_steps(points: Floats) -> Floats:
    """Return the metres from each longitude and latitude to the next, as a GIS measures them."""
    ellipsoid = require("pyproj", "maps", "measuring lines").Geod(ellps="WGS84")
    return np.asarray(ellipsoid.line_lengths(*points.T))
