"""A layer of a GIS: a table with a point or a line for each row."""

import sys
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from distauction.core import earth
from distauction.core.extras import require
from distauction.core.types import Floats, Integers
from distauction.tables.columns import Table, frame_table

Shape: TypeAlias = Literal["point", "line"]


@dataclass(frozen=True)
class Layer:
    """Only shapes of the wanted kind are kept. A row may have none of them, or several parts."""

    table: Table
    n_rows: int
    #: For each part, its row in ascending order, and how many of `points` it has.
    rows: Integers
    sizes: Integers
    points: Floats
    crs: str | None


def is_geo_frame(frame: Any) -> bool:
    # Whoever made one has imported GeoPandas, so we need not.
    geopandas = sys.modules.get("geopandas")
    is_frame = geopandas is not None and isinstance(frame, geopandas.GeoDataFrame)
    return is_frame and frame.active_geometry_name in frame.columns


def frame_layer(frame: Any, name: str, shape: Shape) -> Layer:
    others = [column for column, kind in frame.dtypes.items() if kind.name == "geometry"]
    table = frame_table(frame.drop(columns=others), name)
    return shapely_layer(table, frame.geometry.to_numpy(), frame.crs, shape)


def shapely_layer(table: Table, geometries: Any, crs: Any, shape: Shape) -> Layer:
    shapely = require("shapely", "maps", "reading a layer")
    parts, rows = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) > 3).any():  # Collections may be nested.
        parts, owners = shapely.get_parts(parts, return_index=True)
        rows = rows[owners]
    sizes = shapely.get_num_coordinates(parts).astype(np.int64)
    kept = (shapely.get_dimensions(parts) == (shape == "line")) & (sizes > (shape == "line"))
    points = shapely.get_coordinates(parts[kept])
    return Layer(table, len(geometries), rows[kept], sizes[kept], points, crs_name(crs))


def crs_name(crs: Any) -> str | None:
    """Return a short name where there is one, and `WGS84` for any spelling of that system."""
    if crs is None:
        return None
    system = earth.reference_system(crs)
    if system.name.lower().startswith("undefined"):  # A GeoPackage's way to say that it has none.
        return None
    if system.to_2d().equals(earth.WGS84, ignore_axis_order=True):
        return earth.WGS84
    code = system.to_authority(min_confidence=100)
    return ":".join(code) if code else str(system.to_wkt())
