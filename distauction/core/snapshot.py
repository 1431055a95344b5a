"""A file's bytes as an array that nothing can change, whatever becomes of the file.

A mapping of the file itself would show what `cp` writes over it, and reading beyond its new end
would kill the process. So a private copy is mapped. It has no name, and so ends with its array;
and like any mapped file it takes memory only while it is used.
"""

import ctypes
import errno
import mmap
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from typing import IO, Any

import numpy as np

from distauction.core.files import PathLike
from distauction.core.types import Array, frozen

#: A smaller file is simply read.
LEAST_MAPPED = 2**18
#: Bytes copied between two looks at Ctrl-C.
_PIECE = 2**26
_ALIGNMENT = 64


class Snapshot:
    """Raises `OSError`, also if the file changes while it is copied."""

    #: Read-only bytes that start on a cache line. They and their views keep no file open.
    content: Array

    def __init__(self, path: PathLike) -> None:
        with open(path, "rb", buffering=0) as file:
            before = os.fstat(file.fileno())
            mapped = _mapped_copy(file, os.path.realpath(path), before.st_size)
            self._is_mapped = mapped is not None
            self.content = _read(file, before.st_size) if mapped is None else mapped
            after = os.fstat(file.fileno())
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise _changed()

    def release(self, start: int, stop: int) -> None:
        """Take these bytes out of this process's memory until they are read again."""
        if self._is_mapped:
            start -= start % mmap.PAGESIZE
            _libc().madvise(self.content.ctypes.data + start, stop - start, mmap.MADV_DONTNEED)


def _read(file: Any, size: int) -> Array:
    room = np.empty(size + _ALIGNMENT, np.uint8)
    content = room[-room.ctypes.data % _ALIGNMENT :][:size]
    done = file.seek(0)
    while done < size:
        if not (count := file.readinto(content[done : done + _PIECE])):
            raise _changed()
        done += count
    room.flags.writeable = False
    return frozen(content)


def _mapped_copy(file: IO[bytes], path: str, size: int) -> Array | None:
    """Return None if the file is small, or no disk has room for it."""
    if size < LEAST_MAPPED or sys.platform == "win32":
        return None
    for copy in _nameless_files(os.path.dirname(path)):
        with suppress(OSError), copy:
            disk = os.fstatvfs(copy.fileno())
            if 2 * size <= disk.f_bavail * disk.f_frsize:  # Reading must not fill a disk.
                _copy(file, copy)
                return np.asarray(_Mapping(copy.fileno(), size))
    return None


def _nameless_files(folder: str) -> Iterator[IO[bytes]]:
    """The file's own disk comes first: it may share blocks, and a temporary one may be memory."""
    if sys.platform == "linux":
        with suppress(OSError):
            yield open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o600), "r+b")
    with suppress(OSError):
        yield tempfile.TemporaryFile()


def _copy(file: IO[bytes], copy: IO[bytes]) -> None:
    file.seek(0)
    with suppress(AttributeError, OSError):  # Only some systems copy within the kernel.
        for _ in iter(partial(os.copy_file_range, file.fileno(), copy.fileno(), _PIECE), 0):
            pass
    copy.seek(file.tell())
    shutil.copyfileobj(file, copy, 2**20)
    copy.flush()


class _Mapping:
    """Python's own `mmap` keeps a descriptor open, and a split graph has thousands of files."""

    def __init__(self, handle: int, size: int) -> None:
        if os.fstat(handle).st_size != size:
            raise _changed()
        address = _libc().mmap(None, size, mmap.PROT_READ, mmap.MAP_SHARED, handle, 0)
        if address == ctypes.c_void_p(-1).value:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        # At exit, another thread may still be reading it.
        weakref.finalize(self, _libc().munmap, address, size).atexit = False
        self.__array_interface__ = {
            "version": 3,
            "shape": (size,),
            "typestr": "|u1",
            "data": (address, True),
        }


@cache
def _libc() -> ctypes.CDLL:
    libc = ctypes.CDLL(None, use_errno=True)
    span: list[Any] = [ctypes.c_void_p, ctypes.c_size_t]
    libc.mmap.argtypes = [*span, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_long]
    libc.mmap.restype = ctypes.c_void_p
    libc.munmap.argtypes, libc.madvise.argtypes = span, [*span, ctypes.c_int]
    return libc


def _changed() -> OSError:
    return OSError(errno.EBUSY, "it was changed while it was being read")
