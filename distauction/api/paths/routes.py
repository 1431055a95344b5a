"""Shortest paths pair by pair, and the load that they put on the arcs."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.maps.geometry import arc_features, path_features
from distauction.api.options import check_cluster
from distauction.api.paths.extras import AlongLike, check_extras
from distauction.api.paths.results import Path, names_at, no_path
from distauction.api.paths.routers import Router, router_for
from distauction.api.result import Result, geo_frame
from distauction.certify.paths.questions import check_sums
from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError, TimeLimit, VerificationError
from distauction.core.fixed import WHOLE
from distauction.core.graph import labels_of
from distauction.core.run import Progress, Run, running, thread_count
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Node, frozen
from distauction.formats.maps.features import Features
from distauction.formats.stored.split_graph import SplitGraph
from distauction.plots.questions import draw_routes
from distauction.problems.paths.amounts import to_amounts
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def routes(
    graph: Any,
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
    >>> roads = Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5])
    >>> trips = routes(roads, [0, 1, 2], [2, 2, 0], demand=[10, 5, 1])
    >>> trips.distances.tolist(), trips.flow.tolist(), trips.unrouted, trips.path(0).nodes
    ([3.0, 2.0, inf], [10, 15, 0], 1, [0, 1, 2])
    """
    graph = graph if isinstance(graph, SplitGraph) else as_graph(graph)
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
    extras = check_extras(graph, limit, along)
    check_cluster(cluster)
    with running(time_limit, progress) as run:
        router = router_for(graph, (starts, ends), extras, cluster, thread_count(threads), run)
        rows = router.rows(cluster, run)
    if not (done := ~np.isnan(rows[0])).all():
        router = router.only(frozen(starts[done]), frozen(ends[done]))
        raise TimeLimit(
            f"{done.sum()} of {len(done)} routes were finished in {time_limit} s",
            Routes(router, rows[:, done], amounts[done], run.finish()),
        )
    return Routes(router, rows, amounts, run.finish())


class Routes(Result):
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

    def __init__(self, router: Router, rows: Floats, demand: Array, stats: Stats) -> None:
        self._router, self._graph, self._demand = router, router.graph, demand
        self.distances: Floats = rows[0]
        self.along: Floats | None = rows[1] if len(rows) > 1 else None
        self.gap, self.stats = 0.0, stats

    @property
    def origins(self) -> Array:
        """The name of each pair's origin."""
        return names_at(labels_of(self._graph), self._router.origins)

    @property
    def destinations(self) -> Array:
        """The name of each pair's destination."""
        return names_at(labels_of(self._graph), self._router.destinations)

    @property
    def unrouted(self) -> float:
        """The total demand of the pairs that have no path, which is not in `flow`."""
        return self._total(self.distances == np.inf)

    @cached_property
    def flow(self) -> Array:
        """For each arc, the demand that crosses it. It is whole if the demand is."""
        demand = to_amounts(self._demand)
        flow = self._router.flow(demand.steps, Run()) / demand.scale
        is_whole = self._demand.dtype.kind == "i" and demand.steps.sum() < WHOLE
        return flow.astype(np.int64) if is_whole else flow

    def path(self, k: int) -> Path:
        """Return the path of the k-th pair, or raise `NoPath`."""
        count, router = len(self.distances), self._router
        if isinstance(k, bool) or not isinstance(k, Integral) or not -count <= k < count:
            raise InputError(f"there is no pair {k!r}; the {count:,} pairs are numbered from 0")
        if (length := self.distances.item(k)) == np.inf:
            ends = router.origins.item(k), router.destinations.item(k)
            raise no_path(labels_of(self._graph), *ends, router.extras.limit)
        return router.path(int(k), length, self.stats)

    def to_geopandas(self, *, flow: bool = False) -> Any:
        """Return a GeoDataFrame with a line for each pair; or with `flow`, for each loaded arc."""
        return geo_frame(self._flow_features()) if flow else super().to_geopandas()

    def _total(self, pairs: Array) -> float:
        if self._demand.dtype.kind == "i":
            return sum(self._demand[pairs].tolist())
        demand = to_amounts(self._demand[pairs])
        return float(demand.steps.sum() / demand.scale)

    def _check(self) -> None:
        router = self._router
        stated: list[Any] = [self.distances] + [self.along] * (router.extras.along is not None)
        if any(np.shape(values) != router.origins.shape for values in stated):
            raise VerificationError("the answer's arrays do not have the problem's sizes")
        router.check_distances(self.distances)
        flow = router.check_paths(self.distances, self.along, self._demand)
        check_sums(self.flow, flow, flow, "an arc's flow")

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
        labels, router = labels_of(self._graph), self._router
        return {
            "origin": names_at(labels, router.origins[rows]),
            "destination": names_at(labels, router.destinations[rows]),
            "demand": self._demand[rows],
            "distance": self.distances[rows],
            **({} if self.along is None else {"along": self.along[rows]}),
        }

    def _flow_columns(self) -> dict[str, Array]:
        """Return the table of the arcs that have some flow."""
        arcs, labels = np.flatnonzero(self.flow), labels_of(self._graph)
        tails, heads = self._router.ends_of(arcs)
        ends = {"from": names_at(labels, tails), "to": names_at(labels, heads)}
        return {"arc": arcs, **ends, "flow": self.flow[arcs]}

    def _flow_features(self) -> Features:
        columns = self._flow_columns()
        return arc_features(self._graph, columns["arc"], columns)

    def _document(self) -> dict[str, Any]:
        demand = {"routed": self._total(self.distances < np.inf), "unrouted": self.unrouted}
        facts = {**demand, "gap": self.gap, **self._router.extras.stated()}
        return {"problem": "routes", "table": self._columns(), **facts}

    def _features(self, columns: dict[str, Array]) -> Features:
        origins: Indices = self._router.origins
        return path_features(self._graph, origins, *self._router.all_paths(), columns)

    def _draw(self) -> Any:
        return draw_routes(self._graph, self.flow, len(self.distances))
