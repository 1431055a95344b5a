"""The results of path problems."""

from functools import cached_property
from typing import Any

import numpy as np

from distauction.api.result import Result
from distauction.certify.paths.trees import check_path, check_tree
from distauction.core.errors import InputError, NoPath, VerificationError
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Node
from distauction.paths.solution import TreeSolution
from distauction.plots.paths import draw_path, draw_tree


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
        self, graph: Graph, origin: int, arcs: list[int], length: float, source: "_Tree"
    ) -> None:
        stops = np.append(origin, graph.heads[arcs])
        self._graph, self._ends, self._outward = graph, stops[[0, -1]], source._outward
        self.arcs, self.length = arcs, length
        self.nodes: list[Any] = labels_of(graph).names(stops)
        self.prices, self.gap, self.stats = source.prices, source.gap, source.stats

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
        if self._outward:  # Its gap was proven on the reversed graph.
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

    def _draw(self) -> Any:
        return draw_path(self._graph, self._stops(), self.length)


class _Tree(Result):
    """Paths between one root and many leaves."""

    #: Whether the paths lead away from the root. They were then found on the reversed graph.
    _outward = False
    #: What the root and the leaves are called, and the neighbour that a leaf's row names.
    _roles = "destination", "origin", "next"

    def __init__(
        self, graph: Graph, root: int, leaves: Indices, solution: TreeSolution, stats: Stats
    ) -> None:
        self._graph, self._labels, self._solution = graph, labels_of(graph), solution
        self._root, self._leaves = root, leaves
        self.distances: Floats = solution.distances
        self.gap, self.stats = solution.gap, stats

    @cached_property
    def prices(self) -> Floats:
        return 0.0 - self._solution.prices if self._outward else self._solution.prices

    @property
    def _next_arc(self) -> Indices:
        return self._solution.next_arc

    @property
    def _inward_graph(self) -> Graph:
        return reversed_graph(self._graph) if self._outward else self._graph

    def _path(self, leaf: Node) -> Path:
        role = self._roles[1]
        start = node = self._labels.position(leaf, role)
        in_place = node < len(self._leaves) and self._leaves[node] == node
        places = [node] if in_place else np.flatnonzero(self._leaves == node)
        if not len(places):
            raise InputError(f"{leaf!r} is not one of this tree's {role}s")
        length, order = float(self.distances[places[0]]), -1 if self._outward else 1
        if length == np.inf:
            origin, destination = self._labels.names([node, self._root][::order])
            raise NoPath(f"no path leads from {origin!r} to {destination!r}")
        arcs, next_arc, heads = [], self._next_arc, self._inward_graph.heads
        while node != self._root:
            arcs.append(next_arc.item(node))
            node = heads.item(arcs[-1])
        return Path(self._graph, node if self._outward else start, arcs[::order], length, self)

    def _check(self) -> None:
        prices = -self.prices if self._outward else self.prices
        tree = self._root, self._leaves, self.distances, self._next_arc
        check_tree(self._inward_graph, *tree, prices, self.gap)

    def _summary(self) -> dict[str, Any]:
        return {
            self._roles[0]: self._labels.name(self._root),
            f"{self._roles[1]}s": len(self._leaves),
            "unreachable": int(np.isinf(self.distances).sum()),
        }

    def _columns(self) -> dict[str, Array]:
        arcs, names = self._next_arc[self._leaves], self._labels.array
        neighbours = self._leaves.copy()
        neighbours[arcs >= 0] = self._inward_graph.heads[arcs[arcs >= 0]]
        return {
            self._roles[1]: names[self._leaves],
            "distance": self.distances,
            self._roles[2]: np.ma.masked_array(names[neighbours], arcs < 0),
        }

    def _document(self) -> dict[str, Any]:
        return {
            "problem": "tree",
            self._roles[0]: self._labels.name(self._root),
            "table": self._columns(),
            "tree_arcs": self._next_arc,
            **_proof(self.prices, self.gap, self._outward),
        }

    def _draw(self) -> Any:
        tree = self._root, self._leaves, self._next_arc
        return draw_tree(self._inward_graph, *tree, self.prices, outward=self._outward)


class PathTree(_Tree):
    """Paths from many origins to one destination.

    Attributes
    ----------
    distances
        For each origin, in the order given; `inf` if it has no path.
    prices
        For each node of the graph: a lower bound on its distance, and equal to it in the tree.
    """

    @property
    def origins(self) -> Array:
        """The origins' names, in the order of `distances`."""
        return self._labels.array[self._leaves]

    @property
    def destination(self) -> Any:
        return self._labels.name(self._root)

    def path(self, origin: Node) -> Path:
        """Return the path from one of the origins, or raise `NoPath`."""
        return self._path(origin)


class PathsFrom(_Tree):
    """Paths from one origin to many destinations.

    Attributes
    ----------
    distances
        For each destination, in the order given; `inf` if there is no path to it.
    prices
        For each node of the graph. Prices fall along a path, so in the tree they are the distances
        negated.
    """

    _outward = True
    _roles = "origin", "destination", "previous"

    @property
    def destinations(self) -> Array:
        """The destinations' names, in the order of `distances`."""
        return self._labels.array[self._leaves]

    @property
    def origin(self) -> Any:
        return self._labels.name(self._root)

    def path(self, destination: Node) -> Path:
        """Return the path to one of the destinations, or raise `NoPath`."""
        return self._path(destination)


def _proof(prices: Floats, gap: float, outward: bool) -> dict[str, Any]:
    """A document writes both infinities as null, so it lists where the negative ones are."""
    return {
        "gap": gap,
        "outward": outward,
        "prices": prices,
        "minus_infinity_at": np.flatnonzero(prices == -np.inf),
    }
