"""Know a map by its first bytes. Maps are large, and their libraries read them from the disk."""

import codecs
import os
import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from distauction.core.errors import InputError
from distauction.formats.text.source import DAMAGE, OPENERS, Copy, Source, read_bytes
from distauction.tables.choice import NO_COLUMN

_HEAD = 2**16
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
#: What each choice of a weight means on such a map.
OSM_WEIGHTS = {"time": "time in seconds", "length": "length in metres", NO_COLUMN: "1"}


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
    #: What messages call it, if it is a temporary copy.
    shown: str | None = None

    def error(self, cause: str, feature: int | None = None) -> InputError:
        line = None if feature is None else feature + 1
        return InputError(cause, file=self.shown or self.name, line=line, unit="feature")

    def content(self) -> Source:
        return self.source or read_bytes(Copy(self.name, self.shown or self.name))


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
    shown = file.name if isinstance(file, Copy) else None
    if not os.path.isfile(name):
        return None
    # Whoever reads the file next reports the damage.
    with suppress(OSError, *DAMAGE):
        with open(name, "rb") as stream:
            head, packing = stream.read(_HEAD), ""
        if head.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(name) as archive:
                has_shapes = any(member.lower().endswith(".shp") for member in archive.namelist())
            return MapFile(name, "shp", "zip", part, shown=shown) if has_shapes else None
        for suffix, (magic, opener) in OPENERS.items():
            if not packing and re.match(magic, head):
                with opener(name) as stream:
                    head, packing = stream.read(_HEAD), suffix
        if kind := _kind(head):
            return MapFile(name, kind, packing, part, shown=shown)
    return None


def _kind(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", "ignore").encode()
    head = head.removeprefix(codecs.BOM_UTF8)
    return next((kind for kind, sign in _SIGNS.items() if re.match(sign, head, re.DOTALL)), None)
