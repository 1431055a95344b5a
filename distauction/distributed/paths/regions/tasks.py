"""What a region can be asked once the border has settled. Nodes go by their numbers in the part."""

from collections.abc import Callable
from typing import Any

import numpy as np

from distauction.certify.paths.regions import REORDERING, check_prices, exits_of, roots_in
from distauction.core.errors import VerificationError
from distauction.core.types import Floats
from distauction.distributed.protocol.network import Message
from distauction.paths.branches import branches_by_node
from distauction.paths.regions.searches import RegionPhast, Search


def perform(search: Search, border_prices: Floats, task: Message) -> Message:
    return _TASKS[task["do"]](search, border_prices, task)


def _finish(search: Search, border_prices: Floats, task: Message) -> Message:
    """Check the region's prices, and return those of some `nodes`."""
    part, query = search.region.part, search.query
    price, is_own = search.prices()[: len(part.node)], query.parts == search.region.index
    offsets = query.offsets[is_own]
    if (price[query.numbers[is_own]] > offsets)[offsets <= query.limit].any():
        raise VerificationError("a root's price is above its offset")
    noise = REORDERING if isinstance(search, RegionPhast) and not query.is_exact else 0.0
    agreed = border_prices[search.region.border], border_prices[part.ghosts]
    is_root = roots_in(part, price, query.roots, query.offsets)
    check_prices(part, price, agreed, is_root, query.outward, query.limit, noise)
    reached = int(np.count_nonzero(price[: part.n_own] < np.inf))
    return {"prices": price.take(task["nodes"]), "reached": reached}


def _prices(search: Search, border_prices: Floats, task: Message) -> Message:
    """Return the positions and prices of some `nodes`, or of all its own."""
    nodes, part = task.get("nodes"), search.region.part
    if nodes is None:
        return {"positions": part.node[: part.n_own], "prices": search.prices()[: part.n_own]}
    return {"positions": part.node.take(nodes), "prices": search.prices(nodes)}


def _is_flat(search: Search, border_prices: Floats, task: Message) -> Message:
    """Say whether a level arc crosses the border without a fall in price."""
    part, price = search.region.part, search.prices()
    slots = np.arange(part.first[part.n_own], len(part.tail))
    slots = np.append(np.flatnonzero(part.tail >= part.n_own), slots)
    there = price[part.first.searchsorted(slots, "right") - 1]
    is_flat = (price[part.tail[slots]] == there) & (there + part.length[slots] == there)
    return {"is_flat": bool((is_flat & (there < np.inf)).any())}


def _tree(search: Search, border_prices: Floats, task: Message) -> Message:
    """For some `nodes` or all its own, return the next arc and node as positions, or negatives."""
    part, nodes = search.region.part, task.get("nodes")
    nodes = slice(part.n_own) if nodes is None else nodes
    slots = search.next_slots[nodes]
    arcs, onward = slots.astype(np.int64), np.full(len(slots), -1, np.int32)
    has_arc = slots >= 0
    arcs[has_arc] = part.arc[slots[has_arc]]
    onward[has_arc] = part.node[_onward(search, slots[has_arc])]
    prices = {"prices": (search.earlier or search).prices()[nodes]} if "priced" in task else {}
    return {"positions": part.node[nodes], "arcs": arcs, "onward": onward, **prices}


def _piece(search: Search, border_prices: Floats, task: Message) -> Message:
    """Return as much of the tree as the paths from some `nodes`, and from the border, use."""
    part, has_arc = search.region.part, np.flatnonzero(search.next_slots >= 0)
    onward, starts = np.full(len(part.node), -1, np.int32), np.append(task["nodes"], part.border)
    onward[has_arc] = _onward(search, search.next_slots[has_arc])
    used = branches_by_node(onward, starts, np.ones(len(starts), np.bool_)).nodes
    return _tree(search, border_prices, {"nodes": used[used < part.n_own]})


def _exits(search: Search, border_prices: Floats, task: Message) -> Message:
    """Check the tree's arcs, and return the border number that each own border node leads to.

    That is its own if it leads to a root, or has no path.
    """
    part, query = search.region.part, search.query
    price = (search.earlier or search).prices()[: len(part.node)]
    is_root = roots_in(part, price, query.roots, query.offsets)
    ends = exits_of(part, price, search.next_slots, is_root, query.outward)[part.border]
    exits = np.arange(search.region.border.start, search.region.border.stop, dtype=np.int32)
    goes_on = ends >= part.n_own
    exits[goes_on] = part.ghosts[ends[goes_on] - part.n_own]
    return {"exits": exits, "goes_on": goes_on}


def _onward(search: Search, slots: Any) -> Any:
    """Return the ends of these arcs that are nearer the roots."""
    part = search.region.part
    if search.query.outward:
        return part.tail[slots]
    return part.first.searchsorted(slots, "right") - 1


_TASKS: dict[str, Callable[[Search, Floats, Message], Message]] = {
    "finish": _finish,
    "prices": _prices,
    "is flat": _is_flat,
    "tree": _tree,
    "piece": _piece,
    "exits": _exits,
}
