"""Check a written answer about paths against its graph.

A table comes without prices. The solver supplies some, and the check trusts them no more than it
does a document's.
"""

import math
from typing import Any

import numpy as np

from distauction.api.documents import (
    as_positions,
    reading_document,
    require_columns,
    require_names,
    require_numbers,
    stated_gap,
    stated_objective,
)
from distauction.api.paths.matrix import DistanceMatrix
from distauction.api.paths.matrix_job import from_smaller_side
from distauction.api.paths.nearest import nearest
from distauction.api.paths.route_documents import (
    NO_EXTRAS,
    Ends,
    Extras,
    check_along_column,
    check_pairs,
    listed_nodes,
)
from distauction.api.paths.trees import path_tree
from distauction.certify.paths.questions import (
    check_path_sums,
    check_reach,
    check_sums,
    sums_to_roots,
)
from distauction.certify.paths.trees import check_path
from distauction.core.errors import InputError, VerificationError
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Integers, frozen
from distauction.engines.choice import choose
from distauction.engines.engine import Options
from distauction.formats.answers.read import Answer
from distauction.formats.answers.table import AnswerTable, as_names, as_numbers

_PRICE_FIELDS = "prices", "minus_infinity_at"


def check_tree_answer(
    graph: Graph, answer: Answer, asked: tuple[Any, Any] = (None, None), extras: Extras = NO_EXTRAS
) -> Ends:
    """Only a table that has no row for its root needs the origins and destinations `asked` for."""
    outward = answer.field("outward", bool, not answer.is_document and answer.table.has("previous"))
    roles = ("origin", "destination", "previous") if outward else ("destination", "origin", "next")
    leaves = listed_nodes(graph, answer.table.names(roles[1]))
    distances = answer.table.numbers("distance").astype(np.float64)
    inward = reversed_graph(graph) if outward else graph
    if not answer.is_document:
        _complete_tree(inward, answer, roles, leaves, distances, asked[not outward])
    root = listed_nodes(graph, as_names([answer.field(roles[0], object)]))
    prices = _inward_prices(answer, outward and answer.is_document)
    arcs = _check_arcs(inward, answer, root, leaves, distances, prices, extras)
    has_arc, neighbours = (distances < np.inf) & (leaves != root), leaves.copy()
    neighbours[has_arc] = inward.heads[arcs[leaves[has_arc]]]
    column = np.ma.masked_array(graph.nodes[neighbours], ~has_arc)
    require_columns(answer, {roles[2]: column}, names=roles)
    if not answer.is_document:
        roots = root.repeat(len(leaves))
        pairs = (roots, leaves) if outward else (leaves, roots)
        check_along_column(graph, answer, pairs, distances, extras)
    return (root, leaves) if outward else (leaves, root)


def check_nearest_answer(
    graph: Graph, answer: Answer, destinations: list[int] | None, extras: Extras
) -> Ends:
    """A table shows only the destinations that were chosen, so it must be told them all."""
    origins = listed_nodes(graph, answer.table.names("origin"))
    distances = answer.table.numbers("distance").astype(np.float64)
    listed, labels = answer.table.names("nearest"), labels_of(graph)
    if not answer.is_document:
        if not destinations:
            raise InputError(f"{answer.name} does not list its destinations; name them with --to")
        found = nearest(
            graph, labels.names(destinations), labels.names(origins), limit=extras.limit
        )
        proof = found._document()
        answer.complete(**{k: proof[k] for k in ("destinations", "tree_arcs", *_PRICE_FIELDS)})
    roots = frozen(np.unique(listed_nodes(graph, answer.names("destinations"))))
    if answer.field("outward", bool, False) or not len(roots):
        raise VerificationError("the paths do not lead to any destinations")
    arcs = _check_arcs(
        graph, answer, roots, origins, distances, _inward_prices(answer, False), extras
    )
    has_path = distances < np.inf
    if [bool(name) for name in listed] != has_path.tolist():
        raise VerificationError("the origins that have a nearest are not those that have a path")
    chosen, origins_served = (
        listed_nodes(graph, [name for name in listed if name]),
        origins[has_path],
    )
    if not np.isin(chosen, roots).all():
        raise VerificationError("an origin's nearest is none of the destinations")
    differs = chosen != sums_to_roots(graph, arcs, graph.weight)[0][origins_served]
    if answer.is_document and differs.any():
        raise VerificationError("an origin's path does not lead to its nearest destination")
    # A table may have settled a tie otherwise.
    check_pairs(graph, (origins_served[differs], chosen[differs]), distances[has_path][differs])
    if not answer.is_document:
        ends = origins.copy()
        ends[has_path] = chosen
        check_along_column(graph, answer, (origins, ends), distances, extras)
    if answer.has("nearest"):
        stated = as_names(_by_name(graph, answer, "nearest", origins))
        require_names(stated, listed, "the nearest destinations")
    return origins, roots


def _check_arcs(
    inward: Graph,
    answer: Answer,
    roots: Indices,
    leaves: Indices,
    distances: Floats,
    prices: Floats,
    extras: Extras,
) -> Integers:
    """Check a tree with all that is stated of its distances and sums, and return its arcs."""
    arcs = as_positions(answer.numbers("tree_arcs"), "tree's arcs")
    check_reach(inward, roots, leaves, distances, arcs, prices, stated_gap(answer), extras.limit)
    tree = np.flatnonzero(arcs >= 0)
    if (arcs >= inward.n_arcs).any() or (inward.tails[arcs[tree]] != tree).any():
        raise VerificationError("an arc of the tree is not at its node")
    columns = {"distances": distances}
    if answer.is_document and extras.values is not None:
        stated = columns["along"] = answer.table.numbers("along").astype(np.float64)
        sums, sizes = (each[leaves] for each in sums_to_roots(inward, arcs, extras.values)[1:])
        check_sums(stated, np.where(distances < np.inf, sums, np.inf), sizes, "a sum along a path")
    for field in filter(answer.has, columns):
        stated = as_numbers(_by_name(inward, answer, field, leaves), f"the {field}")
        require_numbers(stated, columns[field], f"the {field}")
    return arcs


def _by_name(graph: Graph, answer: Answer, field: str, leaves: Indices) -> list[Any]:
    """Return a field that has a value for each node's name, in the order of the table."""
    given = {str(name): value for name, value in answer.field(field, dict).items()}
    names = list(map(str, graph.nodes[leaves].tolist()))
    if set(given) != set(names):
        raise VerificationError(f"the {field} are not of the nodes in the table")
    return [given[name] for name in names]


def check_path_answer(
    graph: Graph, answer: Answer, origin: int | None = None, extras: Extras = NO_EXTRAS
) -> Ends:
    """Only a table of no arcs needs to be told its `origin`."""
    arcs = as_positions(answer.table.numbers("arc"), "path's arcs")
    if ((arcs < 0) | (arcs >= graph.n_arcs)).any():
        raise VerificationError("the path uses an arc that does not exist")
    tails, heads, weight = graph.tails[arcs], graph.heads[arcs], graph.weight[arcs]
    columns = {"from": graph.nodes[tails], "to": graph.nodes[heads], "weight": weight}
    if extras.values is not None:
        terms = columns["along"] = extras.values[arcs]
        if answer.has("along"):
            stated = as_numbers([answer.field("along", int | float | None)], "the sum")
            check_path_sums(stated, terms, np.array([len(arcs)]), "the sum along the path")
    require_columns(answer, columns, names=("from", "to"))
    if not answer.is_document:
        if not len(arcs) and origin is None:
            raise InputError(f"{answer.name} lists no arcs; name the path's origin with --from")
        stops = np.append(tails[0] if len(arcs) else origin or 0, heads)
        names = labels_of(graph).names(stops)
        proof = _proof(graph, names[-1], names[:1])
        answer.complete(nodes=names, objective=math.fsum(weight.tolist()), **proof)
    stops, outward = (
        listed_nodes(graph, answer.names("nodes")),
        answer.field("outward", bool, False),
    )
    order, prices = -1 if outward else 1, _inward_prices(answer, outward)
    with reading_document():
        length = float(stated_objective(answer))
    inward = reversed_graph(graph) if outward else graph
    check_path(inward, stops[::order], arcs[::order], length, prices, stated_gap(answer))
    return stops[:1], stops[-1:]


def check_matrix_answer(graph: Graph, answer: Answer, extras: Extras = NO_EXTRAS) -> Ends:
    stated_gap(answer)
    if answer.is_document:
        sides = (
            listed_nodes(graph, answer.names("origins")),
            listed_nodes(graph, answer.names("destinations")),
        )
        rows = [as_numbers(row, "a row of distances") for row in answer.field("distances", list)]
        if [len(row) for row in rows] != [len(sides[1])] * len(sides[0]):
            raise VerificationError("there is not one distance for each origin and destination")
        distances = np.array(rows, np.float64).reshape(len(sides[0]), len(sides[1]))
    else:
        sides, distances = _matrix_of_pairs(graph, answer)
    query, run = from_smaller_side(*sides, extras.limit, None), Run()
    engine = choose(graph, "table", query, Options(), run)
    DistanceMatrix(graph, query, engine, None, distances[None], run.stats).verify()
    if extras.values is not None:
        if answer.is_document:
            sums = [
                as_numbers(row, "a row of sums").tolist() for row in answer.field("along", list)
            ]
            answer.table = AnswerTable(answer.name, {"along": [x for row in sums for x in row]})
            pairs = sides[0].repeat(len(sides[1])), np.tile(sides[1], len(sides[0]))
        else:
            names = answer.table.names("origin"), answer.table.names("destination")
            pairs = listed_nodes(graph, names[0]), listed_nodes(graph, names[1])
            distances = answer.table.numbers("distance").astype(np.float64)
        check_along_column(graph, answer, pairs, distances.ravel(), extras)
    return sides


def _matrix_of_pairs(graph: Graph, answer: Answer) -> tuple[Ends, Floats]:
    (origins, rows), (destinations, cols) = (
        np.unique(listed_nodes(graph, answer.table.names(role)), return_inverse=True)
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
    inward: Graph,
    answer: Answer,
    roles: tuple[str, str, str],
    leaves: Indices,
    distances: Floats,
    roots: Any,
) -> None:
    """Find prices, and a tree in which each listed leaf goes on to its listed neighbour."""
    listed = answer.table.names(roles[2])
    goes_on = np.array([bool(name) for name in listed], np.bool_)
    if not roots and not (roots := leaves[~goes_on & (distances < np.inf)].tolist()):
        flag = "--from" if roles[0] == "origin" else "--to"
        raise InputError(f"{answer.name} does not show its {roles[0]}; name it with {flag}")
    following = np.full(inward.n_nodes, -1)
    following[leaves[goes_on]] = listed_nodes(inward, [name for name in listed if name])
    obeys = (following[inward.tails] < 0) | (following[inward.tails] == inward.heads)
    obedient = inward.replace(weight=np.where(obeys, inward.weight, np.inf))
    ends = labels_of(inward).name(roots[0]), labels_of(inward).names(leaves)
    arcs = path_tree(obedient, *ends)._document()["tree_arcs"]
    answer.complete(**{roles[0]: ends[0]}, tree_arcs=arcs, **_proof(inward, *ends))


def _proof(graph: Graph, destination: Any, origins: list[Any]) -> dict[str, Any]:
    prices = path_tree(graph, destination, origins).prices
    return {"prices": prices, "minus_infinity_at": np.flatnonzero(prices == -np.inf)}


def _inward_prices(answer: Answer, outward: bool) -> Floats:
    prices = answer.numbers("prices").astype(np.float64)
    lowest = as_positions(answer.numbers("minus_infinity_at"), "places of infinite prices")
    if ((lowest < 0) | (lowest >= len(prices))).any() or np.isfinite(prices[lowest]).any():
        raise VerificationError("a price that is said to be infinite is not")
    prices[lowest] = -np.inf
    return -prices if outward else prices
