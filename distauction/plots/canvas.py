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
    if path is not None:
        check_picture(path)
        with atomic_write(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower())
    return figure


def literal(label: object) -> str:
    """Return a label that Matplotlib draws as it is, not as mathematics."""
    return printable(label).replace("$", r"\$")


def node_positions(graph: Graph) -> Floats:
    """Return an (x, y) row for each node: its coordinates, or else a place in a layout."""
    points = details_of(graph).coordinates
    if points is not None and np.isfinite(points).all():
        return points
    from distauction.plots.layout import fill_gaps, lay_out

    if points is not None and np.isfinite(points).all(axis=1).any():
        return fill_gaps(graph, points)
    return cached(graph, "layout", lambda: frozen(lay_out(graph)), topology=True)
