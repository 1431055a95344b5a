"""Batches that wait, to be gone through again and again."""

import os
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from distauction.core.types import frozen

#: Rows or arcs handled at a time, where they are not all in memory.
BATCH = 2**20


class Spool:
    """Lists of values by key. `tick` is called for each value, so that it can stop a long job.

    Without a `folder` they stay in memory. With one they go to a file that has no name, and so
    cannot outlive the process. It is read rather than mapped, so it never counts as memory.
    """

    def __init__(self, folder: Path | None = None, tick: Callable[[], None] = lambda: None) -> None:
        self.tick, self.is_in_memory = tick, folder is None
        self._file = None if folder is None else tempfile.TemporaryFile(dir=folder)
        #: The values, or where each starts in the file and the sizes of its parts.
        self._lists: dict[Hashable, list[Any]] = defaultdict(list)

    def add(self, key: Hashable, value: Any) -> None:
        self.tick()
        if self._file is None:
            self._lists[key].append(value)
        else:
            # The arrays inside a value are written after it, which saves copying them.
            arrays: list[Any] = []
            shell = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
            start = self._file.seek(0, os.SEEK_END)
            self._lists[key].append((start, list(map(self._file.write, [shell, *arrays]))))

    def read(self, key: Hashable) -> Iterator[Any]:
        return map(self._load, self._lists[key])

    def drop(self, key: Hashable) -> None:
        self._lists.pop(key, None)

    def clear(self) -> None:
        self._lists.clear()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _load(self, value: Any) -> Any:
        self.tick()
        if self._file is not None:
            start, sizes = value
            self._file.seek(start)
            shell, *arrays = parts = [np.empty(size, np.uint8).data for size in sizes]
            if list(map(self._file.readinto, parts)) != sizes:
                raise OSError("a temporary file was cut short")
            value = pickle.loads(shell, buffers=arrays)
        return frozen(value) if isinstance(value, np.ndarray) else value
