"""What the shape of a network says about the way to solve it."""

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.types import Indices, Mask, signed, unsigned
from distauction.flows.residual import OUT, Residual, slots

NO_HUB = -1
#: A hub has at least this many times the mean number of slots, and this share of a slot a node.
HUB_TIMES, HUB_SHARE = 8, 1 / 64


def hub_of(network: Residual) -> int:
    """Return the node with the most slots if it has far more than others, else `NO_HUB`."""
    degree = np.diff(network.first[:-1])
    most = degree[hub := int(degree.argmax())]
    is_hub = most > max(HUB_TIMES * network.first[-1] / len(degree), HUB_SHARE * len(degree))
    return hub if is_hub else NO_HUB


def depth_of(network: Residual, hub: int) -> int:
    """Return at least half of the most arcs that lie between two nodes, but for the hub."""
    return _deepest(network, _marks(network, hub), np.empty(len(network.first), np.int32))


def downstream_first(network: Residual, hub: int) -> Indices:
    """Order the nodes but the hub so that, cycles apart, each follows those that it can send to."""
    marks = _marks(network, hub)
    order, stack = np.empty((2, len(marks)), np.int32)
    return order[: _finish_order(network, marks, network.first.copy(), stack, order)]


def _marks(network: Residual, hub: int) -> Mask:
    marks = np.zeros(len(network.first) - 2, np.bool_)
    marks[hub] = hub != NO_HUB
    return marks


@kernel
def _deepest(network: Residual, seen: Mask, queue: Indices) -> int:
    deepest = 0
    for start in range(len(seen)):
        if seen[start]:
            continue
        seen[start], queue[0] = True, start
        front, layer_end, size, depth = 0, 1, 1, 0
        while front < size:
            if front == layer_end:
                layer_end, depth = size, depth + 1
            for slot in slots(network, queue[unsigned(front)]):
                head = unsigned(network.head[slot])
                queue[unsigned(size)] = head
                size += not seen[head]
                seen[head] = True
            front += 1
        deepest = max(deepest, depth)
    return deepest


@kernel
def _finish_order(
    network: Residual, seen: Mask, current: Indices, stack: Indices, order: Indices
) -> int:
    """List the nodes as a depth-first search leaves them, and return how many there are."""
    count = 0
    for start in range(len(seen)):
        height = 0 if seen[start] else 1
        seen[start], stack[0] = True, start
        while height:
            node = signed(stack[height - 1])
            slot = current[node]
            if slot == network.first[node + 1]:
                order[count] = node
                count, height = count + 1, height - 1
                continue
            current[node] += 1
            if network.gate[slot] & OUT and not seen[network.head[slot]]:
                seen[network.head[slot]], stack[height] = True, network.head[slot]
                height += 1
    return count
