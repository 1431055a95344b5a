"""Arcs that wait on disk, to be gone through again and again."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from distauction.core.graph import Details, Graph, details_of, labels_of
from distauction.core.types import Array, Indices, frozen
from distauction.formats.stored.names import Names, count_of, names_of

#: Arcs handled at a time.
BATCH = 2**20


@dataclass
class StreamedGraph:
    """A graph whose arcs come in order, in read-only batches that are the same at every pass."""

    names: Names
    lenient: bool
    n_arcs: int
    #: Without the columns.
    details: Details
    columns: tuple[str, ...]
    ends: Callable[[], Iterable[tuple[Indices, Indices]]]
    #: Gives the column with this name, or for None the weights. Batches may differ in type.
    values: Callable[[str | None], Iterable[Array]]

    def forget_nodes(self) -> None:
        """Free the names and the coordinates, once they are stored."""
        self.names = range(count_of(self.names))
        self.details = replace(self.details, coordinates=None)


def streamed(graph: Graph) -> StreamedGraph:
    def batches(values: Array) -> Iterator[Array]:
        return (values[start : start + BATCH] for start in range(0, len(values), BATCH))

    labels, details = labels_of(graph), details_of(graph)
    return StreamedGraph(
        names_of(labels),
        labels.lenient,
        graph.n_arcs,
        details,
        tuple(details.columns),
        lambda: zip(batches(graph.tails), batches(graph.heads), strict=True),
        lambda name: batches(graph.weight if name is None else details.columns[name]),
    )


class Spool:
    """Lists of vectors by key, in a file that has no name and so cannot outlive the process.

    They are read rather than mapped, so that they never count towards its memory.
    """

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)
        self._places: dict[Hashable, list[tuple[int, int, np.dtype[Any]]]] = defaultdict(list)
        self._size = 0

    def add(self, key: Hashable, values: Array) -> None:
        self._places[key].append((self._size, len(values), values.dtype))
        self._file.seek(self._size)
        self._size += self._file.write(np.ascontiguousarray(values).data)

    def read(self, key: Hashable) -> Iterator[Array]:
        for start, count, kind in self._places[key]:
            values = np.empty(count, kind)
            self._file.seek(start)
            if self._file.readinto(values.data) != values.nbytes:
                raise OSError("a temporary file was cut short")
            yield frozen(values)

    def clear(self) -> None:
        self._places.clear()
        self._size = self._file.truncate(0)

    def close(self) -> None:
        self._file.close()
