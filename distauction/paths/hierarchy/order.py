"""The order in which to contract the nodes. It depends on the arcs' ends alone.

Nodes with few neighbours go first, in rounds of which no two are adjacent, so that a long chain
makes a shallow tree. METIS orders the rest by nested dissection.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.metis.cuts import dissect
from distauction.core.run import Run
from distauction.core.types import Indices, Mask, unsigned

#: Replacing a node of up to three neighbours by links among them makes no separator larger.
HARMLESS_DEGREE = 3
#: Going on to this degree leaves METIS a ninth of a road network, not a third.
HASTY_DEGREE = 8
#: Rounds at one degree end with the first that takes less than this share of the nodes.
LEAN_ROUND = 0.04


class Links(NamedTuple):
    """An undirected graph. Node i's neighbours are `other[first[i]:first[i + 1]]`."""

    first: Indices
    other: Indices


def links_of(tails: Indices, heads: Indices, n_nodes: int) -> Links:
    """Return the graph without directions, repeats or loops."""
    both = Links(np.zeros(n_nodes + 2, np.int32), np.empty(2 * len(tails), np.int32))
    _group(tails, heads, both)
    return _without(Links(both.first[:-1], both.other), np.zeros(n_nodes, np.bool_), 0)


def contraction_order(links: Links, thorough: bool, run: Run) -> Indices:
    """A `thorough` order takes twice as long on roads, and makes searches a quarter quicker."""
    names = np.arange(len(links.first) - 1, dtype=np.int32)
    rounds, degree = [], 1
    while degree <= (HARMLESS_DEGREE if thorough else HASTY_DEGREE) and len(names):
        run.check("ordering the nodes")
        chosen = np.zeros(len(names), np.bool_)
        added = _choose(links, degree, chosen)
        rounds.append(names[chosen])
        degree += len(rounds[-1]) < LEAN_ROUND * len(names)
        if len(rounds[-1]):
            links, names = _without(links, chosen, added), names[~chosen]
    return np.concatenate([*rounds, names[dissect(*links, 3 if thorough else 1, run)]])


def is_tangled(links: Links) -> bool:
    """Guess, for the price of one search, that the graph has no small separators.

    On a map, the nodes at one number of hops from a start are a line across it.
    """
    n_nodes = len(links.first) - 1
    start, queue = int(np.diff(links.first).argmax()), np.empty(n_nodes, np.int32)
    return bool(_widest_ring(links, start, queue, np.zeros(n_nodes, np.bool_)) > 12 * n_nodes**0.5)


def _without(links: Links, gone: Mask, added: int) -> Links:
    """Drop nodes and join their neighbours, which takes at most `added` more entries."""
    number = np.cumsum(~gone, dtype=np.int32)
    size = int(number[-1]) if len(number) else 0
    rest = Links(np.zeros(size + 1, np.int32), np.empty(len(links.other) + added, np.int32))
    number -= 1
    number[gone] = -1
    _copy_links(links, number, rest, np.full(size, -1, np.int32))
    return Links(rest.first, rest.other[: rest.first[-1]])


@kernel
def _group(tails: Indices, heads: Indices, both: Links) -> None:
    first, other = both
    for arc in range(len(tails)):
        first[unsigned(tails[arc] + 2)] += 1
        first[unsigned(heads[arc] + 2)] += 1
    for node in range(2, len(first)):
        first[node] += first[node - 1]
    for arc in range(len(tails)):
        for here, there in ((tails[arc], heads[arc]), (heads[arc], tails[arc])):
            other[unsigned(first[unsigned(here + 1)])] = there
            first[unsigned(here + 1)] += 1


@kernel
def _widest_ring(links: Links, start: int, queue: Indices, is_seen: Mask) -> int:
    queue[0], is_seen[start] = start, True
    done, size, widest = 0, 1, 0
    while done < size:
        ring = queue[done:size]
        done, widest = size, max(widest, len(ring))
        for node in ring:
            for neighbour in links.other[links.first[node] : links.first[node + 1]]:
                if not is_seen[neighbour]:
                    queue[size], is_seen[neighbour] = neighbour, True
                    size += 1
    return widest


@kernel
def _choose(links: Links, most_degree: int, chosen: Mask) -> int:
    """Mark nodes of low degree, no two adjacent; return how many links joining may add."""
    first, other = links
    added = 0
    for node in range(len(chosen)):
        degree = first[node + 1] - first[node]
        if degree <= most_degree:
            is_free = True
            for at in range(first[node], first[node + 1]):
                is_free &= not chosen[unsigned(other[unsigned(at)])]
            chosen[node] = is_free
            added += is_free * degree * max(0, degree - 3)
    return added


@kernel
def _copy_links(links: Links, number: Indices, rest: Links, seen_by: Indices) -> None:
    first, other = links
    size = 0
    for node in range(len(number)):
        new = number[node]
        if new < 0:
            continue
        seen_by[unsigned(new)] = new
        for at in range(first[node], first[node + 1]):
            start, stop, neighbour = at, at + 1, unsigned(other[unsigned(at)])
            if number[neighbour] < 0:
                start, stop = first[neighbour], first[neighbour + unsigned(1)]
            for beyond in range(start, stop):
                found = number[unsigned(other[unsigned(beyond)])]
                if seen_by[unsigned(found)] != new:
                    seen_by[unsigned(found)], rest.other[unsigned(size)] = new, found
                    size += 1
        rest.first[new + 1] = size
