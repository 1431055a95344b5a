"""OpenStreetMap as a graph: an arc for each step of a way, in each direction that is open.

Every node of a road is kept, so any id on it is a name and a path's nodes are its shape. No arc
leaves a barrier that stops the traveller: a path may end there, but not pass.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distauction.core.earth import WGS84, steps
from distauction.core.graph import Details, Graph, labelled_graph
from distauction.core.labels import Labels
from distauction.core.types import Floats, Integers, frozen
from distauction.formats.maps.detect import MapFile
from distauction.formats.maps.osmium_ways import Ways, read_ways
from distauction.formats.maps.profiles import profile_named
from distauction.tables.choice import NO_COLUMN, Choice

CREDIT = "© OpenStreetMap contributors"
_WEIGHTS = {"time": "time in seconds", "length": "length in metres", NO_COLUMN: "1"}
#: Millimetres and milliseconds are finer than the data, and their sums are exact on a fixed grid.
_DECIMALS = 3


class Arcs(NamedTuple):
    """Some arcs of an extract. Their ends are positions in `nodes`, which are ascending ids."""

    nodes: Integers
    #: A longitude and a latitude for each of `nodes`.
    points: Floats
    tails: Integers
    heads: Integers
    time: Floats
    length: Floats


def read_osm(file: MapFile, choice: Choice, profile: str | None) -> Graph:
    weight, details = osm_details(file, choice, profile)
    parts = list(osm_arcs(file, profile))
    if len(parts) == 1:
        arcs = parts[0]
    else:
        starts = np.cumsum([0, *(len(part.nodes) for part in parts)])
        shifted = (
            part._replace(tails=part.tails + start, heads=part.heads + start)
            for part, start in zip(parts, starts, strict=False)
        )
        arcs = _renumbered(Arcs(*map(np.concatenate, zip(*shifted, strict=True))))
    columns = {"time": frozen(arcs.time), "length": frozen(arcs.length)}
    details = replace(details, coordinates=frozen(arcs.points), columns=columns)
    labels = Labels(arcs.nodes, lenient=True)
    return labelled_graph(labels, arcs.tails, arcs.heads, details, weight=columns.get(weight))


def osm_details(file: MapFile, choice: Choice, profile: str | None) -> tuple[str, Details]:
    """Check the options. Return "time", "length" or "none", and the details that are no arrays."""
    weight = "time" if choice.weight is None else str(choice.weight).lower()
    if weight not in _WEIGHTS:
        raise file.error(f"--weight {choice.weight!r} names no field; choose time or length")
    if choice.names_ends:
        raise file.error("--from-column and --to-column are for tables; this format fixes the ends")
    if choice.capacity not in (None, NO_COLUMN):
        raise file.error(f"--capacity {choice.capacity!r} names no field; a map has no capacities")
    if file.part is not None:
        raise file.error(f"OpenStreetMap has no layers, so #{file.part} names nothing")
    notes = (
        f"profile: {profile or 'car'}",
        f"weight: {_WEIGHTS[weight]}",
        "turn restrictions are ignored",
    )
    return weight, Details(notes=notes, geographic=True, crs=WGS84, credit=CREDIT)


def osm_arcs(file: MapFile, profile: str | None) -> Iterator[Arcs]:
    """Yield all arcs in batches of at most a few million. A node may be in several batches."""
    profile = "car" if profile is None else profile
    has_ways = has_arcs = False
    for arcs in map(_arcs, read_ways(file, profile_named(profile))):
        has_ways = True
        if len(arcs.tails):
            has_arcs = True
            yield arcs
    if not has_ways:
        raise file.error(f"it has no way that is open to the profile {profile!r}")
    if not has_arcs:
        raise file.error("it has ways, but not the nodes that say where they run")


def _arcs(ways: Ways) -> Arcs:
    way = np.repeat(np.arange(len(ways.sizes)), ways.sizes)
    lengths = steps(ways.points, geographic=True)
    is_step = (way[:-1] == way[1:]) & (ways.ids[:-1] != ways.ids[1:])
    # The extract's edge may cut a way in several places. No arc may jump such a gap.
    is_cut = np.bincount(way, np.isnan(ways.points[:, 0]), len(ways.sizes)) > 0
    starts = np.flatnonzero(is_step & ~np.isnan(lengths))
    way, lengths = way[starts], lengths[starts]
    totals, durations = np.bincount(way, lengths, len(ways.sizes)), ways.passages[:, 2]
    speeds = ways.passages[:, :2] / 3.6
    # A ferry's duration is for the whole crossing, so it says nothing of a piece.
    timed = np.flatnonzero((durations > 0) & (totals > 0) & ~is_cut)
    speeds[timed] = (speeds[timed] > 0) * (totals[timed] / durations[timed])[:, None]
    is_barrier = np.isin(ways.ids, ways.barriers)
    is_open = (speeds[way] > 0) & ~np.column_stack([is_barrier[starts], is_barrier[starts + 1]])
    step, side = np.nonzero(is_open)
    time, length = lengths[step] / speeds[way[step], side], lengths[step]
    tails, heads = starts[step] + side, starts[step] + 1 - side
    return _renumbered(
        Arcs(ways.ids, ways.points, tails, heads, time.round(_DECIMALS), length.round(_DECIMALS))
    )


def _renumbered(arcs: Arcs) -> Arcs:
    """Merge the nodes that are listed more than once, and drop those that no arc touches."""
    is_used = np.zeros(len(arcs.nodes), np.bool_)
    is_used[arcs.tails] = is_used[arcs.heads] = True
    nodes, places = np.unique(arcs.nodes[is_used], return_inverse=True)
    position, points = np.empty(len(is_used), np.int64), np.empty((len(nodes), 2))
    position[is_used], points[places] = places, arcs.points[is_used]
    tails, heads = position[arcs.tails], position[arcs.heads]
    return arcs._replace(nodes=nodes, points=points, tails=tails, heads=heads)
