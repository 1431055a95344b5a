"""Give a position to each node that batches of rows name.

Whole numbers come out in ascending order, and other names in order of first appearance. The names
wait in a spool until all have come, since one late `A7` makes every name text.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from distauction.core.labels import Labels
from distauction.core.types import MAX_SIZE, Array, Indices, Integers, Mask
from distauction.tables.spool import Spool

T = TypeVar("T")

#: Ids that span at most this many slots a row are numbered through a plain array...
_MAX_SPREAD = 4
#: ... which on disk must have no more slots than this.
_MAX_SLOTS = 2**26
#: From this many rows on, our own hash table repays loading its kernels.
_MANY_NAMES = 1_000_000
#: The names handled at a time.
_BLOCK = 2**16
#: The fewest rows that repay starting a thread.
_THREADED = 2**19


class Texts(NamedTuple):
    """Names as Arrow strings, which need not all be in memory."""

    total: int
    pieces: Callable[[], Iterable[Any]]


Names: TypeAlias = range | Integers | list[Any] | Texts


def as_labels(names: Names, *, lenient: bool) -> Labels:
    if isinstance(names, Texts):
        names = np.concatenate([piece.to_numpy(zero_copy_only=False) for piece in names.pieces()])
    return Labels(names, lenient=lenient)


def in_threads(work: Callable[[Any], T], items: Iterable[Any], n_rows: int) -> list[T]:
    """Map over a few columns, side by side if they are long."""
    if n_rows < _THREADED:
        return list(map(work, items))
    with ThreadPoolExecutor() as pool:
        return list(pool.map(work, items))


class Ends:
    """Columns of names, such as tails and heads: int64, chunked Arrow strings, or lists."""

    def __init__(self, spool: Spool, width: int) -> None:
        self.spool, self.sides, self._key = spool, range(width), object()
        self.clear()

    def clear(self) -> None:
        self._replace(object())
        self.n_rows, self.low, self.high = 0, 2**63, -(2**63)
        #: The types of each column's batches.
        self.kinds: list[set[type]] = [set() for _ in self.sides]
        #: What turns the spooled columns into positions.
        self._steps: list[Callable[[Array], Array]] = []

    def add(self, *columns: Any) -> None:
        self.n_rows += len(columns[0])
        for side, names in enumerate(columns):
            self.kinds[side].add(type(names))
            if isinstance(names, np.ndarray) and len(names):
                low, high = int(names.min()), int(names.max())
                self.low, self.high = min(self.low, low), max(self.high, high)
                if max(-low, high) < 2**30 and not self.spool.is_in_memory:
                    names = names.astype(np.int32)
            self.spool.add((self._key, side), names)

    def read(self, side: int) -> Iterator[Any]:
        return self.spool.read((self._key, side))

    def positions(self) -> Iterator[list[Indices]]:
        """Yield each batch's columns, once they are numbered."""

        def place(names: Array) -> Indices:
            if names.dtype == np.int32 and not self._steps:
                return names
            places = np.empty(len(names), np.int32)
            for block, values in self._stepped(names):
                places[block] = values
            return places

        for columns in zip(*map(self.read, self.sides), strict=True):
            yield in_threads(place, columns, len(columns[0]))

    def renumber(self, step: Callable[[Array], Array]) -> None:
        self._steps.append(step)

    def convert(self, convert: Callable[[Any], Any]) -> None:
        """Replace each batch of names by another."""
        old = [self.read(side) for side in self.sides]
        self.clear()
        for columns in zip(*old, strict=True):
            self.add(*map(convert, columns))

    def used(self, count: int) -> Mask:
        """Mark, in a row for each column, which of `count` positions it holds."""
        used = np.zeros((len(self.sides), count), np.bool_)

        def mark(columns: tuple[Array, ...], side: int) -> None:
            for _, places in self._stepped(columns[side]):
                used[side][places] = True

        for columns in zip(*map(self.read, self.sides), strict=True):
            in_threads(partial(mark, columns), self.sides, len(columns[0]))
        return used

    def number_span(self, span: range) -> range:
        """Make a node of every integer in `span`."""
        if span.start:
            self.renumber(lambda names: names - span.start)
        return span

    def number_integers(self) -> range | Integers:
        if not self.n_rows:
            return range(0)
        slots = min(_MAX_SPREAD * self.n_rows, MAX_SIZE if self.spool.is_in_memory else _MAX_SLOTS)
        if self.high - self.low > slots:
            return self._number_sparse()
        span = self.number_span(range(self.low, self.high + 1))
        used = np.logical_or.reduce(self.used(len(span)))
        if span.start in (0, 1) and used.all():
            return span
        rank = np.cumsum(used, dtype=np.int32)
        rank -= 1
        self.renumber(rank.take)
        return np.flatnonzero(used) + span.start

    def number_objects(self, convert: Callable[[Any], list[Any]]) -> list[Any]:
        seen: dict[Any, int] = {}
        self._encode(
            lambda names: np.array(
                [seen.setdefault(n, len(seen)) for n in convert(names)], np.int32
            )
        )
        return list(seen)

    def _number_sparse(self) -> range | Integers:
        import pyarrow as pa

        found = self.number_by_appearance(
            lambda ids: pa.chunked_array([ids.astype(np.int64, copy=False)])
        )
        names = np.concatenate([piece.to_numpy() for piece in found.pieces()])
        order = _ascending(names, self.low, self.high)
        rank = np.empty(len(order), np.int32)
        rank[order] = np.arange(len(order), dtype=np.int32)
        self.renumber(rank.take)
        is_span = self.low in (0, 1) and self.high - self.low == len(names) - 1
        return range(self.low, self.high + 1) if is_span else names[order]

    def number_by_appearance(self, convert: Callable[[Any], Any]) -> Texts:
        """`convert` makes a chunked Arrow array of any batch, always of the same type."""
        import pyarrow as pa

        if self.n_rows < _MANY_NAMES:
            batches = (convert(names) for side in self.sides for names in self.read(side))
            encoded = pa.chunked_array([c for b in batches for c in b.chunks]).dictionary_encode()
            codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
            cuts = np.cumsum([len(names) for side in self.sides for names in self.read(side)])
            parts = iter(np.split(codes, cuts))
            self._encode(lambda _: next(parts))
            distinct = encoded.chunks[-1].dictionary
            return Texts(len(distinct), lambda: [distinct])
        from distauction.tables.hashing import HashTable

        table, spool, key = HashTable(), self.spool, object()

        def encode(names: Any) -> Indices:
            codes, fresh = table.number(convert(names), _BLOCK)
            spool.add(key, fresh)
            return codes

        self._encode(encode)
        return Texts(table.count, lambda: spool.read(key))

    def _stepped(self, names: Array) -> Iterator[tuple[slice, Array]]:
        """Yield positions in blocks, which stay in the cache from one step to the next."""
        for start in range(0, len(names), _BLOCK):
            values = names[block := slice(start, start + _BLOCK)]
            for step in self._steps:
                values = step(values)
            yield block, values

    def _encode(self, encode: Callable[[Any], Indices]) -> None:
        """Replace the names by their codes, going down one column after the other."""
        key = object()
        for side in self.sides:
            for names in self.read(side):
                self.spool.add((key, side), encode(names))
        self._replace(key)

    def _replace(self, key: object) -> None:
        for side in self.sides:
            self.spool.drop((self._key, side))
        self._key = key


def _ascending(values: Integers, low: int, high: int) -> Integers:
    """Return `argsort(values)`. A plain sort is far quicker, if spare bits can hold the places."""
    bits = len(values).bit_length()
    if (high - low).bit_length() + bits > 63:
        return np.argsort(values)
    packed: Integers = (values - low) << bits | np.arange(len(values))
    packed.sort()
    packed &= 2**bits - 1
    return packed
