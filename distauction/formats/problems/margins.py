"""Read the textbook transport table: costs, with a column of supplies and a row of demands."""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from distauction.core.errors import InputError
from distauction.core.types import Array
from distauction.formats.problems.cost_matrix import lacks_corner, read_matrix, refuse_total
from distauction.formats.problems.descriptions import described
from distauction.formats.problems.roles import (
    AMOUNTS,
    Tell,
    amount_side,
    filled,
    is_word,
    mostly_words,
)
from distauction.formats.problems.table_file import warn, with_row
from distauction.formats.text.cells import HEAD_ROWS, Cells
from distauction.problems.bipartite.pairs import Pairs
from distauction.tables.numerals import is_number

_FORM = (
    "a transport table needs a column named Supply and a row named Demand; "
    "a list of source, sink and cost needs --nodes, and an image or points a second file"
)


class Margins(NamedTuple):
    """A table with a full header, and those of its lines whose names mean supply or demand."""

    cells: Cells
    #: The column that names the rows, and the last one of numbers.
    label: int
    last: int
    rows: list[int]
    columns: list[int]

    def names(self) -> list[str]:
        return [self.cells.row(0)[at] for at in self.columns] + [
            self.cells.row(at)[self.label] for at in self.rows
        ]


def find_margins(cells: Cells) -> Margins:
    cells = _one_header(cells)
    header, found = cells.row(0), described(cells[:HEAD_ROWS])
    widest = max(len(filled(cells.row(at))) for at in range(min(len(cells), 3)))
    label, last = (found.label, found.values[-1]) if found else (0, widest - 1)
    edges = sorted({*range(len(cells))[1:HEAD_ROWS], *range(len(cells))[1:][-HEAD_ROWS:]})
    names = cells.column(label).take(pa.array(edges, pa.int64())).to_pylist()
    rows = [at for at, name in zip(edges, names, strict=True) if amount_side(name) is not None]
    columns = [
        at for at, name in enumerate(header) if at != label and amount_side(name) is not None
    ]
    return Margins(cells, label, last, rows, columns)


def _one_header(cells: Cells) -> Cells:
    """Give the header its corner; or fold into it a line above, where one word spans the sinks."""
    if len(cells) < 3:
        return cells
    upper, lower = cells.row(0), cells.row(1)
    width = len(filled(cells.row(2)))
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    has_span = not all(upper[1 : width - 1]) and all(lower[1 : width - 1])
    if has_span and not any(map(is_number, upper)) and not is_number(lower[width - 1]):
        merged = [below or above for above, below in zip(upper, lower, strict=False)]
        return with_row(cells[1:], 0, merged)
    return with_row(cells, 0, ["", *cells.row(0)]) if lacks_corner(cells) else cells


def read_margins(margins: Margins, tell: Tell) -> tuple[Pairs, Array, Array]:
    """Return the costs, with a row for each source, and the supplies and demands.

    Margins with other names, or none, are the last column and row if their totals show it.
    """
    cells, label, last, rows, columns = margins
    sides = [amount_side(name) for name in margins.names()]
    if len(set(sides)) < len(sides) or len(rows) > 1 or len(columns) > 1:
        raise cells.error(f"expected one supply and one demand, not {', '.join(margins.names())}")
    is_named = len(sides) == 2
    row, column = (rows or [len(cells) - 1])[0], (columns or [last])[0]
    if row == 0 or column == label:
        raise cells.error(_FORM)
    corner = [*cells.row(row), *[""] * (column + 1)][column]
    if not is_named and is_word(corner) and len(corner) > 1:
        raise cells.error(_FORM)
    completed = _completed(margins, row, column)
    labels = "both" if is_named and described(completed) is None else None
    if is_named:
        _refuse_gaps(completed, row, column)
    try:
        matrix = read_matrix(completed, labels, tell, has_margins=True)
    except InputError as error:
        # Naming the margins settles which lines are labels.
        raise cells.error(_FORM) if "--labels" in error.cause else error from None
    assert matrix.labels is not None
    names = [list(map(str, side.tolist())) for side in matrix.labels]
    at_row = row - (len(cells) - matrix.shape[0])
    heading = cells.row(0)[column] if columns else None
    at_column = names[1].index(heading) if heading in names[1] else len(names[1]) - 1
    keep = np.arange(matrix.shape[0]) != at_row, np.arange(matrix.shape[1]) != at_column
    costs = matrix.values[np.ix_(*keep)]
    amounts = [matrix.values[keep[0], at_column], matrix.values[at_row, keep[1]]]
    stated = matrix.values[at_row, at_column] if _is_stated(corner) else None
    if not costs.size or not (is_named or _look_like_margins(costs, amounts, stated)):
        raise cells.error(_FORM)
    kept = matrix.labels[0][keep[0]], matrix.labels[1][keep[1]]
    for side, noun in enumerate(["row", "column"]):
        refuse_total(cells, list(map(str, kept[side])), noun, None)
    if stated is not None and not any(_adds_up(values, stated) for values in amounts):
        warn(cells, f"the corner says {corner}, which is neither the total supply nor the demand")
    shown = [
        f"column {names[1][at_column]!r}" if columns else "the last column",
        f"row {names[0][at_row]!r}" if rows else "the last row",
    ]
    pairs = Pairs((len(kept[0]), len(kept[1])), whole(costs), labels=kept)
    if sides[:1] == [1 if columns else 0]:  # The demands are in the column.
        pairs, amounts, shown = pairs.transposed(), amounts[::-1], shown[::-1]
    tell(f"supply: {shown[0]}; demand: {shown[1]}")
    a, b = (_checked(cells, pairs, side, values) for side, values in enumerate(amounts))
    return pairs, a, b


def _checked(cells: Cells, pairs: Pairs, side: int, amounts: Array) -> Array:
    if (bad := (amounts < 0) | (amounts == np.inf)).any():
        name = pairs.name(side, np.flatnonzero(bad)).tolist()[0]
        cause = f"the {AMOUNTS[side]} of {name!r} is {amounts[bad][0]}"
        raise cells.error(f"{cause}, but it must be finite and 0 or more")
    return whole(amounts)


def _is_stated(corner: str) -> bool:
    """The corner is not needed, so a word or a formula with no value there is no fault."""
    return is_number(corner) and not corner.startswith("#")


def _completed(margins: Margins, row: int, column: int) -> Cells:
    """Fill what people leave empty, so that the whole table is read as one matrix."""
    cells, label = margins.cells, margins.label
    edge = cells.row(row)
    edge += [""] * (max(column, label) + 1 - len(edge))
    if not _is_stated(edge[column]):
        edge[column] = "0"
    header = cells.row(0) + [""] * (column + 1 - len(cells.row(0)))
    if not edge[label] and mostly_words(cells[1:HEAD_ROWS].column(label).to_pylist()):
        edge[label] = "last row"
    if not header[column] and mostly_words(header[1:]):
        header[column] = "last column"
    return with_row(with_row(cells, row, edge), 0, header)


def _refuse_gaps(cells: Cells, row: int, column: int) -> None:
    """Unlike an empty cost, an empty amount is not mended by `inf`."""
    if "" in (down := cells.column(column).to_pylist()):
        raise cells.error(f"the amount in column {column + 1} is empty", down.index(""))
    costs, across = cells.row(2 if row == 1 and len(cells) > 2 else 1), cells.row(row)
    for at, (cost, amount) in enumerate(zip_longest(costs, across, fillvalue="")):
        if at and is_number(cost) and not amount:
            raise cells.error(f"the amount in column {at + 1} is empty", row)


def _look_like_margins(costs: Array, amounts: list[Array], corner: float | None) -> bool:
    total = _total(amounts[0])
    are_sums = all(map(_adds_up, costs, amounts[0]))
    is_total = corner is None or _adds_up(amounts[0], corner)
    return is_total and not are_sums and _adds_up(amounts[1], total)


def has_balanced_margins(values: Array) -> bool:
    """Say whether the last column and the last row each add up to the corner where they meet."""
    if min(values.shape) < 3 or not 0 < (corner := values[-1, -1]) < np.inf:
        return False
    return _adds_up(values[:-1, -1], corner) and _adds_up(values[-1, :-1], corner)


def _total(values: Array) -> float:
    return float(sum(values.tolist()))


def _adds_up(values: Array, total: float) -> bool:
    return math.isclose(_total(values), total, rel_tol=1e-6)


def whole(values: Array) -> Array:
    """Return floats that are all whole numbers as integers, which are solved exactly."""
    if values.dtype.kind == "f" and ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
        return values.astype(np.int64)
    return values
