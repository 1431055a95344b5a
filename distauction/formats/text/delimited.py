"""Split delimited text into rows of cells, after finding out what delimits them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.types import Integers
from distauction.formats.text.source import Source
from distauction.tables.numerals import is_number, mask
from distauction.tables.strings import unguarded

#: Stands for any run of spaces and tabs.
BLANKS = " "
#: In order of preference: a comma is the likeliest to be part of a cell.
_DELIMITERS = "\t;|,"
#: Enough lines to get past a title, and few enough to try every delimiter on.
_SAMPLE_LINES = 60
#: A line that is no comment, with any further lines that its quoted cells run over.
_CONTENT_LINE = re.compile(
    rb"^[^\S\n]*+(?=[^#%\s]|[#%][^#%\s])"
    rb'(?:[^"\n]++|(?<![^\s,;|])(?:"[^"]*+")++(?![^\s,;|])|")*+',
    re.MULTILINE,
)
_DECLARED = re.compile(rb'"?sep=([\t;|,])"?\r?\n')
_END = "\uffff"


def find_delimiter(data: bytes) -> str:
    if declared := _DECLARED.match(data):
        return declared[1].decode()
    found = zip(range(_SAMPLE_LINES), _CONTENT_LINE.finditer(data), strict=False)
    lines = [match[0][:100_000].decode(errors="ignore").strip("\r") for _, match in found]
    lines = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    later = lines[(len(lines) - 1) // 2 :]
    present = [
        mark for mark in _DELIMITERS if 2 * sum(mark in line for line in later) >= len(later)
    ]
    if not lines or not present:
        return BLANKS

    def shape(mark: str | None) -> tuple[int, int]:
        """Return how many lines have the commonest number of cells, and that number."""
        widths = Counter(len(line.split(mark)) for line in lines)
        return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))

    best = max(present, key=lambda mark: shape(mark)[0])
    words = [word for line in later for word in line.split()]
    if best == ",":
        # `1 2 0,5` has a decimal comma, but in `Gate 1,2` and `Gate 1,Gate 2` it delimits.
        decimals = all(re.fullmatch(r"-?\d+,\d+", word) for word in words if "," in word)
        spaced = decimals and shape(None)[1] > 2 and shape(None)[0] >= shape(best)[0]
    else:
        spaced = best == "\t" and all(map(is_number, words)) and shape(None) > shape(best)
    return BLANKS if spaced else best


def whole_rows(data: bytes, delimiter: str) -> int:
    """Return the length of the whole rows that `data` starts with. A cell may hold line feeds."""
    if b'"' not in data:
        return data.rfind(b"\n") + 1
    mark = b" \t" if delimiter == BLANKS else re.escape(delimiter).encode()
    cell = rb'(?: *+"[^"]*+"(?:"[^"]*+")*+(?!")|(?! *"))[^%b\n]*+' % mark
    rows = rb"(?:[ \t]*+[#%%][ #%%].*+\n|%b(?:[%b]%b)*+\n)*+" % (cell, mark, cell)
    return re.match(rows, data).end()  # type: ignore[union-attr]


def split_rows(source: Source, delimiter: str, width: int | None) -> tuple[Any, Integers]:
    """Return an Arrow list of trimmed cells for each row, and the rows' line numbers.

    Blank rows and comments are left out. `width` is that of most rows, if it is known.
    """
    split = _split_quoted if b'"' in source.data else _split_plain
    rows, lines = split(source, delimiter)
    starts = rows.offsets.to_numpy()
    cells = pc.utf8_trim_whitespace(rows.values)
    cells = unguarded(cells) if b"'" in source.data else cells
    rows = pa.LargeListArray.from_arrays(rows.offsets, cells)
    text_starts = np.frombuffer(rows.values.buffers()[1] or bytes(8), np.int64)
    keep = np.diff(text_starts[starts]) > 0
    if _DECLARED.match(source.data):
        keep &= lines != 1
    if delimiter != BLANKS and keep.any() and (b"#" in source.data or b"%" in source.data):
        # `#7,#9,3` is a row about nodes #7 and #9 if it is as wide as the others.
        widths = np.diff(starts)
        marked = mask(pc.match_substring_regex(rows.values.take(starts[:-1]), "^[#%]"))
        keep &= ~marked | (widths == (width or np.bincount(widths[keep]).argmax()))
    lines += source.skipped
    return (rows, lines) if keep.all() else (rows.filter(keep), lines[keep])


def _comment(delimiter: str) -> str:
    return r"^[ \t]*[#%]" if delimiter == BLANKS else r"^ *[#%]([ #%]|\s*$)"


def _split_plain(source: Source, delimiter: str) -> tuple[Any, Integers]:
    data = source.data
    breaks = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    starts = np.concatenate([[0], breaks + 1, [len(data)]])
    texts = pa.LargeStringArray.from_buffers(
        len(starts) - 1, pa.py_buffer(starts), pa.py_buffer(data)
    )
    keep = np.diff(starts) > 1
    keep[-1] = starts[-1] > starts[-2]
    if b"#" in data or b"%" in data:
        keep &= ~mask(pc.match_substring_regex(texts, _comment(delimiter)))
    texts = texts.filter(keep)
    if delimiter == BLANKS:
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(texts))
    else:
        rows = pc.split_pattern(texts, delimiter)
    return rows.cast(pa.large_list(pa.large_string())), np.flatnonzero(keep) + 1


def _split_quoted(source: Source, delimiter: str) -> tuple[Any, Integers]:
    comment = re.compile(_comment(delimiter))
    cells: list[str] = []
    starts: list[int] = [0]
    lines: list[int] = []

    def feed() -> Iterator[str]:
        for number, text in enumerate(io.StringIO(f"{source.data.decode()}\n{_END}"), 1):
            if len(lines) < len(starts):  # Not inside a quoted cell.
                if text.isspace() or comment.match(text):
                    continue
                lines.append(number)
            yield text.strip().replace("\t", " ") + "\n" if delimiter == BLANKS else text

    try:
        for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            cells += row
            starts.append(len(cells))
    except csv.Error as error:
        raise source.error(f"a quote is not closed ({error})", lines[-1]) from None
    if cells[starts[-2] :] != [_END]:
        raise source.error("a quote is not closed", lines[-1])
    rows = pa.LargeListArray.from_arrays(starts[:-1], pa.array(cells[:-1], pa.large_string()))
    return rows, np.array(lines[:-1], np.int64)
