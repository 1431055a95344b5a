"""NetworkX's path functions, with its arguments, return shapes and exceptions."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from distauction.api.paths import trees as paths
from distauction.core.errors import NegativeCycle, NoPath
from distauction.core.graph import labels_of
from distauction.core.types import Array
from distauction.interop.networkx_graph import Converted
from distauction.problems.paths.steps import steps_of

DIJKSTRA, BELLMAN_FORD = "dijkstra", "bellman-ford"


@contextmanager
def _reporting_cycles(method: str) -> Iterator[None]:
    try:
        yield
    except NegativeCycle as error:
        if method == DIJKSTRA:
            raise ValueError("Contradictory paths found:", "negative weights?") from error
        raise nx.NetworkXUnbounded("Negative cycle detected.") from error


def _check_node(G: Converted, node: Any, role: str, fault: str = "is not in G") -> None:
    if node not in G.original:
        raise nx.NodeNotFound(f"{role} {node} {fault}")


class _Tree:
    """The shortest paths between a root and every node within `cutoff`, nearest first."""

    def __init__(
        self,
        G: Converted,
        root: Any,
        weight: Any,
        method: str = DIJKSTRA,
        cutoff: float | None = None,
        *,
        inward: bool = False,
    ) -> None:
        _check_node(G, root, "Target" if inward else "Source")
        self._graph = graph = G.lengths(weight)
        self._inward = inward
        # With negative lengths, a path within the cutoff may pass through nodes beyond it.
        can_stop = cutoff is not None and cutoff >= 0 and not steps_of(graph).has_negative
        limit = cutoff if can_stop else None
        with _reporting_cycles(method):
            solve = paths.path_tree if inward else paths.paths_from
            self._found = solve(graph, root, limit=None if limit is None else float(limit))
        distances = self._found.distances
        near = np.isfinite(distances) & (distances <= (np.inf if cutoff is None else cutoff))
        self._root = labels_of(graph).position(root)
        near[self._root] = False
        others = np.flatnonzero(near)
        self._order = np.append(self._root, others[np.argsort(distances[others], kind="stable")])

    @cached_property
    def lengths(self) -> dict[Any, Any]:
        graph, distances = self._graph, self._found.distances[self._order]
        if graph.weight.dtype.kind == "f":
            values = distances.tolist()
        elif np.abs(distances).max() < 2**53:
            values = distances.astype(np.int64).tolist()
        else:
            values = self._accumulate(0, self._of_arcs(graph.weight))
        return dict(zip(labels_of(graph).names(self._order), values, strict=True))

    @cached_property
    def paths(self) -> dict[Any, list[Any]]:
        names = labels_of(self._graph).names(self._order)
        found = self._accumulate(names[:1], [[name] for name in names[1:]])
        return dict(zip(names, found, strict=True))

    def _of_arcs(self, values: Array) -> list[Any]:
        """Return the value of the arc that joins each node after the root to the tree."""
        return values[self._found._next_arc[self._order[1:]]].tolist()  # type: ignore[no-any-return]

    def _accumulate(self, start: Any, each: list[Any]) -> list[Any]:
        """Add up each node's step from the root. With lengths of 0, a child may come first."""
        nodes, ends = (
            self._order[1:].tolist(),
            self._graph.heads if self._inward else self._graph.tails,
        )
        parent = dict(zip(nodes, self._of_arcs(ends), strict=True))
        steps = dict(zip(nodes, each, strict=True))
        totals = {self._root: start}
        for node in nodes:
            pending = []
            while node not in totals:
                pending.append(node)
                node = parent[node]
            for child in reversed(pending):
                step, rest = steps[child], totals[parent[child]]
                totals[child] = step + rest if self._inward else rest + step
        return [totals[node] for node in self._order.tolist()]


def _pair(
    G: Converted, source: Any, target: Any, weight: Any, method: str, cutoff: float | None = None
) -> tuple[Any, list[Any]]:
    """Return the length and the nodes of one path."""
    _check_node(G, source, "Source")
    if source == target:
        return 0, [source]
    graph = G.lengths(weight)
    try:
        if target not in G.original:
            raise NoPath
        with _reporting_cycles(method):
            if method == BELLMAN_FORD:  # It reports any cycle that the source can reach.
                path = paths.paths_from(graph, source).path(target)
            else:
                path = paths.shortest_path(graph, source, target)
        if cutoff is not None and path.length > cutoff:
            raise NoPath
    except NoPath:
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.") from None
    whole = graph.weight.dtype.kind == "i"
    return sum(graph.weight[path.arcs].tolist()) if whole else path.length, path.nodes


def _generic(G: Converted, source: Any, target: Any, weight: Any, method: str, part: str) -> Any:
    if method not in (DIJKSTRA, BELLMAN_FORD):
        raise ValueError(f"method not supported: {method}")
    if source is None and target is None:
        return ((node, getattr(_Tree(G, node, weight, method), part)) for node in G.original)
    if source is None or target is None:
        root = target if source is None else source
        return getattr(_Tree(G, root, weight, method, inward=source is None), part)
    # NetworkX's searches from both ends check the target; its others only fail to reach it.
    if weight is None or (method == DIJKSTRA and part == "paths"):
        _check_node(G, source, "Source")
        _check_node(G, target, "Target")
    return _pair(G, source, target, weight, method)[part == "paths"]


def shortest_path(
    G: Converted, source: Any = None, target: Any = None, weight: Any = None, method: str = DIJKSTRA
) -> Any:
    return _generic(G, source, target, weight, method, "paths")


def shortest_path_length(
    G: Converted, source: Any = None, target: Any = None, weight: Any = None, method: str = DIJKSTRA
) -> Any:
    return _generic(G, source, target, weight, method, "lengths")


def has_path(G: Converted, source: Any, target: Any) -> bool:
    try:
        shortest_path(G, source, target)
    except nx.NetworkXNoPath:
        return False
    return True


def _hops(cutoff: float | None) -> float | None:
    """NetworkX's breadth-first search goes on while it is below the cutoff."""
    return None if cutoff is None else float(np.ceil(cutoff))


def single_source_shortest_path(G: Converted, source: Any, cutoff: Any = None) -> Any:
    _check_node(G, source, "Source", "not in G")
    return _Tree(G, source, None, cutoff=_hops(cutoff)).paths


def single_source_shortest_path_length(G: Converted, source: Any, cutoff: Any = None) -> Any:
    return _Tree(G, source, None, cutoff=_hops(cutoff)).lengths


def single_target_shortest_path(G: Converted, target: Any, cutoff: Any = None) -> Any:
    _check_node(G, target, "Target", "not in G")
    return _Tree(G, target, None, cutoff=_hops(cutoff), inward=True).paths


def single_target_shortest_path_length(G: Converted, target: Any, cutoff: Any = None) -> Any:
    return _Tree(G, target, None, cutoff=_hops(cutoff), inward=True).lengths


def dijkstra_path(G: Converted, source: Any, target: Any, weight: Any = "weight") -> Any:
    return _pair(G, source, target, weight, DIJKSTRA)[1]


def dijkstra_path_length(G: Converted, source: Any, target: Any, weight: Any = "weight") -> Any:
    return _pair(G, source, target, weight, DIJKSTRA)[0]


def single_source_dijkstra(
    G: Converted, source: Any, target: Any = None, cutoff: Any = None, weight: Any = "weight"
) -> Any:
    if target is not None:
        return _pair(G, source, target, weight, DIJKSTRA, cutoff)
    tree = _Tree(G, source, weight, DIJKSTRA, cutoff)
    return tree.lengths, tree.paths


def single_source_dijkstra_path(
    G: Converted, source: Any, cutoff: Any = None, weight: Any = "weight"
) -> Any:
    return _Tree(G, source, weight, DIJKSTRA, cutoff).paths


def single_source_dijkstra_path_length(
    G: Converted, source: Any, cutoff: Any = None, weight: Any = "weight"
) -> Any:
    return _Tree(G, source, weight, DIJKSTRA, cutoff).lengths


def bellman_ford_path(G: Converted, source: Any, target: Any, weight: Any = "weight") -> Any:
    return _pair(G, source, target, weight, BELLMAN_FORD)[1]


def bellman_ford_path_length(G: Converted, source: Any, target: Any, weight: Any = "weight") -> Any:
    return _pair(G, source, target, weight, BELLMAN_FORD)[0]


def single_source_bellman_ford(
    G: Converted, source: Any, target: Any = None, weight: Any = "weight"
) -> Any:
    if target is not None:
        return _pair(G, source, target, weight, BELLMAN_FORD)
    tree = _Tree(G, source, weight, BELLMAN_FORD)
    return tree.lengths, tree.paths


def single_source_bellman_ford_path(G: Converted, source: Any, weight: Any = "weight") -> Any:
    return _Tree(G, source, weight, BELLMAN_FORD).paths


def single_source_bellman_ford_path_length(
    G: Converted, source: Any, weight: Any = "weight"
) -> Any:
    return _Tree(G, source, weight, BELLMAN_FORD).lengths
