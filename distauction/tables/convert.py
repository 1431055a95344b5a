"""Graphs from other libraries' containers."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Details, Graph, details_of, labelled_graph, labels_of
from distauction.core.labels import Labels
from distauction.core.types import Array


def as_graph(graph: Any) -> Graph:
    """Accept a `Graph`, a SciPy sparse array or a NetworkX graph."""
    if isinstance(graph, Graph):
        return graph
    # Whoever made such an object has imported its library, so we need not.
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(graph):
        return from_scipy(graph)
    if (networkx := sys.modules.get("networkx")) and isinstance(graph, networkx.Graph):
        return Graph.from_networkx(graph)
    advice = "; Graph.from_table makes a graph of a table" if hasattr(graph, "columns") else ""
    raise InputError(
        "expected a Graph, a SciPy sparse array or a NetworkX graph, "
        f"not {type(graph).__name__}{advice}"
    )


def both_ways(graph: Graph, mirrored: Array | slice = slice(None)) -> Graph:
    """Append the reverse of the `mirrored` arcs, unless the graph is undirected already."""
    details = details_of(graph)
    if details.undirected:
        return graph

    def twice(values: Any) -> Any:
        return None if values is None else np.concatenate([values, values[mirrored]])

    return labelled_graph(
        labels_of(graph),
        np.concatenate([graph.tails, graph.heads[mirrored]]),
        np.concatenate([graph.heads, graph.tails[mirrored]]),
        replace(
            details,
            columns={name: twice(values) for name, values in details.columns.items()},
            undirected=True,
            notes=(*details.notes, "each link runs both ways"),
        ),
        weight=twice(graph.weight),
        capacity=twice(graph.capacity),
        lower=twice(graph.lower),
        supply=graph.supply,
    )


def from_scipy(matrix: Any) -> Graph:
    if not hasattr(matrix, "tocoo"):
        raise InputError(f"expected a SciPy sparse array, not {type(matrix).__name__}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a graph's matrix must be square, but its shape is {matrix.shape}")
    entries = matrix.tocoo()
    return Graph(entries.row, entries.col, weight=entries.data, n_nodes=matrix.shape[0])


def from_networkx(graph: Any, weight: str | None, capacity: str, demand: str) -> Graph:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    position = {node: at for at, node in enumerate(graph)}
    arcs = list(graph.edges(data=True))
    if not graph.is_directed():
        arcs += [(head, tail, data) for tail, head, data in arcs]
    nodes = [data for _, data in graph.nodes(data=True)]
    values: dict[str, Any] = {}
    if weight not in (None, "weight") and arcs and not any(weight in data for _, _, data in arcs):
        raise InputError(f"no edge has the attribute {weight!r}")
    if weight is not None:
        values["weight"] = [data.get(weight, 1) for _, _, data in arcs]
    if any(capacity in data for _, _, data in arcs):
        values["capacity"] = [data.get(capacity, np.inf) for _, _, data in arcs]
    if any(demand in data for data in nodes):
        values["supply"] = [-data.get(demand, 0) for data in nodes]
    return labelled_graph(
        Labels(list(position)),
        [position[tail] for tail, _, _ in arcs],
        [position[head] for _, head, _ in arcs],
        Details(coordinates=_coordinates(nodes), undirected=not graph.is_directed()),
        **values,
    )


def _coordinates(nodes: list[dict[str, Any]]) -> Any:
    try:
        points = [data["pos"] if "pos" in data else (data["x"], data["y"]) for data in nodes]
        return np.array(points, dtype=np.float64).reshape(len(nodes), 2)
    except (KeyError, TypeError, ValueError):
        return None
