"""Build a graph from a layer of lines: by its end columns, or else joined where lines end."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from distauction.core import earth
from distauction.core.graph import Graph, details_of, with_details
from distauction.core.shapes import LINE
from distauction.core.types import Array, Floats, Integers, frozen
from distauction.tables import dialects, headings
from distauction.tables.arc_table import graph_of
from distauction.tables.choice import NO_COLUMN, Choice
from distauction.tables.columns import Table
from distauction.tables.layer import Layer
from distauction.tables.layout import find_layout
from distauction.tables.links import UNCLEAR_ADVICE

#: Ends meet if they are within so many metres, which forgives rounding and nothing more.
_TOLERANCE = 0.001
#: The headings of the columns that we add.
_START, _END, _LINE_ID, _LENGTH = "start point", "end point", "#line id", "length"
#: Lengths that a GIS adds by itself, in the layer's own units. Those may be degrees.
_OWN_LENGTHS = ("shapelength", "shapestlength", "stlength", "stlengthshape")
#: OSMnx saves a GeoPackage with each road once. Its `u` and `v` are then in either order.
_OSMNX_UNDIRECTED = {"osmid", "u", "v", "from", "to"}


class _Lines(NamedTuple):
    """The parts of a layer, put together into the lines that become arcs."""

    rows: Integers
    #: Where each starts in the layer's points.
    starts: Integers
    lengths: Floats
    #: A pair of points for each, and a pair of numbers that are equal where ends meet.
    ends: Floats
    joints: Integers
    geographic: bool


def graph_of_lines(layer: Layer, choice: Choice) -> Graph:
    table = layer.table
    if not len(layer.rows):
        raise table.error("it has no lines", None)
    if not choice.names_ends and _OSMNX_UNDIRECTED <= set(table.names):
        choice = replace(choice, from_column="from", to_column="to")
    has_ends = choice.names_ends or bool(headings.end_pairs(table.names))
    lines = _lines(layer, whole_rows=has_ends)
    kept, is_measured = _kept_columns(table, choice)
    rows = lines.rows
    added: dict[str, Array] = {_LINE_ID: np.arange(len(rows))}
    if has_ends:
        rows, added[_LINE_ID] = np.arange(layer.n_rows), np.full(layer.n_rows, -1)
        added[_LINE_ID][lines.rows] = np.arange(len(lines.rows))
        table.refuse(is_measured & (added[_LINE_ID] < 0), "there is no line to measure")
    else:
        added |= {_START: lines.joints[:, 0], _END: lines.joints[:, 1]}
        choice = replace(choice, from_column=_START, to_column=_END)
        _warn_of_losses(layer, lines)
    if is_measured:
        added[_LENGTH], choice = lines.lengths, replace(choice, weight=_LENGTH)
        if layer.crs is None:
            table.warn("it names no coordinate system, so its lengths are in its own units")
    arcs = _selected(table, kept, rows, added)
    if not has_ends and not choice.directed and not _has_directions(arcs, choice):
        choice = replace(choice, undirected=True)
    graph = graph_of(arcs, choice)
    graph = _with_geometry(graph, layer, lines, is_measured, choice.weight == NO_COLUMN)
    points = _named_points(graph, lines) if has_ends else _joint_points(lines)[graph.nodes]
    return with_details(graph, coordinates=frozen(points))


def _lines(layer: Layer, whole_rows: bool) -> _Lines:
    """A line is a whole row, or else each unbroken run of a row's parts."""
    points, lasts = layer.points, np.cumsum(layer.sizes) - 1
    firsts = lasts + 1 - layer.sizes
    geographic = layer.crs is not None and earth.reference_system(layer.crs).is_geographic
    is_fit = earth.are_degrees(points) if geographic else (np.abs(points) < 1e100).all(axis=1)
    if not is_fit.all():
        x, y = points[at := int(is_fit.argmin())]
        fault = "is not a longitude and a latitude, which its coordinate system has"
        cause = f"the point ({x:.10g}, {y:.10g}) {fault if geographic else 'is nowhere'}"
        raise layer.table.error(cause, int(layer.rows[np.searchsorted(lasts, at)]))
    is_new = np.diff(layer.rows, prepend=-1) > 0
    if not whole_rows:
        is_new[1:] |= (points[firsts[1:]] != points[lasts[:-1]]).any(axis=1)
    ends = points[np.column_stack([firsts[is_new], lasts[np.roll(is_new, -1)]]).ravel()]
    if layer.crs is None:  # The units may be degrees.
        steps, space = earth.steps(points, geographic=False), ends * 1e5
    elif geographic:
        steps, space = earth.ellipsoid_steps(points), earth.unit_vectors(ends) * earth.RADIUS
    else:
        unit, is_true = earth.metres_per_unit(points, layer.crs)
        steps, space = earth.steps(points, geographic=False) * unit, ends * unit
        if not is_true:
            steps = earth.ellipsoid_steps(earth.transformed(points, layer.crs, earth.WGS84))
    steps[lasts[:-1]] = 0
    lengths = np.add.reduceat(steps, firsts[is_new])
    joints = _joints(space).reshape(-1, 2)
    return _Lines(
        layer.rows[is_new], firsts[is_new], lengths, ends.reshape(-1, 2, 2), joints, geographic
    )


def _joints(ends: Floats) -> Integers:
    """Number the places where ends lie, in order of first appearance."""
    distinct, places = np.unique(ends, axis=0, return_inverse=True)
    close = KDTree(distinct).query_pairs(_TOLERANCE, output_type="ndarray")
    links = coo_array((np.ones(len(close), np.bool_), close.T), (len(distinct),) * 2)
    groups = connected_components(links, directed=False)[1][places.ravel()]
    firsts = np.unique(groups, return_index=True)[1]
    return np.argsort(np.argsort(firsts))[groups]  # type: ignore[no-any-return]


def _kept_columns(table: Table, choice: Choice) -> tuple[list[int], bool]:
    """Return the columns to read, and whether the weight is to be the lines' own length."""
    if choice.weight is None:
        hidden = headings.named(table.names, _OWN_LENGTHS)
        is_measured = not any(
            at not in hidden and headings.suggests_weight(name) and table.looks_numeric(at)
            for at, name in enumerate(table.names)
        )
    else:
        hidden = []
        is_length = str(choice.weight).lower() == _LENGTH
        is_measured = is_length and not headings.matching(table.names, _LENGTH)
    if is_measured:
        hidden += headings.matching(table.names, _LENGTH)
    return [at for at in range(len(table.names)) if at not in hidden], is_measured


def _has_directions(table: Table, choice: Choice) -> bool:
    """Without a column that says so, the way a line was drawn means nothing."""
    layout = find_layout(table, replace(choice, undirected=False), usual=dialects.BOTH)
    if layout.directions or layout.witness is not None or dialects.lists_each_way(table.names):
        return True
    for at in () if choice.undirected else layout.unclear:
        table.warn(
            f"every line runs both ways, since it is not clear what {table.title(at)!r} means; "
            f"{UNCLEAR_ADVICE}"
        )
    return False


def _selected(table: Table, kept: list[int], rows: Integers, added: dict[str, Array]) -> Table:
    """Return some rows and columns of a table, with further columns after them."""

    def column(at: int) -> Any:
        if at >= len(kept):
            cells = pa.array(list(added.values())[at - len(kept)])
            return cells.cast(pa.large_string()) if table.is_text else cells
        cells = table.column(kept[at])
        return [cells[row] for row in rows] if isinstance(cells, list) else cells.take(rows)

    return replace(
        table,
        names=[*(table.names[at] for at in kept), *added],
        column=cache(column),
        error=lambda cause, row: table.error(cause, None if row is None else int(rows[row])),
    )


def _warn_of_losses(layer: Layer, lines: _Lines) -> None:
    if missing := layer.n_rows - len(np.unique(lines.rows)):
        layer.table.warn(
            f"{missing:,} of its {layer.n_rows:,} features are not lines, and are left out"
        )
    line = np.searchsorted(lines.starts, np.arange(len(layer.points)), side="right") - 1
    points, ends = layer.points @ [1, 1j], lines.ends @ [1, 1j]
    is_inner = (points != ends[line, 0]) & (points != ends[line, 1])
    if touching := int(np.isin(ends, points[is_inner]).sum()):
        layer.table.warn(
            f"{touching:,} line ends touch the middle of a line, but lines are joined only end to "
            "end; split them at their junctions"
        )


def _with_geometry(
    graph: Graph, layer: Layer, lines: _Lines, is_measured: bool, is_counted: bool
) -> Graph:
    details = details_of(graph)
    columns = dict(details.columns)
    line = columns.pop(headings.snake_case(_LINE_ID)).astype(np.int64)
    if len(lines.rows) > len(np.unique(lines.rows)):
        # A row that fell into several lines shares its costs among them by length.
        weights = lines.lengths + 1e-300
        share = (weights / np.bincount(lines.rows, weights)[lines.rows])[line]
        columns = {k: v * share if headings.suggests_weight(k) else v for k, v in columns.items()}
        if not is_measured and not is_counted:
            graph = graph.replace(weight=graph.weight * share)
    if is_measured or not headings.matching(layer.table.names, _LENGTH):
        columns[_LENGTH] = np.where(line < 0, np.nan, lines.lengths[line])
    measured = f"weight: the lines' length{' in metres' * (layer.crs is not None)}"
    return with_details(
        graph,
        columns={**columns, LINE: frozen(line)},
        shapes=frozen(np.insert(layer.points, [*lines.starts[1:], len(layer.points)], np.nan, 0)),
        geographic=lines.geographic,
        crs=layer.crs,
        weight_column=details.weight_column,
        notes=tuple(
            measured if is_measured and note == f"weight: {_LENGTH}" else note
            for note in details.notes
        ),
    )


def _joint_points(lines: _Lines) -> Floats:
    points = np.empty((lines.joints.max() + 1, 2))
    points[lines.joints] = lines.ends
    return points


def _named_points(graph: Graph, lines: _Lines) -> Floats:
    """Put each node at an end of one of its lines.

    A line may be drawn against its arc. That shows in which of its ends the neighbours share.
    """
    drawn, arcs = np.unique(details_of(graph).columns[LINE], return_index=True)
    drawn, arcs = drawn[drawn >= 0], arcs[drawn >= 0]
    nodes = np.column_stack([graph.tails[arcs], graph.heads[arcs]]).astype(np.int64)
    joints = lines.joints[drawn]
    keys = nodes * lines.joints.size + np.stack([joints, joints[:, ::-1]])
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    along, against = counts[kinds].reshape(keys.shape).sum(axis=2)
    ends = lines.ends[drawn]
    points = np.full((graph.n_nodes, 2), np.nan)
    points[nodes] = np.where((against > along)[:, None, None], ends[:, ::-1], ends)
    return points
