"""The results of queries for a tree."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from distauction.api.maps.geometry import node_features
from distauction.api.paths.path import (
    Branch,
    Path,
    PathResult,
    asked_fields,
    names_at,
    no_path,
    proof_fields,
)
from distauction.certify.paths.questions import check_sums
from distauction.core.errors import InputError, NoPath, VerificationError
from distauction.core.graph import labels_of, reversed_graph
from distauction.core.labels import Labels
from distauction.core.lazy import on_demand
from distauction.core.run import LaterRun, Run
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Node, frozen
from distauction.engines.checks import Claim, check_solution, follow_tree
from distauction.engines.graphs import PathGraph, sums_along, whole_graph
from distauction.engines.solution import Solution
from distauction.formats.maps.features import Features
from distauction.moved import Retired
from distauction.plots.paths import draw_tree
from distauction.plots.questions import draw_nearest
from distauction.problems.paths.query import Ends, one_end


class Tree(PathResult):
    """Paths between many leaves and one root, or the nearest of several."""

    #: Whether the paths lead away from the root.
    _outward = False
    #: What the root and the leaves are called, and the other node that a leaf's row names.
    _roles = "destination", "origin", "next"

    def __init__(self, graph: PathGraph, solution: Solution, stats: Stats) -> None:
        self._graph, self._solution, self.gap, self.stats = graph, solution, solution.gap, stats

    @on_demand
    def distances(self) -> Floats:
        known = self._solution.known_distances
        return self._later(self._solution.distances) if known is None else known

    @on_demand
    def along(self) -> Floats | None:
        if (along := self._solution.query.along) is None:
            return None
        return self._later(lambda run: sums_along(self._graph, along, self._solution.branches(run)))

    @on_demand
    def prices(self) -> Floats:
        prices = self._later(self._solution.prices)
        return 0.0 - prices if self._outward else prices

    @classmethod
    def _find_roots(cls, labels: Labels, root: Any) -> Ends:
        return one_end(labels.position(root, cls._roles[0]))

    @property
    def _labels(self) -> Labels:
        return labels_of(self._graph)

    @property
    def _root(self) -> int:
        return self._solution.query.roots.nodes.item(0)

    @property
    def _leaves(self) -> Indices:
        return self._solution.query.leaf_ends(self._graph.n_nodes).nodes

    @property
    def _next_arc(self) -> Indices:
        return self._later(self._solution.next_arc)

    @property
    def _count(self) -> int:
        leaves = self._solution.query.leaves
        return self._graph.n_nodes if leaves is None else leaves.size

    def _leaf_names(self) -> Array:
        return names_at(self._labels, self._leaves)

    def _distances_at(self, places: Array) -> Floats:
        """A few of them, for which a split graph need not deliver them all."""
        if "distances" in vars(self):
            return self.distances[places]
        return self._later(lambda run: self._solution.distances_at(places, run))

    def _first_rows(self, count: int) -> tuple[list[Any], list[float]]:
        """Return the first leaves' names and distances, for a summary."""
        places = np.arange(min(count, self._count))
        names = names_at(self._labels, self._solution.leaves(Run(), places))
        return names.tolist(), self._distances_at(places).tolist()

    def _path(self, leaf: Node) -> Path:
        role = self._roles[1]
        node = self._labels.position(leaf, role)
        if self._solution.query.leaves is None:
            return self._path_at(node)
        if not len(places := np.flatnonzero(self._leaves == node)):
            raise InputError(f"{leaf!r} is not one of this tree's {role}s")
        return self._path_at(places.item(0))

    def _path_at(self, place: int) -> Path:
        query = self._solution.query
        node = place if query.leaves is None else query.leaves.nodes.item(place)
        if (length := self._distances_at(np.array([place])).item()) == np.inf:
            raise self._no_path(node)
        ends = (self._root, node) if self._outward else (node, self._root_of(place))
        return Path(
            self._graph, ends, length, self.stats, Branch(self._solution, place), query.along
        )

    def _root_of(self, place: int) -> int:
        return self._root

    def _no_path(self, leaf: int) -> NoPath:
        ends = (self._root, leaf) if self._outward else (leaf, self._root)
        return no_path(self._labels, *ends, self._solution.query.limit)

    def _check(self) -> None:
        stated, query = vars(self), self._solution.query
        if (prices := stated.get("prices")) is not None and self._outward:
            prices = 0.0 - prices
        claim = Claim(stated.get("distances"), prices, self.gap)
        check_solution(self._graph, self._solution, claim, run := Run())
        if query.along is not None or isinstance(self, Nearest):
            roots, sums, sizes = follow_tree(self._graph, self._solution, query.along, run)
            self._check_roots(roots)
            if query.along is not None:
                check_sums(np.asarray(self.along), sums, sizes, "a sum along a path")

    def _check_roots(self, proven: Array) -> None:
        """Hold whatever the result says of the root that each path ends at to the `proven` ones."""

    def _summary(self) -> dict[str, Any]:
        unreachable = self._later(self._solution.count_unreached)
        return {
            **self._root_summary(),
            f"{self._roles[1]}s": self._count,
            "unreachable": unreachable,
        }

    def _root_summary(self) -> dict[str, Any]:
        return {self._roles[0]: self._labels.name(self._root)}

    def _columns(self) -> dict[str, Array]:
        onward = self._later(self._solution.branches).onward()
        return self._table(self._leaves, self.distances, onward)

    def _blocks(self) -> Iterator[dict[str, Array]]:
        if self._solution.query.along is not None or isinstance(self, Nearest):
            yield self._columns()
            return
        with LaterRun(self.stats) as run:
            yield from (self._table(*rows) for rows in self._solution.rows(run))

    def _table(self, leaves: Array, distances: Floats, others: Array) -> dict[str, Array]:
        """`others` has the node that each row names besides its leaf, or -1."""
        sums = {} if self.along is None else {"along": self.along}
        return {
            self._roles[1]: names_at(self._labels, leaves),
            "distance": distances,
            **sums,
            self._roles[2]: np.ma.masked_array(names_at(self._labels, others.clip(0)), others < 0),
        }

    def _heading(self) -> dict[str, Any]:
        return {"problem": "tree", **self._root_summary()}

    def _document(self) -> dict[str, Any]:
        return {
            **self._heading(),
            **asked_fields(self._solution.query),
            "table": self._columns(),
            "tree_arcs": self._next_arc,
            **proof_fields(self.prices, self.gap, self._outward),
        }

    def _features(self, columns: dict[str, Array]) -> Features:
        return node_features(self._graph, self._leaves, columns)

    def _drawn_arcs(self) -> Indices:
        """Return `next_arc` for the leaves' paths alone."""
        branches, next_arc = self._later(self._solution.branches), np.full(self._graph.n_nodes, -1)
        next_arc[branches.nodes] = branches.arcs
        return next_arc.astype(np.int32)

    def _draw(self) -> Any:
        graph = whole_graph(self._graph)
        tree = self._root, self._leaves, self._drawn_arcs(), self.prices
        return draw_tree(
            reversed_graph(graph) if self._outward else graph, *tree, outward=self._outward
        )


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


class Nearest(Tree):
    """Paths from many origins, each to the destination that is nearest to it.

    Attributes
    ----------
    distances
        For each origin, in the order given; `inf` if it reaches no destination within the limit.
    along
        For each origin, the sum of `along=` over its path; None if that was not given.
    prices
        For each node of the graph: a lower bound on its distance, and equal to it in the tree.
    """

    _roles = "destination", "origin", "nearest"

    @property
    def origins(self) -> Array:
        """The origins' names, in the order of `distances`."""
        return self._leaf_names()

    @property
    def destinations(self) -> Array:
        """The destinations' names, each once."""
        return names_at(self._labels, self._sites)

    @on_demand
    def nearest(self) -> Array:
        """For each origin, the name of the destination that its path leads to, or None."""
        # The last entry of each array stands for no destination.
        sites = self._sites
        names, place = np.full(len(sites) + 1, None), np.empty(len(self._labels) + 1, np.int32)
        names[:-1], place[sites], place[-1] = self.destinations, np.arange(len(sites)), -1
        return names.take(place.take(self._ends))

    def path(self, origin: Node) -> Path:
        """Return the path from one of the origins, or raise `NoPath`."""
        return self._path(origin)

    @classmethod
    def _find_roots(cls, labels: Labels, root: Any) -> Ends:
        roots = labels.positions(root, "destination")
        if not len(roots):
            raise InputError("there must be at least one destination")
        return Ends(frozen(roots[np.sort(np.unique(roots, return_index=True)[1])]))

    @property
    def _sites(self) -> Indices:
        return self._solution.query.roots.nodes

    @on_demand
    def _ends(self) -> Indices:
        return self._later(lambda run: self._solution.branches(run).roots())

    def _root_of(self, place: int) -> int:
        return self._ends.item(place)

    def _no_path(self, leaf: int) -> NoPath:
        limit = self._solution.query.limit
        within = f" within the limit of {limit:g}" if limit < np.inf else ""
        return NoPath(f"no path leads from {self._labels.name(leaf)!r} to a destination{within}")

    def _check_roots(self, proven: Array) -> None:
        names = names_at(self._labels, proven.clip(0)).astype(object)
        names[proven < 0] = None
        if not np.array_equal(self._ends, proven) or list(self.nearest) != names.tolist():
            raise VerificationError("an origin's path does not lead to its nearest destination")

    def _root_summary(self) -> dict[str, Any]:
        return {"destinations": len(self._sites)}

    def _columns(self) -> dict[str, Array]:
        table = self._table(self._leaves, self.distances, self._ends)
        return {"origin": table["origin"], "nearest": table["nearest"]} | table

    def _heading(self) -> dict[str, Any]:
        return {"problem": "nearest", "destinations": self.destinations}

    def _draw(self) -> Any:
        graph = whole_graph(self._graph)
        return draw_nearest(graph, self._sites, self._leaves, self._drawn_arcs(), self._names)


#: Pickles of release 68675bb name this for the source of a tree's path.
_Branch = Retired
