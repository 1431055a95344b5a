"""Lists of points: `geo:` addresses, tables with coordinates, and the layers of a GIS."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from distauction.core.earth import WGS84
from distauction.core.errors import InputError
from distauction.core.types import Array, Floats
from distauction.tables import headings
from distauction.tables.columns import Table
from distauction.tables.layer import Layer

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"
_GEO = re.compile(rf"geo:{_NUMBER},{_NUMBER}(?:,{_NUMBER})?(;[^?]*)?(\?.*)?", re.I)
_WKT = re.compile(rf"POINT\s*Z?M?\s*\({_NUMBER}\s{_NUMBER}[^(),]*\)", re.I)
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
#: The words for a pair of coordinates, the surest first, and the system that they imply.
_AXES = [
    ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"}, WGS84),
    ({"x", "easting"}, {"y", "northing"}, None),
]
_ROLE_WORDS = {
    "origin": set("origin orig o from source src start pickup 1 a".split()),
    "destination": set("destination dest d to target dst end dropoff 2 b".split()),
}
_NAMING_WORDS = {"id", "fid", "name", "label", "title", "code", "ref", "key", "no", "nr"}


@dataclass(frozen=True)
class Points:
    points: Floats
    #: None stands for the graph's own coordinates.
    crs: str | None
    #: Says which point a message is about.
    name: Callable[[int], str]
    #: The list's own ids and names, by their headings without any word for the role.
    labels: dict[str, Array] = field(default_factory=dict)


def is_geo(text: str) -> bool:
    return text.lstrip()[:4].lower() == "geo:"


def is_point(text: str) -> bool:
    """Say whether a cell is `geo:LAT,LON` or `POINT (X Y)`."""
    return is_geo(text) or _WKT.fullmatch(text) is not None


def parse_geo(text: str) -> tuple[float, float]:
    """Return the longitude and latitude of `geo:LAT,LON`, as RFC 5870 defines it."""
    match = _GEO.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{text[:80]!r} is not geo:LAT,LON in degrees, such as geo:47.14,9.52")
    if re.search(r"(?i);crs=(?!wgs84(;|$))", match[4] or ""):
        raise InputError(f"{text[:80]!r} names a coordinate system other than wgs84")
    return float(match[2]), float(match[1])


def has_coordinates(names: Sequence[str]) -> bool:
    """Say whether a header is that of a table of points."""
    found = {word for name in names for word in _words(name)}
    is_drawn = bool(headings.named(names, ["wkt", "geometry", "geom", "geo"]))
    return is_drawn or any(found & x and found & y for x, y, _ in _AXES)


def table_points(table: Table, role: str) -> Points | None:
    """Return a table's points, or None if it has no coordinates.

    A table of trips has two points in a row, so `role` picks between `from_lat` and `to_lat`.
    """
    for x_words, y_words, crs in _AXES:
        x, y = (_axis(table, usual, role) for usual in (x_words, y_words))
        if x is not None and y is not None:
            table = table.with_mark([x, y])
            roles = ("longitude", "latitude") if crs else ("x", "y")
            values = [table.numbers(at, name) for at, name in zip((x, y), roles, strict=True)]
            return _labelled(table, np.column_stack(values).astype(np.float64), crs, role, [x, y])
    for at in _for_role(table, range(len(table.names)), role):
        first = next(iter(cells(table, at, 1)), None)
        if isinstance(first, str) and is_point(first):
            points = [_cell_point(table, text, row) for row, text in enumerate(cells(table, at))]
            return _labelled(table, np.array(points), WGS84 if is_geo(first) else None, role, [at])
    return None


def layer_points(layer: Layer, role: str) -> Points:
    counts = np.bincount(layer.rows, minlength=layer.n_rows)
    layer.table.refuse(counts == 0, f"the {role} is not a point")
    layer.table.refuse(counts > 1, f"the {role} is several points")
    return _labelled(layer.table, layer.points, layer.crs, role, [])


def _words(name: str) -> list[str]:
    """Split `lat1`, `olat` and `xcoord` too."""
    spaced = re.sub(r"(?<=[^\W\d_])(?=\d)", " ", name)
    spaced = re.sub(r"(?i)^(o|d|from|to|orig|dest|start|end)(?=l(at|on|ng)|[xy]$)", r"\1 ", spaced)
    return headings.words(re.sub(r"(?i)^([xy])(?=coord)", r"\1 ", spaced))


def _for_role(table: Table, columns: Sequence[int], role: str) -> list[int]:
    """Return the columns that are not about the other end of a trip, those for `role` first."""
    own = _ROLE_WORDS.get(role, set())
    other = set().union(*_ROLE_WORDS.values()) - own
    named = [at for at in columns if own.intersection(_words(table.names[at]))]
    plain = [at for at in columns if (own | other).isdisjoint(_words(table.names[at]))]
    return named + plain


def _axis(table: Table, usual: set[str], role: str) -> int | None:
    found = [at for at, name in enumerate(table.names) if usual.intersection(_words(name))]
    if len(found) > 1:
        own = _ROLE_WORDS.get(role, set())
        found = (
            [at for at in found if own.intersection(_words(table.names[at]))]
            or [at for at in found if len(_words(table.names[at])) == 1]
            or found
        )
    if len(found) > 1:
        raise table.error(
            f"more than one column could place the {role}s: {table.listed(found)}; "
            f"put {role!r} in the headings of the right ones",
            None,
        )
    return found[0] if found else None


def cells(table: Table, column: int, count: int | None = None) -> list[object]:
    found = table.column(column)[:count]
    return found if isinstance(found, list) else found.to_pylist()


def _cell_point(table: Table, cell: object, row: int) -> tuple[float, float]:
    if match := _WKT.fullmatch(str(cell)):
        return float(match[1]), float(match[2])
    try:
        return parse_geo(str(cell))
    except InputError as error:
        cause = str(error) if is_geo(str(cell)) else f"{str(cell)[:80]!r} is not a point"
        raise table.error(cause, row) from None


def _labelled(table: Table, points: Floats, crs: str | None, role: str, used: list[int]) -> Points:
    """Keep the columns of ids and names, and the first other one, which often names the row."""
    if not len(points):
        raise table.error(f"there are no {role}s", None)
    axis_words = set().union(*(x | y for x, y, _ in _AXES))
    rest = [
        at
        for at, name in enumerate(table.names)
        if at not in used and axis_words.isdisjoint(_words(name))
    ]
    is_trips = len(rest) + len(used) < len(table.names)
    rest = sorted(_for_role(table, rest, role)) if is_trips else rest
    kept = [at for at in rest if _NAMING_WORDS.intersection(_words(table.names[at]))]
    kept = sorted({*kept, *(at for at in rest[:1] if not kept or not table.looks_numeric(at))})
    labels = {}
    for at in kept:
        words = [word for word in _words(table.names[at]) if word not in _ROLE_WORDS.get(role, ())]
        heading = "_".join(words) if words and table.has_header else "id"
        labels[heading + "_" * (heading in labels)] = _names(cells(table, at))
    where = table.error("", None).file

    def name(at: int) -> str:
        label = next((column[at] for column in labels.values()), np.ma.masked)
        shown = f"number {at + 1}" if label is np.ma.masked else repr(str(label)[:80])
        return f"{where}: {role} {shown}"

    return Points(points, crs, name, labels)


def _names(given: list[object]) -> Array:
    """Return whole numbers if each is written as one, so that `007` stays as it is."""
    texts = ["" if cell is None else str(cell) for cell in given]
    values = np.array(texts, object)
    if all(map(_WHOLE.fullmatch, texts)):
        return values.astype(np.int64)
    return np.ma.masked_array(values, values == "")
