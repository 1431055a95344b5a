"""Trees and paths on the map."""

from typing import Any

import numpy as np

from distauction.core.graph import Graph, labels_of
from distauction.core.types import Array, Floats, Indices
from distauction.plots.canvas import literal, map_axes, new_figure

#: Nodes are named on graphs up to this size, and origins marked up to this number.
NAMED_NODES, MARKED_LEAVES = 40, 500
#: More lines than this are drawn as pixels even in a vector file, which would be huge.
VECTOR_LINES = 20_000
#: Grey arcs are drawn as broken lines of so many. A line for each is slow, and so is a huge one.
ARCS_PER_LINE = 5000
#: Points between the map and its title, which is room for the name of the topmost node.
_TITLE_PAD = 22
_BACKGROUND, _PATH, _ROOT = "#d9d9d9", "#1f5fbf", "#d62728"


def draw_tree(
    graph: Graph, root: int, leaves: Indices, next_arc: Indices, prices: Floats, *, outward: bool
) -> Any:
    """Draw the leaves' paths, coloured by distance. `graph`'s arcs point towards the root."""
    figure, axes, points = _map(graph)
    nodes = _on_paths(graph, leaves, next_arc)
    ends = graph.heads[next_arc[nodes]]
    width = float(np.clip(90 / np.sqrt(len(nodes) + 1), 0.5, 2.5))
    lines = _lines(axes, points, nodes, ends, linewidths=width, cmap="viridis")
    # Along a shortest path the price falls by each arc's length.
    far, near = ((prices[at] - prices[root]) * (-1 if outward else 1) for at in (nodes, ends))
    lines.set_array((far + near) / 2)
    if len(nodes):
        lines.set_clim(far.min(initial=0), far.max(initial=0))
        figure.colorbar(lines, ax=axes, label="distance", shrink=0.8)
    root_role, leaf_role = ("origin", "destination") if outward else ("destination", "origin")
    if len(leaves) <= MARKED_LEAVES:
        reached = leaves[next_arc[leaves] >= 0]
        stranded = leaves[(next_arc[leaves] < 0) & (leaves != root)]
        _mark(axes, points[reached], leaf_role, marker="o", s=18, color="white")
        _mark(axes, points[stranded], "no path", marker="X", s=45, color="grey")
    _mark(axes, points[[root]], root_role, marker="*", s=220, color=_ROOT)
    name = literal(labels_of(graph).name(root))
    return _titled(figure, axes, f"Paths {'from' if outward else 'to'} {name}")


def draw_path(graph: Graph, stops: Indices, length: float) -> Any:
    figure, axes, points = _map(graph)
    _lines(axes, points, stops[:-1], stops[1:], linewidths=2.5, colors=_PATH)
    _mark(axes, points[stops[:1]], "origin", marker="o", s=60, color="white")
    _mark(axes, points[stops[-1:]], "destination", marker="*", s=220, color=_ROOT)
    origin, destination = map(literal, labels_of(graph).names(stops[[0, -1]]))
    return _titled(figure, axes, f"Path from {origin} to {destination}, of length {length:,.10g}")


def _map(graph: Graph) -> tuple[Any, Any, Floats]:
    """Start a figure with the open arcs in grey."""
    figure = new_figure(8, 7)
    axes, points = map_axes(figure, graph)
    is_open = graph.weight < np.inf
    width = float(np.clip(60 / np.sqrt(graph.n_arcs + 1), 0.2, 1))
    tails, heads = graph.tails[is_open], graph.heads[is_open]
    broken = np.stack([points[tails], points[heads], np.full((len(tails), 2), np.nan)], axis=1)
    for start in range(0, len(tails), ARCS_PER_LINE):
        x, y = broken[start : start + ARCS_PER_LINE].reshape(-1, 2).T
        axes.plot(x, y, color=_BACKGROUND, lw=width, zorder=1, rasterized=len(tails) > VECTOR_LINES)
    if graph.n_nodes <= NAMED_NODES:
        axes.scatter(*points.T, s=8, color="grey", zorder=2)
        for name, point in zip(graph.nodes.tolist(), points, strict=True):
            axes.annotate(literal(name), point, (6, 6), textcoords="offset points", zorder=5)
    return figure, axes, points


def _on_paths(graph: Graph, leaves: Indices, next_arc: Indices) -> Array:
    """Return the nodes that the leaves' paths leave; each round looks twice as far ahead."""
    in_tree = next_arc >= 0
    ahead, used = np.arange(graph.n_nodes), np.zeros(graph.n_nodes, np.bool_)
    ahead[in_tree], used[leaves] = graph.heads[next_arc[in_tree]], True
    for _ in range(graph.n_nodes.bit_length()):
        used[ahead[used]], ahead = True, ahead[ahead]
    return np.flatnonzero(used & in_tree)


def _lines(axes: Any, points: Floats, tails: Array, heads: Array, **style: Any) -> Any:
    from matplotlib.collections import LineCollection

    segments: Any = np.stack([points[tails], points[heads]], axis=1)
    lines = LineCollection(segments, capstyle="round", zorder=3, **style)
    lines.set_rasterized(len(tails) > VECTOR_LINES)
    return axes.add_collection(lines)


def _mark(axes: Any, points: Floats, label: str, **style: Any) -> None:
    if len(points):
        axes.scatter(*points.T, label=label, edgecolors="black", linewidths=0.7, zorder=4, **style)


def _titled(figure: Any, axes: Any, title: str) -> Any:
    axes.set_title(title, pad=_TITLE_PAD, wrap=True)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
