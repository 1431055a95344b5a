"""NetworkX's bipartite matchings, with its arguments, return shapes and exceptions."""

from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

from distauction.api.bipartite.assignment import assignment
from distauction.api.bipartite.matching import matching
from distauction.core.arrays import numbers
from distauction.core.errors import Infeasible
from distauction.interop.networkx_graph import Converted


def _match(G: Converted, top_nodes: Any, weight: Any, solve: Any) -> dict[Any, Any]:
    """Solve on the matrix of edges between the two sides, and map each partner to the other."""
    original = G.original
    top, _ = nx.bipartite.sets(original, top_nodes)
    rows = [node for node in original if node in top]
    columns = [node for node in original if node not in top]
    position = {node: at for side in (rows, columns) for at, node in enumerate(side)}
    edges = [edge for edge in original.edges(rows, data=True) if edge[1] not in top]
    ends = [np.array([position[edge[end]] for edge in edges], np.int64) for end in (0, 1)]
    costs = numbers([data.get(weight, 1) for _, _, data in edges], "weight", item="edge")
    found = solve(scipy.sparse.coo_array((costs, ends), shape=(len(rows), len(columns))))
    pairs = {rows[row]: columns[col] for row, col in zip(found.rows, found.cols, strict=True)}
    return pairs | {column: row for row, column in pairs.items()}


def hopcroft_karp_matching(G: Converted, top_nodes: Any = None) -> Any:
    return _match(G, top_nodes, None, matching)


eppstein_matching = hopcroft_karp_matching


def minimum_weight_full_matching(
    G: Converted, top_nodes: Any = None, weight: Any = "weight"
) -> Any:
    try:
        return _match(G, top_nodes, weight, assignment)
    except Infeasible as error:
        raise ValueError("cost matrix is infeasible") from error
