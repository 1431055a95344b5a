"""Patterns of lengths, such as rush hour and night: how they differ, and what each has learned."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from distauction.core.adjacency import outgoing
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Array, Floats, frozen
from distauction.learning.potentials import distances, plain_lengths

#: Nodes whose arcs are read to recognise a pattern. More would tell closer patterns apart.
SAMPLE = 2048
#: Lengths this much further apart than those within a pattern, plus a margin, are another pattern.
APART, MARGIN = 1.5, 0.02
#: Graphs further apart than this are never taken for one pattern by default.
WIDEST = 0.6
#: The most patterns found unasked. Each holds a table of potentials.
MOST_PATTERNS = 8
#: What a change in all lengths alike counts for, beside a change of shape. Scaling makes it good.
LEVEL_WEIGHT = 0.25
#: The number of recent graphs that a pattern's mean mostly follows on-line.
MEMORY = 12
#: Potentials are cut off at this many times a typical long distance, which keeps slackness.
REACH = 4
#: Keeps a ratio of lengths a positive, finite float.
_LOG_RANGE = 700


def signature(graph: Graph, weight: Array) -> Floats:
    """Sum the open arcs' lengths at evenly spaced nodes."""
    first, _, arc = outgoing(graph)
    nodes = np.linspace(0, graph.n_nodes - 1, min(SAMPLE, graph.n_nodes)).astype(np.int64)
    degree = first[nodes + 1] - first[nodes]
    owner = np.repeat(np.arange(len(nodes)), degree)
    slots = np.arange(len(owner)) + (first[nodes] - np.cumsum(degree) + degree)[owner]
    sampled = weight[arc[slots]]
    counted = np.where(sampled < np.inf, np.maximum(sampled, 0), 0)
    return np.bincount(owner, counted, len(nodes)).astype(np.float64)


class Likeness(NamedTuple):
    """How some lengths compare with others."""

    #: The factor by which they are longer on the whole.
    level: float
    #: The share by which they typically differ, once that factor is taken out.
    scatter: float

    @property
    def apart(self) -> float:
        return float(np.hypot(self.scatter, LEVEL_WEIGHT * np.log(self.level)))


def compare(current: Floats, usual: Floats) -> Likeness:
    """Compare two signatures."""
    both = (current > 0) & (usual > 0) & np.isfinite(current) & np.isfinite(usual)
    if not both.any():
        return Likeness(1.0, 0.0)
    change = np.log(current[both]) - np.log(usual[both])
    middle = np.median(change)
    # A few closed or jammed arcs should count for little.
    change = np.clip(change - middle, -1, 1)
    level = middle + np.log(np.exp(change).mean())
    return Likeness(
        float(np.exp(np.clip(level, -_LOG_RANGE, _LOG_RANGE))), float(np.abs(change).mean())
    )


def find_patterns(graphs: Sequence[Graph]) -> list[int]:
    """Number the graphs' patterns, linking graphs that are about as close as closest pairs are."""
    marks = [signature(graph, graph.weight) for graph in graphs]
    apart = np.zeros((len(marks), len(marks)))
    for row, column in zip(*np.triu_indices(len(marks), 1), strict=True):
        apart[row, column] = apart[column, row] = compare(marks[row], marks[column]).apart
    nearest = np.sort(apart, axis=1)[:, min(1, len(marks) - 1)]
    limit = min(WIDEST, APART * np.quantile(nearest, 0.75) + MARGIN)
    while True:
        label = np.arange(len(marks))
        for row, column in np.argwhere(apart <= limit):
            low, high = sorted((label[row], label[column]))
            label[label == high] = low
        names, numbers = np.unique(label, return_inverse=True)
        if len(names) <= MOST_PATTERNS:
            return numbers.tolist()  # type: ignore[no-any-return]
        limit *= APART


@dataclass
class Pattern:
    """The mean of some similar lengths, and the landmarks' potentials under that mean."""

    name: int | str
    mean: Floats
    mark: Floats
    #: How many graphs made the mean, and how unlike it they typically are.
    seen: int
    spread: float
    #: A typical long distance, and the potentials in such units, as float32.
    unit: float = 1.0
    potentials: Array = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    #: The factor on predicted prices that minimises the training loss.
    scale: float = 1.0
    #: The user's fitted regressor, which then takes the place of the potentials' maximum.
    regressor: Any = None

    @classmethod
    def of(
        cls, name: int | str, graphs: Sequence[Graph], landmarks: list[int], run: Run
    ) -> "Pattern":
        first = graphs[0]
        marks = [signature(graph, graph.weight) for graph in graphs]
        total, times_open = np.zeros((2, first.n_arcs))
        for graph, mark in zip(graphs, marks, strict=True):
            is_open = graph.weight < np.inf
            total += (
                np.where(is_open, np.maximum(graph.weight, 0), 0) / compare(mark, marks[0]).level
            )
            times_open += is_open
        mean = np.divide(total, times_open, np.full(first.n_arcs, np.inf), where=times_open > 0)
        usual = signature(first, mean)
        spread = float(np.mean([compare(mark, usual).apart for mark in marks]))
        pattern = cls(name, mean, usual, len(graphs), spread)
        pattern._solve(first, landmarks, range(len(landmarks)), run)
        return pattern

    def fits(self, mark: Floats) -> bool:
        """Whether lengths are near enough; the few that made the mean understate their spread."""
        allowed = APART**2 * self.spread + MARGIN if self.seen > 1 else WIDEST / 2
        return compare(mark, self.mark).apart <= allowed

    def absorb(self, graph: Graph, landmarks: list[int], run: Run) -> None:
        """Move the mean towards a graph's lengths, and solve the next landmark's trees again."""
        likeness = compare(signature(graph, graph.weight), self.mark)
        self.seen += 1
        rate, lengths = 1 / min(self.seen, MEMORY), np.maximum(graph.weight, 0) / likeness.level
        blended = (1 - rate) * self.mean + rate * lengths
        self.mean = np.where(blended < np.inf, blended, np.minimum(self.mean, lengths))
        self.mark = signature(graph, self.mean)
        self.spread += rate * (likeness.apart - self.spread)
        self._solve(graph, landmarks, [self.seen % len(landmarks)], run)

    def _solve(self, graph: Graph, landmarks: list[int], which: Sequence[int], run: Run) -> None:
        lengths = plain_lengths(graph.replace(weight=self.mean), run)
        is_first = not self.potentials.size
        shape = graph.n_nodes, 2 * len(landmarks)
        potentials = np.empty(shape, np.float32) if is_first else self.potentials.copy()
        for at in which:
            inward = distances(lengths, landmarks[at], run)
            outward = distances(lengths, landmarks[at], run, outward=True)
            pair = np.column_stack([inward, -outward])
            if is_first and not at:
                # The first landmark is at the edge, so few distances are much longer than its.
                self.unit = float(np.quantile(np.abs(pair[np.isfinite(pair)]), 0.99)) or 1.0
            potentials[:, 2 * at : 2 * at + 2] = np.clip(pair / self.unit, -REACH, REACH)
        self.potentials = frozen(potentials)
