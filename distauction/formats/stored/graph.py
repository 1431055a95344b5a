"""A graph, or prices for one, inside a stored file."""

import hashlib
from typing import Any

import numpy as np

from distauction.core.arrays import numbers
from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import Details, Graph, details_of, labelled_graph, labels_of
from distauction.core.labels import Labels
from distauction.core.packing import pack
from distauction.core.types import Floats
from distauction.formats.stored.envelope import read_stored, write_stored

PRICES_VERSION = 1


def fingerprint(graph: Graph, *, weighted: bool) -> str:
    """Hash the nodes' names and the arcs' ends; if `weighted`, all that sets a distance."""
    parts: list[Any] = [stored_names(labels_of(graph)), graph.tails, graph.heads]
    if weighted:
        parts += [graph.weight, details_of(graph).zones]
    return hashlib.sha256(pack(parts)).hexdigest()


def graph_fields(graph: Graph) -> dict[str, Any]:
    """Return what a path problem needs of a graph, as plain values and arrays."""
    return {
        "fingerprint": fingerprint(graph, weighted=True),
        "names": stored_names(labels_of(graph)),
        "lenient": labels_of(graph).lenient,
        "tails": graph.tails,
        "heads": graph.heads,
        "weight": graph.weight,
        "zones": details_of(graph).zones,
        "coordinates": details_of(graph).coordinates,
        "geographic": details_of(graph).geographic,
    }


def graph_from(fields: dict[str, Any]) -> Graph:
    names = labels_from(fields["names"], fields["lenient"])
    zones, coordinates = fields["zones"], fields["coordinates"]
    if zones is not None and (zones.shape, zones.dtype) != ((len(names),), np.bool_):
        raise InputError("its zones do not fit its nodes")
    if coordinates is not None and coordinates.shape != (len(names), 2):
        raise InputError("its coordinates do not fit its nodes")
    details = Details(
        coordinates=coordinates, zones=zones, geographic=bool(fields.get("geographic"))
    )
    graph = labelled_graph(
        names,
        fields["tails"],
        fields["heads"],
        details,
        weight=fields["weight"],
    )
    if fingerprint(graph, weighted=True) != fields["fingerprint"]:
        raise InputError("its graph does not match its fingerprint")
    return graph


def save_prices(path: PathLike, graph: Graph, prices: Floats) -> None:
    fields = {"fingerprint": fingerprint(graph, weighted=False), "prices": prices}
    write_stored(path, "prices", PRICES_VERSION, fields)


def load_prices(path: PathLike, graph: Graph) -> Floats:
    """Read prices that were saved for the same nodes and arcs; the weights may have changed."""

    def build(fields: dict[str, Any]) -> Floats:
        if fields["fingerprint"] != fingerprint(graph, weighted=False):
            raise InputError("its fingerprint is that of a graph with other nodes or arcs")
        return numbers(fields["prices"], "price", graph.n_nodes, "node")

    return read_stored(path, "prices", PRICES_VERSION, build)


def stored_names(labels: Labels) -> Any:
    if (span := labels.span) is not None:
        return {"start": span.start, "stop": span.stop}
    return labels.array if labels.are_integers else [plain_name(name) for name in labels.array]


def labels_from(names: Any, lenient: bool) -> Labels:
    if isinstance(names, dict):
        names = range(names["start"], names["stop"])
    elif isinstance(names, list):
        names = [name_from(name) for name in names]
    return Labels(names, lenient=bool(lenient))


def plain_name(name: Any) -> Any:
    if isinstance(name, np.generic):
        name = name.item()
    if isinstance(name, tuple):
        return [plain_name(part) for part in name]
    if isinstance(name, int) and not -(2**63) <= name < 2**64:
        return {"digits": str(name)}
    if name is None or isinstance(name, str | bytes | int | float):
        return name
    raise InputError(f"node {name!r} cannot be saved: a name must be a number, text or a tuple")


def name_from(name: Any) -> Any:
    if isinstance(name, dict):
        return int(name["digits"])
    return tuple(map(name_from, name)) if isinstance(name, list) else name
