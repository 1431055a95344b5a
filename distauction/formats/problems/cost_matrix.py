"""Read a matrix of numbers from cells, with or without labels above it and beside it."""

import re
from collections import Counter

import numpy as np

from distauction.core.types import Array
from distauction.formats.problems.descriptions import Described, could_hold_ids, described
from distauction.formats.problems.roles import (
    Tell,
    are_distinct_ids,
    counts_up,
    filled,
    is_id,
    is_word,
    mostly_words,
    tell_nobody,
)
from distauction.formats.problems.table_file import warn
from distauction.formats.text.cells import Cells
from distauction.formats.text.delimited import BLANKS
from distauction.problems.bipartite.pairs import Pairs
from distauction.tables.headings import key
from distauction.tables.numerals import is_number

#: For each value of `--labels`: whether the rows, and whether the columns, have labels.
LABELS = {
    "none": (False, False),
    "rows": (True, False),
    "columns": (False, True),
    "both": (True, True),
}
#: A corner cell with one of these names, or with a slash, heads the rows' labels.
_CORNERS = frozenset(
    "id name label index unnamed0 row rows from source origin cost costs worker workers person "
    "people agent agents employee driver student machine".split()
)
_SLASHED = re.compile(r"[^\W\d]{2} *[/\\] *[^\W\d]{2}")
_TOTALS = frozenset(["total", "totals", "sum", "grandtotal"])


def read_matrix(
    cells: Cells, labels: str | None, tell: Tell = tell_nobody, *, has_margins: bool = False
) -> Pairs:
    """Lines with no labels are numbered from 0. With `has_margins`, the caller vets them."""
    values: Array
    rows: list[str] | None
    cols: list[str] | None
    if labels is None and (found := described(cells)):
        values, rows, cols = _read_described(cells, found, tell)
    else:
        values, rows, cols = _read_plain(cells, labels, tell)
        if cols and not labels and not has_margins:
            _doubt_ids(cells[1:], cols, int(rows is not None))
    body = cells[len(cells) - len(values) :]
    if not has_margins:
        refuse_total(body, rows or [], "row", len(body) - 1)
        refuse_total(cells, cols or [], "column", 0)
    height, width = values.shape
    names = _names(body, rows, "row", height), _names(cells, cols, "column", width)
    return Pairs((height, width), values, labels=names)


def _read_plain(
    cells: Cells, labels: str | None, tell: Tell
) -> tuple[Array, list[str] | None, list[str] | None]:
    has_names, has_header = LABELS[labels] if labels else _find_labels(cells)
    body = cells[1:] if has_header else cells
    if not len(body):
        raise cells.error("there is a header, but no row of numbers", 0)
    header, stop = filled(cells.row(0)), None
    if has_header:
        # R, and people who line up columns, put no cell above the rows' labels.
        is_short = has_names and lacks_corner(cells)
        if has_names and not is_short and header and header[0]:
            tell(f"rows named by: {header[0]}")
        header, stop = header[has_names and not is_short :], len(header) + is_short
        body.check_width(stop)
    if cells.delimiter == BLANKS and (short := body.widths < body.widths.max()).any():
        row = int(short.argmax())
        raise body.error(f"expected {body.widths.max()} cells, but found {body.widths[row]}", row)
    values = body.numbers("number", int(has_names), stop)
    if not values.size:
        raise cells.error("there are no numbers")
    return values, body.column(0).to_pylist() if has_names else None, header if has_header else None


def _doubt_ids(body: Cells, header: list[str], start: int) -> None:
    """Ids read as costs give an answer that looks right."""
    advice = "give --labels both if it names the rows, or --labels columns if it holds costs"
    if not start and len(body) > 1 and are_distinct_ids(first := body.column(0).to_pylist()):
        is_square_beside = len(header) == len(body) + 1
        if counts_up(first) and (is_square_beside or len(body) > 3) and not _is_like_others(header):
            raise body.error(f"the column {header[0]!r} could hold ids; {advice}")
        is_sorted = len(body) > 3 and first == sorted(first, key=int)
        is_padded = any(text != str(int(text)) for text in first)
        if not _is_like_others(header) and (is_square_beside or is_sorted or is_padded):
            warn(body, f"the column {header[0]!r} was read as costs; {advice}")
    for at, name in enumerate(header, start):
        if at and could_hold_ids(body, at, name):
            warn(body, f"the column {name!r} was read as costs; remove it if it holds ids")


def _is_like_others(header: list[str]) -> bool:
    """Say whether the first heading is one of a series, as in `Job 1, Job 2`."""
    stems = {re.sub(r"\d+", "", name) for name in header}
    return len(header) > 1 and len(stems) == 1


def _read_described(
    cells: Cells, found: Described, tell: Tell
) -> tuple[Array, list[str], list[str]]:
    header, body = cells.row(0), cells[1:]
    body.check_width(max(found.ids + found.texts + found.values) + 1)
    tell(f"rows named by: {header[found.label] or f'column {found.label + 1}'}")
    if unused := [header[at] for at in found.ids + found.texts if at != found.label and header[at]]:
        warn(cells, f"left out, as holding no costs: {', '.join(unused)}")
    rows = body.column(found.label).to_pylist()
    return found.numbers(body), rows, [header[at] for at in found.values]


def lacks_corner(cells: Cells) -> bool:
    if len(cells) < 2 or cells.widths[0] >= cells.widths[1]:
        return False
    header = filled(cells.row(0))
    below = max(len(filled(cells.row(at))) for at in range(1, min(len(cells), 20)))
    return bool(header[0]) and len(header) == below - 1


def _find_labels(cells: Cells) -> tuple[bool, bool]:
    corner, *across = filled(cells.row(0))
    down = cells[1:].column(0).to_pylist()
    has_names, has_header = mostly_words(down), mostly_words(across)
    is_corner = key(corner) in _CORNERS or _SLASHED.search(corner) is not None
    is_corner |= is_id(corner) and not (across and all(map(is_id, across)))
    if not down or not across:
        return has_names or (is_word(corner) and not down), is_word(corner) and not across
    if has_header:
        return has_names or not corner or is_corner or lacks_corner(cells), True
    if is_corner or (has_names and (not corner or lacks_corner(cells))):
        return True, True
    if not corner and _numbers_lines(across) and _numbers_lines(down):
        return True, True
    numbered = across if has_names or not is_number(corner) else [corner, *across]
    is_id_line = all(text.isdigit() for text in across) and len(set(across)) == len(across)
    if (_numbers_lines(numbered) and len(numbered) == len(down) > 1) or (
        not corner and is_id_line and all(down)
    ):
        advice = "rows or both" if has_names else "none, columns or both"
        raise cells.error(f"this could be a header or a row of numbers; give --labels {advice}", 0)
    return has_names, False


def _numbers_lines(texts: list[str]) -> bool:
    return any(texts == [str(start + at) for at in range(len(texts))] for start in (0, 1))


def refuse_total(cells: Cells, names: list[str], noun: str, row: int | None) -> None:
    if names and key(names[-1]) in _TOTALS:
        cause = f"the {noun} {names[-1]!r} looks like a sum of the others; remove or rename it"
        raise cells.error(cause, row)


def _names(cells: Cells, names: list[str] | None, noun: str, count: int) -> Array:
    if names is None:
        return np.arange(count)
    counts = Counter(names)
    for at, name in reversed(list(enumerate(names))):
        if not name or counts[name] > 1:
            cause = f"two {noun}s are labelled {name!r}" if name else f"a {noun} has no label"
            raise cells.error(cause, at if noun == "row" else 0)
    return np.array(names, object)
