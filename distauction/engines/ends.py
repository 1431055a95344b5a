"""Take a query's ends to the nodes of the search graph, and the answers back.

Engines know only plain nodes, and offsets at a tree's roots. Here an end's members become leaves of
their own, of which the nearest counts. A node is at 0 from itself even if its copies are apart.
"""

import copy
from typing import Any, Self

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen
from distauction.engines.engine import Engine, FindArcs
from distauction.engines.pairs import Pairs, nearest_members
from distauction.engines.solution import Solution, once
from distauction.engines.table import Table
from distauction.paths.branches import Branches
from distauction.paths.search_graph import SearchGraph
from distauction.problems.paths.limits import cut_off
from distauction.problems.paths.query import Ends, Query


def on_search_graph(query: Query, n_nodes: int, search: SearchGraph | None) -> Query:
    """Return the query with each member of an end as a plain node of the search graph."""
    roots, leaves = query.roots.nodes, query.leaf_ends(n_nodes).nodes
    if search is not None and search.entering is not None and query.outward:
        leaves = frozen(search.entering.take(leaves))
    elif search is not None and search.entering is not None:
        roots = frozen(search.entering.take(roots))
    return query._replace(roots=Ends(roots), leaves=Ends(leaves))


class OnSearchGraph(Engine):
    def __init__(self, graph: Any, search: SearchGraph | None, inner: Engine) -> None:
        super().__init__(graph)
        self.search, self.inner, self.name = search, inner, inner.name
        self.is_distributed, self.lopsidedness = inner.is_distributed, inner.lopsidedness

    def tree(self, query: Query, run: Run) -> Solution:
        return _Tree(self, query, run)

    def pair(self, origin: int, destination: int, run: Run) -> tuple[float, FindArcs] | None:
        return self.inner.pair(origin, int(self._entering(origin, destination)), run)

    def path(self, origin: int, destination: int, run: Run) -> Array:
        return self.inner.path(origin, int(self._entering(origin, destination)), run)

    def table(self, query: Query, run: Run) -> Table:
        return _Table(self, query, run)

    def pairs(self, query: Query, run: Run) -> Pairs:
        """Pair each member of an origin with each member of its destination."""
        starts, ends = query.roots, query.leaf_ends(0)
        width, shape = starts.width * ends.width, (starts.size, starts.width, ends.width)

        def crossed(at_start: Array, at_end: Array) -> Array:
            sides = at_start.reshape(*shape[:2], 1), at_end.reshape(shape[0], 1, shape[2])
            return np.array(np.broadcast_arrays(*sides)).reshape(2, -1)

        origins, destinations = crossed(starts.nodes, ends.nodes)
        offsets = crossed(starts.offsets_or_zeros(), ends.offsets_or_zeros()).sum(0)
        roots = Ends(origins, offsets if offsets.any() else None, width)
        leaves = Ends(self._entering(origins, destinations), None, width)
        return self.inner.pairs(query._replace(roots=roots, leaves=leaves), run)

    def _entering(self, origins: Any, destinations: Any) -> Any:
        if self.search is None or self.search.entering is None:
            return destinations
        return np.where(origins == destinations, origins, self.search.entering[destinations])


class _Tree(Solution):
    def __init__(self, engine: OnSearchGraph, query: Query, run: Run) -> None:
        (roots, offsets, _), n_nodes = query.roots, engine.graph.n_nodes
        order = np.argsort(query.roots.offsets_or_zeros(), kind="stable")
        distinct = np.sort(order[np.unique(roots[order], return_index=True)[1]])
        flat = on_search_graph(
            Query(Ends(roots[distinct]), None, query.outward), n_nodes, engine.search
        )
        #: For each of the user's nodes, the copy that has its price and its arc.
        self._copies = flat.leaf_ends(0).nodes.copy()
        self._copies[roots[distinct]] = flat.roots.nodes
        self._node_of = engine.search and engine.search.node_of
        self._leaves = query.leaf_ends(n_nodes)
        seeds = Ends(frozen(flat.roots.nodes), None if offsets is None else offsets[distinct])
        leaves = Ends(frozen(self._copies.take(self._leaves.nodes)))
        self._inner = engine.inner.tree(query._replace(roots=seeds, leaves=leaves), run)
        super().__init__(engine.graph, query, self._inner.engine)
        self.gap = self._inner.gap

    @once
    def _members(self, run: Run) -> Array:
        return nearest_members(self._inner.distances(run), self._leaves)

    @once
    def distances(self, run: Run) -> Floats:
        if self._leaves.are_plain:
            return self._inner.distances(run)
        totals = self._inner.distances(run) + self._leaves.offsets_or_zeros()
        return cut_off(totals[self._members(run)], self.query.limit, False)

    @once
    def prices(self, run: Run) -> Floats:
        return self._inner.prices(run).take(self._copies)

    @once
    def next_arc(self, run: Run) -> Indices:
        return self._inner.next_arc(run).take(self._copies)

    def leaves(self, run: Run, places: Array | None = None) -> Array:
        members = self._members(run)
        return self._leaves.nodes[members if places is None else members[places]]

    def branches_from(self, nodes: Array, has_path: Mask, run: Run) -> Branches:
        found = self._inner.branches_from(self._copies[nodes], has_path, run)
        return found if self._node_of is None else found._replace(nodes=self._node_of[found.nodes])


class _Table(Table):
    engine: OnSearchGraph

    def __init__(self, engine: OnSearchGraph, query: Query, run: Run) -> None:
        super().__init__(engine, query)
        flat = on_search_graph(query, engine.graph.n_nodes, engine.search)
        self._inner = engine.inner.table(flat, run)

    def rows_at_once(self, threads: int | None) -> int:
        return max(1, self._inner.rows_at_once(threads) // self.query.roots.width)

    def fill(self, block: range, out: Floats, run: Run) -> bool:
        if self.query.roots.are_plain and self.leaves.are_plain:
            return self._fill_members(block, out, run)
        if (found := self._nearest(block, run)) is None:
            return False
        out[:] = found[0]
        return True

    def paths(self, row: int, columns: Array, run: Run) -> tuple[Array, Integers]:
        rows = np.full(len(columns), row)
        if not (self.query.roots.are_plain and self.leaves.are_plain):
            found = self._nearest(range(row, row + 1), run)
            assert found is not None
            rows, columns = found[1][0, columns], found[2][0, columns]
        paths = [np.empty(0, np.int32)] * len(columns)
        moves = self.query.roots.nodes[rows] != self.leaves.nodes[columns]
        for member in np.unique(rows[moves]).tolist():
            places = np.flatnonzero(moves & (rows == member))
            arcs, counts = self._inner.paths(member, columns[places], run)
            for place, path in zip(places.tolist(), np.split(arcs, counts.cumsum()), strict=False):
                paths[place] = path
        return np.concatenate(paths), np.array([len(path) for path in paths])

    def for_workers(self) -> Self:
        table = copy.copy(self)
        table._inner = self._inner.for_workers()
        del table.engine
        return table

    def _fill_members(self, rows: range, out: Floats, run: Run) -> bool:
        is_done = self._inner.fill(rows, out, run)
        out[:, self.query.roots.nodes[rows.start : rows.stop, None] == self.leaves.nodes] = 0
        return is_done

    def _nearest(self, block: range, run: Run) -> tuple[Floats, Array, Array] | None:
        """Return a block's layers, and the members of each entry's root and leaf."""
        roots, leaves = self.query.roots.take(list(block)), self.leaves
        members = range(block.start * roots.width, block.stop * roots.width)
        flat = np.empty((self.query.layers, len(members), len(leaves.nodes)))
        if not self._fill_members(members, flat, run):
            return None
        columns = nearest_members(flat[0], leaves)
        flat[0] += leaves.offsets_or_zeros()
        flat = np.take_along_axis(flat, columns[None], 2)
        rows = nearest_members(flat[0].T, roots).T
        flat[0] += roots.offsets_or_zeros()[:, None]
        flat = np.take_along_axis(flat, rows[None], 1)
        flat[:, cut_off(flat[0], self.query.limit, False) == np.inf] = np.inf
        return flat, rows + members.start, np.take_along_axis(columns, rows, 0)
