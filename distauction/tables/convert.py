"""Graphs from other libraries' containers."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Graph, details_of, labelled_graph, labels_of, values_of
from distauction.core.types import Array
from distauction.tables.networkx_graph import from_networkx
from distauction.tables.rows import BOTH_WAYS


def as_graph(graph: Any, *, weighted: bool = True) -> Graph:
    """Accept a `Graph`, a SciPy sparse array or a NetworkX graph, for a job `weighted` or not."""
    if isinstance(graph, Graph):
        return graph
    # Whoever made such an object has imported its library, so we need not.
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(graph):
        return from_scipy(graph)
    if (networkx := sys.modules.get("networkx")) and isinstance(graph, networkx.Graph):
        return from_networkx(graph, "weight", "capacity", "demand", weighted=weighted)
    if (geopandas := sys.modules.get("geopandas")) and isinstance(graph, geopandas.GeoDataFrame):
        return Graph.from_table(graph)
    advice = "; Graph.from_table makes a graph of a table" if hasattr(graph, "columns") else ""
    if hasattr(graph, "parts") and hasattr(graph, "n_arcs"):
        advice = "; a split graph serves only for shortest paths and distance matrices"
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
        return np.append(values, values[mirrored]) if isinstance(values, np.ndarray) else values

    return labelled_graph(
        labels_of(graph),
        np.concatenate([graph.tails, graph.heads[mirrored]]),
        np.concatenate([graph.heads, graph.tails[mirrored]]),
        replace(
            details,
            columns={name: twice(values) for name, values in details.columns.items()},
            undirected=True,
            notes=(*details.notes, BOTH_WAYS),
        ),
        **{name: v if name == "supply" else twice(v) for name, v in values_of(graph).items()},
    )


def from_scipy(matrix: Any) -> Graph:
    if not hasattr(matrix, "tocoo"):
        raise InputError(f"expected a SciPy sparse array, not {type(matrix).__name__}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a graph's matrix must be square, but its shape is {matrix.shape}")
    size = matrix.shape[0]
    if matrix.format == "csr":  # On a small graph, `tocoo` takes longer than a search.
        first = matrix.indptr
        tails, used = np.arange(size).repeat(first[1:] - first[:-1]), slice(first[-1])
        return Graph(tails, matrix.indices[used], weight=matrix.data[used], n_nodes=size)
    entries = matrix.tocoo()
    return Graph(entries.row, entries.col, weight=entries.data, n_nodes=size)
