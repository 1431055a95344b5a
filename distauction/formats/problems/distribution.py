"""Read a transport problem: two images or tables of points, or one table of costs."""

from collections.abc import Sequence

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.types import Array, frozen
from distauction.formats.problems.cost_matrix import read_matrix
from distauction.formats.problems.numpy_file import read_array_or_source
from distauction.formats.problems.pair_table import Columns
from distauction.formats.problems.point_table import Distribution, paired_axes, read_points
from distauction.formats.problems.roles import Tell, check_choice, mostly_words, tell_nobody
from distauction.formats.problems.table_file import only_table, tables_in
from distauction.formats.problems.transport_table import (
    check_balance,
    check_costs,
    read_transport_table,
)
from distauction.problems.bipartite.pairs import LARGEST_COORDINATE, Pairs, Points
from distauction.problems.bipartite.places import Places
from distauction.tables.numerals import is_number

LAYOUTS = ("image", "points")


def read_transport(
    paths: tuple[PathLike, PathLike | None],
    metric: str,
    *,
    layout: str | None = None,
    normalize: bool = False,
    encoding: str | None = None,
    nodes: Sequence[PathLike] = (),
    columns: Columns = (None, None, None),
    tell: Tell = tell_nobody,
) -> tuple[Pairs | Points, Array, Array]:
    """Return the problem and both sides' masses. With no second path, the first holds costs."""
    problem: Pairs | Points
    first, second = paths
    if second is None:
        problem, a, b = read_transport_table(first, nodes, layout, columns, encoding, tell)
        check_costs(str(first), problem)
        if not normalize:
            check_balance(str(first), a, b)
    elif nodes or any(columns[:2]):
        raise InputError("--nodes, --from-column and --to-column go with one table of costs")
    else:
        check_choice(layout, LAYOUTS, "--layout")
        source, target = (
            _read(path, side, layout, columns[2], encoding, tell)
            for side, path in enumerate((first, second))
        )
        problem, a, b = _between(source, target, metric)
    if normalize:
        a, b = (mass / mass.sum(dtype=np.float64) if mass.any() else mass for mass in (a, b))
    return problem, a, b


def _between(
    source: Distribution, target: Distribution, metric: str
) -> tuple[Points, Array, Array]:
    """A side with no masses shares the other's total, or 1."""
    is_alike = (source.image is None) == (target.image is None)
    if source.points.shape[1] != target.points.shape[1] or not is_alike:
        raise InputError(f"{source.name} is {_kind(source)}, but {target.name} is {_kind(target)}")
    order = paired_axes(source, target)
    totals = [side.mass.sum(dtype=np.float64) for side in (source, target) if side.mass is not None]
    a, b = (
        np.full(len(s.points), (totals or [1])[0] / len(s.points)) if s.mass is None else s.mass  # type: ignore[list-item, unused-ignore]
        for s in (source, target)
    )
    rows, cols = (
        np.arange(len(s.points)) if s.labels is None else s.labels for s in (source, target)
    )
    images = (source.image, target.image) if source.image and target.image else None
    x, y = (frozen(side.points[:, at]) for side, at in zip((source, target), order, strict=True))
    kind = Places if source.is_geographic and target.is_geographic else Points
    return kind(x, y, metric, (rows, cols), images), a, b


def _kind(side: Distribution) -> str:
    return (
        "an image" if side.image else f"a table of points with {side.points.shape[1]} coordinates"
    )


def _read(
    path: PathLike,
    side: int,
    layout: str | None,
    mass: str | None,
    encoding: str | None,
    tell: Tell,
) -> Distribution:
    found = read_array_or_source(path)
    if isinstance(found, np.ndarray):
        return _from_matrix(found, str(path), layout)
    cells = only_table(tables_in(*found, encoding), tell)
    if layout != "image" and mostly_words(cells.row(0)):
        return read_points(cells, side, mass, tell)
    # Only a word or an empty corner shows labels here: a row of 0, 1, 2... is a gradient.
    matrix = read_matrix(cells, "none" if is_number(cells.row(0)[0]) else None)
    read = _from_matrix(matrix.values, cells.name, layout)
    return read if read.image else read._replace(labels=matrix.name(0, np.arange(len(read.points))))


def _from_matrix(values: Array, name: str, layout: str | None) -> Distribution:
    height, width = values.shape
    if not values.size:
        raise InputError("there are no numbers", file=name)
    if layout is None and width == 3 < height:
        raise InputError(
            "three columns could be x, y and mass, or x, y and z; "
            "add a header, or give --layout points or image",
            file=name,
        )
    is_points = layout == "points" or (layout is None and width < min(3, height))
    if (
        bad := ~(np.abs(values) <= np.float64(LARGEST_COORDINATE))
        | ((values < 0) & (not is_points))
    ).any():
        row, column = np.argwhere(bad)[0].tolist()
        raise InputError(f"row {row + 1}, column {column + 1} is {values[row, column]}", file=name)
    if is_points:
        return Distribution(name, values.astype(np.float64))
    pixels = np.indices(values.shape, np.float64).reshape(2, -1).T
    return Distribution(name, pixels, values.ravel(), image=values.shape)
