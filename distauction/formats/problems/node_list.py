"""Lists of nodes, such as a file of origins."""

import re
from dataclasses import replace
from typing import Any

from distauction.core.files import PathLike
from distauction.core.graph import Graph, labels_of
from distauction.core.labels import Labels
from distauction.formats.text.cells import HEAD_ROWS, Cells, cells_of, text_cells
from distauction.formats.text.source import as_text, read_source
from distauction.tables import headings
from distauction.tables.numerals import is_number

_ROLE_WORDS = {
    "origin": {"origin", "origins", "from", "source", "sources", "start"},
    "destination": {"destination", "destinations", "to", "target", "targets", "end"},
}
_NODE_WORDS = {*headings.NODE, "nodes", "ids", "names", "zone", "city", "place", "stop", "station"}
#: No text has this delimiter, so every line is one cell.
_WHOLE_LINES = "\x1f"


def read_node_list(
    path: PathLike, graph: Graph, role: str, encoding: str | None = None
) -> list[Any]:
    """Read one node a line, one row of nodes, or a table's column; name them as the graph does."""
    labels = labels_of(graph)
    cells = _read(path, labels, encoding)
    body, column = _below_header(cells, labels, role)
    if column is None and len(body) == 1:
        entries = [(0, text) for text in body.row(0) if text]
    else:
        column = _only_column(body, labels, role) if column is None else column
        entries = list(enumerate(body.column(column).to_pylist()))
    nodes = []
    for row, text in entries:
        if _is_node(labels, text):
            nodes.append(labels.parse(text))
        elif not text.startswith("#"):
            fault = f"{role} {labels.parse(text[:80])!r} is not in the graph"
            raise body.error(fault if text else f"the {role} is empty", row)
    if not nodes:
        raise cells.error(f"there are no {role}s")
    return nodes


def _is_node(labels: Labels, text: str) -> bool:
    return labels.find(labels.parse(text)) is not None


def _read(path: PathLike, labels: Labels, encoding: str | None) -> Cells:
    source, sheet = read_source(path)
    if source.is_parquet or source.is_workbook:
        cells = cells_of(source, encoding, sheet)[0]
        return cells[1:] if source.is_parquet and cells.widths[0] == 1 else cells
    text = as_text(source, encoding)
    if re.search(rb"(?m)^p aux sp ss ", text.data[:100_000]):  # A DIMACS list of sources.
        text = replace(text, data=re.sub(rb"(?m)^([cp].*|s )", b"", text.data))
    # A name may hold spaces or a comma, so whole lines come first.
    lines, cells = text_cells(text, _WHOLE_LINES), text_cells(text)

    def score(grid: Cells) -> int:
        rows = map(grid.row, range(min(len(grid), HEAD_ROWS)))
        return sum(any(_is_node(labels, cell) for cell in row) for row in rows)

    return lines if score(lines) >= score(cells) else cells


def _below_header(cells: Cells, labels: Labels, role: str) -> tuple[Cells, int | None]:
    """Return the rows of data, and the column that a header names.

    A first row that is not a node may be a misspelt one, so it goes only if it is plainly not.
    """
    start, column = 0, None
    numbered = len(labels) > 0 and isinstance(labels.name(0), int)
    any_role = set().union(*_ROLE_WORDS.values())
    for at in range(min(len(cells), HEAD_ROWS)):
        row = cells.row(at)
        if any(_is_node(labels, text) for text in row) and (at or len(row) == 1 or "" in row):
            break
        if any(map(is_number, row)):
            break
        for usual in (_ROLE_WORDS.get(role, set()), _NODE_WORDS, any_role):
            found = [j for j, text in enumerate(row) if usual.intersection(headings.words(text))]
            if found and not _is_node(labels, row[found[0]]):
                start, column = at + 1, found[0]
                break
        else:
            if numbered and not any(re.fullmatch(r"\S*\d\S*", text) for text in row[:1]):
                start, column = at + 1, None
    is_title = start > 0 and sum(map(bool, cells.row(start - 1))) == 1
    return cells[start:], None if is_title and column == 0 else column


def _only_column(body: Cells, labels: Labels, role: str) -> int:
    """Return the one column that holds nodes."""
    head = body[:HEAD_ROWS]
    shares = [
        sum(_is_node(labels, text) for text in head.column(column).to_pylist())
        for column in range(int(head.widths.max(initial=1)))
    ]
    if sum(share > 0 for share in shares) > 1 and sorted(shares)[-2] >= len(head) - 1:
        raise body.error(f"more than one column could hold the {role}s; head one {role!r}", 0)
    return shares.index(max(shares))
