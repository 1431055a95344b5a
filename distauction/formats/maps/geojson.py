"""GeoJSON, read without GDAL: that would fetch a linked coordinate system from the network."""

import json
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from distauction.core.earth import WGS84
from distauction.core.errors import InputError
from distauction.core.types import Floats
from distauction.formats.maps.detect import MapFile
from distauction.formats.text.source import Source, as_text
from distauction.formats.text.tables import MAX_COLUMNS
from distauction.tables.columns import Table
from distauction.tables.layer import Layer, Shape, crs_name

_GAP = re.compile(r"[\s\x1e]*")
_TYPES = {"point": "Point", "line": "LineString"}


def read_geojson(file: MapFile, shape: Shape, encoding: str | None) -> Layer:
    text = as_text(file.content(), encoding)
    documents = list(_documents(text))
    features = []
    for document in documents:
        listed = document.get("features", [document]) if isinstance(document, dict) else None
        if not isinstance(listed, list):
            raise file.error("it is JSON, but not a collection of features")
        features += listed
    rows, parts, records = [], [], []
    for row, feature in enumerate(features):
        try:
            found = list(_parts(feature["geometry"], shape))
            own_id = {"id": feature["id"]} if "id" in feature else {}
            records.append({**own_id, **(feature.get("properties") or {})})
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise file.error("it is not a GeoJSON feature with a valid geometry", row) from None
        rows += [row] * len(found)
        parts += found
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > MAX_COLUMNS:
        raise file.error(f"{len(names):,} properties are beyond the limit of {MAX_COLUMNS:,}")

    def column(at: int) -> Any:
        return pa.array([_cell(record.get(names[at])) for record in records], pa.large_string())

    return Layer(
        Table(names, cache(column), file.error, is_text=True, mark=".", notes=text.notes),
        len(features),
        np.array(rows, np.int64),
        np.array([len(part) for part in parts], np.int64),
        np.concatenate([np.empty((0, 2)), *parts]),
        _crs(file, documents[0].get("crs")),
    )


def _documents(text: Source) -> Iterator[Any]:
    """Yield the one collection, or each feature of a file that has one on each line."""
    content, at, decoder = text.data.decode(), 0, json.JSONDecoder()
    while (at := _GAP.match(content, at).end()) < len(content):  # type: ignore[union-attr]
        try:
            document, at = decoder.raw_decode(content, at)
        except json.JSONDecodeError as error:
            raise text.error(f"it is damaged or cut short ({error.msg})", error.lineno) from None
        except (RecursionError, ValueError):
            raise text.error("it is nested too deeply, or has a number that is too long") from None
        yield document


def _parts(geometry: Any, shape: Shape) -> Iterator[Floats]:
    kind = None if geometry is None else geometry["type"]
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member, shape)
    elif kind in (_TYPES[shape], f"Multi{_TYPES[shape]}"):
        listed = geometry["coordinates"]
        for part in filter(len, [listed] if kind == _TYPES[shape] else listed):
            positions = part if shape == "line" else [part]
            points = np.array([position[:2] for position in positions], np.float64)
            if points.shape[1:] != (2,) or not np.isfinite(points).all():
                raise ValueError
            if shape == "point" or len(points) > 1:
                yield points


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value.strip().encode(errors="replace").decode()
    return "" if value is None else json.dumps(value)


def _crs(file: MapFile, member: Any) -> str | None:
    """The standard has only longitude and latitude, but older files name their system."""
    if member is None:
        return WGS84
    try:
        name = member["properties"].get("name") or f"EPSG:{member['properties']['code']}"
        return WGS84 if re.search(r"CRS:?84$|EPSG:+4326$", name) else crs_name(name)
    except InputError as error:
        raise file.error(str(error)) from None
    except (AttributeError, LookupError, TypeError):
        raise file.error("its crs does not name a coordinate system") from None
