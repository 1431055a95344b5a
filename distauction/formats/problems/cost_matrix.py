"""Read a matrix of numbers from cells, with or without labels above it and beside it."""

import re
from collections import Counter

import numpy as np

from distauction.core.types import Array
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


def is_word(text: str) -> bool:
    return bool(text) and not is_number(text) and text.casefold() != "nan"


def mostly_words(texts: list[str]) -> bool:
    """Say whether these are names. One word among numbers is more likely a slip."""
    return 2 * sum(map(is_word, texts)) > sum(map(bool, texts))


def read_matrix(cells: Cells, labels: str | None) -> Pairs:
    """Lines with no labels are numbered from 0."""
    has_names, has_header = LABELS[labels] if labels else _find_labels(cells)
    body = cells[1:] if has_header else cells
    if not len(body):
        raise cells.error("there is a header, but no row of numbers", 0)
    header, stop = _filled(cells.row(0)), None
    if has_header:
        # R, and people who line up columns, put no cell above the rows' labels.
        lacks_corner = has_names and _lacks_corner(cells)
        header, stop = header[has_names and not lacks_corner :], len(header) + lacks_corner
        body.check_width(stop)
    if cells.delimiter == BLANKS and (short := body.widths < body.widths.max()).any():
        row = int(short.argmax())
        raise body.error(f"expected {body.widths.max()} cells, but found {body.widths[row]}", row)
    values = body.numbers("number", int(has_names), stop)
    if not values.size:
        raise cells.error("there are no numbers")
    rows = _names(body, body.column(0).to_pylist(), "row") if has_names else np.arange(len(values))
    cols = _names(cells, header, "column") if has_header else np.arange(values.shape[1])
    return Pairs((len(rows), len(cols)), values, labels=(rows, cols))


def _filled(row: list[str]) -> list[str]:
    return row[: max((at + 1 for at, text in enumerate(row) if text), default=0)]


def _lacks_corner(cells: Cells) -> bool:
    header = _filled(cells.row(0))
    below = max((len(_filled(cells.row(at))) for at in range(1, min(len(cells), 20))), default=0)
    return bool(header[0]) and len(header) == below - 1 and cells.widths[0] < cells.widths[1]


def _find_labels(cells: Cells) -> tuple[bool, bool]:
    corner, *across = _filled(cells.row(0))
    down = cells[1:].column(0).to_pylist()
    has_names, has_header = mostly_words(down), mostly_words(across)
    is_corner = key(corner) in _CORNERS or _SLASHED.search(corner) is not None
    if not down or not across:
        return has_names or (is_word(corner) and not down), is_word(corner) and not across
    if has_header:
        return has_names or not corner or is_corner or _lacks_corner(cells), True
    if is_corner or (has_names and (not corner or _lacks_corner(cells))):
        return True, True
    if not corner and _counts_up(across) and _counts_up(down):
        return True, True
    numbered = across if has_names or not is_number(corner) else [corner, *across]
    is_id_line = all(text.isdigit() for text in across) and len(set(across)) == len(across)
    if (_counts_up(numbered) and len(numbered) == len(down) > 1) or (
        not corner and is_id_line and all(down)
    ):
        advice = "rows or both" if has_names else "none, columns or both"
        raise cells.error(f"this could be a header or a row of numbers; give --labels {advice}", 0)
    return has_names, False


def _counts_up(texts: list[str]) -> bool:
    return any(texts == [str(start + at) for at in range(len(texts))] for start in (0, 1))


def refuse_total(cells: Cells, names: list[str], noun: str) -> None:
    if names and key(names[-1]) in _TOTALS:
        cause = f"the {noun} {names[-1]!r} looks like a sum of the others; remove or rename it"
        raise cells.error(cause, len(names) - 1 if noun == "row" else 0)


def _names(cells: Cells, names: list[str], noun: str) -> Array:
    refuse_total(cells, names, noun)
    counts = Counter(names)
    for at, name in reversed(list(enumerate(names))):
        if not name or counts[name] > 1:
            cause = f"two {noun}s are labelled {name!r}" if name else f"a {noun} has no label"
            raise cells.error(cause, at if noun == "row" else 0)
    return np.array(names, object)
