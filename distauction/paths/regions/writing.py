"""Write the files of a split graph, holding a few numbers a node and a bounded number of arcs."""

import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from distauction.core.errors import InputError
from distauction.core.fixed import Grid
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices
from distauction.formats.graphs.stream import StreamedGraph
from distauction.formats.stored.names import Encoded, count_of, write_names
from distauction.formats.stored.split import (
    FILE_NAME,
    INDEX,
    KEPT_DETAILS,
    open_split,
    stored_labels,
    writing_file,
)
from distauction.paths.regions.partition import Layout, partition
from distauction.paths.regions.splitting import (
    OVERFLOW,
    Dealing,
    Frame,
    negative_length,
)
from distauction.problems.paths.parts import Split
from distauction.problems.paths.steps import EXACT_TOTAL, to_steps
from distauction.tables.spool import Spool

T = TypeVar("T")

#: Steps of progress before the first part is written: reading, partitioning and dealing.
FIRST_STEPS = 3
#: The most slots of one array that are in memory. A larger part takes several passes.
_WINDOW = 2**25


def write_split(
    graph: StreamedGraph,
    folder: Path,
    n_parts: int,
    run: Run,
    prepare: Callable[[Split], None] | None = None,
) -> None:
    """Fill an empty folder. `prepare` gets the unfinished split, and adds its own files."""
    with closing(Spool(folder)) as ghosts:
        writer = _Writer(graph, folder, run, ghosts)
        writer.write_names()
        graph.forget_nodes()
        writer.find_grid()
        writer.write_parts(n_parts)
        if prepare is not None:
            writer.write_index(finished=False, prepared=False)
            prepare(open_split(folder))
        writer.write_index(finished=True, prepared=prepare is not None)


@dataclass
class _Writer:
    graph: StreamedGraph
    folder: Path
    run: Run
    ghosts: Spool
    key: str = field(default_factory=lambda: secrets.token_hex(16))
    #: What the index will hold.
    fields: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
    grid: Grid | None = None

    def timed(self, batches: Iterable[T]) -> Iterator[T]:
        for batch in batches:
            self.run.check("splitting the graph")
            yield batch

    def write_names(self) -> None:
        names, points = self.graph.names, self.graph.details.coordinates
        if points is not None:
            with writing_file(self.folder, self.key, "coordinates") as file:
                file.add("points", points.astype(np.float64, copy=False).reshape(-1))
        if isinstance(names, range):
            self.fields["names"] = names.start
            return
        self.fields["names"] = names.form if isinstance(names, Encoded) else "integers"
        with writing_file(self.folder, self.key, "names") as file:
            write_names(file, names)

    def find_grid(self) -> None:
        """Settle what `to_steps` would for all the weights at once."""
        grids, total, largest, is_integer, done = [], 0.0, 0.0, True, 0
        for weights in self.timed(self.graph.values(None)):
            if weights.min(initial=0) < 0:
                at = int((weights < 0).argmax())
                raise negative_length(self.describe_arc(done + at), weights[at])
            if (steps := to_steps(weights)).may_overflow:
                raise InputError(OVERFLOW)
            grids.append(steps.grid)
            finite = weights[weights < np.inf] if weights.dtype.kind == "f" else weights
            total += float(finite.sum(dtype=np.float64))
            largest = max(largest, float(finite.max(initial=0)))
            is_integer, done = is_integer and weights.dtype.kind == "i", done + len(weights)
        if 4 * total == np.inf:
            raise InputError(OVERFLOW)
        if None not in grids:
            decimals = max((grid.decimals for grid in grids if grid), default=0)
            scale = 10.0**decimals
            if total * scale < EXACT_TOTAL and (not decimals or largest * scale <= 2**50):
                self.grid = Grid(decimals)
        self.fields.update(integer=is_integer, decimals=self.grid and self.grid.decimals)

    def describe_arc(self, arc: int) -> str:
        count = count_of(self.graph.names)
        labels = stored_labels(self.folder, self.key, self.fields["names"], count, lenient=False)
        batches, at = iter(self.graph.ends()), arc
        while at >= len((ends := next(batches))[0]):
            at -= len(ends[0])
        return f"arc {arc} ({labels.name(ends[0][at])!r} -> {labels.name(ends[1][at])!r})"

    def lengths(self) -> Iterator[Floats]:
        for weights in self.graph.values(None):
            if self.grid is not None and self.grid.decimals:
                weights = np.rint(self.grid.to_steps(weights))
            yield weights.astype(np.float64, copy=False)

    def write_parts(self, n_parts: int) -> None:
        graph, n_steps = self.graph, FIRST_STEPS + n_parts
        self.run.report(1, n_steps)
        layout = partition(lambda: self.timed(graph.ends()), count_of(graph.names), n_parts)
        with writing_file(self.folder, self.key, "ranks") as file:
            file.add("rank", layout.rank)
        self.run.report(2, n_steps)
        with closing(Spool(self.folder)) as spool:
            border = self.deal(layout, spool)
            counts = [0]
            for index in range(n_parts):
                self.run.report(FIRST_STEPS + index, n_steps)
                counts.append(self.write_part(layout, border, index, spool))
        self.run.report(n_steps, n_steps)
        self.arrays["starts"] = layout.starts
        self.arrays["border_first"] = border.searchsorted(layout.starts).astype(np.int32)
        self.arrays["ghost_first"] = np.cumsum(counts, dtype=np.int64)

    def deal(self, layout: Layout, spool: Spool) -> Indices:
        """Put each part's arcs in `spool`, and return the border."""
        dealing, done = Dealing(layout), 0
        columns = map(self.graph.values, self.graph.columns)
        batches = zip(self.graph.ends(), self.lengths(), *columns, strict=True)
        for ends, lengths, *others in self.timed(batches):
            for part, arcs, tails, heads in dealing.deal(*ends):
                spool.add((part, "tail"), tails)
                spool.add((part, "head"), heads)
                spool.add((part, "arc"), arcs.astype(np.int64) + done)
                spool.add((part, "length"), lengths.take(arcs))
                for at, values in enumerate(others):
                    spool.add((part, at), values.take(arcs))
            done += len(lengths)
        return dealing.border()

    def write_part(self, layout: Layout, border: Indices, index: int, spool: Spool) -> int:
        """Return how many ghosts it has."""

        def read(name: str | int) -> Iterator[Array]:
            return self.timed(spool.read((index, name)))

        def arranged(batches: Callable[[], Iterable[Array]], kind: type) -> Iterator[Array]:
            n_slots = int(frame.first[-1])
            for start in range(0, max(n_slots, 1), _WINDOW):
                window: Array = np.empty(min(_WINDOW, n_slots - start), kind)
                for slots, values in zip(read("slot"), batches(), strict=True):
                    if n_slots > _WINDOW:
                        inside = (slots >= start) & (slots < start + _WINDOW)
                        slots, values = slots[inside] - start, values[inside]
                    window[slots] = values
                yield window

        self.run.check("splitting the graph")
        frame = Frame(layout, border, index, lambda: zip(read("tail"), read("head"), strict=True))
        for heads in read("head"):
            spool.add((index, "slot"), frame.slots(heads))
        with writing_file(self.folder, self.key, f"part-{index}") as file:
            file.add("node", frame.node)
            file.add("first", frame.first)
            file.add("tail", arranged(lambda: map(frame.numbers, read("tail")), np.int32))
            file.add("length", arranged(lambda: read("length"), np.float64))
            file.add("arc", arranged(lambda: read("arc"), np.int64))
            file.add("border", frame.border)
            file.add("zones", frame.zones(self.graph.details.zones))
        if self.graph.columns:
            with writing_file(self.folder, self.key, f"part-{index}.columns") as file:
                for at, name in enumerate(self.graph.columns):
                    file.add(name, arranged(partial(read, at), np.float64))
        self.ghosts.add(None, frame.ghosts)
        return len(frame.ghosts)

    def write_index(self, **state: bool) -> None:
        graph = self.graph
        names = sorted(set(os.listdir(self.folder)) - {INDEX})
        with writing_file(self.folder, self.key, INDEX) as file:
            file.fields.update(
                self.fields | state,
                n_arcs=graph.n_arcs,
                lenient=graph.lenient,
                columns=graph.columns,
                details={name: getattr(graph.details, name) for name in KEPT_DETAILS},
                files={
                    name: (self.folder / name).stat().st_size
                    for name in names
                    if FILE_NAME.fullmatch(name)
                },
            )
            for name, values in self.arrays.items():
                file.add(name, values)
            file.add("ghosts", self.ghosts.read(None))
