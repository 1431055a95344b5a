"""Level paths that are kept from one augmentation to the next, as a forest.

Its arcs are level and have room both ways. So any node of a tree can send to any other with no
search, and a tree's prices move together. A tree is planted when one of its nodes is first met.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.types import Indices, Integers, signed, unsigned
from distauction.flows.residual import IN, OUT, Residual, push, slots, tail_of

_NONE, _UNPLANTED = -1, -2


class Trees(NamedTuple):
    parent: Indices
    #: For each node, the slot that leads to it from its parent.
    down: Indices
    #: For each node, the nodes in its subtree.
    size: Indices
    #: Each node's first child, and its siblings. A write to node -1 lands in a spare last place.
    child: Indices
    after: Indices
    before: Indices
    queue: Indices


def new_trees(n_nodes: int) -> Trees:
    return Trees(np.full(n_nodes, _UNPLANTED, np.int32), *np.empty((6, n_nodes + 1), np.int32))


@kernel
def root_of(network: Residual, price: Integers, trees: Trees, node: int) -> int:
    if trees.parent[unsigned(node)] == _UNPLANTED:
        _plant(network, price, trees, node)
    return top_of(trees, node)


@inlined
def top_of(trees: Trees, node: int) -> int:
    """Return the root of a node that is planted."""
    while trees.parent[unsigned(node)] >= 0:
        node = signed(trees.parent[unsigned(node)])
    return node


@inlined
def _plant(network: Residual, price: Integers, trees: Trees, root: int) -> None:
    parent, queue = trees.parent, trees.queue
    parent[root] = trees.child[root] = trees.after[root] = _NONE
    queue[0], front, count = root, 0, 1
    while front < count:
        node = signed(queue[unsigned(front)])
        trees.size[unsigned(node)] = 1
        front += 1
        for slot in slots(network, node):
            head = unsigned(network.head[slot])
            is_new = network.gate[slot] == OUT + IN and parent[head] == _UNPLANTED
            if is_new and price[unsigned(node)] == network.cost[slot] + price[head]:
                trees.child[head], queue[unsigned(count)] = _NONE, head
                _hang(trees, signed(head), node, signed(slot))
                count += 1
    for place in range(count - 1, 0, -1):
        child = unsigned(queue[unsigned(place)])
        trees.size[unsigned(parent[child])] += trees.size[child]


@inlined
def _hang(trees: Trees, node: int, parent: int, down: int) -> None:
    at, sibling = unsigned(node), trees.child[unsigned(parent)]
    trees.parent[at], trees.down[at], trees.child[unsigned(parent)] = parent, down, node
    trees.after[at], trees.before[at], trees.before[sibling] = sibling, _NONE, node


@inlined
def _unhang(trees: Trees, node: int) -> None:
    at = unsigned(node)
    before, after = trees.before[at], trees.after[at]
    if before == _NONE:
        trees.child[unsigned(trees.parent[at])] = after
    trees.after[before], trees.before[after] = after, before
    trees.parent[at] = trees.after[at] = _NONE


@inlined
def list_tree(trees: Trees, root: int, nodes: Indices, count: int) -> int:
    """Add a tree's nodes after the first `count` of `nodes`, and return the new count."""
    nodes[unsigned(count)], front = root, count
    count += 1
    while front < count:
        node = unsigned(nodes[unsigned(front)])
        for other in trees.child[node], trees.after[node]:
            nodes[unsigned(count)] = other
            count += other != _NONE
        front += 1
    return count


@kernel
def join(network: Residual, trees: Trees, slot: int) -> None:
    """Hang the tree at a level slot's tail under its head, which is in another."""
    node, above = tail_of(network, slot), signed(network.head[slot])
    _turn_to(network, trees, node)
    _hang(trees, node, above, signed(network.sister[slot]))
    while above >= 0:
        trees.size[unsigned(above)] += trees.size[node]
        above = signed(trees.parent[unsigned(above)])


@kernel
def send(network: Residual, trees: Trees, source: int, target: int, most: int) -> tuple[int, int]:
    """Send along a tree, and cut it at each slot that fills. Returns the amount and the arcs."""
    parent, down, size = trees.parent, trees.down, trees.size
    _turn_to(network, trees, target)
    node, arcs, lost = unsigned(source), 0, 0
    while signed(node) != target:
        most = min(most, network.room[unsigned(network.sister[unsigned(down[node])])])
        node, arcs = unsigned(parent[node]), arcs + 1
    node = unsigned(source)
    for _ in range(arcs):
        up, above = network.sister[unsigned(down[node])], unsigned(parent[node])
        push(network, up, most)
        if not network.room[unsigned(up)]:
            _unhang(trees, signed(node))
            lost += size[node]
        size[above] -= lost
        node = above
    return most, arcs


@kernel
def _turn_to(network: Residual, trees: Trees, node: int) -> None:
    """Make a node the root of its tree."""
    total, below = trees.size[top_of(trees, node)], 0
    parent = down = signed(_NONE)
    while node != _NONE:
        at = unsigned(node)
        above, slot, size = signed(trees.parent[at]), trees.down[at], signed(trees.size[at])
        if above != _NONE:
            _unhang(trees, node)
        if parent != _NONE:
            _hang(trees, node, parent, down)
        trees.size[at] = total - below
        down = signed(network.sister[unsigned(slot)]) if above != _NONE else down
        node, parent, below = above, node, size
