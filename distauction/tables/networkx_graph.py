"""Convert a NetworkX graph, and warn of attributes that seem meant but are not the ones read."""

from collections.abc import Callable
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Details, Graph, Unread, labelled_graph
from distauction.core.labels import Labels
from distauction.core.warning import warn
from distauction.tables import dialects, headings
from distauction.tables.choice import NO_COLUMN
from distauction.tables.quantities import quantities


def from_networkx(
    graph: Any, weight: str | None, capacity: str, demand: str, *, weighted: bool = True
) -> Graph:
    """Unless the job is `weighted`, nothing is said of weights that are missing."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    position = {node: at for at, node in enumerate(graph)}
    arcs = list(graph.edges(data=True))
    edges = [data for _, _, data in arcs]
    nodes = [data for _, data in graph.nodes(data=True)]
    on_edges, on_nodes = set().union(*edges), set().union(*nodes)
    _check_name("edge", "weight", weight, on_edges, edges, headings.suggests_weight, weighted)
    _check_name("edge", "capacity", capacity, on_edges, edges, headings.is_capacity, True)
    _check_name("node", "demand", demand, on_nodes, nodes, _is_other_amount, True)
    if weighted and weight in on_edges and (lacking := sum(weight not in data for data in edges)):
        warn(
            f"{lacking:,} of {len(edges):,} edges have no {weight!r}, and count as 1 "
            "(in NetworkX's flows they count as 0)"
        )
    tails, heads = ([position[arc[end]] for arc in arcs] for end in (0, 1))
    if graph.is_directed():
        _check_directions(graph, arcs, sorted(n for n in on_edges if isinstance(n, str)), weight)
    else:
        tails, heads, edges = tails + heads, heads + tails, edges * 2
    lengths = None if weight is None else [data.get(weight, 1) for data in edges]
    details = Details(undirected=not graph.is_directed(), **_places(nodes, graph.graph.get("crs")))
    converted = labelled_graph(Labels(list(position)), tails, heads, details, weight=lengths)
    if capacity in on_edges:
        limits = [data.get(capacity, np.inf) for data in edges]
        converted = _with(converted, "capacity", limits, capacity != "capacity")
    if "lower" in on_edges - {weight, capacity}:
        converted = _with(converted, "lower", [data.get("lower", 0) for data in edges])
    supply = "supply" if demand != "supply" else None
    if on_nodes & {demand, supply}:
        net = [_net(data.get(supply, 0), data.get(demand, 0)) for data in nodes]
        converted = _with(converted, "supply", net, demand != "demand")
    return converted


def _with(graph: Graph, role: str, values: list[Any], is_named: bool = False) -> Graph:
    """Hold a fault back for the job that uses these values, unless the user asked for them."""
    try:
        return graph.replace(**{role: values})
    except InputError as error:
        if is_named:
            raise
        unread: Any = Unread(str(error))
        return graph.replace(**{role: unread})


def _net(supply: Any, demand: Any) -> Any:
    """Subtract as Python does, where an unsigned number cannot wrap round."""
    supply, demand = (n.item() if isinstance(n, np.generic) else n for n in (supply, demand))
    try:
        return supply - demand
    except TypeError:
        return demand if isinstance(supply, int | float) else supply


def _is_other_amount(name: str) -> bool:
    return name != "supply" and headings.key(name) in headings.SUPPLY + headings.DEMAND


def _check_name(
    item: str,
    role: str,
    name: Any,
    known: set[Any],
    items: list[Any],
    could_be: Callable[[str], bool],
    matters: bool,
) -> None:
    """Refuse a name that nothing has. Under the default name, point to what may be meant."""
    if name in known or name in (None, NO_COLUMN) or not items:
        return
    if name != role:
        have = (
            f"they have {', '.join(sorted(map(repr, known))[:20])}" if known else "they have none"
        )
        raise InputError(f"no {item} has the attribute {name!r}; {have}")
    meant = sorted(other for other in known if isinstance(other, str) and could_be(other))
    if meant and matters:
        taken = {"weight": "each counts as 1", "capacity": "none has a limit"}
        warn(
            f"no {item} has a {role!r}, so {taken.get(role, 'none is taken')}; to use "
            f"{' or '.join(map(repr, meant))}, call Graph.from_networkx(G, {role}={meant[0]!r})"
        )


def _check_directions(graph: Any, arcs: list[Any], names: list[str], weight: Any) -> None:
    """The graph's own edges decide, but it may have been made from a table that said more."""
    advice = "which is left out, since each edge is one arc; Graph.from_table would follow it"
    for quantity in quantities(names):
        if quantity.backward is not None and names[quantity.forward] in (weight, "capacity"):
            warn(f"the edges have {names[quantity.backward]!r}, {advice}")
            return

    def cells(at: int) -> set[str]:
        return set(map(dialects.spelling, {str(data.get(names[at])) for _, _, data in arcs}))

    keys = dict(enumerate(map(headings.key, names)))
    found = dialects.find_directions(keys, cells, keys.values())
    if not found or {"osmid", "reversed"} <= set(names):
        return
    name, ways = next((names[at], dialect.ways) for at, dialect in found.items())
    for tail, head, data in arcs:
        way = ways.get(dialects.spelling(data[name]), dialects.BACKWARD) if name in data else 0
        if way & dialects.BACKWARD and not graph.has_edge(head, tail):
            warn(f"edge {tail!r} -> {head!r} has {name}={data[name]!r}, {advice}")
            return


def _places(nodes: list[dict[str, Any]], crs: Any) -> dict[str, Any]:
    names = [name for name in (nodes[0] if nodes else ()) if isinstance(name, str)]
    x, y = [names[at] for at in headings.axes(names) or ()] or ["x", "y"]
    try:
        points = [data["pos"] if "pos" in data else (data[x], data[y]) for data in nodes]
        coordinates = np.array(points, dtype=np.float64).reshape(len(nodes), 2)
    except (KeyError, TypeError, ValueError):
        return {}
    crs = None if crs is None else str(crs)
    is_named = "pos" not in names and headings.key(x) in headings.LONGITUDE
    geographic = is_named or headings.is_geographic(crs)
    return {"coordinates": coordinates, "geographic": geographic, "crs": None if is_named else crs}
