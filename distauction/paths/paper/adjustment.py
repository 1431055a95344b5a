"""The price adjustment between two phases of ε-scaling (section 3.3).

Prices are lowered, each as little as possible, until no arc is downhill by more than the new ε.
ε-CS is plain slackness for lengths that are ε longer, so on a general graph this is a price repair.
On an acyclic one, a single pass backward from the destination gives the same prices.
"""

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import Indices, Integers, frozen
from distauction.paths.auction.repair import repaired
from distauction.paths.network import FAR, INFINITE, Arcs, Network, successor


def adjusted(
    network: Network, destination: int, price: Integers, epsilon: int, run: Run
) -> Integers:
    """Return the highest prices that satisfy ε-CS, are 0 at the destination, and none higher."""
    order = network.cached("backward order", lambda: _backward_order(network))
    if order is None:
        longer = np.where(network.lengths < FAR, network.lengths + epsilon, INFINITE)
        widened = Network(network.graph, frozen(longer)) if epsilon else network
        return repaired(widened, destination, price, run)
    price = np.maximum(price, 0)
    price[destination] = 0
    _backward_pass(network.forward, order, price, epsilon)
    run.counts[SCANS] += len(order)
    return price


def _backward_order(network: Network) -> Indices | None:
    """Return the nodes, each after all that it leads to; None if there is a cycle."""
    waiting = np.diff(network.forward.first)
    order = np.empty_like(waiting)
    return frozen(order) if _sort(network.backward, waiting, order) == len(order) else None


@kernel
def _sort(backward: Arcs, waiting: Indices, order: Indices) -> int:
    size = done = 0
    for node in range(len(order)):
        if not waiting[node]:
            order[size] = node
            size += 1
    while done < size:
        for slot in range(backward.first[order[done]], backward.first[order[done] + 1]):
            tail = backward.neighbour[slot]
            waiting[tail] -= 1
            if not waiting[tail]:
                order[size] = tail
                size += 1
        done += 1
    return size


@kernel
def _backward_pass(forward: Arcs, order: Indices, price: Integers, epsilon: int) -> None:
    for node in order:
        _, value = successor(forward, price, node)
        if value < FAR:
            price[node] = min(price[node], value + epsilon)
