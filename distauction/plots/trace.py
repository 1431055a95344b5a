"""A trace as the paper draws it: each node at the height of its price, so paths run downhill."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from distauction.core.graph import Graph, labels_of
from distauction.core.types import Array, Floats, Indices
from distauction.plots.canvas import literal, new_figure

#: A longer trace shows so many steps, evenly spaced, in so many columns.
PANELS, COLUMNS = 12, 4
#: Nodes are named up to this number. On a larger graph only those on the shown paths are drawn.
NAMED_NODES = 16
_PATH, _TERMINAL = "#1f5fbf", "#d62728"


class Panel(NamedTuple):
    number: int
    action: str
    path: Indices
    prices: Floats


def shown_steps(count: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, PANELS)).round().astype(int).tolist()  # type: ignore[no-any-return]


def draw_trace(graph: Graph, panels: Sequence[Panel]) -> Any:
    nodes = _left_to_right(graph, panels)
    place = np.full(graph.n_nodes, -1)
    place[nodes] = np.arange(len(nodes))
    drawn = (place[graph.tails] >= 0) & (place[graph.heads] >= 0) & (graph.weight < np.inf)
    arcs = np.column_stack([graph.tails[drawn], graph.heads[drawn]])
    finite = np.concatenate([panel.prices[nodes] for panel in panels])
    finite = finite[np.isfinite(finite)]
    margin = 0.1 * (np.ptp(finite) or 1)
    columns = min(COLUMNS, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(3 * columns, 2.6 * rows)
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel("price")
    for axes, panel in zip(grid.flat, panels, strict=False):
        # A dead end's infinite price is drawn at the top edge.
        height = np.minimum(panel.prices, finite.max() + margin)
        _draw_step(axes, panel, nodes, arcs, np.column_stack([place, height]))
        named = nodes if len(nodes) <= NAMED_NODES else nodes[[0, -1]]
        axes.set_xticks(place[named], [literal(name) for name in labels_of(graph).names(named)])
        axes.set(xlim=(-0.5, len(nodes) - 0.5), ylim=(finite.min() - margin, finite.max() + margin))
    return figure


def _left_to_right(graph: Graph, panels: Sequence[Panel]) -> Array:
    """Order nodes by their mean depth in the paths; those in none come just before the last."""
    depths, visits = np.zeros((2, graph.n_nodes))
    for panel in panels:
        depths[panel.path] += np.arange(len(panel.path))
        visits[panel.path] += 1
    depth = np.where(visits > 0, depths / np.maximum(visits, 1), graph.n_nodes)
    depth[panels[-1].path[-1]] = np.inf
    order = np.argsort(depth, kind="stable")
    return order if graph.n_nodes <= NAMED_NODES else order[visits[order] > 0]


def _draw_step(axes: Any, panel: Panel, nodes: Array, arcs: Array, points: Floats) -> None:
    from matplotlib.collections import LineCollection

    path, size = panel.path, 40 if len(nodes) <= NAMED_NODES else 6
    if len(nodes) <= NAMED_NODES:
        for ends in np.unique(arcs[arcs[:, 0] != arcs[:, 1]], axis=0):
            _arrow(axes, points[ends], color="#bbbbbb", lw=0.8)
        for step in range(1, len(path)):
            _arrow(axes, points[path[step - 1 : step + 1]], color=_PATH, lw=2)
    else:
        segments: Any = points[arcs]
        axes.add_collection(LineCollection(segments, colors="#dddddd", linewidths=0.5))
        axes.plot(*points[path].T, color=_PATH, lw=1.5, zorder=5)
    axes.scatter(*points[nodes].T, s=size, color="white", edgecolors="black", lw=0.7, zorder=4)
    axes.scatter(*points[path].T, s=size, color=_PATH, zorder=5)
    axes.scatter(*points[path[-1]], s=50, color=_TERMINAL, zorder=6)
    axes.set_title(f"{panel.number}: {panel.action}", fontsize=10)
    axes.grid(axis="y", color="#eeeeee")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _arrow(axes: Any, ends: Floats, **style: Any) -> None:
    # A slight bend keeps apart arcs between nodes at one height.
    shape = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.12", "shrinkA": 4, "shrinkB": 4}
    axes.annotate("", ends[1], ends[0], arrowprops=shape | style)
