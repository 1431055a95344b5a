"""Read a map as a graph."""

from distauction.core.graph import Graph
from distauction.formats.maps.detect import OSM_KINDS, MapFile
from distauction.formats.maps.layers import read_layer
from distauction.formats.maps.osm import read_osm
from distauction.tables.choice import Choice
from distauction.tables.lines import graph_of_lines
from distauction.tables.rows import Rows
from distauction.tables.spool import Spool


def read_map(
    file: MapFile, choice: Choice, profile: str | None, encoding: str | None, spool: Spool
) -> Rows | Graph:
    if file.kind in OSM_KINDS:
        return read_osm(file, choice, profile, spool)
    if file.kind == "geojson" and file.part is not None:
        raise file.error(f"GeoJSON has no layers, so #{file.part} names nothing")
    return graph_of_lines(read_layer(file, "line", encoding), choice)
