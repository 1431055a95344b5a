"""Read a Matrix Market file of any shape as costs."""

import re

import numpy as np

from distauction.core.types import Array, frozen
from distauction.formats.limits import count_fault
from distauction.formats.text.cells import Cells, text_cells
from distauction.formats.text.delimited import BLANKS
from distauction.formats.text.source import Source
from distauction.problems.bipartite.pairs import Pairs

BANNER = re.compile(rb"(?i)\s*%%?MatrixMarket(.*)")
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")
#: The sign of the entry across the diagonal, which the file leaves out.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def read_market_costs(source: Source, banner: bytes) -> Pairs:
    """A sparse file lists the allowed pairs. Rows and columns are numbered from 1."""
    layout, field, symmetry = [*banner.decode().lower().split(), "", "", "", ""][1:4]
    if layout not in ("coordinate", "array") or field not in _FIELDS or symmetry not in _MIRRORS:
        raise source.error("expected a real, integer or pattern matrix, general or symmetric", 1)
    cells, sign = text_cells(source, BLANKS), _MIRRORS[symmetry]
    sizes, wanted = cells.row(0) if len(cells) else [], 2 + (layout == "coordinate")
    if len(sizes) != wanted or not all(re.fullmatch("[0-9]{1,18}", size) for size in sizes):
        raise cells.error(f"expected a line of {wanted} counts", 0 if len(cells) else None)
    height, width, *count = map(int, sizes)
    if sign and height != width:
        raise cells.error(f"a {symmetry} matrix must be square, not {height} by {width}", 0)
    entries = count[0] if count else height * (height + sign) // 2 if sign else height * width
    if fault := count_fault(height + width, entries):
        raise cells.error(fault, 0)
    if entries != len(cells) - 1 or not entries:
        cause = f"the header says {entries:,} entries, but the file has {len(cells) - 1:,}"
        raise cells.error(cause if entries else "there are no costs", 0)
    shape, body = (height, width), cells[1:]
    labels = np.arange(1, height + 1), np.arange(1, width + 1)
    if not count:
        body.check_width(1)
        return Pairs(shape, _dense(body.numbers("cost", 0, 1)[:, 0], shape, sign), labels=labels)
    rows, cols, values = read_triples(body, shape, has_costs=field != "pattern")
    across = (rows != cols) & bool(sign)
    rows, cols = np.append(rows, cols[across]), np.append(cols, rows[across])
    values = np.append(values, sign * values[across])
    return Pairs(shape, values, frozen(rows), frozen(cols), labels)


def read_triples(
    body: Cells, shape: tuple[int, int], *, has_costs: bool = True
) -> tuple[Array, Array, Array]:
    """Read lines of a row and a column, both numbered from 1, and a cost."""
    body.check_width(2 + has_costs)
    ends = body.numbers("position", 0, 2)
    if (bad := ((ends < 1) | (ends > shape) | (ends != np.floor(ends))).any(axis=1)).any():
        limits = " and ".join(map(str, dict.fromkeys(shape)))
        raise body.error(f"rows and columns are numbered from 1 to {limits}", int(bad.argmax()))
    rows, cols = (frozen(end.astype(np.int32) - 1) for end in ends.T)
    costs = body.numbers("cost", 2, 3)[:, 0] if has_costs else np.ones(len(body), np.int64)
    return rows, cols, costs


def _dense(values: Array, shape: tuple[int, int], sign: int) -> Array:
    """The entries run down the columns, from the diagonal on if the rest mirrors them."""
    if not sign:
        return values.reshape(shape, order="F")
    matrix = np.zeros(shape, values.dtype)
    cols, rows = np.triu_indices(shape[0], int(sign < 0))
    matrix[cols, rows], matrix[rows, cols] = sign * values, values
    return matrix
