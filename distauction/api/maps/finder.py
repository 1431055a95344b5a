"""Find the nearest node that a path can both reach and leave."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from distauction.core import earth
from distauction.core.types import Array, Floats, Integers, Mask
from distauction.engines.graphs import PathGraph, open_arcs_of

#: A point is far from the roads beyond so many metres, unless the arcs themselves are longer.
FAR = 1000
#: A part with so many nodes is a network of its own, such as an island's, and no mapping error.
_LARGE_PART = 1000
#: From so many points on, sorting them by place repays itself in cache hits.
_MANY_POINTS = 20_000


class Finder:
    """A graph's nodes by place. Distances are metres if it is `geographic` or has a `crs`."""

    def __init__(self, graph: PathGraph, points: Floats, geographic: bool, crs: str | None) -> None:
        self.points, self.geographic = points, geographic
        self.crs = earth.system_name(crs, geographic)
        is_placed = np.isfinite(points).all(axis=1)
        self._scale = 1.0
        if crs is not None and not geographic:
            self._scale = earth.metres_per_unit(points[is_placed], crs)[0]
        tails, heads = open_arcs_of(graph)
        self._sizes = _part_sizes(graph.n_nodes, tails, heads) * is_placed
        self._main = _Tree(points, self._sizes == self._sizes.max(), geographic)
        some = slice(None, None, len(tails) // 10_000 + 1)
        ends = points[np.column_stack([tails[some], heads[some]]).ravel()]
        spans = earth.steps(ends, geographic)[::2] * self._scale
        spans = spans[np.isfinite(spans)]
        long = float(np.quantile(spans, 0.9)) if len(spans) else np.inf
        self.far = long if self.crs is None else max(long, FAR)

    @cached_property
    def _others(self) -> "_Tree | None":
        chosen = (self._sizes >= _LARGE_PART) & (self._sizes < self._sizes.max())
        return _Tree(self.points, chosen, self.geographic) if chosen.any() else None

    def nearest(self, points: Floats) -> tuple[Integers, Floats]:
        """Return a node's position and its distance for each point."""
        positions, distances = self._main.nearest(points)
        margin = self.far / self._scale
        far = np.flatnonzero(distances > margin)
        if len(far) and self._others is not None:
            found, nearer = self._others.nearest(points[far])
            better = nearer < distances[far] - margin
            positions[far[better]], distances[far[better]] = found[better], nearer[better]
        return positions, distances * self._scale


class _Tree:
    """A k-d tree of some nodes."""

    def __init__(self, points: Floats, chosen: Mask, geographic: bool) -> None:
        self.positions, self.geographic, self.axes = np.flatnonzero(chosen), geographic, np.eye(3)
        space = self._in_space(points[self.positions])
        if geographic:
            # Turned so that a small region lies flat, where the tree's cuts can follow it.
            centred = space - space.mean(axis=0)
            self.axes = np.linalg.eigh(np.einsum("ij,ik->jk", centred, centred))[1][:, ::-1]
            space = space @ self.axes
        self.tree = KDTree(space, leafsize=24, balanced_tree=False)

    def _in_space(self, points: Floats) -> Floats:
        return earth.unit_vectors(points) @ self.axes if self.geographic else points

    def nearest(self, points: Floats) -> tuple[Integers, Floats]:
        space = self._in_space(points)
        order: Any = slice(None)
        if len(space) >= _MANY_POINTS:
            low, high = self.tree.mins[:2], self.tree.maxes[:2]
            cells = ((space[:, :2] - low) / (high - low + 1e-300)).clip(0, 1) * 255
            order = np.argsort(cells.astype(np.uint8).view(np.uint16)[:, 0], kind="stable")
        found, distances = np.empty(len(space), np.int64), np.empty(len(space))
        distances[order], found[order] = self.tree.query(space[order])
        return self.positions[found], earth.arc_metres(distances) if self.geographic else distances


def _part_sizes(n_nodes: int, tails: Array, heads: Array) -> Integers:
    """Return the size of the strongly connected part that each node is in.

    Where most arcs have no way back, as in a river system, their directions are ignored.
    """
    links = coo_array((np.ones(len(tails), np.bool_), (tails, heads)), (n_nodes, n_nodes)).tocsr()
    strong, weak = (
        np.bincount(part)[part]
        for part in (connected_components(links, connection=how)[1] for how in ("strong", "weak"))
    )
    return strong if 2 * strong.max() > weak.max() else weak  # type: ignore[no-any-return]
