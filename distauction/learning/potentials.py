"""Potentials: price vectors that satisfy complementary slackness and suit every destination.

Distances to a landmark are one, and so are distances from it, negated. Subtracting a destination's
value from a potential keeps slackness, and so does taking the maximum of several. So once a table
of potentials has been checked against a graph's arcs, the prices made from it need no check.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.adjacency import incoming, outgoing, reachable
from distauction.core.graph import Graph, cached
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen, unsigned
from distauction.paths.auction.refresh import refresh
from distauction.paths.auction.workspace import new_workspace
from distauction.paths.lengths import Lengths, lengths_for, to_lengths
from distauction.paths.network import FAR, INFINITE, LONGEST, Arcs, Network, slots
from distauction.paths.search_graph import search_graph
from distauction.problems.paths.steps import steps_of

#: A typical long distance takes this many bits of a table's 32, and none exceeds `_CAP`.
_BITS, _CAP = 26, 2**29
#: Scans for each node that checking and repairing a table may take. One reads a node's arcs for
#: every potential at once, so beyond this, sweeping from each landmark afresh is as quick.
REPAIR_BUDGET = 8
#: Nodes upstream to which a drop is passed at once, while their rows are in the cache. More mean
#: fewer passes over the graph, and more drops that a later and larger one makes pointless.
BURST = 12
_MOST_PASSES = 256
#: Starts tried in search of a large strong component to put landmarks in.
_TRIES = 4


class Table(NamedTuple):
    """Potentials that satisfy slackness on one graph, in units of `2**shift` steps of its grid."""

    #: A row for each node; landmark k has columns 2k (to it) and 2k + 1 (from it).
    values: Indices
    shift: int

    def prices(self, destination: int) -> Integers:
        price = np.empty(len(self.values), np.int64)
        _best_bounds(self.values, self.values[destination].copy(), self.shift, price)
        return price


def is_plain(graph: Graph) -> bool:
    """Whether solvers use the graph's lengths as they stand, whatever the destination."""
    return search_graph(graph).graph is graph and not steps_of(graph).has_negative


def plain_lengths(graph: Graph, run: Run) -> Lengths:
    """Return the solvers' own lengths if `is_plain`, else a likeness with none negative."""
    if is_plain(graph):
        return lengths_for(graph, 0, np.zeros(0, np.int32), run)
    return cached(
        graph,
        "likeness",
        lambda: to_lengths(graph, np.maximum(graph.weight, 0), np.isfinite(graph.weight), run),
    )


def sweep(arcs: Arcs, root: int, run: Run) -> Integers:
    """Return distances to `root` if `arcs` run backward, else from it. This counts as a refresh."""
    n_nodes = len(arcs.first) - 1
    space = new_workspace(np.zeros(n_nodes, np.int64), root, run.counts)
    refresh(arcs, space, frozen(np.arange(n_nodes, dtype=np.int32)), run)
    return space.price


def distances(lengths: Lengths, root: int, run: Run, *, outward: bool = False) -> Floats:
    network = lengths.network
    price = sweep(network.forward if outward else network.backward, root, run)
    return lengths.from_grid(price, 0, clip=True)


def choose_landmarks(graph: Graph, count: int, random: np.random.Generator, run: Run) -> list[int]:
    """Pick nodes far from one another and from the middle, in a large strong component."""
    is_open = np.isfinite(graph.weight)
    component = np.zeros(graph.n_nodes, np.bool_)
    for start in random.integers(graph.n_nodes, size=(_TRIES, 1), dtype=np.int32):
        found = reachable(outgoing(graph), is_open, start)
        found &= reachable(incoming(graph), is_open, start)
        component = max(component, found, key=np.count_nonzero)
    if np.count_nonzero(component) <= count:
        return [int(node) for node in random.permutation(graph.n_nodes)[:count]]
    lengths, members = plain_lengths(graph, run), np.flatnonzero(component)
    far = distances(lengths, members[0].item(), run)[members]
    size = far.max() or 1.0
    chosen = [members[far.argmax()].item()]
    nearest, total = np.full(len(members), np.inf), np.zeros(len(members))
    while len(chosen) < count:
        far = distances(lengths, chosen[-1], run)[members] / size
        nearest, total = np.minimum(nearest, far), total + far
        chosen.append(members[np.argmax(nearest * np.square(total))].item())
    return chosen


def repaired_table(lengths: Lengths, potentials: Array, unit: float, run: Run) -> Table | None:
    """Lower `unit * potentials` until they satisfy slackness; None if that takes too long."""
    steps, shift = _scale(lengths, unit)
    values = np.empty(potentials.shape, np.int32)
    _round_down(potentials, steps / 2**shift, values)
    n_nodes = len(values)
    is_due, burst = np.ones(n_nodes, np.bool_), np.empty(BURST, np.int32)
    budget = REPAIR_BUDGET * n_nodes
    for turn in range(_MOST_PASSES):
        scans = _pass(lengths.network.backward, shift, values, is_due, burst, turn % 2, budget)
        run.counts[SCANS] += scans
        if not is_due.any():
            return Table(frozen(values), shift)
        if (budget := budget - scans) <= 0:
            break
    return None


def swept_table(lengths: Lengths, landmarks: list[int], unit: float, run: Run) -> Table:
    """Solve the landmarks' trees on these very lengths."""
    network, (_, shift) = lengths.network, _scale(lengths, unit)
    if shift:
        coarse = np.where(network.lengths < FAR, network.lengths >> shift, INFINITE)
        network = Network(network.graph, frozen(coarse))
    columns = np.empty((2 * len(landmarks), network.graph.n_nodes), np.int32)
    for at, landmark in enumerate(landmarks):
        columns[2 * at] = np.minimum(sweep(network.backward, landmark, run), _CAP)
        columns[2 * at + 1] = -np.minimum(sweep(network.forward, landmark, run), _CAP)
    return Table(frozen(np.ascontiguousarray(columns.T)), shift)


def _scale(lengths: Lengths, unit: float) -> tuple[float, int]:
    """Return a long distance in steps, and the shift that makes it fit a table."""
    steps = float(np.clip(np.nan_to_num(lengths.grid.to_steps(unit)), 0, LONGEST >> 5))
    return steps, max(0, int(steps).bit_length() - _BITS)


@kernel
def _round_down(potentials: Array, factor: float, values: Indices) -> None:
    for node in range(len(values)):
        for column in range(values.shape[1]):
            values[node, column] = np.floor(
                max(-_CAP, min(_CAP, factor * potentials[node, column]))
            )


@kernel
def _pass(
    backward: Arcs, shift: int, values: Indices, is_due: Mask, burst: Indices, down: int, most: int
) -> int:
    """Scan due nodes in order, up or `down`. Every arc into a node that is not due is satisfied."""
    scans = 0
    for at in range(len(is_due)):
        burst[0] = len(is_due) - 1 - at if down else at
        done, size = 0, int(is_due[burst[0]])
        while done < size and scans < most:
            head = burst[done]
            done, scans, is_due[head] = done + 1, scans + 1, False
            for slot in slots(backward, head):
                tail, length = backward.neighbour[slot], backward.length[slot]
                if length >= FAR or not _lower(values[tail], values[head], length >> shift):
                    continue
                if not is_due[tail] and size < len(burst):
                    burst[size] = tail
                    size += 1
                is_due[tail] = True
    return scans


@inlined
def _lower(tail: Indices, head: Indices, length: int) -> bool:
    """Make an arc no steeper than level for any potential, and return whether it was."""
    steepest = np.int32(0)
    for column in range(len(tail)):
        steepest = max(steepest, np.int32(tail[column] - head[column]))
    if steepest <= length:
        return False
    for column in range(len(tail)):
        tail[column] = min(tail[column], np.int32(head[column] + np.int32(length)))
    return True


@kernel
def _best_bounds(values: Indices, at_destination: Indices, shift: int, price: Integers) -> None:
    for node in range(len(price)):
        row, best = values[unsigned(node)], np.int32(0)
        for column in range(len(at_destination)):
            best = max(best, np.int32(row[column] - at_destination[column]))
        price[unsigned(node)] = np.int64(best) << shift
