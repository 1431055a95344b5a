"""The auction for exact paths from many origins (sections 3, 4.1 and 4.5), at ε = 0.

Invariant: lengths are not negative, `price[tail] <= length + price[head]` on every arc, and every
arc of the tree and of the path in hand is level. So a path that reaches the tree is shortest.
Prices only rise, which is what lets workers merge theirs by maximum.

Between calls there is no path in hand, so a caller may raise prices to any others that keep the
invariant, unless `is_rising`.
"""

from distauction.core.buckets import floor, pop, push, restart, resume, sorting, suspend
from distauction.core.kernel import inlined, kernel
from distauction.core.prefetch import prefetch
from distauction.core.stats import CONTRACTIONS, EXTENSIONS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Indices, unsigned
from distauction.paths.auction.workspace import CURSOR, ENTRY, RISE, SET_SCANS, SET_SIZE, Workspace
from distauction.paths.dijkstra.integers import RESCAN_LIMIT
from distauction.paths.network import FAR, INFINITE, NO_ARC, Arcs, prefetch_arcs, slots, successor

#: Contractions allowed for one origin before its price war is ended by a multi-node rise.
#: They are cheaper than a rise when prices are nearly right, and wasted when they are not.
PATIENCE = 16
#: The most neighbours whose data is fetched ahead of an extension; most of it goes unused.
PREFETCHED = 4


def is_rising(space: Workspace) -> bool:
    """Whether a call ran out of budget in the middle of a multi-node rise."""
    return bool(space.state[SET_SIZE])


def abandon_rise(space: Workspace) -> None:
    """Forget an unfinished rise, which has changed no price yet."""
    space.label[space.members[: space.state[SET_SIZE]]] = INFINITE
    space.state[SET_SIZE] = 0


@kernel
def build_paths(arcs: Arcs, space: Workspace, origins: Indices, budget: int) -> bool:
    """Join `origins[space.state[CURSOR]:]` to the tree, for about `budget` scans.

    Returns whether all are done. An origin with no path gets an infinite price.
    """
    stop = space.counts[SCANS] + budget
    while space.state[CURSOR] < len(origins):
        origin = origins[space.state[CURSOR]]
        if (
            not space.state[SET_SIZE]
            and space.next_arc[origin] == NO_ARC
            and space.price[origin] < FAR
        ):
            if space.counts[SCANS] >= stop:
                return False
            if not _extend_and_contract(arcs, space, origin):
                _start_set(arcs, space, origin)
        if space.state[SET_SIZE]:
            if not _grow_set(arcs, space, stop - space.counts[SCANS]):
                return False
            _raise_prices_on_set(space, origin)
        space.state[CURSOR] += 1
    return True


@kernel
def _extend_and_contract(arcs: Arcs, space: Workspace, origin: int) -> bool:
    """Follow level arcs from `origin`. Returns False if it gave up before reaching the tree."""
    price, path, counts = space.price, space.members, space.counts
    # A finite label marks the nodes on the path.
    path[0], space.label[origin] = origin, 0
    last = contractions = 0
    while space.next_arc[path[last]] == NO_ARC and contractions < PATIENCE:
        node = path[last]
        _prefetch_next_step(arcs, space, node)
        best, value = successor(arcs, price, node)
        counts[SCANS] += 1
        if value > price[node]:
            price[node] = value
            counts[PRICE_RISES] += 1
            contractions += 1
            if last:
                space.label[node] = INFINITE
                last -= 1
                counts[CONTRACTIONS] += 1
            elif value >= FAR:
                break
        elif space.label[arcs.neighbour[best]] == 0:
            # A cycle of zero length: no single node of it can rise.
            break
        else:
            last += 1
            path[last] = arcs.neighbour[best]
            space.label[path[last]] = 0
            space.via_arc[path[last]] = arcs.arc[best]
            counts[EXTENSIONS] += 1
    joined = space.next_arc[path[last]] != NO_ARC
    for step in range(last + 1):
        space.label[path[step]] = INFINITE
        if joined and step < last:
            space.next_arc[path[step]] = space.via_arc[path[step + 1]]
    return bool(joined or price[origin] >= FAR)


@inlined
def _prefetch_next_step(arcs: Arcs, space: Workspace, node: int) -> None:
    """A path is a chain of loads that wait on each other, so begin them for every candidate."""
    for slot in range(arcs.first[node], min(arcs.first[node + 1], arcs.first[node] + PREFETCHED)):
        prefetch_arcs(arcs, arcs.neighbour[slot])
        prefetch(space.label, arcs.neighbour[slot])
        prefetch(space.next_arc, arcs.neighbour[slot])


@kernel
def _start_set(arcs: Arcs, space: Workspace, origin: int) -> None:
    ring = restart(space.queue, max(0, arcs.shift - 1))
    suspend(space.queue, push(space.queue, ring, origin, 0, True))
    space.members[0], space.label[origin] = origin, 0
    space.state[SET_SIZE], space.state[SET_SCANS], space.state[RISE] = 1, 0, FAR


@kernel
def _grow_set(arcs: Arcs, space: Workspace, budget: int) -> bool:
    """Grow the set around the origin in order of reduced length, until it touches the tree."""
    price, label, queue, state = space.price, space.label, space.queue, space.state
    size, rise, ring = state[SET_SIZE], state[RISE], resume(queue)
    earlier_scans, scans = state[SET_SCANS], 0
    done = False
    while scans < budget:
        ring, node, distance = pop(queue, ring)
        if node < 0 or floor(ring) >= rise:
            done = True
            break
        if distance != label[unsigned(node)] or distance >= rise:
            continue
        scans += 1
        if earlier_scans + scans > RESCAN_LIMIT * size:
            ring = sorting(ring)
        base = distance - price[unsigned(node)]
        for slot in slots(arcs, node):
            head = arcs.neighbour[slot]
            at = unsigned(head)
            prefetch(arcs.first, head)
            prefetch(space.next_arc, head)
            reach = base + arcs.length[slot] + price[at]
            if reach < min(label[at], rise):
                space.members[unsigned(size)] = head
                size += label[at] == INFINITE
                label[at], space.via_arc[at], space.via_node[at] = reach, arcs.arc[slot], node
                if space.next_arc[at] != NO_ARC:
                    rise, state[ENTRY] = reach, head
                else:
                    prefetch_arcs(arcs, head)
                    ring = push(queue, ring, head, reach, reach == distance)
    suspend(queue, ring)
    state[SET_SIZE], state[RISE] = size, rise
    state[SET_SCANS] += scans
    space.counts[SCANS] += scans
    return done


@kernel
def _raise_prices_on_set(space: Workspace, origin: int) -> None:
    """Raise each price by what its label falls short of the tree's; extend along the level path."""
    rise = space.state[RISE]
    raised = 0
    for at in range(space.state[SET_SIZE]):
        node = space.members[at]
        if rise >= FAR:
            space.price[node] = INFINITE
        else:
            space.price[node] += max(0, rise - space.label[node])
        raised += space.label[node] < rise
        space.label[node] = INFINITE
    if rise < FAR:
        node = space.state[ENTRY]
        while node != origin:
            space.next_arc[space.via_node[node]] = space.via_arc[node]
            node = space.via_node[node]
            space.counts[EXTENSIONS] += 1
    space.state[SET_SIZE] = 0
    space.counts[SET_RISES] += 1
    space.counts[PRICE_RISES] += raised
