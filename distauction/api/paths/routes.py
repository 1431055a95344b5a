"""Shortest paths pair by pair, and the load that they put on the arcs."""

from collections.abc import Iterable, Iterator
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.maps.geometry import arc_features, path_features
from distauction.api.paths.asking import Asking, check_limit
from distauction.api.paths.path import Found, Path, PathResult, asked_fields, names_at, no_path
from distauction.api.result import geo_frame
from distauction.certify.paths.questions import check_sums
from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError, TimeLimit, VerificationError
from distauction.core.fixed import WHOLE
from distauction.core.graph import labels_of
from distauction.core.lazy import on_demand
from distauction.core.run import Progress, Run
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Node
from distauction.engines.checks import check_pair_distances, check_paths
from distauction.engines.choice import choose
from distauction.engines.engine import Engine, Options
from distauction.engines.graphs import (
    AlongLike,
    PathGraph,
    PathGraphLike,
    check_along,
    holding,
    path_graph,
    whole_graph,
)
from distauction.engines.pairs import Pairs
from distauction.formats.maps.features import Features
from distauction.plots.questions import draw_routes
from distauction.problems.paths.query import Ends, Query
from distauction.problems.paths.steps import to_steps

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def routes(
    graph: PathGraphLike,
    origins: Iterable[Node],
    destinations: Iterable[Node],
    *,
    demand: ArrayLike | None = None,
    limit: float | None = None,
    along: AlongLike = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> "Routes":
    """Find a shortest path from the k-th origin to the k-th destination, for every k.

    Pairs that share an end share a tree where that pays, and a graph is prepared if that does.

    Parameters
    ----------
    demand
        What each pair sends, or one number for all; 1 by default. Capacities are ignored.
    limit, along
        As for `path_tree`.
    cluster
        Deal the pairs to its workers, once their pace here shows that it pays.
    threads
        The most threads to use in this process; by default one for each core.
    time_limit
        Seconds after which to raise `TimeLimit`, whose `partial` has the finished pairs.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    NegativeCycle
        If a pair's path could go round one.

    Examples
    --------
    >>> from distauction import Graph, routes
    >>> roads = Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5])
    >>> trips = routes(roads, [0, 1, 2], [2, 2, 0], demand=[10, 5, 1])
    >>> trips.distances.tolist(), trips.flow.tolist(), trips.unrouted, trips.path(0).nodes
    ([3.0, 2.0, inf], [10, 15, 0], 1, [0, 1, 2])
    """
    graph = path_graph(graph)
    starts = labels_of(graph).positions(origins, "origin")
    ends = labels_of(graph).positions(destinations, "destination")
    if len(starts) != len(ends):
        raise InputError(
            f"routes pairs each origin with one destination, but has {len(starts):,} origins and "
            f"{len(ends):,} destinations; distance_matrix pairs each with all"
        )
    amounts = numbers(1 if demand is None else demand, "demand", len(starts), "pair")
    refuse(
        (amounts < 0) | (amounts == np.inf),
        lambda at: f"demand of pair {at} is {amounts[at]}; it must be finite, and 0 or more",
    )
    query = Query(Ends(starts), Ends(ends), True, check_limit(limit), check_along(graph, along))
    return answer_routes(Asking(graph, cluster, threads, time_limit, progress), query, amounts)


def answer_routes(asking: Asking, query: Query, demand: Array) -> "Routes":
    with asking as run:
        engine = choose(asking.graph, "pairs", query, asking.options, run)
        pairs, run.stats.engine = engine.pairs(query, run), engine.name
        rows, is_done = pairs.solve(asking.options, run)
    kept = np.flatnonzero(is_done)
    query = query._replace(roots=query.roots.take(kept), leaves=query.leaf_ends(0).take(kept))
    found = Routes(
        asking.graph, query, (engine, pairs, asking.options), rows, demand[kept], run.finish()
    )
    if not is_done.all():
        raise TimeLimit(
            f"{len(kept)} of {len(is_done)} routes were finished in {run.time_limit} s", found
        )
    return found


class Routes(PathResult):
    """A shortest path for each of some pairs.

    No paths are kept: `path` and `flow` find the same ones again, and `verify` their prices.

    Attributes
    ----------
    distances
        For each pair, in the order given; `inf` if it has no path within the limit.
    along
        For each pair, the sum of `along=` over its path; None if that was not given.
    """

    #: The rows of its table that are written at a time; None for all.
    _block_rows: int | None = 500_000

    def __init__(
        self,
        graph: PathGraph,
        query: Query,
        solver: tuple[Engine, Pairs, Options],
        rows: Floats,
        demand: Array,
        stats: Stats,
    ) -> None:
        self._graph, self._query, self._demand = graph, query, demand
        self._engine, self._pairs, self._options = solver
        self._ends: tuple[Indices, Indices] = query.roots.nodes, query.leaf_ends(0).nodes
        self.distances: Floats = rows[0]
        self.along: Floats | None = rows[1] if len(rows) > 1 else None
        self.gap, self.stats = 0.0, stats

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_options": self._options._replace(cluster=None)}

    @property
    def origins(self) -> Array:
        """The name of each pair's origin."""
        return names_at(labels_of(self._graph), self._ends[0])

    @property
    def destinations(self) -> Array:
        """The name of each pair's destination."""
        return names_at(labels_of(self._graph), self._ends[1])

    @property
    def unrouted(self) -> float:
        """The total demand of the pairs that have no path, which is not in `flow`."""
        return self._total(self.distances == np.inf)

    @on_demand
    def flow(self) -> Array:
        """For each arc, the demand that crosses it. It is whole if the demand is."""
        demand, options = to_steps(self._demand), self._options
        if options.cluster is not None and not options.cluster._is_open:
            options = options._replace(cluster=None)
        flow = self._later(partial(self._pairs.load, demand.values, options)) / demand.scale
        is_whole = self._demand.dtype.kind == "i" and demand.values.sum(dtype=np.float64) < WHOLE
        return flow.astype(np.int64) if is_whole else flow

    def path(self, k: int) -> Path:
        """Return the path of the k-th pair, or raise `NoPath`."""
        count, query = len(self.distances), self._query
        if isinstance(k, bool) or not isinstance(k, Integral) or not -count <= k < count:
            raise InputError(f"there is no pair {k!r}; the {count:,} pairs are numbered from 0")
        ends = self._ends[0].item(k), self._ends[1].item(k)
        if (length := self.distances.item(k)) == np.inf:
            raise no_path(labels_of(self._graph), *ends, query.limit)
        source = Found(self._engine, partial(self._pairs.path, int(k)))
        return Path(self._graph, ends, length, self.stats, source, query.along)

    def to_geopandas(self, *, flow: bool = False) -> Any:
        """Return a GeoDataFrame with a line for each pair; or with `flow`, for each loaded arc."""
        return geo_frame(self._flow_features()) if flow else super().to_geopandas()

    def _total(self, pairs: Array) -> float:
        if self._demand.dtype.kind == "i":
            return sum(self._demand[pairs].tolist())
        demand = to_steps(self._demand[pairs])
        return float(demand.values.sum() / demand.scale)

    def _check(self) -> None:
        stated: list[Any] = [self.distances] + [self.along] * (self._query.along is not None)
        if any(np.shape(values) != self._ends[0].shape for values in stated):
            raise VerificationError("the answer's arrays do not have the problem's sizes")
        check_pair_distances(self._graph, self._engine, self._query, self.distances)
        flow = self._check_paths()
        check_sums(self.flow, flow, flow, "an arc's flow")

    def _check_paths(self) -> Floats:
        """Hold the distances and sums to the paths, and return the flow that those paths make."""
        flow, (origins, destinations) = np.zeros(self._graph.n_arcs), self._ends
        for some, arcs, counts in self._pairs.paths(Run()):
            ends, sums = (
                (origins[some], destinations[some]),
                None if self.along is None else self.along[some],
            )
            check_paths(
                self._graph, ends, (arcs, counts), self.distances[some], self._query.along, sums
            )
            np.add.at(flow, arcs, self._demand[some].astype(np.float64).repeat(counts.clip(0)))
        return flow

    def _summary(self) -> dict[str, Any]:
        return {
            "pairs": len(self.distances),
            "unreachable": int(np.isinf(self.distances).sum()),
            "unrouted": self.unrouted,
        }

    def _columns(self) -> dict[str, Array]:
        return self._rows(slice(None))

    def _blocks(self) -> Iterator[dict[str, Array]]:
        count = max(1, len(self.distances))
        size = self._block_rows or count
        return (self._rows(slice(start, start + size)) for start in range(0, count, size))

    def _rows(self, rows: slice) -> dict[str, Array]:
        labels = labels_of(self._graph)
        return {
            "origin": names_at(labels, self._ends[0][rows]),
            "destination": names_at(labels, self._ends[1][rows]),
            "demand": self._demand[rows],
            "distance": self.distances[rows],
            **({} if self.along is None else {"along": self.along[rows]}),
        }

    def _flow_columns(self) -> dict[str, Array]:
        """Return the table of the arcs that have some flow."""
        arcs, labels = np.flatnonzero(self.flow), labels_of(self._graph)
        held, at, _ = holding(self._graph, arcs)
        ends = {"from": names_at(labels, held.tails[at]), "to": names_at(labels, held.heads[at])}
        return {"arc": arcs, **ends, "flow": self.flow[arcs]}

    def _flow_features(self) -> Features:
        columns = self._flow_columns()
        return arc_features(*holding(self._graph, columns["arc"])[:2], columns)

    def _document(self) -> dict[str, Any]:
        demand = {"routed": self._total(self.distances < np.inf), "unrouted": self.unrouted}
        facts = {**demand, "gap": self.gap, **asked_fields(self._query)}
        return {"problem": "routes", "table": self._columns(), **facts}

    def _features(self, columns: dict[str, Array]) -> Features:
        nothing = np.empty(0, np.int64)
        found = self._later(lambda run: [(nothing,) * 3, *self._pairs.paths(run)])
        pairs, arcs, counts = (np.concatenate(each) for each in zip(*found, strict=True))
        order = np.argsort(pairs.repeat(counts.clip(0)), kind="stable")
        held, at, _ = holding(self._graph, arcs[order])
        return path_features(held, self._ends[0], at, counts[np.argsort(pairs)], columns)

    def _draw(self) -> Any:
        return draw_routes(whole_graph(self._graph), self.flow, len(self.distances))
