"""A graph's arcs in grey, on which the pictures of paths draw."""

from typing import Any

import numpy as np

from distauction.core.graph import Graph, details_of, with_details
from distauction.core.shapes import arc_shapes
from distauction.core.types import Array, Floats, Indices
from distauction.plots.canvas import add_credit, literal, new_figure, node_positions, true_aspect

#: Nodes are named on graphs up to this size.
NAMED_NODES = 40
#: More lines than this are drawn as pixels even in a vector file, which would be huge.
VECTOR_LINES = 20_000
#: Grey arcs are drawn as broken lines of so many steps. One for each is slow, and so is a huge one.
STEPS_PER_LINE = 5000
#: Points between the map and its title, which is room for the name of the topmost node.
_TITLE_PAD = 22
_BACKGROUND = "#d9d9d9"


class Basemap:
    """A figure with one or more panels of the same graph, side by side unless it is wide."""

    def __init__(self, graph: Graph, panels: int = 1) -> None:
        self.graph, self.points = graph, node_positions(graph)
        self._is_globe = details_of(graph).geographic
        aspect = true_aspect(self.points, self._is_globe)
        width, height = np.ptp(self.points, axis=0) if graph.n_nodes else (1, 1)
        tallness = float(np.clip((height * aspect + 1e-300) / (width + 1e-300), 0.3, 2.5))
        if panels == 1:
            self.figure, grid = new_figure(8, 7), (1, 1)
        elif tallness < 0.5:
            self.figure, grid = new_figure(9, 8 * tallness * panels + 1.5), (panels, 1)
        else:
            across = min(5.5, 7.5 / tallness)
            self.figure = new_figure(across * panels + 1.2, across * tallness + 1.2)
            grid = 1, panels
        self.panels = list(self.figure.subplots(*grid, squeeze=False).ravel())
        for axes in self.panels:
            self._draw_background(axes)
            axes.set_aspect(aspect, "datalim")
            axes.set_axis_off()

    def lines(
        self, axes: Any, arcs: Array, *, values: Any = None, widths: Any, **style: Any
    ) -> Any:
        """Draw arcs. `values` has a number for each, which sets its colour; `widths` may too."""
        from matplotlib.collections import LineCollection

        steps, owners = self._steps(arcs)
        widths = widths[owners] if np.ndim(widths) else widths
        lines = LineCollection(steps, capstyle="round", linewidths=widths, zorder=3, **style)
        lines.set_rasterized(len(steps) > VECTOR_LINES)
        if values is not None:
            lines.set_array(values[owners])
        return axes.add_collection(lines)

    def mark(self, axes: Any, nodes: Any, label: str | None, **style: Any) -> None:
        if len(nodes):
            style = {"edgecolors": "black", "linewidths": 0.7, "zorder": 4} | style
            axes.scatter(*self.points[nodes].T, label=label, **style)

    def finish(self, *titles: str) -> Any:
        """Add the panels' titles, the legend and the map's credit, and return the figure."""
        for axes, title in zip(self.panels, titles, strict=True):
            axes.set_title(title, pad=_TITLE_PAD, wrap=True)
        if any(axes.get_legend_handles_labels()[0] for axes in self.panels):
            self.figure.legend(loc="outside lower center", ncols=6, frameon=False)
        add_credit(self.panels[-1], self.graph)
        return self.figure

    def _steps(self, arcs: Array) -> tuple[Any, Array]:
        """Return the straight pieces of some arcs, and which of them each belongs to."""
        given = details_of(self.graph).coordinates
        if given is not None and np.isfinite(given).all():
            points, sizes = arc_shapes(self.graph, given, arcs)
        else:
            points, sizes = arc_shapes(with_details(self.graph, shapes=None), self.points, arcs)
        if self._is_globe and self.points[:, 0].max() > 180:
            points[:, 0] %= 360  # As the nodes' were, to keep the map in one piece.
        owners = np.repeat(np.arange(len(sizes)), sizes)
        starts = np.flatnonzero(owners[1:] == owners[:-1])
        return np.stack([points[starts], points[starts + 1]], axis=1), owners[starts]

    def _draw_background(self, axes: Any) -> None:
        graph = self.graph
        steps = self._steps(np.flatnonzero(graph.weight < np.inf))[0]
        style = {"color": _BACKGROUND, "zorder": 1, "rasterized": len(steps) > VECTOR_LINES}
        width = float(np.clip(60 / np.sqrt(graph.n_arcs + 1), 0.3, 1))
        broken = np.concatenate([steps, np.full((len(steps), 1, 2), np.nan)], axis=1)
        for start in range(0, len(steps), STEPS_PER_LINE):
            axes.plot(*broken[start : start + STEPS_PER_LINE].reshape(-1, 2).T, lw=width, **style)
        if graph.n_nodes <= NAMED_NODES:
            axes.scatter(*self.points.T, s=8, color="grey", zorder=2)
            for name, point in zip(graph.nodes.tolist(), self.points, strict=True):
                axes.annotate(literal(name), point, (6, 6), textcoords="offset points", zorder=5)


def on_paths(graph: Graph, leaves: Indices, next_arc: Indices) -> tuple[Array, Array, Floats]:
    """Return the nodes that the leaves' paths leave; and for every node, its root and distance.

    Each round looks twice as far ahead.
    """
    in_tree = next_arc >= 0
    ahead, used = np.arange(graph.n_nodes), np.zeros(graph.n_nodes, np.bool_)
    ahead[in_tree], used[leaves] = graph.heads[next_arc[in_tree]], True
    distances = np.zeros(graph.n_nodes)
    distances[in_tree] = graph.weight[next_arc[in_tree]]
    for _ in range(graph.n_nodes.bit_length()):
        used[ahead[used]], distances, ahead = True, distances + distances[ahead], ahead[ahead]
    return np.flatnonzero(used & in_tree), ahead, distances
