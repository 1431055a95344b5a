"""The results of matching and assignment."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from distauction.api.result import Result
from distauction.bipartite.assignment.matching import Matched
from distauction.bipartite.proof import Answer, checked_total
from distauction.certify.bipartite.matching import Cover, check_assignment, check_matching
from distauction.core.run import Run
from distauction.core.stats import BY_AUCTION, BY_AUGMENTING_PATHS, SET_RISES, Stats
from distauction.core.types import Array, Floats, Integers
from distauction.problems.bipartite.pairs import Pairs, Prices

#: The most rows or columns that a message names.
NAMED = 8


def list_names(noun: str, names: list[Any]) -> str:
    shown = ", ".join(map(repr, names[:NAMED]))
    if len(names) > NAMED:
        return f"{len(names):,} {noun}s ({shown}, ...)"
    return f"{noun}{'s' if len(names) > 1 else ''} {shown}"


class _Paired(Result):
    rows: Array
    cols: Array

    def __init__(
        self, pairs: Pairs, rows: Array, cols: Array, stats: Stats, by_label: bool
    ) -> None:
        self._pairs, self._by_label = pairs, by_label
        self.rows, self.cols = self._shown(0, rows), self._shown(1, cols)
        self.gap, self.stats = 0.0, stats

    def _shown(self, side: int, positions: Array) -> Array:
        return self._pairs.name(side, positions) if self._by_label else positions

    def _positions(self, side: int, shown: Array) -> Array:
        if not self._by_label or self._pairs.labels is None:
            return np.asarray(shown)
        position = {label: at for at, label in enumerate(self._pairs.labels[side].tolist())}
        return np.array([position.get(label, -1) for label in shown.tolist()], np.int64)

    def _chosen(self) -> tuple[Array, Array]:
        return self._positions(0, self.rows), self._positions(1, self.cols)

    def _columns(self) -> dict[str, Array]:
        rows, cols = self._chosen()
        return {"row": self._pairs.name(0, rows), "column": self._pairs.name(1, cols)}


class Matching(_Paired):
    """A largest matching.

    Attributes
    ----------
    rows, cols
        Row `rows[k]` is paired with column `cols[k]`, in the order of the rows. They are
        positions; for a graph, they are nodes.
    cover_rows, cover_cols
        The proof: as many rows and columns as there are pairs, which touch every allowed pair.
    """

    def __init__(self, pairs: Pairs, found: Matched, stats: Stats, *, by_label: bool) -> None:
        rows = np.flatnonzero(found.held >= 0)
        super().__init__(pairs, rows, found.held[rows].astype(np.int64), stats, by_label)
        self.cover_rows = self._shown(0, np.flatnonzero(found.row_in_cover))
        self.cover_cols = self._shown(1, np.flatnonzero(found.col_in_cover))

    def _cover(self) -> Cover:
        return Cover(self._positions(0, self.cover_rows), self._positions(1, self.cover_cols))

    def _check(self) -> None:
        check_matching(self._pairs, *self._chosen(), self._cover())

    def _summary(self) -> dict[str, Any]:
        return {"pairs": len(self.rows)}

    def _document(self) -> dict[str, Any]:
        rows, cols = self._chosen()
        proof = {"rows": rows, "cols": cols, "cover": self._cover()._asdict()}
        return {"problem": "matching", "table": self._columns(), **proof}


class Assignment(_Paired):
    """An optimal assignment. It keeps the cost matrix itself, not a copy, for `verify`.

    Attributes
    ----------
    rows, cols
        Row `rows[k]` is paired with column `cols[k]`, in the order of the rows. They are
        positions; for a graph, they are nodes.
    cost
        The total; an `int` if the costs are integers.
    prices
        The duals, as a pair of arrays `(rows, cols)`. They sum to the total, and
        `rows[i] + cols[j] <= cost[i, j]` (or `>=` when maximising). A partial assignment's hold
        on the pairs that some largest matching could use.
    """

    #: What `small_assignment` was given, from which the rest is made when it is asked for.
    _small: tuple[Array, Integers, Floats, float]
    _largest: Matched | None = None
    _by_label, gap = False, 0.0

    def __init__(
        self,
        pairs: Pairs,
        sign: float,
        found: Answer,
        gap: float,
        largest: Matched | None,
        stats: Stats,
        *,
        by_label: bool,
    ) -> None:
        super().__init__(pairs, found.rows, found.cols, stats, by_label)
        self._sign, self._largest, self.gap = sign, largest, gap
        self._paid = sign * found.cost + 0.0
        if pairs.values.dtype.kind == "f":
            self.cost: float = checked_total(self._paid, found.prices, gap)
        else:
            self._paid = self._paid.astype(np.int64)
            self.cost = sum(self._paid.tolist())
        duals = found.prices
        self.prices = duals if sign > 0 else Prices(0.0 - duals.rows, 0.0 - duals.cols)

    @cached_property
    def prices(self) -> Prices:
        matrix, _, floats, _ = self._small
        size = min(matrix.shape)
        return Prices(floats[size : size + len(matrix)], floats[size + len(matrix) :])

    @cached_property
    def stats(self) -> Stats:  # type: ignore[override]
        matrix, integers, _, seconds = self._small
        stats = Stats(seconds=seconds, engine="shortest augmenting paths")
        stats._add(integers[2 * min(matrix.shape) :])
        return stats

    @cached_property
    def _pairs(self) -> Pairs:  # type: ignore[override]
        return Pairs(self._small[0].shape, self._small[0])

    @cached_property
    def _paid(self) -> Array:
        matrix, _, floats, _ = self._small
        return floats[: min(matrix.shape)].astype(
            np.float64 if matrix.dtype.kind == "f" else np.int64
        )

    def _cover(self) -> Cover | None:
        if self._largest is None:
            return None
        return Cover(*map(np.flatnonzero, (self._largest.row_in_cover, self._largest.col_in_cover)))

    def _check(self) -> None:
        check_assignment(
            self._pairs,
            *self._chosen(),
            self.cost,
            self.prices,
            maximize=self._sign < 0,
            cover=self._cover(),
            gap=self.gap,
        )

    def _summary(self) -> dict[str, Any]:
        return {"cost": self.cost, "pairs": len(self.rows)}

    def _columns(self) -> dict[str, Array]:
        return {**super()._columns(), "cost": self._paid}

    def _document(self) -> dict[str, Any]:
        (rows, cols), cover = self._chosen(), self._cover()
        return {
            "problem": "assignment",
            "maximize": self._sign < 0,
            "objective": self.cost,
            "table": self._columns(),
            "rows": rows,
            "cols": cols,
            "prices": self.prices._asdict(),
            "cover": cover and cover._asdict(),
        }


def small_assignment(
    matrix: Array, sign: float, integers: Integers, floats: Floats, seconds: float
) -> Assignment:
    """Wrap what `assign_small` returns, in about a microsecond."""
    found, size = Assignment.__new__(Assignment), min(matrix.shape)
    found._small, found._sign = (matrix, integers, floats, seconds), sign
    found.rows, found.cols, paid = (
        integers[:size],
        integers[size : 2 * size],
        floats[:size].tolist(),
    )
    found.cost = math.fsum(paid) if matrix.dtype.kind == "f" else sum(map(int, paid))
    return found


def finish_bipartite(run: Run) -> Stats:
    """Return the stats. From any prices, a multi-node rise finds a shortest augmenting path."""
    run.counts[BY_AUGMENTING_PATHS] += run.counts[SET_RISES] or not run.counts[BY_AUCTION]
    return run.finish()
