"""Read one side of a transport problem: an image, or a table of points."""

from typing import NamedTuple

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.types import Array, Floats, frozen
from distauction.formats.problems.cost_file import check_choice
from distauction.formats.problems.cost_matrix import mostly_words, read_matrix, refuse_total
from distauction.formats.problems.numpy_file import read_array_or_source
from distauction.formats.text.cells import HEAD_ROWS, Cells, cells_of
from distauction.problems.bipartite.pairs import LARGEST_COORDINATE, Points
from distauction.tables.headings import X, Y, key
from distauction.tables.numerals import is_number

LAYOUTS = ("image", "points")
_MASS = frozenset(
    "mass weight w amount quantity supply demand count population probability".split()
)
_LABEL = frozenset(["id", "name", "label", "site", "point", "index", "unnamed0", ""])


class Distribution(NamedTuple):
    points: Floats
    #: None for equal masses.
    mass: Array | None = None
    labels: Array | None = None
    #: The names of the coordinates, if there was a header.
    axes: tuple[str, ...] = ()
    #: The shape of an image.
    image: tuple[int, ...] | None = None


def read_transport(
    paths: tuple[PathLike, PathLike],
    metric: str,
    *,
    layout: str | None = None,
    normalize: bool = False,
    encoding: str | None = None,
) -> tuple[Points, Array, Array]:
    """Return the points and both sides' masses. A side with none shares the other's total, or 1."""
    check_choice(layout, LAYOUTS, "--layout")
    source, target = (_read(path, layout, encoding) for path in paths)
    y = target.points
    if source.axes and sorted(source.axes) == sorted(target.axes):
        y = y[:, [target.axes.index(axis) for axis in source.axes]]
    if source.points.shape[1] != y.shape[1] or (source.image is None) != (target.image is None):
        raise InputError(f"{paths[0]} is {_kind(source)}, but {paths[1]} is {_kind(target)}")
    totals = [side.mass.sum() for side in (source, target) if side.mass is not None]
    masses = []
    for side in source, target:
        size = len(side.points)
        mass = np.full(size, (totals or [1])[0] / size) if side.mass is None else side.mass
        masses.append(mass / mass.sum() if normalize and mass.any() else mass)
    labels = tuple(
        np.arange(len(s.points)) if s.labels is None else s.labels for s in (source, target)
    )
    images = (source.image, target.image) if source.image and target.image else None
    points = Points(frozen(source.points), frozen(y), metric, (labels[0], labels[1]), images)
    return points, masses[0], masses[1]


def _kind(side: Distribution) -> str:
    return (
        "an image" if side.image else f"a table of points with {side.points.shape[1]} coordinates"
    )


def _read(path: PathLike, layout: str | None, encoding: str | None) -> Distribution:
    found = read_array_or_source(path)
    if isinstance(found, np.ndarray):
        return _from_matrix(found, str(path), layout)
    cells = cells_of(found[0], encoding, found[1])[0].without_title()
    if not len(cells):
        raise cells.error("there are no numbers")
    if layout != "image" and mostly_words(cells.row(0)):
        return _from_table(cells)
    # Only a word or an empty corner shows labels here: a row of 0, 1, 2... is a gradient.
    matrix = read_matrix(cells, "none" if is_number(cells.row(0)[0]) else None)
    side = _from_matrix(matrix.values, cells.name, layout)
    return side if side.image else side._replace(labels=matrix.name(0, np.arange(len(side.points))))


def _from_matrix(values: Array, name: str, layout: str | None) -> Distribution:
    height, width = values.shape
    if layout is None and width == 3 < height:
        raise InputError(
            f"{name}: three columns could be x, y and mass, or x, y and z; "
            "add a header, or give --layout points or image"
        )
    is_points = layout == "points" or (layout is None and width < min(3, height))
    if (bad := ~(np.abs(values) <= LARGEST_COORDINATE) | ((values < 0) & (not is_points))).any():
        row, column = np.argwhere(bad)[0].tolist()
        raise InputError(f"{name}: row {row + 1}, column {column + 1} is {values[row, column]}")
    if is_points:
        return Distribution(values.astype(np.float64))
    pixels = np.indices(values.shape, np.float64).reshape(2, -1).T
    return Distribution(pixels, values.ravel(), image=values.shape)


def _from_table(cells: Cells) -> Distribution:
    """Take a column of masses and one of labels by name; the other numbers are coordinates."""
    names, body = [key(name) for name in cells.row(0)], cells[1:]
    if not len(body):
        raise cells.error("there is a header, but no point", 0)
    body.check_width(len(names))
    head = [body[:HEAD_ROWS].column(at).to_pylist() for at in range(len(names))]
    used = [at for at, name in enumerate(names) if name or any(head[at])]
    labels = [at for at in used if names[at] in _LABEL or mostly_words(head[at])]
    masses = [at for at in used if names[at] in _MASS and at not in labels]
    axes = [at for at in used if at not in labels + masses]
    known = [at for at in axes if names[at] in (*X, *Y, "z")]
    if len(masses) > 1 or not axes or 1 < len(known) < len(axes):
        raise cells.error(
            f"expected coordinates and at most one column of masses, named mass or weight, "
            f"but the columns are {', '.join(filter(None, cells.row(0)))}",
            0,
        )
    points = np.column_stack([_finite(body, at, "coordinate") for at in axes]).astype(np.float64)
    mass = _finite(body, masses[0], "mass") if masses else None
    if mass is not None and (mass < 0).any():
        raise body.error("the mass is negative", int((mass < 0).argmax()))
    labels.sort(key=lambda at: not names[at])
    written = body.column(labels[0]).to_pylist() if labels else []
    refuse_total(body, written, "row")
    shown = np.array(written, object) if any(written) else None
    return Distribution(points, mass, shown, tuple(names[at] for at in axes))


def _finite(body: Cells, column: int, what: str) -> Array:
    values = body.numbers(what, column, column + 1)[:, 0]
    if (bad := ~(np.abs(values) <= LARGEST_COORDINATE)).any():
        raise body.error(
            f"the {what} in column {column + 1} is {values[bad][0]}", int(bad.argmax())
        )
    return values
