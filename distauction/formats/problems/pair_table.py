"""Read a table with a line for each allowed pair: its row, its column and its cost."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow.compute as pc

from distauction.core.types import Array, Indices, frozen
from distauction.formats.problems.descriptions import described, is_plainly_matrix
from distauction.formats.problems.roles import (
    Tell,
    is_id,
    is_placeholder,
    is_word,
    mostly_words,
    without_id,
)
from distauction.formats.problems.table_file import warn
from distauction.formats.text.cells import HEAD_ROWS, Cells
from distauction.problems.bipartite.pairs import Pairs
from distauction.tables.headings import end_pairs, key, matching, suggests_weight
from distauction.tables.spellings import look_alikes

#: The names, or numbers from 1, of the columns that hold the rows, the columns and the costs.
Columns: TypeAlias = tuple[str | None, str | None, str | None]

_VALUE_NAMES = frozenset(["value", "score", "profit", "benefit", "utility", "preference", "rank"])
_END_NAMES = frozenset(
    "row column col from to source target left right worker task job person agent item".split()
)


class Listed(NamedTuple):
    pairs: Pairs
    #: The headings of the columns that were not read and hold something.
    unused: list[str]


def _cost_columns(names: list[str]) -> list[int]:
    return [
        at for at, name in enumerate(names) if suggests_weight(name) or key(name) in _VALUE_NAMES
    ]


def _word_columns(cells: Cells) -> list[int]:
    head = cells[1:HEAD_ROWS] if len(cells) > 1 else cells
    return [
        at for at in range(min(cells.widths[0], 20)) if mostly_words(head.column(at).to_pylist())
    ]


def looks_like_pairs(cells: Cells, *, is_likely: bool = False) -> bool:
    """Tell a table of pairs from a matrix. Where nothing can, ask, unless the first `is_likely`."""
    names = cells.row(0)
    words = [at for at in _word_columns(cells) if not _only_forbids(cells, at)]
    ends = [without_id(name) for name in names[:20] if _is_end(name)]
    if len(set(ends)) == 2 and {"task", "job"} & {*ends}:
        return True
    has_ends = _names_ends(names) or (
        len(names) == 3 and all(is_id(name) and without_id(name) for name in names[:2])
    )
    head = cells[:HEAD_ROWS]
    if not has_ends and (columns := described(head)) and is_plainly_matrix(head, columns):
        if not end_pairs(names) and len(_cost_columns(names)) != 1:
            return False
    if (len(cells) > 1 and any(words)) or (names[0] and 1 < len(names) < 4 and has_ends):
        return True
    if not names[0] or len([name for name in names if name]) < 3:
        return False
    if _names_ends(names) or any(_is_end(names[at]) for at, _ in end_pairs(names[:20])):
        return True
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
        if is_likely:
            return True
        raise cells.error(
            "this could be a matrix or a table of pairs; give --layout matrix or pairs"
        )
    return False


def _names_ends(names: list[str]) -> bool:
    """Say whether the first two headings are a pair's ends; `job_id, job_name` is only one."""
    return all(map(_is_end, names[:2])) and len({*map(without_id, names[:2])}) == len(names[:2])


def _is_end(name: str) -> bool:
    return key(name) in _END_NAMES or without_id(name) in _END_NAMES


def _only_forbids(cells: Cells, column: int) -> bool:
    """Say whether a column's only word is one such as `x`, typed for a forbidden pair."""
    texts = cells[1:HEAD_ROWS].column(column).to_pylist()
    words = {text for text in texts if is_word(text)}
    return len(texts) > 1 and len(words) == 1 and is_placeholder(words.pop())


def read_pair_table(cells: Cells, chosen: Columns, tell: Tell) -> Listed:
    """With no column of costs, every pair costs 1."""
    names = cells.row(0)
    places = [find_column(cells, name) for name in chosen]
    numeric = {*range(len(names))} - {*_word_columns(cells)}
    has_header = _names_ends(names) or any(is_word(names[at]) for at in numeric)
    has_header |= any(name is not None and not name.isdigit() for name in chosen)
    body = cells[1:] if has_header else cells
    row_at, col_at, cost_at = _choose(cells, places, names if has_header else [])
    if not len(body):
        raise cells.error("there is a header, but no pair", 0)
    unused = [
        at
        for at in range(len(names))
        if at not in (row_at, col_at, cost_at) and any(body[:HEAD_ROWS].column(at).to_pylist())
    ]
    if cost_at is None and any(not (has_header and is_id(names[at])) for at in unused):
        raise cells.error("a column has no heading; give --weight with the costs' column number", 0)
    body.check_width(len(names))
    (rows, row_names), (cols, col_names) = _numbered(body, row_at), _numbered(body, col_at)
    values: Array = np.ones(len(body), np.int64)
    if cost_at is not None:
        values = body.numbers("cost", cost_at, cost_at + 1)[:, 0]
    for role, at in ("from", row_at), ("to", col_at), ("cost", cost_at):
        title = "1 each" if at is None else names[at] if has_header else f"column {at + 1}"
        tell(f"{role}: {title}")
    pairs = Pairs((len(row_names), len(col_names)), values, rows, cols, (row_names, col_names))
    return Listed(pairs, [names[at] for at in unused if has_header])


def find_column(cells: Cells, name: str | None) -> int | None:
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
    wanted = (row_at is None) + (col_at is None)
    ends = [pair for pair in end_pairs(names) if wanted == 2 and cost_at not in pair]
    if len(free) > wanted == 2 and (
        ends or sum(map(_is_end, names)) == 2 or len(_word_columns(cells)) == 2
    ):
        # An id that names nothing in particular only numbers the lines.
        free = [at for at in free if not (names and is_id(names[at]) and not without_id(names[at]))]
    if cost_at is None and len(free) > wanted:
        keys = {at for at, name in enumerate(names) if is_id(name) or _is_end(name)}
        cost_at = _guess_cost(cells, names, free, keys.union(*ends[:1]), wanted)
        free.remove(cost_at)
    if len(ends) == 1:
        free = list(ends[0])
    elif len(free) > wanted > 0:
        named = [at for at in free if _is_end(first[at])]
        free = named if len(named) == wanted else [at for at in free if at in _word_columns(cells)]
    if wanted and len(free) != wanted:
        raise cells.error(
            f"give --from-column and --to-column to choose among {', '.join(first)}", 0
        )
    row_at = free.pop(0) if row_at is None else row_at
    return row_at, free.pop(0) if col_at is None else col_at, cost_at


def _guess_cost(
    cells: Cells, names: list[str], free: list[int], keys: set[int], wanted: int
) -> int:
    """Take a usual name; or the only numbers beside the `keys`; or the last of just enough."""
    first = cells.row(0)
    guesses = (
        [at for at in _cost_columns(names) if at in free],
        [*{*free} - keys - {*_word_columns(cells)}] if len(keys) > 1 else [],
        free[-1:] if len(free) == wanted + 1 and not is_id(first[free[-1]]) else [],
    )
    for guess in guesses:
        if len(guess) == 1:
            return guess[0]
    raise cells.error(
        f"give --weight to choose the cost among {', '.join(filter(None, first))}; "
        "or --layout matrix if they all hold costs",
        0,
    )


def _numbered(body: Cells, column: int) -> tuple[Indices, Array]:
    """Number a column's labels in the order they first appear."""
    texts = body.column(column)
    encoded = pc.utf8_normalize(texts, "NFC").dictionary_encode()
    names, positions = encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int32)
    if "" in names:
        raise body.error(
            f"column {column + 1} is empty", int((positions == names.index("")).argmax())
        )
    if alike := look_alikes(encoded.dictionary, "".join(names).encode()):
        warn(body, f"{alike[0]!r} and {alike[1]!r} in column {column + 1} count as different names")
    return frozen(positions), np.array(names, object)
