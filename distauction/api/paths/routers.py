"""What stands behind `routes`: its pairs in groups, and the engine that solves them."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from distauction.api.paths.engines import grower_for, prepared_if_it_pays
from distauction.api.paths.extras import Extras
from distauction.api.paths.regions import tree_on_split
from distauction.api.paths.results import Path, PathsFrom, PathTree, Tree
from distauction.api.paths.split_results import SPLIT_KINDS
from distauction.certify.paths.questions import (
    check_path_sums,
    check_reach,
    check_sums,
    check_walks,
)
from distauction.core.errors import TimeLimit
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Integers
from distauction.distributed.paths.matrices.coordinator import (
    bare_graph,
    path_load,
    work_on_cluster,
)
from distauction.distributed.paths.regions.tree import RegionTree
from distauction.distributed.placement import MESSAGE, NUMBER, where_it_pays
from distauction.distributed.protocol.network import Hosts
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.matrices.trees import Work, blocks_by_threads
from distauction.paths.reach.growers import Grower, Wanted, grow_area, grow_swept
from distauction.paths.reach.trips import Trips, group_pairs

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

Pairs: TypeAlias = tuple[Indices, Indices]

#: In a hierarchy, a tree costs as much as one pair for so many nodes, and at least so many pairs.
NODES_PER_PAIR, LEAST_PAIRS = 1000, 32


def router_for(
    graph: Any, pairs: Pairs, extras: Extras, cluster: "Cluster | None", threads: int, run: Run
) -> "Router":
    if isinstance(graph, SplitGraph):
        return _SplitRouter(graph, pairs, extras, cluster)
    solved_on = graph
    if not graph.prepared:
        groups = group_pairs(*pairs)

        def probe() -> None:
            grow_area(graph, groups.wanted(len(groups.outward) // 2, extras.limit), run)

        solved_on = prepared_if_it_pays(graph, len(groups.outward), probe, run)
    engine = solved_on, grower_for(solved_on, threads, run), threads
    return _WholeRouter(graph, pairs, extras, cluster, *engine)


class Router(ABC):
    """Its methods take and give arrays in the caller's order of the pairs."""

    #: The fewest pairs that share a tree.
    _least = 1
    #: The last tree that a path was taken from, with its number.
    _last: tuple[int, Tree] | None

    def __init__(self, graph: Any, pairs: Pairs, extras: Extras, cluster: "Cluster | None") -> None:
        self.graph, self.extras, self._cluster = graph, extras, cluster
        self._take(*pairs)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cluster": None, "_last": None}

    def only(self, origins: Indices, destinations: Indices) -> Self:
        other = copy.copy(self)
        other._take(origins, destinations)
        return other

    def rows(self, cluster: "Cluster | None", run: Run) -> Floats:
        """Return a row of distances, and any row of sums; NaN where time ran out first."""
        order, done = self._groups.order, 0
        rows = np.full((1 if self.extras.along is None else 2, len(order)), np.nan)
        for block, found in self._solve(cluster, run):
            rows[:, order[block.start : block.stop]] = found
            run.report(done := done + len(block), len(order))
        return rows

    def flow(self, demand: Floats, run: Run) -> Floats:
        flow = np.zeros(self.graph.n_arcs)
        for arcs, loads in self._loads(demand[self._groups.order], run):
            np.add.at(flow, arcs.astype(np.intp), loads)
        return flow

    def path(self, k: int, length: float, stats: Stats) -> Path:
        pair = self._places.item(k)
        tree = self._groups.tree_of(pair)
        assert tree is not None
        wanted = self._groups.wanted(tree, self.extras.limit)
        if (last := self._last) is None or last[0] != tree:
            last = self._last = tree, self._result(wanted, stats)
        return last[1]._path_at(pair - self._groups.first.item(tree))

    def all_paths(self) -> tuple[Array, Integers]:
        """Return the paths' arcs, end to end, and how many each has; -1 if there is none."""
        found = [(np.empty(0, np.int32), np.empty(0, np.int64)), *(p for _, p in self._paths())]
        arcs, counts = (np.concatenate([each[side] for each in found]) for side in (0, 1))
        starts = (counts.clip(0).cumsum() - counts.clip(0))[self._places]
        sizes = (counts := counts[self._places]).clip(0)
        return arcs[np.arange(len(arcs)) + (starts - sizes.cumsum() + sizes).repeat(sizes)], counts

    def _take(self, origins: Indices, destinations: Indices) -> None:
        self.origins, self.destinations = origins, destinations
        self._groups = group_pairs(origins, destinations, self._least)
        self._last = None
        vars(self).pop("_places", None)

    @cached_property
    def _places(self) -> Integers:
        return np.argsort(self._groups.order)

    @property
    def _open_cluster(self) -> "Cluster | None":
        return self._cluster if self._cluster is not None and self._cluster._is_open else None

    @abstractmethod
    def ends_of(self, arcs: Array) -> tuple[Array, Array]:
        """Return the tails and heads of some arcs, which are in ascending order."""

    @abstractmethod
    def check_distances(self, distances: Floats) -> None: ...

    @abstractmethod
    def check_paths(self, distances: Floats, along: Floats | None, demand: Array) -> Floats:
        """Hold the sums to the paths, and return the flow that those paths make."""

    @abstractmethod
    def _solve(self, cluster: "Cluster | None", run: Run) -> Iterator[tuple[range, Floats]]: ...

    @abstractmethod
    def _loads(self, demand: Floats, run: Run) -> Iterator[Any]: ...

    @abstractmethod
    def _paths(self) -> Iterator[tuple[range, tuple[Array, Integers]]]: ...

    @abstractmethod
    def _result(self, wanted: Wanted, stats: Stats) -> Tree: ...


class _WholeRouter(Router):
    def __init__(
        self,
        graph: Graph,
        pairs: Pairs,
        extras: Extras,
        cluster: "Cluster | None",
        solved_on: Graph,
        grow: Grower,
        threads: int,
    ) -> None:
        if grow is grow_swept:
            self._least = max(LEAST_PAIRS, graph.n_nodes // NODES_PER_PAIR)
        self._solved_on, self._grow, self._threads = solved_on, grow, threads
        super().__init__(graph, pairs, extras, cluster)

    def path(self, k: int, length: float, stats: Stats) -> Path:
        if self._groups.tree_of(pair := self._places.item(k)) is not None:
            return super().path(k, length, stats)
        ends = self.origins.item(k), self.destinations.item(k)
        return Path(self.graph, ends, length, stats, self._trips.loose_path(pair))

    def ends_of(self, arcs: Array) -> tuple[Array, Array]:
        return self.graph.tails[arcs], self.graph.heads[arcs]

    def check_distances(self, distances: Floats) -> None:
        groups = group_pairs(self.origins, self.destinations)
        for at, stated in enumerate(np.split(distances[groups.order], groups.first[1:])[:-1]):
            wanted = groups.wanted(at, self.extras.limit)
            tree = self._grow(self._solved_on, wanted, Run())
            claim = wanted.roots, wanted.ends(self.graph), stated, tree.next_arc, tree.prices
            check_reach(wanted.inward(self.graph), *claim, 0.0, wanted.limit)

    def check_paths(self, distances: Floats, along: Floats | None, demand: Array) -> Floats:
        flow = np.zeros(self.graph.n_arcs)
        for block, (arcs, counts) in self._paths():
            pairs = self._groups.order[block.start : block.stop]
            ends = self.origins[pairs], self.destinations[pairs]
            check_walks(self.graph, ends, distances[pairs], arcs, counts)
            if along is not None and (values := self.extras.values) is not None:
                check_path_sums(along[pairs], values, arcs, counts, "a sum along a path")
            np.add.at(flow, arcs, demand[pairs].astype(np.float64).repeat(counts.clip(0)))
        return flow

    @property
    def _trips(self) -> Trips:
        return Trips(self._solved_on, self._grow, self._groups, self.extras.limit)

    def _solve(self, cluster: "Cluster | None", run: Run) -> Iterator[tuple[range, Floats]]:
        return self._deal(
            lambda trips: partial(trips.distances, self.extras.amounts), 0, cluster, run
        )

    def _loads(self, demand: Floats, run: Run) -> Iterator[Any]:
        dealt = self._deal(
            lambda trips: partial(trips.loads, demand), self.graph.n_arcs, self._open_cluster, run
        )
        return (loads for _, loads in dealt)

    def _deal(
        self, work: Callable[[Trips], Work], numbers: int, cluster: "Cluster | None", run: Run
    ) -> Iterator[tuple[range, Floats]]:
        """A block's answer has so many `numbers`, besides a few for each pair."""
        trips, blocks = self._trips, self._groups.blocks()
        trips.make_ready(run)

        def there(left: Sequence[range], run: Run, hosts: Hosts) -> Iterator[tuple[range, Floats]]:
            sent = work(replace(trips, graph=bare_graph(trips.graph)))
            return work_on_cluster(sent, self.graph, left, run, hosts)

        here = partial(blocks_by_threads, work(trips), threads=self._threads)
        numbers += 2 * len(self.origins) // max(1, len(blocks))
        load = path_load("routes", self.graph, MESSAGE + NUMBER * numbers)
        yield from where_it_pays(blocks, here, there, cluster, run, load, self._threads)

    def _paths(self) -> Iterator[tuple[range, tuple[Array, Integers]]]:
        return ((block, self._trips.paths(block, Run())) for block in self._groups.blocks())

    def _result(self, wanted: Wanted, stats: Stats) -> Tree:
        tree, kind = self._grow(self._solved_on, wanted, Run()), _kind(wanted)
        return kind(self.graph, wanted.roots.item(), wanted.ends(self.graph), tree, stats)


class _SplitRouter(Router):
    """Each tree is one question to the regions."""

    def ends_of(self, arcs: Array) -> tuple[Array, Array]:
        split, ends = split_of(self.graph), np.empty((2, len(arcs)), np.int32)
        for part in map(split.part, range(split.n_parts)):
            slots = np.flatnonzero(np.isin(part.arc, arcs))
            numbers = np.array([part.tail[slots], part.first.searchsorted(slots, "right") - 1])
            ends[:, arcs.searchsorted(part.arc[slots])] = part.node[numbers]
        return ends[0], ends[1]

    def check_distances(self, distances: Floats) -> None:
        for block, wanted, tree in self._trees(self._open_cluster, Run()):
            tree.check(wanted.leaves, distances[self._groups.order[block.start : block.stop]])

    def check_paths(self, distances: Floats, along: Floats | None, demand: Array) -> Floats:
        if along is not None:
            sums = self.rows(self._open_cluster, Run())[1]
            check_sums(along, sums, sums, "a sum along a path")
        flow = np.zeros(self.graph.n_arcs)
        for block, (arcs, counts) in self._paths():
            sent = demand[self._groups.order[block.start : block.stop]].astype(np.float64)
            np.add.at(flow, arcs, sent.repeat(counts.clip(0)))
        return flow

    def _solve(self, cluster: "Cluster | None", run: Run) -> Iterator[tuple[range, Floats]]:
        along = self.extras.along
        with suppress(TimeLimit):
            for block, wanted, tree in self._trees(cluster, run):
                sums = [] if along is None else [tree.sums(wanted.leaves, along)]
                yield block, np.array([tree.distances, *sums])

    def _loads(self, demand: Floats, run: Run) -> Iterator[Any]:
        for block, wanted, tree in self._trees(self._open_cluster, run):
            yield tree.branches(wanted.ends(self.graph)).loads(demand[block.start : block.stop])

    def _paths(self) -> Iterator[tuple[range, tuple[Array, Integers]]]:
        for block, wanted, tree in self._trees(self._open_cluster, Run()):
            yield block, tree.branches(wanted.ends(self.graph)).paths(wanted.outward)

    def _trees(
        self, cluster: "Cluster | None", run: Run
    ) -> Iterator[tuple[range, Wanted, RegionTree]]:
        for at in range(len(self._groups.outward)):
            wanted = self._groups.wanted(at, self.extras.limit)
            tree = tree_on_split(split_of(self.graph), wanted, cluster, run)
            yield range(*self._groups.first[at : at + 2]), wanted, tree

    def _result(self, wanted: Wanted, stats: Stats) -> Tree:
        tree = tree_on_split(split_of(self.graph), wanted, self._open_cluster, Run())
        kind = SPLIT_KINDS[_kind(wanted)]
        return kind(self.graph, wanted.roots.item(), wanted.leaves, tree, stats)


def _kind(wanted: Wanted) -> type[Tree]:
    return PathsFrom if wanted.outward else PathTree
