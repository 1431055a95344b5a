"""One distance matrix, computed in blocks that can be written out or checkpointed as they come."""

import hashlib
from collections.abc import Generator, Iterable
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.options import check_cluster, check_method
from distauction.api.paths.engines import positions_or_all
from distauction.core.errors import TimeLimit
from distauction.core.files import PathLike
from distauction.core.graph import labels_of, reversed_graph
from distauction.core.packing import pack
from distauction.core.run import Run, thread_count
from distauction.core.types import Array, Floats, Node
from distauction.distributed.paths.matrices.coordinator import distances_on_cluster
from distauction.formats.stored.checkpoint import Checkpoint
from distauction.formats.stored.graph import fingerprint
from distauction.paths.matrices.trees import Block, Forest, distances_by_threads
from distauction.paths.reverse import cycles_turned_back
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
    ) -> None:
        self.graph = as_graph(graph)
        self.origins = positions_or_all(labels_of(self.graph), origins, "origin")
        self.destinations = positions_or_all(labels_of(self.graph), destinations, "destination")
        self._threads = thread_count(threads)
        may_refresh = check_method(method, ("auto", "auction"), "auto") == "auto"
        #: Whether the trees' roots are the origins. A block has a row for each of its roots.
        self.by_origin = len(self.origins) <= len(self.destinations)
        if self.by_origin:
            self.forest = Forest(
                reversed_graph(self.graph), self.origins, self.destinations, may_refresh
            )
        else:
            self.forest = Forest(self.graph, self.destinations, self.origins, may_refresh)
        n_roots, n_leaves = len(self.forest.roots), max(1, len(self.forest.leaves))
        size = max(n_roots // BLOCKS, min(n_roots // 4, SHARING_TREES))
        self._size = max(1, min(size, BLOCK_TREES, BLOCK_ENTRIES // n_leaves))
        self._checkpoint: Checkpoint | None = None
        #: How many trees came from the checkpoint.
        self.resumed = 0

    def keep_in(self, folder: PathLike) -> None:
        """Keep finished blocks in a folder, and use those that it already has."""
        graph = fingerprint(self.graph, weighted=True)
        problem = [graph, self.origins, self.destinations, self.forest.may_refresh, self._size]
        self._checkpoint = Checkpoint(folder, hashlib.sha256(pack(problem)).hexdigest())

    def blocks(
        self, run: Run, cluster: "Cluster | None"
    ) -> Generator[tuple[Block, Floats], None, None]:
        """Yield every block with its rows, in order; or raise `TimeLimit` on the way."""
        check_cluster(cluster)
        checkpoint, total = self._checkpoint, len(self.forest.roots)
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
        names, forest = self.graph.nodes, self.forest
        roots = np.repeat(names[forest.roots[block.start : block.stop]], len(forest.leaves))
        leaves = np.tile(names[forest.leaves], len(block))
        origins, destinations = (roots, leaves) if self.by_origin else (leaves, roots)
        return {"origin": origins, "destination": destinations, "distance": rows.ravel()}

    def _compute(
        self, blocks: list[Block], run: Run, cluster: "Cluster | None"
    ) -> Generator[tuple[Block, Floats], None, None]:
        forest = self.forest.shortened(run)
        with cycles_turned_back(self.graph) if self.by_origin else nullcontext():
            if cluster is None:
                yield from distances_by_threads(forest, blocks, run, self._threads)
            else:
                yield from distances_on_cluster(forest, blocks, run, cluster)
