"""A file's text in blocks of whole rows. A file that is held whole is one block."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from distauction.core.files import PathLike
from distauction.formats.text.source import (
    Source,
    as_text,
    decode_western,
    name_of,
    read_bytes,
    read_source,
    reading,
    recoded,
    stated_encoding,
    unpacked,
    with_feeds,
)
from distauction.tables.spool import Spool

#: Bytes parsed at a time.
BLOCK = 2**23
#: No row is longer than this many blocks.
_LONGEST = 4


@dataclass(frozen=True)
class Content:
    #: All of the file; or only its start, if there is a `path` to read the rest from.
    source: Source
    encoding: str | None = None
    sheet: str | None = None
    path: PathLike | None = None
    #: Is called for each block.
    tick: Callable[[], None] = lambda: None

    def whole(self) -> "Content":
        return self if self.path is None else Content(read_bytes(self.path), self.encoding)

    @cached_property
    def text(self) -> Source:
        """The first block, as UTF-8. Its lines may end in CRLF."""
        if self.path is None:
            return as_text(self.source, self.encoding, keep_crlf=True)
        return next(self._blocks(self.path))

    def later_blocks(self) -> Iterator[Source]:
        if self.path is not None:
            next(blocks := self._blocks(self.path))
            yield from blocks

    def _blocks(self, path: PathLike) -> Iterator[Source]:
        from distauction.formats.text.delimited import find_delimiter, whole_rows

        pieces, name = read_pieces(path), self.source.name
        if encoding := stated_encoding(self.source.data, self.encoding):
            pieces = recoded(pieces, encoding, name)
        rest, delimiter, text = b"", None, Source(name, b"")
        skipped = 0
        for piece in chain(filter(None, pieces), [b""]):
            self.tick()
            data = rest + piece
            if b"\r" in data:  # One at the end may be half of a line's end.
                kept = len(data.rstrip(b"\r"))
                data = with_feeds(data[:kept]) + data[kept:]
            delimiter = delimiter or find_delimiter(data)
            size = whole_rows(data, delimiter) if piece else len(data)
            if not size and len(data) > _LONGEST * BLOCK:
                # The parser will say which quote is not closed.
                if not (size := data.rfind(b"\n") + 1):
                    cause = f"it is beyond the limit of {_LONGEST * BLOCK:,} bytes"
                    raise self.source.error(cause, skipped + 1)
            if size:
                text = replace(text, data=data[:size], skipped=skipped)
                # Once one block is not UTF-8, none is.
                text = decode_western(text) if text.notes else text
                yield (text := as_text(text))
            rest, skipped = data[size:], skipped + data.count(b"\n", 0, size)


def open_content(path: PathLike, encoding: str | None, spool: Spool) -> Content:
    """Read a file whole, unless it is large and its rows are to wait on disk."""
    if not spool.is_in_memory and os.path.isdir(path):
        return Content(read_bytes(path), path=path)
    if not spool.is_in_memory and os.path.isfile(path):
        start = Source(name_of(path), next(read_pieces(path), b""))
        if start.is_parquet or (len(start.data) == BLOCK and not start.is_workbook):
            return Content(start, encoding, path=path, tick=spool.tick)
    source, sheet = read_source(path)
    return Content(source, encoding, sheet)


def read_pieces(path: PathLike) -> Iterator[bytes]:
    with reading(name_of(path)), open(path, "rb") as file:
        stream = unpacked(file)
        yield from iter(lambda: stream.read(BLOCK), b"")
