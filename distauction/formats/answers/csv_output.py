"""Write CSV that a spreadsheet shows as it is: labels stay text, and are quoted only if need be."""

from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.text import printable
from distauction.tables.strings import text_buffers

#: Cells to format at a time, which bounds the memory that the text takes.
_BLOCK_CELLS = 2**20
#: A name that looks guarded is guarded too, so that dropping one apostrophe always restores it.
_FORMULA = r"^'*([\t\r]|\s*[-=+@])"
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?$"
#: Bare, a line that starts with # or % could be read as a comment.
_NEEDS_QUOTES = r'[",\r\n]|^[\s#%]|\s$'
#: A spreadsheet that splits at semicolons or tabs would find a formula inside the label.
_INNER_FORMULA = r"[;\t]"


def write_header(stream: BinaryIO, names: list[str]) -> None:
    cells = _format_texts(pa.array(names, pa.string()), stream.isatty())
    stream.write(",".join(cells.to_pylist()).encode() + b"\n")


def write_rows(stream: BinaryIO, table: Any) -> None:
    for batch in table.to_batches(max(_BLOCK_CELLS // max(table.num_columns, 1), 1)):
        cells = [_format(column, stream.isatty()).fill_null("") for column in batch.columns]
        cells[-1] = pc.binary_join_element_wise(cells[-1], "", "\n")
        starts, text = text_buffers(pc.binary_join_element_wise(*cells, ","))
        stream.write(text[starts[0] : starts[-1]].data)


def _format(column: Any, is_terminal: bool) -> Any:
    if pa.types.is_string(column.type):
        return _format_texts(column, is_terminal)
    if not pa.types.is_floating(column.type):
        return column.cast(pa.string())
    return format_numbers(pc.if_else(pc.is_nan(column), None, column))


def format_numbers(column: Any) -> Any:
    """Spell floats. Arrow alone would give a whole number of eleven digits an exponent."""
    column = column.cast(pa.float64())
    whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
    digits = pc.if_else(whole, column, None).cast(pa.int64()).cast(pa.string())
    return pc.coalesce(digits, pc.if_else(whole, None, column).cast(pa.string()))


def _format_texts(texts: Any, is_terminal: bool) -> Any:
    if is_terminal:
        texts = pa.array([text and printable(text) for text in texts.to_pylist()], pa.string())
    formula = pc.and_not(
        pc.match_substring_regex(texts, _FORMULA), pc.match_substring_regex(texts, _NEGATIVE_NUMBER)
    )
    texts = pc.if_else(formula, pc.binary_join_element_wise("'", texts, ""), texts)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    needed = pc.match_substring_regex(texts, f"{_NEEDS_QUOTES}|{_INNER_FORMULA}")
    return pc.if_else(needed, quoted, texts)
