"""Check one region's share of a tree's certificate, against the agreed prices of the border.

If in every region no arc is downhill, each price bounds its node's distance from below. If also
each node that has a price leaves by a level arc, and those arcs close no cycle, it is the distance.
"""

import numpy as np

from distauction.core.errors import VerificationError
from distauction.core.kernel import kernel
from distauction.core.types import Floats, Indices, Mask, unsigned
from distauction.problems.paths.parts import Part

#: What adding the same float lengths in another order can change, as a share of the sum.
REORDERING = 2.0**-44


def roots_in(part: Part, price: Floats, roots: Indices, offsets: Floats) -> Mask:
    """Mark the part's nodes that are among `roots`, by position, and have their offset as price."""
    is_root, near = np.zeros(len(price), np.bool_), np.flatnonzero(price <= offsets.max())
    _, here, there = np.intersect1d(part.node[near], roots, True, True)
    is_root[near[here]] = price[near[here]] == offsets[there]
    return is_root


def check_prices(
    part: Part,
    price: Floats,
    agreed: tuple[Floats, Floats],
    is_root: Mask,
    outward: bool,
    limit: float,
    noise: float,
) -> None:
    """Hold prices to Bellman's equation, and to those `agreed` for the border and the ghosts.

    `noise` is a share of each price.
    """
    for held, expected in zip((price[part.border], price[part.n_own :]), agreed, strict=True):
        if ((held * (1 + noise) < expected) | (held > expected * (1 + noise))).any():
            raise VerificationError("a region does not hold the agreed prices of the border")
    is_supported = price == np.inf
    arcs = part.first, part.tail, part.length, part.zones
    node = _steepest(
        *arcs,
        part.n_own,
        price,
        is_root,
        outward,
        limit,
        noise,
        is_supported,
        np.empty(4096, np.int32),
    )
    if node >= 0:
        raise _fault(part, node, "has an arc that is downhill")
    is_supported |= is_root
    if not is_supported[: part.n_own].all():
        raise _fault(part, int(is_supported.argmin()), "has a price that no arc bears out")


def exits_of(
    part: Part, price: Floats, next_slot: Indices, is_root: Mask, outward: bool
) -> Indices:
    """Follow each own node's arcs, which must be level, and return the root or ghost they reach.

    A node with no price gets -1.
    """
    head = np.repeat(np.arange(len(part.node), dtype=np.int32), np.diff(part.first))
    here, onward = (head, part.tail) if outward else (part.tail, head)
    nodes = np.flatnonzero((price < np.inf)[: part.n_own] & ~is_root[: part.n_own])
    slots = next_slot[nodes]
    if len(bad := nodes[(slots < 0) | (slots >= len(head))]):
        raise _fault(part, bad[0], "has no path to the destination in the tree")
    is_sound = (here[slots] == nodes) & (part.length[slots] + price[onward[slots]] == price[nodes])
    if len(part.zones):
        is_sound &= ~part.zones[onward[slots]] | is_root[onward[slots]]
    if not is_sound.all():
        raise _fault(part, nodes[~is_sound][0], "leaves by an arc that is not open and level")
    end = np.arange(len(part.node), dtype=np.int32)
    end[nodes] = onward[slots]
    if len(bad := nodes[~is_root[(end := last_of(end))[nodes]] & (end[nodes] < part.n_own)]):
        raise _fault(part, bad[0], "is on a cycle of the tree")
    return np.where(price < np.inf, end, np.int32(-1))[: part.n_own]


def last_of(onward: Indices) -> Indices:
    """Follow pointers until they point at themselves, or for long enough to be on a cycle."""
    for _ in range(len(onward).bit_length()):
        if np.array_equal(further := onward[onward], onward):
            break
        onward = further
    return onward


def _fault(part: Part, node: int, fault: str) -> VerificationError:
    return VerificationError(f"the node at position {part.node[node]} {fault}")


@kernel
def _steepest(
    first: Indices,
    tail: Indices,
    length: Floats,
    zones: Mask,
    n_own: int,
    price: Floats,
    is_root: Mask,
    outward: bool,
    limit: float,
    noise: float,
    is_supported: Mask,
    passed: Indices,
) -> int:
    """Mark the nodes that have a level arc. Returns an own node with a downhill arc, or -1.

    A loop for each head would mispredict its end. So this is one loop, and `passed` has for each
    slot of a block how many heads' slots end there.
    """
    head = counted = 0
    for start in range(0, len(tail), len(passed)):
        stop = min(start + len(passed), len(tail))
        passed[:] = 0
        while first[counted + 1] < stop:
            counted += 1
            passed[unsigned(first[counted] - start)] += 1
        for at in range(stop - start):
            head, slot = head + passed[unsigned(at)], unsigned(start + at)
            near, far = unsigned(head), unsigned(tail[slot])
            if outward:
                near, far = far, near
            if len(zones) and zones[near] and not is_root[near]:
                continue
            reach = price[near] + length[slot]
            is_supported[far] |= (reach * (1 - noise) <= price[far]) & (near != far)
            if reach * (1 + noise) < price[far] and far < n_own and reach * (1 + noise) <= limit:
                return np.int64(far)  # type: ignore[return-value]
    return -1
