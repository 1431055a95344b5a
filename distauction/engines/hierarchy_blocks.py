"""Tables and lists of pairs on a hierarchy, whose sums and loads ride on its shortcuts.

Shortcuts come from the walks of a `Tracing`. The few pairs that it misses are listed arc by arc.
"""

import copy
from typing import TYPE_CHECKING, Self

import numpy as np

from distauction.core.fixed import LARGEST
from distauction.core.run import Run, thread_count
from distauction.core.types import Array, Floats, Integers, Mask
from distauction.engines.pairs import Pairs
from distauction.engines.table import Table
from distauction.paths.hierarchy.metric import Metric, Walks
from distauction.paths.hierarchy.rphast import LANES, Rphast
from distauction.paths.hierarchy.shortcuts import push_down
from distauction.problems.paths.limits import steps_within
from distauction.problems.paths.query import Query

if TYPE_CHECKING:
    from distauction.engines.hierarchy import Hierarchy

#: Steps of a sweep in one block: from a few milliseconds, which repay a thread, to some tens.
_LEAST_STEPS, _MOST_STEPS = 200_000, 1_000_000
#: A tree costs as much as one pair for so many nodes, and at least so many pairs.
NODES_PER_PAIR, LEAST_PAIRS = 1000, 32


def _cut(metric: Metric, limit: float) -> tuple[float, float, float]:
    """Return the most steps that count as a path, the limit, and the steps in a unit."""
    bound = steps_within(limit, metric.scale, metric.grid is not None)
    return min(bound, LARGEST), limit, metric.scale


def _path(engine: "Hierarchy", ends: Array, run: Run) -> Array:
    return engine.path(ends.item(0), ends.item(1), run)


def _arcs_of(engine: "Hierarchy", ends: Array, walks: Walks, missed: Mask, run: Run) -> Walks:
    """Unpack the walks of the pairs that the tracing does not miss, and find the others' paths."""
    found = engine.tracing(run).metric.unpacked(walks, run)
    if not missed.any():
        return found
    paths = iter(np.split(found.steps, found.counts.cumsum()))
    arcs = [_path(engine, ends[:, k], run) if m else next(paths) for k, m in enumerate(missed)]
    return Walks(np.concatenate(arcs), np.array([len(path) for path in arcs]))


class SweptTable(Table):
    engine: "Hierarchy"

    def __init__(self, engine: "Hierarchy", query: Query, run: Run) -> None:
        super().__init__(engine, query)
        metric, leaves, outward = engine.metric, self.leaves.nodes, query.outward
        self._cut, sums, self._traced = _cut(metric, query.limit), None, None
        if query.along is not None and query.along.steps is not None:
            self._by_arc, self._tracing = query.along.steps, engine.tracing(run)
            sums = self._tracing.metric.sums(self._by_arc.values, run)
            if self._tracing.metric is not metric:
                self._traced, sums = Rphast(self._tracing.metric, leaves, outward, sums, run), None
        self._sweeps = Rphast(metric, leaves, outward, sums, run)

    def rows_at_once(self, threads: int | None) -> int:
        """Alone, a thread reports often. Several take few long turns, and so keep their cores."""
        turns = count if (count := thread_count(threads)) > 1 else 8
        steps, batches = 1000 + len(self._sweeps.descent.steps), -(-self.height // (turns * LANES))
        least = _LEAST_STEPS // steps if count > 1 else 0
        return LANES * max(1, least, min(_MOST_STEPS // steps, batches))

    def fill(self, block: range, out: Floats, run: Run) -> bool:
        roots = self.query.roots.nodes[block.start : block.stop]
        if self._traced is not None:
            self._traced.fill(roots, (LARGEST, np.inf, 1.0), out, run)
        self._sweeps.fill(roots, self._cut, out, run)
        if self.query.along is None:
            return True
        if self._traced is not None:
            out[1][out[0] == np.inf] = np.inf
        if not self._tracing.is_complete:
            for row, column in np.argwhere(self._tracing.misses(out[0] * self._cut[2])).tolist():
                run.check("adding up along the paths")
                arcs = _path(self.engine, self._ends(block[row], [column])[:, 0], run)
                out[1, row, column] = self._by_arc.values[arcs].sum(dtype=np.float64)
        if self._by_arc.scale != 1:
            out[1] /= self._by_arc.scale
        return True

    def paths(self, row: int, columns: Array, run: Run) -> tuple[Array, Integers]:
        tracing, outward, ends = (
            self.engine.tracing(run),
            self.query.outward,
            self._ends(row, columns),
        )
        missed = np.zeros(len(columns), np.bool_)
        if not tracing.is_complete:
            distances = np.empty((self.query.layers, 1, self.width))
            self._sweeps.fill(self.query.roots.nodes[row : row + 1], self._cut, distances, run)
            missed = tracing.misses(distances[0, 0, columns] * self._cut[2])
        root, leaves = self.query.roots.nodes.item(row), self.leaves.nodes[columns[~missed]]
        walks = tracing.metric.swept_walks(root, leaves, outward, run)
        return _arcs_of(self.engine, ends, walks, missed, run)

    def for_workers(self) -> Self:
        """The sweeps are all that they need, unless the tracing misses some pairs."""
        if self.query.along is not None and not self._tracing.is_complete:
            return self
        table = copy.copy(self)
        del table.engine
        if self.query.along is not None:
            table._tracing = self._tracing._replace(metric=None)  # type: ignore[arg-type]
        return table

    def _ends(self, row: int, columns: Array | list[int]) -> Array:
        leaves = self.leaves.nodes[columns]
        ends = np.array([np.full_like(leaves, self.query.roots.nodes[row]), leaves])
        return ends if self.query.outward else ends[::-1]


class MeetingPairs(Pairs):
    """A pair that shares no tree is two upward searches. Shortcuts are numbered after the arcs."""

    engine: "Hierarchy"

    def __init__(self, engine: "Hierarchy", query: Query, run: Run) -> None:
        super().__init__(engine, query, max(LEAST_PAIRS, engine.graph.n_nodes // NODES_PER_PAIR))
        self._cut, self._sums = _cut(engine.metric, query.limit), np.empty(0)
        if self._is_alone(len(self.groups.order) - 1):
            engine.metric.pruned(run)
            if query.along is not None and query.along.steps is not None:
                self._sums = engine.tracing(run).metric.sums(query.along.steps.values, run)

    def _is_alone(self, place: int) -> bool:
        return place >= 0 and self.groups.tree_of(place) is None

    def _walks(self, block: range, run: Run) -> tuple[Floats, Walks, Mask, Mask]:
        """Return the distances, the traced pairs' walks, and which are traced or missed."""
        metric, tracing, ends = self.engine.metric, self.engine.tracing(run), self._ends(block)
        tracing.metric.pruned(run)  # Ties then fall alike in every run, and on every worker.
        steps, walks = tracing.metric.walks(ends, run)
        if tracing.metric is not metric:
            steps = self._steps(block, run)
        missed = tracing.misses(steps) & (steps <= self._cut[0])
        is_traced = (steps <= self._cut[0]) & ~missed
        if not is_traced.all():
            walks = Walks(walks.steps[is_traced.repeat(walks.counts)], walks.counts[is_traced])
        return steps, walks, is_traced, missed

    def _ends(self, block: range) -> Array:
        return self.groups.ends[:, block.start : block.stop]

    def _steps(self, block: range, run: Run) -> Floats:
        self.engine.metric.pruned(run)
        return self.engine.metric.distances(self._ends(block), run)

    def _missed_paths(self, block: range, missed: Mask, run: Run) -> list[Array]:
        return [_path(self.engine, ends, run) for ends in self._ends(block).T[missed]]

    def _solve_block(self, block: range, run: Run) -> Floats:
        if not self._is_alone(block.start):
            return super()._solve_block(block, run)
        rows, (bound, limit, scale) = np.full((self.query.layers, len(block)), np.inf), self._cut
        if self.query.along is None or (by_arc := self.query.along.steps) is None:
            steps = self._steps(block, run)
        else:
            steps, (shortcuts, counts), is_traced, missed = self._walks(block, run)
            pair = np.arange(len(counts)).repeat(counts)
            rows[1, is_traced] = np.bincount(pair, self._sums.take(shortcuts), len(counts))
            paths = self._missed_paths(block, missed, run)
            rows[1, missed] = [by_arc.values[arcs].sum(dtype=np.float64) for arcs in paths]
            rows[1] /= by_arc.scale
        rows[0] = np.where(steps <= bound, np.minimum(steps / scale, limit), np.inf)
        return rows

    def _n_steps(self) -> int:
        return int(self.engine.graph.n_arcs + self.engine.metric.length.size)

    def _load_block(self, demand: Floats, block: range, run: Run) -> Floats:
        if not self._is_alone(block.start):
            return super()._load_block(demand, block, run)
        _, (shortcuts, counts), is_traced, missed = self._walks(block, run)
        demand, paths = demand[block.start : block.stop], self._missed_paths(block, missed, run)
        steps = np.concatenate([shortcuts + float(self.engine.graph.n_arcs), *paths])
        sizes = np.append(counts, np.array([len(arcs) for arcs in paths], np.int64))
        return np.array([steps, np.append(demand[is_traced], demand[missed]).repeat(sizes)])

    def _flow(self, load: Floats, run: Run) -> Floats:
        flow, on_shortcuts = np.split(load, [self.engine.graph.n_arcs])
        if self._is_alone(len(self.groups.order) - 1):
            push_down(self.engine.tracing(run).metric.halves(run), on_shortcuts, flow)
        return flow.copy()

    def _paths(self, block: range, run: Run) -> tuple[Array, Integers]:
        if not self._is_alone(block.start):
            return super()._paths(block, run)
        _, walks, is_traced, missed = self._walks(block, run)
        has_path, counts = is_traced | missed, np.full(len(block), -1)
        ends = self._ends(block)[:, has_path]
        arcs, counts[has_path] = _arcs_of(self.engine, ends, walks, missed[has_path], run)
        return arcs, counts

    def _path(self, place: int, run: Run) -> Array:
        if not self._is_alone(place):
            return super()._path(place, run)
        return self._paths(range(place, place + 1), run)[0]
