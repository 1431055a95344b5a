"""A file's content in blocks of whole lines, whatever its compression and encoding."""

import codecs
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO

from distauction.core.errors import InputError
from distauction.formats.text.source import (
    DAMAGE,
    OPENERS,
    Source,
    as_text,
    decode_western,
    stated_encoding,
)

#: Bytes parsed at a time.
BLOCK = 2**23
#: No row is longer than this many blocks.
_LONGEST = 4
_PLACE = re.compile(r", (line|row) (\d+)")


@contextmanager
def open_content(path: str) -> Iterator[IO[bytes]]:
    """Undo gzip, bzip2, xz, or a zip of one file. Any other archive stays as it is."""
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(open(path, "rb"))
            start = stream.read(16)
            stream.seek(0)
            if opener := next((how for magic, how in OPENERS if re.match(magic, start)), None):
                stream = stack.enter_context(opener(stream))
            elif start.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(stream))
                names = [n for n in archive.namelist() if n[-1:] != "/" and "__MACOSX" not in n]
                stream.seek(0)
                if len(names) == 1:
                    stream = stack.enter_context(archive.open(names[0]))
            yield stream
    except InputError:
        raise
    except (OSError, *DAMAGE) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"{path}: {cause}") from None


def read_pieces(path: str) -> Iterator[bytes]:
    with open_content(path) as stream:
        yield from iter(lambda: stream.read(BLOCK), b"")


@dataclass(frozen=True)
class Block:
    #: UTF-8 with plain line feeds.
    text: Source
    #: How many lines of the file come before it.
    start: int


def moved(error: InputError, name: str, lines: int, rows: int = 0, after: int = 0) -> InputError:
    """Return an error about a piece of the file `name` with its place in the whole file."""
    message = str(error)
    if not message.startswith(name) or not (place := _PLACE.match(message, len(name))):
        return error
    number = int(place[2])
    number += rows if place[1] == "row" else lines * (number > after)
    return InputError(f"{message[: place.start(2)]}{number}{message[place.end() :]}")


class TextFile:
    """`cut` gives the length of the whole rows at the start of some bytes."""

    def __init__(self, path: str, encoding: str | None, tick: Callable[[], None]) -> None:
        self.path, self._encoding, self._tick = path, encoding, tick
        self.cut: Callable[[bytes], int] = whole_lines
        #: Once one block is not UTF-8, none is.
        self._is_western = False

    def blocks(self) -> Iterator[Block]:
        rest, start = b"", 0
        for piece in self._recoded():
            self._tick()
            # A carriage return at the end may be half of a line's end.
            data = rest + piece
            kept = len(data.rstrip(b"\r"))
            data = _with_feeds(data[:kept]) + data[kept:] if b"\r" in data else data
            size = self.cut(data)
            if not size and len(data) > _LONGEST * BLOCK:
                size = whole_lines(data)  # The parser will say which quote is not closed.
                if not size:
                    cause = f"it is beyond the limit of {_LONGEST * BLOCK:,} bytes"
                    raise Source(self.path, b"").error(cause, start + 1)
            if size:
                yield self._block(data[:size], start)
            rest, start = data[size:], start + data.count(b"\n", 0, size)
        if rest:
            yield self._block(rest, start)

    def _block(self, data: bytes, start: int) -> Block:
        source = Source(self.path, data)
        try:
            if self._is_western:
                western = decode_western(source).encode()
                source = Source(self.path, western, ("read as Windows-1252",))
            text = as_text(source)
        except InputError as error:
            raise moved(error, self.path, start) from None
        self._is_western = bool(text.notes)
        return Block(text, start)

    def _recoded(self) -> Iterator[bytes]:
        """Turn an encoding that is stated into UTF-8."""
        pieces = read_pieces(self.path)
        piece = next(pieces, b"")
        if (encoding := stated_encoding(piece, self._encoding)) is None:
            yield piece
            yield from pieces
            return
        try:
            b"\0\0\0\0".decode(encoding, "replace")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{self.path}: {encoding!r} is not a known text encoding") from None
        decoder, line, is_first = codecs.getincrementaldecoder(encoding)(), 1, True
        while True:
            state = decoder.getstate()
            try:
                text = decoder.decode(piece, final=not piece)
            except UnicodeError:
                decoder.errors = "replace"
                decoder.setstate(state)
                line += decoder.decode(piece).partition("\ufffd")[0].count("\n")
                raise Source(self.path, b"").error(
                    f"the text is not valid {encoding}", line
                ) from None
            yield (text.lstrip("\ufeff") if is_first else text).encode(errors="replace")
            if not piece:
                return
            piece, line, is_first = next(pieces, b""), line + text.count("\n"), False


def whole_lines(data: bytes) -> int:
    return data.rfind(b"\n") + 1


def whole_rows(delimiter: str) -> Callable[[bytes], int]:
    """Return a `cut` that knows that a cell in quotes may hold line feeds."""
    mark = b" \t" if delimiter == " " else re.escape(delimiter).encode()
    cell = rb'(?: *+"[^"]*+"(?:"[^"]*+")*+(?!")|(?! *"))[^%b\n]*+' % mark
    rows = re.compile(rb"(?:[ \t]*+[#%%][ #%%].*+\n|%b(?:[%b]%b)*+\n)*+" % (cell, mark, cell))
    return lambda data: rows.match(data).end() if b'"' in data else whole_lines(data)  # type: ignore[union-attr]


def _with_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
