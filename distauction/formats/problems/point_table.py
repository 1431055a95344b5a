"""Read a table of points with a header, and pair two such tables' coordinates by name."""

from typing import NamedTuple

import numpy as np

from distauction.core import warning
from distauction.core.errors import InputError
from distauction.core.types import Array, Floats
from distauction.formats.problems.cost_matrix import refuse_total
from distauction.formats.problems.pair_table import find_column
from distauction.formats.problems.roles import Tell, amount_side, is_id, mostly_words
from distauction.formats.problems.table_file import warn
from distauction.formats.text.cells import HEAD_ROWS, Cells
from distauction.problems.bipartite.pairs import LARGEST_COORDINATE
from distauction.tables.headings import X, Y, key, words

_MASS = frozenset(
    "mass weight w amount quantity supply demand count population probability".split()
)
_LABEL = frozenset(["name", "label", "site", "point", "fid", "objectid", ""])
_AXES = {**dict.fromkeys(X, "x"), **dict.fromkeys(Y, "y"), "z": "z"}
_DEGREES = frozenset(["lon", "long", "lng", "longitude", "lat", "latitude"])


class Distribution(NamedTuple):
    name: str
    points: Floats
    #: None for equal masses.
    mass: Array | None = None
    labels: Array | None = None
    #: The headings of the coordinates, if there was a header.
    axes: tuple[str, ...] = ()
    #: The shape of an image.
    image: tuple[int, ...] | None = None

    @property
    def is_geographic(self) -> bool:
        in_degrees = all(_DEGREES.intersection(words(name)) for name in self.axes)
        return in_degrees and sorted(_axis_names(self.axes)) == ["x", "y"]


def read_points(cells: Cells, side: int, mass_column: str | None, tell: Tell) -> Distribution:
    """Take a column of masses and one of labels by name; the other numbers are coordinates."""
    header, body = cells.row(0), cells[1:]
    if not len(body):
        raise cells.error("there is a header, but no point", 0)
    body.check_width(len(header))
    head = [body[:HEAD_ROWS].column(at).to_pylist() for at in range(len(header))]
    used = [at for at, name in enumerate(header) if name or any(head[at])]
    named = [at for at in used if key(header[at]) in _MASS or amount_side(header[at]) is not None]
    labels = [
        at
        for at in used
        if key(header[at]) in _LABEL
        or is_id(header[at])
        or (mostly_words(head[at]) and at not in named and key(header[at]) not in _AXES)
    ]
    masses = [at for at in named if at not in labels]
    if (chosen := find_column(cells, mass_column)) is not None:
        masses = [chosen]
    elif sorted(str(amount_side(header[at])) for at in masses) == ["0", "1"]:
        masses = [at for at in masses if amount_side(header[at]) == side]
    axes = [at for at in used if at not in labels + named + masses]
    known = [at for at in axes if _axis(header[at])]
    if len({_axis(header[at]) for at in known}) < len(known):  # Such as x1, x2 and x 3.
        known = [at for at in axes if key(header[at]) in _AXES]
    is_mixed = 1 < len(known) < len(axes)
    if len(masses) > 1 or not axes or (is_mixed and not masses):
        raise cells.error(
            "expected coordinates and at most one column of masses, named mass or weight or given "
            f"with --weight, but the columns are {', '.join(filter(None, header))}",
            0,
        )
    others = ", ".join(header[at] for at in axes if at not in known)
    if is_mixed:
        warn(cells, f"left out, as neither a coordinate nor the mass: {others}")
        axes = known
    elif known and others:
        warn(cells, f"read as a coordinate: {others}; give --weight if it is the mass")
    points = np.column_stack([_finite(body, at, "coordinate") for at in axes]).astype(np.float64)
    mass = _finite(body, masses[0], "mass") if masses else None
    if mass is not None and (mass < 0).any():
        raise body.error("the mass is negative", int((mass < 0).argmax()))
    labels.sort(key=lambda at: not header[at])
    written = body.column(labels[0]).to_pylist() if labels else []
    refuse_total(body, written, "row", len(body) - 1)
    shown = np.array(written, object) if any(written) else None
    found = Distribution(cells.name, points, mass, shown, tuple(header[at] for at in axes))
    listed = ", ".join(found.axes) if len(axes) < 7 else f"{len(axes):,} columns"
    listed += " (degrees, as on a plane)" * found.is_geographic
    tell(f"{cells.name}: coordinates {listed}" + "".join(f", mass {header[at]}" for at in masses))
    return found


def _finite(body: Cells, column: int, what: str) -> Array:
    values = body.numbers(what, column, column + 1)[:, 0]
    if (bad := ~(np.abs(values) <= LARGEST_COORDINATE)).any():
        raise body.error(
            f"the {what} in column {column + 1} is {values[bad][0]}", int(bad.argmax())
        )
    return values


def _axis(heading: str) -> str | None:
    """Return x for `x`, `Longitude` or `depot_lon`, and so on."""
    found = {_AXES[word] for word in (key(heading), *words(heading)) if word in _AXES}
    return found.pop() if len(found) == 1 else None


def _axis_names(headings: tuple[str, ...]) -> list[str]:
    names = [_axis(heading) or key(heading) for heading in headings]
    return names if len(set(names)) == len(names) else list(map(key, headings))


def paired_axes(source: Distribution, target: Distribution) -> tuple[list[int], list[int]]:
    """Return an order for each side's coordinates in which they match, with x before y."""
    first, second = _axis_names(source.axes), _axis_names(target.axes)
    given = list(range(source.points.shape[1]))
    named = first or second
    is_spatial = {*named} <= {"x", "y", "z"}
    order = sorted(given, key=named.__getitem__) if named and is_spatial else given
    if first and sorted(first) == sorted(second) and len(set(first)) == len(first):
        if source.is_geographic != target.is_geographic:
            _warn_of_order(source, target, order, [second.index(first[at]) for at in order])
        place = {name: at for at, name in enumerate(second)}
        return order, [place[first[at]] for at in order]
    if any(name != other and name in second for name, other in zip(first, second, strict=False)):
        raise InputError(
            f"the coordinates of {source.name} are {', '.join(source.axes)}, but those of "
            f"{target.name} are {', '.join(target.axes)}; give them the same names"
        )
    if first != second and len(given) > 1 and (order != given or (first and second)):
        _warn_of_order(source, target, order, order)
    return order, order


def _warn_of_order(
    source: Distribution, target: Distribution, first: list[int], second: list[int]
) -> None:
    left, right = (
        ", ".join(side.axes[at] if side.axes else f"column {at + 1}" for at in order[:6])
        for side, order in ((source, first), (target, second))
    )
    warning.warn(f"{left} of {source.name} were paired with {right} of {target.name}")
