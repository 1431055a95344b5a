"""A table of distances, whose rows can be solved block by block in any thread or worker."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from distauction.core.errors import ClusterError
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Integers
from distauction.distributed.paths.blocks import Finished, Work, cut_into_blocks
from distauction.engines.checks import Claim, check_solution
from distauction.engines.dealing import deal
from distauction.engines.graphs import sums_along
from distauction.engines.solution import Solution
from distauction.problems.paths.query import Query

if TYPE_CHECKING:
    from distauction.engines.engine import Engine, Options

#: A table is cut into about `BLOCKS` blocks, so that workers end together, of at most so many
#: rows and entries. Larger blocks need fewer messages and files; smaller ones, less memory.
#: Changing these changes a checkpoint's fingerprint.
BLOCKS, BLOCK_ROWS, BLOCK_ENTRIES = 32, 64, 2**19
#: Only the trees of one block share prices, so it has this many if that leaves four blocks.
SHARING_TREES = 8


def rows_per_block(height: int, width: int) -> int:
    size = max(height // BLOCKS, min(height // 4, SHARING_TREES))
    return max(1, min(size, BLOCK_ROWS, BLOCK_ENTRIES // max(1, width)))


class Table:
    """By default each row is a tree. Numbers come in layers: the distances, and then any sums."""

    #: Whether each tree's certificate is checked as it is solved.
    checks = False

    def __init__(self, engine: "Engine", query: Query) -> None:
        self.engine, self.query = engine, query
        self.leaves = query.leaf_ends(engine.graph.n_nodes)
        self.height, self.width = query.roots.size, self.leaves.size

    def rows_at_once(self, threads: int | None) -> int:
        """Return the best size for blocks that are written in place."""
        return rows_per_block(self.height, self.width)

    def fill(self, block: range, out: Floats, run: Run) -> bool:
        """Write the layers of some rows, and return whether there was time."""
        for row, root in enumerate(block):
            if not self._keep(self.engine.tree(self.query.with_root(root), run), out[:, row], run):
                return False
        return True

    def paths(self, row: int, columns: Array, run: Run) -> tuple[Array, Integers]:
        """Return the arcs that some finite entries' sums are of, end to end, and their counts."""
        tree = self.engine.tree(self.query.with_root(row), run)
        return tree.branches(run, columns).paths(self.query.outward)

    def for_workers(self) -> Self:
        """A worker checks its whole trees. A bounded search costs far less than its check."""
        table = copy.copy(self)
        table.checks = self.query.limit == np.inf
        return table

    def solve(
        self, blocks: Sequence[range], options: "Options", run: Run, out: Floats | None = None
    ) -> Finished:
        """Yield blocks with their layers, in any order, until all are done or time runs out.

        Given the whole table as `out`, threads write there, and workers get blocks cut for them.
        """

        def for_workers(left: Sequence[range], workers: int) -> tuple[Work, Sequence[range]]:
            if out is not None:
                rows = range(left[0].start, left[-1].stop)
                size = min(BLOCK_ROWS, BLOCK_ENTRIES // self.width, len(rows) // (4 * workers))
                left = cut_into_blocks(rows, max(1, size))
            return partial(self.for_workers()._solve_block, None), left

        if not blocks:
            return
        work, layers = partial(self._solve_block, out), self.query.layers
        numbers = layers * len(blocks[0]) * self.width
        for block, rows in deal(self.engine, options, blocks, work, for_workers, numbers, run):
            if rows.shape != (layers, len(block), self.width):
                raise ClusterError("a worker's block does not fit the matrix")
            yield block, rows

    def _solve_block(self, out: Floats | None, block: range, run: Run) -> Floats | None:
        if out is None:
            rows = np.empty((self.query.layers, len(block), self.width))
        else:
            rows = out[:, block.start : block.stop]
        return rows if not self.width or self.fill(block, rows, run) else None

    def _keep(self, tree: Solution, out: Floats, run: Run) -> bool:
        if run.expired():
            return False
        if self.checks:
            check_solution(self.engine.graph, tree, Claim(), run)
        out[0] = tree.distances(run)
        if self.query.along is not None:
            out[1] = sums_along(self.engine.graph, self.query.along, tree.branches(run))
        return True
