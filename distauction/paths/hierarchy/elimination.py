"""Contract a graph along its elimination tree. Nothing here depends on lengths.

Contracting a node joins all its later neighbours, so those are its ancestors in one tree. Nodes
are renumbered as ranks in a postorder of that tree, which makes each subtree a range of ranks.
"""

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.stats import HIERARCHY_SCANS, SCANS
from distauction.core.types import MAX_SIZE, Indices, all_frozen, frozen, signed, unsigned
from distauction.paths.hierarchy.order import Links, contraction_order, is_tangled, links_of
from distauction.problems.paths.hierarchy import Depths, EliminationTree

#: A hierarchy is not worth having beyond this many links, or triangles, for each node and arc of
#: the graph. Roads have about 1.3 and 10; a large square grid 6 and 1,000.
MOST_LINKS, MOST_TRIANGLES = 10, 1500
#: Nor beyond this depth, whose square is the size of a table that pruning needs.
MOST_DEPTH = 6000
#: Nodes between two looks at the clock.
_STRIDE = 50_000


def contract(
    tails: Indices, heads: Indices, n_nodes: int, thorough: bool, run: Run
) -> tuple[EliminationTree, Indices] | None:
    """Return the tree and each node's rank; or None if the graph has no small separators."""
    links = links_of(tails, heads, n_nodes)
    if not thorough and is_tangled(links):
        return None
    order = contraction_order(links, thorough, run)
    rank, parent, depth, lowest = (np.empty(n_nodes, np.int32) for _ in range(4))
    rank[order] = np.arange(n_nodes, dtype=np.int32)
    _find_parents(links, order, rank, parent, depth)
    postorder, tree_parent = np.empty_like(rank), np.empty_like(rank)
    _number_in_postorder(parent, postorder, tree_parent, depth, lowest)
    rank, parent, order = postorder[rank], tree_parent, np.empty_like(order)
    order[rank] = np.arange(n_nodes, dtype=np.int32)
    run.check("contracting the graph")

    # Count the links before making them, and give up as soon as there are too many.
    size = n_nodes + len(tails)
    first, first_below = np.zeros(n_nodes + 2, np.int32), np.zeros(n_nodes + 1, np.int32)
    nothing = np.empty(0, np.int32)
    tree = EliminationTree(
        parent, depth, lowest, first, np.empty(0, np.uint16), first_below, *[nothing] * 5
    )
    if depth.max(initial=0) > MOST_DEPTH:
        return None
    if not _trace_links(links, order, rank, tree, min(MOST_LINKS * size, MAX_SIZE), run):
        return None
    degrees = first.astype(np.float64)
    if degrees @ degrees / 2 > MOST_TRIANGLES * size:
        return None
    np.cumsum(first, out=first)
    top, link_below, node_below = (np.empty(first[-1], t) for t in (np.uint16, np.int32, np.int32))
    tree = tree._replace(top=top, link_below=link_below, node_below=node_below)
    _trace_links(links, order, rank, tree, MAX_SIZE, run)
    del links, order, degrees

    n_arcs = int(np.count_nonzero(tails != heads))
    arc, place = np.empty(n_arcs, np.int32), np.empty(n_arcs, np.int32)
    tree = tree._replace(first=first[:-1], first_arc=np.zeros_like(first), arc=arc, place=place)
    _place_arcs(rank.take(tails), rank.take(heads), tree)
    count_scans(run, n_nodes)
    return all_frozen(tree._replace(first_arc=tree.first_arc[:-1])), frozen(rank)


def count_scans(run: Run, scans: int) -> None:
    run.counts[SCANS] += scans
    run.counts[HIERARCHY_SCANS] += scans


def _trace_links(
    links: Links, order: Indices, rank: Indices, tree: EliminationTree, most: int, run: Run
) -> bool:
    seen_by, node = np.full(len(rank), -1, np.int32), 0
    while node < len(rank) and tree.first_below[node] <= most:
        node = _trace(links, order, rank, tree, seen_by, node)
        run.check("contracting the graph")
    return bool(tree.first_below[node] <= most)


@kernel
def _find_parents(
    links: Links, order: Indices, rank: Indices, parent: Indices, root: Indices
) -> None:
    """Liu's algorithm: a node adopts the subtrees that hold its earlier neighbours."""
    for x in range(len(order)):
        parent[x] = root[x] = -1
        for at in range(links.first[order[x]], links.first[order[x] + 1]):
            z = rank[unsigned(links.other[unsigned(at)])]
            while 0 <= z < x:
                onward, root[unsigned(z)] = root[unsigned(z)], x
                if onward < 0:
                    parent[unsigned(z)] = x
                z = onward


@kernel
def _number_in_postorder(
    parent: Indices, new: Indices, new_parent: Indices, depth: Indices, lowest: Indices
) -> None:
    """Fill in each node's `new` number, and the other three by new number."""
    new[:] = 1
    for x in range(len(parent)):
        if parent[x] >= 0:
            new[parent[x]] += new[x]
    # Going down, `lowest` of a numbered node is where its children so far begin.
    unused = len(parent)
    for x in range(len(parent) - 1, -1, -1):
        size = new[x]
        if parent[x] < 0:
            y, unused = unused - 1, unused - size
            new_parent[y], depth[y] = -1, 0
        else:
            above = new[parent[x]]
            y, lowest[above] = lowest[above] - 1, lowest[above] - size
            new_parent[y], depth[y] = above, depth[above] + 1
        new[x] = lowest[y] = y


@kernel
def _trace(
    links: Links, order: Indices, rank: Indices, tree: EliminationTree, seen_by: Indices, start: int
) -> int:
    """Count, or make if there is room, the links up to some ranks; return the next rank.

    They come from the tree's paths that lead up from each earlier neighbour.
    """
    size, x = tree.first_below[start], start
    while x < min(len(rank), start + _STRIDE) and size - tree.first_below[start] < 40 * _STRIDE:
        for at in range(links.first[order[x]], links.first[order[x] + 1]):
            z = rank[unsigned(links.other[unsigned(at)])]
            while z < x and seen_by[unsigned(z)] != x:
                seen_by[unsigned(z)] = x
                if len(tree.top):
                    edge = tree.first[unsigned(z + 1)]
                    tree.first[unsigned(z + 1)], tree.top[unsigned(edge)] = (
                        edge + 1,
                        tree.depth[x],
                    )
                    tree.link_below[unsigned(size)], tree.node_below[unsigned(size)] = edge, z
                else:
                    tree.first[unsigned(z + 2)] += 1
                size += 1
                z = tree.parent[unsigned(z)]
        x += 1
        tree.first_below[x] = size
    return x


@kernel
def _place_arcs(tails: Indices, heads: Indices, tree: EliminationTree) -> None:
    first_arc = tree.first_arc
    for arc in range(len(tails)):
        first_arc[min(tails[arc], heads[arc]) + 2] += tails[arc] != heads[arc]
    for x in range(2, len(first_arc)):
        first_arc[x] += first_arc[x - 1]
    for arc in range(len(tails)):
        if tails[arc] != heads[arc]:
            x, y = min(tails[arc], heads[arc]), max(tails[arc], heads[arc])
            at, first_arc[x + 1] = first_arc[x + 1], first_arc[x + 1] + 1
            edge = edge_to(tree.first, tree.top, x, tree.depth[y])
            tree.arc[at], tree.place[at] = arc, 2 * edge + (tails[arc] > heads[arc])


@inlined
def edge_to(first: Indices, top: Depths, node: int, depth: int) -> int:
    """Return the edge from `node` to its ancestor at `depth`, if there is one."""
    edge, size = signed(first[unsigned(node)]), first[unsigned(node + 1)] - first[unsigned(node)]
    while size > 1:
        half = size >> 1
        edge += half * (top[unsigned(edge + half)] >= depth)
        size -= half
    return edge  # type: ignore[no-any-return]
