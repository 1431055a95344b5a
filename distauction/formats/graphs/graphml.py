"""GraphML, as OSMnx and NetworkX write it. Expat streams it, and any entity is refused."""

from typing import Any
from xml.parsers import expat

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Details, Graph, details_of, labelled_graph, with_details
from distauction.core.labels import Labels
from distauction.formats.graphs.edge_list import record_table
from distauction.formats.text.source import Source
from distauction.tables import headings
from distauction.tables.arc_table import arc_values
from distauction.tables.choice import Choice
from distauction.tables.columns import Table
from distauction.tables.convert import both_ways
from distauction.tables.node_table import with_node_table

#: OSMnx's shapes are most of its files, and are not used.
_SKIPPED = "geometry"


def read_graphml(source: Source, choice: Choice) -> Graph:
    """Nodes and arcs keep the file's order; the reverses of undirected edges follow."""
    document = _Document(source)
    position = {name: at for at, name in enumerate(document.nodes)}
    ends = [position.setdefault(name, len(position)) for pair in document.ends for name in pair]
    names = list(position)
    table = record_table(source, document.edges, document.edge_lines)
    values, columns, notes = arc_values(table, choice, (), defaults=True)
    numbered = Labels(range(0))
    numbers = [numbered.parse(name) for name in names]
    labels = Labels(numbers, lenient=True)
    if labels.array.dtype == object:
        labels = Labels(names, lenient=True)
    details = Details(columns=columns, notes=(*notes, *source.notes))
    graph = labelled_graph(labels, ends[::2], ends[1::2], details, **values)
    if (nodes := _node_table(source, document)) is not None:
        graph = with_node_table(graph, nodes)
    mirrored = np.array(document.undirected, np.bool_)
    if mirrored.any() and not mirrored.all():
        graph = both_ways(graph, mirrored)
        return with_details(graph, undirected=False, notes=details_of(graph).notes[:-1])
    return both_ways(graph) if mirrored.any() else graph


def _node_table(source: Source, document: "_Document") -> Table | None:
    """Keep the nodes' supplies, and their coordinates if those are numbers."""
    table = record_table(source, list(document.nodes.values()), document.node_lines)
    kept = headings.named(table.names, headings.SUPPLY + headings.DEMAND)
    for pair in (("x", "y"), ("lon", "lat"), ("longitude", "latitude")):
        axes = [at for name in pair for at in headings.named(table.names, [name])[:1]]
        if len(axes) == 2 and all(map(table.looks_numeric, axes)):
            kept += axes
            break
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
        self._edge_default: str | None = None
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
        if self._edge_default is None:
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
            default = "false" if self._edge_default == "undirected" else "true"
            self.undirected.append(given.get("directed", default) in ("false", "0"))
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
        if tag == "graph" and self._edge_default is None:
            self._edge_default = given.get("edgedefault", "directed")
        return [], None

    def _end(self, tag: str) -> None:
        owners, name = self._open.pop()
        if name is not None and name != _SKIPPED and tag.endswith(("data", "default")):
            for data in owners:
                data[name] = "".join(self._text).strip()
