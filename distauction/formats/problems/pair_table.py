"""Read a table with a line for each allowed pair: its row, its column and its cost."""

from typing import TypeAlias

import numpy as np
import pyarrow.compute as pc

from distauction.core.types import Array, Indices, frozen
from distauction.formats.problems.cost_matrix import is_word, mostly_words
from distauction.formats.text.cells import HEAD_ROWS, Cells
from distauction.problems.bipartite.pairs import Pairs
from distauction.tables.headings import end_pairs, key, matching, suggests_weight

#: The names, or numbers from 1, of the columns that hold the rows, the columns and the costs.
Columns: TypeAlias = tuple[str | None, str | None, str | None]

_VALUE_NAMES = frozenset(["value", "score", "profit", "benefit", "utility", "preference", "rank"])
_END_NAMES = frozenset(
    "row column col from to source target left right worker task job person agent item".split()
)


def _cost_columns(names: list[str]) -> list[int]:
    return [
        at for at, name in enumerate(names) if suggests_weight(name) or key(name) in _VALUE_NAMES
    ]


def _word_columns(cells: Cells) -> list[int]:
    head = cells[1:HEAD_ROWS] if len(cells) > 1 else cells
    return [
        at for at in range(min(cells.widths[0], 20)) if mostly_words(head.column(at).to_pylist())
    ]


def looks_like_pairs(cells: Cells) -> bool:
    """Tell a table of pairs from a matrix, or say that nothing can."""
    names, words = cells.row(0), _word_columns(cells)
    if (len(cells) > 1 and any(words)) or (names[0] and 1 < len(names) < 4 and _names_ends(names)):
        return True
    if not names[0] or len([name for name in names if name]) < 3:
        return False
    if mostly_words(names) and len(found := _cost_columns(names)) == 1 and found[0] > 1:
        return True
    if any(names[3:]):
        return False
    body = cells[1:] if is_word(names[2]) else cells
    rows, cols = (body.column(at).to_pylist() for at in (0, 1))
    if words:
        return len(set(rows)) < len(rows) == len(set(zip(rows, cols, strict=True)))
    are_ids = all(map(str.isdigit, rows + cols))
    repeat = 3 * max(len(set(rows)), len(set(cols))) <= 2 * len(rows)
    if are_ids and repeat and len(set(zip(rows, cols, strict=True))) == len(rows) > 3:
        raise cells.error(
            "this could be a matrix or a table of pairs; give --layout matrix or pairs"
        )
    return False


def _names_ends(names: list[str]) -> bool:
    return all(key(name) in _END_NAMES for name in names[:2])


def read_pair_table(cells: Cells, chosen: Columns) -> Pairs:
    """With no column of costs, every pair costs 1."""
    names = cells.row(0)
    places = [_find(cells, name) for name in chosen]
    numeric = [at for at in range(len(names)) if at not in _word_columns(cells)]
    has_header = _names_ends(names) or any(is_word(names[at]) for at in numeric)
    has_header |= any(name is not None and not name.isdigit() for name in chosen)
    body = cells[1:] if has_header else cells
    row_at, col_at, cost_at = _choose(cells, places, names if has_header else [])
    if not len(body):
        raise cells.error("there is a header, but no pair", 0)
    if cost_at is None and any(
        any(body[:HEAD_ROWS].column(at).to_pylist())
        for at in {*range(len(names))} - {row_at, col_at}
    ):
        raise cells.error("a column has no heading; give --weight with the costs' column number", 0)
    body.check_width(len(names))
    (rows, row_names), (cols, col_names) = _numbered(body, row_at), _numbered(body, col_at)
    values: Array = np.ones(len(body), np.int64)
    if cost_at is not None:
        values = body.numbers("cost", cost_at, cost_at + 1)[:, 0]
    return Pairs((len(row_names), len(col_names)), values, rows, cols, (row_names, col_names))


def _find(cells: Cells, name: str | None) -> int | None:
    if name is None:
        return None
    names = cells.row(0)
    found = [int(name) - 1] if name.isdecimal() else matching(names, name)
    if len(found) != 1 or not 0 <= found[0] < len(names):
        raise cells.error(f"{name!r} does not name one of the columns {', '.join(names)}", 0)
    return found[0]


def _choose(
    cells: Cells, places: list[int | None], names: list[str]
) -> tuple[int, int, int | None]:
    """Fill in the columns that the user did not name."""
    row_at, col_at, cost_at = places
    first = cells.row(0)
    # A column with no heading is a data frame's index, or is empty.
    free = [
        at for at, text in enumerate(first) if at not in places and (text or (not names and at < 3))
    ]
    if cost_at is None and len(free) > (row_at is None) + (col_at is None):
        likely = [at for at in _cost_columns(names) if at in free]
        if len(likely) != 1 and len(free) > 1 + (row_at is None) + (col_at is None):
            raise cells.error(f"give --weight to choose the cost among {', '.join(first)}", 0)
        cost_at = likely[0] if len(likely) == 1 else free[-1]
        free.remove(cost_at)
    wanted = (row_at is None) + (col_at is None)
    if wanted == 2 and len(ends := end_pairs(names)) == 1:
        free = list(ends[0])
    elif len(free) > wanted > 0:
        named = [at for at in free if key(first[at]) in _END_NAMES]
        free = named if len(named) == wanted else [at for at in free if at in _word_columns(cells)]
    if wanted and len(free) != wanted:
        raise cells.error(
            f"give --from-column and --to-column to choose among {', '.join(first)}", 0
        )
    row_at = free.pop(0) if row_at is None else row_at
    return row_at, free.pop(0) if col_at is None else col_at, cost_at


def _numbered(body: Cells, column: int) -> tuple[Indices, Array]:
    """Number a column's labels in the order they first appear."""
    encoded = pc.utf8_normalize(body.column(column), "NFC").dictionary_encode()
    names, positions = encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int32)
    if "" in names:
        raise body.error(
            f"column {column + 1} is empty", int((positions == names.index("")).argmax())
        )
    return frozen(positions), np.array(names, object)
