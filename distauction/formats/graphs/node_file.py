"""Files of nodes' supplies and coordinates."""

import os
import re
from dataclasses import replace
from functools import partial
from typing import Any

from distauction.core.graph import Graph
from distauction.formats.text.cells import text_cells
from distauction.formats.text.delimited import BLANKS
from distauction.formats.text.source import as_text, read_source
from distauction.formats.text.tables import body_table, use_table, use_text
from distauction.tables.columns import frame_table
from distauction.tables.node_table import is_node_header, with_node_table

_DIMACS_COORDINATES = re.compile(rb"^p aux sp co +(\d{1,30})", re.MULTILINE)
_TNTP_HEADER = re.compile(rb"(?i)\s*node[ \t]+x[ \t]+y[ \t]*;")


def with_nodes(graph: Graph, nodes: Any, encoding: str | None) -> Graph:
    """Add a table of nodes, in memory or in a file, or a DIMACS or TNTP coordinate file."""
    add = partial(with_node_table, graph)
    if not isinstance(nodes, str | os.PathLike):
        return add(frame_table(nodes, "the node table"))
    source, sheet = read_source(nodes)
    if source.is_parquet or source.is_workbook:
        return use_table(source, encoding, sheet, is_node_header, add)
    text = as_text(source, encoding)
    if declared := _DIMACS_COORDINATES.search(text.data, 0, 100_000):
        data = re.sub(rb"\n[cp].*", b"\n", b"\n" + text.data)[1:]
        cells = text_cells(replace(text, data=data), BLANKS)
        if len(cells) != int(declared[1]):
            raise text.error(
                f"the p line says {int(declared[1]):,} nodes, but the file has {len(cells):,}",
                text.data.count(b"\n", 0, declared.start()) + 1,
            )
        return add(body_table(cells, ["", "node", "x", "y"]))
    if _TNTP_HEADER.match(text.data):
        text = replace(text, data=text.data.replace(b";", b"").replace(b"\t", b" "))
    return use_text(text, is_node_header, add)
