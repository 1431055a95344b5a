"""Hold answers to the user's own graph, by the checks in `certify`.

An engine only supplies evidence: prices and arcs. A split graph's prices are checked region by
region, and its arcs are read again from the parts.
"""

from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from distauction.certify.paths.questions import (
    check_path_sums,
    check_reach,
    check_walks,
    follow_arcs,
)
from distauction.certify.paths.trees import check_path
from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, reversed_graph
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Integers
from distauction.engines.graphs import PathGraph, holding
from distauction.engines.pairs import group_pairs
from distauction.engines.solution import Solution
from distauction.problems.paths.query import Along, Query

if TYPE_CHECKING:
    from distauction.engines.engine import Engine
    from distauction.engines.region_tree import RegionTree


class Claim(NamedTuple):
    """What is stated of a tree. Where that is None, the tree's own is checked."""

    distances: Floats | None = None
    prices: Floats | None = None
    gap: float = 0.0


def check_solution(graph: PathGraph, tree: Solution, claim: Claim, run: Run) -> None:
    """Prove the leaves' distances."""
    if not isinstance(graph, Graph):
        return cast("RegionTree", tree).check(None, claim.distances, claim.prices, run)
    query, inward = tree.query, reversed_graph(graph) if tree.query.outward else graph
    distances = tree.distances(run) if claim.distances is None else claim.distances
    proof = tree.next_arc(run), tree.prices(run) if claim.prices is None else claim.prices
    ends = query.roots.nodes, tree.leaves(run)
    return check_reach(inward, *ends, distances, *proof, claim.gap, query.limit)


def check_one_path(
    graph: PathGraph, tree: Solution, place: int, stops: Array, arcs: Array, claim: Claim
) -> None:
    """Prove the one distance of a path, by the prices of a tree in which it is a leaf's."""
    order, run, length = -1 if tree.query.outward else 1, Run(), cast(Floats, claim.distances)
    if isinstance(graph, Graph):
        inward = reversed_graph(graph) if tree.query.outward else graph
        prices = tree.prices(run) if claim.prices is None else claim.prices
        return check_path(inward, stops[::order], arcs[::order], length.item(), prices, claim.gap)
    cast("RegionTree", tree).check(np.array([place]), length, claim.prices, run)
    if ((arcs < 0) | (arcs >= graph.n_arcs)).any():
        raise VerificationError("the path uses an arc that does not exist")
    held, positions, _ = holding(graph, arcs)
    if not np.array_equal(stops[1:], held.heads[positions]) or len(np.unique(stops)) < len(stops):
        raise VerificationError("the nodes and arcs are not one path between the given ends")
    return check_walks(held, (stops[:1], stops[-1:]), length, positions, np.array([len(arcs)]))


def follow_tree(
    graph: PathGraph, tree: Solution, along: Along | None, run: Run
) -> tuple[Array, Floats, Floats]:
    """Return each leaf's root or -1, its sum `along`, and that sum's sizes, for a proven tree."""
    branches, leaves = tree.branches(run), tree.leaves(run)
    held, arcs, values = holding(graph, branches.used_arcs, None, along)
    inward = reversed_graph(held) if tree.query.outward else held
    ends, sums, sizes = follow_arcs(inward, arcs, leaves, tree.distances(run), values)
    if not np.isin(ends[ends >= 0], tree.query.roots.nodes).all():
        raise VerificationError("a path does not end at a root of its tree")
    return ends, sums, sizes


def check_paths(
    graph: PathGraph,
    ends: tuple[Array, Array],
    paths: tuple[Array, Integers],
    distances: Floats,
    along: Along | None,
    sums: Array | None,
) -> None:
    """Hold some pairs' arcs, end to end with their counts, to their ends, distances and sums."""
    held, arcs, values = holding(graph, paths[0], None, along)
    check_walks(held, ends, distances, arcs, paths[1])
    if sums is not None:
        check_path_sums(sums, values, paths[1], "a sum along a path")


def check_pair_distances(
    graph: PathGraph, engine: "Engine", query: Query, distances: Floats
) -> None:
    """Prove each pair's distance by a tree, which those that share an end share."""
    groups, run = group_pairs(query.roots.nodes, query.leaf_ends(0).nodes), Run()
    for at in range(len(groups.outward)):
        tree = engine.tree(groups.query(at, query.limit), run)
        check_solution(graph, tree, Claim(distances[groups.order[groups.pairs_of(at)]]), run)
