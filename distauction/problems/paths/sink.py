"""Paths to the nearest of several roots are paths to one more node, which each root leads to."""

import numpy as np

from distauction.core.graph import Details, Graph, details_of, labelled_graph, labels_of
from distauction.core.labels import Labels
from distauction.core.types import Floats, Indices


def with_sink(graph: Graph, roots: Indices, offsets: Floats | None = None) -> Graph:
    """Add a last node, and after the graph's own arcs one from each root to it, of its offset."""
    labels, zones = labels_of(graph), details_of(graph).zones
    if zones is not None:
        zones = np.append(zones, False)
        zones[roots] = False
    span = labels.span
    lengths = np.zeros(len(roots), graph.weight.dtype) if offsets is None else offsets
    return labelled_graph(
        Labels([*labels.array.tolist(), ...] if span is None else range(span.start, span.stop + 1)),
        np.append(graph.tails, roots),
        np.append(graph.heads, np.full(len(roots), graph.n_nodes)),
        Details(zones=zones),
        weight=np.append(graph.weight, lengths),
    )
