"""The paper's iteration with a positive ε (sections 2 and 3), on whole numbers.

Invariant (the downhill path property): every arc of the path is level or downhill, and the last is
downhill just after an extension. So the path never closes a cycle, and each contraction raises a
price by at least ε. Without a path the iteration never ends: callers set such origins aside.
"""

from typing import NamedTuple

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.stats import CONTRACTIONS, EXTENSIONS, PRICE_RISES, SCANS
from distauction.core.types import Indices, Integers, signed, unsigned
from distauction.paths.network import FAR, INFINITE, LONGEST, NO_ARC, Arcs, bare_tree, slots

#: Positions in `Walk.state`: the origin in hand, and the place of the path's terminal node.
CURSOR, LAST = range(2)
#: What `iterate` returns.
FINISHED, PAUSED, OVERFLOW = range(3)
#: The fewest arcs at which a node uses the second-best shortcut of section 4.5. With fewer,
#: reading them again is as quick as the test that would avoid it.
SHORTCUT_DEGREE = 4
#: Reading so many arcs counts as one more iteration of a budget, so that a hub cannot stretch it.
ARCS_PER_STEP = 16


class Walk(NamedTuple):
    price: Integers
    next_arc: Indices
    #: The path's nodes, and for each but the first, the slot of the arc that leads to it.
    path: Indices
    slot: Indices
    #: For each node of the path, the second-best value that it saw when it was last scanned.
    second: Integers
    state: Integers
    counts: Integers


def new_walk(price: Integers, destination: int, counts: Integers) -> Walk:
    """Start from `price`, which the walk takes over, and a tree of the destination alone."""
    next_arc = bare_tree(len(price), destination)
    path, slot = np.empty_like(next_arc), np.empty_like(next_arc)
    return Walk(price, next_arc, path, slot, np.empty_like(price), np.zeros(2, np.int64), counts)


@kernel
def iterate(
    arcs: Arcs, walk: Walk, origins: Indices, epsilon: int, keep_slackness: bool, budget: int
) -> int:
    """Join the origins to the tree in turn (4.1), in at most `budget` iterations.

    With `keep_slackness`, an extension raises a price no further than ε-CS allows (3.3).
    """
    path, state = walk.path, walk.state
    while state[CURSOR] < len(origins):
        path[0] = origins[state[CURSOR]]
        budget = _extend_and_contract(arcs, walk, epsilon, keep_slackness, budget)
        if budget < 0:
            return OVERFLOW
        if walk.next_arc[path[state[LAST]]] == NO_ARC:
            return PAUSED
        for step in range(state[LAST]):
            walk.next_arc[path[step]] = arcs.arc[walk.slot[step + 1]]
        state[CURSOR] += 1
        if state[CURSOR] < len(origins):
            state[LAST] = 0
    return FINISHED


@kernel
def _extend_and_contract(
    arcs: Arcs, walk: Walk, epsilon: int, keep_slackness: bool, budget: int
) -> int:
    """Iterate until the path reaches the tree. Returns the budget left, or -1 near overflow."""
    price, path, last = walk.price, walk.path, walk.state[LAST]
    steps = extensions = scans = rises = 0
    extend = True
    while budget > 0 and walk.next_arc[unsigned(path[last])] == NO_ARC:
        node = path[last]
        best, value = signed(-1), signed(INFINITE)
        if not extend and arcs.first[node + 1] - arcs.first[node] >= SHORTCUT_DEGREE:
            # Prices only rise, so the arc just given up is still the best if it beats the second.
            best = signed(walk.slot[last + 1])
            value = arcs.length[best] + price[path[last + 1]]
        if best < 0 or value >= walk.second[last]:
            best, value, walk.second[last] = _two_best(arcs, price, node)
            scans += 1
            budget -= (arcs.first[node + 1] - arcs.first[node]) // ARCS_PER_STEP
        before = price[node]
        if 2 * LONGEST < value < FAR:
            return -1
        if last == 0:  # Case (a).
            extend, after = True, max(before, value + epsilon)
        elif value >= FAR:  # Case (b): a dead end, or a node that leads only to them.
            extend, after = False, INFINITE
        else:  # Cases (c1) and (c2).
            level = price[path[last - 1]] - arcs.length[walk.slot[last]]
            extend, after = level > value, value + epsilon
            if extend:
                after = min(level, after) if keep_slackness else level
        price[node] = after
        steps, extensions, rises = steps + 1, extensions + extend, rises + (after > before)
        last, budget = last + (1 if extend else -1), budget - 1
        if extend:
            path[last], walk.slot[last] = arcs.neighbour[best], best
    walk.state[LAST] = last
    walk.counts[EXTENSIONS] += extensions
    walk.counts[CONTRACTIONS] += steps - extensions
    walk.counts[SCANS] += scans
    walk.counts[PRICE_RISES] += rises
    return max(budget, 0)


@inlined
def _two_best(arcs: Arcs, price: Integers, node: int) -> tuple[int, int, int]:
    """Return the first slot with the least length plus price, that sum, and the next least."""
    best, least, second = signed(-1), INFINITE, INFINITE
    for slot in slots(arcs, node):
        head = arcs.neighbour[slot]
        value = arcs.length[slot] + price[unsigned(head)] if head != node else INFINITE
        best = signed(slot) if value < least else best
        least, second = min(least, value), min(second, max(least, value))
    return best, least, second
