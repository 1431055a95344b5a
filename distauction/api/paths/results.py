"""The results of path problems."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from distauction.api.maps.geometry import node_features, path_features
from distauction.api.paths.extras import NO_EXTRAS, Extras
from distauction.api.result import Result
from distauction.certify.paths.questions import check_along, check_reach, sums_to_roots
from distauction.certify.paths.trees import check_path
from distauction.core.errors import InputError, NoPath, VerificationError
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.labels import Labels
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Node, frozen
from distauction.formats.maps.features import Features
from distauction.paths.network import AnyTree, arcs_to_root
from distauction.paths.reach.branches import Branches, branches_of
from distauction.plots.paths import draw_path, draw_tree


class PathSource(Protocol):
    """Where a path gets its arcs and its proof, if it is asked for them."""

    #: Whether its gap was proven on the reversed graph.
    outward: bool
    gap: float

    def arcs(self) -> Array: ...

    def prices(self) -> Floats: ...


class _Branch:
    """The path between a tree's root and one of its leaves."""

    def __init__(self, tree: "Tree", leaf: int) -> None:
        self._tree, self._leaf, self.outward, self.gap = tree, leaf, tree._outward, tree.gap

    def arcs(self) -> Array:
        tree = self._tree
        arcs = arcs_to_root(tree._inward_graph, tree._next_arc, self._leaf)
        return arcs[::-1] if self.outward else arcs

    def prices(self) -> Floats:
        return self._tree.prices


class Path(Result):
    """One path.

    Attributes
    ----------
    length
        The sum of its arcs' weights.
    nodes
        Its nodes' names, from the origin to the destination.
    arcs
        Its arcs' positions in the input.
    prices
        A price for each node of the graph, which proves the path and can start another solve.
    """

    def __init__(
        self, graph: Graph, ends: tuple[int, int], length: float, stats: Stats, source: PathSource
    ) -> None:
        self._graph, self._ends, self._source, self._outward = graph, ends, source, source.outward
        self.length, self.gap, self.stats = length, source.gap, stats

    @cached_property
    def arcs(self) -> list[int]:
        return self._arcs.tolist()  # type: ignore[no-any-return]

    @cached_property
    def nodes(self) -> list[Any]:
        labels = labels_of(self._graph)
        return [labels.name(self._ends[0]), *labels.names(self._graph.heads.take(self._arcs))]

    @cached_property
    def prices(self) -> Floats:
        return self._source.prices()

    @cached_property
    def _arcs(self) -> Array:
        return self._source.arcs()

    def _stops(self) -> Indices:
        try:
            stops = labels_of(self._graph).positions(self.nodes)
        except InputError as error:
            raise VerificationError(f"the path's {error}") from None
        if not len(stops) or not np.array_equal(stops[[0, -1]], self._ends):
            raise VerificationError("the nodes and arcs are not one path between the given ends")
        return stops

    def _check(self) -> None:
        graph, stops, arcs = self._graph, self._stops(), np.array(self.arcs, np.int64)
        if self._outward:
            graph = reversed_graph(graph)
            check_path(graph, stops[::-1], arcs[::-1], self.length, -self.prices, self.gap)
        else:
            check_path(graph, stops, arcs, self.length, self.prices, self.gap)

    def _summary(self) -> dict[str, Any]:
        return {
            "origin": self.nodes[0],
            "destination": self.nodes[-1],
            "length": self.length,
            "arcs": len(self.arcs),
        }

    def _columns(self) -> dict[str, Array]:
        graph, arcs = self._graph, np.array(self.arcs, np.int64)
        return {
            "arc": arcs,
            "from": graph.nodes[graph.tails[arcs]],
            "to": graph.nodes[graph.heads[arcs]],
            "weight": graph.weight[arcs],
        }

    def _document(self) -> dict[str, Any]:
        return {
            "problem": "path",
            "objective": self.length,
            "nodes": self.nodes,
            "table": self._columns(),
            **_proof(self.prices, self.gap, self._outward),
        }

    def _features(self, columns: dict[str, Array]) -> Features:
        """On a map it is one line, not a row for each arc."""
        origin, destination = self._graph.nodes[np.array(self._ends)[:, None]]
        row = {"origin": origin, "destination": destination, "distance": np.array([self.length])}
        arcs = self._arcs
        return path_features(
            self._graph, np.array(self._ends[:1]), arcs, np.array([len(arcs)]), row
        )

    def _draw(self) -> Any:
        return draw_path(self._graph, self._stops(), self.length)


class Tree(Result):
    """Paths between many leaves and one root, or the nearest of several."""

    #: Whether the paths lead away from the root. They were then found on the reversed graph.
    _outward = False
    #: What the root and the leaves are called, and the other node that a leaf's row names.
    _roles = "destination", "origin", "next"
    _extras = NO_EXTRAS

    def __init__(
        self,
        graph: Graph,
        root: Any,
        leaves: Indices,
        solution: AnyTree,
        stats: Stats,
        extras: Extras = NO_EXTRAS,
    ) -> None:
        self._graph, self._labels, self._solution = graph, labels_of(graph), solution
        self._root, self._leaves, self._extras = root, leaves, extras
        self.gap, self.stats = solution.gap, stats

    @cached_property
    def distances(self) -> Floats:
        return self._solution.distances

    @cached_property
    def along(self) -> Floats | None:
        amounts = self._extras.amounts
        return None if amounts is None else self._branches().along(amounts)

    @cached_property
    def prices(self) -> Floats:
        return 0.0 - self._solution.prices if self._outward else self._solution.prices

    @classmethod
    def _find_root(cls, labels: Labels, root: Any) -> Any:
        """Return the position of the root, or those of the roots."""
        return labels.position(root, cls._roles[0])

    @property
    def _next_arc(self) -> Indices:
        return self._solution.next_arc

    @property
    def _inward_graph(self) -> Graph:
        return reversed_graph(self._graph) if self._outward else self._graph

    def _branches(self) -> Branches:
        has_path = self._solution.distances < np.inf
        return branches_of(self._inward_graph.heads, self._next_arc, self._leaves, has_path)

    def _reached_roots(self) -> Indices:
        """Return the root at which each leaf's path ends, or -1."""
        return self._branches().roots()

    def _proven_roots(self) -> Array:
        """Return the same by the check's own means."""
        graph = self._inward_graph
        ends = sums_to_roots(graph, self._next_arc, graph.weight)[0][self._leaves]
        return np.where(self.distances < np.inf, ends, -1)

    def _leaf_names(self) -> Array:
        return self._labels.array[self._leaves]

    def _first_rows(self, count: int) -> tuple[list[Any], list[float]]:
        """Return the first leaves' names and distances, for a summary."""
        return self._labels.names(self._leaves[:count]), self.distances[:count].tolist()

    def _path(self, leaf: Node) -> Path:
        role = self._roles[1]
        node = self._labels.position(leaf, role)
        in_place = node < len(self._leaves) and self._leaves[node] == node
        places = [node] if in_place else np.flatnonzero(self._leaves == node).tolist()
        if not places:
            raise InputError(f"{leaf!r} is not one of this tree's {role}s")
        return self._path_at(places[0])

    def _path_at(self, place: int) -> Path:
        node, length = self._leaves.item(place), float(self.distances[place])
        if length == np.inf:
            raise self._no_path(node)
        ends = (self._root, node) if self._outward else (node, self._root_of(place))
        return self._new_path(ends, length, node)

    def _new_path(self, ends: tuple[int, int], length: float, leaf: int) -> Path:
        return Path(self._graph, ends, length, self.stats, _Branch(self, leaf))

    def _root_of(self, place: int) -> int:
        return self._root  # type: ignore[no-any-return]

    def _no_path(self, leaf: int) -> NoPath:
        ends = (self._root, leaf) if self._outward else (leaf, self._root)
        return no_path(self._labels, ends[0], ends[1], self._extras.limit)

    def _check(self) -> None:
        graph, prices = self._inward_graph, -self.prices if self._outward else self.prices
        tree = as_roots(self._root), self._leaves, self.distances, self._next_arc
        check_reach(graph, *tree, prices, self.gap, self._extras.limit)
        if (values := self._extras.values) is not None:
            stated = np.asarray(self.along)
            check_along(graph, tree[3], self._leaves, self.distances < np.inf, values, stated)

    def _summary(self) -> dict[str, Any]:
        return {
            **self._root_summary(),
            f"{self._roles[1]}s": len(self._leaves),
            "unreachable": int(np.isinf(self.distances).sum()),
        }

    def _root_summary(self) -> dict[str, Any]:
        return {self._roles[0]: self._labels.name(self._root)}

    def _numbers(self) -> dict[str, Array]:
        sums = {} if self.along is None else {"along": self.along}
        return {"distance": self.distances, **sums}

    def _columns(self) -> dict[str, Array]:
        arcs, names = self._next_arc[self._leaves], self._labels.array
        neighbours, goes_on = self._leaves.copy(), (arcs >= 0) & (self.distances < np.inf)
        neighbours[goes_on] = self._inward_graph.heads[arcs[goes_on]]
        return {
            self._roles[1]: names[self._leaves],
            **self._numbers(),
            self._roles[2]: np.ma.masked_array(names[neighbours], ~goes_on),
        }

    def _heading(self) -> dict[str, Any]:
        return {"problem": "tree", **self._root_summary()}

    def _document(self) -> dict[str, Any]:
        return {
            **self._heading(),
            **self._extras.stated(),
            "table": self._columns(),
            "tree_arcs": self._next_arc,
            **_proof(self.prices, self.gap, self._outward),
        }

    def _features(self, columns: dict[str, Array]) -> Features:
        return node_features(self._graph, self._leaves, columns)

    def _drawn_arcs(self) -> Indices:
        """Return `next_arc` for the paths within the limit alone."""
        if self._extras.limit == np.inf:
            return self._next_arc
        branches, next_arc = self._branches(), np.full_like(self._next_arc, -1)
        next_arc[branches.nodes] = branches.arcs
        return next_arc

    def _draw(self) -> Any:
        tree = self._root, self._leaves, self._drawn_arcs()
        return draw_tree(self._inward_graph, *tree, self.prices, outward=self._outward)


class PathTree(Tree):
    """Paths from many origins to one destination.

    Attributes
    ----------
    distances
        For each origin, in the order given; `inf` if it has no path within the limit.
    along
        For each origin, the sum of `along=` over its path; None if that was not given.
    prices
        For each node of the graph: a lower bound on its distance, and equal to it in the tree.
    """

    @property
    def origins(self) -> Array:
        """The origins' names, in the order of `distances`."""
        return self._leaf_names()

    @property
    def destination(self) -> Any:
        return self._labels.name(self._root)

    def path(self, origin: Node) -> Path:
        """Return the path from one of the origins, or raise `NoPath`."""
        return self._path(origin)


class PathsFrom(Tree):
    """Paths from one origin to many destinations.

    Attributes
    ----------
    distances
        For each destination, in the order given; `inf` if no path within the limit leads to it.
    along
        For each destination, the sum of `along=` over its path; None if that was not given.
    prices
        For each node of the graph. Prices fall along a path, so in the tree they are the distances
        negated.
    """

    _outward = True
    _roles = "origin", "destination", "previous"

    @property
    def destinations(self) -> Array:
        """The destinations' names, in the order of `distances`."""
        return self._leaf_names()

    @property
    def origin(self) -> Any:
        return self._labels.name(self._root)

    def path(self, destination: Node) -> Path:
        """Return the path to one of the destinations, or raise `NoPath`."""
        return self._path(destination)


def no_path(labels: Labels, origin: int, destination: int, limit: float = np.inf) -> NoPath:
    within = f" within the limit of {limit:g}" if limit < np.inf else ""
    ends = labels.name(origin), labels.name(destination)
    return NoPath(f"no path leads from {ends[0]!r} to {ends[1]!r}{within}")


def as_roots(root: int | Indices) -> Indices:
    return root if isinstance(root, np.ndarray) else frozen(np.array([root], np.int32))


def names_at(labels: Labels, positions: Array) -> Array:
    """Return some names without loading them all."""
    if labels.span is not None:
        return positions.astype(np.int64) + labels.span.start
    kind = np.int64 if labels.are_integers else object
    return np.fromiter(labels.names(positions), kind, len(positions))


def _proof(prices: Floats, gap: float, outward: bool) -> dict[str, Any]:
    """A document writes both infinities as null, so it lists where the negative ones are."""
    return {
        "gap": gap,
        "outward": outward,
        "prices": prices,
        "minus_infinity_at": np.flatnonzero(prices == -np.inf),
    }
