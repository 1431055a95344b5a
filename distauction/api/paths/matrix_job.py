"""One distance matrix, computed in blocks that can be written out or checkpointed as they come."""

import hashlib
from collections.abc import Generator, Iterable
from contextlib import AbstractContextManager, closing, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.options import check_cluster, check_method
from distauction.api.paths.engines import positions_or_all
from distauction.api.paths.regions import check_split_options, rows_on_split
from distauction.api.paths.split_results import names_at
from distauction.core.errors import TimeLimit
from distauction.core.files import PathLike
from distauction.core.graph import Graph, cached, labels_of, reversed_graph
from distauction.core.packing import pack
from distauction.core.run import Run, thread_count
from distauction.core.stats import SCANS
from distauction.core.types import Array, Floats, Node
from distauction.distributed.paths.matrices.coordinator import distances_on_cluster
from distauction.formats.stored.checkpoint import Checkpoint
from distauction.formats.stored.graph import fingerprint
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.hierarchy.matrix import Sweeps, sweeps_for
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.prepared import hierarchy_of, metric_of
from distauction.paths.matrices.trees import Block, Forest, distances_by_threads
from distauction.paths.reverse import cycles_turned_back
from distauction.problems.paths.hierarchy import Hierarchy
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

#: A matrix is cut into about `BLOCKS` blocks, so that workers end together, of at most so many
#: trees and entries. Larger blocks need fewer messages and files; smaller ones, less memory.
#: Changing these changes the checkpoint's fingerprint.
BLOCKS, BLOCK_TREES, BLOCK_ENTRIES = 32, 64, 2**19
#: Only the trees of one block share prices, so it has this many if that leaves four blocks.
SHARING_TREES = 8
#: Preparing in haste costs about this many whole trees, and is pointless on a small graph.
PREPARING_TREES, PREPARING_NODES = 24, 1000


class MatrixJob:
    def __init__(
        self,
        graph: Any,
        origins: Iterable[Node] | None,
        destinations: Iterable[Node] | None,
        method: str | None,
        threads: int | None,
    ) -> None:
        self.split = split_of(graph) if isinstance(graph, SplitGraph) else None
        if self.split:
            check_split_options(method, None, None)
        self.graph: Graph = graph if self.split else as_graph(graph)
        self.origins = positions_or_all(labels_of(self.graph), origins, "origin")
        self.destinations = positions_or_all(labels_of(self.graph), destinations, "destination")
        self.threads = thread_count(threads)
        may_refresh = check_method(method, ("auto", "auction"), "auto") == "auto"
        #: Whether the trees' roots are the origins. A block has a row for each of its roots.
        self.by_origin = len(self.origins) <= len(self.destinations)
        inward = reversed_graph(self.graph) if self.by_origin and not self.split else self.graph
        roots, leaves = (self.origins, self.destinations)[:: 1 if self.by_origin else -1]
        self.forest = Forest(inward, roots, leaves, may_refresh)
        n_roots, n_leaves = len(self.forest.roots), max(1, len(self.forest.leaves))
        size = max(n_roots // BLOCKS, min(n_roots // 4, SHARING_TREES))
        self._size = max(1, min(size, BLOCK_TREES, BLOCK_ENTRIES // n_leaves))
        self.checkpoint: Checkpoint | None = None
        #: How many trees came from the checkpoint.
        self.resumed = 0

    def keep_in(self, folder: PathLike) -> None:
        """Keep finished blocks in a folder, and use those that it already has."""
        graph = self.split.key if self.split else fingerprint(self.graph, weighted=True)
        problem = [graph, self.origins, self.destinations, self.forest.may_refresh, self._size]
        self.checkpoint = Checkpoint(folder, hashlib.sha256(pack(problem)).hexdigest())

    def blocks(
        self, run: Run, cluster: "Cluster | None"
    ) -> Generator[tuple[Block, Floats], None, None]:
        """Yield every block with its rows, in order; or raise `TimeLimit` on the way."""
        check_cluster(cluster)
        checkpoint, total = self.checkpoint, len(self.forest.roots)
        size = self._size
        if cluster is not None and checkpoint is None:
            size = max(1, min(size, total // (4 * cluster.workers)))
        blocks = [range(at, min(at + size, total)) for at in range(0, total, size)]
        missing = [block for block in blocks if not (checkpoint and checkpoint.has(block))]
        self.resumed = total - sum(map(len, missing))
        awaited, early = set(missing), {}
        with closing(self._compute(missing, run, cluster)) as computed:
            for block in blocks:
                if checkpoint and block not in awaited:
                    early[block] = checkpoint.read(block, len(self.forest.leaves))
                while block not in early:
                    if (finished := next(computed, None)) is None:
                        raise TimeLimit(
                            f"{block.start} of {total} trees were finished in {run.time_limit} s"
                        )
                    early[finished[0]] = finished[1]
                    if checkpoint:
                        checkpoint.write(*finished)
                run.report(block.stop, total)
                yield block, early.pop(block)

    def table(self, block: Block, rows: Floats) -> dict[str, Array]:
        """Return a block as a table with a row for each pair."""
        labels, forest = labels_of(self.graph), self.forest
        roots = names_at(labels, forest.roots[block.start : block.stop]).repeat(len(forest.leaves))
        leaves = np.tile(names_at(labels, forest.leaves), len(block))
        origins, destinations = (roots, leaves) if self.by_origin else (leaves, roots)
        return {"origin": origins, "destination": destinations, "distance": rows.ravel()}

    def metric(self, run: Run) -> Metric | None:
        """Return the weighed hierarchy that will answer, if any."""
        if self.split or not self.forest.may_refresh:
            return None
        lent = None if self.graph.prepared else self._hierarchy(run)
        return metric_of(self.graph, self.threads, run, lent)

    def _hierarchy(self, run: Run) -> Hierarchy | None:
        """Build one if it pays, and keep it with the graph. The first tree shows what all cost."""
        graph, forest = self.graph, self.forest
        built: list[Hierarchy | None] = cached(graph, "hierarchy", list, topology=True)
        if not built and len(forest.roots) >= PREPARING_TREES and graph.n_nodes >= PREPARING_NODES:
            before = run.counts[SCANS]
            with self._turning_cycles():
                forest.distances(range(1), run)
            if (run.counts[SCANS] - before) * len(
                forest.roots
            ) * 2 >= PREPARING_TREES * graph.n_nodes:
                built.append(hierarchy_of(graph, False, run))
        return built[0] if built else None

    def _turning_cycles(self) -> AbstractContextManager[None]:
        return cycles_turned_back(self.graph) if self.by_origin else nullcontext()

    def _compute(
        self, blocks: list[Block], run: Run, cluster: "Cluster | None"
    ) -> Generator[tuple[Block, Floats], None, None]:
        if self.split:
            sides = self.forest.roots, self.forest.leaves, self.by_origin
            yield from rows_on_split(self.split, *sides, blocks, cluster, run)
            return
        forest: Forest | Sweeps = self.forest
        if metric := self.metric(run):
            forest = sweeps_for(metric, self.forest.roots, self.forest.leaves, self.by_origin, run)
        with self._turning_cycles():
            if cluster is None:
                yield from distances_by_threads(forest, blocks, run, self.threads)
            else:
                yield from distances_on_cluster(forest, blocks, run, cluster)
