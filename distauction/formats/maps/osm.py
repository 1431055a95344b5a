"""OpenStreetMap as a graph: an arc for each step of a way, in each direction that is open.

Every node of a road is kept, so any id on it is a name and a path's nodes are its shape. No arc
leaves a barrier that stops the traveller: a path may end there, but not pass.
"""

from dataclasses import replace

import numpy as np

from distauction.core.earth import WGS84, steps
from distauction.core.graph import Details
from distauction.core.types import Floats, Integers, frozen
from distauction.formats.maps.detect import OSM_WEIGHTS, MapFile
from distauction.formats.maps.osmium_ways import Ways, read_ways
from distauction.formats.maps.profiles import profile_named
from distauction.tables.choice import NO_COLUMN, Choice
from distauction.tables.numbering import Ends
from distauction.tables.rows import Links, Rows
from distauction.tables.spool import Spool

CREDIT = "© OpenStreetMap contributors"
#: Millimetres and milliseconds are finer than the data, and their sums are exact on a fixed grid.
_DECIMALS = 3


def read_osm(file: MapFile, choice: Choice, profile: str | None, spool: Spool) -> Rows:
    weight, details = _details(file, choice, profile)
    profile = "car" if profile is None else profile
    rows, nodes, has_ways = Rows(spool, mirrored=choice.undirected), Ends(spool, 1), False
    # At first an arc's ends count along the ways, where a junction comes once for each way.
    for ways in read_ways(file, profile_named(profile)):
        has_ways, (tails, heads, columns) = True, _arcs(ways)
        is_used = np.zeros(len(ways.ids), np.bool_)
        is_used[tails] = is_used[heads] = True
        place = np.cumsum(is_used) + (nodes.n_rows - 1)
        if len(tails):
            sides = {name: (values, values) for name, values in columns.items()}
            links = Links({"weight": sides[weight]} if weight in sides else {}, sides)
            rows.add(place[tails], place[heads], links)
            nodes.add(ways.ids[is_used])
            spool.add("points", ways.points[is_used])
    if not has_ways:
        raise file.error(f"it has no way that is open to the profile {profile!r}")
    if not rows.n_rows:
        raise file.error("it has ways, but not the nodes that say where they run")
    ids = nodes.number_integers()
    places, points = [batch for (batch,) in nodes.positions()], np.empty((len(ids), 2))
    for batch, some in zip(places, spool.read("points"), strict=True):
        points[batch] = some
    rows.ends.renumber(np.concatenate(places).take)
    return rows.finish(ids, replace(details, coordinates=frozen(points)))


def _details(file: MapFile, choice: Choice, profile: str | None) -> tuple[str, Details]:
    """Check the options. Return "time", "length" or "none", and the details that are no arrays."""
    weight = "time" if choice.weight is None else str(choice.weight).lower()
    if weight not in OSM_WEIGHTS:
        raise file.error(f"--weight {choice.weight!r} names no field; choose time or length")
    if choice.names_ends:
        raise file.error("--from-column and --to-column are for tables; this format fixes the ends")
    if choice.capacity not in (None, NO_COLUMN):
        raise file.error(f"--capacity {choice.capacity!r} names no field; a map has no capacities")
    if file.part is not None:
        raise file.error(f"OpenStreetMap has no layers, so #{file.part} names nothing")
    notes = (
        f"profile: {profile or 'car'}",
        f"weight: {OSM_WEIGHTS[weight]}",
        "turn restrictions are ignored",
    )
    return weight, Details(notes=notes, geographic=True, crs=WGS84, credit=CREDIT)


def _arcs(ways: Ways) -> tuple[Integers, Integers, dict[str, Floats]]:
    """Return the arcs' ends, as positions in `ways.ids`, and their times and lengths."""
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
    return tails, heads, {"time": time.round(_DECIMALS), "length": length.round(_DECIMALS)}
