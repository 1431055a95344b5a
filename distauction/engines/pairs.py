"""Origin-destination pairs. Those that share an end share a tree.

The work comes in blocks of pairs, and no path outlives its block.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, frozen
from distauction.distributed.paths.blocks import Finished, Work
from distauction.engines.dealing import deal
from distauction.engines.graphs import sums_along
from distauction.engines.solution import Solution
from distauction.problems.paths.limits import cut_off
from distauction.problems.paths.query import Ends, Query

if TYPE_CHECKING:
    from distauction.engines.engine import Engine, Options

#: A block has at most so many trees, or so many pairs that have none: some milliseconds of work.
BLOCK_TREES, BLOCK_PAIRS = 16, 1024


class Groups(NamedTuple):
    """The pairs in the order in which they are solved: tree by tree, and then those with none."""

    #: For each, its place in the caller's list.
    order: Integers
    #: A row of origins and one of destinations.
    ends: Indices
    #: Tree k has the pairs from `first[k]` up to `first[k + 1]`.
    first: Integers
    outward: list[bool]

    def blocks(self) -> list[range]:
        trees, grouped, total = len(self.outward), self.first.item(-1), len(self.order)
        cuts = self.first[: -1 : max(1, min(BLOCK_TREES, trees // 32))].tolist()
        cuts += [*range(grouped, total, BLOCK_PAIRS), total]
        return [range(*ends) for ends in pairwise(cuts)]

    def tree_of(self, pair: int) -> int | None:
        return int(self.first.searchsorted(pair, "right")) - 1 if pair < self.first[-1] else None

    def pairs_of(self, tree: int) -> slice:
        return slice(*self.first[tree : tree + 2])

    def query(self, tree: int, limit: float) -> Query:
        outward = self.outward[tree]
        roots, leaves = self.ends[:: 1 if outward else -1, self.pairs_of(tree)]
        return Query(Ends(roots[:1]), Ends(leaves), outward, limit)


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
    return Groups(order, frozen(np.array([origins[order], destinations[order]])), first, outward)


def _multiplicity(keys: Integers) -> Integers:
    _, kind, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[kind]


def nearest_members(distances: Floats, ends: Ends) -> Array:
    """Return the member of each end at which distance plus offset is least, along the last axis."""
    totals = (distances + ends.offsets_or_zeros()).reshape(*distances.shape[:-1], -1, ends.width)
    members: Array = totals.argmin(-1) + np.arange(ends.size) * ends.width
    return members


class Pairs:
    """A root's k-th member is paired with its leaf's k-th, and only the roots have offsets."""

    def __init__(self, engine: "Engine", query: Query, least: int = 1) -> None:
        """A tree has at `least` so many pairs. A subclass that sets this must solve the others."""
        assert query.leaves is not None
        self.engine, self.query = engine, query
        self.groups = group_pairs(query.roots.nodes, query.leaves.nodes, least)
        #: The members that the answer is about; by default all.
        self.chosen: Array | slice = slice(None)
        #: In the order of solving: the pairs that their offsets take beyond the limit.
        self._is_beyond = np.zeros(len(self.groups.order), np.bool_)
        #: The last tree that a path was taken from, with its number.
        self._last: tuple[int, Solution] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_last": None}

    @cached_property
    def places(self) -> Integers:
        """For each pair of the answer, its place in the order of solving."""
        places = np.empty_like(self.groups.order)
        places[self.groups.order] = np.arange(len(places))
        return places[self.chosen]

    def solve(self, options: "Options", run: Run) -> tuple[Floats, Array]:
        """Return the layers of the pairs that were finished in time, and which those are."""
        (roots, _, _, limit, _), order, done = self.query, self.groups.order, 0
        rows = np.full((self.query.layers, len(order)), np.nan)
        for block, found in self._deal(self._solve_block, self.groups.blocks(), 0, options, run):
            rows[:, order[block.start : block.stop]] = found
            run.report(done := done + len(block), len(order))
        if not roots.are_plain:
            self.chosen = nearest_members(rows[0], roots)
            rows[0] = cut_off(rows[0] + roots.offsets_or_zeros(), limit, False)
            self._is_beyond = (rows[0] == np.inf)[order]
            rows = np.where(rows[0] == np.inf, np.inf, rows)[:, self.chosen]
        is_done = ~np.isnan(rows[0])
        if not is_done.all():
            self.chosen, rows = np.arange(len(order))[self.chosen][is_done], rows[:, is_done]
        return rows, is_done

    def load(self, demand: Floats, options: "Options", run: Run) -> Floats:
        """Send each pair's demand along its path, all or nothing, and return the arcs' flows."""
        sent, load = np.zeros(len(self.groups.order)), np.zeros(self._n_steps())
        sent[self.places] = demand
        sent[self._is_beyond] = 0
        blocks = [block for block in self.groups.blocks() if sent[block.start : block.stop].any()]
        work, n_arcs = partial(self._load_block, sent), self.engine.graph.n_arcs
        for _, (steps, amounts) in self._deal(work, blocks, n_arcs, options, run):
            np.add.at(load, steps.astype(np.intp), amounts)
        return self._flow(load, run)

    def path(self, k: int, run: Run) -> Array:
        """Return the arcs of the answer's k-th pair, which has a path."""
        return self._path(self.places.item(k), run)

    def paths(self, run: Run) -> Iterator[tuple[Array, Array, Integers]]:
        """Yield some pairs of the answer, their arcs end to end, and each one's count, or -1."""
        pair = np.full(len(self.groups.order), -1)
        pair[self.places] = np.arange(len(self.places))
        for block in self.groups.blocks():
            if (is_kept := (pairs := pair[block.start : block.stop]) >= 0).any():
                arcs, counts = self._paths(block, run)
                has_arcs = is_kept & ~self._is_beyond[block.start : block.stop]
                arcs = arcs[has_arcs.repeat(counts.clip(0))]
                yield pairs[is_kept], arcs, np.where(has_arcs, counts, -1)[is_kept]

    def _deal(
        self, work: Work, blocks: list[range], numbers: int, options: "Options", run: Run
    ) -> Finished:
        """A block's answer has so many `numbers`, besides a few for each pair."""

        def for_workers(left: Sequence[range], workers: int) -> tuple[Work, Sequence[range]]:
            return work, left

        numbers += 2 * len(self.groups.order) // max(1, len(blocks))
        return deal(self.engine, options, blocks, work, for_workers, numbers, run)

    def _trees(self, block: range, run: Run) -> Iterator[tuple[slice, Solution]]:
        groups = self.groups
        for at in range(*groups.first.searchsorted([block.start, block.stop])):
            tree, pairs = (
                self.engine.tree(groups.query(at, self.query.limit), run),
                groups.pairs_of(at),
            )
            run.check("finding the routes")
            yield slice(pairs.start - block.start, pairs.stop - block.start), tree

    def _solve_block(self, block: range, run: Run) -> Floats:
        rows = np.empty((self.query.layers, len(block)))
        for pairs, tree in self._trees(block, run):
            rows[0, pairs] = tree.distances(run)
            if self.query.along is not None:
                rows[1, pairs] = sums_along(self.engine.graph, self.query.along, tree.branches(run))
        return rows

    def _n_steps(self) -> int:
        """Return how many things may carry a load: the arcs, and any that stand for several."""
        return int(self.engine.graph.n_arcs)

    def _load_block(self, demand: Floats, block: range, run: Run) -> Floats:
        """Return a row of what carries a load, with repeats, and one of the amounts."""
        demand, trees = demand[block.start : block.stop], self._trees(block, run)
        return np.hstack([tree.branches(run).loads(demand[pairs]) for pairs, tree in trees])

    def _flow(self, load: Floats, run: Run) -> Floats:
        return load

    def _paths(self, block: range, run: Run) -> tuple[Array, Integers]:
        found = [
            tree.branches(run).paths(tree.query.outward) for _, tree in self._trees(block, run)
        ]
        return np.concatenate([f[0] for f in found]), np.concatenate([f[1] for f in found])

    def _path(self, place: int, run: Run) -> Array:
        at = self.groups.tree_of(place)
        assert at is not None
        if (last := self._last) is None or last[0] != at:
            last = self._last = at, self.engine.tree(self.groups.query(at, self.query.limit), run)
        leaf = np.array([place - self.groups.first[at]])
        return last[1].branches(run, leaf).paths(self.groups.outward[at])[0]
