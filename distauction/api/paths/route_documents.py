"""Check what a written answer says about pairs of nodes: distances, sums along paths, and flows.

Such an answer does not list its paths. The solver finds them again, and they are checked as usual.
"""

import math
from typing import NamedTuple

import numpy as np

from distauction.api.documents import (
    as_positions,
    find_names,
    require_columns,
    require_numbers,
    stated_gap,
)
from distauction.api.paths.asking import Asking
from distauction.api.paths.routes import Routes, answer_routes
from distauction.api.paths.trees import path_tree, paths_from
from distauction.certify.paths.trees import RELATIVE_ERROR
from distauction.core.errors import InputError, VerificationError
from distauction.core.graph import Graph, labels_of
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, frozen
from distauction.engines.checks import check_pair_distances
from distauction.engines.choice import choose
from distauction.engines.engine import Options
from distauction.formats.answers.read import Answer
from distauction.formats.answers.table import as_numbers
from distauction.problems.paths import query

#: The origins and the destinations that an answer is about.
Ends = tuple[Indices, Indices]
#: Of the sums that differ from the solver's, so many are searched for a tie that explains them.
_EXPLAINED = 20


class Extras(NamedTuple):
    """The options that an answer was asked with."""

    limit: float = math.inf
    along: query.Along | None = None

    @property
    def values(self) -> Array | None:
        return self.along and self.along.values

    def of_pairs(self, pairs: Ends) -> query.Query:
        return query.Query(query.Ends(pairs[0]), query.Ends(pairs[1]), True, *self)


NO_EXTRAS = Extras()


def listed_nodes(graph: Graph, names: list[str]) -> Indices:
    return frozen(find_names(names, graph.nodes, "node").astype(np.int32))


def check_routes_answer(
    graph: Graph, answer: Answer, extras: Extras, asked: tuple[Ends, Array] | None
) -> Ends:
    """`asked` has the pairs and their demand, if the answer is to be held to those."""
    stated_gap(answer)
    origins, ends = (listed_nodes(graph, answer.table.names(r)) for r in ("origin", "destination"))
    distances = answer.table.numbers("distance").astype(np.float64)
    demand = answer.table.numbers("demand")
    if not len(origins) == len(ends) == len(distances) == len(demand):
        raise VerificationError("the table's columns differ in length")
    if asked is not None:
        if not np.array_equal((origins, ends), asked[0]):
            raise VerificationError("the answer has other pairs than were asked for")
        require_numbers(demand, asked[1], "the column 'demand'")
    check_pairs(graph, (origins, ends), distances, extras.limit)
    check_along_column(graph, answer, (origins, ends), distances, extras)
    for field, column in ("distances", "distance"), ("along", "along"):
        if answer.has(field) and column not in answer.table.unread:
            require_numbers(answer.numbers(field), answer.table.numbers(column), f"the {field}")
    for field, pairs in ("routed", distances < np.inf), ("unrouted", distances == np.inf):
        if answer.has(field):
            stated = as_numbers([answer.field(field, int | float)], f"the {field} demand")
            total = np.array([math.fsum(demand[pairs].tolist())])
            require_numbers(stated, total, f"the {field} demand")
    return origins, ends


def check_flow_answer(
    graph: Graph, answer: Answer, asked: tuple[Ends, Array], limit: float
) -> None:
    """Hold the table of loaded arcs to the pairs and their demand."""
    arcs, flow = as_positions(answer.table.numbers("arc"), "arcs"), np.zeros(graph.n_arcs)
    if ((arcs < 0) | (arcs >= graph.n_arcs)).any():
        raise VerificationError("the flow is on an arc that does not exist")
    ends = {"from": graph.nodes[graph.tails[arcs]], "to": graph.nodes[graph.heads[arcs]]}
    require_columns(answer, ends, names=("from", "to"))
    np.add.at(flow, arcs, answer.table.numbers("flow"))
    found = _solved(graph, asked[0], asked[1], Extras(limit))
    found.verify()
    if len(other := np.flatnonzero(~np.isclose(flow, found.flow, RELATIVE_ERROR, 0))):
        change, size = flow[other] - found.flow[other], graph.n_nodes
        sent, taken = (np.bincount(end[other], change, size) for end in (graph.tails, graph.heads))
        costs = change * graph.weight[other]
        is_level = abs(costs.sum()) <= RELATIVE_ERROR * np.abs(costs).sum() < np.inf
        if is_level and np.allclose(sent, taken) and flow.min() >= 0:
            raise InputError(f"{answer.name} cannot be checked: it settles ties in another way")
        raise VerificationError(
            f"arc {other[0]} carries {flow[other[0]]}, not {found.flow[other[0]]}"
        )


def check_pairs(graph: Graph, pairs: Ends, distances: Floats, limit: float = np.inf) -> None:
    asked = Extras(limit).of_pairs(pairs)
    check_pair_distances(graph, choose(graph, "pairs", asked, Options(), Run()), asked, distances)


def check_along_column(
    graph: Graph, answer: Answer, pairs: Ends, distances: Floats, extras: Extras
) -> None:
    """Check the sums of pairs whose distances are proven; or leave them unread, if paths tie."""
    if extras.values is None:
        return
    stated, has_path = answer.table.numbers("along"), distances < np.inf
    if stated.shape != distances.shape or (stated[~has_path] < np.inf).any():
        raise VerificationError("the sums are not those of the pairs that have a path")
    pairs, stated = (frozen(pairs[0][has_path]), frozen(pairs[1][has_path])), stated[has_path]
    found = _solved(graph, pairs, np.ones(len(stated)), extras)
    found.distances = distances[has_path]
    found._check_paths()
    assert found.along is not None
    noise = RELATIVE_ERROR * np.abs(extras.values[extras.values < np.inf]).min(initial=1)
    other = np.flatnonzero(~np.isclose(stated, found.along, RELATIVE_ERROR, noise)).tolist()
    for k in other[:_EXPLAINED]:
        if not _has_rival(graph, found, k):
            raise VerificationError(f"a sum along a path is {stated[k]}, not {found.along[k]}")
    if other:
        answer.table.unread.append("along")


def _solved(graph: Graph, pairs: Ends, demand: Array, extras: Extras) -> Routes:
    return answer_routes(Asking(graph), extras.of_pairs(pairs), demand)


def _has_rival(graph: Graph, found: Routes, k: int) -> bool:
    """Whether more arcs lie on shortest paths of the k-th pair than its own path has."""
    path, labels = found.path(k), labels_of(graph)
    there = paths_from(graph, labels.name(found._ends[0][k])).distances
    onward = path_tree(graph, labels.name(found._ends[1][k])).distances
    through = there[graph.tails] + graph.weight + onward[graph.heads]
    return bool(np.isclose(through, path.length, RELATIVE_ERROR, 0).sum() > len(path.arcs))
