"""Number millions of names in order of first appearance, in under 40 bytes for each.

An integer is its own key, and a text of up to 15 bytes is its own too. The key of a longer text is
two sums of its bytes times random 64-bit factors, so the text need not be kept. Two different texts
have the same key with a chance below 2**-110.
The slots of the next few keys are fetched ahead, which makes this quicker than Arrow's encoding.
"""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distauction.core.errors import InputError
from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.types import MAX_SIZE, Array, Indices, Integers, frozen, signed, unsigned
from distauction.tables.strings import text_buffers

#: A row for each key.
Keys: TypeAlias = NDArray[np.uint64]

_AHEAD = 16
_MIXER = 0x9E3779B97F4A7C15


class HashTable:
    def __init__(self) -> None:
        self.count = 0
        #: The different keys; only the first `count` are filled.
        self._keys = np.zeros((0, 2), np.uint64)
        #: Each holds a key's number, or -1. At most half are in use.
        self._slots = np.full(16, -1, np.int32)
        self._factors = np.zeros((0, 2), np.uint64)

    def number(self, names: Any, size: int) -> tuple[Indices, Any]:
        """Return the numbers of chunked int64 or strings, and the new ones; `size` at a time."""
        numbers, fresh, done = np.empty(len(names), np.int32), [pa.array([], names.type)], 0
        for block in (c[at : at + size] for c in names.chunks for at in range(0, len(c), size)):
            keys, rows = self._keys_of(block), np.empty(len(block), np.int32)
            before, needed = self.count, self.count + len(keys)
            if needed > len(self._keys):
                del self._slots
                old, self._keys = (
                    self._keys,
                    np.empty((2 ** needed.bit_length(), keys.shape[1]), np.uint64),
                )
                self._keys[:before] = old[:before, : keys.shape[1]]
                del old
                self._slots = np.full(2 * len(self._keys), -1, np.int32)
                _enter(self._slots, self._keys, before)
            self.count = _number(
                self._slots, self._keys, before, frozen(keys), numbers[done:], rows
            )
            if self.count > MAX_SIZE:
                raise InputError(f"there are more nodes than the limit of {MAX_SIZE:,}")
            fresh.append(block.take(rows[: self.count - before]))
            done += len(block)
        return numbers, pa.concat_arrays(fresh)

    def _keys_of(self, names: Any) -> Keys:
        if names.type == pa.int64():
            return names.to_numpy().view(np.uint64).reshape(-1, 1)  # type: ignore[no-any-return]
        bounds, content = text_buffers(names)
        missing = int(np.diff(bounds).max()) - len(self._factors)
        if missing > 0:
            more = np.random.default_rng().integers(2**64, size=(missing, 2), dtype=np.uint64)
            self._factors = np.concatenate([self._factors, more])
        keys = np.empty((len(names), 2), np.uint64)
        padded = np.append(content[bounds[0] : bounds[-1]], np.zeros(16, np.uint8))
        # Every byte starts a word here, so the kernel can copy eight at a time.
        words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
        _make_keys(bounds.astype(np.int64) - bounds[0], words, self._factors, keys)
        return keys


@kernel
def _make_keys(bounds: Integers, words: Array, factors: Keys, keys: Keys) -> None:
    for row in range(len(keys)):
        start, length = bounds[row], bounds[row + 1] - bounds[row]
        one = other = unsigned(0)
        if length < 16:
            other = _low_bytes(words[unsigned(start + 8)], length - 8) | unsigned(length << 56)
            # Only the first word chooses a slot, so it must depend on both.
            one = _low_bytes(words[unsigned(start)], length) ^ _mixed(other)
        for at in range(0 if length < 16 else length):
            byte = _low_bytes(words[unsigned(start + at)], 1) + unsigned(1)
            one += byte * factors[unsigned(at), 0]
            other += byte * factors[unsigned(at), 1]
        keys[row, 0], keys[row, 1] = one, other


@inlined
def _low_bytes(word: np.uint64, count: int) -> np.uint64:
    shift = unsigned(4 * min(max(count, 0), 8))
    return word & ~(~unsigned(0) << shift << shift)  # type: ignore[no-any-return]


@inlined
def _mixed(key: np.uint64) -> np.uint64:
    mixed = (key ^ key >> unsigned(32)) * unsigned(_MIXER)
    return (mixed ^ mixed >> unsigned(32)) * unsigned(_MIXER)  # type: ignore[no-any-return]


@inlined
def _home(slots: Indices, key: np.uint64) -> int:
    return signed(_mixed(key) >> unsigned(32)) & len(slots) - 1  # type: ignore[no-any-return]


@kernel
def _enter(slots: Indices, known: Keys, count: int) -> None:
    for number in range(count):
        prefetch(slots, _home(slots, known[min(number + _AHEAD, count - 1), 0]))
        slot = _home(slots, known[number, 0])
        while slots[slot] >= 0:
            slot = slot + 1 & len(slots) - 1
        slots[slot] = number


@kernel
def _number(
    slots: Indices, known: Keys, count: int, keys: Keys, numbers: Indices, fresh: Indices
) -> int:
    before, last = count, keys.shape[1] - 1
    for row in range(len(keys)):
        numbers[row] = _home(slots, keys[row, 0])
    for row in range(len(keys)):
        if row + 2 * _AHEAD < len(keys):
            prefetch(slots, signed(numbers[unsigned(row + 2 * _AHEAD)]))
            # The key in the next slot is often compared too.
            coming = signed(numbers[unsigned(row + _AHEAD)])
            prefetch(known, signed(slots[unsigned(coming)]) * (last + 1))
            prefetch(known, signed(slots[unsigned(coming + 1 & len(slots) - 1)]) * (last + 1))
        slot = signed(numbers[row])
        number = signed(slots[slot])
        while number >= 0:
            if known[number, 0] == keys[row, 0] and known[number, last] == keys[row, last]:
                break
            slot = slot + 1 & len(slots) - 1
            number = signed(slots[slot])
        if number < 0:
            number = slots[slot] = count
            known[number, 0], known[number, last] = keys[row, 0], keys[row, last]
            fresh[count - before] = row
            count += 1
        numbers[row] = number
    return count
