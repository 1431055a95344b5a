"""GraphML, as OSMnx and NetworkX write it. Expat streams it, and any entity is refused."""

from typing import Any
from xml.parsers import expat

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Graph, details_of, with_details
from distauction.core.labels import Labels
from distauction.formats.graphs.edge_list import record_table
from distauction.formats.text.source import Source
from distauction.tables import headings
from distauction.tables.arc_table import linked_graph
from distauction.tables.choice import Choice
from distauction.tables.columns import Table
from distauction.tables.layout import find_layout
from distauction.tables.links import read_links
from distauction.tables.node_table import read_node_rows, with_node_rows

#: OSMnx's shapes are most of its files, and are not used.
_SKIPPED = "geometry"


def read_graphml(source: Source, choice: Choice) -> Graph:
    """Nodes and arcs keep the file's order; the reverses of undirected edges follow."""
    document = _Document(source)
    position = {name: at for at, name in enumerate(document.nodes)}
    ends = [position.setdefault(name, len(position)) for pair in document.ends for name in pair]
    names = list(position)
    table = record_table(source, document.edges, document.edge_lines)
    layout = find_layout(table, choice, ())
    links = read_links(
        table, layout, defaults=True, two_way=np.array(document.undirected, np.bool_)
    )
    numbered = Labels(range(0))
    numbers = [numbered.parse(name) for name in names]
    is_plain = list(map(str, numbers)) == names
    labels = Labels(numbers, lenient=True)
    if labels.array.dtype == object or not is_plain:
        labels = Labels(names, lenient=True)
    tails, heads = np.array(ends, np.int32).reshape(-1, 2).T
    graph = linked_graph(table, layout, links, labels, tails, heads)
    if (nodes := _node_table(source, document)) is not None:
        graph = with_node_rows(graph, [read_node_rows(graph, nodes)])
    crs = document.graph.get("crs")
    if crs is None or details_of(graph).coordinates is None or details_of(graph).geographic:
        return graph
    return with_details(graph, crs=crs, geographic=headings.is_geographic(crs))


def _node_table(source: Source, document: "_Document") -> Table | None:
    """Keep the nodes' supplies, and their coordinates if those are numbers."""
    table = record_table(source, list(document.nodes.values()), document.node_lines)
    kept = headings.named(table.names, headings.SUPPLY + headings.DEMAND)
    if (axes := headings.axes(table.names)) and all(map(table.looks_numeric, axes)):
        kept += axes
    names = [table.names[at] for at in kept]
    rows = [
        {"node": node, **{name: data.get(name, "") for name in names}}
        for node, data in document.nodes.items()
    ]
    return record_table(source, rows, document.node_lines) if kept else None


class _Document:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.nodes: dict[str, dict[str, str]] = {}
        self.node_lines: list[int] = []
        self.edges: list[dict[str, str]] = []
        self.edge_lines: list[int] = []
        self.ends: list[tuple[str, str]] = []
        self.undirected: list[bool] = []
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        #: The outermost graph's own data.
        self.graph: dict[str, str] = {}
        self._has_graph = False
        #: Whether edges are directed by default, in each graph that is open.
        self._directed = ["true"]
        #: For each open element: where its `data` children go, and their name for a key.
        self._open: list[tuple[list[dict[str, str]], str | None]] = [([], None)]
        self._text: list[str] = []
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.AttlistDeclHandler = self._refuse_declaration
        try:
            parser.Parse(source.data, True)
        except expat.ExpatError as error:
            raise self._error(f"the XML is damaged: {expat.ErrorString(error.code)}") from None
        if not self._has_graph:
            raise source.error("it is XML, but has no GraphML <graph> element")

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber

    def _error(self, cause: str) -> InputError:
        return self.source.error(cause, self._line)

    def _refuse_declaration(self, *_: Any) -> None:
        raise self._error("XML entity and attribute declarations are refused")

    def _start(self, tag: str, given: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        owners, name = self._open[-1]
        self._text.clear()
        try:
            if tag == "data":
                self._open.append((owners, self._keys.get(given["key"], given["key"])))
            elif tag == "default":
                self._open.append((owners, name))
            else:
                self._open.append(self._begin(tag, given))
        except KeyError as missing:
            raise self._error(f"the <{tag}> has no {missing.args[0]}") from None

    def _begin(self, tag: str, given: dict[str, str]) -> tuple[list[dict[str, str]], str | None]:
        if tag == "edge":
            self.ends.append((given["source"], given["target"]))
            directed = given.get("directed", self._directed[-1]).strip().lower()
            if directed not in ("true", "1", "false", "0"):
                raise self._error(f"directed is {directed[:40]!r}, not true or false")
            self.undirected.append(directed in ("false", "0"))
            self.edges.append(dict(self._defaults["edge"]))
            self.edge_lines.append(self._line)
            return self.edges[-1:], None
        if tag == "node":
            if given["id"] in self.nodes:
                raise self._error(f"node {given['id'][:40]!r} is listed twice")
            data = self.nodes[given["id"]] = dict(self._defaults["node"])
            self.node_lines.append(self._line)
            return [data], None
        if tag == "key":
            name = self._keys[given["id"]] = given.get("attr.name", given["id"])
            scope = given.get("for", "all")
            return [data for kind, data in self._defaults.items() if scope in (kind, "all")], name
        if tag == "hyperedge":
            raise self._error("a hyperedge is not an arc")
        if tag == "locator":
            raise self._error("a <locator> points to a graph in another file")
        if tag == "graph":
            default = given.get("edgedefault", "").strip().lower()
            if default not in ("directed", "undirected", ""):
                raise self._error(f"edgedefault is {default[:40]!r}, not directed or undirected")
            self._directed.append(str(default == "directed") if default else self._directed[-1])
            self._has_graph = True
            return [self.graph] * (len(self._directed) == 2), None
        return [], None

    def _end(self, tag: str) -> None:
        owners, name = self._open.pop()
        if tag.rpartition(":")[2] == "graph":
            self._directed.pop()
        if name is not None and name != _SKIPPED and tag.endswith(("data", "default")):
            for data in owners:
                data[name] = "".join(self._text).strip()
