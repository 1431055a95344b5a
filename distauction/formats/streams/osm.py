"""An OpenStreetMap extract, batch by batch."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from distauction.core.types import frozen
from distauction.formats.maps.detect import MapFile
from distauction.formats.maps.osm import osm_arcs, osm_details
from distauction.formats.streams.rows import Rows, plain_links
from distauction.formats.streams.spool import Spool, StreamedGraph
from distauction.tables.choice import Choice


def stream_osm(
    file: MapFile, choice: Choice, profile: str | None, spool: Spool, tick: Callable[[], None]
) -> StreamedGraph:
    weight, details = osm_details(file, choice, profile)
    rows = Rows(spool, tick, choice.undirected)
    for arcs in osm_arcs(file, profile):
        tick()
        columns = {"time": arcs.time, "length": arcs.length}
        links = plain_links(columns.get(weight), choice.undirected, **columns)
        rows.add(arcs.nodes[arcs.tails], arcs.nodes[arcs.heads], links)
        spool.add("ids", arcs.nodes)
        spool.add("points", arcs.points.reshape(-1))
    names = rows.ends.number()
    graph, ids = rows.graph(names, details), np.asarray(names)
    points = np.empty((len(ids), 2))
    for some, places in zip(spool.read("ids"), spool.read("points"), strict=True):
        points[ids.searchsorted(some)] = places.reshape(-1, 2)
    return replace(graph, details=replace(graph.details, coordinates=frozen(points)))
