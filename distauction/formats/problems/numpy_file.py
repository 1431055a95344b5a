"""Read a matrix from a `.npy` file, without unpickling."""

import io
import math
from pathlib import Path

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.snapshot import Snapshot
from distauction.core.types import Array
from distauction.formats.text.source import Source, read_source

_MAGIC = b"\x93NUMPY"
#: No header is longer.
_HEAD = 2**16


def read_array_or_source(path: PathLike) -> Array | tuple[Source, str | None]:
    """Return the array in a `.npy` file; for any other file, what `read_source` does.

    A snapshot of an uncompressed file is mapped, so it may be larger than memory.
    """
    if path != "-" and Path(path).is_file():
        try:
            with Path(path).open("rb") as stream:
                if stream.read(len(_MAGIC)) == _MAGIC:
                    return _array(str(path), Snapshot(path).content)
        except OSError as error:
            raise InputError(f"{error.strerror or error}", file=path) from None
    source, sheet = read_source(path)
    if source.data.startswith(_MAGIC):
        return _array(source.name, np.frombuffer(source.data, np.uint8))
    return source, sheet


def _array(name: str, content: Array) -> Array:
    head, npy = io.BytesIO(content[:_HEAD].tobytes()), np.lib.format
    try:
        is_first_version = npy.read_magic(head) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(head)
    except Exception as error:  # NumPy parses the header as Python, and lets any error through.
        raise InputError(f"the .npy header is damaged: {error}", file=name) from None
    if dtype.kind not in "biuf" or len(shape) != 2 or min(shape) < 0:
        raise InputError(f"expected a matrix of numbers, not {dtype} of shape {shape}", file=name)
    size = math.prod(shape) * dtype.itemsize
    if len(content) - head.tell() != size:
        raise InputError(f"its {len(content):,} bytes do not fit the shape {shape}", file=name)
    values = np.asarray(content[head.tell() :]).view(dtype)
    return values.reshape(shape, order="F" if by_column else "C")
