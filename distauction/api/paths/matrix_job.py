"""One distance matrix, computed in blocks that can be written out or checkpointed as they come."""

import hashlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.options import check_cluster, check_method
from distauction.api.paths.engines import grower_for, positions_or_all, prepared_if_it_pays
from distauction.api.paths.extras import NO_EXTRAS, AlongLike, check_extras
from distauction.api.paths.results import names_at
from distauction.core.errors import TimeLimit
from distauction.core.files import PathLike
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.packing import pack
from distauction.core.run import Run, thread_count
from distauction.core.types import Array, Floats, Node
from distauction.distributed.paths.matrices.coordinator import (
    bare_graph,
    distances_on_cluster,
    path_load,
    work_on_cluster,
)
from distauction.distributed.placement import MESSAGE, NUMBER, Placement, where_it_pays
from distauction.distributed.protocol.network import Hosts
from distauction.formats.stored.checkpoint import Checkpoint
from distauction.formats.stored.graph import fingerprint
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.hierarchy.matrix import Sweeps, sweeps_for
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.prepared import metric_of
from distauction.paths.matrices.trees import Block, Forest, Work, blocks_by_threads
from distauction.paths.reach.grove import Grove
from distauction.paths.reach.growers import Wanted, grow_area
from distauction.paths.reverse import cycles_turned_back
from distauction.problems.paths.limits import cut_off, grid_of
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

#: A matrix is cut into about `BLOCKS` blocks, so that workers end together, of at most so many
#: trees and entries. Larger blocks need fewer messages and files; smaller ones, less memory.
#: Changing these changes the checkpoint's fingerprint.
BLOCKS, BLOCK_TREES, BLOCK_ENTRIES = 32, 64, 2**19
#: Only the trees of one block share prices, so it has this many if that leaves four blocks.
SHARING_TREES = 8


class MatrixJob:
    def __init__(
        self,
        graph: Any,
        origins: Iterable[Node] | None,
        destinations: Iterable[Node] | None,
        method: str | None,
        threads: int | None,
        limit: float | None = None,
        along: AlongLike = None,
    ) -> None:
        self.split = split_of(graph) if isinstance(graph, SplitGraph) else None
        if self.split:
            from distauction.api.paths.regions import check_split_options

            check_split_options(method, None, None)
        self.graph: Graph = graph if self.split else as_graph(graph)
        self.origins = positions_or_all(labels_of(self.graph), origins, "origin")
        self.destinations = positions_or_all(labels_of(self.graph), destinations, "destination")
        self.threads, self.extras = thread_count(threads), check_extras(self.graph, limit, along)
        may_refresh = check_method(method, ("auto", "auction"), "auto") == "auto"
        #: Whether the trees' roots are the origins. A block has a row for each of its roots.
        self.by_origin = len(self.origins) <= len(self.destinations)
        inward = reversed_graph(self.graph) if self.by_origin and not self.split else self.graph
        roots, leaves = (self.origins, self.destinations)[:: 1 if self.by_origin else -1]
        self.forest = Forest(inward, roots, leaves, may_refresh)
        self._wanted = Wanted(roots, leaves, self.by_origin, self.extras.limit)
        self._prepared: Graph | None = None
        n_roots, n_leaves = len(self.forest.roots), max(1, len(self.forest.leaves))
        size = max(n_roots // BLOCKS, min(n_roots // 4, SHARING_TREES))
        self._size = max(1, min(size, BLOCK_TREES, BLOCK_ENTRIES // n_leaves))
        self._width = len(leaves) * (1 if self.extras.along is None else 2)
        self.checkpoint: Checkpoint | None = None
        #: How many trees came from the checkpoint.
        self.resumed = 0

    def keep_in(self, folder: PathLike) -> None:
        """Keep finished blocks in a folder, and use those that it already has."""
        graph = self.split.key if self.split else fingerprint(self.graph, weighted=True)
        problem = [graph, self.origins, self.destinations, self.forest.may_refresh, self._size]
        if self.extras is not NO_EXTRAS:
            problem += [self.extras.limit, self.extras.values, self.extras.column]
        self.checkpoint = Checkpoint(folder, hashlib.sha256(pack(problem)).hexdigest())

    def blocks(
        self, run: Run, cluster: "Cluster | None"
    ) -> Generator[tuple[Block, Floats], None, None]:
        """Yield every block with its rows, in order; or raise `TimeLimit` on the way.

        A row has the distances of one root, and then any sums along its paths.
        """
        check_cluster(cluster)
        checkpoint, total = self.checkpoint, len(self.forest.roots)
        blocks = _cut(range(total), self._size)
        stored = {block.start: block for block in blocks if checkpoint and checkpoint.has(block)}
        missing = [block for block in blocks if block.start not in stored]
        self.resumed = total - sum(map(len, missing))
        done, early = 0, {}
        with closing(self._compute(missing, run, cluster)) as computed:
            while done < total:
                if checkpoint and (block := stored.get(done)):
                    early[done] = block, checkpoint.read(block, self._width)
                while done not in early:
                    if (finished := next(computed, None)) is None:
                        raise TimeLimit(
                            f"{done} of {total} trees were finished in {run.time_limit} s"
                        )
                    early[finished[0].start] = finished
                    if checkpoint:
                        checkpoint.write(*finished)
                block, rows = early.pop(done)
                run.report(done := block.stop, total)
                yield block, rows

    def fill(self, sweeps: Sweeps, out: Array, run: Run, cluster: "Cluster | None") -> int:
        """Write a row for each root of the sweeps, and return how many were done in time."""
        if cluster is None:
            return sweeps.fill_by_threads(out, self.threads, run)
        height, width = out.shape
        size = max(1, min(BLOCK_TREES, BLOCK_ENTRIES // width))
        load = path_load("sweeps", self.graph, MESSAGE / size + NUMBER * width)
        with Placement(cluster, run, load).trial(height, self.threads) as trial:
            done = sweeps.fill_by_threads(out, self.threads, trial)
        if not trial.is_over or done == height:
            return done
        is_done = np.arange(height + 1) < done
        blocks = self._for_workers(_cut(range(done, height), size), cluster)
        for block, rows in distances_on_cluster(sweeps, blocks, run, cluster):
            out[block.start : block.stop], is_done[block.start : block.stop] = rows, True
            run.report(done := done + len(block), height)
        return int(is_done.argmin())

    def table(self, block: Block, rows: Floats) -> dict[str, Array]:
        """Return a block as a table with a row for each pair."""
        labels, forest, width = labels_of(self.graph), self.forest, len(self.forest.leaves)
        roots = names_at(labels, forest.roots[block.start : block.stop]).repeat(width)
        leaves = np.tile(names_at(labels, forest.leaves), len(block))
        origins, destinations = (roots, leaves) if self.by_origin else (leaves, roots)
        table = {"origin": origins, "destination": destinations}
        table["distance"] = rows[:, :width].ravel()
        return table if self.extras.along is None else {**table, "along": rows[:, width:].ravel()}

    def metric(self, run: Run) -> Metric | None:
        """Return the weighed hierarchy that will answer, if any."""
        if self.split or not self.forest.may_refresh:
            return None
        return metric_of(self._solved_on(run), self.threads, run)

    def grove(self, run: Run) -> Grove:
        """Return what grows the trees one by one, as a limit or sums may need."""
        may_refresh = self.forest.may_refresh
        graph = self._solved_on(run) if may_refresh else self.graph
        grow = grower_for(graph, self.threads, run, may_refresh)
        return Grove(graph, grow, self._wanted, self.extras.amounts)

    def _solved_on(self, run: Run) -> Graph:
        def probe() -> None:
            if self.extras.limit < np.inf:
                Grove(self.graph, grow_area, self._wanted, None).distances(range(1), run)
                return
            with self._turning_cycles():
                self.forest.distances(range(1), run)

        if self._prepared is None:
            self._prepared = prepared_if_it_pays(self.graph, len(self.forest.roots), probe, run)
        return self._prepared

    def _turning_cycles(self) -> AbstractContextManager[None]:
        return cycles_turned_back(self.graph) if self.by_origin else nullcontext()

    def _compute(
        self, blocks: list[Block], run: Run, cluster: "Cluster | None"
    ) -> Generator[tuple[Block, Floats], None, None]:
        limit, along = self.extras.limit, self.extras.along
        if self.split:
            from distauction.api.paths.regions import rows_on_split

            blocks = blocks if cluster is None else self._for_workers(blocks, cluster)
            yield from rows_on_split(self.split, self._wanted, along, blocks, cluster, run)
            return
        metric = self.metric(run)
        if along is not None or (limit < np.inf and metric is None):
            grove = self.grove(run)
            sent = replace(grove, graph=bare_graph(grove.graph)) if cluster else grove
            there = partial(work_on_cluster, sent.distances, self.graph)
            yield from self._placed("grove", grove.distances, there, blocks, run, cluster)
            return
        forest: Forest | Sweeps = self.forest
        if metric:
            forest = sweeps_for(metric, self.forest.roots, self.forest.leaves, self.by_origin, run)
        kind, there = "sweeps" if metric else "trees", partial(distances_on_cluster, forest)
        found = self._placed(kind, forest.distances, there, blocks, run, cluster)
        with self._turning_cycles(), closing(found):
            for block, rows in found:
                if limit < np.inf:
                    rows = cut_off(rows.copy(), limit, grid_of(self.graph))
                yield block, rows

    def _placed(
        self,
        kind: str,
        work: Work,
        deal: Callable[[Sequence[Block], Run, Hosts], Iterator[tuple[Block, Floats]]],
        blocks: list[Block],
        run: Run,
        cluster: "Cluster | None",
    ) -> Generator[tuple[Block, Floats], None, None]:
        """Do the `work` here, or `deal` it to the workers."""

        def there(left: Sequence[Block], run: Run, hosts: Hosts) -> Iterator[tuple[Block, Floats]]:
            return deal(self._for_workers(left, hosts), run, hosts)

        if cluster is not None and not self.forest.may_refresh:
            yield from there(blocks, run, cluster)
            return
        here = partial(blocks_by_threads, work, threads=self.threads)
        load = path_load(kind, self.graph, MESSAGE + NUMBER * self._size * self._width)
        yield from where_it_pays(blocks, here, there, cluster, run, load, self.threads)

    def _for_workers(self, blocks: Sequence[Block], cluster: Hosts) -> list[Block]:
        """Cut the blocks so that each worker gets several, unless a checkpoint fixes them."""
        if self.checkpoint is not None or not blocks:
            return list(blocks)
        roots = range(blocks[0].start, blocks[-1].stop)
        return _cut(roots, max(1, min(len(blocks[0]), len(roots) // (4 * cluster.workers))))


def _cut(roots: range, size: int) -> list[Block]:
    return [roots[at : at + size] for at in range(0, len(roots), size)]
