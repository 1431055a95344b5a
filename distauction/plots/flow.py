"""A picture of a flow, with its cut."""

from typing import Any

import numpy as np

from distauction.core.graph import Graph, labels_of
from distauction.core.types import Array, Mask
from distauction.plots.canvas import literal, map_axes, new_figure

#: Up to this many arcs, each gets an arrow and its flow, and each node its name.
LABELLED_ARCS = 60
#: Beyond this many arcs, lines are drawn as pixels, which keeps an SVG or PDF small.
VECTOR_ARCS = 20_000
_IDLE, _FLOW, _CUT, _SOURCE, _SINK = "#cccccc", "#0072b2", "#d55e00", "#009e73", "#cc79a7"


def draw_flow(
    graph: Graph, flow: Array, sending: Array, title: str, source_side: Mask | None = None
) -> Any:
    """Draw arcs as wide as their flows. `sending` is positive at sources and negative at sinks."""
    figure = new_figure()
    axes, points = map_axes(figure, graph)
    in_cut = np.zeros(graph.n_arcs, np.bool_)
    if source_side is not None:
        in_cut = source_side[graph.tails] & ~source_side[graph.heads]
    is_small = graph.n_arcs <= LABELLED_ARCS
    size = np.abs(flow) / (np.abs(flow).max(initial=0) or 1)
    widths = 1 + 3 * size if is_small else 0.3 + 2.2 * size
    for chosen, colour, label in (
        ((flow == 0) & ~in_cut, _IDLE, "no flow"),
        ((flow != 0) & ~in_cut, _FLOW, "flow"),
        (in_cut, _CUT, "minimum cut"),
    ):
        if len(arcs := np.flatnonzero(chosen)):
            axes.plot([], [], color=colour, linewidth=2, label=label)
            if is_small:
                _draw_arrows(axes, graph, points, arcs, flow, widths, colour)
            else:
                _draw_lines(axes, graph, points, arcs, widths + 0.8 * in_cut, colour)
    if is_small:
        axes.scatter(*points.T, s=330, color="white", edgecolors="#555555", zorder=3)
        for node in np.union1d(graph.tails, graph.heads).tolist():
            name = literal(labels_of(graph).name(node), 12)
            axes.text(*points[node], name, ha="center", va="center", fontsize=8, zorder=5)
    for chosen, colour, label in (sending > 0, _SOURCE, "source"), (sending < 0, _SINK, "sink"):
        if chosen.any():
            area = 330 if is_small else np.clip(2000 / chosen.sum(), 4, 60)
            axes.scatter(*points[chosen].T, s=area, color=colour, zorder=4)
            axes.plot([], [], "o", color=colour, label=label)
    axes.set_title(title, pad=12, wrap=True)
    axes.margins(0.08 if is_small else 0.02)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_lines(
    axes: Any, graph: Graph, points: Array, arcs: Array, widths: Array, colour: str
) -> None:
    from matplotlib.collections import LineCollection

    ends: Any = np.stack([points[graph.tails[arcs]], points[graph.heads[arcs]]], axis=1)
    as_pixels = graph.n_arcs > VECTOR_ARCS
    axes.add_collection(
        LineCollection(ends, linewidths=widths[arcs], colors=colour, rasterized=as_pixels)
    )


def _draw_arrows(
    axes: Any, graph: Graph, points: Array, arcs: Array, flow: Array, widths: Array, colour: str
) -> None:
    for arc in arcs:
        tail, head = graph.tails[arc], graph.heads[arc]
        # Each further parallel arc bends a little more.
        bend = 0.08 + 0.2 * np.sum((graph.tails[:arc] == tail) & (graph.heads[:arc] == head))
        style = {"arrowstyle": "-|>", "color": colour, "linewidth": widths[arc]}
        style |= {"shrinkA": 11, "shrinkB": 11, "connectionstyle": f"arc3,rad={bend}"}
        axes.annotate("", points[head], points[tail], arrowprops=style, zorder=2)
        if flow[arc]:
            across, up = points[head] - points[tail]
            middle = (points[head] + points[tail] + bend * np.array([up, -across])) / 2
            text = f"{flow[arc]:g}"
            if graph.capacity is not None and np.isfinite(graph.capacity[arc]):
                text += f"/{graph.capacity[arc]:g}"
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(*middle, text, ha="center", va="center", fontsize=8, color=colour, bbox=box)
