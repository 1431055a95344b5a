"""Distances between many ranks, for `LANES` roots at once in vector registers.

The sweep visits only the ranks that the leaves' climbs can reach. It goes depth first, so a rank's
prices are needed only while it is an ancestor of the rank in hand, and one row a depth holds them.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from distauction.core.kernel import kernel
from distauction.core.types import Array, Floats, Indices, Mask, all_frozen, unsigned
from distauction.paths.hierarchy.pairs import climb_from
from distauction.paths.hierarchy.shape import entries
from distauction.paths.hierarchy.sweeps import ancestors
from distauction.problems.paths.hierarchy import Depths, Ladder

LANES = 32


class Tree(NamedTuple):
    """The part of a `Shape` that searches use."""

    parent: Indices
    depth: Indices
    lowest: Indices


class Descent(NamedTuple):
    """What a sweep to some leaves reads, in the order that it does."""

    #: For each step: its rank, that rank's depth and `lowest`, and where its links end.
    steps: Indices
    top: Depths
    length: Floats
    #: The leaves' ranks, descending, then -1; and the place of each among the leaves as given.
    leaves: Indices
    places: Indices


def descent_to(tree: Tree, ladder: Ladder, leaves: Indices) -> Descent:
    places = np.argsort(-leaves).astype(np.int32)
    above, is_needed = ancestors(tree.parent, leaves), np.zeros(len(tree.parent), np.bool_)
    is_needed[leaves] = True
    n_steps, n_links = _mark_needed(ladder, above, is_needed)
    descent = Descent(
        np.empty((n_steps, 4), np.int32),
        np.empty(n_links, np.uint16),
        np.empty(n_links),
        np.append(leaves.take(places), np.int32(-1)),
        places,
    )
    _copy_needed(tree, ladder, above, is_needed, descent)
    return all_frozen(descent)


def fill_matrix(
    tree: Tree, climbing: Ladder, descent: Descent, roots: Indices, scale: float, out: Array
) -> int:
    """Fill `out`, which has a row for each root, and return the scans. It may be a transpose."""
    levels = max(int(tree.depth[roots].max(initial=0)), int(descent.steps[:, 1].max(initial=0))) + 1
    # Rows that start on a cache line take half the loads.
    memory = np.empty((2 * levels + 1) * LANES)
    memory = memory[-memory.ctypes.data % 64 // 8 :][: 2 * levels * LANES]
    seeds, prices = memory.reshape(2, levels, LANES)
    label, lanes = np.empty(levels), np.empty(LANES, np.int32)
    strides = tuple(stride // out.itemsize for stride in out.strides)
    extent = sum((size - 1) * stride for size, stride in zip(out.shape, strides, strict=True))
    flat = np.lib.stride_tricks.as_strided(out, (extent + 1,), (out.itemsize,))
    _fill(tree, climbing, descent, roots, scale, (lanes, label, seeds, prices), flat, *strides)
    return -(-len(roots) // LANES) * len(descent.steps) + int(tree.depth[roots].sum())


@kernel
def _fill(
    tree: Tree,
    climbing: Ladder,
    descent: Descent,
    roots: Indices,
    scale: float,
    scratch: tuple[Indices, Floats, Floats, Floats],
    out: Array,
    root_stride: int,
    leaf_stride: int,
) -> None:
    """One call for many batches: threads that keep meeting at Python's lock end up on one core."""
    lanes, label, seeds, prices = scratch
    for start in range(0, len(roots), LANES):
        count, rest = min(LANES, len(roots) - start), out[start * root_stride :]
        for lane in range(LANES):
            lanes[lane] = roots[start + lane] if lane < count else -1
        _climb(tree, climbing, lanes, label, seeds)
        _sweep(descent, lanes, count, seeds, prices, scale, rest, root_stride, leaf_stride)


@kernel
def _mark_needed(ladder: Ladder, above: Indices, is_needed: Mask) -> tuple[int, int]:
    n_steps = n_links = 0
    for x in above:
        if is_needed[unsigned(x)]:
            n_steps += 1
            for link in entries(ladder.first, x):
                is_needed[unsigned(ladder.upper[link])] = True
                n_links += 1
    return n_steps, n_links


@kernel
def _copy_needed(
    tree: Tree, ladder: Ladder, above: Indices, is_needed: Mask, descent: Descent
) -> None:
    n_steps = n_links = 0
    for at in range(len(above) - 1, -1, -1):
        x = above[at]
        if is_needed[unsigned(x)]:
            for link in entries(ladder.first, x):
                descent.top[unsigned(n_links)] = ladder.top[link]
                descent.length[unsigned(n_links)] = ladder.length[link]
                n_links += 1
            step = descent.steps[n_steps]
            step[0], step[1], step[2], step[3] = x, tree.depth[x], tree.lowest[x], n_links
            n_steps += 1


@kernel
def _climb(tree: Tree, ladder: Ladder, roots: Indices, label: Floats, seeds: Floats) -> None:
    for lane in range(LANES):
        x = roots[lane]
        if x >= 0:
            label[: tree.depth[x]], label[tree.depth[x]] = np.inf, 0
        while x >= 0:
            at = seeds[unsigned(tree.depth[x]), lane] = label[unsigned(tree.depth[x])]
            if at < np.inf:
                climb_from(ladder.first, ladder.top, ladder.length, label, x, at)
            x = tree.parent[unsigned(x)]


def _define_settle(_: Any, arrays: Any, step: Any, start: Any) -> Any:
    """Set a step's row of prices to the least over its links, and the seeds of roots below it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        prices, seeds, roots, top, length = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        )
        rank, depth, lowest, stop = cgutils.unpack_tuple(builder, arguments[1])
        floats, whole = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(32), LANES)

        def row(table: Any, index: Any) -> Any:
            return builder.gep(builder.bitcast(table, floats.as_pointer()), [index])

        def spread(value: Any, kind: Any) -> Any:
            one = builder.insert_element(kind(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, whole(None))

        lanes = builder.load(builder.bitcast(roots, whole.as_pointer()), align=4)
        is_below = builder.and_(
            builder.icmp_signed(">=", lanes, spread(lowest, whole)),
            builder.icmp_signed("<=", lanes, spread(rank, whole)),
        )
        seed = builder.load(row(seeds, depth), align=64)
        nothing = spread(ir.DoubleType()(np.inf), floats)
        least = cgutils.alloca_once_value(builder, builder.select(is_below, seed, nothing))
        with cgutils.for_range(builder, stop, arguments[2]) as loop:
            above = builder.zext(builder.load(builder.gep(top, [loop.index])), ir.IntType(64))
            size = spread(builder.load(builder.gep(length, [loop.index])), floats)
            new = builder.fadd(builder.load(row(prices, above), align=64), size)
            old = builder.load(least)
            builder.store(builder.select(builder.fcmp_ordered("<", old, new), old, new), least)
        builder.store(builder.load(least), row(prices, depth), align=64)
        return context.get_dummy_value()

    return types.void(arrays, step, types.int32), emit


_settle = intrinsic(_define_settle)


@kernel
def _sweep(
    descent: Descent,
    roots: Indices,
    n_roots: int,
    seeds: Floats,
    prices: Floats,
    scale: float,
    out: Array,
    root_stride: int,
    leaf_stride: int,
) -> None:
    steps, start, leaf = descent.steps, 0, 0
    for at in range(len(steps)):
        x, depth, lowest, stop = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
        _settle(
            (prices, seeds, roots, descent.top, descent.length), (x, depth, lowest, stop), start
        )
        start = stop
        while descent.leaves[unsigned(leaf)] == x:
            first, row = descent.places[unsigned(leaf)] * leaf_stride, prices[depth]
            for lane in range(n_roots):
                out[unsigned(first + lane * root_stride)] = row[lane] / scale
            leaf += 1
