"""Convex costs and gains from the extra columns of an arc table."""

import re
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

from distauction.cli.claim import Claim
from distauction.cli.terminal import number
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.core.graph import Graph

_COLUMNS = ("gain", "quadratic", "coefficient", "exponent", "breakpoint_1", "slope_1")
_TERMS = r"gain|quadratic|coefficient|exponent|(breakpoint|slope)_\d+"


def is_nonlinear(graph: "Graph") -> bool:
    from distauction.core.graph import details_of

    details = details_of(graph)
    return any(name in details.columns or name in dict(details.unread_columns) for name in _COLUMNS)


def read_terms(graph: "Graph", bpr: bool) -> tuple["Graph", Any, list[Any]]:
    """Return the graph, gains and costs that the columns state. An empty cell states nothing."""
    import numpy as np

    from distauction.core.arrays import refuse
    from distauction.core.graph import describe_arc, details_of
    from distauction.problems.nonlinear.costs import PiecewiseLinear, Power, Quadratic

    # A fault in one of these columns stops no other command, but stops this one.
    for name, fault in details_of(graph).unread_columns:
        if re.fullmatch(_TERMS + "|b|power" * bpr, name):
            raise InputError(fault)
    columns, weight = details_of(graph).columns, graph.weight
    linear = np.where(np.isinf(weight), 0, weight)  # The graph itself keeps such an arc closed.

    def column(name: str) -> Any:
        return np.asarray(columns.get(name, np.full(graph.n_arcs, np.nan)), np.float64)

    def pair(first: str, second: str) -> tuple[Any, Any, Any]:
        ours, theirs = column(first), column(second)
        refuse(
            np.isnan(ours) != np.isnan(theirs),
            lambda arc: f"{describe_arc(graph, arc)} needs both {first} and {second}, or neither",
        )
        return ours, theirs, ~np.isnan(ours)

    arcs = np.nan_to_num(column("quadratic")) != 0
    costs: list[Any] = [Quadratic(linear[arcs], column("quadratic")[arcs], arcs=arcs)]
    coefficient, exponent, arcs = pair("coefficient", "exponent")
    costs.append(Power(linear[arcs], coefficient[arcs], exponent[arcs], arcs=arcs))

    breakpoints, slopes, arcs = [], [linear], np.zeros(graph.n_arcs, np.bool_)
    for step in takewhile(lambda k: {f"breakpoint_{k}", f"slope_{k}"} & set(columns), count(1)):
        at, slope, given = pair(f"breakpoint_{step}", f"slope_{step}")
        breakpoints.append(np.where(given, at, np.inf))
        slopes.append(np.where(given, slope, slopes[-1]))
        arcs |= given
    if breakpoints:
        tables = np.column_stack(breakpoints)[arcs], np.column_stack(slopes)[arcs]
        costs.append(PiecewiseLinear(*tables, arcs=arcs))

    if bpr:
        if graph.capacity is None:
            raise InputError("--bpr needs capacities; name their column with --capacity")
        b, power = (
            np.where(np.isnan(column(name)), usual, column(name))
            for name, usual in (("b", 0.15), ("power", 4))
        )
        costs.append(Power.bpr(linear, graph.capacity, b, power))
        graph = graph.replace(capacity=None)
    return graph, np.where(np.isnan(column("gain")), 1, column("gain")), costs


def check_answer(claim: Claim, graph: "Graph | None" = None) -> str:
    """The check behind `distauction verify`."""
    from distauction.api.nonlinear.documents import check_nonlinear_answer

    bpr, at_most = claim.setting("bpr", bool, False), claim.setting("at_most", bool, False)
    terms = read_terms(graph or claim.graph(), bpr)
    cost, gap = check_nonlinear_answer(*terms, at_most, claim.answer)
    notes = " (BPR costs)" * bpr + " (supplies as limits)" * at_most
    return f"a feasible flow of cost {number(cost)}{notes}, within {gap:.3g} of the least"
