"""Find the header and the body of a table in a file."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.formats.text.cells import HEAD_ROWS, Cells, cells_of, text_cells
from distauction.formats.text.content import Content
from distauction.formats.text.delimited import BLANKS, find_delimiter, whole_rows
from distauction.formats.text.parquet import read_parquet
from distauction.formats.text.source import Source, as_text, read_bytes
from distauction.formats.text.workbook import has_sheet
from distauction.tables.columns import Batches, Table, frame_table
from distauction.tables.matrix_table import are_entries, share_labels
from distauction.tables.numerals import is_clock, is_number
from distauction.tables.strings import unguarded

T = TypeVar("T")
#: Says whether a row holds the names that a kind of table usually has, or is `NAMED`.
Recognise: TypeAlias = Callable[[Sequence[str]], int]
#: Finds the rows of data in some text, and their table.
_Split: TypeAlias = Callable[[Source], tuple[Cells, Table]]
#: The user named these columns, so the row is the header whatever it looks like.
NAMED = 2
#: Names such as `stop1` and `stop2`, which head columns unless there are nodes like them below.
NUMBERED = 3

#: From this size on, text goes to Arrow's parallel reader first.
LARGE_TEXT = 2**18
#: As many as a spreadsheet has. Every column's name and first cells are looked at.
MAX_COLUMNS = 2**14
#: Bytes that one thread parses at a time.
_BLOCK = 4 * 2**20
_LEADING_COMMENTS = re.compile(rb"(?:[ \t]*(?:[#%].*)?\r?\n){0,1000}")


class _Irregular(Exception):
    """Arrow's reader knows no line numbers, so any trouble is left to the tolerant reader."""


def read_with_column(
    path: PathLike, read: Callable[[PathLike], Source] = read_bytes
) -> tuple[Source, str | None, str | None]:
    """Return the content, sheet and column for `FILE#COLUMN` or `book.xlsx#SHEET#COLUMN`."""
    text = os.fspath(path)
    marks = [at for at, letter in enumerate(text) if letter == "#" and not os.path.exists(text)]
    cut = next((at for at in marks[::-1] if text[:at] == "-" or os.path.exists(text[:at])), None)
    if cut is None:
        return read(path), None, None
    source, rest = read(text[:cut]), text[cut + 1 :]
    if not source.is_workbook:
        return source, None, rest
    if has_sheet(source, rest):
        return source, rest, None
    sheet, _, column = rest.rpartition("#")
    return source, sheet or None, column


def use_table(content: Content, recognise: Recognise, use: Callable[[Table], T]) -> T:
    """Return `use(table)` for the table in a file of any kind that is held whole."""
    return table_batches(content, recognise).first(use)


def table_batches(content: Content, recognise: Recognise) -> Batches:
    source = content.source
    if source.is_workbook:
        sheets = sheet_tables(source, content.sheet, recognise)
        if len(sheets) > 1:
            names = ", ".join(name for name in sheets)
            raise source.error(f"more than one sheet could be meant; give one of {names}")
        return Batches.of(next(iter(sheets.values()))())

    def parquet_tables() -> Iterator[Table]:
        done = 0
        for rows in read_parquet(source, content.path):
            yield replace(frame_table(rows, source.name, first_row=done + 1), is_parquet=True)
            done += len(rows)

    def text_tables(use: Callable[[Table], T]) -> Iterator[T]:
        yield first.use(use)
        done = len(first.table.column(0))
        for text in content.later_blocks():
            if len((block := _Block(text, recognise, first, done)).table.column(0)):
                yield block.use(use)
                done += len(block.table.column(0))

    whole = None if content.path is None else lambda: table_batches(content.whole(), recognise)
    if not source.is_parquet:
        first = _Block(content.text, recognise)
        return Batches(text_tables, whole)
    if whole is None:
        return Batches.of(next(parquet_tables()))
    return Batches(lambda use: map(use, parquet_tables()), whole)


def sheet_tables(
    source: Source, sheet: str | None, recognise: Recognise
) -> dict[str, Callable[[], Table]]:
    """Return how to read each sheet that has a usual header, or else each sheet, by its name."""
    sheets = cells_of(source, sheet=sheet)
    fitting = [cells for cells in sheets if _known_header(cells, recognise) is not None]

    def read(cells: Cells) -> Table:
        notes = (f"read {cells.name}",) * (len(sheets) > 1)
        return body_table(*_find_header(replace(cells, notes=notes), recognise, b""))

    return {cells.name: partial(read, cells) for cells in fitting or sheets}


class _Block:
    """The table in a block of text. Below `done` rows, it has the columns of the `first` block."""

    def __init__(
        self, text: Source, recognise: Recognise, first: "_Block | None" = None, done: int = 0
    ) -> None:
        self._text, self._recognise, self._first = text, recognise, first
        try:
            self.table = _regular_table(text, self._split, done)
        except _Irregular:
            self.table = _tolerant_table(text, self._split)

    def use(self, use: Callable[[Table], T]) -> T:
        try:
            return use(self.table)
        except _Irregular:
            self.table = _tolerant_table(self._text, self._split)
        return use(self.table)

    def _split(self, text: Source) -> tuple[Cells, Table]:
        if self._first is None:
            body, names = _find_header(text_cells(text), self._recognise, text.data)
            self.width = _filled_width(body) if names is None else len(names)
            self.usual = int(np.bincount(body.widths, minlength=1).argmax())
            return body, body_table(body, names)
        like = self._first.table
        body = text_cells(text, like.delimiter, self._first.usual)
        table = body_table(body, like.names if like.has_header else None, self._first.width)
        if len(body) and table.names != like.names:
            raise body.error("the rows from here on have other columns", 0)
        return body, table


def _tolerant_table(text: Source, split: _Split) -> Table:
    return split(as_text(text))[1]


def body_table(body: Cells, names: Sequence[str] | None, width: int | None = None) -> Table:
    """Wrap the rows below a header, or the rows of a table that has none."""
    width = len(names) if names is not None else width or _filled_width(body)
    if body.delimiter is not None:
        body.check_width(width)
    if body.delimiter == BLANKS and (short := body.widths < width).any():
        # Nothing shows which cell is missing.
        row = int(short.argmax())
        raise body.error(f"expected {width} values, but found {body.widths[row]}", row)
    # A table need not start in the first column of its sheet.
    margin = 0
    while names is None and len(body) and not pc.any(pc.not_equal(body.column(margin), "")).as_py():
        margin += 1
    return Table(
        [str(at + 1) for at in range(width - margin)] if names is None else names,
        cache(lambda at: body.column(margin + at)),
        body.error,
        has_header=names is not None,
        is_text=True,
        delimiter=body.delimiter,
        notes=body.notes,
    )


def _filled_width(body: Cells) -> int:
    """Return the commonest width of the first rows, without their empty ends."""
    if body.delimiter is None:
        return int(body.widths.max())
    rows = map(body.row, range(min(len(body), HEAD_ROWS)))
    widths = Counter(max(at for at, text in enumerate(row, 1) if text) for row in rows)
    return max(widths, key=lambda width: (widths[width], width))


def _find_header(cells: Cells, recognise: Recognise, data: bytes) -> tuple[Cells, list[str] | None]:
    """Return the rows of data, and the columns' names if there are any."""
    if not len(cells):
        raise cells.error("there are no rows")
    if (wide := cells.widths > MAX_COLUMNS).any():
        raise cells.error(f"it is beyond the limit of {MAX_COLUMNS:,} columns", int(wide.argmax()))
    if matrix := _matrix_header(cells):
        return matrix
    if (at := _known_header(cells, recognise)) is not None:
        return cells[at + 1 :], _with_corner(cells[at:])
    cells = cells.without_title()
    first = cells.row(0)
    if len(cells) > 1 and not any(map(_is_value, first)) and any(map(_is_value, cells.row(1))):
        # In a list of pairs, `a b` above `b 7` is a pair like the others.
        below = {text for at in range(1, min(len(cells), HEAD_ROWS)) for text in cells.row(at)}
        if below.isdisjoint(filter(None, first)):
            return cells[1:], _with_corner(cells)
    # SNAP and NumPy write the header as a comment.
    comments = _LEADING_COMMENTS.match(data)[0].decode()  # type: ignore[index]
    for comment in reversed(comments.splitlines()):
        delimiter = None if cells.delimiter == BLANKS else cells.delimiter
        names = [name.strip() for name in comment.strip("#% \t").split(delimiter)]
        if len(names) == len(first) and recognise(names):
            return cells, names
    return cells, None


def _with_corner(cells: Cells) -> list[str]:
    """Return the first row. R puts no cell above the rows' names, which it quotes or counts."""
    names, below = cells.row(0), cells[1 : HEAD_ROWS + 1]
    is_wider = len(below) > 1 and (below.widths == len(names) + 1).all()
    is_counted = is_wider and below.column(0).to_pylist() == [str(n + 1) for n in range(len(below))]
    is_filled = is_counted and all(below.column(len(names)).to_pylist())
    return ["", *names] if is_filled and cells.delimiter in (BLANKS, "\t") else names


def _matrix_header(cells: Cells) -> tuple[Cells, list[str]] | None:
    """Return the body and the names, if the labels above a grid of numbers are beside it too."""
    for at in range(min(len(cells) - 2, HEAD_ROWS)):
        names, below = cells.row(at), cells[at + 1 : at + 1 + HEAD_ROWS]
        if sum(map(bool, names)) < 2:
            continue
        rows = [below.row(row) for row in range(min(len(below), 3))]
        margin = min(next(j for j, text in enumerate(row) if text) for row in rows)
        down = below.column(margin).to_pylist()
        is_short = margin == 0 and (below.widths == len(names) + 1).all() and names[0] == down[0]
        names = ["", *names] if is_short else names
        corner, across = "".join(names[: margin + 1]), [*filter(None, names[margin + 1 :])]
        is_square = len(set(down)) == len(down) and share_labels(across, down)
        entries = [text for row in rows for text in row[margin + 1 : margin + 21]]
        # `hub,1,2` above `1,2,5` and `2,1,5` is a list of arcs.
        is_arc = corner and all(map(is_number, across)) and (len(across) < 3 or is_number(corner))
        is_small = len(cells) - at <= 2 * len(across)
        if is_square and is_small and not is_arc and are_entries(entries):
            if len(across) * (len(cells) - at) > 8 * cells.widths.sum() + 2**20:
                raise cells.error("the matrix's rows end early; give it as a table of arcs", at)
            return cells[at + 1 :], names
        if any(map(is_number, names)):
            return None
    return None


def _is_value(text: str) -> bool:
    return is_number(text) or is_clock(text)


def _known_header(cells: Cells, recognise: Recognise) -> int | None:
    """Return the first row that has the usual names and is not data, as `start,end,3` is."""
    rows = [cells.row(at) for at in range(min(len(cells), HEAD_ROWS))]
    for at, row in enumerate(rows):
        names = set(filter(None, row))
        # A year may name a column, but only beside other names for values.
        numbers = sum(map(_is_value, names))
        if (verdict := recognise(row)) == NAMED:
            return at
        if verdict == NUMBERED:
            stems = {name.rstrip("0123456789") for name in names if name[-1] in "12"}
            if any(text.rstrip("0123456789") in stems for row in rows[at + 1 :] for text in row):
                continue
        if not verdict or (numbers and (at or len(names) - numbers < 3)):
            continue
        if cells.delimiter == BLANKS and len(row) not in map(len, rows[at + 1 : at + 4] or [row]):
            continue  # A title such as "Roads from Bern to Thun".
        if any(_looks_like_data(above, names, rows[at + 1 :]) for above in rows[:at]):
            return None  # The file was sorted with its header, and those rows must not be lost.
        others = rows[:at] + rows[at + 1 :]
        if len(names) == 2 and not any(_is_value(text) for other in others for text in other):
            # In a list of pairs of names, nothing but the names and the place marks a header.
            pairs_above = sum(sum(map(bool, above)) == 2 for above in rows[:at])
            is_letters = max(map(len, names)) == 1 and (
                at or {*map(str.lower, names)} != {"u", "v"}
            )
            recurs = (at or max(map(len, names)) == 1) and any(
                names & set(other) for other in others
            )
            if is_letters or recurs or pairs_above > 1:
                continue
        return at
    return None


def _looks_like_data(row: list[str], names: set[str], below: list[list[str]]) -> bool:
    shape = [_is_value(text) for text in row if text]
    alike = not below or shape == [_is_value(text) for text in below[0] if text]
    return alike and any(shape) and len(shape) == len(names)


def _regular_table(text: Source, split: _Split, done: int) -> Table:
    """Read many rows that all have the same shape, as the tolerant reader would."""
    if len(data := text.data) < LARGE_TEXT:
        raise _Irregular
    import pyarrow.csv

    head = data[: LARGE_TEXT // 4]
    head = head[: whole_rows(head, find_delimiter(head))]
    try:
        body, sample = split(as_text(replace(text, data=head)))
        above = int(body.lines[0]) - text.skipped - 1
        start, delimiter = len(head) - len(head.split(b"\n", above)[-1]), body.delimiter
    except (InputError, IndexError):
        raise _Irregular from None
    width = int(body.widths[0])

    def has(*parts: bytes) -> bool:
        # One byte is found far sooner than two.
        return any(
            data.find(part[-1:], start) >= 0 and data.find(part, start) >= 0 for part in parts
        )

    spaced = delimiter == BLANKS
    quoted, padded = has(b'"'), not spaced and (has(b" ") or (delimiter != "\t" and has(b"\t")))
    if (
        width != len(sample.names)
        or has(b"\n#", b"\n%")
        or (padded and has(b" #", b" %"))
        or (spaced and has(b"\t", b"  ", b"\n ", b" \n", b" \r"))
        or (quoted and (data.count(b'"', start) % 2 or (padded and has(b' "'))))
    ):
        raise _Irregular
    keys = [str(at) for at in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=keys, block_size=_BLOCK),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(keys, pa.string())
            ),
        )
    except pa.ArrowException:
        raise _Irregular from None
    needs_trim, is_guarded = padded or quoted or not data.isascii(), has(b"'")

    def column(at: int) -> Any:
        cells = pc.utf8_trim_whitespace(table[at]) if needs_trim else table[at]
        return unguarded(cells) if is_guarded else cells

    def error(cause: str, row: int | None) -> InputError:
        if row is not None:
            raise _Irregular
        return text.error(cause)

    def rough_error(cause: str, row: int | None) -> InputError:
        place = "" if row is None else f"row {done + row + 1} of the data: "
        return text.error(place + cause)

    return replace(sample, column=cache(column), error=error, rough_error=rough_error)
