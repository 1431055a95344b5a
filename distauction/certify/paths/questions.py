"""Check trees with several roots or a limit, and what is added up along paths."""

import numpy as np

from distauction.certify.paths.trees import FLOAT_NOISE, RELATIVE_ERROR, check_tree
from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.types import Array, Floats, Indices, Integers, Mask
from distauction.problems.paths.sink import with_sink


def check_reach(
    graph: Graph,
    roots: Indices,
    leaves: Array,
    distances: Floats,
    next_arc: Array,
    prices: Floats,
    gap: float,
    limit: float,
) -> None:
    """Do as `check_tree` for paths to the nearest root, of which those beyond `limit` are `inf`."""
    if np.shape(distances) != np.shape(leaves) or not len(prices) == len(next_arc) == graph.n_nodes:
        raise VerificationError("the answer's arrays do not have the problem's sizes")
    root = int(roots[0])
    if len(roots) > 1:
        if (next_arc >= graph.n_arcs).any():
            raise VerificationError("the tree has an arc that does not exist")
        next_arc, prices, root = np.append(next_arc, -1), np.append(prices, 0), graph.n_nodes
        ends = np.flatnonzero(next_arc[roots] < 0)
        next_arc[roots[ends]] = graph.n_arcs + ends
        graph = with_sink(graph, roots)
    is_cut = (distances == np.inf) & (limit < np.inf)
    check_tree(graph, root, leaves[~is_cut], distances[~is_cut], next_arc, prices, gap)
    _require(graph, leaves, ~is_cut & (distances > limit), "has a distance above the limit")
    if is_cut.any() and gap < np.inf:
        is_beyond = _lower_bounds(graph, root, prices)[leaves] + gap > limit
        fault = "is said to be beyond the limit, which the prices do not prove"
        _require(graph, leaves, is_cut & ~is_beyond, fault)


@np.errstate(over="ignore", invalid="ignore")
def _lower_bounds(graph: Graph, root: int, prices: Floats) -> Floats:
    """No path is shorter than its fall in price, less all by which the nodes' arcs are downhill."""
    here, there, weight = prices[graph.tails], prices[graph.heads], graph.weight
    drop, is_open = here - there - weight, weight < np.inf
    if (zones := details_of(graph).zones) is not None:
        is_open &= (graph.heads == root) | ~zones[graph.heads]
    noise = 2 * FLOAT_NOISE * np.maximum(np.abs(here), np.abs(there))
    if np.array_equal(weight, np.rint(weight)):
        noise[noise < 2 * FLOAT_NOISE * 2.0**53] = 0
    worst, is_downhill = np.zeros(graph.n_nodes), is_open & ((drop > noise) | (drop == np.inf))
    np.maximum.at(worst, graph.tails[is_downhill], drop[is_downhill])
    worst[root] = 0
    return prices - prices[root] - worst.sum()  # type: ignore[no-any-return]


@np.errstate(over="ignore", invalid="ignore")
def sums_to_roots(graph: Graph, next_arc: Array, values: Array) -> tuple[Integers, Floats, Floats]:
    """Return each node's root, the sum of `values` on the way there, and the sum of their sizes.

    A node on a cycle gets a root that has an arc. Each round looks twice as far ahead.
    """
    has_arc, ahead = next_arc >= 0, np.arange(graph.n_nodes)
    sums = np.zeros((2, graph.n_nodes))
    ahead[has_arc], sums[:, has_arc] = graph.heads[next_arc[has_arc]], values[next_arc[has_arc]]
    sums[1] = np.abs(sums[1])
    for _ in range(graph.n_nodes.bit_length()):
        if not has_arc[ahead].any():
            break
        sums, ahead = sums + sums[:, ahead], ahead[ahead]
    return ahead, sums[0], sums[1]


def follow_arcs(
    inward: Graph, arcs: Array, leaves: Array, distances: Floats, values: Array
) -> tuple[Array, Floats, Floats]:
    """Follow some `arcs`, at most one from each node, and hold each path to its leaf's distance.

    Returns the node at which each path ends, or -1; its sum of the `values` that go with the arcs;
    and the sum of their sizes. Memory grows with the arcs given, not with the graph.
    """
    ends = np.concatenate([inward.tails[arcs], inward.heads[arcs], leaves])
    nodes, numbers = np.unique(ends, return_inverse=True)
    tails, heads, starts = np.split(numbers, [len(arcs), 2 * len(arcs)])
    used, next_arc = Graph(tails, heads, n_nodes=len(nodes)), np.full(len(nodes), -1)
    next_arc[tails] = np.arange(len(arcs))
    last, lengths, sizes = sums_to_roots(used, next_arc, inward.weight[arcs])
    has_path = distances < np.inf
    if np.count_nonzero(next_arc >= 0) < len(arcs) or (next_arc[last] >= 0).any():
        raise VerificationError("the paths' arcs do not make a tree")
    _refuse_zones(inward, nodes[heads[next_arc[heads] >= 0]])
    check_sums(
        distances[has_path], lengths[starts[has_path]], sizes[starts[has_path]], "a distance"
    )
    _, sums, sizes = sums_to_roots(used, next_arc, values)
    found = np.where(has_path, nodes[last[starts]], -1), np.where(has_path, sums[starts], np.inf)
    return *found, sizes[starts]


def _refuse_zones(graph: Graph, passed: Array) -> None:
    if (zones := details_of(graph).zones) is not None:
        _require(graph, passed, zones[passed], "is a zone, but a path passes through it")


@np.errstate(invalid="ignore")
def are_sums(stated: Array, sums: Array, sizes: Array) -> Mask:
    """Forgive rounding by the `sizes` of what was added, and a float32 for being one."""
    if np.shape(stated) != sums.shape:
        raise VerificationError("the answer's arrays do not have the problem's sizes")
    noise = 2.0**-23 if np.asarray(stated).dtype == np.float32 else RELATIVE_ERROR
    is_close: Mask = (np.abs(stated - sums) <= noise * np.abs(sizes)) & (np.abs(sums) < np.inf)
    return is_close | (stated == sums)  # type: ignore[no-any-return]


def check_sums(stated: Array, sums: Array, sizes: Array, what: str) -> None:
    for at in np.flatnonzero(~are_sums(stated, sums, sizes))[:1]:
        raise VerificationError(f"{what} is {stated[at]}, not {sums[at]}")


def check_walks(
    graph: Graph, ends: tuple[Array, Array], distances: Floats, arcs: Array, counts: Array
) -> None:
    """Hold each pair's `counts` of `arcs` to its ends and its distance; -1 is no path."""
    sizes = counts.clip(0)
    if not np.array_equal(counts >= 0, distances < np.inf) or sizes.sum() != len(arcs):
        raise VerificationError("the paths are not those of the pairs that have a distance")
    stops, moves = sizes.cumsum(), sizes > 0
    expected, reached = np.roll(graph.heads[arcs], 1), ends[0].copy()
    expected[(stops - sizes)[moves]], reached[moves] = (
        ends[0][moves],
        graph.heads[arcs[stops[moves] - 1]],
    )
    if (graph.tails[arcs] != expected).any() or (reached != ends[1])[counts >= 0].any():
        raise VerificationError("a pair's arcs are not one path between its ends")
    _refuse_zones(graph, np.delete(graph.heads[arcs], stops[moves] - 1))
    check_path_sums(distances, graph.weight[arcs], counts, "the length of a pair's path")


def check_path_sums(stated: Array, values: Array, counts: Array, what: str) -> None:
    """`values` go with the arcs of all the paths, end to end."""
    pair, terms = np.arange(len(counts)).repeat(counts.clip(0)), values.astype(np.float64)
    sums, sizes = (np.bincount(pair, each, len(counts)) for each in (terms, np.abs(terms)))
    check_sums(stated, np.where(counts < 0, np.inf, sums), sizes, what)


def _require(graph: Graph, nodes: Array, is_at_fault: Mask, fault: str) -> None:
    for node in nodes[is_at_fault][:1]:
        raise VerificationError(f"node {labels_of(graph).name(node)!r} {fault}")
