"""Split a graph that is in memory. Each part is built when it is asked for."""

import copy
import secrets
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Details, Graph, cached, describe_arc, details_of, labels_of
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, frozen
from distauction.paths.regions.partition import part_count, partition
from distauction.paths.regions.splitting import (
    BATCH,
    OVERFLOW,
    Dealing,
    Frame,
    negative_length,
)
from distauction.problems.paths.parts import Part, Split, owners
from distauction.problems.paths.steps import steps_of


def split_in_memory(graph: Graph, parts: int, run: Run) -> Split:
    """Raise `InputError` for lengths that are negative or overflow, and `TimeLimit`.

    Graphs that differ only in their weights share one partition.
    """
    n_parts, steps = part_count(parts), steps_of(graph)
    if steps.has_negative:
        arc = int((graph.weight < 0).argmax())
        raise negative_length(describe_arc(graph, arc), graph.weight[arc])
    if steps.may_overflow:
        raise InputError(OVERFLOW)

    def with_weights() -> Split:
        key = "split", n_parts
        split = copy.copy(
            cached(graph, key, lambda: _MemorySplit(graph, n_parts, run), topology=True)
        )
        split._whole, split._lengths, split._key = (
            details_of(graph),
            steps.values,
            secrets.token_hex(16),
        )
        split.details = replace(split._whole, zones=None, columns={})
        split.columns = tuple(split._whole.columns)
        split.grid, split.integer = steps.grid, graph.weight.dtype.kind == "i"
        return split

    return cached(graph, ("split", n_parts), with_weights)


class _MemorySplit(Split):
    """It holds the graph's arrays but not the graph, which may so keep it in its cache."""

    _whole: Details
    _lengths: Array
    _key: str

    def __init__(self, graph: Graph, n_parts: int, run: Run) -> None:
        """Do all that depends on the arcs' ends alone."""
        self.key, self.folder, self.prepared = secrets.token_hex(16), None, False
        self.n_nodes, self.n_arcs, self.labels = graph.n_nodes, graph.n_arcs, labels_of(graph)
        self._tails, self._heads = graph.tails, graph.heads

        def ends() -> Iterator[tuple[Indices, Indices]]:
            for start in range(0, graph.n_arcs, BATCH):
                run.check("splitting the graph")
                yield graph.tails[start : start + BATCH], graph.heads[start : start + BATCH]

        self._layout = partition(ends, graph.n_nodes, n_parts)
        starts, dealing = self._layout.starts, Dealing(self._layout)
        #: Each part's arcs, in pieces.
        self._arcs = [[np.zeros(0, np.int32)] for _ in range(n_parts)]
        foreign = [[np.zeros(0, np.int32)] for _ in range(n_parts)]
        for batch, (tails, heads) in enumerate(ends()):
            for part, arcs, *ranks in dealing.deal(tails, heads):
                self._arcs[part].append(arcs + batch * BATCH)
                foreign[part] += [r[(r < starts[part]) | (r >= starts[part + 1])] for r in ranks]
        self._border = dealing.border()
        self.border_first = frozen(self._border.searchsorted(starts).astype(np.int32))
        self.sizes = frozen(np.diff(starts))
        self.ghosts = [
            frozen(self._border.searchsorted(np.unique(np.concatenate(ranks))).astype(np.int32))
            for ranks in foreign
        ]

    @property
    def weights_key(self) -> str:
        return self._key

    def lengths(self, index: int) -> Floats:
        return self._lengths.take(np.sort(np.concatenate(self._arcs[index]))).astype(np.float64)

    def locate(self, nodes: Array) -> tuple[Indices, Indices]:
        return owners(self._layout.starts, self._layout.rank[nodes])

    def part(self, index: int) -> Part:
        frame, arcs, tails = self._arranged(index)
        return Part(
            frame.node,
            frame.first,
            frozen(tails),
            frozen(self._lengths.take(arcs).astype(np.float64, copy=False)),
            frozen(arcs),
            frame.border,
            frame.ghosts,
            frame.zones(self._whole.zones),
        )

    def column(self, index: int, name: str) -> Floats:
        values = self._whole.columns[name].take(self._arranged(index)[1])
        return frozen(values.astype(np.float64, copy=False))

    def _arranged(self, index: int) -> tuple[Frame, Array, Indices]:
        """Return a part's frame, and for each slot the arc and its tail."""
        arcs, rank = np.concatenate(self._arcs[index]), self._layout.rank
        tails, heads = rank.take(self._tails.take(arcs)), rank.take(self._heads.take(arcs))
        frame = Frame(self._layout, self._border, index, lambda: [(tails, heads)])
        slots = frame.slots(heads)
        slot_arcs, slot_tails = np.empty(len(arcs), np.int64), np.empty_like(tails)
        slot_arcs[slots], slot_tails[slots] = arcs, frame.numbers(tails)
        return frame, slot_arcs, slot_tails
