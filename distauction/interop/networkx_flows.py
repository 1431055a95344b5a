"""NetworkX's flow functions, with its arguments, return shapes and exceptions."""

from collections.abc import Mapping
from math import inf
from typing import Any

import networkx as nx

from distauction.api.flows import max_flow as maximum
from distauction.api.flows import min_cost_flow as cheapest
from distauction.api.flows.results import MaxFlow
from distauction.core.errors import Infeasible, Unbounded
from distauction.interop.networkx_graph import Converted, graph_of, plain


def _limit(capacity: Any, tail: Any, head: Any, data: Mapping[Any, Any]) -> Any:
    """`capacity` is an attribute's name, or a function that returns None to hide an edge."""
    return (capacity(tail, head, data) or 0) if callable(capacity) else data.get(capacity, inf)


def _max_flow(
    G: Converted,
    ends: tuple[Any, Any],
    capacity: Any,
    flow_func: Any,
    options: Mapping[str, Any],
    *,
    backwards: bool = False,
) -> tuple[MaxFlow, list[tuple[Any, Any, Any]]]:
    """Return the flow and its arcs. `flow_func` only names an algorithm, so it is not called."""
    if flow_func is None and options:
        raise nx.NetworkXError(
            "You have to explicitly set a flow_func if you need to pass parameters via kwargs."
        )
    if flow_func is not None and not callable(flow_func):
        raise nx.NetworkXError("flow_func has to be callable.")
    if options.get("cutoff") is not None or options.get("residual") is not None:
        raise NotImplementedError("cutoff and residual belong to NetworkX's own algorithms")
    for node in ends:
        if node not in G.original:
            raise nx.NetworkXError(f"node {node} not in graph")
    if ends[0] == ends[1]:
        raise nx.NetworkXError("source and sink are the same node")
    if G.is_multigraph():
        raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
    arcs = [
        (head, tail, limit) if backwards else (tail, head, limit)
        for tail, head, data in G.original.edges.data()
        if tail != head and (limit := _limit(capacity, tail, head, data)) > 0
    ]
    if not G.is_directed():
        arcs += [(head, tail, limit) for tail, head, limit in arcs]
    graph = graph_of(G.original, arcs, capacity=[arc[2] for arc in arcs])
    source, sink = ends[::-1] if backwards else ends
    try:
        return maximum.max_flow(graph, [source], [sink]), arcs
    except Unbounded as error:
        raise nx.NetworkXUnbounded("Infinite capacity path, flow unbounded above.") from error


def maximum_flow(
    flowG: Converted,
    _s: Any,
    _t: Any,
    capacity: Any = "capacity",
    flow_func: Any = None,
    **kwargs: Any,
) -> Any:
    found, arcs = _max_flow(flowG, (_s, _t), capacity, flow_func, kwargs)
    flows = {tail: dict.fromkeys(heads, 0) for tail, heads in flowG.original.adjacency()}
    for (tail, head, _), amount in zip(arcs, found.flow.tolist(), strict=True):
        # NetworkX never sends flow both ways between two nodes.
        if opposed := min(amount, flows[head].get(tail, 0)):
            flows[head][tail] -= opposed
        flows[tail][head] = amount - opposed
    return found.value, flows


def maximum_flow_value(
    flowG: Converted,
    _s: Any,
    _t: Any,
    capacity: Any = "capacity",
    flow_func: Any = None,
    **kwargs: Any,
) -> Any:
    return _max_flow(flowG, (_s, _t), capacity, flow_func, kwargs)[0].value


minimum_cut_value = maximum_flow_value


def minimum_cut(
    flowG: Converted,
    _s: Any,
    _t: Any,
    capacity: Any = "capacity",
    flow_func: Any = None,
    **kwargs: Any,
) -> Any:
    # NetworkX gives the cut nearest to the sink, which is the one nearest to the source backwards.
    found, _ = _max_flow(flowG, (_s, _t), capacity, flow_func, kwargs, backwards=True)
    sink_side = set(found.source_side.tolist())
    return found.value, (set(flowG.original) - sink_side, sink_side)


def _min_cost_flow(G: Converted, demands: list[Any], capacity: Any, weight: Any) -> Any:
    if not G.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for undirected type")
    original, demands = G.original, [plain(demand) for demand in demands]
    if not len(original):
        raise nx.NetworkXError("graph has no nodes")
    for node, demand in zip(original, demands, strict=True):
        if abs(demand) == inf:
            raise nx.NetworkXError(f"node {node!r} has infinite demand")
    arcs = list(
        original.edges(data=True, keys=True) if G.is_multigraph() else original.edges.data()
    )
    limits = [_limit(capacity, arc[0], arc[1], arc[-1]) for arc in arcs]
    costs = [
        plain(arc[-1].get(weight, 0)) if limit else 0
        for arc, limit in zip(arcs, limits, strict=True)
    ]
    for arc, limit, cost in zip(arcs, limits, costs, strict=True):
        if abs(cost) == inf:
            raise nx.NetworkXError(f"edge {arc[:-1]!r} has infinite weight")
        if limit < 0:
            raise nx.NetworkXUnfeasible(f"edge {arc[:-1]!r} has negative capacity")
    supply = [-demand for demand in demands]
    try:
        found = cheapest.min_cost_flow(
            graph_of(original, arcs, weight=costs, capacity=limits, supply=supply)
        )
    except Infeasible as error:
        fault = "total node demand is not zero" if sum(demands) else None
        raise nx.NetworkXUnfeasible(fault or "no flow satisfies all node demands") from error
    except Unbounded as error:
        raise nx.NetworkXUnbounded("negative cycle with infinite capacity found") from error
    flows: dict[Any, Any] = {node: {} for node in original}
    for (tail, head, *key, _), amount in zip(arcs, found.flow.tolist(), strict=True):
        if key:
            flows[tail].setdefault(head, {})[key[0]] = amount
        else:
            flows[tail][head] = amount
    return found.cost, flows


def network_simplex(
    G: Converted, demand: Any = "demand", capacity: Any = "capacity", weight: Any = "weight"
) -> Any:
    demands = [data.get(demand, 0) for data in G.original.nodes.values()]
    return _min_cost_flow(G, demands, capacity, weight)


def min_cost_flow(
    G: Converted, demand: Any = "demand", capacity: Any = "capacity", weight: Any = "weight"
) -> Any:
    return network_simplex(G, demand, capacity, weight)[1]


def min_cost_flow_cost(
    G: Converted, demand: Any = "demand", capacity: Any = "capacity", weight: Any = "weight"
) -> Any:
    return network_simplex(G, demand, capacity, weight)[0]


def max_flow_min_cost(
    G: Converted, s: Any, t: Any, capacity: Any = "capacity", weight: Any = "weight"
) -> Any:
    value = maximum_flow_value(G, s, t, capacity)
    demands = {**dict(G.original.nodes(data="demand", default=0)), s: -value, t: value}
    directed = G if G.is_directed() else Converted(G.original.to_directed(as_view=True))
    return _min_cost_flow(directed, list(demands.values()), capacity, weight)[1]
