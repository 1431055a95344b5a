"""msgpack with NumPy arrays as raw bytes: the encoding of messages and saved files.

Nothing is unpickled, and nothing is allocated on the word of a header: an array is a view of
bytes that did arrive.
"""

import math
from typing import Any

import msgpack
import numpy as np

from distauction.core.errors import InputError

#: The most bytes that msgpack holds in one value. More go as a list of pieces.
LONGEST: int = 2**32 - 1

_ARRAY, _PIECES = "__array__", "__pieces__"
_DTYPES = frozenset(["|b1", "|i1", "|u1", "<i2", "<i4", "<i8", "<u4", "<u8", "<f4", "<f8"])


def pack(value: Any) -> bytes:
    return msgpack.packb(value, default=_encode)  # type: ignore[no-any-return]


def any_length(data: bytes | memoryview) -> Any:
    """Wrap bytes for `pack`, if they may be over `LONGEST`. They come back as they were."""
    if len(data) <= LONGEST:
        return data
    view = memoryview(data)
    return {_PIECES: [view[start : start + LONGEST] for start in range(0, len(data), LONGEST)]}


def unpack(payload: bytes) -> Any:
    """Decode what `pack` made. Arrays come back read-only."""
    try:
        return msgpack.unpackb(payload, object_hook=_decode)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise InputError(f"malformed msgpack data: {error or type(error).__name__}") from None


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        flat = np.ascontiguousarray(value, value.dtype.newbyteorder("<")).reshape(-1)
        if flat.dtype.str in _DTYPES:
            return {
                _ARRAY: [flat.dtype.str, list(value.shape), any_length(flat.view(np.uint8).data)]
            }
    raise TypeError(f"cannot pack {type(value).__name__}")


def _decode(fields: dict[str, Any]) -> Any:
    if _PIECES in fields:
        return b"".join(fields[_PIECES])
    if _ARRAY not in fields:
        return fields
    dtype, shape, data = fields[_ARRAY]
    if dtype not in _DTYPES or not isinstance(data, bytes):
        raise ValueError(f"unsupported array type {dtype!r}")
    if not all(type(size) is int and size >= 0 for size in shape):
        raise ValueError("an array has a bad shape")
    if math.prod(shape) * np.dtype(dtype).itemsize != len(data):
        raise ValueError(f"an array of shape {tuple(shape)} has {len(data)} bytes")
    return np.frombuffer(data, dtype).reshape(shape)
