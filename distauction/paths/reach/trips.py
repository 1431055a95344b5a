"""Many pairs of nodes. Those that share an end share a tree, and the rest meet in a hierarchy.

The work comes in blocks of pairs, and no path outlives its block.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Integers, frozen
from distauction.paths.hierarchy.answers import SweptPath
from distauction.paths.hierarchy.many_pairs import pair_distances
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.prepared import metric_of
from distauction.paths.network import AnyTree
from distauction.paths.reach.growers import Grower, Wanted
from distauction.problems.paths.amounts import Amounts
from distauction.problems.paths.limits import cut_off

#: A block has at most so many trees, or so many pairs that have none: some milliseconds of work.
BLOCK_TREES, BLOCK_PAIRS = 16, 1024


class Groups(NamedTuple):
    """The pairs in the order in which they are solved: tree by tree, and then those with none."""

    #: For each, its place in the caller's list.
    order: Integers
    origins: Indices
    destinations: Indices
    #: Tree k has the pairs from `first[k]` up to `first[k + 1]`.
    first: Integers
    outward: list[bool]

    def blocks(self) -> list[range]:
        trees, grouped, total = len(self.outward), self.first.item(-1), len(self.order)
        cuts = self.first[: -1 : max(1, min(BLOCK_TREES, trees // 32))].tolist()
        return [
            range(*ends) for ends in pairwise([*cuts, *range(grouped, total, BLOCK_PAIRS), total])
        ]

    def tree_of(self, pair: int) -> int | None:
        return int(self.first.searchsorted(pair, "right")) - 1 if pair < self.first[-1] else None

    def wanted(self, tree: int, limit: float) -> Wanted:
        pairs, outward = slice(*self.first[tree : tree + 2]), self.outward[tree]
        roots, leaves = (self.origins[pairs], self.destinations[pairs])[:: 1 if outward else -1]
        return Wanted(roots[:1], leaves, outward, limit)

    def trees_in(self, block: range) -> range:
        return range(*self.first.searchsorted([block.start, block.stop]).clip(0, len(self.outward)))


def group_pairs(origins: Indices, destinations: Indices, least: int = 1) -> Groups:
    """Root the pairs so as to need few trees, each of at `least` so many pairs."""
    keys = [2 * origins.astype(np.int64) + 1, 2 * destinations.astype(np.int64)]
    sizes = [_multiplicity(key) for key in keys]
    keys.append(np.where(sizes[0] >= sizes[1], keys[0], keys[1]))
    sizes.append(_multiplicity(keys[2]))
    best = int(np.argmin([(1 / np.maximum(size, least)).sum() for size in sizes]))
    key, is_alone = keys[best], sizes[best] < least
    order = np.argsort(key + (is_alone.astype(np.int64) << 32), kind="stable")
    grouped = key[order[: len(order) - np.count_nonzero(is_alone)]]
    first = np.flatnonzero(np.diff(grouped, prepend=-1, append=-2))
    first = first if len(grouped) else np.zeros(1, np.int64)
    outward = (grouped[first[:-1]] % 2 == 1).tolist()
    return Groups(order, frozen(origins[order]), frozen(destinations[order]), first, outward)


def _multiplicity(keys: Integers) -> Integers:
    _, kind, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[kind]


@dataclass(frozen=True)
class Trips:
    """Each method does one block, and returns None if time runs out."""

    graph: Graph
    grow: Grower
    groups: Groups
    limit: float

    def distances(self, along: Amounts | None, block: range, run: Run) -> Floats | None:
        """Return a row of distances, and one of the sums `along` the paths if they are wanted."""
        rows = np.empty((2 if along else 1, len(block)))
        for pairs, wanted, tree in self._trees(block, run):
            rows[0, pairs] = tree.distances
            if along:
                rows[1, pairs] = wanted.branches(self.graph, tree).along(along)
        if self._is_loose(block):
            rows[0] = self._lengths(block, run)
            if along:
                arcs, counts = self._unpacked(block, run)
                pair = np.arange(len(block)).repeat(counts.clip(0))
                sums = np.bincount(pair, along.steps.take(arcs), len(block))
                rows[1] = np.where(counts < 0, np.inf, sums / along.scale)
        return None if run.expired() else rows

    def loads(self, demand: Floats, block: range, run: Run) -> Floats | None:
        """Return a row of arcs, which may repeat, and one of the demand that crosses them."""
        demand, found = demand[block.start : block.stop], []
        for pairs, wanted, tree in self._trees(block, run):
            found.append(wanted.branches(self.graph, tree).loads(demand[pairs]))
        if self._is_loose(block):
            arcs, counts = self._unpacked(block, run)
            found.append((arcs, demand.repeat(counts.clip(0))))
        return None if run.expired() else np.hstack([np.array(each) for each in found])

    def paths(self, block: range, run: Run) -> tuple[Indices, Integers]:
        """Return the paths' arcs, end to end, and how many each has; -1 if there is none."""
        if self._is_loose(block):
            return self._unpacked(block, run)
        found = [w.branches(self.graph, t).paths(w.outward) for _, w, t in self._trees(block, run)]
        return np.concatenate([f[0] for f in found]), np.concatenate([f[1] for f in found])

    def make_ready(self, run: Run) -> None:
        """Do once what each thread or worker would otherwise do for itself."""
        if self.groups.first[-1] < len(self.groups.order):
            self._metric(run)

    def loose_path(self, pair: int) -> SweptPath:
        ends = self.groups.origins.item(pair), self.groups.destinations.item(pair)
        metric = self._metric(Run())
        return SweptPath(self.graph, ends, metric, metric.pair(*ends))

    def _is_loose(self, block: range) -> bool:
        return self.groups.tree_of(block.start) is None

    def _trees(self, block: range, run: Run) -> Iterator[tuple[slice, Wanted, AnyTree]]:
        for at in self.groups.trees_in(block):
            wanted = self.groups.wanted(at, self.limit)
            tree = self.grow(self.graph, wanted, run)
            if run.expired():
                return
            yield slice(*self.groups.first[at : at + 2] - block.start), wanted, tree

    def _metric(self, run: Run) -> Metric:
        """Its ladders are always pruned, so that ties fall alike in every run."""
        metric = metric_of(self.graph, None, run)
        assert metric is not None
        metric.ladders(run, np.inf)
        return metric

    def _lengths(self, block: range, run: Run) -> Floats:
        metric, pairs = self._metric(run), slice(block.start, block.stop)
        ends = self.groups.origins[pairs], self.groups.destinations[pairs]
        return cut_off(pair_distances(metric, *ends, run), self.limit, metric.grid)

    def _unpacked(self, block: range, run: Run) -> tuple[Indices, Integers]:
        paths, counts = [np.empty(0, np.int32)], np.full(len(block), -1)
        for at in np.flatnonzero(self._lengths(block, run) < np.inf).tolist():
            paths.append(self.loose_path(block[at]).arcs())
            counts[at] = len(paths[-1])
        return np.concatenate(paths, dtype=np.int32), counts
