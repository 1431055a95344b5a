"""Bring prices and the tree up to date with changed arcs, touching only what they affect.

A longer arc keeps complementary slackness, so its prices stay; only the paths over it are cut from
the tree. A shorter arc may be downhill. Then its tail is lowered, and the drop is passed upstream,
lowest price first. A node that drops leaves the tree, and so, over level arcs, do those behind it.
"""

import numpy as np

from distauction.core.buckets import push, restart, suspend
from distauction.core.kernel import inlined, kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Indices, Integers, unsigned
from distauction.paths.auction.workspace import Workspace
from distauction.paths.dijkstra.integers import EXHAUSTED, RADIUS, SCANNED, grow, new_front
from distauction.paths.network import FAR, INFINITE, NO_ARC, Arcs, prefetch_arcs, slots

#: For each node of the tree, what rounding took from its path's length; NaN if not yet known.
Excess = Floats


@kernel
def take_changes(
    backward: Arcs,
    space: Workspace,
    excess: Excess,
    changed: Indices,
    tails: Indices,
    heads: Indices,
    lengths: Integers,
    most_cuts: int,
) -> bool:
    """Cut the paths over `changed` arcs, and lower the tails of those that are downhill.

    Gives up, and returns False, once that has cut more than `most_cuts` nodes.
    """
    ring = restart(space.queue, backward.shift)
    for arc in changed:
        tail, value = tails[arc], lengths[arc] + space.price[heads[arc]]
        is_downhill = value < min(space.price[tail], FAR)
        if space.next_arc[tail] == arc or (is_downhill and space.next_arc[tail] >= 0):
            most_cuts = _cut(backward, space, excess, tail, most_cuts)
            if most_cuts < 0:
                break
        if is_downhill:
            space.price[tail] = value
            ring = push(space.queue, ring, tail, value, False)
    suspend(space.queue, ring)
    return most_cuts >= 0


@inlined
def _cut(backward: Arcs, space: Workspace, excess: Excess, root: int, budget: int) -> int:
    """Remove a node from the tree, with all whose paths pass through it; return the budget left."""
    stack, next_arc = space.members, space.next_arc
    stack[0], size = root, 1
    while size and budget >= 0:
        size, budget = size - 1, budget - 1
        node = stack[size]
        next_arc[node], excess[node] = NO_ARC, np.nan
        space.counts[SCANS] += 1
        for slot in slots(backward, node):
            stack[size] = backward.neighbour[slot]
            prefetch_arcs(backward, backward.neighbour[slot])
            size += next_arc[unsigned(backward.neighbour[slot])] == backward.arc[slot]
    return budget


def pass_drops_upstream(backward: Arcs, space: Workspace, excess: Excess, run: Run) -> bool:
    """Go on from `take_changes`, and return whether there was time to restore slackness."""
    front = new_front(space.price, space.via_arc, space.queue)
    while True:
        grow(backward, front, SLICE, INFINITE, None, 0, (space.next_arc, excess))
        if (is_done := front.state.item(RADIUS) == EXHAUSTED) or run.expired():
            space.counts[SCANS] += front.state[SCANNED]
            return is_done


@kernel
def keep_paths(space: Workspace, heads: Indices, origins: Indices) -> None:
    """Drop from the tree all but the origins' paths: then few changes have anything to cut."""
    whole, next_arc = space.via_arc, space.next_arc
    for node in range(len(next_arc)):
        whole[node], next_arc[node] = next_arc[node], min(next_arc[node], NO_ARC)
    for origin in origins:
        node = origin
        while next_arc[node] != whole[node]:
            next_arc[node] = whole[node]
            node = heads[whole[node]]


@kernel
def sum_excess(
    space: Workspace,
    excess: Excess,
    origins: Indices,
    heads: Indices,
    weight: Floats,
    steps: Integers,
    tens: float,
    twos: float,
) -> None:
    """Fill in `excess` along the origins' paths, as far as it is not known."""
    stack, next_arc = space.members, space.next_arc
    for origin in origins:
        node, size = origin, 0
        while next_arc[node] >= 0 and np.isnan(excess[node]):
            stack[size] = node
            size += 1
            node = heads[next_arc[node]]
        total = excess[node]
        for at in range(size - 1, -1, -1):
            arc = next_arc[stack[at]]
            total += weight[arc] - steps[arc] / tens / twos
            excess[stack[at]] = total
