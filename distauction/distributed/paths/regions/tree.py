"""A path tree that stays in its regions. Only the prices of the border are kept here.

Those determine all the rest, so any of it can be fetched later: from the workers while the cluster
is open, and else from one part at a time in this process.
"""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from distauction.certify.paths.regions import last_of
from distauction.core.errors import VerificationError
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, frozen
from distauction.distributed.paths.regions.alone import Alone
from distauction.distributed.paths.regions.coordinator import Coordinator
from distauction.distributed.paths.regions.pieces import join_pieces
from distauction.distributed.protocol.network import Hosts, Message
from distauction.paths.reach.branches import Branches, branches_by_node
from distauction.paths.reach.growers import Wanted
from distauction.paths.regions.region import Question
from distauction.problems.paths.amounts import Amounts
from distauction.problems.paths.limits import cut_off, just_beyond, scale_of, steps_within
from distauction.problems.paths.parts import Split

Solver: TypeAlias = Alone | Coordinator
#: A question with the final prices of the border.
_Settled: TypeAlias = tuple[Question, Floats]


def solver_for(split: Split, cluster: Hosts | None, run: Run) -> Solver:
    return Alone(split, run) if cluster is None else Coordinator(split, cluster, run)


def question_about(split: Split, roots: Array, outward: bool, limit: float = np.inf) -> Question:
    limit = steps_within(limit, split.grid)
    roots = frozen(np.asarray(roots, np.int32).copy())
    return Question(
        secrets.token_hex(8), roots, *split.locate(roots), outward, limit, split.prepared
    )


def _in_units(split: Split, steps: Floats, limit: float = np.inf) -> Floats:
    return cut_off(steps / scale_of(split.grid), limit, split.grid)


class Leaves:
    """Some nodes, by the parts that own them."""

    def __init__(self, split: Split, positions: Array) -> None:
        parts, numbers = split.locate(positions)
        order = np.argsort(parts, kind="stable")
        #: For each part: which of the nodes it owns, and their numbers in it.
        self.places = np.split(order, parts[order].searchsorted(np.arange(1, split.n_parts)))
        self.numbers = [numbers[places].astype(np.int32) for places in self.places]
        self.count = len(positions)

    def tasks(self, do: str, everywhere: bool = False, **more: Any) -> dict[int, Message]:
        asked = (k for k, nodes in enumerate(self.numbers) if everywhere or len(nodes))
        return {k: {"do": do, "nodes": self.numbers[k], **more} for k in asked}

    def gathered(self, results: Mapping[int, Message], name: str, dtype: type) -> Array:
        values: Array = np.empty(self.count, dtype)
        for part, result in results.items():
            values[self.places[part]] = result[name]
        return values


class RegionTree:
    """Stands in for a `TreeSolution`. Nodes and arcs go by their positions in the whole graph.

    Making one settles the border and has each region check its prices. Raises `OutOfTime`.
    """

    gap = 0.0

    def __init__(
        self,
        split: Split,
        wanted: Wanted,
        cluster: Hosts | None,
        run: Run,
    ) -> None:
        roots, leaves, outward, self._limit = wanted
        self.split, self._cluster = split, cluster
        question = question_about(split, roots, outward, self._limit)
        with solver_for(split, cluster, run) as solver:
            self._first: _Settled = question, solver.settle(question)
            distances, self.reached = self._finish(solver, leaves)
        if leaves is not None:
            self.distances = distances

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cluster": None}

    @cached_property
    def distances(self) -> Floats:
        return cut_off(self._all_prices(self._first), self._limit, self.split.grid)

    @cached_property
    def prices(self) -> Floats:
        return self.fetch_prices()

    @cached_property
    def next_arc(self) -> Indices:
        next_arc = np.empty(self.split.n_nodes, np.int32)
        for _, tree in self._each(self._shaping, {"do": "tree"}):
            next_arc[tree["positions"]] = tree["arcs"]
        return next_arc

    def fetch_prices(self) -> Floats:
        beyond = just_beyond(self._first[0].limit, self.split.grid)
        return np.minimum(self._all_prices(self._exact), beyond)

    def distances_at(self, nodes: Array) -> Floats:
        return self._within(self._fetch(self._first, nodes, "prices", "prices", np.float64))

    def onward_from(self, nodes: Array) -> Indices:
        """Return each node's neighbour towards the roots, or -1."""
        return self._fetch(self._shaping, nodes, "tree", "onward", np.int32)

    def by_part(self) -> Iterator[tuple[Indices, Floats, Indices]]:
        """Yield each part's nodes, their distances, and their neighbours towards the roots."""
        for _, tree in self._each(self._shaping, {"do": "tree", "priced": True}):
            yield tree["positions"], self._within(tree["prices"]), tree["onward"]

    def path_from(self, node: int) -> tuple[Integers, Indices, Floats]:
        """Join the regions' pieces of a path to a root: its arcs, its nodes, and their lengths."""
        pieces, stops = [], [np.array([node], np.int32)]
        with self._solving(self._shaping) as solver:
            while len(stops[-1]):
                (part,), (number,) = self.split.locate(stops[-1][-1:])
                task = {int(part): {"do": "extend", "node": int(number)}}
                pieces.append(dict(solver.perform(task, True))[int(part)])
                stops.append(pieces[-1]["stops"])
        arcs, lengths = (np.concatenate([p[name] for p in pieces]) for name in ("arcs", "lengths"))
        return arcs, np.concatenate(stops), lengths / scale_of(self.split.grid)

    def roots_of(self, leaves: Indices | None) -> Indices:
        """Return the root at which the path of each of the tree's own leaves ends, or -1."""
        return np.where(self.distances < np.inf, self._follow(leaves, None)[0], np.int32(-1))

    def sums(self, leaves: Indices | None, along: Amounts | str) -> Floats:
        """Add up some numbers, or a column of the split, along each of its own leaves' paths."""
        if isinstance(along, str) and along not in self.split.columns:
            return self.distances.copy()  # It is the weight.
        return np.where(self.distances < np.inf, self._follow(leaves, along)[1], np.inf)

    def branches(self, leaves: Indices) -> Branches:
        """Return the paths of its own leaves. This takes memory for every node."""
        arcs, onward = np.empty((2, self.split.n_nodes), np.int32)
        for _, tree in self._each(self._shaping, {"do": "tree"}):
            arcs[tree["positions"]], onward[tree["positions"]] = tree["arcs"], tree["onward"]
        found = branches_by_node(onward, leaves, self.distances < np.inf)
        return found._replace(arcs=arcs.take(found.nodes))

    def check(self, leaves: Indices | None, distances: Floats | None) -> None:
        """Have each region check its prices and its arcs, and see that they join into a tree."""
        with self._solving(self._exact) as solver:
            expected, _ = self._finish(solver, leaves)
        if distances is not None:
            expected = self._all_prices(self._exact) if leaves is None else expected
            noise = 0 if self.split.grid else 1e-9
            if distances.shape != expected.shape or not np.allclose(distances, expected, noise, 0):
                raise VerificationError("a distance is not the one that the prices prove")
        found = dict(self._each(self._shaping, {"do": "exits"}))
        exits, goes_on = (
            np.concatenate([found[part][name] for part in sorted(found)])
            for name in ("exits", "goes_on")
        )
        if goes_on[last_of(exits)].any():
            raise VerificationError("the regions' pieces of the tree join into a cycle")

    @cached_property
    def _exact(self) -> _Settled:
        """An answer whose arcs are level to the last bit. A hierarchy reorders float sums."""
        question = self._first[0]
        if self.split.grid is not None or not question.prepared:
            return self._first
        return self._settle(question._replace(prepared=False))

    @cached_property
    def _shaping(self) -> _Settled:
        """An answer whose level arcs, chosen region by region, cannot close a cycle.

        Where a level arc crosses the border without a fall in price, hops must break the ties.
        """
        question, price = self._exact
        parts = dict(self._each(self._exact, {"do": "is flat"}))
        if not any(found["is_flat"] for found in parts.values()):
            return self._exact
        return self._settle(question._replace(level_under=price))

    def _finish(self, solver: Solver, leaves: Indices | None) -> tuple[Floats, int]:
        asked = Leaves(self.split, np.empty(0, np.int32) if leaves is None else leaves)
        tasks = asked.tasks("finish", everywhere=True, exact=self.split.grid is not None)
        results = dict(solver.perform(tasks, True))
        reached = sum(result["reached"] for result in results.values())
        return self._within(asked.gathered(results, "prices", np.float64)), reached

    def _within(self, steps: Floats) -> Floats:
        return _in_units(self.split, steps, self._limit)

    def _follow(
        self, leaves: Indices | None, along: Amounts | str | None
    ) -> tuple[Indices, Floats]:
        nodes = np.arange(self.split.n_nodes) if leaves is None else leaves
        asked, parts = Leaves(self.split, nodes), self._each(self._shaping, {"do": "pointers"})
        return join_pieces(self.split, parts, asked.places, asked.numbers, along)

    def _all_prices(self, settled: _Settled) -> Floats:
        prices = np.empty(self.split.n_nodes)
        for _, found in self._each(settled, {"do": "prices"}):
            prices[found["positions"]] = found["prices"] / scale_of(self.split.grid)
        return prices

    def _fetch(self, settled: _Settled, nodes: Array, do: str, name: str, dtype: type) -> Array:
        asked = Leaves(self.split, nodes)
        return asked.gathered(self._ask(settled, asked.tasks(do)), name, dtype)

    def _ask(self, settled: _Settled, tasks: Mapping[int, Message]) -> dict[int, Message]:
        with self._solving(settled) as solver:
            return dict(solver.perform(tasks, True))

    def _each(self, settled: _Settled, task: Message) -> Iterator[tuple[int, Message]]:
        with self._solving(settled) as solver:
            yield from solver.perform(dict.fromkeys(range(self.split.n_parts), task), False)

    def _settle(self, question: Question) -> _Settled:
        question = question._replace(key=secrets.token_hex(8))
        with self._solver() as solver:
            return question, solver.settle(question)

    @contextmanager
    def _solving(self, settled: _Settled) -> Iterator[Solver]:
        with self._solver() as solver:
            solver.settle(*settled)
            yield solver

    def _solver(self) -> Solver:
        cluster = self._cluster if self._cluster is not None and self._cluster._is_open else None
        return solver_for(self.split, cluster, Run())


def rows_on_regions(
    solver: Solver, split: Split, roots: Indices, leaves: Leaves, outward: bool, limit: float
) -> Floats:
    """Return a row of distances for each root. Raises `OutOfTime`."""
    rows = np.empty((len(roots), leaves.count))
    for row in range(len(roots)):
        solver.settle(question_about(split, roots[row : row + 1], outward, limit))
        results = dict(solver.perform(leaves.tasks("prices"), True))
        rows[row] = _in_units(split, leaves.gathered(results, "prices", np.float64), limit)
    return rows
