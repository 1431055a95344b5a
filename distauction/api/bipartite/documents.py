"""Check a written assignment or transport plan against its problem.

A table comes without prices. The solver supplies some, and the check trusts them no more than it
does a document's.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distauction.api.bipartite.assignment import assignment
from distauction.api.bipartite.transport import solve_transport
from distauction.api.documents import (
    as_positions,
    find_names,
    reading_document,
    require_columns,
    stated_gap,
    stated_objective,
)
from distauction.api.result import Result
from distauction.certify.bipartite.duality import chosen_costs
from distauction.certify.bipartite.matching import Cover, check_assignment
from distauction.certify.bipartite.transport import check_transport
from distauction.core.types import Array, Floats
from distauction.formats.answers.read import Answer
from distauction.formats.answers.table import as_numbers
from distauction.problems.bipartite.pairs import Pairs, Points, Prices

_SIDES = "row", "column"


def check_assignment_answer(pairs: Pairs, answer: Answer, *, maximize: bool) -> None:
    if not answer.is_document:
        _complete(pairs, answer, assignment(pairs, maximize=maximize, partial=True))
    rows, cols = _positions({side: answer.field(side, list) for side in ("rows", "cols")})
    cover, total = answer.field("cover", dict | None), stated_objective(answer)
    with reading_document():
        cover = None if cover is None else Cover(*_positions(cover))
        proof, gap = _prices(answer), stated_gap(answer)
        check_assignment(pairs, rows, cols, total, proof, maximize=maximize, cover=cover, gap=gap)
    sign = -1 if maximize else 1
    _check_table(pairs, answer, rows, cols, cost=sign * chosen_costs(pairs, sign, rows, cols))


def check_transport_answer(problem: Pairs | Points, a: Array, b: Array, answer: Answer) -> None:
    if not answer.is_document:
        _complete(
            problem, answer, solve_transport(problem, a, b, None, None, None, None, None, None)
        )
    rows, cols = _positions({side: answer.field(side, list) for side in ("rows", "cols")})
    plan = rows, cols, answer.table.numbers("mass").astype(np.float64)
    with reading_document():
        total = stated_objective(answer)
        check_transport(problem, a, b, plan, total, _prices(answer), stated_gap(answer))
    _check_table(problem, answer, rows, cols, unit_cost=_unit_costs(problem, rows, cols))


def _complete(problem: Pairs | Points, answer: Answer, best: Result) -> None:
    rows, cols = (
        find_names(answer.table.names(noun), problem.name(side, np.arange(size)), noun)
        for side, (noun, size) in enumerate(zip(_SIDES, problem.shape, strict=True))
    )
    proof = {name: part for name, part in best._document().items() if name != "table"}
    answer.complete(**proof | {"rows": rows, "cols": cols})


def _positions(part: Mapping[str, Any]) -> tuple[Array, Array]:
    rows, cols = (as_positions(as_numbers(part[side], side), side) for side in ("rows", "cols"))
    return rows, cols


def _prices(answer: Answer) -> Prices:
    prices = answer.field("prices", dict)
    return Prices(*(as_numbers(prices[side], "prices").astype(float) for side in Prices._fields))


def _unit_costs(problem: Pairs | Points, rows: Array, cols: Array) -> Floats:
    if isinstance(problem, Pairs):
        return chosen_costs(problem, 1, rows, cols)
    apart = np.abs(problem.x[rows] - problem.y[cols])
    total: Floats = (apart if problem.metric == "cityblock" else apart**2).sum(axis=1)
    return np.sqrt(total) if problem.metric == "euclidean" else total


def _check_table(
    problem: Pairs | Points, answer: Answer, rows: Array, cols: Array, **costs: Array
) -> None:
    names = {"row": problem.name(0, rows), "column": problem.name(1, cols)}
    require_columns(answer, names | costs, names=_SIDES)
