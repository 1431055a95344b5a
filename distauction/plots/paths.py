"""Trees and paths on the map."""

from typing import Any

import numpy as np

from distauction.core.graph import Graph, labels_of
from distauction.core.types import Floats, Indices
from distauction.plots.basemap import Basemap, on_paths
from distauction.plots.canvas import literal

#: Origins are marked up to this number.
MARKED_LEAVES = 500
_PATH, _ROOT = "#1f5fbf", "#d62728"


def draw_tree(
    graph: Graph, root: int, leaves: Indices, next_arc: Indices, prices: Floats, *, outward: bool
) -> Any:
    """Draw the leaves' paths, coloured by distance. `graph`'s arcs point towards the root."""
    base = Basemap(graph)
    (axes,) = base.panels
    nodes = on_paths(graph, leaves, next_arc)[0]
    ends = graph.heads[next_arc[nodes]]
    width = float(np.clip(90 / np.sqrt(len(nodes) + 1), 0.5, 2.5))
    # Along a shortest path the price falls by each arc's length.
    far, near = ((prices[at] - prices[root]) * (-1 if outward else 1) for at in (nodes, ends))
    lines = base.lines(axes, next_arc[nodes], values=(far + near) / 2, widths=width, cmap="viridis")
    if len(nodes):
        lines.set_clim(far.min(initial=0), far.max(initial=0))
        base.figure.colorbar(lines, ax=axes, label="distance", shrink=0.8)
    root_role, leaf_role = ("origin", "destination") if outward else ("destination", "origin")
    if len(leaves) <= MARKED_LEAVES:
        reached = leaves[next_arc[leaves] >= 0]
        stranded = leaves[(next_arc[leaves] < 0) & (leaves != root)]
        base.mark(axes, reached, leaf_role, marker="o", s=18, color="white")
        base.mark(axes, stranded, "no path", marker="X", s=45, color="grey")
    base.mark(axes, [root], root_role, marker="*", s=220, color=_ROOT)
    name = literal(labels_of(graph).name(root))
    return base.finish(f"Paths {'from' if outward else 'to'} {name}")


def draw_path(graph: Graph, stops: Indices, length: float) -> Any:
    base = Basemap(graph)
    (axes,) = base.panels
    ahead = np.full(graph.n_nodes, -1)
    ahead[stops[:-1]] = stops[1:]
    arcs = np.flatnonzero(ahead[graph.tails] == graph.heads)
    arcs = arcs[np.argsort(graph.weight[arcs], kind="stable")]
    shortest = arcs[np.unique(graph.tails[arcs], return_index=True)[1]]
    base.lines(axes, shortest, widths=2.5, colors=_PATH)
    base.mark(axes, stops[:1], "origin", marker="o", s=60, color="white")
    base.mark(axes, stops[-1:], "destination", marker="*", s=220, color=_ROOT)
    origin, destination = map(literal, labels_of(graph).names(stops[[0, -1]]))
    return base.finish(f"Path from {origin} to {destination}, of length {length:,.10g}")
