"""Bring prices and the tree up to date with changed arcs, touching only what they affect.

A longer arc keeps complementary slackness, so its prices stay; only the paths over it are cut from
the tree. A shorter arc may be downhill. Then its tail is lowered, and the drop is passed upstream,
lowest price first. A node that drops leaves the tree, and so, over level arcs, do those behind it.
"""

import numpy as np

from distauction.core.buckets import pop, push, restart, resume, sorting, suspend
from distauction.core.kernel import inlined, kernel
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Indices, Integers, unsigned
from distauction.paths.auction.workspace import RESCAN_LIMIT, SET_SCANS, Workspace
from distauction.paths.network import FAR, NO_ARC, Arcs, prefetch_arcs, slots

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
    space.state[SET_SCANS] = 0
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


@kernel
def pass_drops_upstream(backward: Arcs, space: Workspace, excess: Excess, budget: int) -> bool:
    """Go on from `take_changes` for `budget` scans, and return whether slackness holds again."""
    price, queue, ring = space.price, space.queue, resume(space.queue)
    if space.state[SET_SCANS] > RESCAN_LIMIT * len(price):
        ring = sorting(ring)
    scans = node = 0
    while scans < budget:
        ring, node, value = pop(queue, ring)
        if node < 0:
            break
        if value != price[unsigned(node)]:
            continue
        scans += 1
        if space.next_arc[unsigned(node)] != NO_ARC:
            space.next_arc[node], excess[node] = NO_ARC, np.nan
        for slot in slots(backward, node):
            tail, lower = backward.neighbour[slot], value + backward.length[slot]
            if lower < price[unsigned(tail)]:
                price[unsigned(tail)] = lower
                prefetch_arcs(backward, tail)
                ring = push(queue, ring, tail, lower, False)
    suspend(queue, ring)
    space.state[SET_SCANS] += scans
    space.counts[SCANS] += scans
    return node < 0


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
