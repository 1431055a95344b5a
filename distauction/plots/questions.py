"""The catchments of several destinations, and the load that trips put on arcs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.shapes import LINE
from distauction.core.types import Array, Floats, Indices
from distauction.plots.basemap import NAMED_NODES, Basemap, on_paths
from distauction.plots.canvas import literal

#: Destinations are named up to this number, and origins marked up to that one.
NAMED_SITES, MARKED_ORIGINS = 20, 2000
_HUES = "#0072b2 #e69f00 #009e73 #cc79a7 #d55e00 #56b4e9 #7b52ab #8c6d31 #9ab61e".split()
#: A catchment's colour is chosen against those of so many sites nearby.
_NEIGHBOURS = 16
_FLOW, _WIDEST = "#0072b2", 7.0


def draw_nearest(
    graph: Graph,
    sites: Indices,
    origins: Indices,
    next_arc: Indices,
    names: Mapping[Any, Any] | None = None,
) -> Any:
    """Draw the origins' paths twice: by the site that they lead to, and by their distance.

    `next_arc` is -1 at a node that has no path, and `names` renames some of the sites.
    """
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, Normalize

    base, sites = Basemap(graph, panels=2), np.unique(sites)
    catchments, reach = base.panels
    nodes, roots, distances = on_paths(graph, origins, next_arc)
    unit, label = _unit(graph)
    hues, distances = np.zeros(graph.n_nodes), distances / unit
    hues[sites] = _hues(base.points[sites])
    by_site = {"cmap": ListedColormap(_HUES), "norm": Normalize(-0.5, len(_HUES) - 0.5)}
    # A few remote lanes would leave all the other roads in one colour.
    ranked = np.sort(np.append(distances[nodes], 0))
    span = ranked[0], ranked[-1 - len(ranked) // 200] or 1
    # The palest colours would not show on white.
    shades = ListedColormap(colormaps["magma_r"](np.linspace(0.13, 0.92, 128)))
    by_distance = {"cmap": shades, "norm": Normalize(*span)}
    is_served = (next_arc[origins] >= 0) | np.isin(origins, sites)
    width = float(np.clip(130 / np.sqrt(len(nodes) + 1), 0.5, 2.2))
    for axes, values, style in (catchments, hues[roots], by_site), (reach, distances, by_distance):
        lines = base.lines(axes, next_arc[nodes], values=values[nodes], widths=width, **style)
        is_last = axes is reach
        if len(origins) <= MARKED_ORIGINS:
            served, size = origins[is_served], float(np.clip(2500 / (len(origins) + 1), 7, 36))
            base.mark(axes, served, None, c=values[served], s=size, linewidths=0.3, **style)
            lost = "no path" if is_last else None
            base.mark(axes, origins[~is_served], lost, marker="X", s=2 * size, c="#777777")
        star = {"marker": "*", "s": float(np.clip(4000 / (len(sites) + 1), 14, 220)), "zorder": 6}
        colours = {"c": "white"} if is_last else {"c": hues[sites], **by_site}
        base.mark(axes, sites, "destination" if is_last else None, **star, **colours)
    if len(sites) <= NAMED_SITES and (names or graph.n_nodes > NAMED_NODES):
        shown = [(names or {}).get(node, node) for node in labels_of(graph).names(sites)]
        _name_sites(catchments, base.points[sites], shown, np.ptp(base.points, axis=0))
    beyond = "max" if ranked[-1] > span[1] else "neither"
    base.figure.colorbar(lines, ax=reach, label=label, shrink=0.6, extend=beyond)
    return base.finish("Which is nearest", "How far it is")


def draw_routes(graph: Graph, flow: Array, trips: int) -> Any:
    """Draw each link as wide as its flow, with both directions added up."""
    base = Basemap(graph)
    (axes,) = base.panels
    arcs = np.flatnonzero(flow)
    ends = np.sort([graph.tails[arcs], graph.heads[arcs]], axis=0)
    lines = details_of(graph).columns.get(LINE, np.zeros(graph.n_arcs, np.int64))[arcs]
    _, firsts, link = np.unique(np.vstack([ends, lines]), True, True, axis=1)
    loads = np.bincount(link.ravel(), flow[arcs]).astype(np.float64)
    most = float(loads.max(initial=0))

    def width(load: Any) -> Any:
        return 0.4 + (_WIDEST - 0.4) * load / (most or 1)

    base.lines(axes, arcs[firsts], widths=width(loads), colors=_FLOW)
    samples = {most, *(float(f"{most / share:.1g}") for share in (2, 8))}
    for load in sorted(load for load in samples if load >= loads.min(initial=np.inf)):
        axes.plot([], [], color=_FLOW, linewidth=width(load), label=f"{load:,.6g}")
    return base.finish(f"The flow of {trips:,} route{'s' * (trips != 1)}, both directions added")


def _name_sites(axes: Any, points: Floats, names: list[Any], extent: Floats) -> None:
    """A name goes to the right of its site, or to the left if another site is in the way."""
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=3, foreground="white")]
    style = {"textcoords": "offset points", "size": 9, "path_effects": halo, "zorder": 7}
    for point, name in zip(points, names, strict=True):
        across, up = (points - point).T
        is_left = ((across > 0) & (across < extent[0] / 4) & (abs(up) < extent[1] / 30)).any()
        offset, side = ((-9, -9), "right") if is_left else ((9, -9), "left")
        axes.annotate(literal(name), point, offset, ha=side, **style)


def _unit(graph: Graph) -> tuple[float, str]:
    """Only OpenStreetMap's times are known to be seconds."""
    details = details_of(graph)
    if details.credit and np.array_equal(graph.weight, details.columns.get("time", ())):
        return 60, "minutes"
    if details.credit and np.array_equal(graph.weight, details.columns.get("length", ())):
        return 1000, "kilometres"
    return 1, "distance"


def _hues(points: Floats) -> Array:
    """Give each site the colour whose nearest use is farthest away."""
    from scipy.spatial import KDTree

    hues = np.full(len(points) + 1, -1)
    for site, near in enumerate(KDTree(points).query(points, _NEIGHBOURS)[1]):
        taken = hues[near].tolist()
        turn = [(site + k) % len(_HUES) for k in range(len(_HUES))]
        hues[site] = max(turn, key=lambda hue: [*taken, hue].index(hue))
    return hues[:-1]
