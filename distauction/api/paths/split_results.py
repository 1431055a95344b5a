"""Results on a split graph, which hold little and fetch the rest from the regions."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from distauction.api.paths.results import Path, PathsFrom, PathTree, no_path
from distauction.core.errors import InputError, VerificationError
from distauction.core.graph import labels_of
from distauction.core.labels import Labels
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Integers, Node
from distauction.distributed.paths.regions.tree import RegionTree

#: Rows in one block of a table that is written as it is fetched.
_ROWS = 500_000


def names_at(labels: Labels, positions: Array) -> Array:
    """Return some names without loading them all."""
    if labels.span is not None:
        return positions.astype(np.int64) + labels.span.start
    kind = np.int64 if labels.are_integers else object
    return np.fromiter(labels.names(positions), kind, len(positions))


class _Pieces:
    """One path, joined from the regions' pieces when it is first needed."""

    gap = 0.0

    def __init__(self, tree: "SplitTree", leaf: int) -> None:
        self.tree, self.leaf, self.outward = tree, leaf, tree._outward

    @cached_property
    def joined(self) -> tuple[Integers, Indices, Floats]:
        arcs, stops, lengths = self.tree._solution.path_from(self.leaf)
        order = slice(None, None, -1 if self.outward else 1)
        return arcs[order], stops[order], lengths[order]

    def arcs(self) -> Array:
        return self.joined[0]

    def prices(self) -> Floats:
        return self.tree.prices


class SplitPath(Path):
    _source: _Pieces

    @cached_property
    def nodes(self) -> list[Any]:
        return labels_of(self._graph).names(self._source.joined[1])

    def _check(self) -> None:
        pieces = self._source
        pieces.tree._solution.check(np.array([pieces.leaf], np.int32), np.array([self.length]))
        arcs, stops, _ = _Pieces(pieces.tree, pieces.leaf).joined
        if not (np.array_equal(self.arcs, arcs) and np.array_equal(self._stops(), stops)):
            raise VerificationError("the nodes and arcs are not the path that the regions prove")

    def _columns(self) -> dict[str, Array]:
        arcs, stops, lengths = self._source.joined
        names = names_at(labels_of(self._graph), stops)
        weight = lengths.astype(np.int64) if self._source.tree._solution.split.integer else lengths
        return {"arc": arcs, "from": names[:-1], "to": names[1:], "weight": weight}


class SplitTree(PathTree):
    _solution: RegionTree

    def __init__(
        self, graph: Any, root: int, leaves: Indices | None, solution: RegionTree, stats: Stats
    ) -> None:
        self._graph, self._labels, self._solution = graph, labels_of(graph), solution
        self._root, self._some, self.gap, self.stats = root, leaves, 0.0, stats

    @cached_property
    def distances(self) -> Floats:  # type: ignore[override]
        return self._solution.distances

    @cached_property
    def _leaves(self) -> Indices:  # type: ignore[override]
        return np.arange(self._graph.n_nodes, dtype=np.int32) if self._some is None else self._some

    def _leaf_names(self) -> Array:
        return names_at(self._labels, self._leaves)

    def _path(self, leaf: Node) -> Path:
        node = self._labels.position(leaf, self._roles[1])
        if self._some is None:
            length = self._solution.distances_at(np.array([node])).item()
        elif len(places := np.flatnonzero(self._some == node)):
            length = self.distances.item(places[0])
        else:
            raise InputError(f"{leaf!r} is not one of this tree's {self._roles[1]}s")
        ends = (self._root, node) if self._outward else (node, self._root)
        if length == np.inf:
            raise no_path(self._labels, *ends)
        return SplitPath(self._graph, ends, length, self.stats, _Pieces(self, node))

    @cached_property
    def prices(self) -> Floats:
        prices = self._solution.fetch_prices()
        return 0.0 - prices if self._outward else prices

    def _check(self) -> None:
        claimed = vars(self).get("distances") if self._some is None else self.distances
        self._solution.check(self._some, claimed)
        if "prices" in vars(self):
            proven = self._solution.fetch_prices()
            if not np.array_equal(self.prices, -proven if self._outward else proven):
                raise VerificationError("the prices are not those that the regions checked")

    def _summary(self) -> dict[str, Any]:
        if self._some is not None:
            return super()._summary()
        return {
            self._roles[0]: self._labels.name(self._root),
            f"{self._roles[1]}s": self._graph.n_nodes,
            "unreachable": self._graph.n_nodes - self._solution.reached,
        }

    def _first_rows(self, count: int) -> tuple[list[Any], list[float]]:
        if self._some is not None:
            return self._labels.names(self._some[:count]), self.distances[:count].tolist()
        nodes = np.arange(min(count, self._graph.n_nodes))
        return names_at(self._labels, nodes).tolist(), self._solution.distances_at(nodes).tolist()

    def _columns(self) -> dict[str, Array]:
        return self._table(self._leaves, self.distances, self._solution.onward_from(self._leaves))

    def _blocks(self) -> Iterator[dict[str, Array]]:
        if self._some is not None:
            yield self._columns()
            return
        for nodes, distances, onward in self._solution.by_part():
            for start in range(0, len(nodes), _ROWS):
                rows = slice(start, start + _ROWS)
                yield self._table(nodes[rows], distances[rows], onward[rows])

    def _table(self, nodes: Indices, distances: Floats, onward: Indices) -> dict[str, Array]:
        neighbours = names_at(self._labels, np.where(onward < 0, nodes, onward))
        return {
            self._roles[1]: names_at(self._labels, nodes),
            "distance": distances,
            self._roles[2]: np.ma.masked_array(neighbours, onward < 0),
        }


class SplitPathsFrom(PathsFrom, SplitTree):
    """The roles come from the first base, and all that concerns the regions from the second."""
