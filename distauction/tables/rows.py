"""Collect batches of rows, and turn them into a graph's arcs.

Each row gives its arc in place. The second arcs of two-way rows follow them all, in the same order.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from distauction.core.graph import Details, Graph, Unread, labelled_graph
from distauction.core.labels import Labels
from distauction.core.types import Array, Indices, Mask, frozen
from distauction.tables import spool as spooling
from distauction.tables.dialects import BACKWARD, BOTH, FORWARD, NEITHER
from distauction.tables.numbering import Ends, Names, as_labels
from distauction.tables.spool import Spool

#: Each row's value going forward and going back; one array twice if the table has one column.
Sides: TypeAlias = tuple[Array, Array]

BOTH_WAYS = "each link runs both ways"


@dataclass(frozen=True)
class Links:
    """What a batch of rows says besides their ends."""

    #: The weight, capacity and lower bound, and the further columns by name.
    values: Mapping[str, Sides | Unread]
    columns: Mapping[str, Sides | Unread] = field(default_factory=dict)
    #: The ways that each row runs, or None if all run forward.
    ways: Array | None = None
    doubts: tuple[str, ...] = ()


class Rows:
    """Call `add` for each batch, number the `ends`, and `finish`.

    If they are `mirrored`, a row that runs one way is to run the other way too.
    """

    def __init__(self, spool: Spool, *, mirrored: bool) -> None:
        self._spool, self._mirrored = spool, mirrored
        self.ends = Ends(spool, 2)
        self.doubts: dict[str, None] = {}
        self.n_rows = self.n_arcs = self._n_both = 0
        #: For the values and for the further columns, each one's first fault if it has one.
        self._faults: dict[str, dict[str, Unread | None]] = {"values": {}, "columns": {}}
        self._starts, self._ways_key, self._is_even = [0], "ways", True

    def add(self, tails: Any, heads: Any, links: Links) -> None:
        if not len(tails) and len(self._starts) > 1:
            return
        self.ends.add(tails, heads)
        self.n_rows += len(tails)
        self._starts.append(self.n_rows)
        self.doubts.update(dict.fromkeys(links.doubts))
        self._spool.add("ways", links.ways)
        self._n_both += 0 if links.ways is None else int((links.ways == BOTH).sum())
        for group, faults in self._faults.items():
            for name, sides in getattr(links, group).items():
                if isinstance(sides, Unread):
                    faults[name] = faults.get(name) or sides
                elif faults.setdefault(name, None) is None:
                    self._spool.add((group, name), sides)
                    self._is_even &= group == "columns" or sides[0] is sides[1]

    def finish(
        self, names: Names, details: Details, *, lenient: bool = True, supply: Array | None = None
    ) -> Self:
        for (tails, heads), ways in zip(self.ends.positions(), self._ways(), strict=True):
            if ways is not None and (turned := ways == BACKWARD).any():
                tails, heads = np.where(turned, heads, tails), np.where(turned, tails, heads)
            for half, ends in enumerate([(tails, heads), (heads, tails)][: self._n_halves]):
                kept = self._kept(ways, half)
                self._spool.add(("arcs", half), arcs := (ends[0][kept], ends[1][kept]))
                self.n_arcs += len(arcs[0])
        self.ends.clear()
        is_two_way = self._mirrored or (self._is_even and self._n_both == self.n_rows > 0)
        faults = self._faults["columns"]
        self.columns = tuple(name for name, fault in faults.items() if fault is None)
        self.names, self.lenient, self._supply = names, lenient, supply
        self.details = replace(
            details,
            unread_columns=tuple((name, each.fault) for name, each in faults.items() if each),
            undirected=is_two_way,
            notes=details.notes + (BOTH_WAYS,) * is_two_way,
        )
        return self

    def take_nodes(self) -> tuple[Names, Details]:
        """Hand over the names and the details, so that whoever stores them can free them."""
        taken, self.names, self.details = (self.names, self.details), range(0), Details()
        return taken

    def arcs(self, n_halves: int = 2) -> Iterator[tuple[Indices, Indices]]:
        """Yield tails and heads: with one half, only those of each row's first arc."""
        for half in range(n_halves):
            for tails, heads in self._spool.read(("arcs", half)):
                yield frozen(tails), frozen(heads)

    def values(self, name: str, group: str = "values") -> Iterator[Array]:
        """Yield a value for each of the `arcs`. A weight that the rows lack is 1."""
        if name not in self._faults[group]:
            yield from (np.ones(len(tails), np.int64) for tails, _ in self.arcs())
            return
        for half in range(self._n_halves):
            for (ahead, back), ways in zip(
                self._spool.read((group, name)), self._ways(), strict=True
            ):
                if ways is not None and ahead is not back:
                    ahead = np.where(ways & BACKWARD if half else ways == BACKWARD, back, ahead)
                yield frozen(ahead[self._kept(ways, half)])

    def graph(self, labels: Labels | None = None) -> Graph:
        """Hold all the arcs at once. `labels` take the place of the names."""
        tails, heads = map(_joined, zip(*self.arcs(), strict=True))
        values = {
            role: fault or _joined(self.values(role))
            for role, fault in self._faults["values"].items()
        }
        columns = {name: frozen(_joined(self.values(name, "columns"))) for name in self.columns}
        labels = as_labels(self.names, lenient=self.lenient) if labels is None else labels
        details = replace(self.details, columns=columns)
        return labelled_graph(labels, tails, heads, details, supply=self._supply, **values)

    def drop_repeats(self) -> None:
        """Give no second arc to a two-way row whose other way has a row of its own.

        That is so if every such row has its reverse. Otherwise a reverse of another weight is
        another road. The rows are dealt into heaps, in which each meets its reverse.
        """
        spool, starts = self._spool, np.array(self._starts)
        n_heaps = 1 if spool.is_in_memory else -(-self._n_both // spooling.BATCH)
        weights = spool.read(("values", "weight"))
        for start, (tails, heads), ways in zip(
            starts, self.ends.positions(), self._ways(), strict=False
        ):
            weight = next(weights, (np.ones(len(tails)),))[0]
            if ways is not None and len(rows := np.flatnonzero(ways == BOTH)):
                columns = start + rows, tails[rows], heads[rows], weight[rows]
                for heap, chosen in _dealt(columns[1], columns[2], n_heaps):
                    spool.add(("heap", heap), [column[chosen] for column in columns])

        count = 0
        for heap in range(n_heaps):
            if pieces := list(spool.read(("heap", heap))):
                rows, tails, heads, weight = map(_joined, zip(*pieces, strict=True))
                at = np.flatnonzero(_has_reverse(tails, heads))
                spool.add("reversed", (rows[at], tails[at], heads[at], weight[at]))
                spool.drop(("heap", heap))
                count += len(at)
        if not count:
            return
        are_all = count == self._n_both
        for rows, tails, heads, weight in () if are_all else spool.read("reversed"):
            rows = rows[_has_reverse(tails, heads, weight)]
            for batch, at in _grouped(starts.searchsorted(rows, "right") - 1):
                spool.add(("repeats", batch), rows[at] - starts[batch])
        self._n_both = 0
        for batch, ways in enumerate(self._ways()):
            if ways is not None:
                ways = ways.copy()
                for rows in [ways == BOTH] if are_all else spool.read(("repeats", batch)):
                    ways[rows] = FORWARD
                self._n_both += int((ways == BOTH).sum())
            spool.add("single ways", ways)
        self._ways_key = "single ways"

    @property
    def _n_halves(self) -> int:
        return 2 if self._mirrored or self._n_both else 1

    def _ways(self) -> Iterator[Array | None]:
        return self._spool.read(self._ways_key)

    def _kept(self, ways: Array | None, half: int) -> Any:
        """Select the rows that have a first arc, or a second one."""
        if half and not self._mirrored:
            return slice(0) if ways is None else ways == BOTH
        return slice(None) if ways is None or ways.all() else ways != NEITHER


def _joined(pieces: Any) -> Array:
    pieces = list(pieces)
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def _dealt(tails: Indices, heads: Indices, n_heaps: int) -> Iterator[tuple[int, Any]]:
    if n_heaps == 1:
        return iter([(0, slice(None))])
    return _grouped((tails.astype(np.int64) + 1) * (heads + 1) % (2**31 - 1) % n_heaps)


def _grouped(groups: Array) -> Iterator[tuple[int, Array]]:
    """Yield each group's number, and where its members are."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    return zip(groups[order[starts]].tolist(), np.split(order, starts[1:]), strict=False)


def _has_reverse(tails: Indices, heads: Indices, weights: Array | None = None) -> Mask:
    """Mark the rows whose reverse is among them, with the same weight if those are given."""
    ahead, back = (
        one.astype(np.int64) << 32 | other for one, other in ((tails, heads), (heads, tails))
    )
    if weights is not None:
        # A length that was summed the other way round may differ in its last digits.
        with np.errstate(over="ignore"):
            rounded = weights.astype(np.float32).view(np.int32)
        pair = np.unique(np.append(ahead, back), return_inverse=True)[1].reshape(2, -1)
        ahead, back = (pair.astype(np.int64) << 32) + rounded
    # Searches in ascending order stay in the cache.
    ahead, order, found = np.sort(ahead), np.argsort(back), np.empty(len(back), np.bool_)
    found[order] = ahead.take(ahead.searchsorted(back[order]), mode="clip") == back[order]
    return found
