"""A smaller graph with the same distances between a matrix's origins and destinations.

This is preprocessing, in the manner of contraction hierarchies, and no part of the auction. Nodes
with few arcs are eliminated in rounds while that pays, which leaves a core. Some shortest path then
climbs from its origin through ever later rounds, crosses the core, and descends in the same way. So
a matrix needs only the core, the arcs that climb from its origins, and those that descend to its
destinations.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import outgoing
from distauction.core.fixed import Grid, to_fixed
from distauction.core.graph import Graph, cached, details_of
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Indices, Mask, frozen
from distauction.paths.matrices.elimination import Level, choose, without

#: What a node costs a sweep, counted in arcs.
NODE_COST = 8
#: The range of the most arcs that an eliminated node may have each way. It goes up by one
#: whenever a round takes less than `LEAN_ROUND` of the nodes.
FIRST_DEGREE, LAST_DEGREE = 4, 12
LEAN_ROUND = 0.2
#: Rounds end when one would not cut a sweep's cost by this share.
LEAST_GAIN = 0.07


class _Arcs(NamedTuple):
    tails: Indices
    heads: Indices
    weight: Floats

    def where(self, kept: Mask) -> "_Arcs":
        at = np.flatnonzero(kept)
        return _Arcs(self.tails.take(at), self.heads.take(at), self.weight.take(at))


@dataclass
class Shortcuts:
    n_nodes: int
    #: If set, the weights are whole steps of this grid, so their sums are exact.
    grid: Grid | None
    core: _Arcs
    #: For each round, the arcs that left its nodes, and those that entered them turned round.
    climbing: list[_Arcs] = field(default_factory=list)
    descending: list[_Arcs] = field(default_factory=list)

    def between(self, origins: Indices, destinations: Indices) -> tuple[Graph, Indices, Indices]:
        """Return the smaller graph, and these nodes' positions in it."""
        parts = [self.core, *self._reached(self.climbing, origins)]
        parts += [_Arcs(b, a, w) for a, b, w in self._reached(self.descending, destinations)]
        tails, heads, weight = map(np.concatenate, zip(*parts, strict=True))
        used = np.zeros(self.n_nodes, np.bool_)
        for nodes in tails, heads, origins, destinations:
            used[nodes] = True
        number = np.cumsum(used, dtype=np.int32) - np.int32(1)
        weight = weight if self.grid is None else weight.astype(np.int64)
        graph = Graph(number[tails], number[heads], weight=weight, n_nodes=int(used.sum()))
        return graph, frozen(number[origins]), frozen(number[destinations])

    def _reached(self, rounds: Iterable[_Arcs], starts: Indices) -> Iterator[_Arcs]:
        reached = np.zeros(self.n_nodes, np.bool_)
        reached[starts] = True
        for arcs in rounds:
            kept = arcs.where(reached.take(arcs.tails))
            reached[kept.heads] = True
            yield kept


def shortcuts_for(graph: Graph, run: Run) -> Shortcuts | None:
    """Return the graph's shortcuts, built once; None where they would not pay or be exact."""
    built: list[Shortcuts | None] = cached(graph, "shortcuts", list)
    if not built:
        shortcuts = _build(graph, run)
        if run.expired():
            return None
        built.append(shortcuts)
    return built[0]


def _build(graph: Graph, run: Run) -> Shortcuts | None:
    if details_of(graph).zones is not None or (summable := _summable(graph)) is None:
        return None
    (weight, grid), adjacency = summable, outgoing(graph)
    level = Level(adjacency.first.copy(), adjacency.neighbour.copy(), weight.take(adjacency.arc))
    names = np.arange(graph.n_nodes, dtype=np.int32)
    level = without(level, np.zeros(graph.n_nodes, np.bool_), 0)
    climbing, descending, degree = [], [], FIRST_DEGREE
    while len(names) and not run.expired():
        chosen, shortcuts = choose(level, degree)
        run.counts[SCANS] += len(names)
        if not chosen.any() or _cost(rest := without(level, chosen, shortcuts)) > (
            1 - LEAST_GAIN
        ) * _cost(level):
            break
        arcs, degrees = _named(level, names), np.diff(level.first)
        climbing.append(arcs.where(np.repeat(chosen, degrees)))
        descending.append(_Arcs(arcs.heads, arcs.tails, arcs.weight).where(chosen.take(level.head)))
        degree = min(LAST_DEGREE, degree + int(chosen.sum() < LEAN_ROUND * len(names)))
        level, names = rest, names[~chosen]
    if not climbing:
        return None
    return Shortcuts(graph.n_nodes, grid, _named(level, names), climbing, descending)


def _summable(graph: Graph) -> tuple[Floats, Grid | None] | None:
    """Return the weights as floats whose sums are exact, or else precise enough; or None."""
    is_open = graph.weight < np.inf
    weight = np.where(is_open, graph.weight, 0)
    if weight.min(initial=0) < 0 or weight.max(initial=0) > np.finfo(float).max / graph.n_nodes:
        return None
    fixed = to_fixed(weight, 2**53)
    if not fixed.grid.exponent and fixed.remainder is None and fixed.steps.sum(dtype=float) < 2**52:
        return np.where(is_open, fixed.steps, np.inf), fixed.grid
    return (graph.weight, None) if graph.weight.dtype.kind == "f" else None


def _cost(level: Level) -> int:
    return NODE_COST * (len(level.first) - 1) + len(level.head)


def _named(level: Level, names: Indices) -> _Arcs:
    return _Arcs(np.repeat(names, np.diff(level.first)), names.take(level.head), level.weight)
