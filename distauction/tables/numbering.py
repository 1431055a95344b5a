"""Turn the columns that name arcs' ends into labels and positions.

Whole numbers come out in ascending order, and other names in order of first appearance.
"""

from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.labels import GUARDED, Labels
from distauction.core.types import MAX_SIZE, Array, Indices, Integers, Mask
from distauction.tables.columns import Table, is_missing
from distauction.tables.numerals import UNCOMPUTED, mask, uncomputed
from distauction.tables.spellings import all_pointed, look_alikes, may_hold_floats, respelt

Map: TypeAlias = Callable[..., Iterator[Any]]

#: Ids that span at most this many slots each are numbered through a plain array, not a hash table.
_MAX_SPREAD = 4
#: From this many rows on, our own hash table repays loading its kernels...
_MANY_NAMES = 1_000_000
#: ... if no name is longer than this, since every slot has room for the longest.
_LONGEST_INTERNED = 47
_BLOCK = 2**16
#: What a spreadsheet makes of a long id or a failed look-up. Different nodes would become one.
SPOILT = rf"^(\d[.,]\d{{3,}}E\+[12]\d|#N/A|#NAME\?|#(REF|VALUE|DIV/0|NUM|NULL)!|{UNCOMPUTED}\w+)$"


def number_nodes(table: Table, columns: list[int]) -> tuple[Labels, list[Indices]]:
    """Return the nodes that `columns` name, and each column as positions among them."""
    with ThreadPoolExecutor(len(columns)) as pool:
        ends = list(pool.map(lambda column: read_names(table, column), columns))
        names: range | Array | list[Any]
        if table.is_parquet and len({type(end) for end in ends}) > 1:
            ends = [as_alike(end) for end in ends]
        if all(isinstance(end, np.ndarray) for end in ends):
            names, positions = _number_integers(ends, pool.map)
        elif all(isinstance(end, pa.ChunkedArray) for end in ends) or (
            table.is_file and not any(isinstance(end, list) for end in ends)
        ):
            names, positions = _number_texts(table, columns, ends, pool.map)
        else:
            names, positions = _number_objects([_as_list(end) for end in ends])
            texts = {name for name in names if isinstance(name, str)}
            twins = ((n, str(n)) for n in names if texts and type(n) is int and str(n) in texts)
            warn_of(table, next(twins, None))
    return Labels(names, lenient=table.is_file), positions


def as_alike(end: Any) -> Any:
    """Where a file's ends differ in type, text that holds integers is those, and the rest text."""
    if isinstance(end, list):
        whole = (int(n) if isinstance(n, float) and n.is_integer() else n for n in end)
        end = _chunked(pa.array(map(str, whole), pa.large_string()))
    if isinstance(end, np.ndarray) or mask(pc.equal(end, "")).any():
        return end
    values = plain_integers(end)
    return end if values is None else values


def _number_integers(ends: list[Integers], each: Map) -> tuple[range | Integers, list[Indices]]:
    if not len(ends[0]):
        return range(0), [end.astype(np.int32) for end in ends]
    low, high = int(min(each(np.min, ends))), int(max(each(np.max, ends)))
    if high - low > min(_MAX_SPREAD * len(ends[0]), MAX_SIZE):
        distinct, slots = _encode_columns([pa.chunked_array([end]) for end in ends], each)
        order = _ascending(distinct.to_numpy(), low, high)
        names, rank = distinct.to_numpy()[order], np.empty(len(order), np.int32)
        rank[order] = np.arange(len(order))
        return names, list(each(rank.take, slots))

    def mark(end: Integers) -> tuple[Indices, Mask]:
        slots, used = np.empty(len(end), np.int32), np.zeros(high - low + 1, np.bool_)
        for start in range(0, len(end), _BLOCK):
            block = slots[start : start + _BLOCK] = end[start : start + _BLOCK] - low
            used[block] = True
        return slots, used

    marked = list(each(mark, ends))
    slots, used = [slots for slots, _ in marked], np.logical_or.reduce([used for _, used in marked])
    if low in (0, 1) and used.all():
        return range(low, high + 1), slots
    rank = np.cumsum(used, dtype=np.int32) - 1
    return np.flatnonzero(used) + low, list(each(rank.take, slots))


def _ascending(values: Integers, low: int, high: int) -> Integers:
    """Return `argsort(values)`. A plain sort is far quicker, if spare bits can hold the places."""
    bits = len(values).bit_length()
    if (high - low).bit_length() + bits > 63:
        return np.argsort(values)
    packed: Integers = (values - low) << bits | np.arange(len(values))
    packed.sort()
    packed &= 2**bits - 1
    return packed


def _encode_columns(columns: list[Any], each: Map) -> tuple[Any, list[Indices]]:
    """Return the distinct values of chunked arrays, and each array's positions among them."""
    many = len(columns[0]) >= _MANY_NAMES
    parts = list(each(lambda column: _encode(column, many), columns))
    names, merged = _encode(pa.chunked_array([distinct for distinct, _ in parts]), many)
    # The first column's names come first, so its positions stand.
    starts = np.cumsum([len(distinct) for distinct, _ in parts])
    later = [
        merged[start:].take(codes) for start, (_, codes) in zip(starts, parts[1:], strict=False)
    ]
    return names, [parts[0][1], *later]


def _encode(names: Any, many: bool) -> tuple[Any, Indices]:
    is_text = names.type != pa.int64()
    longest = (pc.max(pc.binary_length(names)).as_py() or 0) if is_text else 7
    if not many or longest > _LONGEST_INTERNED:
        encoded = names.dictionary_encode()
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
        return encoded.chunks[-1].dictionary, codes
    from distauction.tables.interning import intern, pack_texts

    width = longest // 8 + 1

    def keys(block: Any) -> Array:
        if is_text:
            return pack_texts(*text_buffers(block), width)
        return block.to_numpy().view(np.uint64)[:, None]  # type: ignore[no-any-return]

    blocks = (
        chunk[start : start + _BLOCK]
        for chunk in names.chunks
        for start in range(0, len(chunk), _BLOCK)
    )
    codes, rows = intern(map(keys, blocks), len(names), width)
    # Arrow would join the chunks before taking from them.
    bounds = np.cumsum([0, *map(len, names.chunks)])
    parts = np.split(rows, np.searchsorted(rows, bounds[1:-1]))
    distinct = [
        chunk.take(part - start)
        for chunk, part, start in zip(names.chunks, parts, bounds[:-1], strict=True)
    ]
    return pa.concat_arrays(distinct), codes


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


def text_buffers(texts: Any) -> tuple[Array, Array]:
    """Return where each of some Arrow strings starts, with the end of the last, and the bytes."""
    _, starts, text = texts.buffers()
    kind = np.int32 if pa.types.is_string(texts.type) else np.int64
    bounds = np.frombuffer(starts, kind, len(texts) + 1, texts.offset * np.dtype(kind).itemsize)
    return bounds, np.frombuffer(text or b"", np.uint8)


def _number_texts(
    table: Table, columns: list[int], ends: list[Any], each: Map
) -> tuple[range | Array, list[Indices]]:
    """One of the `ends` may be integers, which are then written out."""
    kind = next(end.type for end in ends if isinstance(end, pa.ChunkedArray))
    ends = [
        _chunked(table.column(column) if table.is_text else end).cast(kind)
        for column, end in zip(columns, ends, strict=True)
    ]
    names, positions = _encode_columns(ends, each)
    text = _bytes(names)
    # A search for single bytes spares most tables the far slower patterns.
    if table.is_file and (b"#" in text or b"+" in text):
        refuse_spoilt(table, names, positions)
    plain = None
    if table.is_file and may_hold_floats(names, text):
        plain = respelt(names, positions)
    if plain is not None and (values := plain_integers(_chunked(plain))) is not None:
        return _number_integers([values[end] for end in positions], each)
    if table.delimiter is not None and b"'" in text:
        plain = unguarded(names if plain is None else plain)
    if plain is not None and not plain.equals(names):
        merged = plain.dictionary_encode()
        names, text = merged.dictionary, _bytes(merged.dictionary)
        positions = [merged.indices.to_numpy()[end] for end in positions]
    if len(columns) > 1:
        warn_if_pointed(table, names)
    alike = each(look_alikes, [names], [text])  # It runs while Python makes the strings.
    strings = names.to_numpy(zero_copy_only=False)
    warn_of(table, next(alike))
    return strings, positions


def unguarded(names: Any) -> Any:
    """Drop the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    guarded = pc.match_substring_regex(names, GUARDED)
    return pc.if_else(guarded, pc.utf8_slice_codeunits(names, 1), names)


def _bytes(texts: Any) -> bytes:
    starts, text = text_buffers(texts)
    return text[starts[0] : starts[-1]].tobytes()


def refuse_spoilt(table: Table, names: Any, positions: list[Indices]) -> None:
    if (spoilt := mask(pc.match_substring_regex(names, SPOILT))).any():
        name = names[int(spoilt.argmax())].as_py()
        cause = f"a spreadsheet has rounded a long id to {name}; format the column as text"
        if name.startswith("#"):
            cause = f"the node is {name}, a spreadsheet's error"
        if name.startswith(UNCOMPUTED):
            cause = f"the node {uncomputed(name)}"
        table.refuse(np.logical_or.reduce([end == spoilt.argmax() for end in positions]), cause)


def warn_if_pointed(table: Table, names: Any) -> None:
    if table.is_text and all_pointed(names):
        name = names[0].as_py()
        table.warn(f"ids such as {name!r} are kept as text; {name.partition('.')[0]} finds it too")


def warn_of(table: Table, alike: tuple[Any, Any] | None) -> None:
    if alike is not None:
        table.warn(f"{alike[0]!r} and {alike[1]!r} are kept as two nodes; if they are one, respell")


def _as_list(end: Any) -> list[Any]:
    if isinstance(end, list):
        return [name.item() if isinstance(name, np.generic) else name for name in end]
    return end.tolist() if isinstance(end, np.ndarray) else end.to_pylist()  # type: ignore[no-any-return]


def _number_objects(ends: list[list[Any]]) -> tuple[list[Any], list[Indices]]:
    seen: dict[Any, int] = {}
    positions = [[seen.setdefault(name, len(seen)) for name in end] for end in ends]
    return list(seen), [np.array(end, np.int32) for end in positions]
