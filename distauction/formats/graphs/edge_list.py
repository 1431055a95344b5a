"""Lists of arcs in text, workbooks and Parquet; SNAP's, KONECT's and NetworkX's among them."""

import ast
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.graph import Graph
from distauction.formats.text.content import Content
from distauction.formats.text.source import Source
from distauction.formats.text.tables import NAMED, NUMBERED, table_batches
from distauction.tables import headings
from distauction.tables.arc_table import graph_of, read_arcs
from distauction.tables.choice import NO_COLUMN, Choice
from distauction.tables.columns import Table
from distauction.tables.rows import Rows
from distauction.tables.spool import Spool

_HEAD = 4096
_SNAP_COUNTS = re.compile(rb"^# Nodes: \d+,? Edges: (\d{1,30})", re.MULTILINE)
_SNAP_UNDIRECTED = re.compile(rb"(?i)(?:\s*+#.*\n)*?\s*# ?undirected (graph|network)")
_KONECT = re.compile(
    rb"\s*%[ \t]*(sym|asym|bip)[ \t]+"
    rb"(unweighted|positive|dynamic|(?:multi)?(?:posweighted|signed|weighted))\b"
)
_WITH_ATTRIBUTES = re.compile(
    rb"(?:#.*\n|\s*\n)*+[^{\n]{1,2000}?([\t ,;]) *\{(?:'.*)?\}\s*(?:\n|$)"
)
#: Longer dicts are refused before Python's parser sees them.
_MAX_ATTRIBUTES = 100_000
#: Every name becomes a whole column, though one row alone may use it.
_MAX_NAMES = 1000


def read_edge_list(content: Content, choice: Choice, spool: Spool) -> Rows | Graph:
    if content.source.is_parquet or content.source.is_workbook:
        return read_arcs(table_batches(content, partial(is_header, choice)), choice, spool)
    text = content.text
    head = text.data[:_HEAD]
    if b"{" in head and (listed := _WITH_ATTRIBUTES.match(text.data[:_MAX_ATTRIBUTES])):
        table = _attribute_table(content.whole().text, listed[1].decode())
        return graph_of(table, replace(choice, from_column="u", to_column="v"))
    if konect := _KONECT.match(head):
        return _read_konect(content, choice, spool, konect[1].decode(), konect[2].decode())
    if _SNAP_UNDIRECTED.match(head) and not choice.directed:
        choice = replace(choice, undirected=True)
    batches = table_batches(content, partial(is_header, choice))
    if not isinstance(rows := read_arcs(batches, choice, spool), Rows):
        return rows
    if (counts := _SNAP_COUNTS.search(head)) and rows.n_rows < int(counts[1]):
        raise text.error(
            f"the header says {int(counts[1]):,} edges, but the file has {rows.n_rows:,}",
            head.count(b"\n", 0, counts.start()) + 1,
        )
    if not (table := batches.first(lambda table: table)).has_header and not choice.names_ends:
        if _starts_with_counts(rows):
            table.warn("the first row is taken as an arc; if it is the counts, delete it")
        elif _is_bare_matrix(table, rows.n_rows):
            table.warn("each row is taken as an arc; a matrix needs labels on two sides")
    return rows


def _starts_with_counts(rows: Rows) -> bool:
    """Recognise `N M` above M arcs, or `N N M`, with no node beyond N."""
    names, count = rows.names, rows.n_rows - 1
    if count < 3 or not isinstance(names, range | np.ndarray):
        return False
    tails, heads = next(arcs := rows.arcs(n_halves=1))
    size, second = names[tails[0]], names[heads[0]]
    if second != count and (size, next(rows.values("weight"))[0]) != (second, count):
        return False
    largest = max(
        ends.max(initial=0) for ends in chain([tails[1:], heads[1:]], chain.from_iterable(arcs))
    )
    return bool(size - 1 <= names[largest] <= size)


def _is_bare_matrix(table: Table, n_rows: int) -> bool:
    """Three rows of three numbers may be either, and zeros down the diagonal suggest a matrix."""
    is_square = n_rows == len(table.names) == 3
    return is_square and all(table.sample(at)[at] in ("0", "0.0") for at in range(n_rows))


def _read_konect(
    content: Content, choice: Choice, spool: Spool, structure: str, weights: str
) -> Rows | Graph:
    """The columns are the ends, then a weight or a count of repeats, then a time."""
    if weights == "dynamic":
        cause = "it is a KONECT log of edges that come and go; keep those of one time"
        raise content.source.error(cause)
    batches = table_batches(content, lambda _: False)
    width = batches.first(lambda table: len(table.names))
    is_weighted = width > 2 and weights not in ("unweighted", "positive")
    chosen = replace(
        choice,
        from_column=choice.from_column or "1",
        to_column=choice.to_column or "2",
        weight=choice.weight or ("3" if is_weighted else NO_COLUMN),
        undirected=choice.undirected or (structure != "asym" and not choice.directed),
    )
    return read_arcs(batches.mapped(_with_sides) if structure == "bip" else batches, chosen, spool)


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
