"""The input of a matching, assignment or transport problem, as the user gave it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distauction.core.types import Array, Floats, Indices, Mask, frozen

#: Coordinates beyond this could overflow when they are squared and summed.
LARGEST_COORDINATE = 1e100


class Prices(NamedTuple):
    """The dual solution: `rows[i] + cols[j]` is at most the cost of any pair, and equals it on
    the pairs that are used. When maximising, it is at least the pair's value."""

    rows: Floats
    cols: Floats


class _Labelled:
    labels: tuple[Array, Array] | None

    def name(self, side: int, positions: Array) -> Array:
        """Return the user's names for some rows (side 0) or columns (side 1)."""
        return positions if self.labels is None else self.labels[side][positions]


@dataclass(frozen=True)
class Pairs(_Labelled):
    """A dense matrix of `values`; or, with `rows` and `cols`, a list of the allowed pairs."""

    shape: tuple[int, int]
    values: Array
    rows: Indices | None = None
    cols: Indices | None = None
    #: The user's names for the rows and for the columns, if there are any.
    labels: tuple[Array, Array] | None = None

    def transposed(self) -> "Pairs":
        values = self.values.T if self.rows is None else self.values
        labels = self.labels and self.labels[::-1]
        return Pairs(self.shape[::-1], values, self.cols, self.rows, labels)

    def allowed(self) -> tuple[Indices, Indices]:
        """Return the row and column of every pair with a finite value."""
        finite = np.isfinite(self.values)
        if self.rows is not None and self.cols is not None:
            return frozen(self.rows[finite]), frozen(self.cols[finite])
        rows, cols = np.nonzero(finite)
        return frozen(rows.astype(np.int32)), frozen(cols.astype(np.int32))

    def select(self, keep_row: Mask, keep_col: Mask) -> "Pairs":
        shape = int(keep_row.sum()), int(keep_col.sum())
        if self.rows is None or self.cols is None:
            whole = shape == self.shape
            return Pairs(shape, self.values if whole else self.values[np.ix_(keep_row, keep_col)])
        kept = keep_row[self.rows] & keep_col[self.cols]
        rows = np.cumsum(keep_row, dtype=np.int32)[self.rows[kept]] - 1
        cols = np.cumsum(keep_col, dtype=np.int32)[self.cols[kept]] - 1
        return Pairs(shape, self.values[kept], frozen(rows), frozen(cols))


@dataclass(frozen=True)
class Points(_Labelled):
    """Two point sets, each with a point in each row, whose distances are the costs."""

    x: Floats
    y: Floats
    metric: str
    labels: tuple[Array, Array] | None = None
    #: If the points are the pixels of two images, those images' shapes.
    images: tuple[tuple[int, ...], tuple[int, ...]] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    def transposed(self) -> "Points":
        return Points(self.y, self.x, self.metric)

    def select(self, keep_row: Mask, keep_col: Mask) -> "Points":
        return Points(self.x[keep_row], self.y[keep_col], self.metric)
