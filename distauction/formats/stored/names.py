"""Nodes' names in a mapped file, where one is found without loading the others.

Integers are found by bisection. Other names are bytes, end to end: UTF-8 if all are text, else
msgpack. Their index is sorted, and each entry holds a name's hash above its position.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import msgpack
import numpy as np

from distauction.core.errors import InputError
from distauction.core.kernel import kernel
from distauction.core.labels import Labels
from distauction.core.types import Array, Integers, frozen
from distauction.formats.stored.mapped import MappedWriter

#: Names as bytes: where each starts, from 0 and with the end of the last; and the bytes.
Strings: TypeAlias = tuple[Integers, Array]

_PIECE = 2**18
#: Among more names than this, none is suggested for a misspelt one: that would load them all.
_SUGGESTED = 200_000
_LONG_INTEGER = 1
#: The 32-bit FNV-1a hash.
FNV_START, FNV_PRIME, LOW_BITS = 0x811C9DC5, 0x01000193, 0xFFFFFFFF


class Encoded(NamedTuple):
    """Names other than int64, which need not all be in memory."""

    total: int
    #: "text" or "packed".
    form: str
    pieces: Callable[[], Iterable[Strings]]


Names: TypeAlias = range | Integers | Encoded


def names_of(labels: Labels) -> Names:
    if labels.span is not None or labels.are_integers:
        return labels.array if labels.span is None else labels.span
    return names_in(labels.array)


def names_in(names: Array) -> Encoded:
    """Describe an array of Python objects."""
    form = "text" if all(isinstance(name, str) for name in names) else "packed"

    def pieces() -> Iterator[Strings]:
        for start in range(0, len(names), _PIECE):
            yield encode_names(names[start : start + _PIECE], form)

    return Encoded(len(names), form, pieces)


def count_of(names: Names) -> int:
    return names.total if isinstance(names, Encoded) else len(names)


def encode_names(names: Iterable[Any], form: str) -> Strings:
    encoded = [_encode(name, form) for name in names]
    return np.cumsum([0, *map(len, encoded)]), np.frombuffer(b"".join(encoded), np.uint8)


def decode_names(strings: Strings, form: str) -> list[Any]:
    content = strings[1].data
    return [_decode(content[start:stop], form) for start, stop in pairwise(strings[0].tolist())]


def loaded(names: Names, *, lenient: bool) -> Labels:
    if not isinstance(names, Encoded):
        return Labels(names, lenient=lenient)
    pieces = (decode_names(strings, names.form) for strings in names.pieces())
    return Labels([name for piece in pieces for name in piece], lenient=lenient)


def write_names(writer: MappedWriter, names: Integers | Encoded) -> None:
    if not isinstance(names, Encoded):
        writer.add("names", names)
        if not (names[1:] > names[:-1]).all():
            order = np.argsort(names).astype(np.int32)
            writer.add("order", order)
            writer.add("ascending", names[order])
        return
    index, starts = np.empty(names.total, np.int64), np.zeros(names.total + 1, np.int64)

    def contents() -> Iterator[Array]:
        yield np.zeros(0, np.uint8)
        done = 0
        for bounds, content in names.pieces():
            stop = done + len(bounds) - 1
            _hash_names(frozen(bounds), frozen(content), done, index[done:stop])
            starts[done : stop + 1] = starts[done] + bounds
            done = stop
            yield content

    writer.add("bytes", contents())
    index.sort()
    writer.add("starts", starts)
    writer.add("index", index)


def name_arrays(form: str, count: int, present: Iterable[str]) -> dict[str, tuple[str, int | None]]:
    """Return the type and length of each array that `write_names` makes."""
    if form != "integers":
        return {"bytes": ("u1", None), "starts": ("i8", count + 1), "index": ("i8", count)}
    sorting = {"order": ("i4", count), "ascending": ("i8", count)} if "order" in present else {}
    return {"names": ("i8", count), **sorting}


class StoredLabels(Labels):
    """`load` maps the arrays of `write_names`, and is called when a name is first needed."""

    def __init__(
        self, count: int, form: str, lenient: bool, load: Callable[[], dict[str, Array]]
    ) -> None:
        self.lenient, self._range, self._count = lenient, None, count
        self._form, self._load = form, load

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredLabels, (self._count, self._form, self.lenient, self._load)

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        return self._load()

    @property
    def are_integers(self) -> bool:
        return self._form == "integers"

    @cached_property
    def array(self) -> Array:
        if self.are_integers:
            return self._arrays["names"]
        return frozen(np.fromiter(self.names(np.arange(self._count)), object, self._count))

    @cached_property
    def _sorted(self) -> tuple[Array, Array | None]:
        return self._arrays.get("ascending", self.array), self._arrays.get("order")

    def name(self, position: int) -> Any:
        return self.names([position])[0]

    def names(self, positions: Array | Sequence[int]) -> list[Any]:
        if self.are_integers:
            return super().names(positions)
        at = np.asarray(positions, dtype=np.intp)
        starts, content = self._arrays["starts"], self._arrays["bytes"].data
        bounds = zip(starts[:-1][at].tolist(), starts[1:][at].tolist(), strict=True)
        return [_decode(content[start:stop], self._form) for start, stop in bounds]

    def _find_exactly(self, name: Any) -> int | None:
        if self.are_integers:  # Once `_sorted` is there, nothing scans the names.
            return self._find_integer(name) if len(self._sorted[0]) else None
        if self._form == "text" and not isinstance(name, str):
            return None
        try:
            hash(name)
            encoded = _encode(name, self._form)
        except (InputError, TypeError):
            return None
        code = FNV_START
        for byte in encoded:
            code = (code ^ byte) * FNV_PRIME & LOW_BITS
        index = self._arrays["index"]
        low, high = index.searchsorted([code << 30, (code + 1) << 30])
        found = (index[low:high] - (code << 30)).tolist()
        return next((at for at in found if _encode(self.name(at), self._form) == encoded), None)

    def _nearest(self, text: str) -> str | None:
        return super()._nearest(text) if self._count <= _SUGGESTED else None


def _encode(name: Any, form: str) -> bytes:
    if form == "text":
        return str.encode(name, errors="surrogatepass")
    return msgpack.packb(_plain(name), unicode_errors="surrogatepass")  # type: ignore[no-any-return]


def _plain(name: Any) -> Any:
    """Names that are equal, as 1 and 1.0 are, become the same value."""
    if isinstance(name, np.generic):
        name = name.item()
    if isinstance(name, tuple):
        return [_plain(part) for part in name]
    if isinstance(name, Real | Decimal) and abs(name) != float("inf") and name == name:
        name = int(name) if name == int(name) else name  # type: ignore[arg-type]
    if isinstance(name, int) and not -(2**63) <= name < 2**64:
        return msgpack.ExtType(_LONG_INTEGER, b"%x" % name)
    if name is None or isinstance(name, str | bytes | int | float):
        return name
    raise InputError(f"node {name!r} cannot be saved: a name must be a number, text or a tuple")


def _decode(content: memoryview, form: str) -> Any:
    if form == "text":
        return str(content, "utf-8", "surrogatepass")
    return msgpack.unpackb(
        content,
        use_list=False,
        unicode_errors="surrogatepass",
        ext_hook=lambda _, digits: int(digits, 16),
    )


@kernel
def _hash_names(bounds: Integers, content: Array, first: int, index: Integers) -> None:
    for name in range(len(index)):
        code = FNV_START
        for at in range(bounds[name], bounds[name + 1]):
            code = (code ^ content[at]) * FNV_PRIME & LOW_BITS
        index[name] = code << 30 | first + name
