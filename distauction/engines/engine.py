"""What every engine can be asked. Each has its own `tree`, from which the rest is derived.

The same query always gets the same arcs, so a path need not be kept to be found again. New weights
make a new `Graph`, in whose cache its engine finds all that depends on the arcs' ends alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from distauction.core.graph import Graph, bare_graph
from distauction.core.run import Run
from distauction.core.types import Array, Floats
from distauction.distributed.protocol.network import Hosts
from distauction.engines.pairs import Pairs
from distauction.engines.solution import Solution
from distauction.engines.table import Table
from distauction.problems.paths.query import Query, one_end

DIJKSTRA, HIERARCHY, AUCTION = "Dijkstra", "contraction hierarchy", "auction"

#: Lists the arcs of a path whose length is known.
FindArcs: TypeAlias = Callable[[Run], Array]


def known_arcs(arcs: Array, run: Run) -> Array:
    """With the arcs bound, this is a `FindArcs` that can be pickled."""
    return arcs


class Options(NamedTuple):
    """How a caller wants a query solved, once checked."""

    method: str = "auto"
    #: For each of the user's nodes.
    prices: Floats | None = None
    epsilon: float | None = None
    cluster: Hosts | None = None
    threads: int | None = None


class Engine(ABC):
    """Its ends are plain nodes, but for offsets at a tree's roots. `ends` sees to all others."""

    #: The usual name of the method that does the work.
    name: str
    #: Whether one tree is a job for the cluster. Blocks of trees then stay in this thread.
    is_distributed = False
    #: A table is best laid out from its origins if the destinations are this many times as many.
    lopsidedness = 1

    def __init__(self, graph: Any, cluster: Hosts | None = None) -> None:
        """`cluster` is for its single trees."""
        self.graph, self._cluster = graph, cluster

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs no names, coordinates or columns."""
        graph = bare_graph(self.graph) if isinstance(self.graph, Graph) else self.graph
        return {**vars(self), "graph": graph, "_cluster": None}

    @property
    def cluster(self) -> Hosts | None:
        """What is asked after the cluster has closed is solved in this process."""
        return self._cluster if self._cluster is not None and self._cluster._is_open else None

    @abstractmethod
    def tree(self, query: Query, run: Run) -> Solution: ...

    def pair(self, origin: int, destination: int, run: Run) -> tuple[float, FindArcs] | None:
        """Return one path's length; or None if a tree to one leaf is the way to find it."""
        return None

    def path(self, origin: int, destination: int, run: Run) -> Array:
        """Return the arcs between two nodes that a path joins."""
        tree = self.tree(Query(one_end(destination), one_end(origin)), run)
        return tree.branches(run).paths(False)[0]

    def table(self, query: Query, run: Run) -> Table:
        return Table(self, query)

    def pairs(self, query: Query, run: Run) -> Pairs:
        return Pairs(self, query)
