"""Paths from one origin are paths to it in the graph with every arc turned round (section 4.1)."""

from collections.abc import Iterator
from contextlib import contextmanager

from distauction.core.errors import NegativeCycle
from distauction.core.graph import Graph
from distauction.paths.negative import negative_cycle


@contextmanager
def cycles_turned_back(graph: Graph) -> Iterator[None]:
    """Report a negative cycle of the reversed graph as one of `graph`."""
    try:
        yield
    except NegativeCycle as error:
        raise negative_cycle(graph, error.arcs[::-1]) from None
