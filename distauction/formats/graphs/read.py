"""Read a graph from a file, whose content shows its format."""

import os
import re
from itertools import chain, islice
from pathlib import PurePath
from typing import Any, cast

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import Graph, column_of, details_of, with_details
from distauction.formats.graphs.foreign import refuse_foreign
from distauction.formats.graphs.metis import read_metis
from distauction.formats.maps.detect import OSM_KINDS, OSM_WEIGHTS, find_map
from distauction.formats.stored.graph_file import read_graph_file
from distauction.formats.stored.mapped import is_mapped
from distauction.formats.text.content import Content, open_content
from distauction.formats.text.source import Source, as_text, name_of
from distauction.tables.choice import NO_COLUMN, Choice, with_chosen_fields
from distauction.tables.convert import both_ways
from distauction.tables.rows import Rows
from distauction.tables.spool import Spool

_HEAD = 2**20
_SETTLED = "the input is a split graph; how to read it was settled when it was split"
_DIMACS_SUFFIXES = frozenset([".gr", ".max", ".min", ".asn", ".dimacs"])
_DIMACS_KINDS = (b"sp", b"max", b"min", b"asn")
_NOT_COMMENT = re.compile(rb"^[^\S\n]*+([^c#%\n].*)", re.MULTILINE)


def read_graph(
    path: PathLike,
    *,
    weight: str | None = None,
    from_column: str | None = None,
    to_column: str | None = None,
    capacity: str | None = None,
    undirected: bool = False,
    directed: bool = False,
    nodes: Any = None,
    encoding: str | None = None,
    profile: str | None = None,
) -> Graph:
    """Read a table of arcs, a map, a labelled matrix, GraphML, DIMACS, TNTP or the like.

    Parameters
    ----------
    path
        A file, which may be compressed; `-` is standard input, and `book.xlsx#Links` one sheet.
        A folder of Parquet parts is one table.
    weight, from_column, to_column, capacity
        Columns, by name or by number from 1. Those left out are found by their usual names.
        `"none"` leaves every weight at 1, or every capacity without a limit.
    undirected, directed
        Make two arcs of a row, or one, whatever the file says of directions. Reverse arcs come
        after all those listed.
    nodes
        A file or a table, or a list of them, with a row for a node: its supply or demand, and its
        x and y.
    encoding
        Needed only for text that is not Unicode or Windows-1252.
    profile
        For OpenStreetMap: `"car"` (the default), `"bike"` or `"foot"`. The `weight` is then
        `"time"` in seconds (the default) or `"length"` in metres.

    Raises
    ------
    InputError
        With the file, the line and the cause; also where two columns could be the weight. A fault
        in the capacities, lower bounds or supplies is raised only when they are used.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from distauction import read_graph
    >>> file = pathlib.Path(tempfile.mkdtemp(), "roads.csv")
    >>> _ = file.write_text("From;To;Length\\nBern;Thun;27,5\\n")
    >>> roads = read_graph(file, undirected=True)
    >>> roads.nodes.tolist(), roads.weight.tolist()
    (['Bern', 'Thun'], [27.5, 27.5])
    """
    choice = Choice(from_column, to_column, weight, capacity, directed, undirected)
    found = read_rows(path, choice, profile, encoding, Spool())
    return completed(found.graph() if isinstance(found, Rows) else found, choice, nodes, encoding)


def read_rows(
    path: PathLike, choice: Choice, profile: str | None, encoding: str | None, spool: Spool
) -> Rows | Graph:
    """Return the rows, which wait in `spool`; or a graph, for a format that is not read by rows.

    Each reader is imported on use, so that a file waits for Numba or PyArrow but not both.
    """
    name = name_of(path)
    if (split := _open_split(path, choice == Choice() and profile is None)) is not None:
        return cast(Graph, split)
    is_own = is_mapped(path)
    if (found := None if is_own else find_map(path)) is None and not is_own:
        content = open_content(path, encoding, spool)
        if find_map(content.source) is not None:
            found = find_map(content.whole().source)
    if profile is not None and (found is None or found.kind not in OSM_KINDS):
        raise InputError("--profile is for OpenStreetMap, and this is not such a file", file=name)
    if is_own:
        return _read_own(path, choice)
    if found is not None:
        from distauction.formats.maps.read import read_map

        return read_map(found, choice, profile, encoding, spool)
    if not (content.source.is_parquet or content.source.is_workbook):
        refuse_foreign(content.source)
        refuse_foreign(content.text)
        if (kind := text_format(content.text)) != "table":
            return _read_fixed(content, kind, choice, spool)
        if not choice.names_ends and (graph := read_metis(content)) is not None:
            return with_chosen_fields(graph, choice, content.source.error)
    from distauction.formats.graphs.edge_list import read_edge_list

    return read_edge_list(content, choice, spool)


def completed(graph: Graph, choice: Choice, nodes: Any, encoding: str | None) -> Graph:
    """Add the tables of nodes, and the reverse arcs if they are wanted and not there yet."""
    if nodes is not None:
        from distauction.formats.graphs.node_file import with_nodes

        if not isinstance(graph, Graph):
            raise InputError(_SETTLED)
        graph = with_nodes(graph, nodes, encoding)
    return both_ways(graph) if choice.undirected else graph


def _read_own(path: PathLike, choice: Choice) -> Graph:
    """A `.graph` file fixes the arcs. Another of its columns may be the weight."""
    if choice.from_column is not None or choice.to_column is not None:
        raise InputError("--from-column and --to-column are for tables", file=name_of(path))
    graph = stored = read_graph_file(path)
    is_map = any(note.startswith("profile: ") for note in details_of(graph).notes)
    for role, name in ("weight", choice.weight), ("capacity", choice.capacity):
        if name is not None:
            word = str(name).lower()
            graph = graph.replace(**{role: None if word == NO_COLUMN else column_of(stored, word)})
            note = f"{role}: {OSM_WEIGHTS.get(word, name) if is_map else name}"
            graph = with_details(graph, notes=(*details_of(graph).notes, note))
    return graph


def _open_split(path: PathLike, is_plain: bool) -> Any:
    """Return the `SplitGraph` in a folder, which stands in for a `Graph` in path functions."""
    if not os.path.isdir(path):
        return None
    from distauction.formats.stored.split import is_split
    from distauction.formats.stored.split_graph import SplitGraph

    if not is_split(path):
        return None
    if not is_plain:
        raise InputError(_SETTLED, file=path)
    return SplitGraph(path)


def text_format(text: Source) -> str:
    """Return "dimacs", "pace", "graphml", "tntp", "matrix market", "moving ai" or "table"."""
    head = text.data[:_HEAD].lstrip()
    if re.match(rb"(?i).{0,9}%matrixmarket\b", head):
        return "matrix market"
    if re.match(rb"type\s+octile", head):
        return "moving ai"
    if re.match(rb"(?i)(~.*\s*)*+<(number of|first thru|end of metadata|original header)", head):
        return "tntp"
    if re.match(rb"<(\?xml|!--|!DOCTYPE|(\w+:)?graphml)", head):
        return "graphml"
    rows = [match[1].split() for match in islice(_NOT_COMMENT.finditer(head), 50)]
    suffixes = PurePath(text.name.lower()).suffixes[-2:]
    first = rows[0] if rows else []
    if len(first) > 3 and first[0] == b"p" and first[1] in _DIMACS_KINDS:
        return "dimacs"
    if len(first) == 4 and first[0] == b"p" and first[2].isdigit() and first[3].isdigit():
        return "dimacs" if any(row[0] == b"a" for row in rows) else "pace"
    if len(first) >= 4 and first[0] == b"a" and first[1].isdigit() and first[2].isdigit():
        return "dimacs"
    is_marked = first[:1] in ([], [b"a"], [b"n"], [b"p"])
    if is_marked and (
        _DIMACS_SUFFIXES & set(suffixes) or re.search(rb"(?m)^p (sp|max|min|asn) \d", head)
    ):
        return "dimacs"
    return "table"


def _read_fixed(content: Content, kind: str, choice: Choice, spool: Spool) -> Rows | Graph:
    """Read text in a format that fixes the arcs' ends."""
    if choice.names_ends:
        cause = "--from-column and --to-column are for tables; this format fixes the ends"
        raise content.source.error(cause)
    if kind == "dimacs":
        from distauction.formats.graphs.dimacs import read_dimacs

        return read_dimacs(chain([as_text(content.text)], content.later_blocks()), choice, spool)
    text = as_text(content.whole().text)
    if kind == "graphml":
        from distauction.formats.graphs.graphml import read_graphml

        return read_graphml(text, choice)
    if kind == "moving ai":
        from distauction.formats.graphs.moving_ai import read_moving_ai

        return with_chosen_fields(read_moving_ai(text), choice, text.error)
    from distauction.formats.graphs.numbered import read_matrix_market, read_pace, read_tntp

    reader = {"matrix market": read_matrix_market, "pace": read_pace, "tntp": read_tntp}[kind]
    return reader(text, choice)
