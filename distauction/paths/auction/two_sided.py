"""A path from both ends (section 4.2), with multi-node price changes (4.5).

In reduced lengths, let g be a node's distance from the origin and h its distance to the
destination. The forward half raises each price by α − g where that is positive, and the reverse
half lowers it by β − h. Each keeps complementary slackness by itself, and each is monotone as its
radius grows: one only raises, the other only lowers. So they are kept as two vectors, not merged.

Why the joined path is shortest. An arc (i, j) can be downhill under both changes together only if
i rose and j fell, and then it is so by α + β − (g[i] + length + h[j]). Let μ be the least of the
bracketed sums, the best path over all arcs where the halves touch; the first at which they meet
need not be it. The halves stop only once α + β ≥ μ, and their radii are then cut back to sum to μ.
Now no arc is downhill, and the origin's price is μ above the destination's. That bounds every path
from below by μ, and the path in hand has that length.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.stats import EXTENSIONS, PRICE_RISES, SET_RISES
from distauction.core.types import Indices, Integers, frozen
from distauction.paths.dijkstra.integers import EXHAUSTED
from distauction.paths.network import FAR, INFINITE, NO_ARC, GridTree, Network, bare_tree


class Meeting(NamedTuple):
    """The state in which two halves stopped."""

    #: g and h: exact where they are below their half's radius, and not below it elsewhere.
    from_origin: Integers
    to_destination: Integers
    forward_radius: int
    #: μ, and the arcs of a walk that long. If it is infinite, one half is `EXHAUSTED`.
    length: int
    arcs: Indices


#: Runs the halves on a network, from an origin and a destination; None if time runs out.
Meet: TypeAlias = Callable[[Network, int, int, Run], Meeting | None]


def search_both_ways(
    network: Network, origin: int, destination: int, price: Integers | None, run: Run, meet: Meet
) -> GridTree:
    """Return a tree of one path. Any starting `price` must satisfy complementary slackness."""
    graph = network.graph
    next_arc = bare_tree(graph.n_nodes, destination)
    if price is not None:
        onward = network.lengths + price[graph.heads]
        reduced = np.where(onward < FAR, onward - price[graph.tails], INFINITE)
        network = Network(graph, frozen(reduced))
    meeting = None if origin == destination else meet(network, origin, destination, run)
    if meeting is None:
        return GridTree(np.zeros(graph.n_nodes, np.int64) if price is None else price, next_arc)
    ahead, change = meeting.from_origin, meeting.to_destination
    if meeting.length < FAR:
        radius = min(meeting.forward_radius, meeting.length)
        run.counts[PRICE_RISES] += _join_prices(ahead, radius, change, meeting.length - radius)
        _join_path(graph.tails, frozen(meeting.arcs), next_arc)
    else:
        cut_off = ahead < FAR if meeting.forward_radius == EXHAUSTED else change >= FAR
        change = np.where(cut_off, INFINITE, 0)
    run.counts[SET_RISES] += 2
    run.counts[EXTENSIONS] += len(meeting.arcs)
    return GridTree(change if price is None else np.minimum(price + change, INFINITE), next_arc)


@kernel
def _join_prices(from_origin: Integers, alpha: int, to_destination: Integers, beta: int) -> int:
    """Overwrite `to_destination` with both changes plus β, and return how many prices rose."""
    raised = 0
    for node in range(len(from_origin)):
        raised += from_origin[node] < alpha
        to_destination[node] = max(alpha - from_origin[node], 0) + min(to_destination[node], beta)
    return raised


@kernel
def _join_path(tails: Indices, arcs: Indices, next_arc: Indices) -> None:
    """Add a walk to the tree from its end, which leaves out any cycle of zero length."""
    for at in range(len(arcs) - 1, -1, -1):
        if next_arc[tails[arcs[at]]] == NO_ARC:
            next_arc[tails[arcs[at]]] = arcs[at]
