"""Get the content of a user's file, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import IO, Any

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.warning import warn
from distauction.formats.limits import size_fault

OPENERS: dict[str, tuple[bytes, Any]] = {
    "gz": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
DAMAGE = (EOFError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
_BLOCK = 4 * 2**20
_PART_NAME = re.compile(r"\.(parquet|parq|pq)(\.(gz|gzip|bz2|xz|zst|snappy))?$")

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w.-]{1,40})""")
# Other code pages, read as Windows-1252, give runs of accents or odd signs inside words.
_NOT_WESTERN = re.compile(
    r"[¡-ÿ]{4}|[¡-ª¬-º¼-¿]{2}|[A-Za-zÀ-ÿ][ƒ†‡‰¡-©«-¬¯±³¶¹¼-¿][A-Za-zÀ-ÿ]|[ÂÃ][€-™¡-¿]|\ufffd"
)
_COMMENTS = re.compile(r"^(c |[#%~]).*", re.MULTILINE)


@dataclass(frozen=True)
class Copy:
    """A temporary file, which messages call by the name of what it is a copy of."""

    path: str
    name: str

    def __fspath__(self) -> str:
        return self.path


@dataclass(frozen=True)
class Source:
    """A file's name, for messages, and its uncompressed content or a block of that."""

    name: str
    data: bytes
    #: What was assumed in reading it, for a summary.
    notes: tuple[str, ...] = ()
    #: The files in a folder of Parquet parts. Then `data` is only the start of the first.
    parts: tuple[str, ...] = ()
    #: How many lines of the file come before `data`.
    skipped: int = 0

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, file=self.name, line=None if line is None else line + self.skipped)

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1") and b"\0" in self.data[:4096]

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")


def name_of(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    if isinstance(path, Copy):
        return path.name
    return "standard input" if path == "-" else os.fspath(path)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Make whatever goes wrong in getting a file's bytes an error about that file."""
    try:
        yield
    except InputError as error:
        raise error if error.file else InputError(error.cause, file=name) from None
    except (OSError, *DAMAGE) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(cause, file=name) from None


def read_bytes(path: PathLike) -> Source:
    """Read a file, or standard input for `-`; undo gzip, bzip2, xz, or a zip of one file."""
    with reading(name := name_of(path)):
        if path == "-":
            return Source(name, _unpack(_drain(sys.stdin.buffer)))
        if os.path.isdir(path):
            return _read_folder(name)
        with open(path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            _check_size(size, size)
            return Source(name, _unpack(stream.read() if size else _drain(stream)))


def _read_folder(folder: str) -> Source:
    """List the Parquet parts that PyArrow finds, in the order of their names and numbers."""
    import pyarrow.dataset
    import pyarrow.fs

    for log, name in (("_delta_log", "a Delta Lake"), ("metadata/version-hint.text", "an Iceberg")):
        if Path(folder, log).exists():
            raise InputError(f"it is {name} table, which keeps old rows too; export it as Parquet")
    # With a schema given, no file is opened. An absolute path cannot be taken for an address.
    top, disk = os.path.abspath(folder), pyarrow.fs.LocalFileSystem()
    found = pyarrow.dataset.dataset(top, pyarrow.schema([]), "parquet", disk).files
    starts, others = [], []
    for name in sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path)):
        with open(path := os.path.join(folder, os.path.relpath(name, top)), "rb") as stream:
            start = Source(path, stream.read(4096))
        if start.is_parquet:
            starts.append(start)
        elif start.data.startswith(b"PAR1") or _PART_NAME.search(path):
            raise InputError(f"its part {os.path.basename(path)} is not a Parquet file")
        elif start.data:
            others.append(path)
    if not starts:
        raise InputError("it is a directory, and not one of Parquet parts; name a file")
    if others:
        warn(f"{folder}: what is not Parquet is left out, such as {others[0]}")
    return Source(folder, starts[0].data, parts=tuple(start.name for start in starts))


def read_source(path: PathLike) -> tuple[Source, str | None]:
    """Return the file's content, and the name of a sheet if `path` ends in one."""
    if isinstance(path, str | os.PathLike) and not os.path.exists(path):
        book, mark, sheet = os.fspath(path).rpartition(".xlsx#")
        if mark:
            return read_bytes(f"{book}.xlsx"), sheet
    return read_bytes(path), None


def as_text(source: Source, encoding: str | None = None, *, keep_crlf: bool = False) -> Source:
    """Recode to UTF-8. A byte-order mark outranks `encoding`, which outranks any guess."""
    data = source.data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("it is an .xls or a locked workbook; save it as .xlsx or CSV")
    if (encoding := stated_encoding(data, encoding)) is not None:
        data = b"".join(recoded([data], encoding, source.name))
    elif not data.isascii() and b"\0" not in data:
        try:
            # In blocks, which stay in the cache, checking is quicker and takes no memory.
            blocks = (data[at : at + 2**16] for at in range(0, len(data), 2**16))
            deque(codecs.iterdecode(blocks, "utf-8"), maxlen=0)
        except UnicodeDecodeError:
            data = (source := decode_western(source)).data
    if b"\0" in data:
        line = data.count(b"\n", 0, data.find(b"\0")) + 1
        raise source.error("it holds a zero byte, so it is not text in a known format", line)
    # Some Windows tools end a file with Ctrl-Z.
    data = data.removesuffix(b"\x1a")
    if b"\r" in data and not (keep_crlf and re.match(rb"[^\r]{0,4096}\r\n", data)):
        data = with_feeds(data)
    return replace(source, data=data)


def with_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def stated_encoding(data: bytes, given: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    return marked or given or _shown_encoding(data)


def _unpack(data: bytes) -> bytes:
    for _ in range(2):  # An archive may itself be compressed.
        packed = io.BytesIO(data)
        if (stream := unpacked(packed)) is not packed:
            data = _drain(stream, packed.tell)
    return data


def unpacked(packed: IO[bytes]) -> IO[bytes]:
    """Open what is compressed, or is the one file in a zip archive. A workbook stays as it is."""
    size, _, start = packed.seek(0, os.SEEK_END), packed.seek(0), packed.read(16)
    packed.seek(0)
    for magic, opener in OPENERS.values():
        if re.match(magic, start):
            return opener(packed)  # type: ignore[no-any-return]
    if not start.startswith(b"PK\x03\x04"):
        return packed
    archive = zipfile.ZipFile(packed)
    members = archive.infolist()
    # The other methods are inflated without regard to the size that a member declares.
    if {member.compress_type for member in members} - {0, zipfile.ZIP_DEFLATED}:
        raise InputError("only deflated zip archives are read; unpack it first")
    if "[Content_Types].xml" in archive.namelist():
        _check_size(sum(member.file_size for member in members), size)
        packed.seek(0)
        return packed
    if {"mimetype", "content.xml"} <= set(archive.namelist()):
        raise InputError("it is an OpenDocument spreadsheet; save it as .xlsx or CSV")
    files = [m for m in members if not m.filename.endswith("/") and "__MACOSX" not in m.filename]
    if len(files) != 1:
        raise InputError(f"it is an archive of {len(files)} files, not one file or an .xlsx")
    return archive.open(files[0])


def _drain(stream: IO[bytes], consumed: Callable[[], int] | None = None) -> bytes:
    """Read to the end, but stop as soon as there is too much for the input `consumed` so far."""
    content = io.BytesIO()
    while content.write(stream.read(_BLOCK)):
        _check_size(content.tell(), consumed() if consumed else content.tell())
    return content.getvalue()


def _check_size(size: int, packed: int) -> None:
    if fault := size_fault(size, packed):
        raise InputError(fault)


def _shown_encoding(data: bytes) -> str | None:
    """Recognise an XML declaration, or UTF-16 without a mark by the zero halves of its ASCII."""
    declared = _XML_ENCODING.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) // 8 and 10 * min(even, odd) < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def recoded(pieces: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    """Turn the pieces of the file `name` into UTF-8."""
    try:
        b"\0\0\0\0".decode(encoding, "replace")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{encoding!r} is not a known text encoding", file=name) from None
    # Without a mark, the decoder of these two would not settle on an order of bytes.
    order = "-le" * (codecs.lookup(encoding).name in ("utf-16", "utf-32"))
    decoder = codecs.getincrementaldecoder(codecs.lookup(encoding).name + order)()
    line, text = 1, ""
    for at, piece in enumerate(chain(pieces, [b""])):
        state = decoder.getstate()
        line += text.count("\n") if piece or state[0] else 0
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeError:
            decoder.errors = "replace"
            decoder.setstate(state)
            line += decoder.decode(piece).partition("\ufffd")[0].count("\n")
            raise InputError(f"the text is not valid {encoding}", file=name, line=line) from None
        data = (text if at else text.lstrip("\ufeff")).encode(errors="replace")
        if not at and (declared := _XML_ENCODING.match(data)):
            # Or a second pass would decode it again.
            data = data[: declared.start(1)] + b"utf-8" + data[declared.end(1) :]
        if data:
            yield data


def decode_western(source: Source) -> Source:
    text = source.data.decode("cp1252", "replace")
    content = _COMMENTS.sub("", text)
    if odd := _NOT_WESTERN.search(content):
        raise source.error(
            "the text is neither UTF-8 nor Windows-1252; name its encoding with --encoding "
            "(encoding= in Python), such as cp1250, cp1251 or shift_jis",
            content.count("\n", 0, odd.start()) + 1,
        )
    return replace(source, data=text.encode(), notes=("read as Windows-1252",))
