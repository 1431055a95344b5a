"""What all pictures share: the figure, the nodes' places, and saving."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.extras import require
from distauction.core.files import PathLike, atomic_write
from distauction.core.graph import Graph, cached, details_of
from distauction.core.text import printable
from distauction.core.types import Floats, frozen
from distauction.plots.fonts import fit_fonts, save_without

PICTURE_FORMATS = (".png", ".svg", ".pdf")


def check_picture(path: PathLike) -> None:
    """Raise now what would stop a picture from being saved after the solve."""
    require("matplotlib", "plot", "plotting")
    if Path(path).suffix.lower() not in PICTURE_FORMATS or not Path(path).parent.is_dir():
        raise InputError(
            f"cannot write {os.fspath(path)}: a picture needs an existing folder "
            f"and a name that ends in {', '.join(PICTURE_FORMATS)}"
        )


def new_figure(width: float = 8, height: float = 6) -> Any:
    """Make a Matplotlib figure that needs no display."""
    figures = require("matplotlib.figure", "plot", "plotting")
    return figures.Figure(figsize=(width, height), dpi=130, layout="constrained")


def finish(figure: Any, path: PathLike | None) -> Any:
    """Save the figure if there is a `path`, and return it."""
    lacking = fit_fonts(figure)
    if path is not None:
        check_picture(path)
        kind = Path(path).suffix[1:].lower()
        with atomic_write(path) as stream:
            if lacking:
                save_without(figure, stream, kind, lacking)
            else:
                figure.savefig(stream, format=kind)
    return figure


def literal(label: object, longest: int = 32) -> str:
    """Return a label that Matplotlib draws as it is, not as mathematics, and that has room."""
    text = printable(label)
    return (text if len(text) <= longest else f"{text[: longest - 1]}…").replace("$", r"\$")


def true_aspect(points: Floats, is_geographic: bool) -> float:
    """Return how much longer a unit of y is than one of x: meridians meet at the poles."""
    if not is_geographic or not len(points):
        return 1.0
    middle = (points[:, 1].min() + points[:, 1].max()) / 2
    return float(1 / np.cos(np.radians(np.clip(middle, -89, 89))))


def unwrapped(points: Floats) -> Floats:
    """Keep places on both sides of the 180th meridian together."""
    longitudes = points[np.isfinite(points[:, 0]), 0]
    if not len(longitudes) or not np.ptp(longitudes % 360) < 180 < np.ptp(longitudes):
        return points
    return np.column_stack([points[:, 0] % 360, points[:, 1:]])


def map_axes(figure: Any, graph: Graph) -> tuple[Any, Floats]:
    """Return bare axes with true proportions, and the nodes' places on them."""
    axes, points, details = figure.subplots(), node_positions(graph), details_of(graph)
    has_places = details.coordinates is not None and np.isfinite(details.coordinates).any()
    axes.set_aspect(true_aspect(points, details.geographic and bool(has_places)), "datalim")
    axes.set_axis_off()
    add_credit(axes, graph)
    return axes, points


def add_credit(axes: Any, graph: Graph) -> None:
    """Name whom the map's licence asks to be named."""
    if credit := details_of(graph).credit:
        style = {"ha": "right", "va": "top", "fontsize": 8, "color": "#555555"}
        axes.annotate(literal(credit, 80), (1, 0), xycoords="axes fraction", **style)


def node_positions(graph: Graph) -> Floats:
    """Return an (x, y) row for each node: its coordinates, or else a place in a layout."""
    points = details_of(graph).coordinates
    if points is not None and details_of(graph).geographic:
        points = unwrapped(points)
    if points is not None and np.isfinite(points).all():
        return points
    from distauction.plots.layout import fill_gaps, lay_out

    if points is not None and np.isfinite(points).all(axis=1).any():
        return fill_gaps(graph, points)
    return cached(graph, "layout", lambda: frozen(lay_out(graph)), topology=True)
