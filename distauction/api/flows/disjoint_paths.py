"""The cheapest k paths that share no arc, or no node (5.2)."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.flows.min_cost_flow import min_cost_flow
from distauction.api.flows.results import MinCostFlow
from distauction.api.result import Result
from distauction.core.errors import (
    Infeasible,
    InputError,
    NegativeCycle,
    TimeLimit,
    VerificationError,
)
from distauction.core.graph import Graph, GraphLike, details_of, labels_of
from distauction.core.run import Progress, positive_integer
from distauction.core.types import Array, Node
from distauction.flows.decompose import decompose
from distauction.plots.flow import draw_flow
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


class DisjointPaths(Result):
    """Paths between the same two nodes, the shortest first.

    Attributes
    ----------
    paths
        For each path, the list of its nodes' names.
    arcs
        For each path, the list of its arcs' positions in the input.
    cost
        The sum of their lengths.
    """

    def __init__(
        self, graph: Graph, ends: tuple[int, int], k: int, node_disjoint: bool, units: MinCostFlow
    ) -> None:
        self._graph, self._ends, self._k, self._units = graph, ends, k, units
        self._node_disjoint = node_disjoint
        found: list[list[int]] = [[] for _ in range(k * (ends[0] == ends[1]))]
        flow = _without_two_way_flow(graph, units.flow[: graph.n_arcs])
        for nodes, arcs, _ in decompose(graph.tails, graph.heads, flow):
            weights = graph.weight[arcs].astype(np.float64)
            if nodes[0] != nodes[-1]:
                found.append(arcs)
            elif weights.sum() < -1e-12 * np.abs(weights).sum():
                names = labels_of(graph).names(nodes)
                message = f"a cycle through node {names[0]!r} has a negative length"
                raise NegativeCycle(message, names, arcs)
        self.arcs = sorted(found, key=lambda arcs: sum(graph.weight[arcs].tolist()))
        self.paths = [labels_of(graph).names([ends[0], *graph.heads[arcs]]) for arcs in self.arcs]
        self.cost, self.gap, self.stats = units.cost, units.gap, units.stats

    def _check(self) -> None:
        graph, (origin, destination) = self._graph, self._ends
        self._units.verify()
        used = [arc for arcs in self.arcs for arc in arcs]
        if not len(self.arcs) == len(self.paths) == self._k or len(set(used)) < len(used):
            raise VerificationError(f"these are not {self._k} paths that share no arc")
        if not all(0 <= arc < graph.n_arcs and self._units.flow[arc] for arc in used):
            raise VerificationError("a path uses an arc that the proven flow does not")
        for nodes, arcs in zip(self.paths, self.arcs, strict=True):
            stops = [origin, *graph.heads[arcs]]
            if stops != [*graph.tails[arcs], destination] or labels_of(graph).names(stops) != nodes:
                raise VerificationError("the nodes and arcs are not paths between the given ends")
        visits = Counter(node for nodes in self.paths for node in nodes[1:-1])
        if self._node_disjoint and max(visits.values(), default=1) > 1:
            raise VerificationError("two paths share a node")
        weights = graph.weight[used].astype(np.float64)
        if not abs(weights.sum() - self.cost) <= 1e-9 * np.abs(weights).sum():
            raise VerificationError("the cost is not the sum of the paths' lengths")

    def _summary(self) -> dict[str, Any]:
        return {"paths": len(self.paths), "cost": self.cost}

    def _columns(self) -> dict[str, Array]:
        graph, arcs = self._graph, np.array([arc for arcs in self.arcs for arc in arcs], np.int64)
        return {
            "path": np.repeat(np.arange(len(self.arcs)), [len(arcs) for arcs in self.arcs]),
            "arc": arcs,
            "from": graph.nodes[graph.tails[arcs]],
            "to": graph.nodes[graph.heads[arcs]],
            "weight": graph.weight[arcs],
        }

    def _draw(self) -> Any:
        flow, sending = np.zeros(self._graph.n_arcs), np.zeros(self._graph.n_nodes)
        flow[self._columns()["arc"]], sending[list(self._ends)] = 1, [1, -1]
        return draw_flow(self._graph, flow, sending, f"{self._k} paths of cost {self.cost:,}")


def disjoint_paths(
    graph: GraphLike,
    origin: Node,
    destination: Node,
    k: int,
    *,
    node_disjoint: bool = False,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> DisjointPaths:
    """Find `k` paths of least total length that share no arc. Bounds and supplies are ignored.

    Parameters
    ----------
    node_disjoint
        The paths also share no node but their ends.
    cluster, threads, time_limit, progress
        As for `min_cost_flow`.

    Raises
    ------
    Infeasible
        If there are fewer such paths; its `amount` is how many are missing.
    NegativeCycle
        If going round a cycle would lower the total.

    Examples
    --------
    >>> from distauction import Graph, disjoint_paths
    >>> graph = Graph([0, 1, 2, 0, 1], [1, 2, 3, 2, 3], weight=[1, 1, 1, 3, 4])
    >>> result = disjoint_paths(graph, 0, 3, 2)
    >>> result.paths, result.cost
    ([[0, 2, 3], [0, 1, 3]], 9)
    """
    graph = as_graph(graph)
    start = labels_of(graph).position(origin, "origin")
    end = labels_of(graph).position(destination, "destination")
    if (k := positive_integer(k, "k")) > 2**31:
        raise InputError(f"k is {k}, beyond the limit of 2**31")
    network = _unit_network(graph, start, end, k, node_disjoint)
    try:
        units = min_cost_flow(
            network, cluster=cluster, threads=threads, time_limit=time_limit, progress=progress
        )
    except Infeasible as error:
        raise Infeasible(
            f"only {k - error.amount} of {k} disjoint paths go from {origin!r} to {destination!r}",
            labels_of(graph).names([node for node in error.cut if node < graph.n_nodes]),
            error.amount,
        ) from None
    except TimeLimit:
        raise TimeLimit(f"the paths were not found in {time_limit} s") from None
    return DisjointPaths(graph, (start, end), k, node_disjoint, units)


def _unit_network(graph: Graph, start: int, end: int, k: int, node_disjoint: bool) -> Graph:
    """Let each arc carry one unit; and, by an arc from its entrance to its exit, each node."""
    n_nodes, tails, heads, weight = graph.n_nodes, graph.tails, graph.heads, graph.weight
    capacity = (heads != start) & (tails != end) & (start != end)
    if (zones := details_of(graph).zones) is not None:
        capacity &= (heads == end) | ~zones[heads]
    supply = np.zeros(n_nodes * (2 if node_disjoint else 1), np.int64)
    supply[start] += k
    supply[end] -= k
    if node_disjoint:
        exits = np.arange(n_nodes)
        tails = np.append(tails, exits + n_nodes)
        heads = np.append(np.where(heads == end, end, heads + n_nodes), exits)
        weight = np.append(weight, np.zeros(n_nodes, np.int64))
        capacity = np.append(capacity, np.ones(n_nodes, np.bool_))
    return Graph(tails, heads, weight=weight, capacity=capacity, supply=supply)


def _without_two_way_flow(graph: Graph, flow: Array) -> Array:
    """Keep two paths from using one free link in opposite directions."""
    flow = flow.copy()
    waiting: dict[tuple[int, int], Any] = {}
    for arc in np.flatnonzero((flow > 0) & (graph.weight == 0)):
        tail, head = graph.tails[arc], graph.heads[arc]
        if (head, tail) in waiting:
            flow[[arc, waiting.pop((head, tail))]] = 0
        else:
            waiting[tail, head] = arc
    return flow
