"""A price refresh from several roots that goes no farther than a limit, or than its leaves.

This is Dijkstra's method and no auction step, and the stats count it so. Its arrays outlive it, and
it resets only the nodes that it labelled, so a search costs what the area that it reaches costs.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import incoming
from distauction.core.buckets import (
    Buckets,
    floor,
    new_buckets,
    pop,
    push,
    restart,
    resume,
    sorting,
    suspend,
)
from distauction.core.fixed import Grid
from distauction.core.graph import Graph, cached, details_of
from distauction.core.kernel import kernel
from distauction.core.prefetch import prefetch
from distauction.core.run import SLICE, Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Floats, Indices, Integers, Mask, frozen, signed, unsigned
from distauction.paths.float_keys import KEY_SHIFT, base_for, key_of
from distauction.paths.network import NO_ARC, ROOT
from distauction.problems.paths.limits import just_beyond, scale_of, steps_within
from distauction.problems.paths.steps import to_steps

#: Positions in a search's state: the nodes labelled, the scans made, the scans at which it next
#: looks up from its work, and the key below which labels are final.
_SIZE, _SCANNED, _LOOK, _SETTLED = range(4)
_DONE, _PAUSED, _RESCANNING = range(3)
#: The least scans between two looks.
_STRIDE = 64
#: More scans than this for each labelled node mean that the buckets are too wide.
_RESCANS = 3
_NO_LEAVES = frozen(np.empty(0, np.int32))


class _Layout(NamedTuple):
    #: The incoming arcs' `first` and `neighbour`; their lengths in steps; and the zones.
    arrays: tuple[Indices, Indices, Floats, Mask]
    arc: Indices
    grid: Grid | None
    base: float


class _Space(NamedTuple):
    #: Infinite everywhere between searches.
    label: Floats
    via_slot: Indices
    members: Indices
    queue: Buckets


class Area:
    """Stands in for a `TreeSolution`. It holds the nodes reached, and spreads them on demand."""

    gap = 0.0

    def __init__(
        self, layout: _Layout, nodes: Indices, heights: Floats, slots: Indices, limit: float
    ) -> None:
        self._n_nodes, self._arc, self._limit = len(layout.arrays[0]) - 1, layout.arc, limit
        self._nodes, self._heights, self._slots = nodes, heights, slots
        #: The price of every other node, and its distance: NaN if time ran out first.
        self.beyond, self.unreached = np.inf, np.inf

    @cached_property
    def distances(self) -> Floats:
        distances = np.full(self._n_nodes, self.unreached)
        heights = self._heights if self._limit == np.inf else np.minimum(self._heights, self._limit)
        distances.put(self._nodes, heights)
        return distances

    @cached_property
    def prices(self) -> Floats:
        prices = np.full(self._n_nodes, self.beyond)
        prices[self._nodes] = self._heights
        return prices

    @cached_property
    def next_arc(self) -> Indices:
        next_arc = np.full(self._n_nodes, NO_ARC, np.int32)
        arcs, has_arc = self._slots.copy(), self._slots >= 0
        arcs[has_arc] = self._arc.take(arcs[has_arc])
        next_arc[self._nodes] = arcs
        return next_arc


def suits_areas(graph: Graph) -> bool:
    """Whether no length is negative, and adding them as floats keeps the promises."""
    return _layout_of(graph) is not None


def search_area(
    graph: Graph,
    roots: Indices,
    leaves: Indices | None,
    limit: float,
    run: Run,
    allowance: float = np.inf,
) -> Area | None:
    """Find the paths to the roots; or return None after more than an `allowance` of scans."""
    layout = _layout_of(graph)
    assert layout is not None
    idle: list[_Space] = cached(graph, "idle spaces", list, topology=True)
    try:
        space = idle.pop()
    except IndexError:
        space = _new_space(graph.n_nodes)
    bound = np.array([steps_within(limit, layout.grid)])
    asked = roots, _NO_LEAVES if leaves is None else leaves, bound
    state, base, scans = np.zeros(4, np.int64), layout.base, 0
    budget = int(min(SLICE, allowance + 1))
    while (outcome := _spread(*layout.arrays, *space, *asked, base, state, budget)) != _DONE:
        if outcome == _RESCANNING:
            # The heap alone, with the labels as its keys, scans each node once.
            space.label[space.members[: state[_SIZE]]] = np.inf
            scans, base, state = scans + state.item(_SCANNED), 0.0, np.zeros(4, np.int64)
        elif run.expired() or state[_SCANNED] > allowance:
            break
        run.report(state[_SIZE], graph.n_nodes + 1)
    scans, size = scans + state.item(_SCANNED), state.item(_SIZE)
    run.counts[REFRESHES] += 1
    run.counts[SCANS] += scans
    run.counts[REFRESH_SCANS] += scans
    if outcome != _DONE:
        labels = space.label.take(space.members[:size])
        bound[0] = labels.max(initial=0, where=(labels + base).view(np.int64) < state[_SETTLED])
        bound[0] = min(bound[0], steps_within(limit, layout.grid))
    area = _harvest(space, size, leaves, bound.item(), layout, limit, outcome == _DONE)
    idle.append(space)
    return area if outcome == _DONE or state[_SCANNED] <= allowance else None


def _harvest(
    space: _Space,
    size: int,
    leaves: Indices | None,
    bound: float,
    layout: _Layout,
    limit: float,
    is_done: bool,
) -> Area:
    """Take the labels up to `bound` out of the space, and leave it ready for another search."""
    label, scale = space.label, scale_of(layout.grid)
    steps = None if leaves is None else label.take(leaves)
    found = np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32)
    kept = _move_out(label, space.via_slot, space.members, bound, scale, *found)
    area = Area(layout, found[0][:kept], found[1][:kept], found[2][:kept], limit)
    area.beyond = just_beyond(bound, layout.grid) if is_done else bound / scale
    area.unreached = np.inf if is_done else np.nan
    if steps is not None:
        is_reached = (steps <= bound) & (steps < np.inf)
        area.distances = np.where(is_reached, np.minimum(steps / scale, limit), area.unreached)
    return area


def _layout_of(graph: Graph) -> _Layout | None:
    def lay_out() -> _Layout | None:
        steps = to_steps(graph.weight)
        if not steps or steps.least < 0 or not (steps.grid or graph.weight.dtype.kind == "f"):
            return None
        arcs, zones = incoming(graph), details_of(graph).zones
        length = frozen(steps.values.take(arcs.arc).astype(np.float64, copy=False))
        closed = frozen(np.zeros(0, np.bool_) if zones is None else zones.view())
        return _Layout(
            (*arcs[:2], length, closed), arcs.arc, steps.grid, base_for(length, graph.n_nodes)
        )

    return cached(graph, "areas", lay_out)


def _new_space(n_nodes: int) -> _Space:
    via_slot, members = np.empty(n_nodes, np.int32), np.empty(n_nodes + 1, np.int32)
    return _Space(np.full(n_nodes, np.inf), via_slot, members, new_buckets(n_nodes))


@kernel
def _spread(
    first: Indices,
    neighbour: Indices,
    length: Floats,
    closed: Mask,
    label: Floats,
    via_slot: Indices,
    members: Indices,
    queue: Buckets,
    roots: Indices,
    leaves: Indices,
    bound: Floats,
    base: float,
    state: Integers,
    budget: int,
) -> int:
    """Go on for about `budget` scans. Once every leaf has a label, `bound` falls to the largest."""
    ring, size, scans, look = resume(queue), state[_SIZE], state[_SCANNED], state[_LOOK]
    if not size:
        ring = restart(queue, KEY_SHIFT) if base else sorting(restart(queue, 0))
        for root in roots:
            label[root], via_slot[root], members[size], size = 0.0, ROOT, root, size + 1
            ring = push(queue, ring, signed(root), key_of(0.0, base), False)
    limit, stop, outcome = bound[0], scans + budget, _PAUSED
    while scans < stop:
        ring, node, key = pop(queue, ring)
        if node < 0:
            outcome = _DONE
            break
        if ring.batch >= 0:
            # With many roots the queue is long, and what was loaded at a push has left the cache.
            later, following = queue.link[unsigned(ring.batch)], queue.node[unsigned(ring.batch)]
            prefetch(neighbour, first[unsigned(following)])
            prefetch(length, first[unsigned(following)])
            if later >= 0:
                prefetch(first, queue.node[unsigned(later)])
                prefetch(label, queue.node[unsigned(later)])
        distance = label[unsigned(node)]
        if key != key_of(distance, base) or distance > limit:
            continue
        if len(closed) and closed[unsigned(node)] and via_slot[unsigned(node)] != ROOT:
            continue
        for slot in range(unsigned(first[unsigned(node)]), unsigned(first[unsigned(node + 1)])):
            tail, reach = signed(neighbour[slot]), distance + length[slot]
            old = label[unsigned(tail)]
            if reach < old and reach <= limit:
                members[unsigned(size)], size = tail, size + (old == np.inf)
                label[unsigned(tail)], via_slot[unsigned(tail)] = reach, slot
                prefetch(first, tail)
                ring = push(queue, ring, tail, key_of(reach, base), False)
        scans += 1
        if scans >= look:
            if base and scans > _RESCANS * size + _STRIDE:
                outcome = _RESCANNING
                break
            farthest, look = 0.0 if len(leaves) else np.inf, scans + _STRIDE
            for leaf in leaves:
                farthest, look = max(farthest, label[unsigned(leaf)]), look + 1
                if farthest >= limit:
                    break
            limit = min(limit, farthest)
    suspend(queue, ring)
    state[_SIZE], state[_SCANNED], state[_LOOK], state[_SETTLED] = size, scans, look, floor(ring)
    bound[0] = limit
    return outcome


@kernel
def _move_out(
    label: Floats,
    via_slot: Indices,
    members: Indices,
    bound: float,
    scale: float,
    nodes: Indices,
    heights: Floats,
    slots: Indices,
) -> int:
    kept = 0
    for at in range(len(nodes)):
        node, place = unsigned(members[at]), unsigned(kept)
        nodes[place], heights[place], slots[place] = node, label[node] / scale, via_slot[node]
        kept += label[node] <= bound
        label[node] = np.inf
    return kept
