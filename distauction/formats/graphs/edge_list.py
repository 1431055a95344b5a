"""Lists of arcs in text, workbooks and Parquet; SNAP's and NetworkX's lists among them."""

import ast
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa

from distauction.core.graph import Graph
from distauction.formats.text.source import Source
from distauction.formats.text.tables import NAMED, use_table, use_text
from distauction.tables import headings
from distauction.tables.arc_table import graph_of
from distauction.tables.choice import Choice
from distauction.tables.columns import Table
from distauction.tables.convert import both_ways

_HEAD = 4096
_SNAP_COUNTS = re.compile(rb"^# Nodes: \d+,? Edges: (\d{1,30})", re.MULTILINE)
_SNAP_UNDIRECTED = re.compile(rb"# Undirected graph")
_WITH_ATTRIBUTES = re.compile(r"(\S+)\s+(\S+)\s+(\{.*\})")
#: Longer dicts are refused before Python's parser sees them.
_MAX_ATTRIBUTES = 100_000
#: Every name becomes a whole column, though one row alone may use it.
_MAX_NAMES = 1000


def read_binary_table(source: Source, sheet: str | None, choice: Choice) -> Graph:
    build = partial(graph_of, choice=choice)
    return use_table(source, None, sheet, partial(_is_header, choice), build)


def read_edge_list(text: Source, choice: Choice) -> Graph:
    head = text.data[:_HEAD]
    if re.match(rb"(#.*\n)*[^\s,;]+ +[^\s,;]+ +\{('|\})", head):
        return graph_of(_attribute_table(text), replace(choice, from_column="u", to_column="v"))
    if re.match(rb'(?i)\s*(<html|\{\s*"|\[\s*[{\[])', head):
        raise text.error("it is JSON or a web page, not a graph in a format that we read")
    graph = use_text(text, partial(_is_header, choice), partial(graph_of, choice=choice))
    if (counts := _SNAP_COUNTS.search(head)) and graph.n_arcs < int(counts[1]):
        raise text.error(
            f"the header says {int(counts[1]):,} edges, but the file has {graph.n_arcs:,}",
            head.count(b"\n", 0, counts.start()) + 1,
        )
    return both_ways(graph) if _SNAP_UNDIRECTED.match(head) else graph


def _is_header(choice: Choice, names: Sequence[str]) -> int:
    given = [str(name) for name in (choice.from_column, choice.to_column) if name is not None]
    given = [name for name in given if not name.isdigit()]
    if given and all(headings.matching(names, name) for name in given):
        # A title may mention the names too, but among more words than a header has.
        return NAMED if len(names) == len(given) == 2 else len(names) > 1
    return bool(headings.end_pairs(names))


def _attribute_table(text: Source) -> Table:
    """Read lines such as `a b {'weight': 3}`, which NetworkX's `write_edgelist` makes."""
    rows, lines = [], []
    for line, content in enumerate(text.data.decode().split("\n"), 1):
        if not content.strip() or content.startswith("#"):
            continue
        match = _WITH_ATTRIBUTES.fullmatch(content.strip())
        try:
            if not match or len(content) > _MAX_ATTRIBUTES:
                raise ValueError
            # NumPy's numbers are written as np.float64(1.5).
            attributes = ast.literal_eval(re.sub(r"\bnp\.\w+\(", "(", match[3]))
            rows.append({str(name): str(value) for name, value in attributes.items()})
        except (AttributeError, MemoryError, RecursionError, SyntaxError, TypeError, ValueError):
            raise text.error("expected two nodes and a dict of attributes", line) from None
        rows[-1].update(u=match[1], v=match[2])
        lines.append(line)
    return record_table(text, rows, lines)


def record_table(text: Source, rows: list[dict[str, str]], lines: list[int]) -> Table:
    """Wrap rows that each name their own cells."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    if len(names) > _MAX_NAMES:
        raise text.error(f"{len(names):,} attributes are beyond the limit of {_MAX_NAMES:,}")
    return Table(
        names,
        lambda at: pa.array([row.get(names[at], "") for row in rows], pa.large_string()),
        lambda cause, row: text.error(cause, None if row is None else lines[row]),
        is_text=True,
        notes=text.notes,
    )
