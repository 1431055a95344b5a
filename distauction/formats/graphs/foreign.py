"""Formats that we do not read, so that each is refused by its name with a way to convert it."""

import re

from distauction.formats.text.source import Source

_HEAD = 2**13
_AS_TABLE = "export its links as CSV or Parquet"
_BY_GEPHI = "open it in Gephi and export it as GraphML"


def _by_networkx(reader: str) -> str:
    return f"convert it with NetworkX: nx.write_graphml(nx.{reader}(FILE), 'graph.graphml')"


def _xml(root: str) -> bytes:
    """Match a document by its first element."""
    return rb"(?s)\s*+(?:<\?.*?\?>\s*+|<!--.*?-->\s*+|<![A-Z][^>]*>\s*+)*+<(?:\w+:)?%b[\s>/]" % (
        root.encode()
    )


#: How each format starts, its name, and what to do.
_FORMATS = [
    (_xml("gexf"), "GEXF", _by_networkx("read_gexf")),
    (_xml("net"), "a SUMO network", "make a table of its edges with SUMO's tools/xml/xml2csv.py"),
    (_xml("edges"), "a SUMO edge file", "make a table of it with SUMO's tools/xml/xml2csv.py"),
    (_xml("network"), "a MATSim network", "save matsim.read_network(FILE).links as CSV"),
    (_xml("OpenDRIVE"), "an OpenDRIVE map", _AS_TABLE),
    (_xml("kml"), "KML", "convert it to GeoJSON with ogr2ogr"),
    (_xml("Workbook"), "an Excel 2003 XML workbook", "save it as .xlsx or CSV"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "fetch the raw file"),
    (rb'\s*(\{\s*"|\[\s*[{\[])', "JSON", f"{_AS_TABLE}, or load it with nx.node_link_graph"),
    (rb"(?i)(?:\s*%.*\n)*+\s*\*(vertices|network)\b", "Pajek", _by_networkx("read_pajek")),
    (
        rb"(?:\s*+(?:#|Creator|Version).*\n)*+\s*graph\s*\[",
        "GML",
        _by_networkx("read_gml") + "; add label='id' if it has no labels",
    ),
    (
        rb'(?s)(?:\s*+(?://[^\n]*|#[^\n]*|/\*.*?\*/))*+\s*(strict\s+)?(di)?graph\s*(\w+|"[^"]*")?\s*\{',
        "Graphviz DOT",
        _by_networkx("nx_pydot.read_dot"),
    ),
    (rb"(?:\s*+#.*\n)*+\s*LEDA\.GRAPH", "LEDA", _by_networkx("read_leda")),
    (rb">>(graph|sparse)6<<", "graph6 or sparse6", _by_networkx("read_graph6")),
    (rb"(?i)\s*nodedef>", "GDF", _BY_GEPHI),
    (rb"(?i)\s*dl[\s,]+(n|nr)\s*=", "UCINET DL", _BY_GEPHI),
    (rb"(?i)\s*\*(node|tie) data", "NetDraw VNA", _BY_GEPHI),
    (rb'\s*\(tlp "', "Tulip TLP", _BY_GEPHI),
    (rb"(?:\s*+#.*\n)*+\s*@(nodes|arcs|edges)\s", "LEMON's LGF", "save its @arcs section alone"),
    (
        rb"(?i)\s*(33D32945|section (comment|graph)\s)",
        "SteinLib STP",
        "save its E lines, less the E",
    ),
    (rb"\s*NAME\s*:.*\n(.*\n){0,6}\s*DIMENSION\s*:", "TSPLIB", "convert it with tsplib95"),
    (rb"\s*\$VISION", "a Visum network", "export its list of links as CSV"),
    (rb"(Weighted)?AdjacencyGraph\s", "a PBBS adjacency graph", _AS_TABLE),
    (rb"SQLite format 3\0", "an SQLite database", _AS_TABLE),
    (rb"ARROW1\0", "an Arrow or Feather file", "load it and call Graph.from_table, or use Parquet"),
    (rb"\x93NUMPY", "a NumPy array", "load it and call Graph.from_scipy on its sparse form"),
    (rb"MATLAB \d", "a MATLAB file", "load it with scipy.io.loadmat and call Graph.from_scipy"),
    (rb"\x89HDF", "HDF5 or OMX", _AS_TABLE),
    (rb"\x80[\x02-\x05]", "a Python pickle", "load it yourself, and pass the graph to a solver"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "unpack it first"),
    (rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[ \0]", "a tar, 7z or RAR archive", "unpack it first"),
    (rb"%PDF-", "a PDF", _AS_TABLE),
]


def refuse_foreign(source: Source) -> None:
    head = source.data[:_HEAD]
    for start, name, advice in _FORMATS:
        if re.match(start, head):
            raise source.error(f"it is {name}, which is not read here; {advice}")
