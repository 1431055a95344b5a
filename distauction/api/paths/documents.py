"""Check a written tree, path or matrix against its graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distauction.api.documents import reading_document
from distauction.api.paths.matrix import DistanceMatrix
from distauction.api.paths.results import PathsFrom, PathTree
from distauction.certify.paths.trees import check_path
from distauction.core.errors import InputError, VerificationError
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices
from distauction.paths.solution import TreeSolution

Document = Mapping[str, Any]


def check_path_document(graph: Graph, document: Document) -> None:
    """Check a decoded document whose `problem` is "tree", "path" or "matrix".

    Raises `VerificationError` if it is wrong, and `InputError` if it lacks a part.
    """
    with reading_document():
        _CHECKS[document["problem"]](graph, document)


def _check_tree(graph: Graph, document: Document) -> None:
    kind = PathsFrom if document["outward"] else PathTree
    root_role, leaf_role, neighbour_role = kind._roles
    table = document["table"]
    root, leaves = _nodes(graph, [document[root_role]]), _nodes(graph, table[leaf_role])
    distances, arcs = _floats(table["distance"]), _integers(document["tree_arcs"])
    solution = TreeSolution(arcs, _inward_prices(document), distances, float(document["gap"]))
    tree = kind(graph, int(root[0]), leaves, solution, Stats())
    tree.verify()
    listed = table[neighbour_role]
    has_arc = (arcs[leaves] >= 0) & (distances < np.inf) & (leaves != root)
    neighbours = tree._inward_graph.heads[arcs[leaves[has_arc]]]
    if not np.array_equal(
        _nodes(graph, [listed[at] for at in np.flatnonzero(has_arc)]), neighbours
    ):
        raise VerificationError(f"the table's column {neighbour_role!r} is not the tree's")
    if "distances" in document:
        claimed = dict(zip(map(str, tree._labels.names(leaves)), distances.tolist(), strict=True))
        given = document["distances"]
        if dict(zip(map(str, given), _floats([*given.values()]).tolist(), strict=True)) != claimed:
            raise VerificationError("the distances are not those of the table")


def _check_path(graph: Graph, document: Document) -> None:
    stops, arcs = _nodes(graph, document["nodes"]), _integers(document["table"]["arc"])
    if document["outward"]:
        graph, stops, arcs = reversed_graph(graph), stops[::-1], arcs[::-1]
    length, gap = float(document["objective"]), float(document["gap"])
    check_path(graph, stops, arcs, length, _inward_prices(document), gap)


def _check_matrix(graph: Graph, document: Document) -> None:
    sides = _nodes(graph, document["origins"]), _nodes(graph, document["destinations"])
    distances = np.array([_floats(row) for row in document["distances"]])
    DistanceMatrix(graph, *sides, distances, Stats()).verify()


_CHECKS = {"tree": _check_tree, "path": _check_path, "matrix": _check_matrix}


def _nodes(graph: Graph, names: Any) -> Indices:
    try:
        return labels_of(graph).positions([tuple(n) if isinstance(n, list) else n for n in names])
    except InputError as error:
        raise VerificationError(f"the solution's {error}") from None


def _floats(values: Any) -> Floats:
    return np.array([np.inf if value is None else value for value in values], np.float64)


def _integers(values: Any) -> Array:
    return np.array([int(value) for value in values], np.int64)


def _inward_prices(document: Document) -> Floats:
    prices = _floats(document["prices"])
    prices[_integers(document["minus_infinity_at"])] = -np.inf
    return -prices if document["outward"] else prices
