"""Paths to one destination over a graph that keeps changing."""

import threading
import weakref
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.options import check_cluster, check_method, check_prices
from distauction.api.paths.asking import finished, positions_or_all
from distauction.api.paths.results import PathTree
from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import Graph, GraphLike, details_of, labelled_graph, labels_of
from distauction.core.lazy import on_demand
from distauction.core.run import Progress, Run, running, thread_count
from distauction.core.stats import Stats
from distauction.core.types import Floats, Indices, Node, frozen
from distauction.distributed.paths.planning.coordinator import ClusterBuilder
from distauction.distributed.placement import TOO_LITTLE, is_forced, keep_here
from distauction.engines.auction import auction_name
from distauction.engines.choice import choose
from distauction.engines.engine import AUCTION, Options
from distauction.engines.solution import Solution, Solved
from distauction.formats.stored.envelope import read_stored, write_stored
from distauction.formats.stored.graph import graph_fields, graph_from
from distauction.paths.planning.plan import Plan
from distauction.paths.planning.replanner import Builder, Replanner
from distauction.paths.planning.revision import Revision
from distauction.problems.paths.query import Ends, Query, one_end
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

FORMAT_VERSION = 1


class Planner:
    """Keeps prices for one destination while arcs change, so that a query redoes little.

    An update that is refused leaves the planner as it was. Trees that it has returned stay valid
    for the graph as it was then. Calls from several threads take turns.

    Parameters
    ----------
    graph
        A `Graph`, a SciPy sparse array or a NetworkX graph. It is not modified.
    method
        `"auto"`, or `"auction"`, which never makes a global refresh.
    prices
        Any starting prices, one for each node.
    cluster
        Bid on its workers, under `"auction"` or if it forces them. They get the graph once, and
        afterwards only what changed.
    threads
        The most threads to use. A planner uses one.

    Raises
    ------
    NegativeCycle
        If there is one from which the destination can be reached.

    Examples
    --------
    >>> import numpy as np
    >>> from distauction import Graph, Planner
    >>> planner = Planner(Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5]), destination=2)
    >>> planner.path_tree([0]).distances.tolist()
    [3.0]
    >>> planner.set_weights([1], np.inf)
    >>> planner.path_tree([0, 1]).distances.tolist()
    [5.0, inf]
    """

    def __init__(
        self,
        graph: GraphLike,
        destination: Node,
        *,
        method: str | None = None,
        prices: ArrayLike | None = None,
        cluster: "Cluster | None" = None,
        threads: int | None = None,
    ) -> None:
        graph = as_graph(graph)
        root = labels_of(graph).position(destination, "destination")
        check_cluster(cluster)
        thread_count(threads)
        method = check_method(
            method, ("auto", "auction"), "auction" if is_forced(cluster) else "auto"
        )
        # Under "auto" no query costs much more than one refresh, which workers cannot share.
        self._idle_cluster = None
        if method == "auto" and not is_forced(cluster):
            self._idle_cluster, cluster = cluster, None
        self._plan = Plan(graph, root, check_prices(prices, graph.n_nodes))
        self._labels, self._lock = labels_of(graph), threading.RLock()
        self._may_refresh, self._is_remote = method == "auto", cluster is not None
        self._build: Builder = Replanner.bid_or_refresh if self._may_refresh else Replanner.bid
        if cluster is not None:
            self._build = builder = ClusterBuilder(cluster, may_refresh=self._may_refresh)
            weakref.finalize(self, builder.close)

    @property
    def graph(self) -> Graph:
        """The graph as it is now."""
        return self._plan.revision.graph()

    @property
    def destination(self) -> Any:
        return self._labels.name(self._plan.destination)

    def path_tree(
        self,
        origins: Iterable[Node] | None = None,
        *,
        time_limit: float | None = None,
        progress: Progress = None,
    ) -> PathTree:
        """Find a shortest path from each origin, by default every node, as `path_tree` does."""
        starts = positions_or_all(self._labels, origins, "origin")
        with self._lock, running(time_limit, progress) as run:
            if self._idle_cluster is not None and self._idle_cluster._is_open:
                keep_here(self._idle_cluster, run, TOO_LITTLE)
            plan, query = self._plan, Query(one_end(self._plan.destination), Ends(starts))
            distances = plan.distances(starts, run, self._build)
            run.report(len(starts), len(starts))
            is_eager = self._is_remote or run.expired()
            if distances is None or (is_eager and not plan.can_prove):
                options = Options(method="auto" if self._may_refresh else "auction")
                solution = choose(self.graph, "tree", query, options, run).tree(query, run)
            elif is_eager:
                solution = Solved(
                    self.graph, query, auction_name(run.counts), plan.solution(distances)
                )
            else:
                run.stats.engine = auction_name(run.counts)
                prove = partial(_proof, weakref.ref(self), plan.revision, query)
                return PlannedTree(plan, starts, distances, run.finish(), prove)
            tree = finished(PathTree(self.graph, solution, run.stats), run)
        if self._is_remote:
            tree.verify()
        return tree

    def set_weights(self, arcs: ArrayLike, weights: ArrayLike) -> None:
        """Give arcs, named by their positions, new weights or one for all; `inf` closes an arc.

        Raises
        ------
        InputError
            For NaN or an unknown arc.
        NegativeCycle
            If the update would make one from which the destination can be reached.
        """
        with self._lock:
            positions = _arc_positions(arcs, self._plan.revision.topology.n_arcs)
            self._plan = self._plan.updated(positions, _weights(weights, positions))

    def add_arcs(
        self, tails: Iterable[Node], heads: Iterable[Node], weights: ArrayLike = 1
    ) -> Indices:
        """Add arcs between existing nodes, and return their positions. Raises as `set_weights`."""
        starts, ends = self._labels.positions(tails, "tail"), self._labels.positions(heads, "head")
        if len(starts) != len(ends):
            raise InputError(f"there are {len(starts)} tails but {len(ends)} heads")
        with self._lock:
            graph = self.graph
            positions = frozen(np.arange(graph.n_arcs, graph.n_arcs + len(starts), dtype=np.int32))
            values = _weights(weights, positions)
            larger = labelled_graph(
                self._labels,
                np.append(graph.tails, starts),
                np.append(graph.heads, ends),
                replace(details_of(graph), columns={}, undirected=False),
                weight=np.append(graph.weight, np.full(len(starts), np.inf)),
            )
            self._plan = self._plan.updated(positions, values, larger)
        return positions

    def save(self, path: PathLike) -> None:
        """Write the present graph and prices to a file, whole or not at all."""
        with self._lock:
            fields = {
                "graph": graph_fields(self.graph),
                "destination": self._plan.destination,
                "prices": self._plan.prices(),
            }
        write_stored(path, "planner", FORMAT_VERSION, fields)

    @classmethod
    def load(
        cls, path: PathLike, *, method: str | None = None, cluster: "Cluster | None" = None
    ) -> Self:
        """Read what `save` wrote. A truncated, altered or foreign file is an `InputError`."""

        def build(fields: dict[str, Any]) -> tuple[Graph, Node, Floats]:
            prices = numbers(fields["prices"], "price", item="node")
            graph = graph_from(fields["graph"])
            if len(prices) != graph.n_nodes:
                raise InputError("its prices do not fit its nodes")
            return graph, labels_of(graph).name(fields["destination"]), prices

        graph, destination, prices = read_stored(path, "planner", FORMAT_VERSION, build)
        return cls(graph, destination, method=method, prices=prices, cluster=cluster)

    def __repr__(self) -> str:
        return f"Planner({self._plan.revision.topology!r}, destination={self.destination!r})"


class PlannedTree(PathTree):
    """A planner's `PathTree`. What is as large as the graph is copied out only when it is used."""

    def __init__(
        self,
        plan: Plan,
        origins: Indices,
        distances: Floats,
        stats: Stats,
        prove: Callable[[Graph, Run], Solution],
    ) -> None:
        self._revision, self._prove = plan.revision, prove
        self._ends = labels_of(plan.revision.topology), plan.destination, origins
        self.distances, self.gap, self.stats = distances, 0.0, stats

    _labels = property(lambda self: self._ends[0])
    _root = property(lambda self: self._ends[1])
    _leaves = property(lambda self: self._ends[2])

    @on_demand
    def _graph(self) -> Graph:
        return self._revision.graph()

    @on_demand
    def _solution(self) -> Solution:
        return self._later(partial(self._prove, self._graph))

    def _summary(self) -> dict[str, Any]:
        unreachable = int(np.isinf(self.distances).sum())
        return {**self._root_summary(), "origins": len(self._leaves), "unreachable": unreachable}

    def __reduce__(self) -> tuple[Any, ...]:
        state = {
            name: getattr(self, name)
            for name in ("_graph", "_solution", "distances", "gap", "stats")
        }
        return object.__new__, (PathTree,), state


def _proof(
    source: "weakref.ref[Planner]", revision: Revision, query: Query, graph: Graph, run: Run
) -> Solution:
    """Take paths and prices from the planner; or, if it has moved on, solve `graph` again."""
    if (planner := source()) is not None:
        with planner._lock:
            if planner._plan.revision is revision and planner._plan.can_prove:
                distances = planner._plan.distances(query.leaf_ends(0).nodes, run, planner._build)
                if distances is not None:
                    return Solved(graph, query, AUCTION, planner._plan.solution(distances))
    return choose(graph, "tree", query, Options(), run).tree(query, run)


def _arc_positions(arcs: Any, n_arcs: int) -> Indices:
    try:
        given = np.atleast_1d(arcs)
    except ValueError as error:
        raise InputError(f"arcs must be an array of positions: {error}") from None
    if given.dtype == np.bool_:
        raise InputError("arcs must be positions, not a mask; numpy.flatnonzero converts one")
    if given.dtype.kind not in "iu" or given.ndim != 1:
        given = numbers(given, "position", item="entry")
        refuse(given != np.floor(given), lambda at: f"arc {given[at]} is not a whole number")
    if len(given) and not 0 <= given.min() <= given.max() < n_arcs:
        refuse(
            (given < 0) | (given >= n_arcs),
            lambda at: f"arc {given[at]} is not in the graph, which has {n_arcs} arcs",
        )
    return frozen(np.array(given, np.int32))


def _weights(weights: Any, arcs: Indices) -> Floats:
    values = numbers(weights, "weight", len(arcs), "changed arc").astype(np.float64, copy=False)
    refuse(values == -np.inf, lambda at: f"arc {arcs[at]} cannot have a weight of -inf")
    return frozen(values)
