"""Large stored files, whose arrays are views of a `Snapshot` instead of being parsed.

A file is `MAGIC`, the arrays' bytes, a msgpack table of contents, and a trailer with the table's
size and checksum. The table has the kind, the format version, some plain fields, and each array's
place and CRC-32. It comes last so that an array can be written in pieces.
"""

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple, TypeVar

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike, atomic_write
from distauction.core.packing import pack, unpack
from distauction.core.run import thread_count
from distauction.core.snapshot import Snapshot
from distauction.core.types import Array

T = TypeVar("T")

MAGIC = b"\x89distauction\r\n\x1a\n"
_TRAILER = struct.Struct(f"<QI{len(MAGIC)}s")
#: Arrays start at multiples of a cache line.
_ALIGNMENT = 64
#: Bytes checked at a time.
_STRIDE = 2**22


class Contents(NamedTuple):
    fields: dict[str, Any]
    #: Read-only views of the file as it was when it was opened.
    arrays: dict[str, Array]


class MappedWriter:
    def __init__(self, stream: BinaryIO) -> None:
        #: Plain values, which may be set until the file is closed.
        self.fields: dict[str, Any] = {}
        self.places: dict[str, list[Any]] = {}
        self._stream, self._size = stream, stream.write(MAGIC)

    def add(self, name: str, pieces: Array | Iterable[Array]) -> None:
        """Append an array, whole or as one or more pieces of one type that join lengthwise."""
        self._size += self._stream.write(bytes(-self._size % _ALIGNMENT))
        start, checksum, length = self._size, 0, 0
        for piece in [pieces] if isinstance(pieces, np.ndarray) else pieces:
            piece = np.ascontiguousarray(piece, piece.dtype.newbyteorder("<"))
            content = piece.reshape(-1).view(np.uint8).data
            self._size += self._stream.write(content)
            checksum, length = zlib.crc32(content, checksum), length + len(piece)
        self.places[name] = [piece.dtype.str, [length, *piece.shape[1:]], start, checksum]


@contextmanager
def writing_mapped(path: PathLike, kind: str, version: int) -> Iterator[MappedWriter]:
    """Write a file whole or not at all."""
    with atomic_write(path) as stream:
        writer = MappedWriter(stream)
        yield writer
        table = pack([kind, version, writer.fields, writer.places])
        stream.write(table + _TRAILER.pack(len(table), zlib.crc32(table), MAGIC))


def write_mapped(
    path: PathLike, kind: str, version: int, fields: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    with writing_mapped(path, kind, version) as writer:
        writer.fields.update(fields)
        for name, array in arrays.items():
            writer.add(name, array)


def is_mapped(path: PathLike) -> bool:
    """Whether a regular file begins as ours do, or is what is left of such a beginning."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as stream:
            start = stream.read(len(MAGIC))
    except OSError:
        return False
    return len(start) > 1 and MAGIC.startswith(start)


def read_mapped(path: PathLike, kind: str, version: int, build: Callable[[Contents], T]) -> T:
    """Check every array, and return `build(contents)`. Errors are as for `read_stored`.

    Checking leaves no page of a large file in memory, so an array that is never used costs none.
    """
    try:
        return build(_contents(Snapshot(path), kind, version))
    except OSError as error:
        cause = error.strerror or str(error)
    except InputError as error:
        cause = str(error)
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError) as error:
        cause = f"its content is malformed ({type(error).__name__}: {error})"
    raise InputError(f"cannot load {os.fspath(path)}: {cause}")


def _contents(snapshot: Snapshot, kind: str, version: int) -> Contents:
    memory = snapshot.content.data
    if len(memory) < len(MAGIC) + _TRAILER.size:
        raise InputError(f"it is truncated, or is not a distauction {kind} file")
    if memory[: len(MAGIC)] != MAGIC:
        raise InputError(f"it is damaged, or is not a distauction {kind} file")
    size, checksum, magic = _TRAILER.unpack(memory[-_TRAILER.size :])
    if magic != MAGIC:
        raise InputError("it is truncated or damaged")
    table = bytes(memory[-_TRAILER.size - min(size, len(memory)) : -_TRAILER.size])
    if zlib.crc32(table) != checksum:
        raise InputError("its table of contents is damaged")
    found_kind, found_version, fields, places = unpack(table)
    if found_kind != kind:
        raise InputError(f"it is a distauction {found_kind!r} file, not a {kind!r} file")
    if found_version != version:
        raise InputError(
            f"its format version is {found_version!r}, and this release reads {version}"
        )

    def checked(name: str) -> Array:
        dtype, shape, start, expected = places[name]
        if np.dtype(dtype).kind not in "biuf" or min(shape) < 0 or start % _ALIGNMENT:
            raise InputError(f"its array {name!r} is malformed")
        array = np.frombuffer(memory, dtype, math.prod(shape), start).reshape(shape)
        if _checksum(snapshot, start, start + array.nbytes) != expected:
            raise InputError(f"the checksum of its array {name!r} does not match, so it is damaged")
        return array

    if len(memory) < _STRIDE:
        return Contents(fields, {name: checked(name) for name in places})
    with ThreadPoolExecutor(thread_count(None)) as pool:
        return Contents(fields, dict(zip(places, pool.map(checked, places), strict=True)))


def _checksum(snapshot: Snapshot, start: int, stop: int) -> int:
    checksum = 0
    for at in range(start - start % _STRIDE, stop, _STRIDE):
        checksum = zlib.crc32(
            snapshot.content[max(at, start) : min(at + _STRIDE, stop)].data, checksum
        )
        snapshot.release(at, min(at + _STRIDE, len(snapshot.content)))
    return checksum
