"""The global price refresh on float weights as they are, none of them negative.

Like `refresh`, this is Dijkstra's method and no auction step, and the stats count it so. It never
asks whether an arc is level, so it needs no grid: a sum of k weights of one sign is right to
k * 2**-53 of itself, however far apart their sizes are.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import incoming, reachable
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
from distauction.core.fixed import LARGEST
from distauction.core.graph import Graph
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.core.types import Floats, Indices, Integers, Mask, frozen, unsigned
from distauction.paths.auction.refresh import resume_search
from distauction.paths.auction.workspace import RESCAN_LIMIT
from distauction.paths.float_keys import KEY_SHIFT, base_for, key_of
from distauction.paths.lengths import over_open_arcs, too_long
from distauction.paths.network import NO_ARC, Arcs, bare_tree, fill_slots, prefetch_arcs, slots
from distauction.paths.solution import TreeSolution

#: Scans between two looks at whether every origin is settled.
_STRIDE = 256
#: Positions in the sweep's state: the first origin that is not settled, the scans made, and the key
#: below which labels are final.
_CURSOR, _SCANNED, _SETTLED = range(3)
_EVERYTHING = 2**63 - 1


class _Layout(NamedTuple):
    #: Their lengths are the bit patterns of floats.
    backward: Arcs
    base: float
    #: The open arcs, if a path over them might be longer than the largest float.
    may_overflow: Mask | None


def refresh_floats(graph: Graph, destination: int, origins: Indices, run: Run) -> TreeSolution:
    layout = over_open_arcs(graph, destination, "floats", lambda mask: _lay_out(graph, mask))
    run.counts[REFRESHES] += 1
    # Buckets that prove too wide give way to the heap alone, which scans each node once.
    for base in layout.base, 0.0:
        label, next_arc = np.full(graph.n_nodes, np.inf), bare_tree(graph.n_nodes, destination)
        label[destination] = 0
        settled_below = _settle(layout.backward, base, destination, origins, label, next_arc, run)
        if settled_below is not None:
            break
    if settled_below != _EVERYTHING:
        with np.errstate(over="ignore"):
            beyond = (label + base).view(np.int64) >= settled_below
        beyond[destination] = False
        distances = np.where(beyond.take(origins), np.nan, label.take(origins))
        next_arc[beyond], label[beyond] = NO_ARC, label.max(where=~beyond, initial=0)
        return TreeSolution(next_arc, label, distances)
    if layout.may_overflow is not None:
        has_path = reachable(
            incoming(graph), layout.may_overflow, np.array([destination], np.int32)
        )
        overflowed = has_path & (label == np.inf)
        if overflowed[origins].any():
            raise too_long()
        label[overflowed] = LARGEST
    return TreeSolution(next_arc, label, label.take(origins))


def _lay_out(graph: Graph, is_open: Mask | None) -> _Layout:
    weight = graph.weight if is_open is None else np.where(is_open, graph.weight, np.inf)
    adjacency, by_slot = incoming(graph), np.empty(graph.n_arcs, np.int64)
    fill_slots(adjacency.arc, frozen(weight.view(np.int64)), by_slot)
    largest = weight.max(initial=0, where=True if is_open is None else is_open)
    return _Layout(
        Arcs(*adjacency, frozen(by_slot), KEY_SHIFT),
        base_for(weight, graph.n_nodes),
        weight < np.inf if largest > LARGEST / 2 / graph.n_nodes else None,
    )


def _settle(
    backward: Arcs,
    base: float,
    root: int,
    origins: Indices,
    label: Floats,
    next_arc: Indices,
    run: Run,
) -> int | None:
    """Return the key below which labels are final, or None if rescans grew too many."""
    queue, state = new_buckets(len(label)), np.zeros(3, np.int64)
    most = RESCAN_LIMIT * len(label) if base else np.inf
    budget = min(SLICE, len(label))
    while not (
        done := _sweep(backward, base, root, origins, label, next_arc, queue, state, budget)
    ):
        run.report(state[_CURSOR], len(origins))
        if run.expired() or state[_SCANNED] > most:
            break
    run.counts[SCANS] += state[_SCANNED]
    run.counts[REFRESH_SCANS] += state[_SCANNED]
    return int(state[_SETTLED]) if done or run.expired() else None


@kernel
def _sweep(
    backward: Arcs,
    base: float,
    root: int,
    origins: Indices,
    label: Floats,
    next_arc: Indices,
    queue: Buckets,
    state: Integers,
    budget: int,
) -> bool:
    """Go on for about `budget` scans, and return whether every origin is settled."""
    ring = resume(queue)
    if not state[_SCANNED]:
        ring = restart(queue, backward.shift) if base else sorting(restart(queue, 0))
        ring = push(queue, ring, root, key_of(0.0, base), False)
    scans, cursor = 0, state[_CURSOR]
    while True:
        ring, node, key = pop(queue, ring)
        if node < 0:
            state[_SETTLED], cursor = _EVERYTHING, len(origins)
            break
        distance = label[unsigned(node)]
        if key != key_of(distance, base):
            continue
        for slot in slots(backward, node):
            tail = backward.neighbour[slot]
            reach = distance + np.int64(backward.length[slot]).view(np.float64)
            if reach < label[unsigned(tail)]:
                label[unsigned(tail)], next_arc[unsigned(tail)] = reach, backward.arc[slot]
                prefetch_arcs(backward, tail)
                ring = push(queue, ring, tail, key_of(reach, base), False)
        scans += 1
        if scans % _STRIDE == 0:
            state[_SETTLED] = floor(ring)
            while cursor < len(origins) and key_of(label[origins[cursor]], base) < floor(ring):
                cursor += 1
            if cursor == len(origins) or scans >= budget:
                break
            if base:
                suspend(queue, ring)
                ring = resume_search(queue, state[_SCANNED] + scans, len(label))
    suspend(queue, ring)
    state[_CURSOR] = cursor
    state[_SCANNED] += scans
    return cursor == len(origins)  # type: ignore[no-any-return]
