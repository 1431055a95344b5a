"""Check a written tree, path or matrix against its graph.

A table comes without prices. The solver supplies some, and the check trusts them no more than it
does a document's.
"""

import math
from typing import Any

import numpy as np

from distauction.api.documents import (
    as_positions,
    find_names,
    reading_document,
    require_columns,
    require_numbers,
    stated_gap,
    stated_objective,
)
from distauction.api.paths.matrix import DistanceMatrix
from distauction.api.paths.trees import path_tree
from distauction.certify.paths.trees import check_path, check_tree
from distauction.core.errors import InputError, VerificationError
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.stats import Stats
from distauction.core.types import Floats, Indices, frozen
from distauction.formats.answers.read import Answer
from distauction.formats.answers.table import as_names, as_numbers

#: The origins and the destinations that an answer is about.
Ends = tuple[Indices, Indices]


def check_tree_answer(graph: Graph, answer: Answer, destination: int | None = None) -> Ends:
    """Only a table that has no row for its `destination` needs to be told it."""
    outward = answer.field("outward", bool, False)
    roles = ("origin", "destination", "previous") if outward else ("destination", "origin", "next")
    leaves = _nodes(graph, answer.table.names(roles[1]))
    distances = answer.table.numbers("distance").astype(np.float64)
    if not answer.is_document:
        _complete_tree(graph, answer, leaves, distances, destination)
    root = _nodes(graph, as_names([answer.field(roles[0], object)]))
    inward = reversed_graph(graph) if outward else graph
    arcs = as_positions(answer.numbers("tree_arcs"), "tree's arcs")
    prices = _inward_prices(answer, outward)
    check_tree(inward, int(root[0]), leaves, distances, arcs, prices, stated_gap(answer))
    tree = np.flatnonzero(arcs >= 0)
    if (arcs >= graph.n_arcs).any() or (inward.tails[arcs[tree]] != tree).any():
        raise VerificationError("an arc of the tree is not at its node")
    has_arc, neighbours = (distances < np.inf) & (leaves != root), leaves.copy()
    neighbours[has_arc] = inward.heads[arcs[leaves[has_arc]]]
    column = np.ma.masked_array(graph.nodes[neighbours], ~has_arc)
    require_columns(answer, {roles[2]: column}, names=roles)
    if answer.has("distances"):
        given = answer.field("distances", dict)
        by_name = dict(zip(map(str, graph.nodes[leaves].tolist()), distances, strict=True))
        if set(map(str, given)) != set(by_name):
            raise VerificationError("the distances are not of the nodes in the table")
        expected = np.array([by_name[str(name)] for name in given])
        require_numbers(as_numbers([*given.values()], "the distances"), expected, "the distances")
    return (root, leaves) if outward else (leaves, root)


def check_path_answer(graph: Graph, answer: Answer, origin: int | None = None) -> Ends:
    """Only a table of no arcs needs to be told its `origin`."""
    arcs = as_positions(answer.table.numbers("arc"), "path's arcs")
    if ((arcs < 0) | (arcs >= graph.n_arcs)).any():
        raise VerificationError("the path uses an arc that does not exist")
    tails, heads, weight = graph.tails[arcs], graph.heads[arcs], graph.weight[arcs]
    columns = {"from": graph.nodes[tails], "to": graph.nodes[heads], "weight": weight}
    require_columns(answer, columns, names=("from", "to"))
    if not answer.is_document:
        if not len(arcs) and origin is None:
            raise InputError(f"{answer.name} lists no arcs; name the path's origin with --from")
        stops = np.append(tails[0] if len(arcs) else origin or 0, heads)
        names = labels_of(graph).names(stops)
        proof = _proof(graph, names[-1], names[:1])
        answer.complete(nodes=names, objective=math.fsum(weight.tolist()), **proof)
    stops, outward = _nodes(graph, answer.names("nodes")), answer.field("outward", bool, False)
    order, prices = -1 if outward else 1, _inward_prices(answer, outward)
    with reading_document():
        length = float(stated_objective(answer))
    inward = reversed_graph(graph) if outward else graph
    check_path(inward, stops[::order], arcs[::order], length, prices, stated_gap(answer))
    return stops[:1], stops[-1:]


def check_matrix_answer(graph: Graph, answer: Answer) -> Ends:
    stated_gap(answer)
    if answer.is_document:
        sides = _nodes(graph, answer.names("origins")), _nodes(graph, answer.names("destinations"))
        rows = [as_numbers(row, "a row of distances") for row in answer.field("distances", list)]
        if [len(row) for row in rows] != [len(sides[1])] * len(sides[0]):
            raise VerificationError("there is not one distance for each origin and destination")
        distances = np.array(rows, np.float64).reshape(len(sides[0]), len(sides[1]))
    else:
        sides, distances = _matrix_of_pairs(graph, answer)
    DistanceMatrix(graph, *sides, distances, Stats()).verify()
    return sides


def _matrix_of_pairs(graph: Graph, answer: Answer) -> tuple[Ends, Floats]:
    (origins, rows), (destinations, cols) = (
        np.unique(_nodes(graph, answer.table.names(role)), return_inverse=True)
        for role in ("origin", "destination")
    )
    listed, width = answer.table.numbers("distance"), len(destinations)
    if len(np.unique(rows * width + cols)) < len(origins) * width:
        raise VerificationError("the table leaves out some pairs of its origins and destinations")
    distances = np.empty((len(origins), width))
    distances[rows, cols] = listed
    require_numbers(listed, distances[rows, cols], "the column 'distance'")
    return (frozen(origins), frozen(destinations)), distances


def _complete_tree(
    graph: Graph, answer: Answer, origins: Indices, distances: Floats, destination: int | None
) -> None:
    """Find prices, and a tree in which each listed origin goes on to its listed next node."""
    listed = answer.table.names("next")
    goes_on = np.array([bool(name) for name in listed], np.bool_)
    if destination is None:
        if not len(roots := origins[~goes_on & (distances < np.inf)]):
            raise InputError(f"{answer.name} does not show its destination; name it with --to")
        destination = int(roots[0])
    following = np.full(graph.n_nodes, -1)
    following[origins[goes_on]] = _nodes(graph, [name for name in listed if name])
    obeys = (following[graph.tails] < 0) | (following[graph.tails] == graph.heads)
    obedient = graph.replace(weight=np.where(obeys, graph.weight, np.inf))
    ends = labels_of(graph).name(destination), labels_of(graph).names(origins)
    arcs = path_tree(obedient, *ends)._document()["tree_arcs"]
    answer.complete(destination=ends[0], tree_arcs=arcs, **_proof(graph, *ends))


def _proof(graph: Graph, destination: Any, origins: list[Any]) -> dict[str, Any]:
    prices = path_tree(graph, destination, origins).prices
    return {"prices": prices, "minus_infinity_at": np.flatnonzero(prices == -np.inf)}


def _nodes(graph: Graph, names: list[str]) -> Indices:
    return frozen(find_names(names, graph.nodes, "node").astype(np.int32))


def _inward_prices(answer: Answer, outward: bool) -> Floats:
    prices = answer.numbers("prices").astype(np.float64)
    lowest = as_positions(answer.numbers("minus_infinity_at"), "places of infinite prices")
    if ((lowest < 0) | (lowest >= len(prices))).any() or np.isfinite(prices[lowest]).any():
        raise VerificationError("a price that is said to be infinite is not")
    prices[lowest] = -np.inf
    return -prices if outward else prices
