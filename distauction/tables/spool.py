"""Batches that wait, to be gone through again and again."""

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
        #: The values, or where each starts in the file.
        self._lists: dict[Hashable, list[Any]] = defaultdict(list)

    def add(self, key: Hashable, value: Any) -> None:
        self.tick()
        if self._file is None:
            self._lists[key].append(value)
        else:
            self._lists[key].append(self._file.seek(0, 2))
            pickle.dump(value, self._file, protocol=5)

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
            self._file.seek(value)
            value = pickle.load(self._file)
        return frozen(value) if isinstance(value, np.ndarray) else value
