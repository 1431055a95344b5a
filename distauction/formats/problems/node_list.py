"""Lists of nodes, such as a file of origins."""

import re
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from distauction.core.files import PathLike
from distauction.core.graph import Graph, labels_of
from distauction.core.labels import Labels
from distauction.formats.text.cells import HEAD_ROWS, Cells, cells_of, text_cells
from distauction.formats.text.source import Source, as_text, read_bytes
from distauction.formats.text.tables import read_with_column
from distauction.tables import headings
from distauction.tables.node_column import is_plain_heading, node_columns, suggests_nodes
from distauction.tables.numerals import UNCOMPUTED, is_number, uncomputed
from distauction.tables.strings import holds

#: No text has this delimiter, so every line is one cell.
_WHOLE_LINES = "\x1f"
#: A node that starts with # is skipped as a comment, unless it is a spreadsheet's error.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")


def read_node_list(
    path: PathLike,
    graph: Graph,
    role: str,
    encoding: str | None = None,
    points: Callable[..., list[Any] | None] = lambda *file: None,
) -> list[Any]:
    """Read one node a line, one row of nodes, or a table's column; name them as the graph does.

    `path` may end in `#COLUMN`. `points` may answer instead, given the path or else the content.
    """
    if (found := points(path)) is not None:
        return found
    labels = labels_of(graph)
    source, sheet, wanted = read_with_column(path, _read_once)
    if wanted is None and (found := points(source, sheet)) is not None:
        return found
    cells = _cells(source, sheet, labels, encoding, role)
    if source.is_parquet:
        body, header = cells[1:], cells.row(0)
    else:
        body, header = _below_header(cells, labels, role, wanted)
    if wanted is None and len(body) == 1 and not any(header[1:]):
        entries = [(0, text) for text in body.row(0) if text]
    else:
        column = _find_column(body, header, labels, role, wanted)
        entries = list(enumerate(body.column(column).to_pylist()))
    nodes = []
    for row, text in entries:
        if _is_node(labels, text):
            nodes.append(labels.parse(text))
        elif text.startswith(UNCOMPUTED):
            raise body.error(f"the {role} {uncomputed(text)}", row)
        elif not text:
            raise body.error(f"the {role} is empty", row)
        elif not _COMMENT.match(text):
            raise body.error(labels.absence(labels.parse(text[:80]), role), row)
    if not nodes:
        raise cells.error(f"there are no {role}s")
    return nodes


def _read_once(path: PathLike) -> Source:
    """Standard input may hold both the origins and the destinations."""
    return _read_stream(sys.stdin) if path == "-" else read_bytes(path)


@lru_cache(1)
def _read_stream(_: object) -> Source:
    return read_bytes("-")


def _is_node(labels: Labels, text: str) -> bool:
    return labels.find(labels.parse(text)) is not None


def _score(labels: Labels, cells: Cells) -> int:
    rows = map(cells.row, range(min(len(cells), HEAD_ROWS)))
    return sum(any(_is_node(labels, cell) for cell in row) for row in rows)


def _cells(
    source: Source, sheet: str | None, labels: Labels, encoding: str | None, role: str
) -> Cells:
    if source.is_parquet or source.is_workbook:
        sheets = cells_of(source, encoding, sheet)
        fitting = [cells for cells in sheets if _score(labels, cells)] or sheets[:1]
        if len(fitting) > 1:
            names = ", ".join(cells.name for cells in fitting)
            raise source.error(f"more than one sheet could hold the {role}s; give one of {names}")
        return fitting[0]
    text = as_text(source, encoding)
    if re.search(rb"(?m)^p aux sp ss ", text.data[:100_000]):  # A DIMACS list of sources.
        text = replace(text, data=re.sub(rb"(?m)^([cp].*|s )", b"", text.data))
    cells = text_cells(text)
    if holds(cells.grid.values, b"\n"):  # A line is then no row.
        return cells
    # A name may hold spaces or a comma, so whole lines come first.
    lines = text_cells(text, _WHOLE_LINES)
    whole, split = _score(labels, lines), _score(labels, cells)
    return lines if whole >= split and (whole or cells.delimiter == " ") else cells


def _below_header(
    cells: Cells, labels: Labels, role: str, wanted: str | None
) -> tuple[Cells, list[str]]:
    """Return the rows of data, and the columns' names if there are any.

    A first row that is not a node may be a misspelt one, so it goes only if it is plainly not.
    """
    start, header = 0, []
    numbered = len(labels) > 0 and isinstance(labels.name(0), int)
    for at in range(min(len(cells), HEAD_ROWS)):
        row = cells.row(at)
        if wanted is not None and not wanted.isdigit() and headings.matching(row, wanted):
            return cells[at + 1 :], row
        if _is_series_header(cells[at:]):
            return cells[at + 1 :], ["", "values"]
        if any(_is_node(labels, text) for text in row) and (at or len(row) == 1 or "" in row):
            break
        if any(map(is_number, row)):
            break
        if len(row) == 1 and not is_plain_heading(row[0], role) and labels.suggestion(row[0]):
            break
        if any(suggests_nodes(text, role) and not _is_node(labels, text) for text in row) and not (
            any(_is_node(labels, text) for text in row) and len(cells) == 1
        ):
            start, header = at + 1, row
        elif not any(_is_node(labels, text) for text in row) and (
            (numbered and not re.fullmatch(r"\S*\d\S*", row[0]))
            or (sum(map(bool, row)) > 1 and at + 1 < len(cells) and _has_number(cells, at + 1))
        ):
            start, header = at + 1, row
    is_title = len(header) == 1 and start < len(cells) and cells.widths[start] > 1
    return cells[start:], [] if is_title else header


def _has_number(cells: Cells, row: int) -> bool:
    return any(map(is_number, cells.row(row)))


def _is_series_header(cells: Cells) -> bool:
    """pandas heads a Series that has no name with `,0`."""
    return cells.row(0) == ["", "0"] and len(cells) > 1 and bool(cells.row(1)[0])


def _find_column(
    body: Cells, header: list[str], labels: Labels, role: str, wanted: str | None
) -> int:
    head = body[:HEAD_ROWS]
    width = max(int(head.widths.max(initial=1)), len(header))
    names = header + [""] * (width - len(header))
    shown = [repr(name[:40]) if name else str(at + 1) for at, name in enumerate(names)]
    if wanted is not None:
        found = headings.matching(names, wanted) or [
            at for at in range(width) if wanted == str(at + 1)
        ]
        if len(found) != 1:
            fault = "more than one column" if found else "no column"
            raise body.error(f"#{wanted} names {fault}; the columns are {', '.join(shown[:12])}")
        return found[0]
    texts = [head.column(at).to_pylist() for at in range(width)]
    columns = [at for at in range(width) if any(texts[at]) or names[at]] or [0]
    # pandas numbers the rows in a first column with no name.
    if header and not names[0] and texts[0] == list(map(str, range(len(head)))):
        columns = columns[1:] or columns
    found = node_columns(names, columns, texts.__getitem__, partial(_is_node, labels), role)
    if len(found) > 1:
        listed = ", ".join(shown[at] for at in found[:12])
        raise body.error(
            f"more than one column could hold the {role}s: {listed}; name one as in @FILE#COLUMN"
        )
    return found[0]
