"""Know a map by its first bytes. Maps are large, and their libraries read them from the disk."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from distauction.core.errors import InputError
from distauction.formats.text.source import Source, read_bytes

_HEAD = 2**16
_PACKINGS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gz", gzip.open),
    b"BZh": ("bz2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}
_SIGNS = {
    "pbf": rb"\0\0..\n\tOSMHeader",
    "o5m": rb"\xff\xe0\x04o5m2",
    "osm": rb"\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*)*+<osm(Change)?[\s>/]",
    "gpkg": rb"SQLite format 3\0",
    "shp": rb"\0\0\x27\x0a\0{20}",
    "fgb": rb"fgb\x03fgb",
    "geojson": rb'[\s\x1e]*\{(?=\s*").*?("type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[)',
}
OSM_KINDS = ("pbf", "o5m", "osm")


@dataclass(frozen=True)
class MapFile:
    name: str
    #: One of `_SIGNS`.
    kind: str
    #: How the file at `name` is packed: "", "gz", "bz2", "xz" or "zip".
    packing: str = ""
    #: What follows `#` in the path: a layer, or for GeoJSON a property.
    part: str | None = None
    #: The content, where it has been read already.
    source: Source | None = None

    def error(self, cause: str, feature: int | None = None) -> InputError:
        place = "" if feature is None else f", feature {feature + 1}"
        return InputError(f"{self.name}{place}: {cause}")

    def content(self) -> Source:
        return self.source or read_bytes(self.name)


def find_map(file: Any) -> MapFile | None:
    """Return what a path or a `Source` holds, if it is a map. A pipe is left unread."""
    if isinstance(file, Source):
        kind = _kind(file.data[:_HEAD])
        return MapFile(file.name, kind, source=file) if kind else None
    if not isinstance(file, str | os.PathLike) or file == "-":
        return None
    name, part = os.fspath(file), None
    if not os.path.exists(name) and "#" in name:
        name, _, part = name.rpartition("#")
    if not os.path.isfile(name):
        return None
    # Whoever reads the file next reports the damage.
    with suppress(OSError, EOFError, ValueError, lzma.LZMAError, zlib.error, zipfile.BadZipFile):
        with open(name, "rb") as stream:
            head, packing = stream.read(_HEAD), ""
        if head.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(name) as archive:
                has_shapes = any(member.lower().endswith(".shp") for member in archive.namelist())
            return MapFile(name, "shp", "zip", part) if has_shapes else None
        for magic, (suffix, opener) in _PACKINGS.items():
            if not packing and head.startswith(magic):
                with opener(name) as stream:
                    head, packing = stream.read(_HEAD), suffix
        if kind := _kind(head):
            return MapFile(name, kind, packing, part)
    return None


def _kind(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", "ignore").encode()
    head = head.removeprefix(codecs.BOM_UTF8)
    return next((kind for kind, sign in _SIGNS.items() if re.match(sign, head, re.DOTALL)), None)
