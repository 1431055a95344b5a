"""Lists of arcs in text, workbooks and Parquet; SNAP's, KONECT's and NetworkX's among them."""

import ast
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.graph import Graph, labels_of
from distauction.core.warning import warn
from distauction.formats.text.source import Source
from distauction.formats.text.tables import NAMED, NUMBERED, use_table, use_text
from distauction.tables import headings
from distauction.tables.arc_table import graph_of
from distauction.tables.choice import NO_COLUMN, Choice
from distauction.tables.columns import Table

_HEAD = 4096
SNAP_COUNTS = re.compile(rb"^# Nodes: \d+,? Edges: (\d{1,30})", re.MULTILINE)
SNAP_UNDIRECTED = re.compile(rb"(?i)(?:\s*+#.*\n)*?\s*# ?undirected (graph|network)")
KONECT = re.compile(
    rb"\s*%[ \t]*(sym|asym|bip)[ \t]+"
    rb"(unweighted|positive|dynamic|(?:multi)?(?:posweighted|signed|weighted))\b"
)
WITH_ATTRIBUTES = re.compile(rb"(?:#.*\n|\s*\n)*+[^{\n]{1,2000}?([\t ,;]) *\{(?:'.*)?\}\s*(?:\n|$)")
#: Longer dicts are refused before Python's parser sees them.
_MAX_ATTRIBUTES = 100_000
#: Every name becomes a whole column, though one row alone may use it.
_MAX_NAMES = 1000


def read_binary_table(source: Source, sheet: str | None, choice: Choice) -> Graph:
    build = partial(graph_of, choice=choice)
    return use_table(source, None, sheet, partial(is_header, choice), build)


def read_edge_list(text: Source, choice: Choice) -> Graph:
    head = text.data[:_HEAD]
    if b"{" in head and (listed := WITH_ATTRIBUTES.match(text.data[:_MAX_ATTRIBUTES])):
        table = _attribute_table(text, listed[1].decode())
        return graph_of(table, replace(choice, from_column="u", to_column="v"))
    if konect := KONECT.match(head):
        return _read_konect(text, choice, konect[1].decode(), konect[2].decode())
    counts = SNAP_COUNTS.search(head)
    if SNAP_UNDIRECTED.match(head) and not choice.directed:
        choice = replace(choice, undirected=True)

    def build(table: Table) -> Graph:
        n_rows = len(table.column(0)) if table.names else 0
        if counts and n_rows < int(counts[1]):
            raise text.error(
                f"the header says {int(counts[1]):,} edges, but the file has {n_rows:,}",
                head.count(b"\n", 0, counts.start()) + 1,
            )
        graph = graph_of(table, choice)
        if not (table.has_header or choice.names_ends) and starts_with_counts(graph, n_rows):
            warn(f"{text.name}: the first row is taken as an arc; if it is the counts, delete it")
        elif not (table.has_header or choice.names_ends) and _is_bare_matrix(table, n_rows):
            warn(f"{text.name}: each row is taken as an arc; a matrix needs labels on two sides")
        return graph

    return use_text(text, partial(is_header, choice), build)


def starts_with_counts(graph: Graph, n_rows: int) -> bool:
    """Recognise `N M` above M arcs, or `N N M`, with no node beyond N."""
    labels = labels_of(graph)
    if n_rows < 4 or not labels.are_integers:
        return False
    size, second = labels.name(graph.tails[0]), labels.name(graph.heads[0])
    if second != n_rows - 1 and (size, graph.weight[0]) != (second, n_rows - 1):
        return False
    largest = max(graph.tails[1:n_rows].max(), graph.heads[1:n_rows].max())
    return bool(size - 1 <= labels.name(largest) <= size)  # type: ignore[arg-type, unused-ignore]


def _is_bare_matrix(table: Table, n_rows: int) -> bool:
    """Three rows of three numbers may be either, and zeros down the diagonal suggest a matrix."""
    is_square = n_rows == len(table.names) == 3
    return is_square and all(table.sample(at)[at] in ("0", "0.0") for at in range(n_rows))


def _read_konect(text: Source, choice: Choice, structure: str, weights: str) -> Graph:
    """The columns are the ends, then a weight or a count of repeats, then a time."""
    if weights == "dynamic":
        raise text.error("it is a KONECT log of edges that come and go; keep those of one time")

    def build(table: Table) -> Graph:
        is_weighted = len(table.names) > 2 and weights not in ("unweighted", "positive")
        chosen = replace(
            choice,
            from_column=choice.from_column or "1",
            to_column=choice.to_column or "2",
            weight=choice.weight or ("3" if is_weighted else NO_COLUMN),
            undirected=choice.undirected or (structure != "asym" and not choice.directed),
        )
        return graph_of(_with_sides(table) if structure == "bip" else table, chosen)

    return use_text(text, lambda _: False, build)


def _with_sides(table: Table) -> Table:
    """Each side of a bipartite network is numbered from 1, so its nodes get a letter."""

    def column(at: int) -> Any:
        cells = table.column(at)
        return pc.replace_substring_regex(cells, r"^(.)", "LR"[at] + r"\1") if at < 2 else cells

    note = "the nodes are L1, L2, ... on the left and R1, R2, ... on the right"
    return replace(table, column=cache(column), notes=(*table.notes, note))


def is_header(choice: Choice, names: Sequence[str]) -> int:
    given = [str(name) for name in (choice.from_column, choice.to_column) if name is not None]
    given = [name for name in given if not name.isdigit()]
    if given and all(headings.matching(names, name) for name in given):
        # A title may mention the names too, but among more words than a header has.
        return NAMED if len(names) == len(given) == 2 else len(names) > 1
    if headings.end_pairs(names):
        return True
    tails = [names[tail] for tail, _ in headings.stemmed_pairs(names)]
    if any(headings.words(name)[0] in ("from", "origin", "source", "start") for name in tails):
        return True
    return NUMBERED * any(headings.key(name).rstrip("1") in headings.PLACES for name in tails)


def _attribute_table(text: Source, delimiter: str) -> Table:
    """Read lines such as `a b {'weight': 3}`, which NetworkX's `write_edgelist` makes."""
    rows, lines = [], []
    for line, content in enumerate(text.data.decode().split("\n"), 1):
        if not content.strip() or content.startswith("#"):
            continue
        ends, brace, rest = content.strip().partition("{")
        pair = [end.strip() for end in ends.split(delimiter.strip(" ") or None) if end.strip()]
        try:
            if len(pair) != 2 or len(content) > _MAX_ATTRIBUTES:
                raise ValueError
            # NumPy's numbers are written as np.float64(1.5).
            attributes = ast.literal_eval(re.sub(r"\bnp\.\w+\(", "(", brace + rest))
            rows.append({str(name): str(value) for name, value in attributes.items()})
        except (AttributeError, MemoryError, RecursionError, SyntaxError, TypeError, ValueError):
            raise text.error("expected two nodes and a dict of attributes", line) from None
        rows[-1].update(u=pair[0], v=pair[1])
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
