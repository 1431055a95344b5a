"""METIS graphs: the counts of nodes and edges, then a line of neighbours for each node.

Nothing marks the format, so a file is taken for it only if all the counts fit and every edge is
listed at both of its ends.
"""

import re
from itertools import chain

import numpy as np

from distauction.core.graph import Details, Graph, labelled_graph
from distauction.core.labels import Labels
from distauction.formats.text.content import Content

_HEADER = re.compile(
    rb"(?:%.*\n)*+[ \t]*([1-9]\d{0,9})[ \t]+([1-9]\d{0,9})"
    rb"(?:[ \t]+([01]{1,3})(?:[ \t]+([1-9]\d?))?)?[ \t\r]*\n"
)
_SUFFIXES = re.compile(r"(?i)\.(graph|metis)(\.\w+)?$")


def read_metis(content: Content) -> Graph | None:
    """Return None for another format."""
    if (header := _HEADER.match(content.text.data)) is None:
        return None
    if content.path is not None:  # Only a file with a line for each node is worth holding whole.
        blocks = (b"\n" + text.data for text in chain([content.text], content.later_blocks()))
        lines = sum(data.count(b"\n") - data.count(b"\n%") - 1 for data in blocks)
        return read_metis(content.whole()) if abs(lines - int(header[1])) <= 3 else None
    source = content.text
    graph = _read(source.data, header)
    if graph is None and _SUFFIXES.search(source.name) and _has_a_line_a_node(source.data, header):
        raise source.error(
            "it looks like a METIS graph, but its lines do not list each edge at both ends; "
            "if it is a list of arcs, give --from-column 1 --to-column 2"
        )
    return graph


def _has_a_line_a_node(data: bytes, header: re.Match[bytes]) -> bool:
    n_nodes = int(header[1])
    lines = data.count(b"\n", header.end()) - data.count(b"\n%", header.end() - 1)
    return n_nodes - 1 <= lines <= n_nodes + 2


def _read(data: bytes, header: re.Match[bytes]) -> Graph | None:
    n_nodes, n_edges = int(header[1]), int(header[2])
    sized, has_node_weights, weighted = (
        digit == "1" for digit in (header[3] or b"").decode().zfill(3)
    )
    skipped, step = sized + has_node_weights * int(header[4] or 1), 1 + weighted
    n_words = n_nodes * skipped + 2 * n_edges * step
    if not 2 * n_words - 1 <= len(data) - header.end() <= 20 * (n_words + n_nodes) + 2**12:
        return None
    # Most lists of arcs soon name a node beyond the first number, which saves counting lines.
    first = data[header.end() : header.end() + 2**12].split(b"\n")[:-1]
    ends = (word for line in first if line[:1] != b"%" for word in line.split()[skipped::step])
    if not all(word.isdigit() and len(word) < 11 and 1 <= int(word) <= n_nodes for word in ends):
        return None
    if not _has_a_line_a_node(data, header):
        return None
    body = re.sub(rb"(?m)^%.*\n?", b"", data[header.end() :])
    if body.translate(None, b"0123456789 \t\r\n") or re.search(rb"\d{19}", body):
        return None
    widths = np.array([len(line.split()) for line in body.split(b"\n")] + [0])
    degrees, odd = np.divmod(widths[:n_nodes] - skipped, step)
    if widths.sum() != n_words or len(degrees) < n_nodes or widths[n_nodes:].any():
        return None
    if odd.any() or degrees.min() < 0:
        return None
    words = np.fromstring(body, np.int64, sep=" ")
    place = np.arange(n_words) - np.repeat(np.cumsum(widths) - widths, widths)
    listed = words[place >= skipped].reshape(-1, step)
    tails, heads = np.repeat(np.arange(n_nodes), degrees), listed[:, 0] - 1
    if heads.min() < 0 or heads.max() >= n_nodes or (tails == heads).any():
        return None
    if not np.array_equal(np.sort(tails * n_nodes + heads), np.sort(heads * n_nodes + tails)):
        return None
    return labelled_graph(
        Labels(range(1, n_nodes + 1), lenient=True),
        tails,
        heads,
        Details(undirected=True, notes=("a METIS graph", "each link runs both ways")),
        weight=listed[:, 1] if weighted else None,
    )
