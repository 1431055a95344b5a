"""Which calls the backend takes under NetworkX's priority setting.

NetworkX pays only for the nodes that a search visits. We pay to load the solvers, to convert each
state of a graph, and a little for every node at each call. So NetworkX keeps the small searches,
and the large ones until they have cost about what we would pay to start.

Costs are counted in nodes visited by NetworkX's Dijkstra, never in seconds, so that a program gets
the same paths at each run.
"""

import inspect
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush
from itertools import islice, takewhile
from typing import Any

import networkx as nx

from distauction.interop.networkx_info import FLOWS, PATHS

#: What it costs to load the solvers; to convert one node; and to visit one breadth first.
LOADING, CONVERSION, HOP = 300_000, 2.0, 1 / 4
#: A search is large if it costs more than this, plus this share of the graph's nodes.
CALL, SHARE = 150, 1 / 64
#: One search in so many is begun here, as far as it takes to see whether it is large.
PROBE_INTERVAL = 16
#: For flows and for matchings: the fewest edges that we take, and what NetworkX pays for each.
FLOW_EDGES, MATCHING_EDGES = (100, 30), (5000, 1)


@dataclass
class _Account:
    """One kind of search on one state of a graph."""

    calls: int = 0
    #: What the last probed search cost, if it was large, and what all the large ones have.
    cost: float = 0
    spent: float = 0


#: What NetworkX has spent on calls that we would have taken with the solvers loaded.
_before_loading = _Account()


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True, or the reason to leave a call to NetworkX."""
    if name in PATHS:
        names, defaults = _parameters(name)
        cost = _search_cost(name, {**defaults, **dict(zip(names, args, strict=False)), **kwargs})
    elif kwargs.get("cutoff") is not None or kwargs.get("residual") is not None:
        return "cutoff and residual belong to NetworkX's own algorithms"
    else:
        edges = (args[0] if args else kwargs["G" if "G" in kwargs else "flowG"]).number_of_edges()
        fewest, each = FLOW_EDGES if name in FLOWS else MATCHING_EDGES
        cost = edges * each if edges >= fewest else 0
    if not cost:
        return "it would gain less than converting the graph and calling a solver cost"
    if "distauction.core.kernel" in sys.modules:
        return True
    _before_loading.spent += cost
    return _before_loading.spent >= LOADING or "it would gain less than loading the solvers costs"


@cache
def _parameters(name: str) -> tuple[list[str], dict[str, Any]]:
    found = inspect.signature(getattr(nx, name)).parameters
    return list(found), {key: at.default for key, at in found.items() if at.default is not at.empty}


def _search_cost(name: str, call: dict[str, Any]) -> float:
    """Return what NetworkX would pay for a search that we should take; 0 for any other."""
    graph, weight = call["G"], call.get("weight")
    source, target, cutoff = call.get("source"), call.get("target"), call.get("cutoff")
    kept = getattr(graph, "__networkx_cache__", None)
    # For all pairs, NetworkX asks again for each source.
    if len(graph) < CALL or kept is None or source is target is None:
        return 0
    if callable(weight) or nx.is_frozen(graph) or not nx.config.cache_converted_graphs:
        return 0
    key = "distauction", name, weight, source is None, target is None, cutoff is None
    account = kept.get(key) or kept.setdefault(key, _Account())
    account.calls += 1
    if account.calls % PROBE_INTERVAL == 2:
        account.cost = _probe(name, call)
    account.spent += account.cost
    return account.cost if account.spent >= CONVERSION * len(graph) else 0


def _probe(name: str, call: dict[str, Any]) -> float:
    """Return about what a search costs NetworkX if it is large, and otherwise 0."""
    graph, weight = call["G"], call.get("weight")
    source, target, cutoff = call.get("source"), call.get("target"), call.get("cutoff")
    if any(end is not None and end not in graph for end in (source, target)):
        return 0
    is_weighted = weight is not None or "dijkstra" in name or "bellman_ford" in name
    each = 1 if is_weighted else HOP
    backward = graph.pred if graph.is_directed() else graph.adj
    forward = graph.adj
    if source is None:
        forward, source, target = backward, target, None
    if is_weighted and ("bellman_ford" in name or call.get("method") == "bellman-ford"):
        target = weight = None  # It visits all that it can reach.
    search = _visits(forward, source, weight, cutoff, graph.is_multigraph())
    if target is not None and (not is_weighted or name == "shortest_path"):
        search = _until_met(search, _visits(backward, target, weight, None, graph.is_multigraph()))
    elif target is not None:
        search = takewhile(lambda node: node != target, search)
    most = int(min((CALL + SHARE * len(graph)) / each, len(graph)))
    visited = sum(1 for _ in islice(search, most))
    if visited < most or visited * each < CALL:
        return 0
    return each * (len(graph) if target is cutoff is None else min(8 * most, len(graph)))


def _visits(adjacent: Any, root: Any, weight: Any, cutoff: Any, is_multi: bool) -> Iterator[Any]:
    """Yield nodes in about the order of NetworkX's search."""
    best = {root: 0}
    if weight is None:
        ring = deque([root])
        while ring:
            yield (node := ring.popleft())
            if cutoff is None or best[node] < cutoff:
                fresh = [other for other in adjacent[node] if other not in best]
                best.update(dict.fromkeys(fresh, best[node] + 1))
                ring.extend(fresh)
        return
    heap, pushed = [(0, 0, root)], 0
    while heap:
        distance, _, node = heappop(heap)
        if distance > best[node]:
            continue
        yield node
        for other, data in adjacent[node].items():
            for edge in data.values() if is_multi else (data,):
                if (length := edge.get(weight, 1)) is None:
                    continue
                offer = distance + length
                if (cutoff is None or offer <= cutoff) and (
                    other not in best or offer < best[other]
                ):
                    best[other], pushed = offer, pushed + 1
                    heappush(heap, (offer, pushed, other))


def _until_met(forward: Iterator[Any], backward: Iterator[Any]) -> Iterator[Any]:
    seen: tuple[set[Any], set[Any]] = set(), set()
    for pair in zip(forward, backward, strict=False):
        for side, node in enumerate(pair):
            if node in seen[1 - side]:
                return
            seen[side].add(node)
            yield node
