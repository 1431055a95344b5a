"""Check a written flow against its graph."""

import numpy as np

from distauction.api.documents import (
    find_names,
    reading_document,
    require_columns,
    require_names,
    stated_gap,
    stated_objective,
)
from distauction.certify.flows.box import RELATIVE_ERROR, Box
from distauction.certify.flows.duality import check_cut, check_min_cost, check_value
from distauction.certify.flows.unaided import check_cheapest, check_largest
from distauction.core.adjacency import group_arcs, reachable
from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, describe_arc, labels_of
from distauction.core.types import Array, Indices, Mask, frozen
from distauction.formats.answers.flow_solution import read_solution
from distauction.formats.answers.read import Answer


def stated_flow(graph: Graph, answer: Answer) -> tuple[float | None, Array]:
    """Return the objective, if the answer states one, and each arc's flow."""
    if answer.dimacs is not None:
        return read_solution(answer.dimacs, graph)
    flow = answer.table.numbers("flow")
    for column, ends in ("from", graph.tails), ("to", graph.heads):
        what = f"the column {column!r}"
        require_names(answer.table.names(column), labels_of(graph).names(ends), what)
    require_columns(answer, {"arc": np.arange(graph.n_arcs)}, names=())
    if answer.has("nodes"):
        require_names(answer.names("nodes"), graph.nodes.tolist(), "the nodes")
    return stated_objective(answer) if answer.is_document else None, flow


def check_min_cost_answer(graph: Graph, answer: Answer) -> tuple[float, float]:
    """Return the cost, and the gap that is proven."""
    (cost, flow), gap = stated_flow(graph, answer), stated_gap(answer)
    with reading_document():
        if answer.has("prices"):
            return check_min_cost(graph, flow, cost, answer.numbers("prices"), gap), gap
        return check_cheapest(graph, flow, cost), 0


def check_max_flow_answer(
    graph: Graph, sources: Indices, sinks: Indices, amount: float | None, answer: Answer
) -> float:
    """Return the value, which is `amount` or else the largest possible."""
    stated_gap(answer)
    for field, nodes in ("sources", sources), ("sinks", sinks):
        if answer.has(field) and set(_nodes(graph, answer, field)) != set(nodes):
            raise VerificationError(f"the answer has other {field} than the problem")
    value, flow = stated_flow(graph, answer)
    with reading_document():
        box = check_value(graph, sources, sinks, flow, value)
        if amount is not None:
            check_value(graph, sources, sinks, flow, amount)
    if answer.has("source_side"):
        side = np.zeros(graph.n_nodes, np.bool_)
        side[_nodes(graph, answer, "source_side")] = True
        if amount is None:
            check_cut(graph, sources, sinks, box, side)
        _check_side(graph, sources, sinks, box, side)
    elif amount is None:
        check_largest(graph, sources, sinks, flow, value)
    return box.objective


def _nodes(graph: Graph, answer: Answer, field: str) -> Array:
    return find_names(answer.names(field), graph.nodes, "node")


@np.errstate(over="ignore")
def _check_side(graph: Graph, sources: Indices, sinks: Indices, box: Box, side: Mask) -> None:
    """Raise unless `side` is the nodes to which the sources could still send more."""
    tails, heads = np.append(graph.tails, graph.heads), np.append(graph.heads, graph.tails)
    flow, limit = np.append(box.flow, -box.flow), np.append(box.upper, -box.lower)
    # A room that is a rounding error may count as one, or as none.
    share = 0 if box.is_whole and box.is_exact else RELATIVE_ERROR
    has_room = np.append(*box.rooms()) > share * abs(box.objective)
    leaves = side[tails] & ~side[heads] & ~np.isin(tails, sinks) & has_room
    if not side[sources].all():
        raise VerificationError("the source side leaves out a source")
    for move in np.flatnonzero(leaves)[:1]:
        arc = describe_arc(graph, int(move % graph.n_arcs))
        raise VerificationError(f"more could be sent beyond the source side: see {arc}")
    usable = side[heads] & (has_room | (flow - share * np.abs(flow) < limit))
    reached = reachable(group_arcs(frozen(tails), frozen(heads), graph.n_nodes), usable, sources)
    for node in np.flatnonzero(side & ~reached)[:1]:
        name = labels_of(graph).name(node)
        raise VerificationError(f"node {name!r} is on the source side, but no more can reach it")
