"""Read a layer of points or lines: GeoJSON, a GeoPackage, a Shapefile or FlatGeobuf."""

import os
import struct
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from distauction.core.errors import InputError
from distauction.core.extras import require
from distauction.formats.maps.detect import MapFile
from distauction.formats.maps.geojson import read_geojson
from distauction.tables.columns import frame_table
from distauction.tables.layer import Layer, Shape, shapely_layer


def read_layer(file: MapFile, shape: Shape, encoding: str | None) -> Layer:
    if file.kind == "geojson":
        return read_geojson(file, shape, encoding)
    pyogrio = require("pyogrio", "maps", "reading a GIS layer")
    shapely = require("shapely", "maps", "reading a GIS layer")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about heights, measures and file suffixes.
            source = _source(file)
            name = _choose(file, dict(pyogrio.list_layers(source).tolist()), shape)
            facts, rows = pyogrio.read_arrow(
                source,
                layer=name,
                encoding=encoding if file.kind == "shp" else None,
                # A GeoPackage's key is a column like the others to whoever made it.
                return_fids=file.kind == "gpkg",
            )
            rows.validate(full=True)
            count = pyogrio.read_info(source, layer=name)["features"]
            column = facts["geometry_name"] or "wkb_geometry"
            geometries = shapely.from_wkb(rows[column].to_numpy())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage shows as errors of many kinds, from three libraries.
        cause = " ".join(str(error).split())[:200]
        raise file.error(f"it is damaged or cut short ({cause})") from None
    if len(rows) < count and file.kind != "shp":  # A Shapefile counts its deleted rows.
        raise file.error(f"it is damaged or cut short ({len(rows):,} of {count:,} features)")
    table = replace(frame_table(rows.drop_columns(column), file.name), error=file.error)
    return shapely_layer(table, geometries, facts["crs"], shape)


def _source(file: MapFile) -> Any:
    """Return what GDAL is to open. An absolute path cannot be taken for an address."""
    path = os.path.abspath(file.name)
    if file.packing == "zip":
        with zipfile.ZipFile(path) as archive:
            shapes = [name for name in archive.namelist() if name.lower().endswith(".shp")]
        folders = {os.path.dirname(name) for name in shapes if "__MACOSX" not in name}
        return f"/vsizip/{{{path}}}/{min(folders, default='')}"
    if file.source is None and not file.packing:
        if file.kind == "shp":
            _check_shapefile(file)
        return path
    if file.kind == "shp":
        raise file.error("a Shapefile is several files; give its .shp, or a zip of them all")
    return file.content().data


def _check_shapefile(file: MapFile) -> None:
    """GDAL would give rows without a shape, or shapes without their columns."""
    stem = os.path.splitext(file.name)[0]
    for suffix in (".shp", ".shx", ".dbf"):
        path = next(filter(os.path.isfile, [stem + suffix, stem + suffix.upper()]), None)
        if path is None:
            raise file.error(f"a Shapefile needs {os.path.basename(stem)}{suffix} beside it")
        with open(path, "rb") as stream:
            header = stream.read(28).ljust(28, b"\xff")
        count, start, width = struct.unpack_from("<IHH", header, 4)
        size = start + count * width if suffix == ".dbf" else 2 * int.from_bytes(header[24:])
        if os.path.getsize(path) < size:
            raise file.error(f"its {suffix} file is cut short")


def _choose(file: MapFile, kinds: dict[str, str | None], shape: Shape) -> str:
    drawn = [name for name, kind in kinds.items() if kind]
    if file.part is not None:
        if file.part not in drawn:
            raise file.error(f"it has no layer {file.part!r}; choose from {', '.join(drawn)}")
        return file.part
    fitting = [name for name in drawn if shape in str(kinds[name]).lower()] or [
        name for name in drawn if kinds[name] in ("Unknown", "GeometryCollection")
    ]
    if not fitting:
        raise file.error(f"it has no layer of {shape}s")
    if len(fitting) > 1:
        names = ", ".join(f"{file.name}#{name}" for name in fitting)
        raise file.error(f"more than one layer could be meant; give one of {names}")
    return fitting[0]
