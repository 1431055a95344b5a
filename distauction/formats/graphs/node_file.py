"""Files of nodes' supplies and coordinates."""

import os
import re
from dataclasses import replace
from functools import partial
from typing import Any

from distauction.core.graph import Graph
from distauction.formats.text.cells import text_cells
from distauction.formats.text.content import Content
from distauction.formats.text.delimited import BLANKS
from distauction.formats.text.source import as_text
from distauction.formats.text.tables import body_table, read_with_column, use_table
from distauction.tables.columns import frame_table
from distauction.tables.node_table import NodeRows, is_node_header, read_node_rows, with_node_rows

_DIMACS_COORDINATES = re.compile(rb"^p aux sp co +(\d{1,30})", re.MULTILINE)
_TNTP_HEADER = re.compile(rb"(?i)\s*node[ \t]+x[ \t]+y[ \t]*;")


def with_nodes(graph: Graph, nodes: Any, encoding: str | None) -> Graph:
    """Add a table of nodes or a list of them: in memory, or files, which may be DIMACS or TNTP."""
    given = nodes if isinstance(nodes, list | tuple) else [nodes]
    return with_node_rows(graph, [_read(graph, each, encoding) for each in given])


def _read(graph: Graph, nodes: Any, encoding: str | None) -> NodeRows:
    if not isinstance(nodes, str | os.PathLike):
        return read_node_rows(graph, frame_table(nodes, "the node table"))
    source, sheet, column = read_with_column(nodes)
    read = partial(read_node_rows, graph, column=column)
    if source.is_parquet or source.is_workbook:
        return use_table(Content(source, encoding, sheet), is_node_header, read)
    text = as_text(source, encoding)
    if declared := _DIMACS_COORDINATES.search(text.data, 0, 100_000):
        data = re.sub(rb"\n[cp].*", b"\n", b"\n" + text.data)[1:]
        cells = text_cells(replace(text, data=data), BLANKS)
        if len(cells) != int(declared[1]):
            raise text.error(
                f"the p line says {int(declared[1]):,} nodes, but the file has {len(cells):,}",
                text.data.count(b"\n", 0, declared.start()) + 1,
            )
        return read(body_table(cells, ["", "node", "x", "y"]))
    if _TNTP_HEADER.match(text.data):
        text = replace(text, data=text.data.replace(b";", b"").replace(b"\t", b" "))
    return use_table(Content(text), is_node_header, read)
