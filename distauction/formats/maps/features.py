"""Answers as points or lines with a table, written as GeoJSON or a GeoPackage."""

import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from distauction.core import earth
from distauction.core.extras import require
from distauction.core.files import PathLike, atomic_write
from distauction.core.types import Array, Floats, Integers, Mask
from distauction.core.warning import warn
from distauction.formats.answers.output import MAP_FORMATS, arrow_table, output_format
from distauction.formats.text.source import Source

#: A GeoPackage's layer is named after its file, if the format allows that name.
_LAYER_NAME = re.compile(r"(?i)(?!gpkg|sqlite_)[^\W\d_][\w -]*")


@dataclass(frozen=True)
class Features:
    """A shape for each row of `columns`."""

    columns: Mapping[str, Array]
    #: The points of one row after another, and how many each has: 0 if it has no shape.
    points: Floats
    sizes: Integers
    are_lines: bool
    crs: str | None
    geographic: bool
    credit: str | None = None

    @property
    def rows(self) -> Integers:
        """The row of each point."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def is_drawn(self) -> Mask:
        """Which rows have a shape, and a place for all of its points."""
        gaps = np.bincount(self.rows, ~np.isfinite(self.points).all(axis=1), len(self.sizes))
        is_drawn: Mask = (self.sizes > 0) & (gaps == 0)
        return is_drawn

    def crossing_lines(self) -> dict[int, list[Floats]]:
        """Cut the lines that cross the antimeridian, which a GIS would draw round the world."""
        if not (self.are_lines and self.geographic):
            return {}
        rows, ends = self.rows, np.cumsum(self.sizes)
        jumps = (np.abs(np.diff(self.points[:, 0])) > 180) & (rows[1:] == rows[:-1])
        return {
            row: _cut(self.points[ends[row] - self.sizes[row] : ends[row]])
            for row in np.unique(rows[1:][jumps & self.is_drawn[rows[1:]]]).tolist()
        }

    def geometries(self) -> Any:
        """Return an array of Shapely's shapes."""
        shapely = require("shapely", "maps", "making shapes")
        shapes, kept = np.full(len(self.sizes), None), self.is_drawn[self.rows]
        if kept.any():
            make = shapely.linestrings if self.are_lines else shapely.points
            make(self.points[kept], indices=self.rows[kept], out=shapes)
        for row, pieces in self.crossing_lines().items():
            shapes[row] = shapely.MultiLineString(pieces)
        return shapes


def check_map_format(path: PathLike) -> None:
    """Raise now what would stop the file from being written after the solve."""
    if output_format(path, MAP_FORMATS) == ".gpkg":
        require("pyogrio", "maps", "writing a GeoPackage")


def write_features(path: PathLike, features: Features) -> None:
    check_map_format(path)
    with atomic_write(path) as stream:
        if Path(path).suffix.lower() == ".geojson":
            stream.writelines(text.encode() for text in _geojson(features))
        else:
            stream.write(_package(Path(path).stem, features).getbuffer())


def read_columns(source: Source) -> dict[str, list[Any]]:
    """Return the table of a file that `write_features` wrote. Infinity comes back as None."""
    is_package = source.data.startswith(b"SQLite")
    pyogrio: Any = is_package and require("pyogrio", "maps", "reading a GeoPackage")
    try:
        if is_package:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Bytes have no suffix, which GDAL remarks on.
                return dict(pyogrio.read_arrow(source.data, read_geometry=False)[1].to_pydict())
        rows = [feature["properties"] for feature in json.loads(source.data)["features"]]
        return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    except Exception as error:  # Damage shows as errors of many kinds.
        cause = " ".join(str(error).split())[:200]
        raise source.error(f"it is no layer that --out wrote ({cause})") from None


def _geojson(features: Features) -> Iterator[str]:
    """GeoJSON is always in longitude and latitude, as far as we know how to get there."""
    if features.crs not in (None, earth.WGS84):
        points = earth.transformed(features.points, features.crs, earth.WGS84).round(8)
        features = replace(features, points=points, crs=earth.WGS84, geographic=True)
    elif not earth.are_degrees(np.nan_to_num(features.points)).all():
        message = "the graph's coordinates are not the degrees that GeoJSON asks for"
        warn(message)
    credit = "" if features.credit is None else f'"attribution": {json.dumps(features.credit)}, '
    yield f'{{"type": "FeatureCollection", {credit}"features": ['
    columns = [_finite(column).tolist() for column in features.columns.values()]
    crossing, ends = features.crossing_lines(), np.cumsum(features.sizes).tolist()
    for row, is_drawn in enumerate(features.is_drawn.tolist()):
        shape: list[Any] = features.points[ends[row] - features.sizes[row] : ends[row]].tolist()
        geometry = None
        if row in crossing:
            pieces = [piece.tolist() for piece in crossing[row]]
            geometry = {"type": "MultiLineString", "coordinates": pieces}
        elif is_drawn:
            kind, shape = ("LineString", shape) if features.are_lines else ("Point", shape[0])
            geometry = {"type": kind, "coordinates": shape}
        cells = {name: column[row] for name, column in zip(features.columns, columns, strict=True)}
        feature = {"type": "Feature", "properties": cells, "geometry": geometry}
        yield ("," if row else "") + "\n" + json.dumps(feature, ensure_ascii=False, default=str)
    yield "\n]}\n"


def _package(layer: str, features: Features) -> io.BytesIO:
    """It is made in memory, so that a full disk is an `OSError` of ours and not one of GDAL's."""
    import pyarrow as pa

    pyogrio = require("pyogrio", "maps", "writing a GeoPackage")
    shapely = require("shapely", "maps", "writing a GeoPackage")
    table = arrow_table({name: _finite(column) for name, column in features.columns.items()})
    shapes = shapely.to_wkb(features.geometries())
    kind = "Unknown" if features.crossing_lines() else ("Point", "LineString")[features.are_lines]
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.write_arrow(
            table.append_column("geom", pa.array(shapes, pa.large_binary())),
            content,
            layer=layer if _LAYER_NAME.fullmatch(layer) else "answer",
            driver="GPKG",
            geometry_name="geom",
            geometry_type=kind,
            crs=features.crs,
            layer_options={"DESCRIPTION": features.credit or ""},
        )
    return content


def _finite(column: Array) -> Array:
    """A GIS has no infinity, so a distance without a path is an empty cell."""
    return np.ma.masked_invalid(column) if column.dtype.kind == "f" else column


def _cut(line: Floats) -> list[Floats]:
    pieces = np.split(line, np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180) + 1)
    for at in range(len(pieces) - 1):
        (x, y), (next_x, next_y) = pieces[at][-1], pieces[at + 1][0]
        edge = 180.0 if x > next_x else -180.0
        height = y + (next_y - y) * (edge - x) / ((next_x + 2 * edge - x) or 1)
        pieces[at] = np.vstack([pieces[at], [edge, height]])
        pieces[at + 1] = np.vstack([[-edge, height], pieces[at + 1]])
    return pieces
