"""Find the columns of a matrix that describe its rows: ids, names, a data frame's index, notes."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from distauction.core.types import Array
from distauction.formats.problems.roles import (
    are_distinct_ids,
    counts_up,
    filled,
    is_id,
    is_placeholder,
    is_word,
    mostly_words,
)
from distauction.formats.text.cells import HEAD_ROWS, Cells
from distauction.tables.headings import words
from distauction.tables.numerals import is_number


class Described(NamedTuple):
    """The columns below a header, by what they hold."""

    ids: list[int]
    texts: list[int]
    values: list[int]
    #: The column that names the rows.
    label: int

    def numbers(self, body: Cells) -> Array:
        runs = [
            [at for _, at in run]
            for _, run in groupby(enumerate(self.values), lambda pair: pair[1] - pair[0])
        ]
        return np.hstack([body.numbers("number", run[0], run[-1] + 1) for run in runs])


def described(cells: Cells) -> Described | None:
    """Return None unless some column other than the first describes the rows."""
    header, body = cells.row(0), cells[1:]
    if not len(body) or (width := len(filled(body.row(0)))) > len(header):
        return None
    header = header[: max(width, len(filled(header)))]
    first = body.row(0) + [""] * len(header)
    ids = [at for at, name in enumerate(header) if _holds_ids(body, at, name)]
    texts = [at for at in range(len(header)) if not is_number(first[at]) and _holds_text(body, at)]
    ids = sorted({*ids} - {*texts})
    values = sorted({*range(len(header))} - {*ids, *texts})
    if not values or not any(ids + texts) or not mostly_words(header):
        return None
    # Names come before ids, and a data frame's index comes last.
    ranked = sorted(texts + ids, key=lambda at: (not _are_distinct(body, at), not header[at]))
    return Described(ids, texts, values, ranked[0])


def _holds_ids(body: Cells, column: int, heading: str) -> bool:
    if not heading:
        return column == 0
    if not is_id(heading):
        return False
    # Among the costs, `ID` may be Idaho and `Index` a job.
    if column == 0 or len(words(heading)) > 1:
        return column == 0 or _are_distinct(body, column)
    return len(body) > 1 and counts_up(body.column(column).to_pylist())


def could_hold_ids(body: Cells, column: int, heading: str) -> bool:
    return is_id(heading) and are_distinct_ids(body.column(column).to_pylist())


def _holds_text(body: Cells, column: int) -> bool:
    """Costs with a unit, such as `5 min`, and dashes for forbidden pairs are no such text."""
    for rows in body[:HEAD_ROWS], body:
        found = set(rows.column(column).to_pylist()) - {""}
        names = [text for text in found if is_word(text) and not is_placeholder(text)]
        if column == 0 and 2 * len(names) > len(found):
            return True
        if not any(text[0].isalpha() for text in names) or any(map(is_number, found)):
            return False
    return True


def _are_distinct(body: Cells, column: int) -> bool:
    texts = body.column(column).to_pylist()
    return all(texts) and len(set(texts)) == len(texts)


def is_plainly_matrix(cells: Cells, found: Described) -> bool:
    """As a table of pairs it would give each row one choice, and have several costs for it."""
    others = found.ids + found.texts
    is_block = found.values[-1] - found.values[0] == len(found.values) - 1 > 0
    keys = [at for at in others if at < found.values[0]] or [found.label]
    return is_block and all(_are_distinct(cells[1:], at) for at in keys)
