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
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.formats.limits import size_fault

OPENERS: list[tuple[bytes, Any]] = [
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
]
DAMAGE = (EOFError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
_BLOCK = 4 * 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w.-]{1,40})""")
# Other code pages, read as Windows-1252, give runs of accents or odd signs inside words.
_NOT_WESTERN = re.compile(
    r"[¡-ÿ]{4}|[¡-ª¬-º¼-¿]{2}|[A-Za-zÀ-ÿ][ƒ†‡‰¡-©«-¬¯±³¶¹¼-¿][A-Za-zÀ-ÿ]|[ÂÃ][€-™¡-¿]|\ufffd"
)
_COMMENTS = re.compile(r"^(c |[#%~]).*", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    """A file's name, for messages, and its uncompressed content."""

    name: str
    data: bytes
    #: What was assumed in reading it, for a summary.
    notes: tuple[str, ...] = ()
    #: The files in a folder of Parquet parts, of which `data` is the first.
    parts: tuple["Source", ...] = ()
    #: The columns that a part takes from folders such as `mode=rail`.
    keys: tuple[tuple[str, str], ...] = ()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1") and b"\0" in self.data[:4096]

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")


def read_bytes(path: PathLike) -> Source:
    """Read a file, or standard input for `-`; undo gzip, bzip2, xz, or a zip of one file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        if path == "-":
            return Source(name, _unpack(_drain(sys.stdin.buffer)))
        if os.path.isdir(path):
            return _read_folder(Path(path))
        with open(path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            _check_size(size, size)
            return Source(name, _unpack(stream.read() if size else _drain(stream)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (OSError, *DAMAGE) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"{name}: {cause}") from None


def parquet_parts(folder: Path) -> list[tuple[Path, tuple[tuple[str, str], ...]]]:
    """List the parts in order, with their keys. Names that start with _ or . are not data."""
    for log, name in (("_delta_log", "a Delta Lake"), ("metadata/version-hint.text", "an Iceberg")):
        if (folder / log).exists():
            raise InputError(f"it is {name} table, which keeps old rows too; export it as Parquet")
    paths = []
    for parent, folders, files in os.walk(folder):
        # Only partitions are entered, so that a folder given by mistake is not searched.
        folders[:] = [name for name in folders if "=" in name and name[0] not in "_."]
        paths += [Path(parent, name) for name in files if name[0] not in "_."]
    parts = []
    for path in sorted(paths, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p))):
        if path.suffix not in (".parquet", ".parq", ".pq", "") or not path.is_file():
            continue
        with path.open("rb") as stream:
            start = Source(str(path), stream.read(4096))
        if not path.suffix and not start.data.startswith(b"PAR1"):
            continue
        if not start.is_parquet:
            raise InputError(f"its part {path.name} is not a Parquet file")
        keys = [unquote(name).partition("=")[::2] for name in path.relative_to(folder).parts]
        parts.append((path, tuple(keys[:-1])))
    if not parts:
        raise InputError("it is a directory, and not one of Parquet parts; name a file")
    return parts


def _read_folder(folder: Path) -> Source:
    found = parquet_parts(folder)
    size = sum(path.stat().st_size for path, _ in found)
    _check_size(size, size)
    parts = tuple(Source(str(path), path.read_bytes(), keys=keys) for path, keys in found)
    return Source(str(folder), parts[0].data, parts=parts)


def read_source(path: PathLike) -> tuple[Source, str | None]:
    """Return the file's content, and the name of a sheet if `path` ends in one."""
    if isinstance(path, str | os.PathLike) and not os.path.exists(path):
        book, mark, sheet = os.fspath(path).rpartition(".xlsx#")
        if mark:
            return read_bytes(f"{book}.xlsx"), sheet
    return read_bytes(path), None


def as_text(source: Source, encoding: str | None = None, *, keep_crlf: bool = False) -> Source:
    """Recode to UTF-8. A byte-order mark outranks `encoding`, which outranks any guess."""
    data, notes = source.data, source.notes
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("it is an .xls or a locked workbook; save it as .xlsx or CSV")
    encoding = stated_encoding(data, encoding)
    if encoding is not None:
        data = _decode(source, encoding).lstrip("\ufeff").encode(errors="replace")
        if declared := _XML_ENCODING.match(data):  # Or a second pass would decode it again.
            data = data[: declared.start(1)] + b"utf-8" + data[declared.end(1) :]
    elif not data.isascii() and b"\0" not in data:
        try:
            # In blocks, which stay in the cache, checking is quicker and takes no memory.
            blocks = (data[at : at + 2**16] for at in range(0, len(data), 2**16))
            deque(codecs.iterdecode(blocks, "utf-8"), maxlen=0)
        except UnicodeDecodeError:
            data, notes = decode_western(source).encode(), (*notes, "read as Windows-1252")
    if b"\0" in data:
        line = data.count(b"\n", 0, data.find(b"\0")) + 1
        raise source.error("it holds a zero byte, so it is not text in a known format", line)
    # Some Windows tools end a file with Ctrl-Z.
    data = data.removesuffix(b"\x1a")
    if b"\r" in data and not (keep_crlf and re.match(rb"[^\r]{0,4096}\r\n", data)):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Source(source.name, data, notes)


def stated_encoding(data: bytes, given: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    return marked or given or _shown_encoding(data)


def _unpack(data: bytes) -> bytes:
    packed = io.BytesIO(data)
    for magic, opener in OPENERS:
        if re.match(magic, data):
            return _unzip(_drain(opener(packed), packed.tell))
    return _unzip(data)


def _unzip(data: bytes) -> bytes:
    """Return the one file in a zip archive; a workbook, or anything else, stays as it is."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        _check_size(sum(member.file_size for member in members), len(data))
        # The other methods are inflated without regard to the size that a member declares.
        if {member.compress_type for member in members} - {0, zipfile.ZIP_DEFLATED}:
            raise InputError("only deflated zip archives are read; unpack it first")
        if "[Content_Types].xml" in archive.namelist():
            return data
        if {"mimetype", "content.xml"} <= set(archive.namelist()):
            raise InputError("it is an OpenDocument spreadsheet; save it as .xlsx or CSV")
        files = [
            m for m in members if not m.filename.endswith("/") and "__MACOSX" not in m.filename
        ]
        if len(files) != 1:
            raise InputError(f"it is an archive of {len(files)} files, not one file or an .xlsx")
        return _drain(archive.open(files[0]))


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


def _decode(source: Source, encoding: str) -> str:
    try:
        return source.data.decode(encoding)
    except UnicodeDecodeError as error:
        line = source.data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise source.error(f"the text is not valid {encoding}", line) from None
    except (LookupError, TypeError, ValueError):
        raise source.error(f"{encoding!r} is not a known text encoding") from None


def decode_western(source: Source) -> str:
    text = source.data.decode("cp1252", "replace")
    content = _COMMENTS.sub("", text)
    if odd := _NOT_WESTERN.search(content):
        raise source.error(
            "the text is neither UTF-8 nor Windows-1252; name its encoding with --encoding "
            "(encoding= in Python), such as cp1250, cp1251 or shift_jis",
            content.count("\n", 0, odd.start()) + 1,
        )
    return text
