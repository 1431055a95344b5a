"""Read the cells that name nodes, and settle which of them name the same one."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.labels import Labels
from distauction.core.types import Indices, Integers
from distauction.tables.columns import Table, is_missing
from distauction.tables.numbering import Ends, Names, Texts, as_labels
from distauction.tables.numerals import UNCOMPUTED, mask, uncomputed
from distauction.tables.spellings import all_pointed, look_alikes, may_hold_floats, respelt
from distauction.tables.spool import Spool
from distauction.tables.strings import holds, text_buffers, text_bytes

#: What a spreadsheet makes of a long id or a failed look-up. Different nodes would become one.
_SPOILT = rf"^(\d[.,]\d{{3,}}E\+[12]\d|#N/A|#NAME\?|#(REF|VALUE|DIV/0|NUM|NULL)!|{UNCOMPUTED}\w+)$"
#: Among more names than this on disk, none is checked for being another's misspelling.
_COMPARED = 2**21


def number_column(table: Table, column: int) -> tuple[Labels, Indices]:
    """Return the nodes that a column names, and each row's position among them."""
    ends = Ends(Spool(), 1)
    ends.add(read_names(table, column))
    return as_labels(number_names(ends, table), lenient=table.is_file), next(ends.positions())[0]


def number_names(ends: Ends, table: Table) -> Names:
    """Number what `read_names` returned for each batch of a table, and warn of look-alikes."""
    kinds = [kinds - {np.ndarray} for kinds in ends.kinds]
    if table.is_parquet and kinds[0] != kinds[-1]:
        ends.convert(_as_alike)
        kinds = [kinds - {np.ndarray} for kinds in ends.kinds]
    if not any(kinds):
        return ends.number_integers()
    if not any(list in each for each in kinds) and (table.is_file or all(kinds)):
        return _number_texts(ends, table)
    names = ends.number_objects(_as_list)
    texts = {name for name in names if isinstance(name, str)}
    twins = ((n, str(n)) for n in names if texts and type(n) is int and str(n) in texts)
    _warn_of(table, next(twins, None))
    return names


def _as_alike(end: Any) -> Any:
    """Where a file's ends differ in type, text that holds integers is those, and the rest text."""
    if isinstance(end, list):
        whole = (int(n) if isinstance(n, float) and n.is_integer() else n for n in end)
        end = _chunked(pa.array(map(str, whole), pa.large_string()))
    if isinstance(end, np.ndarray) or mask(pc.equal(end, "")).any():
        return end
    values = plain_integers(end)
    return end if values is None else values


def read_names(table: Table, column: int) -> Any:
    """Return int64 values, chunked Arrow strings, or a list of anything else."""
    cells = table.column(column)
    missing = f"the node ({table.title(column)}) is empty"
    if isinstance(cells, list):
        unfit = np.array([not isinstance(name, Hashable) for name in cells], np.bool_)
        table.refuse(unfit, f"the node ({table.title(column)}) is not hashable")
        table.refuse(np.array([is_missing(name) for name in cells], np.bool_), missing)
        return cells
    if cells.null_count or pa.types.is_floating(cells.type):
        table.refuse(mask(cells.is_null(nan_is_null=True)), missing)
    cells = _chunked(cells)
    if not len(cells):
        return np.empty(0, np.int64)
    if pa.types.is_decimal(cells.type):
        with suppress(pa.ArrowException):
            return cells.cast(pa.int64()).to_numpy()
    is_number = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    if pa.types.is_decimal(cells.type) or (table.is_parquet and not is_number):
        # Every format of answers can hold text, but not decimals, dates or bytes.
        try:
            cells = cells if pa.types.is_string(cells.type) else cells.cast(pa.large_string())
        except pa.ArrowException:
            if not isinstance(cells[0].as_py(), bytes):
                raise table.error(f"nodes cannot be of the type {cells.type}", None) from None
            cells = _chunked(pa.array([name.hex() for name in cells.to_pylist()]))
    if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
        if table.is_text and (values := plain_integers(cells)) is not None:
            return values
        table.refuse(mask(pc.equal(pc.binary_length(cells), 0)), missing)
        if table.is_file:
            _refuse_spoilt(table, cells)
        return cells
    if pa.types.is_floating(cells.type):
        values = cells.to_numpy()
        table.refuse(
            np.abs(values) > 2.0 ** (np.finfo(values.dtype).nmant + 1),
            f"the node ({table.title(column)}) is too long an id for the float that holds it, "
            "and may have been rounded; store the column as integers or text",
        )
    if is_number:
        with suppress(pa.ArrowException):
            return cells.cast(pa.int64()).to_numpy()
    return cells.to_pylist()


def _chunked(cells: Any) -> Any:
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def plain_integers(texts: Any) -> Integers | None:
    """Return the values if each would be written back as it was typed: `7`, but not `007`."""
    values = np.empty(len(texts), np.int64)
    at = 0
    for chunk in filter(len, texts.chunks):
        try:
            chunk[:100].cast(pa.int64())  # Arrow is slow to fail.
            block = values[at : at + len(chunk)] = chunk.cast(pa.int64()).to_numpy()
        except pa.ArrowInvalid:
            return None
        starts, text = text_buffers(chunk)
        odd = np.flatnonzero(text.take(starts[:-1]) <= ord("0"))
        if len(odd) and not pa.array(block[odd]).cast(chunk.type).equals(chunk.take(odd)):
            return None
        at += len(chunk)
    return values


def _number_texts(ends: Ends, table: Table) -> Names:
    """Batches of integers are written out. Taking `2.0` for `2` needs all the names in memory."""
    found = ends.number_by_appearance(lambda names: _chunked(names).cast(pa.large_string()))
    pieces = filter(len, found.pieces())
    has_floats = table.is_file and any(may_hold_floats(p, text_bytes(p)) for p in pieces)
    are_compared = ends.spool.is_in_memory or found.total <= _COMPARED
    if not (has_floats or are_compared):
        return found
    names = pa.concat_arrays(list(found.pieces()))
    if has_floats and (plain := respelt(names, ends.used(len(names)))) is not None:
        if (values := plain_integers(_chunked(plain))) is not None:
            ends.convert(values.take)
            return ends.number_integers()
        merged = plain.dictionary_encode()
        names = merged.dictionary
        ends.renumber(merged.indices.to_numpy().take)
    if table.is_text and len(ends.sides) > 1 and all_pointed(names):
        name = names[0].as_py()
        table.warn(f"ids such as {name!r} are kept as text; {name.partition('.')[0]} finds it too")
    if are_compared:
        _warn_of(table, look_alikes(names, text_bytes(names)))
    return Texts(len(names), lambda: [names])


def _refuse_spoilt(table: Table, names: Any) -> None:
    # Quicker searches spare most tables the far slower pattern.
    has_error = holds(names, b"#") and pc.any(pc.starts_with(names, "#")).as_py()
    if not has_error and not (
        holds(names, b"+") and pc.any(pc.match_substring(names, "E+")).as_py()
    ):
        return
    if (spoilt := mask(pc.match_substring_regex(names, _SPOILT))).any():
        name = names[int(spoilt.argmax())].as_py()
        cause = f"a spreadsheet has rounded a long id to {name}; format the column as text"
        if name.startswith("#"):
            cause = f"the node is {name}, a spreadsheet's error"
        if name.startswith(UNCOMPUTED):
            cause = f"the node {uncomputed(name)}"
        table.refuse(spoilt, cause)


def _warn_of(table: Table, alike: tuple[Any, Any] | None) -> None:
    if alike is not None:
        table.warn(f"{alike[0]!r} and {alike[1]!r} are kept as two nodes; if they are one, respell")


def _as_list(end: Any) -> list[Any]:
    if isinstance(end, list):
        return [name.item() if isinstance(name, np.generic) else name for name in end]
    return end.tolist() if isinstance(end, np.ndarray) else end.to_pylist()  # type: ignore[no-any-return]
