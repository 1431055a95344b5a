"""Distances between many ranks, for `LANES` roots at once in vector registers (RPHAST).

The sweep visits only the ranks that upward searches from the leaves can reach. It goes depth first,
so a rank's prices are needed only while it is an ancestor of the rank in hand, and one row a depth
holds them. Sums along the paths are a second row, which follows whichever shortcut won. The first
of equally short ones wins, as in `walks.swept_walks`, which lists the same paths.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from distauction.core.adjacency import entries
from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Integers, Mask, all_frozen, frozen, unsigned
from distauction.paths.hierarchy.elimination import count_scans
from distauction.paths.hierarchy.metric import Metric, ways
from distauction.paths.hierarchy.phast import ancestors
from distauction.paths.hierarchy.walks import relax
from distauction.problems.paths.hierarchy import Depths, EliminationTree, Order, UpwardGraph

LANES = 32


class _Descent(NamedTuple):
    """What a sweep to some leaves reads, in the order that it does."""

    #: For each step: its rank, that rank's depth and `lowest`, and where its edges end.
    steps: Indices
    top: Depths
    length: Floats
    #: The leaves' ranks, descending, then -1; and the place of each among the leaves as given.
    leaves: Indices
    places: Indices


class Rphast:
    """All that the distances between any roots and one list of leaves need."""

    def __init__(
        self, metric: Metric, leaves: Indices, outward: bool, sums: Floats | None, run: Run
    ) -> None:
        """`sums` has a number for each shortcut. Pruned graphs round floats alike in every run."""
        order, (searched, swept) = metric.order, ways(outward)
        graphs = metric.pruned(run)[0]
        tree, ranks = order.shape, order.rank.take(leaves)
        self._tree, self._rank, self._levels = tree[:2], order.rank, order.levels
        steps, edges = _selection(tree, graphs[swept], ranks)
        places, (_, top, length, *_) = np.argsort(-ranks).astype(np.int32), graphs[swept]
        by_rank = np.append(ranks.take(places), np.int32(-1)), places
        self.descent = all_frozen(_Descent(steps, top.take(edges), length.take(edges), *by_rank))
        self._searched, self._sums = graphs[searched], None
        if sums is not None:
            kept = metric.kept_shortcuts(run)
            self._sums = sums, kept[searched], frozen(sums.take(kept[swept].take(edges)))

    def fill(self, roots: Indices, cut: tuple[float, float, float], out: Floats, run: Run) -> None:
        """Write a layer of distances, and any of sums, each with a row for each root.

        `cut` has the most steps that count as a path, the limit in units, and the steps in a unit.
        `out` may be a view in any order.
        """
        ranks, levels = frozen(self._rank.take(roots)), self._levels
        # Rows that start on a cache line take half the loads.
        memory = np.empty((4 * levels + 1) * LANES)
        memory = memory[-memory.ctypes.data % 64 // 8 :][: 4 * levels * LANES]
        scratch: Any = (
            np.empty(LANES, np.int32),
            np.empty((2, levels)),
            *memory.reshape(2, -1, 2, LANES),
        )
        strides: Any = tuple(stride // out.itemsize for stride in out.strides)
        extent = sum((size - 1) * stride for size, stride in zip(out.shape, strides, strict=True))
        flat = np.lib.stride_tricks.as_strided(out, (extent + 1,), (out.itemsize,))
        graphs = *self._tree, self._searched, self.descent
        _fill(*graphs, self._sums, ranks, cut, scratch, flat, strides)
        batches = -(-len(ranks) // LANES)
        count_scans(run, batches * len(self.descent.steps) + int(self._tree[1][ranks].sum()))


def expected_edges(order: Order, leaves: Indices) -> float:
    """Estimate, to within a factor of three on roads, how many edges a sweep to some nodes reads.

    A leaf adds the separators of about as many ranks as lie between it and the leaf before.
    """
    gaps = np.diff(np.sort(order.rank.take(leaves)), prepend=0).astype(np.float32)
    return 1.3 * len(order.shape.top) / len(order.rank) * float((gaps**0.6).sum())


def _selection(
    tree: EliminationTree, swept: UpwardGraph, ranks: Indices
) -> tuple[Indices, Integers]:
    """Return the steps of a sweep to some ranks, and the edges that they read."""
    above, is_needed = ancestors(tree.parent, ranks), np.zeros(len(tree.parent), np.bool_)
    is_needed[ranks] = True
    n_steps, n_edges = _mark_needed(swept, above, is_needed)
    steps, edges = np.empty((n_steps, 4), np.int32), np.empty(n_edges, np.intp)
    _list_needed(tree.depth, tree.lowest, swept.first, above, is_needed, steps, edges)
    return steps, edges


@kernel
def _mark_needed(swept: UpwardGraph, above: Indices, is_needed: Mask) -> tuple[int, int]:
    n_steps = n_edges = 0
    for x in above:
        if is_needed[unsigned(x)]:
            n_steps += 1
            for edge in entries(swept.first, x):
                is_needed[unsigned(swept.upper[edge])] = True
                n_edges += 1
    return n_steps, n_edges


@kernel
def _list_needed(
    depth: Indices,
    lowest: Indices,
    first: Indices,
    above: Indices,
    is_needed: Mask,
    steps: Indices,
    edges: Integers,
) -> None:
    n_steps = n_edges = 0
    for x in above[::-1]:
        if is_needed[unsigned(x)]:
            for edge in entries(first, x):
                edges[unsigned(n_edges)] = edge
                n_edges += 1
            step = steps[n_steps]
            step[0], step[1], step[2], step[3] = x, depth[x], lowest[x], n_edges
            n_steps += 1


@kernel
def _fill(
    parent: Indices,
    depth: Indices,
    searched: UpwardGraph,
    descent: _Descent,
    sums: tuple[Floats, Indices, Floats] | None,
    roots: Indices,
    cut: tuple[float, float, float],
    scratch: tuple[Indices, Floats, Floats, Floats],
    out: Floats,
    strides: tuple[int, int, int],
) -> None:
    """One call for many batches: threads that keep meeting at Python's lock end up on one core."""
    (lanes, labels, seeds, prices), (bound, limit, scale) = scratch, cut
    (label, total), (layer_stride, root_stride, leaf_stride) = (labels[0], labels[1]), strides
    (first, top, length, _, _), steps = searched, descent.steps
    for batch in range(0, len(roots), LANES):
        count, lanes[:] = min(LANES, len(roots) - batch), -1
        for lane in range(count):
            x = lanes[lane] = roots[batch + lane]
            label[: depth[x]], label[depth[x]], total[depth[x]] = np.inf, 0, 0
            while x >= 0:
                level = unsigned(depth[x])
                at = seeds[level, 0, lane] = label[level]
                if sums is None:
                    if at < np.inf:
                        relax(first, top, length, label, x, at)
                else:
                    so_far = seeds[level, 1, lane] = total[level]
                    if at < np.inf:
                        for edge in entries(first, x):
                            above, reach = top[edge], at + length[edge]
                            both = so_far + sums[0][unsigned(sums[1][edge])], total[above]
                            total[above] = both[0] if reach < label[above] else both[1]
                            label[above] = min(label[above], reach)
                x = parent[unsigned(x)]
        start, leaf = np.int32(0), 0
        for at in range(len(steps)):
            step = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
            if sums is None:
                _settle((prices, seeds, lanes, descent.top, descent.length), step, start)
            else:
                _carry((prices, seeds, lanes, descent.top, descent.length, sums[2]), step, start)
            start = step[3]
            while descent.leaves[unsigned(leaf)] == step[0]:
                place = batch * root_stride + descent.places[unsigned(leaf)] * leaf_stride
                row, leaf = prices[step[1]], leaf + 1
                for lane in range(count):
                    distance = min(row[0, lane] / scale, limit) if row[0, lane] <= bound else np.inf
                    out[unsigned(place + lane * root_stride)] = distance
                if sums is not None:
                    for lane in range(count):
                        value = row[1, lane] if row[0, lane] <= bound else np.inf
                        out[unsigned(place + layer_stride + lane * root_stride)] = value


def _emit_step(width: int, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Set a step's row of prices to the least over its edges, and the seeds of roots below it.

    It takes `width` lanes at a time, which must fit the registers with their sums.
    """
    prices, seeds, roots, top, *by_edge = (
        context.make_array(kind)(context, builder, value).data
        for kind, value in zip(
            signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True
        )
    )
    rank, depth, lowest, stop = cgutils.unpack_tuple(builder, arguments[1])
    number, layers, pieces = ir.IntType(32), range(len(by_edge)), LANES // width
    floats, whole = ir.VectorType(ir.DoubleType(), width), ir.VectorType(number, width)

    def at(table: Any, kind: Any, index: Any) -> Any:
        return builder.gep(builder.bitcast(table, kind.as_pointer()), [index])

    def row(table: Any, level: Any, layer: int, piece: int) -> Any:
        first = builder.mul(level, level.type(2 * pieces))
        return at(table, floats, builder.add(first, level.type(layer * pieces + piece)))

    def spread(value: Any, kind: Any) -> Any:
        one = builder.insert_element(kind(None), value, number(0))
        return builder.shuffle_vector(one, one, whole(None))

    for piece in range(pieces):
        lanes = builder.load(at(roots, whole, number(piece)), align=4)
        is_below = builder.and_(
            builder.icmp_signed(">=", lanes, spread(lowest, whole)),
            builder.icmp_signed("<=", lanes, spread(rank, whole)),
        )
        starts = [builder.load(row(seeds, depth, layer, piece), align=64) for layer in layers]
        starts[0] = builder.select(is_below, starts[0], spread(ir.DoubleType()(np.inf), floats))
        held = [cgutils.alloca_once_value(builder, start) for start in starts]
        with cgutils.for_range(builder, stop, arguments[2]) as loop:
            above = builder.zext(builder.load(builder.gep(top, [loop.index])), ir.IntType(64))
            offers = [
                builder.fadd(
                    builder.load(row(prices, above, layer, piece), align=64),
                    spread(builder.load(builder.gep(by_edge[layer], [loop.index])), floats),
                )
                for layer in layers
            ]
            wins = builder.fcmp_ordered("<", offers[0], builder.load(held[0]))
            for offer, best in zip(offers, held, strict=True):
                builder.store(builder.select(wins, offer, builder.load(best)), best)
        for layer in layers:
            builder.store(builder.load(held[layer]), row(prices, depth, layer, piece), align=64)
    return context.get_dummy_value()


@intrinsic  # type: ignore[untyped-decorator]
def _settle(_: Any, arrays: Any, step: Any, start: Any) -> Any:
    return types.void(arrays, step, types.int32), partial(_emit_step, LANES)


@intrinsic  # type: ignore[untyped-decorator]
def _carry(_: Any, arrays: Any, step: Any, start: Any) -> Any:
    return types.void(arrays, step, types.int32), partial(_emit_step, LANES // 2)
