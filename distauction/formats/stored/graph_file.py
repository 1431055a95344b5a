"""The `.graph` file: all of a graph, with any hierarchy, mapped into memory when it is read."""

from dataclasses import fields
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import (
    Details,
    Graph,
    Unread,
    details_of,
    labelled_graph,
    labels_of,
    preparation_of,
    values_of,
    with_preparation,
)
from distauction.core.types import Array, Floats
from distauction.formats.stored.graph import labels_from, name_from, plain_name, stored_names
from distauction.formats.stored.hierarchy import hierarchy_arrays, hierarchy_from
from distauction.formats.stored.mapped import Contents, read_mapped, write_mapped
from distauction.problems.paths.hierarchy import Hierarchy

FORMAT_VERSION = 1


def write_graph_file(path: PathLike, graph: Graph, length: Floats | None) -> None:
    """`length` is that of the hierarchy's links, if the graph has one that suits its weights."""
    details, labels = details_of(graph), labels_of(graph)
    parts: dict[str, Any] = {
        "names": stored_names(labels),
        "lenient": labels.lenient,
        "tails": graph.tails,
        "heads": graph.heads,
    }
    for name, values in values_of(graph).items():
        parts[name] = values.fault if isinstance(values, Unread) else values
    for name in (field.name for field in fields(details) if field.name != "columns"):
        value = getattr(details, name)
        parts[f"details/{name}"] = value if isinstance(value, np.ndarray) else plain_name(value)
    parts |= {f"column/{name}": values for name, values in details.columns.items()}
    if hierarchy := preparation_of(graph):
        parts |= hierarchy_arrays(hierarchy.order, length)
    arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
    rest = {name: part for name, part in parts.items() if name not in arrays}
    write_mapped(path, "graph", FORMAT_VERSION, rest, arrays)


def read_graph_file(path: PathLike) -> Graph:
    return read_mapped(path, "graph", FORMAT_VERSION, _build)


def _build(contents: Contents) -> Graph:
    parts = {**contents.fields, **contents.arrays}

    def under(folder: str) -> dict[str, Any]:
        return {k.removeprefix(folder): v for k, v in parts.items() if k.startswith(folder)}

    columns: dict[str, Array] = under("column/")
    details = Details(columns=columns, **{k: name_from(v) for k, v in under("details/").items()})
    values = {name: parts[name] for name in ("weight", "capacity", "lower", "supply")}
    values = {k: Unread(v) if isinstance(v, str) else v for k, v in values.items()}
    labels = labels_from(parts["names"], parts["lenient"])
    graph = labelled_graph(labels, parts["tails"], parts["heads"], details, **values)
    zones, coordinates = details.zones, details.coordinates
    if (
        (zones is not None and (zones.shape != (graph.n_nodes,) or zones.dtype.kind != "b"))
        or (coordinates is not None and coordinates.shape != (graph.n_nodes, 2))
        or any(column.shape != (graph.n_arcs,) for column in columns.values())
    ):
        raise InputError("its zones, coordinates or columns do not fit its graph")
    if "leaving" not in parts:
        return graph
    order, length = hierarchy_from(contents.arrays, graph.n_nodes, graph.n_arcs)
    stored = None if length is None else (graph.weight, length)
    return with_preparation(graph, Hierarchy(order, stored))
