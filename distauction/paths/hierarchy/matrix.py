"""A distance matrix from a hierarchy."""

from typing import NamedTuple

import numpy as np

from distauction.core.run import Run, in_threads
from distauction.core.types import Array, Floats, Indices, frozen
from distauction.paths.hierarchy.lanes import LANES, Descent, Tree, descent_to, fill_matrix
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.shape import count_scans
from distauction.paths.hierarchy.weighing import DOWN, UP
from distauction.problems.paths.hierarchy import Ladder

#: Steps of a sweep in one thread's task: some tens of milliseconds.
_TASK_STEPS = 1_000_000


class Sweeps(NamedTuple):
    """What it takes to find the distances between some roots and one list of leaves."""

    tree: Tree
    climbing: Ladder
    descent: Descent
    roots: Indices
    scale: float
    #: For each root, its rank as a leaf. That differs for a zone, which is at 0 from itself.
    twins: Indices

    def fill(self, block: range, out: Array) -> int:
        """Write a row for each root of the block, and return the scans."""
        roots, twins = self.roots[block.start : block.stop], self.twins[block.start : block.stop]
        scans = fill_matrix(self.tree, self.climbing, self.descent, roots, self.scale, out)
        for row in np.flatnonzero(roots != twins):
            out[row, self.descent.places[self.descent.leaves[:-1] == twins[row]]] = 0
        return scans

    def distances(self, block: range, run: Run) -> Floats | None:
        """Return a row for each root of the block, or None if time has run out."""
        if run.expired():
            return None
        rows = np.empty((len(block), len(self.descent.places)))
        count_scans(run, self.fill(block, rows))
        return rows

    def fill_by_threads(self, out: Array, threads: int, run: Run) -> int:
        """Write the rows of all the roots, and return how many were done in time."""
        total = len(self.roots)
        # Alone, a thread reports often. Several take few long turns, and so keep their cores.
        turns = threads if threads > 1 else 8
        batches = min(_TASK_STEPS // (1 + len(self.descent.steps)), -(-total // (turns * LANES)))
        size, done = LANES * max(1, batches), 0
        scans: list[int] = []

        def fill(start: int) -> None:
            scans.append(self.fill(range(start, start + size), out[start : start + size]))

        for tasks in in_threads(fill, range(0, total, size), threads, run):
            run.report(done := min(total, tasks * size), total)
        count_scans(run, sum(scans))
        return done


def sweeps_for(metric: Metric, roots: Indices, leaves: Indices, outward: bool, run: Run) -> Sweeps:
    """The ladders are always pruned, so that floats round alike in every run."""
    shape, ladders = metric.order.shape, metric.ladders(run, np.inf)
    tree = Tree(shape.parent, shape.depth, shape.lowest)
    as_root, as_leaf = metric.order.ranks(outward)
    descent = descent_to(tree, ladders[DOWN if outward else UP], as_leaf.take(leaves))
    ranks = frozen(as_root.take(roots)), frozen(as_leaf.take(roots))
    return Sweeps(tree, ladders[UP if outward else DOWN], descent, ranks[0], metric.scale, ranks[1])
