"""The distance between two ranks, and a path of the graph's own arcs that has it.

The kernels here take bare arrays: Numba needs longer to type a named tuple than they do to run.
"""

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.types import Floats, Indices, Integers, signed, unsigned
from distauction.paths.hierarchy.shape import entries, link_to
from distauction.paths.hierarchy.weighing import DOWN, UP
from distauction.problems.paths.hierarchy import Depths, Shape


@inlined
def climb_from(
    first: Indices, top: Depths, length: Floats, label: Floats, x: int, at: float
) -> None:
    """Offer rank x's label, `at`, to its linked ancestors. Labels go by depth."""
    for link in entries(first, x):
        label[top[link]] = min(label[top[link]], at + length[link])


@kernel
def meet(
    parent: Indices,
    depth: Indices,
    first_up: Indices,
    top_up: Depths,
    length_up: Floats,
    first_down: Indices,
    top_down: Depths,
    length_down: Floats,
    has_negative: bool,
    labels: Floats,
    x: int,
    y: int,
) -> tuple[float, int, int]:
    """Climb from ranks x and y. Returns the distance, the depth of its summit, and the scans."""
    ahead, behind = labels[UP], labels[DOWN]
    i, j = signed(depth[x]), signed(depth[y])
    ahead[:i], behind[:j] = np.inf, np.inf
    ahead[i] = behind[j] = 0
    scans = 0
    while x != y:
        if i >= j:
            if ahead[unsigned(i)] < np.inf:
                climb_from(first_up, top_up, length_up, ahead, x, ahead[unsigned(i)])
                scans += 1
            x, i = signed(parent[unsigned(x)]), i - 1
        else:
            if behind[unsigned(j)] < np.inf:
                climb_from(first_down, top_down, length_down, behind, y, behind[unsigned(j)])
                scans += 1
            y, j = signed(parent[unsigned(y)]), j - 1
    best, summit = np.inf, -1
    while x >= 0:
        there, back = ahead[unsigned(i)], behind[unsigned(i)]
        if there + back < best:
            best, summit = there + back, i
        bound = np.inf if has_negative else best
        if there < bound:
            climb_from(first_up, top_up, length_up, ahead, x, there)
            scans += 1
        if back < bound:
            climb_from(first_down, top_down, length_down, behind, x, back)
            scans += 1
        x, i = signed(parent[unsigned(x)]), i - 1
    return best, summit, scans


@kernel
def unpack(
    parent: Indices,
    depth: Indices,
    lowest: Indices,
    first: Indices,
    top: Depths,
    first_below: Indices,
    link_below: Indices,
    node_below: Indices,
    first_arc: Indices,
    arc: Indices,
    place: Indices,
    values: Floats,
    length: Floats,
    halves: Integers,
    labels: Floats,
    summit: int,
    x: int,
    y: int,
    stack: Indices,
    arcs: Indices,
) -> int:
    """Write the path that `meet` found into `arcs`; return its size, or -1 if it does not fit.

    `halves` remembers for each place how it comes apart. `stack` has four entries a level.
    """
    shape = Shape(
        parent,
        depth,
        lowest,
        first,
        top,
        first_below,
        link_below,
        node_below,
        first_arc,
        arc,
        place,
    )
    trail = stack[3 * labels.shape[1] :]
    # The stack hands out its last entry first: the descent goes in backward, then the climb.
    size = _links_to_summit(shape, length, labels, DOWN, y, summit, trail, stack)
    for at in range(size // 2):
        stack[at], stack[size - 1 - at] = stack[size - 1 - at], stack[at]
    size += _links_to_summit(shape, length, labels, UP, x, summit, trail, stack[size:])
    found = 0
    while size:
        size -= 1
        parts = signed(stack[unsigned(size)])
        while True:
            whole = unsigned(parts)
            parts = halves[whole]
            if not parts:
                parts = halves[whole] = _take_apart(shape, values, length, signed(whole))
            if parts <= 0:
                break
            stack[unsigned(size)] = parts & 0xFFFFFFFF
            size, parts = size + 1, parts >> 32
        if found == len(arcs) or not parts:
            return -1
        arcs[unsigned(found)] = ~parts
        found += 1
    return found


@kernel
def _links_to_summit(
    shape: Shape,
    length: Floats,
    labels: Floats,
    way: int,
    x: int,
    summit: int,
    trail: Indices,
    places: Indices,
) -> int:
    """List the places of the links that gave the summit its label, from there down to rank x."""
    start = signed(shape.depth[x])
    for level in range(start, summit - 1, -1):
        trail[level], x = x, signed(shape.parent[x])
    size, above = 0, summit
    for level in range(summit + 1, start + 1):
        # A shortest climb to an ancestor may have passed through any of those below it.
        if labels[way, level] < np.inf:
            link = link_to(shape.first, shape.top, trail[level], above)
            if (
                shape.top[link] == above
                and labels[way, level] + length[way, link] == labels[way, above]
            ):
                places[size], size, above = 2 * link + way, size + 1, level
    return size


@kernel
def _take_apart(shape: Shape, values: Floats, length: Floats, whole: int) -> int:
    """Return the complement of an arc, or two places in one number; 0 if neither fits.

    Of equally short ways, the one through the lowest rank cannot go round a cycle of length zero.
    """
    link, way = whole >> 1, whole & 1
    x, span = 0, len(shape.parent)
    while span > 1:
        x += (span >> 1) * (shape.first[unsigned(x + (span >> 1))] <= link)
        span -= span >> 1
    for at in entries(shape.first_arc, x):
        if shape.place[at] == whole and values[shape.arc[at]] == length[way, link]:
            return ~signed(shape.arc[at])  # type: ignore[no-any-return]
    parts, lowest = 0, x
    for at in entries(shape.first_below, x):
        z, near = shape.node_below[at], signed(shape.link_below[at])
        if z < lowest and length[1 - way, near] < np.inf:
            far = link_to(shape.first, shape.top, z, shape.top[link])
            drop, climb = (near, far) if way == UP else (far, near)
            if shape.top[far] == shape.top[link]:
                if length[DOWN, drop] + length[UP, climb] == length[way, link]:
                    parts, lowest = (2 * drop + DOWN) << 32 | 2 * climb + UP, z
    return parts
