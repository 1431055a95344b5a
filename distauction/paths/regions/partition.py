"""Decide which part owns each node, from a few passes over the arcs.

METIS cuts the graph of small clusters. It halves again and again, so any run of consecutive parts
is fairly compact too.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from distauction.core.errors import InputError
from distauction.core.metis.cuts import bisect
from distauction.core.run import positive_integer
from distauction.core.types import Array, Indices, frozen
from distauction.paths.regions.clusters import Ends, gather_clusters
from distauction.problems.paths.parts import MAX_PARTS

#: About as many clusters as METIS halves in a tenth of a second.
_CLUSTERS = 2**15
#: With fewer clusters a part than this, the parts could not be balanced.
_CLUSTERS_A_PART = 64
#: The most pairs of neighbouring clusters that are kept. Beyond that, a sample of them is.
_MAX_PAIRS = 2**21
#: How much heavier than its share either half may be, in thousandths.
_IMBALANCE = 10


class Layout(NamedTuple):
    """The nodes lined up part by part. A node's place in that line is its rank."""

    #: For each rank the node, and for each node the rank.
    order: Indices
    rank: Indices
    #: Part k owns the ranks from `starts[k]` up to `starts[k + 1]`.
    starts: Indices


def part_count(parts: object) -> int:
    count = positive_integer(parts, "parts")
    if count > MAX_PARTS:
        raise InputError(f"parts must be at most {MAX_PARTS:,}, not {count:,}")
    return count


def partition(ends: Ends, n_nodes: int, n_parts: int) -> Layout:
    """Some parts are empty only if there are more parts than nodes."""
    size = max(1, n_nodes // max(_CLUSTERS, _CLUSTERS_A_PART * n_parts))
    order, sizes = gather_clusters(ends, n_nodes, size)
    cluster = np.empty(n_nodes, np.int32)
    cluster[order] = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    links = _links(ends, cluster, len(sizes))
    del cluster
    line = reverse_cuthill_mckee(links, symmetric_mode=True) if n_nodes else order
    owner = _owners(links[line][:, line], sizes[line], n_parts)
    starts = np.append(0, np.bincount(owner, sizes[line], n_parts).cumsum())
    line = line[np.argsort(owner, kind="stable")]
    return _lined_up(order, sizes, line, starts.astype(np.int32))


def _lined_up(order: Indices, sizes: Indices, line: Array, starts: Indices) -> Layout:
    """Move whole clusters, so that they follow each other as in `line`."""
    shift = (sizes.cumsum()[line] - sizes[line].cumsum()).astype(np.int32)
    ranks, places = np.arange(len(order), dtype=np.int32), np.repeat(shift, sizes[line])
    places += ranks
    order, rank = order[places], places
    rank[order] = ranks
    return Layout(frozen(order), frozen(rank), frozen(starts))


def _links(ends: Ends, cluster: Indices, n_clusters: int) -> sparse.csr_array:
    """Count the arcs between each two clusters, in either direction."""
    shape = (n_clusters, n_clusters)
    links = sparse.csr_array(shape, dtype=np.int64)
    skipped = 0  # The low bits that must be zero in the hash of a pair that is kept.
    for tails, heads in ends():
        one, other = cluster.take(tails), cluster.take(heads)
        kept = one != other
        if skipped:
            kept &= _hash(one, other) & skipped == 0
        one, other = one[kept], other[kept]
        pairs = np.minimum(one, other), np.maximum(one, other)
        links += sparse.csr_array((np.ones(len(one), np.int64), pairs), shape)
        while links.nnz > _MAX_PAIRS:
            skipped = 2 * skipped + 1
            links.data[_hash(*links.tocoo().coords) & skipped != 0] = 0
            links.eliminate_zeros()
    return links + links.T


def _hash(one: Array, other: Array) -> Array:
    mixed = (one.astype(np.uint64) + np.uint64(1)) * (other.astype(np.uint64) + np.uint64(1))
    return mixed * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)


def _owners(links: sparse.csr_array, sizes: Indices, n_parts: int) -> Array:
    """Return each cluster's part."""
    if n_parts == 1:
        return np.zeros(len(sizes), np.int32)
    n_left = n_parts // 2
    is_left = _halve(links, sizes, n_left, n_parts)
    owner = np.empty(len(sizes), np.int32)
    for side, first, count in ((is_left, 0, n_left), (~is_left, n_left, n_parts - n_left)):
        if side.any():
            owner[side] = first + _owners(links[side][:, side], sizes[side], count)
    return owner


def _halve(links: sparse.csr_array, sizes: Indices, n_left: int, n_parts: int) -> Array:
    """Mark the clusters that go to the first `n_left` parts."""
    share = n_left / n_parts
    total = int(sizes.sum())
    if links.nnz and len(sizes) >= 2 * n_parts:
        is_left = bisect(links, sizes, share, _IMBALANCE)
        excess = abs(int(sizes[is_left].sum()) - share * total)
        is_enough = n_left <= is_left.sum() <= len(sizes) - (n_parts - n_left)
        if is_enough and excess <= total * _IMBALANCE / 1000 + sizes.max():
            return is_left
    return sizes.cumsum() - sizes / 2 <= share * total  # type: ignore[no-any-return, unused-ignore]
