"""Formats whose header counts the arcs, and whose nodes are 1 to n: Matrix Market, PACE, TNTP."""

import re
from dataclasses import replace

import numpy as np

from distauction.core.graph import Graph, details_of, labelled_graph, with_details
from distauction.core.labels import Labels
from distauction.formats.limits import count_fault
from distauction.formats.text.cells import text_cells
from distauction.formats.text.counted import check_counts, counts, positions, read_market
from distauction.formats.text.delimited import BLANKS
from distauction.formats.text.source import Source
from distauction.formats.text.tables import body_table
from distauction.tables import headings
from distauction.tables.arc_table import linked_graph
from distauction.tables.choice import NO_COLUMN, Choice, with_chosen_fields
from distauction.tables.columns import Table
from distauction.tables.convert import both_ways
from distauction.tables.layout import find_layout
from distauction.tables.links import read_links

TNTP_COLUMNS = (
    "init_node term_node capacity length free_flow_time b power speed toll link_type".split()
)
_TNTP_TAG = re.compile(rb"^[ \t]*<([^>\n]*)>[ \t]*(.*)", re.MULTILINE)
_TNTP_TIMES = ("freeflowtime", "freeflow", "fftt", "fft", "fftime", "time")


def read_matrix_market(source: Source, choice: Choice) -> Graph:
    """Make an arc of each stored entry, or of each entry of a dense matrix that is not 0."""
    market = read_market(source, is_graph=True)
    table, n_nodes = market.entries, market.shape[0]
    if market.is_dense:
        values = table.numbers(0, "value")
        table.refuse(values == -np.inf, "the value is -inf")
        tails, heads = (ends[values != 0] for ends in market.places())
        labels = Labels(range(1, n_nodes + 1), lenient=True)
        graph = labelled_graph(labels, tails, heads, weight=values[values != 0])
        graph = with_chosen_fields(graph, choice, source.error)
    else:
        graph = _numbered_graph(table, n_nodes, choice)
    if not market.sign or choice.directed:
        return graph
    full = both_ways(graph, graph.tails != graph.heads)
    if market.sign > 0 or choice.weight == NO_COLUMN:
        return full
    return full.replace(weight=np.append(graph.weight, -full.weight[graph.n_arcs :]))


def read_pace(source: Source, choice: Choice) -> Graph:
    """Read undirected edges: `p tw N M` with `U V` (PACE), or `p edge N M` with `e U V`."""
    data = source.data
    if re.search(rb"^[ \t]*e[ \t]", data[:100_000], re.MULTILINE):
        data = re.sub(rb"(?m)^[ \t]*(e[ \t]|n[ \t].*)", b"", data)
    # Searching for a fixed start is far quicker than trying every line.
    data = re.sub(rb"\n[ \t]*c.*", b"\n", b"\n" + data)[1:]
    cells = text_cells(replace(source, data=data), BLANKS)
    n_nodes, n_edges = counts(cells, 2, 4)
    check_counts(cells, n_nodes, n_edges)
    weighted = len(cells) > 1 and cells.widths[1] > 2
    table = body_table(cells[1:], ["u", "v", "weight"][: 2 + weighted])
    graph = _numbered_graph(table, n_nodes, choice)
    return graph if choice.directed else both_ways(graph)


def read_tntp(source: Source, choice: Choice) -> Graph:
    """Read a link table. The weight is the free-flow time, unless the user names another."""
    end = re.search(rb"(?i)<END OF METADATA>.*", source.data)
    if end is None:
        raise source.error("there is no <END OF METADATA> line")
    metadata, links = source.data[: end.end()], source.data[end.end() :]
    tags: dict[str, tuple[int, int | None]] = {}
    for match in _TNTP_TAG.finditer(metadata):
        name = match[1].decode().upper().strip()
        if name in ("NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE") and name not in tags:
            at = metadata.count(b"\n", 0, match.start()) + 1
            if not (value := re.match(rb"\d{1,30}(?=\s|$)", match[2])):
                raise source.error(f"<{name}> needs a whole number", at)
            tags[name] = int(value[0]), at
    body = b"\n" * metadata.count(b"\n") + re.sub(rb"~.*", b"", links).replace(b";", b" ")
    cells = text_cells(replace(source, data=body), BLANKS)
    n_links, line = tags.get("NUMBER OF LINKS", (len(cells), None))
    if n_links != len(cells):
        cause = f"<NUMBER OF LINKS> says {n_links:,}, but the file has {len(cells):,}"
        raise source.error(cause, line)
    names = _tntp_names(
        links, int(np.ceil(np.median(cells.widths))) if len(cells) else len(TNTP_COLUMNS)
    )
    table = body_table(cells, names)
    n_nodes, line = tags.get("NUMBER OF NODES", (None, None))
    if n_nodes is None:
        n_nodes = max(int(positions(table, at, 2**62).max(initial=-1)) for at in (0, 1)) + 1
    if fault := count_fault(n_nodes, n_links):
        raise source.error(fault, line)
    times = headings.named(names, _TNTP_TIMES)
    if times and (choice.weight is None or headings.key(str(choice.weight)) in _TNTP_TIMES):
        choice = replace(choice, weight=names[times[0]])
    graph = _numbered_graph(table, n_nodes, choice)
    details = details_of(graph)
    columns = dict(details.columns)
    if choice.weight not in (None, NO_COLUMN):
        columns[headings.snake_case(names[table.find(choice.weight, "--weight")])] = graph.weight
    n_zones = min(max(tags.get("FIRST THRU NODE", (1,))[0] - 1, 0), n_nodes)
    return with_details(
        graph,
        columns=columns,
        zones=np.arange(n_nodes) < n_zones if n_zones else None,
        notes=details.notes + (f"paths never pass through zones 1 to {n_zones}",) * (n_zones > 0),
    )


def _tntp_names(links: bytes, width: int) -> list[str]:
    """Take the names from the last comment above the links, if it has one for each column."""
    comments = re.match(rb"(?:\s*+~(.*))*", links)[1] or b""  # type: ignore[index]
    header = comments.decode()[:2000].strip(" \t;")
    for pattern in (r"\s*\t\s*", r"\s{2,}", r"\s+"):
        names = re.split(pattern, header)
        if len(names) == width and headings.named(names, ["capacity", "length", *_TNTP_TIMES]):
            return ["free_flow_time" if headings.key(n) in _TNTP_TIMES else n for n in names]
    names = TNTP_COLUMNS + [f"column_{at + 1}" for at in range(len(TNTP_COLUMNS), width)]
    return names[: max(width, 2)]


def _numbered_graph(table: Table, n_nodes: int, choice: Choice) -> Graph:
    tails, heads = (positions(table, column, n_nodes) for column in (0, 1))
    if choice.weight is None and choice.capacity is None and list(table.names[2:]) == ["value"]:
        choice = replace(choice, weight="value")
    # These formats say in their own way whether links run both ways.
    layout = find_layout(table, replace(choice, directed=True, undirected=False), (0, 1))
    labels = Labels(range(1, n_nodes + 1), lenient=True)
    return linked_graph(table, layout, read_links(table, layout), labels, tails, heads)
