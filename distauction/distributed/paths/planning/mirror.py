"""Keep copies of some arrays up to date by sending only the entries that changed."""

from collections.abc import Mapping

import numpy as np

from distauction.core.types import Array, Indices
from distauction.distributed.protocol.network import Message


class Mirror:
    """The sender's side. Arrays may change in any way, and may grow."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self.version = 0
        self._copies = {name: array.copy() for name, array in arrays.items()}
        #: For each entry, the version in which it last changed.
        self._stamps = {name: np.zeros(len(array), np.int32) for name, array in arrays.items()}
        self._changed_in = dict.fromkeys(arrays, 0)

    def update(self, arrays: Mapping[str, Array]) -> None:
        """Begin a new version, in which these arrays are as given."""
        self.version += 1
        for name, array in arrays.items():
            known = len(self._copies[name])
            if len(array) > known:
                self._copies[name] = np.append(self._copies[name], array[known:])
                stamps = np.full(len(array) - known, self.version, np.int32)
                self._stamps[name] = np.append(self._stamps[name], stamps)
            changed = np.flatnonzero(array != self._copies[name])
            self._copies[name][changed], self._stamps[name][changed] = array[changed], self.version
            if len(changed) or len(array) > known:
                self._changed_in[name] = self.version

    def since(self, version: int) -> Message:
        return {
            name: entries(self._copies[name], self._stamps[name] > version)
            for name, changed_in in self._changed_in.items()
            if changed_in > version
        }


def entries(array: Array, wanted: Array) -> tuple[Indices, Array]:
    """Return the places of the `wanted` entries, and their values."""
    places = np.flatnonzero(wanted)
    return places.astype(np.int32), array.take(places)


def patched(array: Array, places: Indices, values: Array) -> Array:
    """The receiver's side: return `array` with these entries, in place unless it must grow."""
    if len(places) and places[-1] >= len(array):
        array = np.resize(array, places[-1] + 1)
    array[places] = values
    return array
