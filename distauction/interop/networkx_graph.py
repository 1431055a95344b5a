"""The graph that NetworkX hands to the backend."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Graph, labelled_graph
from distauction.core.labels import Labels


class Converted:
    """A NetworkX graph, with the arrays that path problems have needed so far.

    NetworkX keeps this object until the graph changes, so repeated queries convert nothing.
    """

    __networkx_backend__ = "distauction"

    def __init__(self, original: Any) -> None:
        self.original = original
        self._by_weight: dict[Hashable, Graph | str] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled or copied NetworkX graph takes its cache along.
        return Converted, (self.original,)

    def is_directed(self) -> bool:
        return bool(self.original.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    def lengths(self, weight: Any) -> Graph:
        """Return the graph with an attribute as its weight, a function's values, or 1 for None."""
        # Nothing says when a function's values change, or the graph behind a view.
        if callable(weight) or nx.is_frozen(self.original):
            return self._convert(weight)
        if weight not in self._by_weight:
            try:
                self._by_weight[weight] = self._convert(weight)
            except InputError as error:  # A refusal is as dear to find again as a graph.
                self._by_weight[weight] = str(error)
        if isinstance(found := self._by_weight[weight], str):
            raise InputError(found)
        return found

    def _convert(self, weight: Any) -> Graph:
        def attribute(_: Any, __: Any, edge: Any) -> Any:
            return edge.get(weight, 1)

        def least(_: Any, __: Any, parallel: Any) -> Any:
            return min(edge.get(weight, 1) for edge in parallel.values())

        length = weight if callable(weight) else least if self.is_multigraph() else attribute
        arcs = [
            (tail, head, value)
            for tail, neighbours in self.original.adjacency()
            for head, data in neighbours.items()
            if (value := length(tail, head, data)) is not None
        ]
        return graph_of(self.original, arcs, weight=[arc[2] for arc in arcs])


def plain(value: Any) -> Any:
    """Make a NumPy integer one of Python's, whose sums and negatives do not wrap round."""
    return int(value) if isinstance(value, np.integer | np.bool_) else value


def graph_of(original: Any, arcs: list[Any], **values: Any) -> Graph:
    """Make a graph on the nodes of `original`, from tuples that start with a tail and a head."""
    position = {node: at for at, node in enumerate(original)}
    tails, heads = (np.array([position[arc[end]] for arc in arcs], np.int32) for end in (0, 1))
    if not arcs:
        values = {name: given or np.zeros(0, np.int64) for name, given in values.items()}
    return labelled_graph(Labels(list(position)), tails, heads, **values)
