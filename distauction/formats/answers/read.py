"""Read back an answer that `--out` wrote, or a DIMACS solution."""

import json
from collections.abc import Mapping
from typing import Any

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.packing import unpack
from distauction.core.types import Array
from distauction.formats.answers.output import plain
from distauction.formats.answers.table import AnswerTable, as_names, as_numbers, read_table
from distauction.formats.maps.detect import find_map
from distauction.formats.maps.features import read_columns
from distauction.formats.text.source import Source, as_text, read_bytes

#: The first byte of a msgpack map of up to 15 entries, or of more.
_MSGPACK_MAP = {*range(0x80, 0x90), 0xDE}
_REQUIRED = object()


class Answer:
    """What a file states. It notes which parts were asked for, so that none passes unseen."""

    def __init__(
        self,
        document: Mapping[str, Any],
        name: str = "the solution",
        table: AnswerTable | None = None,
        dimacs: Source | None = None,
    ) -> None:
        self.name, self.dimacs, self._fields = name, dimacs, dict(document)
        #: A table or a DIMACS solution names no problem, and carries no proof.
        self.is_document = table is None and dimacs is None
        # The work that a solve took is no part of its answer.
        self._unread = [field for field in document if field != "stats"]
        if table is None:
            columns = self.field("table", dict, {})
            if not all(isinstance(column, list) for column in columns.values()):
                raise InputError("each column of its table must be a list", file=name)
            table = AnswerTable(name, columns)
        self.table = table

    def has(self, field: str) -> bool:
        return field in self._fields

    def field(self, name: str, kind: Any, default: Any = _REQUIRED) -> Any:
        """Return a value of the given kind, which is null only if the kind includes None."""
        if name in self._unread:
            self._unread.remove(name)
        if name not in self._fields:
            if default is _REQUIRED:
                raise InputError(f"{self.name} has no {name!r}")
            return default
        value = self._fields[name]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            raise InputError(
                f"{self.name}: its {name} cannot be {json.dumps(value, default=str):.40}"
            )
        return value

    def names(self, field: str) -> list[str]:
        return as_names(self.field(field, list))

    def numbers(self, field: str) -> Array:
        return as_numbers(self.field(field, list), f"{self.name}: its {field}")

    def complete(self, **fields: Any) -> None:
        """Add to a table what a document would hold besides."""
        self._fields |= plain(fields)

    def unread(self) -> list[str]:
        return [*self._unread, *filter(None, self.table.unread)]


def read_answer(path: PathLike) -> Answer:
    source = read_bytes(path)
    if (layer := find_map(source)) is not None and layer.kind in ("geojson", "gpkg"):
        # The answer is the layer's table. Its shapes are a column that nothing checks.
        columns = {**read_columns(source), "geometry": []}
        return Answer({}, source.name, AnswerTable(source.name, columns))
    document: Any
    try:
        if source.data.lstrip()[:1] == b"{":
            document = json.loads(source.data)
        elif source.data and source.data[0] in _MSGPACK_MAP:
            if not isinstance(document := unpack(source.data), dict):
                raise InputError("it holds no answer")
        else:
            document = None
    except (ValueError, RecursionError) as error:
        raise source.error(str(error)) from None
    if document is not None:
        return Answer(document, source.name)
    words = source.data[:1000].removeprefix(b"\xef\xbb\xbf").split(None, 1)
    if not words or words[0] in (b"c", b"s", b"f"):
        return Answer({}, source.name, dimacs=as_text(source))
    return Answer({}, source.name, read_table(source))
