"""Text whose header counts its entries, and whose rows and columns count from 1: Matrix Market."""

import re
from typing import NamedTuple

import numpy as np

from distauction.core.types import Array, Integers
from distauction.formats.limits import count_fault
from distauction.formats.text.cells import Cells, text_cells
from distauction.formats.text.delimited import BLANKS
from distauction.formats.text.source import Source
from distauction.formats.text.tables import body_table
from distauction.tables.columns import Table

_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")
_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


class Market(NamedTuple):
    """The entries that a Matrix Market file stores."""

    shape: tuple[int, int]
    #: The sign of the entry across the diagonal, which the file leaves out; or 0 if it has all.
    sign: int
    #: A dense file has only the column `value`, and a pattern only `row` and `column`.
    entries: Table

    @property
    def is_dense(self) -> bool:
        return len(self.entries.names) == 1

    def places(self) -> tuple[Array, Array]:
        """Return each entry's row and column. Dense entries run down the columns."""
        if not self.is_dense:
            return positions(self.entries, 0, self.shape[0]), positions(
                self.entries, 1, self.shape[1]
            )
        first = int(self.sign < 0) if self.sign else -self.shape[1]
        cols, rows = np.triu_indices(self.shape[1], first, self.shape[0])
        return rows, cols


def read_market(source: Source, *, is_graph: bool) -> Market:
    banner = re.match(rb"\s*(.*)", source.data)[1].decode().lower().split()  # type: ignore[index]
    layout, field, symmetry = [*banner, "", "", "", ""][2:5]
    if layout not in ("coordinate", "array") or field not in _FIELDS or symmetry not in _SIGNS:
        raise source.error("expected a real, integer or pattern matrix, general or symmetric", 1)
    cells, sign = text_cells(source, BLANKS), _SIGNS[symmetry]
    height, width, *count = counts(cells, 0, 3 if layout == "coordinate" else 2)
    if (sign or is_graph) and height != width:
        kind = "graph's" if is_graph else symmetry
        raise cells.error(f"a {kind} matrix must be square, not {height} by {width}", 0)
    size = count[0] if count else height * (height + sign) // 2 if sign else height * width
    check_counts(cells, height if is_graph else height + width, size)
    names = ["row", "column", "value"][: 2 if field == "pattern" else 3] if count else ["value"]
    return Market((height, width), sign, body_table(cells[1:], names))


def counts(cells: Cells, start: int, stop: int) -> list[int]:
    """Return the counts that the first row holds from `start` on."""
    words = cells.row(0) if len(cells) else []
    if len(words) != stop or not all(re.fullmatch(r"[0-9]{1,30}", word) for word in words[start:]):
        row = 0 if len(cells) else None
        raise cells.error(f"expected a line that ends in {stop - start} counts", row)
    return [int(word) for word in words[start:]]


def check_counts(cells: Cells, n_nodes: int, n_rows: int) -> None:
    if fault := count_fault(n_nodes, n_rows):
        raise cells.error(fault, 0)
    if n_rows != len(cells) - 1:
        raise cells.error(
            f"the header says {n_rows:,} entries, but the file has {len(cells) - 1:,}", 0
        )


def positions(table: Table, column: int, count: int) -> Integers:
    """Read a column of nodes that are numbered from 1 to `count`."""
    nodes = table.numbers(column, "node")
    unfit = (nodes < 1) | (nodes > count) | (nodes != np.floor(nodes))
    if unfit.any():
        cause = f"node {nodes[unfit.argmax()]} is not from 1 to {count}"
        is_matrix = table.names[0] == "row"
        table.refuse(
            unfit, f"rows and columns are numbered from 1 to {count}" if is_matrix else cause
        )
    return nodes.astype(np.int64) - 1
