"""Quick looks at the bytes of Arrow strings."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.labels import GUARDED
from distauction.core.types import Array


def text_buffers(texts: Any) -> tuple[Array, Array]:
    """Return where each of some Arrow strings starts, with the end of the last, and the bytes."""
    _, starts, text = texts.buffers()
    kind = np.int32 if pa.types.is_string(texts.type) else np.int64
    bounds = np.frombuffer(starts, kind, len(texts) + 1, texts.offset * np.dtype(kind).itemsize)
    return bounds, np.frombuffer(text or b"", np.uint8)


def text_bytes(texts: Any) -> bytes:
    starts, text = text_buffers(texts)
    return text[starts[0] : starts[-1]].tobytes()


def holds(texts: Any, letters: bytes) -> bool:
    """Say whether any of these bytes is in the strings, far sooner than a pattern could."""
    chunks = map(text_bytes, filter(len, getattr(texts, "chunks", [texts])))
    return any(letter in chunk for chunk in chunks for letter in letters)


def unguarded(texts: Any) -> Any:
    """Drop the apostrophe with which our CSV keeps a spreadsheet from running a cell."""
    if not holds(texts, b"'") or not pc.any(pc.starts_with(texts, "'")).as_py():
        return texts
    guarded = pc.match_substring_regex(texts, GUARDED)
    return pc.if_else(guarded, pc.utf8_slice_codeunits(texts, 1), texts)
