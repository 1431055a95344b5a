"""Results on a split graph, which hold little and fetch the rest from the regions."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from distauction.api.paths.extras import NO_EXTRAS, Extras
from distauction.api.paths.nearest_result import Nearest
from distauction.api.paths.results import Path, PathsFrom, PathTree, Tree, names_at
from distauction.certify.paths.questions import check_sums
from distauction.core.errors import VerificationError
from distauction.core.graph import labels_of
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Integers, Node
from distauction.distributed.paths.regions.tree import RegionTree

#: Rows in one block of a table that is written as it is fetched.
_ROWS = 500_000


class _Pieces:
    """One path, joined from the regions' pieces when it is first needed."""

    gap = 0.0

    def __init__(self, tree: "_OnRegions", leaf: int) -> None:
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


class _OnRegions(Tree):
    _solution: RegionTree

    def __init__(
        self,
        graph: Any,
        root: Any,
        leaves: Indices | None,
        solution: RegionTree,
        stats: Stats,
        extras: Extras = NO_EXTRAS,
    ) -> None:
        self._graph, self._labels, self._solution = graph, labels_of(graph), solution
        self._root, self._some, self.gap, self.stats = root, leaves, 0.0, stats
        self._extras = extras

    @cached_property
    def along(self) -> Floats | None:
        return self._sums()

    @cached_property
    def _leaves(self) -> Indices:  # type: ignore[override]
        return np.arange(self._graph.n_nodes, dtype=np.int32) if self._some is None else self._some

    def _leaf_names(self) -> Array:
        return names_at(self._labels, self._leaves)

    def _path(self, leaf: Node) -> Path:
        if self._some is not None or isinstance(self, Nearest):
            return super()._path(leaf)
        node = self._labels.position(leaf, self._roles[1])
        if (length := self._solution.distances_at(np.array([node])).item()) == np.inf:
            raise self._no_path(node)
        ends = (self._root, node) if self._outward else (node, self._root)
        return self._new_path(ends, length, node)

    def _new_path(self, ends: tuple[int, int], length: float, leaf: int) -> Path:
        return SplitPath(self._graph, ends, length, self.stats, _Pieces(self, leaf))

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
        if "along" in vars(self) and (sums := self._sums()) is not None:
            check_sums(np.asarray(self.along), sums, sums, "a sum along a path")

    def _sums(self) -> Floats | None:
        along = self._extras.along
        return None if along is None else self._solution.sums(self._some, along)

    def _reached_roots(self) -> Indices:
        return self._solution.roots_of(self._some)

    def _proven_roots(self) -> Array:
        return self._reached_roots()

    def _summary(self) -> dict[str, Any]:
        if self._some is not None:
            return super()._summary()
        return {
            **self._root_summary(),
            f"{self._roles[1]}s": self._graph.n_nodes,
            "unreachable": self._graph.n_nodes - self._solution.reached,
        }

    def _first_rows(self, count: int) -> tuple[list[Any], list[float]]:
        if self._some is not None:
            return self._labels.names(self._some[:count]), self.distances[:count].tolist()
        nodes = np.arange(min(count, self._graph.n_nodes))
        return names_at(self._labels, nodes).tolist(), self._solution.distances_at(nodes).tolist()

    def _columns(self) -> dict[str, Array]:
        return self._table(self._leaves, self._numbers(), self._solution.onward_from(self._leaves))

    def _blocks(self) -> Iterator[dict[str, Array]]:
        if self._some is not None or self._extras.along is not None or isinstance(self, Nearest):
            yield self._columns()
            return
        for nodes, distances, onward in self._solution.by_part():
            for start in range(0, len(nodes), _ROWS):
                rows = slice(start, start + _ROWS)
                yield self._table(nodes[rows], {"distance": distances[rows]}, onward[rows])

    def _table(
        self, nodes: Indices, numbers: dict[str, Array], onward: Indices
    ) -> dict[str, Array]:
        neighbours = names_at(self._labels, np.where(onward < 0, nodes, onward))
        return {
            self._roles[1]: names_at(self._labels, nodes),
            **numbers,
            self._roles[2]: np.ma.masked_array(neighbours, onward < 0),
        }


class SplitTree(PathTree, _OnRegions):
    """The roles come from the first base, and all that concerns the regions from the second."""


class SplitPathsFrom(PathsFrom, _OnRegions):
    """As `SplitTree`."""


class SplitNearest(Nearest, _OnRegions):
    """As `SplitTree`."""


SPLIT_KINDS: dict[type[Tree], type[_OnRegions]] = {
    PathTree: SplitTree,
    PathsFrom: SplitPathsFrom,
    Nearest: SplitNearest,
}
