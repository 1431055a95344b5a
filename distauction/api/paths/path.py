"""One path, and what all results about paths share."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from distauction.api.maps.geometry import path_features
from distauction.api.result import Result
from distauction.certify.paths.questions import check_path_sums
from distauction.core.errors import InputError, NoPath, VerificationError
from distauction.core.graph import Graph, labels_of
from distauction.core.labels import Labels
from distauction.core.lazy import on_demand
from distauction.core.run import LaterRun, Run
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices
from distauction.engines.checks import Claim, check_one_path
from distauction.engines.engine import Engine, FindArcs
from distauction.engines.graphs import PathGraph, heads_of, holding, steps_along, whole_graph
from distauction.engines.solution import Solution
from distauction.formats.maps.features import Features
from distauction.plots.paths import draw_path
from distauction.problems.paths.query import Along, Query, one_end

T = TypeVar("T")


class PathResult(Result):
    _graph: PathGraph

    def __setstate__(self, state: dict[str, Any]) -> None:
        from distauction.api.paths.released import upgraded

        vars(self).update(upgraded(self, state))

    def _later(self, work: Callable[[Run], T]) -> T:
        """Work something out on demand, and count that in the stats."""
        with LaterRun(self.stats) as run:
            return work(run)


class Branch(NamedTuple):
    """The path of one leaf of a tree, which proves it."""

    tree: Solution
    place: int

    def walk(self, graph: PathGraph, ends: tuple[int, int], run: Run) -> tuple[Array, Array]:
        """Return the arcs, and the node at which each ends."""
        branches = self.tree.branches(run, np.array([self.place]))
        # The entries of one path run from its root to its leaf.
        nodes, arcs = branches.nodes, branches.arcs[1:]
        return (arcs, nodes[1:]) if self.tree.query.outward else (arcs[::-1], nodes[-2::-1])

    def proof(self, ends: tuple[int, int], run: Run) -> "Branch":
        return self


class Found(NamedTuple):
    """A shortest path that was found without a tree. A tree to its destination proves it."""

    engine: Engine
    #: None stands for the engine's own path between the ends.
    find_arcs: FindArcs | None

    def walk(self, graph: PathGraph, ends: tuple[int, int], run: Run) -> tuple[Array, Array]:
        arcs = self.find_arcs(run) if self.find_arcs else self.engine.path(*ends, run)
        return arcs, heads_of(graph, arcs)

    def proof(self, ends: tuple[int, int], run: Run) -> Branch:
        return Branch(self.engine.tree(Query(one_end(ends[1]), one_end(ends[0])), run), 0)


class Path(PathResult):
    """One path.

    Attributes
    ----------
    length
        The sum of its arcs' weights.
    nodes
        Its nodes' names, from the origin to the destination.
    arcs
        Its arcs' positions in the input.
    along
        The sum of `along=` over its arcs; None if that was not given.
    prices
        A price for each node of the graph, which proves the path and can start another solve.
    """

    def __init__(
        self,
        graph: PathGraph,
        ends: tuple[int, int],
        length: float,
        stats: Stats,
        source: Branch | Found,
        along: Along | None = None,
    ) -> None:
        self._graph, self._ends, self._source, self._along = graph, ends, source, along
        self.length, self.stats = length, stats
        self.gap = source.tree.gap if type(source) is Branch else 0.0

    @on_demand
    def arcs(self) -> list[int]:
        return self._walk[0].tolist()  # type: ignore[no-any-return]

    @on_demand
    def nodes(self) -> list[Any]:
        labels = labels_of(self._graph)
        nodes: list[Any] = names_at(labels, self._walk[1]).tolist()
        nodes.insert(0, labels.name(self._ends[0]))
        return nodes

    @on_demand
    def along(self) -> float | None:
        if self._along is None:
            return None
        values, scale = steps_along(self._graph, self._along, *self._walk)
        return float(values.sum(dtype=np.float64) / scale)

    @on_demand
    def prices(self) -> Floats:
        prices = self._later(self._proof.tree.prices)
        return 0.0 - prices if self._proof.tree.query.outward else prices

    @on_demand
    def _walk(self) -> tuple[Array, Array]:
        with LaterRun(self.stats) as run:
            return self._source.walk(self._graph, self._ends, run)

    @on_demand
    def _proof(self) -> Branch:
        return self._later(lambda run: self._source.proof(self._ends, run))

    def _held(self) -> tuple[Graph, Array, Array]:
        return holding(self._graph, *self._walk, self._along)

    def _stops(self) -> Indices:
        try:
            stops = labels_of(self._graph).positions(self.nodes)
        except InputError as error:
            raise VerificationError(f"the path's {error}") from None
        if not len(stops) or not np.array_equal(stops[[0, -1]], self._ends):
            raise VerificationError("the nodes and arcs are not one path between the given ends")
        return stops

    def _check(self) -> None:
        (tree, place), arcs = self._proof, np.array(self.arcs, np.int64)
        if (prices := vars(self).get("prices")) is not None and tree.query.outward:
            prices = 0.0 - prices
        claim = Claim(np.array([self.length], np.float64), prices, self.gap)
        check_one_path(self._graph, tree, place, self._stops(), arcs, claim)
        if self._along is not None:
            values = holding(self._graph, arcs, None, self._along)[2]
            check_path_sums(np.array([self.along]), values, np.array([len(arcs)]), "the path's sum")

    def _summary(self) -> dict[str, Any]:
        return {
            "origin": self.nodes[0],
            "destination": self.nodes[-1],
            "length": self.length,
            "arcs": len(self.arcs),
        }

    def _columns(self) -> dict[str, Array]:
        (held, at, values), labels = self._held(), labels_of(self._graph)
        return {
            "arc": self._walk[0].astype(np.int64),
            "from": names_at(labels, held.tails[at]),
            "to": names_at(labels, held.heads[at]),
            "weight": held.weight[at],
            **({} if self._along is None else {"along": values}),
        }

    def _document(self) -> dict[str, Any]:
        sums = {"along": self.along, "along_column": self._along.column} if self._along else {}
        return {
            "problem": "path",
            "objective": self.length,
            "nodes": self.nodes,
            **{name: value for name, value in sums.items() if value is not None},
            "table": self._columns(),
            **proof_fields(self.prices, self.gap, self._proof.tree.query.outward),
        }

    def _features(self, columns: dict[str, Array]) -> Features:
        """On a map it is one line, not a row for each arc."""
        ends, (held, at, _) = np.array(self._ends), self._held()
        origin, destination = names_at(labels_of(self._graph), ends)[:, None]
        row = {"origin": origin, "destination": destination, "distance": np.array([self.length])}
        if self.along is not None:
            row["along"] = np.array([self.along])
        return path_features(held, ends[:1], at, np.array([len(at)]), row)

    def _draw(self) -> Any:
        return draw_path(whole_graph(self._graph), self._stops(), self.length)


def no_path(labels: Labels, origin: int, destination: int, limit: float = np.inf) -> NoPath:
    within = f" within the limit of {limit:g}" if limit < np.inf else ""
    ends = labels.name(origin), labels.name(destination)
    return NoPath(f"no path leads from {ends[0]!r} to {ends[1]!r}{within}")


def names_at(labels: Labels, positions: Array) -> Array:
    """Return some names without loading them all."""
    if labels.span is not None:
        return np.add(positions, labels.span.start, dtype=np.int64)
    if "array" in vars(labels):
        return labels.array.take(positions)
    kind = np.int64 if labels.are_integers else object
    return np.fromiter(labels.names(positions), kind, len(positions))


def asked_fields(query: Query) -> dict[str, Any]:
    """Return the fields with which a document says what was asked."""
    fields: dict[str, Any] = {"limit": query.limit} if query.limit < np.inf else {}
    if query.along is not None and query.along.column is not None:
        fields["along_column"] = query.along.column
    return fields


def proof_fields(prices: Floats, gap: float, outward: bool) -> dict[str, Any]:
    """A document writes both infinities as null, so it lists where the negative ones are."""
    return {
        "gap": gap,
        "outward": outward,
        "prices": prices,
        "minus_infinity_at": np.flatnonzero(prices == -np.inf),
    }
