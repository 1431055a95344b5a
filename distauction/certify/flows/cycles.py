"""Look for cycles that would make a flow cheaper, in exact numbers.

Each round runs Bellman and Ford's method on the reduced costs, rounded up to a grid that suits the
most negative of them. It finds a cycle that is truly negative, or prices that are closer.
"""

from typing import NamedTuple

import numpy as np

from distauction.certify.flows.box import Box
from distauction.core.adjacency import Adjacency, group_arcs
from distauction.core.graph import Graph
from distauction.core.kernel import kernel
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen
from distauction.problems.flows.rounding import is_whole
from distauction.problems.flows.unbounded_integers import binary_places, shifted

#: Unless costs are whole, each may be off by one part in two to this power.
PAD_BITS = 32


class Moves(NamedTuple):
    """The ways in which flow can change: on along each arc, then back along each."""

    #: For each arc; 0 if it is closed.
    weight: Array
    room: Floats
    #: By how much a move may be downhill and count as level.
    pad: Floats
    is_padded: bool
    #: Some cheapest flow is no farther than this from the given one, on any arc.
    ceiling: float


def moves_of(graph: Graph, box: Box) -> Moves:
    weight = np.where(np.isinf(graph.weight), 0, graph.weight)
    ahead, behind = box.rooms()
    is_padded = not is_whole(weight)
    pad = np.abs(weight, dtype=np.float64) * (is_padded * 2.0**-PAD_BITS)
    # Such a flow is made of paths that carry supplies or lower bounds, and of negative cycles.
    supply = 0 if graph.supply is None else np.abs(graph.supply, dtype=np.float64).sum()
    ceiling = supply + 2 * np.abs(box.lower, dtype=np.float64).sum()
    ceiling += (ahead + behind)[weight < 0].sum() + behind.max(initial=0)
    return Moves(weight, np.append(ahead, behind), np.append(pad, pad), is_padded, float(ceiling))


def cheaper_cycle(
    graph: Graph, moves: Moves, prices: Array, allowed: float, paid_for: Integers
) -> int | None:
    """Return a node on a negative cycle, unless all such cycles save no more than `allowed`.

    The moves that are `paid_for` count as level under `prices`.
    """
    tails, heads = np.append(graph.tails, graph.heads), np.append(graph.heads, graph.tails)
    places, room, n_nodes = binary_places(moves.weight, prices), moves.room.copy(), graph.n_nodes
    places += PAD_BITS * moves.is_padded
    weight, price = shifted(moves.weight, places), shifted(prices, places)
    reduced = np.append(weight, -weight) + price[heads] - price[tails]
    if moves.is_padded:
        reduced += np.tile(np.abs(weight) >> PAD_BITS, 2)
    reduced[paid_for] = 0
    while len(downhill := np.flatnonzero((room > 0) & (reduced < 0))):
        fall, rooms = -reduced[downhill].min(), np.minimum(room[downhill], moves.ceiling)
        if allowed and _times(fall, rooms.sum(), places) <= allowed:
            break
        # No path gains more than this, so a longer move is as good as absent.
        gain = n_nodes * fall
        shift = max(0, gain.bit_length() - 56)
        usable = np.flatnonzero((room > 0) & (reduced <= gain))
        length = (-(-reduced[usable] >> shift)).astype(np.int64)
        distance, found = _search(frozen(tails[usable]), frozen(heads[usable]), length, n_nodes)
        if not found:
            price = distance.astype(object) << shift
            reduced += price[tails] - price[heads]
            continue
        cycle = usable[found]
        amount = room[cycle].min()
        saving = _times(-reduced[cycle].sum(), amount, places)
        if not allowed or (allowed := allowed - saving) < 0:
            return int(tails[cycle[0]])
        room[cycle] -= amount
        room[(cycle + graph.n_arcs) % len(room)] += amount
    return None


def _times(steps: int, amount: float, places: int) -> float:
    """Return `steps * amount / 2**places`, which may be infinite."""
    dropped, (fraction, exponent) = max(0, steps.bit_length() - 60), np.frexp(amount)
    return float(np.ldexp(float(steps >> dropped) * fraction, dropped + exponent - places))


def _search(
    tails: Indices, heads: Indices, length: Integers, n_nodes: int
) -> tuple[Integers, list[int]]:
    """Return each node's least distance from any node, or else the arcs of a negative cycle."""
    ahead = group_arcs(tails, heads, n_nodes)
    length, distance = frozen(length[ahead.arc]), np.zeros(n_nodes, np.int64)
    (parent, via, walk), changed = np.full((3, n_nodes), -1, np.int32), np.ones(n_nodes, np.bool_)
    while changed.any():
        _relax(ahead, length, distance, parent, via, changed)
        if (node := _node_on_cycle(parent, walk)) >= 0:
            cycle = [int(via[node])]
            while tails[cycle[-1]] != node:
                cycle.append(int(via[tails[cycle[-1]]]))
            return distance, cycle
    return distance, []


@kernel
def _relax(
    ahead: Adjacency,
    length: Integers,
    distance: Integers,
    parent: Indices,
    via: Indices,
    changed: Mask,
) -> None:
    """Make a few passes of Bellman and Ford's method, in alternate directions."""
    n_nodes = len(distance)
    for sweep in range(4):
        for place in range(n_nodes):
            node = n_nodes - 1 - place if sweep % 2 else place
            if changed[node]:
                changed[node] = False
                for slot in range(ahead.first[node], ahead.first[node + 1]):
                    head, reach = ahead.neighbour[slot], distance[node] + length[slot]
                    if reach < distance[head]:
                        distance[head], parent[head], changed[head] = reach, node, True
                        via[head] = ahead.arc[slot]


@kernel
def _node_on_cycle(parent: Indices, walk: Indices) -> int:
    """Return a node on a cycle of parents, whose length must be negative; or -1."""
    for node in range(len(walk)):
        walk[node] = -1
    for start in range(len(parent)):
        node = start
        while node >= 0 and walk[node] < 0:
            walk[node] = start
            node = parent[node]
        if node >= 0 and walk[node] == start:
            return node
    return -1
