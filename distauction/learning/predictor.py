"""Starting prices from learned patterns, and their upkeep on-line (section 3.4)."""

import copy
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Array, Floats, Integers, frozen
from distauction.learning.patterns import MOST_PATTERNS, Likeness, Pattern, compare, signature
from distauction.learning.potentials import (
    Table,
    is_plain,
    plain_lengths,
    repaired_table,
    swept_table,
)
from distauction.learning.training import ARCS, estimate, examples, features
from distauction.paths.auction.repair import repaired, vouch

#: Graphs whose checked potentials are kept, and destinations whose solved prices are. More of
#: either would save work when callers alternate, at the memory of a table or a price vector each.
GRAPHS_KEPT, DESTINATIONS_KEPT = 3, 8
#: Lengths that scatter about their pattern by more than this many times the prices' slack would
#: exhaust the repair's budget, so it is not tried.
SCATTER_PER_SLACK = 1.5

Value = TypeVar("Value")


@dataclass
class _Known:
    """What has been worked out for one graph."""

    pattern: Pattern
    likeness: Likeness
    table: Table | None = None
    #: Remembered prices that have been repaired for it, by destination.
    recalled: dict[int, Integers] = field(default_factory=dict)
    is_absorbed: bool = False


class Predictor:
    def __init__(self, landmarks: list[int], patterns: list[Pattern], max_slack: float) -> None:
        self.landmarks, self.patterns, self.max_slack = landmarks, patterns, max_slack
        #: For recent destinations, a solve's prices and the signature of its lengths.
        self.solved: OrderedDict[int, tuple[Floats, Floats]] = OrderedDict()
        self._graphs: OrderedDict[Graph, _Known] = OrderedDict()

    def without_graphs(self) -> "Predictor":
        """Return what has been learned, without what was worked out for particular graphs."""
        bare = Predictor(self.landmarks, list(map(copy.copy, self.patterns)), self.max_slack)
        bare.solved.update(self.solved)
        return bare

    def recognise(self, graph: Graph, run: Run) -> _Known:
        if (known := self._graphs.get(graph)) is None:
            mark = signature(graph, graph.weight)
            run.counts[SCANS] += len(mark)
            pattern = min(self.patterns, key=lambda pattern: compare(mark, pattern.mark).apart)
            known = _Known(pattern, compare(mark, pattern.mark))
        return _keep(self._graphs, graph, known, GRAPHS_KEPT)

    def predict(self, graph: Graph, destination: int, run: Run) -> Floats:
        known = self.recognise(graph, run)
        pattern, lengths = known.pattern, plain_lengths(graph, run)
        unit = pattern.unit * known.likeness.level
        if pattern.regressor is not None:
            prices = (
                pattern.scale
                * unit
                * estimate(pattern, features(pattern, slice(None), destination))
            )
            prices[np.isnan(prices)] = prices[destination] = 0
            return prices
        slack = min(1 - pattern.scale, self.max_slack)
        if known.table is None and known.likeness.scatter < SCATTER_PER_SLACK * slack:
            known.table = repaired_table(lengths, pattern.potentials, (1 - slack) * unit, run)
        if known.table is None:
            known.table = swept_table(lengths, self.landmarks, unit, run)
        price = known.table.prices(destination)
        if destination in self.solved:
            np.maximum(price, self._recall(graph, known, destination, run), out=price)
        prices = lengths.from_grid(price, destination, clip=True)
        if is_plain(graph):
            vouch(lengths.network, destination, price, prices)
        return prices

    def update(
        self, graph: Graph, destination: int, prices: Floats, in_tree: Array, run: Run
    ) -> None:
        """Learn from a solve's prices, which are true distances at the nodes `in_tree`."""
        known, mark = self.recognise(graph, run), signature(graph, graph.weight)
        if np.isfinite(prices[destination]):
            prices = frozen(np.nan_to_num(prices - prices[destination], posinf=np.inf, neginf=0))
            _keep(self.solved, destination, (prices, mark), DESTINATIONS_KEPT)
            for other in self._graphs.values():
                other.recalled = {
                    node: price
                    for node, price in other.recalled.items()
                    if node in self.solved and node != destination
                }
            self._teach_regressor(
                known.pattern, graph, destination, np.where(in_tree, prices, np.inf)
            )
        if not known.is_absorbed:
            known.is_absorbed = True
            self._absorb(graph, known, mark, run)

    def _absorb(self, graph: Graph, known: _Known, mark: Floats, run: Run) -> None:
        nearest, room = known.pattern, len(self.patterns) < MOST_PATTERNS
        if len(nearest.mean) == graph.n_arcs and (nearest.fits(mark) or not room):
            nearest.absorb(graph, self.landmarks, run)
        elif room:
            names = {pattern.name for pattern in self.patterns}
            name = next(number for number in range(len(names) + 1) if number not in names)
            known.pattern = Pattern.of(name, [graph], self.landmarks, run)
            known.likeness = compare(mark, known.pattern.mark)
            known.pattern.scale, known.pattern.regressor = nearest.scale, nearest.regressor
            self.patterns.append(known.pattern)

    def _teach_regressor(
        self, pattern: Pattern, graph: Graph, destination: int, solved: Floats
    ) -> None:
        if hasattr(pattern.regressor, "partial_fit"):
            arcs = np.flatnonzero(np.isfinite(solved)[graph.tails])
            sample = examples(pattern, graph, destination, solved, arcs[:: 1 + len(arcs) // ARCS])
            if len(sample.distances):
                pattern.regressor.partial_fit(sample.tails, sample.distances)

    def _recall(self, graph: Graph, known: _Known, destination: int, run: Run) -> Integers:
        if destination not in known.recalled:
            (prices, mark), lengths = self.solved[destination], plain_lengths(graph, run)
            level = compare(signature(graph, graph.weight), mark).level
            start = lengths.to_grid(level * prices, destination)
            known.recalled[destination] = repaired(lengths.network, destination, start, run)
        return known.recalled[destination]


def _keep(recent: OrderedDict[Any, Value], key: Any, value: Value, most: int) -> Value:
    recent[key] = value
    recent.move_to_end(key)
    if len(recent) > most:
        recent.popitem(last=False)
    return value
