"""Write a graph as a DIMACS file."""

from io import BufferedIOBase
from typing import BinaryIO

import numpy as np

from distauction.core.graph import Graph, details_of, labels_of
from distauction.formats.graphs.dimacs import ARC_FIELDS

_BLOCK = 100_000


def write_dimacs(stream: BinaryIO | BufferedIOBase, graph: Graph, comment: str = "") -> None:
    """Write the problem that the graph states, by default shortest paths. Nodes count from 1."""
    details = details_of(graph)
    problem = details.problem or "sp"
    lines = [f"c {comment}"] if comment else []
    lines.append(f"p {problem} {graph.n_nodes} {graph.n_arcs}")
    if problem == "min" and graph.supply is not None:
        lines += [f"n {node + 1} {graph.supply[node]}" for node in np.flatnonzero(graph.supply)]
    elif problem in ("max", "asn"):
        for mark, nodes in (
            (" s" if problem == "max" else "", details.sources),
            (" t", details.sinks),
        ):
            lines += [f"n {node + 1}{mark}" for node in labels_of(graph).positions(nodes)]
    stream.write("".join(f"{line}\n" for line in lines).encode())
    columns = [graph.tails + 1, graph.heads + 1]
    for name in ARC_FIELDS[problem]:
        values = getattr(graph, name)
        default = np.inf if name == "capacity" else 0
        columns.append(np.full(graph.n_arcs, default) if values is None else values)
    row = "a" + " {}" * len(columns) + "\n"
    for start in range(0, graph.n_arcs, _BLOCK):
        block = (column[start : start + _BLOCK].tolist() for column in columns)
        stream.write("".join(map(row.format, *block)).encode())
