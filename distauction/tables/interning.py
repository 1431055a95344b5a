"""Number millions of names in order of first appearance.

A hash table of a million names misses the cache at every look-up. Here the slots of the next few
names are fetched ahead, which makes it several times faster than Arrow's dictionary encoding.
Each slot holds a name's exact bytes, so names are never confused.
"""

import secrets
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.types import Array, Indices, Integers, frozen, signed, unsigned

Words = NDArray[np.uint64]

#: Far enough ahead to hide a fetch from memory.
_AHEAD = 24
#: Fuller tables take less memory, and longer to probe.
_MAX_LOAD = 0.6


def pack_texts(starts: Array, text: Array, width: int) -> Words:
    """Return a row of `width` words for each string: its bytes, and its length in the last one."""
    keys = np.empty((len(starts) - 1, width), np.uint64)
    padded = np.append(text[starts[0] : starts[-1]], np.zeros(8 * width, np.uint8))
    # Every byte starts a word here, so the kernel can copy eight at a time.
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    _pack((starts - starts[0]).astype(np.int64), words, keys)
    return keys


def intern(blocks: Iterable[Words], size: int, width: int) -> tuple[Indices, Integers]:
    """Return a code for each of the `size` rows in `blocks`, and the first row with each code."""
    codes = np.empty(size, np.int32)
    # A slot holds a key, then its code plus 1.
    slots: Words = np.zeros((2, width + 1), np.uint64)
    first_rows = np.empty(size, np.int64)
    # With a random multiplier, no file can be made to collide.
    salt = unsigned(secrets.randbits(64) | 1)
    row = count = 0
    for keys in blocks:
        if count + len(keys) > _MAX_LOAD * len(slots):
            # Moving is costly, so estimate the number of names from how often they have recurred.
            expected = min(row**2 // (2 * (row - count) + 1), size // 2)
            old, needed = slots, int(max(count + len(keys), expected) / _MAX_LOAD)
            slots = np.zeros((2 ** needed.bit_length(), width + 1), np.uint64)
            _move(old, slots, salt)
        count = _insert(frozen(keys), slots, salt, codes[row:], first_rows, row, count)
        row += len(keys)
    return codes, first_rows[:count]


@kernel
def _pack(starts: Integers, words: Words, keys: Words) -> None:
    width = keys.shape[1]
    for row in range(len(keys)):
        length = starts[row + 1] - starts[row]
        for word in range(width):
            left = max(length - 8 * word, 0)
            value = words[unsigned(starts[row] + 8 * word)]
            if left < 8:
                value &= (unsigned(1) << unsigned(8 * left)) - unsigned(1)
            keys[row, word] = value
        keys[row, width - 1] |= unsigned(length) << unsigned(56)


@inlined
def _home(keys: Words, row: int, width: int, salt: np.uint64, n_slots: int) -> int:
    mixed = salt
    for word in range(width):
        mixed = (mixed ^ keys[unsigned(row), word]) * salt
        mixed ^= mixed >> unsigned(32)
    return signed((mixed * salt) >> unsigned(30)) & (n_slots - 1)  # type: ignore[no-any-return]


@kernel
def _move(old: Words, slots: Words, salt: np.uint64) -> None:
    width = old.shape[1] - 1
    for row in range(len(old)):
        if old[row, width]:
            slot = _home(old, row, width, salt, len(slots))
            while slots[slot, width]:
                slot = (slot + 1) & (len(slots) - 1)
            for word in range(width + 1):
                slots[slot, word] = old[row, word]


@kernel
def _insert(
    keys: Words,
    slots: Words,
    salt: np.uint64,
    codes: Indices,
    first_rows: Integers,
    offset: int,
    count: int,
) -> int:
    """Fill `codes`, and `first_rows` for new keys; return the new `count` of distinct keys."""
    width, n_slots = keys.shape[1], len(slots)
    for row in range(len(keys)):
        codes[row] = _home(keys, row, width, salt, n_slots)
    for row in range(len(keys)):
        coming = slots[unsigned(codes[min(row + _AHEAD, len(keys) - 1)])]
        # A slot and the next, which is often probed too, may lie in two cache lines.
        prefetch(coming, 0)
        prefetch(coming, 2 * width + 1)
        slot = signed(codes[row])
        while slots[unsigned(slot), width]:
            differs = unsigned(0)
            for word in range(width):
                differs |= slots[unsigned(slot), word] ^ keys[row, word]
            if not differs:
                break
            slot = (slot + 1) & (n_slots - 1)
        else:
            for word in range(width):
                slots[slot, word] = keys[row, word]
            first_rows[count] = offset + row
            count += 1
            slots[slot, width] = count
        codes[row] = signed(slots[unsigned(slot), width]) - 1
    return count
