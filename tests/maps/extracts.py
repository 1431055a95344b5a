"""Tiny OpenStreetMap files, and an independent measure of distance."""

from xml.sax.saxutils import quoteattr

from pyproj import Geod

#: Degrees between neighbouring nodes, which lie on a parallel.
STEP = 0.001


def tags_of(text):
    """Read `highway=path foot=no`; an underscore before mph or knots is a space."""
    pairs = (tag.split("=") for tag in text.split())
    return {key: value.replace("_mph", " mph").replace("_knots", " knots") for key, value in pairs}


def _element(opening, tags, inner=""):
    listed = "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags_of(tags).items())
    return f"<{opening}>{inner}{listed}</{opening.split()[0]}>"


def node(number, tags="", at=None):
    x, y = at or (9 + abs(number) * STEP, 47)
    return _element(f'node id="{number}" lat="{y:.7f}" lon="{x:.7f}"', tags)


def way(nodes, tags="highway=residential", number=1):
    return _element(f'way id="{number}"', tags, "".join(f'<nd ref="{ref}"/>' for ref in nodes))


def extract(*elements):
    return '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(elements) + "\n</osm>\n"


def arcs_of(graph):
    return set(zip(*(graph.nodes[end].tolist() for end in (graph.tails, graph.heads)), strict=True))


def metres(x1, y1, x2, y2, ellipsoid=False):
    earth = Geod(ellps="WGS84") if ellipsoid else Geod(a=6_371_009, f=0)
    return earth.inv(x1, y1, x2, y2)[2]
