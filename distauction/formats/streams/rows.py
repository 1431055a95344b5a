"""Collect batches of rows on disk, and turn them into a graph's arcs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from distauction.core.graph import Details, Unread
from distauction.core.types import Array, Indices, Mask
from distauction.formats.stored.names import Names
from distauction.formats.streams.ends import Ends
from distauction.formats.streams.spool import BATCH, Spool, StreamedGraph
from distauction.tables.dialects import BOTH, FORWARD, NEITHER
from distauction.tables.links import Links, Sides

BOTH_WAYS = "each link runs both ways"


class Rows:
    """As in `Links`, each row gives its arc in place, and all second arcs follow."""

    def __init__(self, spool: Spool, tick: Callable[[], None], mirrored: bool) -> None:
        self._spool, self._tick, self._mirrored = spool, tick, mirrored
        #: Gone once the arcs are made, which frees what numbering needed.
        self.ends = Ends(spool, tick)
        self.all_two_way = True
        self.doubts: dict[str, None] = {}
        #: For each further column, its first fault if it has one.
        self._columns: dict[str, str | None] = {}
        self._sizes: list[int] = []
        self._n_both = 0
        self._ways_key = "ways"

    def add(self, tails: Any, heads: Any, links: Links) -> None:
        if not len(tails) and self._sizes:
            return
        self.ends.add(tails, heads)
        self._sizes.append(len(tails))
        self.all_two_way &= links.all_two_way
        self.doubts.update(dict.fromkeys(links.doubts))
        self._spool.add("ways", np.zeros(0, np.int8) if links.ways is None else links.ways)
        self._n_both += 0 if links.ways is None else int((links.ways == BOTH).sum())
        weight = links.values.get("weight") or (np.ones(len(tails), np.int8),) * 2
        assert not isinstance(weight, Unread)
        self._put(None, weight)
        for name, sides in links.columns.items():
            if self._columns.setdefault(name, None) is None:
                if isinstance(sides, Unread):
                    self._columns[name] = sides.fault
                else:
                    self._put(name, sides)

    def graph(self, names: Names, details: Details) -> StreamedGraph:
        """Make the arcs, once `ends` has numbered the nodes."""
        spool, n_arcs = self._spool, 0
        for half in self._halves():
            for (tails, heads), links in zip(self.ends.positions(), self._links(), strict=True):
                tails, heads = (_half(links, ends, half) for ends in links.ends(tails, heads))
                spool.add("tail", tails)
                spool.add("head", heads)
                n_arcs += len(tails)
        del self.ends
        faults = {name: fault for name, fault in self._columns.items() if fault is not None}
        return StreamedGraph(
            names,
            True,
            n_arcs,
            replace(details, unread_columns=tuple(faults.items())),
            tuple(name for name in self._columns if name not in faults),
            lambda: zip(spool.read("tail"), spool.read("head"), strict=True),
            self._values,
        )

    def drop_repeats(self) -> None:
        """Do as `Links.without_repeats`, on heaps in which each row meets its reverse."""
        n_heaps, spool = -(-self._n_both // BATCH), self._spool
        fields = ("row", "tail", "head", "weight")
        starts = np.cumsum([0, *self._sizes])
        batches = zip(starts, self.ends.positions(), self._links(), self._get(None), strict=False)
        for start, (tails, heads), links, (weights, _) in batches:
            if links.ways is not None:
                rows = np.flatnonzero(links.ways == BOTH)
                mixed = (tails[rows].astype(np.int64) + 1) * (heads[rows] + 1) % (2**31 - 1)
                for heap, chosen in _grouped(rows, mixed % max(n_heaps, 1)):
                    columns = start + chosen, tails[chosen], heads[chosen], weights[chosen]
                    for name, values in zip(fields, columns, strict=True):
                        spool.add(("heap", heap, name), values)
        are_all_listed = True
        for heap in range(n_heaps):
            self._tick()
            pieces = [[*spool.read(("heap", heap, name))] for name in fields]
            if pieces[0]:
                rows, tails, heads, weights = map(np.concatenate, pieces)
                are_all_listed &= bool(_listed(tails, heads, None).all())
                rows = rows[_listed(tails, heads, weights)]
                for batch, chosen in _grouped(rows, starts.searchsorted(rows, "right") - 1):
                    spool.add(("listed", batch), chosen - starts[batch])
        n_both = 0
        for batch, ways in enumerate(spool.read("ways")):
            ways = ways.copy()
            for rows in [ways == BOTH] if are_all_listed else spool.read(("listed", batch)):
                ways[rows] = FORWARD
            n_both += int((ways == BOTH).sum())
            spool.add("single ways", ways)
        self.all_two_way &= self._mirrored or n_both == self._n_both
        self._ways_key, self._n_both = "single ways", n_both

    def _halves(self) -> range:
        return range(2 if self._mirrored or self._n_both else 1)

    def _links(self) -> Iterator[Links]:
        for ways in self._spool.read(self._ways_key):
            yield Links(ways if len(ways) else None, self._mirrored, {}, {}, ())

    def _values(self, name: str | None) -> Iterator[Array]:
        for half in self._halves():
            for sides, links in zip(self._get(name), self._links(), strict=True):
                values = _half(links, links.spread(sides), half)
                yield values.astype(np.int64, copy=False) if values.dtype.kind == "i" else values

    def _put(self, name: str | None, sides: Sides) -> None:
        self._spool.add(("ahead", name), sides[0])
        self._spool.add(("back", name), sides[1][: 0 if sides[0] is sides[1] else None])

    def _get(self, name: str | None) -> Iterator[Sides]:
        sides = zip(
            self._spool.read(("ahead", name)), self._spool.read(("back", name)), strict=True
        )
        return ((ahead, back if len(back) else ahead) for ahead, back in sides)


def plain_links(weight: Array | None, mirrored: bool, **columns: Array) -> Links:
    """Describe rows that are an arc each."""
    values: dict[str, Sides | Unread] = {} if weight is None else {"weight": (weight, weight)}
    return Links(None, mirrored, values, {name: (c, c) for name, c in columns.items()}, ())


def _half(links: Links, values: Array, half: int) -> Array:
    """Return the entries for a batch's first arcs, or those for its second ones."""
    if links.ways is not None:
        count = int((links.ways != NEITHER).sum())
    else:
        count = len(values) // 2 if links.mirrored else len(values)
    return values[count:] if half else values[:count]


def _grouped(items: Array, groups: Array) -> Iterator[tuple[int, Array]]:
    order = np.argsort(groups, kind="stable")
    found, starts = np.unique(groups[order], return_index=True)
    return zip(found.tolist(), np.split(items[order], starts[1:]), strict=False)


def _listed(tails: Indices, heads: Indices, weights: Array | None) -> Mask:
    """Mark the two-way rows whose reverse is among them, with the same weight if one is given."""
    values: dict[str, Sides | Unread] = {}
    if weights is not None:
        # Weights count only if some row has no reverse, so one such is added.
        lone = np.int32(max(tails.max(), heads.max()) + 1)
        tails, heads = np.append(tails, lone), np.append(heads, lone + 1)
        values["weight"] = (np.append(weights, 0),) * 2
    links = Links(np.full(len(tails), BOTH, np.int8), False, values, {}, ())
    is_listed: Mask = np.asarray(links.without_repeats(tails, heads).ways) == FORWARD
    return is_listed if weights is None else is_listed[:-1]
