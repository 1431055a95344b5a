"""Number the nodes that batches of arcs name, in the order that `number_nodes` gives them.

The names wait on disk until all have come, since one late `A7` makes every name text.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.types import Array, Indices, Integers
from distauction.formats.stored.names import (
    Encoded,
    Names,
    Strings,
    decode_names,
    encode_names,
    names_in,
)
from distauction.formats.streams.keys import Numbering
from distauction.formats.streams.spool import Spool
from distauction.formats.streams.survey import holds
from distauction.tables.columns import Table
from distauction.tables.numbering import (
    as_alike,
    plain_integers,
    text_buffers,
    warn_if_pointed,
    warn_of,
)
from distauction.tables.spellings import POINTED, ROUND, look_alikes, respelt

#: Integers that span no more than this are numbered through a plain array.
_DENSE = 2**26
#: Among more names than this, none is checked for being another's misspelling.
_COMPARED = 2**21


class Ends:
    """Takes each batch's tails and heads, as `read_names` returns them."""

    def __init__(self, spool: Spool, tick: Callable[[], None]) -> None:
        self._spool, self._tick = spool, tick
        #: For each of the two columns, how each batch is kept: "integers", "text" or "packed".
        self._forms: tuple[list[str], list[str]] = ([], [])
        self.n_rows, self.low, self.high = 0, 2**63, -(2**63)
        #: The names as Arrow strings, once they are numbered, if they are text and were loaded.
        self._texts: Any = None
        #: Where the numbers wait, if they are not worked out afresh; and what is done to them.
        self._key = "number"
        self._renumber: Callable[[Array], Indices] = np.asarray

    def add(self, tails: Any, heads: Any) -> None:
        self.n_rows += len(tails)
        for side, names in enumerate((tails, heads)):
            if isinstance(names, np.ndarray):
                self._forms[side].append("integers")
                self._note_range(names)
                is_short = -(2**31) <= self.low and self.high < 2**31
                self._spool.add(("integers", side), names.astype(np.int32) if is_short else names)
            else:
                form = "packed" if isinstance(names, list) else "text"
                self._forms[side].append(form)
                strings = encode_names(names, form) if form == "packed" else _strings(names)
                _put(self._spool, (form, side), strings)

    def number(self, *, is_parquet: bool = False, fills_gaps: bool = False) -> Names:
        """With `fills_gaps`, every integer from `low` to `high` is a node."""
        forms = [{*column} - {"integers"} for column in self._forms]
        if fills_gaps:
            return self._number_span()
        if not any(forms):
            return self._number_integers(lambda side: self._spool.read(("integers", side)))
        if forms[0] == forms[1] == {"packed"}:
            return self._number_strings("packed", lambda side: map(_packed, self._read(side)))
        if is_parquet and forms[0] != forms[1]:

            def alike(side: int) -> Iterator[Any]:
                return map(as_alike, self._read(side))

            if all(isinstance(names, np.ndarray) for side in (0, 1) for names in alike(side)):
                return self._number_integers(alike, is_measured=False)
        return self._respell(self._number_strings("text", lambda s: map(_text, self._read(s))))

    def warn(self, table: Table) -> None:
        """Warn of doubtful spellings among the numbered names."""
        texts, self._texts = self._texts, None
        if texts is not None:
            warn_if_pointed(table, texts)
            if len(texts) <= _COMPARED:
                warn_of(table, look_alikes(texts, _strings(texts)[1].tobytes()))

    def positions(self) -> Iterator[tuple[Indices, Indices]]:
        """Yield each batch's tails and heads, once they are numbered."""
        for ends in zip(*(self._spool.read((self._key, side)) for side in (0, 1)), strict=True):
            self._tick()
            yield self._renumber(ends[0]), self._renumber(ends[1])

    def _note_range(self, names: Array) -> None:
        if len(names):
            self.low, self.high = min(self.low, int(names.min())), max(self.high, int(names.max()))

    def _read(self, side: int) -> Iterator[Any]:
        integers = self._spool.read(("integers", side))
        texts, packed = (_get(self._spool, (form, side)) for form in ("text", "packed"))
        for form in self._forms[side]:
            self._tick()
            if form == "integers":
                yield next(integers).astype(np.int64, copy=False)
            elif form == "text":
                yield pa.chunked_array([_arrow(next(texts))])
            else:
                yield decode_names(next(packed), form)

    def _number_span(self) -> range:
        self._key, low = "integers", self.low
        self._renumber = lambda names: (names - low).astype(np.int32, copy=False)
        return range(self.low, self.high + 1)

    def _number_integers(
        self, read: Callable[[int], Iterator[Array]], *, is_measured: bool = True
    ) -> range | Integers:
        if not self.n_rows:
            self.low, self.high = 0, -1
            return self._number_span()
        if is_measured and self.high - self.low < _DENSE:
            return self._number_dense()
        numbering = Numbering(1)
        for side in (0, 1):
            for batch in read(side):
                self._tick()
                keys = batch.astype(np.int64).view(np.uint64).reshape(-1, 1)
                self._spool.add(("number", side), numbering.number(keys)[0])
        names = numbering.keys[: numbering.count, 0].view(np.int64)
        del numbering
        order = np.argsort(names)
        rank = np.empty(len(names), np.int32)
        rank[order] = np.arange(len(names), dtype=np.int32)
        self._renumber, names = rank.take, names[order]
        is_span = names[0] in (0, 1) and names[-1] - names[0] == len(names) - 1
        return range(names[0], names[-1] + 1) if is_span else names

    def _number_dense(self) -> range | Integers:
        span = self._number_span()
        used = np.zeros(len(span), np.bool_)
        for tails, heads in self.positions():
            used[tails] = used[heads] = True
        if span.start in (0, 1) and used.all():
            return span
        rank = np.cumsum(used, dtype=np.int32)
        rank -= 1
        self._renumber = lambda names: rank.take(names - span.start)
        return np.flatnonzero(used) + span.start

    def _number_strings(self, form: str, read: Callable[[int], Iterator[Strings]]) -> Encoded:
        numbering = Numbering(2)
        for side in (0, 1):
            for strings in read(side):
                numbers, fresh = numbering.number(numbering.keys_of(strings))
                self._spool.add(("number", side), numbers)
                _put(self._spool, "names", _strings(_arrow(strings).take(fresh)))
        spool = self._spool
        return Encoded(numbering.count, form, lambda: _get(spool, "names"))

    def _respell(self, names: Encoded) -> Names:
        """Take `2.0` for `2` where `number_nodes` would. That needs all the names in memory."""
        pieces = map(_arrow, names.pieces())
        pattern = f"{POINTED}|{ROUND}"
        has_floats = any(
            holds(piece, b".+") and pc.any(pc.match_substring_regex(piece, pattern)).as_py()
            for piece in pieces
        )
        if not has_floats and names.total > _COMPARED:
            return names
        texts = pa.concat_arrays([*map(_arrow, names.pieces())])
        if has_floats and (plain := respelt(texts, self._used(names.total))) is not None:
            if (values := plain_integers(pa.chunked_array([plain]))) is not None:
                distinct, places = np.unique(values, return_inverse=True)
                self._renumber = places.astype(np.int32).take
                return distinct
            merged = plain.dictionary_encode()
            texts, self._renumber = merged.dictionary, merged.indices.to_numpy().take
            names = names_in(texts.to_numpy(zero_copy_only=False))
        self._texts = texts
        return names

    def _used(self, n_names: int) -> list[Array]:
        used = np.zeros((2, n_names), np.bool_)
        for tails, heads in self.positions():
            used[0, tails] = used[1, heads] = True
        return list(used)


def _packed(names: Any) -> Strings:
    return encode_names(names, "packed")


def _text(names: Any) -> Strings:
    names = as_alike(names) if isinstance(names, list) else names
    return _strings(pa.array(names) if isinstance(names, np.ndarray) else names)


def _strings(names: Any) -> Strings:
    texts = names.cast(pa.large_string())
    texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    if not len(texts):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    bounds, content = text_buffers(texts)
    return bounds - bounds[0], content[bounds[0] : bounds[-1]]


def _arrow(strings: Strings) -> Any:
    """Wrap bytes that need not be UTF-8, so long as they are only moved."""
    bounds, content = map(pa.py_buffer, strings)
    return pa.LargeStringArray.from_buffers(len(strings[0]) - 1, bounds, content)


def _put(spool: Spool, key: Any, strings: Strings) -> None:
    spool.add((key, "bounds"), strings[0])
    spool.add((key, "bytes"), strings[1])


def _get(spool: Spool, key: Any) -> Iterator[Strings]:
    return zip(spool.read((key, "bounds")), spool.read((key, "bytes")), strict=True)
