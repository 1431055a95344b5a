"""A path tree that stays in its regions. Only the prices of the border are kept here.

Those determine all the rest, so any of it can be fetched later: from the workers while the cluster
is open, and else from one part at a time in this process.
"""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np

from distauction.certify.paths.regions import last_of
from distauction.core.errors import VerificationError
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Mask
from distauction.distributed.paths.regions.coordinator import Coordinator
from distauction.distributed.paths.regions.local import LocalCoordinator
from distauction.distributed.protocol.network import Hosts, Message
from distauction.engines.engine import Engine
from distauction.engines.solution import Solution, once
from distauction.paths.branches import Branches, branches_by_node
from distauction.paths.regions.region import RegionQuery
from distauction.problems.paths.limits import cut_off, just_beyond, steps_within
from distauction.problems.paths.parts import Split
from distauction.problems.paths.query import Query
from distauction.problems.paths.steps import scale_of

AnyCoordinator: TypeAlias = LocalCoordinator | Coordinator
#: A query with the final prices of the border.
_Settled: TypeAlias = tuple[RegionQuery, Floats]
#: Rows in one run of a table that is written as it is fetched.
_ROWS = 500_000


def coordinator_for(split: Split, cluster: Hosts | None, run: Run) -> AnyCoordinator:
    return LocalCoordinator(split, run) if cluster is None else Coordinator(split, cluster, run)


def region_query(split: Split, query: Query) -> RegionQuery:
    roots, scale = query.roots, scale_of(split.grid)
    is_exact = split.grid is not None and roots.offsets is None
    seeds = roots.nodes, *split.locate(roots.nodes), roots.offsets_or_zeros() * scale
    limit = steps_within(query.limit, scale, is_exact)
    return RegionQuery(secrets.token_hex(8), *seeds, query.outward, limit, split.prepared, is_exact)


class Leaves:
    """Some nodes, by the parts that own them."""

    def __init__(self, split: Split, positions: Array) -> None:
        parts, numbers = split.locate(positions)
        order = np.argsort(parts, kind="stable")
        #: For each part: which of the nodes it owns, and their numbers in it.
        self._places = np.split(order, parts[order].searchsorted(np.arange(1, split.n_parts)))
        self._numbers = [numbers[places].astype(np.int32) for places in self._places]
        self._count = len(positions)

    def tasks(self, do: str, everywhere: bool = False) -> dict[int, Message]:
        asked = (k for k, nodes in enumerate(self._numbers) if everywhere or len(nodes))
        return {k: {"do": do, "nodes": self._numbers[k]} for k in asked}

    def prices(self, results: Mapping[int, Message]) -> Floats:
        prices = np.empty(self._count)
        for part, result in results.items():
            prices[self._places[part]] = result["prices"]
        return prices


class RegionTree(Solution):
    """Making one settles the border and has each region check its prices. Raises `OutOfTime`."""

    def __init__(self, engine: Engine, split: Split, query: Query, run: Run) -> None:
        super().__init__(engine.graph, query, engine.name)
        self._engine, self._split, asked = engine, split, region_query(split, query)
        with coordinator_for(split, engine.cluster, run) as coordinator:
            self._first: _Settled = asked, coordinator.settle(asked)
            self._at_leaves, self._reached = self._finish(
                coordinator, query.leaves and query.leaves.nodes
            )

    @once
    def distances(self, run: Run) -> Floats:
        if self.query.leaves is not None:
            return self._at_leaves
        return self._in_units(self._all_steps(self._first, run))

    @once
    def prices(self, run: Run) -> Floats:
        return self._fetch_prices(run)

    @once
    def next_arc(self, run: Run) -> Indices:
        next_arc = np.empty(self._split.n_nodes, np.int32)
        for _, tree in self._each(self._shaping(run), {"do": "tree"}, run):
            next_arc[tree["positions"]] = tree["arcs"]
        return next_arc

    def distances_at(self, places: Array, run: Run) -> Floats:
        if self.query.leaves is not None:
            return self._at_leaves[places]
        asked = Leaves(self._split, places)
        with self._solving(self._first, run) as coordinator:
            return self._in_units(
                asked.prices(dict(coordinator.perform(asked.tasks("prices"), True)))
            )

    def count_unreached(self, run: Run) -> int:
        if self.query.leaves is not None:
            return super().count_unreached(run)
        return self._split.n_nodes - self._reached

    def branches_from(self, nodes: Array, has_path: Mask, run: Run) -> Branches:
        """Join the regions' pieces. A region is asked once, and only if some path enters it."""
        pieces, missing = [np.empty((3, 0), np.int64)], nodes[has_path]
        with self._solving(self._shaping(run), run) as coordinator:
            while True:
                for _, piece in coordinator.perform(
                    Leaves(self._split, missing).tasks("piece"), False
                ):
                    pieces.append(np.array([piece["positions"], piece["onward"], piece["arcs"]]))
                positions, onward, arcs = np.hstack(pieces)
                # Nodes that pieces lead to, but that none holds, come last and seem to be roots.
                is_on = onward >= 0
                names = np.append(positions, np.setdiff1d(onward[is_on], positions))
                order, successor = np.argsort(names), np.full(len(names), -1, np.int32)
                successor[: len(onward)][is_on] = order[
                    names.searchsorted(onward[is_on], sorter=order)
                ]
                starts = np.zeros(len(nodes), np.int32)
                starts[has_path] = order[names.searchsorted(nodes[has_path], sorter=order)]
                found = branches_by_node(successor, starts, has_path)
                if not len(missing := names[found.nodes[found.nodes >= len(positions)]]):
                    return found._replace(
                        nodes=names[found.nodes].astype(np.int32), arcs=arcs[found.nodes]
                    )

    def rows(self, run: Run) -> Iterator[tuple[Array, Floats, Indices]]:
        """Every node of a stored split comes part by part, so that no process holds them all."""
        if self.query.leaves is not None or self._split.folder is None:
            yield from super().rows(run)
            return
        for _, tree in self._each(self._shaping(run), {"do": "tree", "priced": True}, run):
            for rows in (slice(at, at + _ROWS) for at in range(0, len(tree["onward"]), _ROWS)):
                yield (
                    tree["positions"][rows],
                    self._in_units(tree["prices"][rows]),
                    tree["onward"][rows],
                )

    def check(
        self, places: Array | None, distances: Floats | None, prices: Floats | None, run: Run
    ) -> None:
        """Have each region check its prices and its arcs, and see that they join into a tree.

        Then hold what is stated of some leaves, or of all, to those prices.
        """
        is_all, exact = places is None and self.query.leaves is None, self._exact(run)
        with self._solving(exact, run) as coordinator:
            proven, _ = self._finish(coordinator, None if is_all else self.leaves(run, places))
        if distances is None and not is_all:
            distances = self._at_leaves
        if distances is not None:
            proven = self._in_units(self._all_steps(exact, run)) if is_all else proven
            noise = 0 if exact[0].is_exact else 1e-9
            if distances.shape != proven.shape or not np.allclose(distances, proven, noise, 0):
                raise VerificationError("a distance is not the one that the prices prove")
        if prices is not None and not np.array_equal(prices, self._fetch_prices(run)):
            raise VerificationError("the prices are not those that the regions checked")
        found = dict(self._each(self._shaping(run), {"do": "exits"}, run))
        exits, goes_on = (
            np.concatenate([found[part][name] for part in sorted(found)])
            for name in ("exits", "goes_on")
        )
        if goes_on[last_of(exits)].any():
            raise VerificationError("the regions' pieces of the tree join into a cycle")

    @once
    def _exact(self, run: Run) -> _Settled:
        """An answer whose arcs are level to the last bit. A hierarchy reorders float sums."""
        asked = self._first[0]
        if asked.is_exact or not asked.prepared:
            return self._first
        return self._settle(asked._replace(prepared=False), run)

    @once
    def _shaping(self, run: Run) -> _Settled:
        """An answer whose level arcs, chosen region by region, cannot close a cycle.

        Where a level arc crosses the border without a fall in price, hops must break the ties.
        """
        asked, price = exact = self._exact(run)
        parts = dict(self._each(exact, {"do": "is flat"}, run))
        if not any(found["is_flat"] for found in parts.values()):
            return exact
        return self._settle(asked._replace(level_under=price), run)

    def _finish(self, coordinator: AnyCoordinator, leaves: Array | None) -> tuple[Floats, int]:
        asked = Leaves(self._split, np.empty(0, np.int32) if leaves is None else leaves)
        results = dict(coordinator.perform(asked.tasks("finish", everywhere=True), True))
        return self._in_units(asked.prices(results)), sum(r["reached"] for r in results.values())

    def _in_units(self, steps: Floats) -> Floats:
        return cut_off(
            steps / scale_of(self._split.grid), self.query.limit, self._first[0].is_exact
        )

    def _fetch_prices(self, run: Run) -> Floats:
        beyond = just_beyond(self._first[0].limit, self._first[0].is_exact)
        return np.minimum(self._all_steps(self._exact(run), run), beyond) / scale_of(
            self._split.grid
        )

    def _all_steps(self, settled: _Settled, run: Run) -> Floats:
        steps = np.empty(self._split.n_nodes)
        for _, found in self._each(settled, {"do": "prices"}, run):
            steps[found["positions"]] = found["prices"]
        return steps

    def _each(self, settled: _Settled, task: Message, run: Run) -> Iterator[tuple[int, Message]]:
        with self._solving(settled, run) as coordinator:
            yield from coordinator.perform(dict.fromkeys(range(self._split.n_parts), task), False)

    def _settle(self, asked: RegionQuery, run: Run) -> _Settled:
        asked = asked._replace(key=secrets.token_hex(8))
        with coordinator_for(self._split, self._engine.cluster, run) as coordinator:
            return asked, coordinator.settle(asked)

    @contextmanager
    def _solving(self, settled: _Settled, run: Run) -> Iterator[AnyCoordinator]:
        with coordinator_for(self._split, self._engine.cluster, run) as coordinator:
            coordinator.settle(*settled)
            yield coordinator
