"""The rows of a matrix that has a limit, or sums along its paths."""

from dataclasses import dataclass

import numpy as np

from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats
from distauction.paths.reach.growers import Grower, Wanted
from distauction.problems.paths.amounts import Amounts


@dataclass(frozen=True)
class Grove:
    graph: Graph
    grow: Grower
    #: Each of its roots has a tree of its own.
    wanted: Wanted
    along: Amounts | None

    def distances(self, block: range, run: Run) -> Floats | None:
        """Return a row for each root: its distances, then any sums. None if time runs out."""
        width = len(self.wanted.ends(self.graph))
        rows = np.empty((len(block), width * (2 if self.along else 1)))
        for row, at in zip(rows, block, strict=True):
            wanted = self.wanted._replace(roots=self.wanted.roots[at : at + 1])
            tree = self.grow(self.graph, wanted, run)
            if run.expired():
                return None
            row[:width] = tree.distances
            if self.along:
                row[width:] = wanted.branches(self.graph, tree).along(self.along)
        return rows
