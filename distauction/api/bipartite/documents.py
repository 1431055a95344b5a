"""Check a written assignment or transport plan against its problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distauction.api.documents import reading_document
from distauction.certify.bipartite.matching import Cover, check_assignment
from distauction.certify.bipartite.transport import check_transport
from distauction.core.errors import VerificationError
from distauction.core.types import Array
from distauction.problems.bipartite.pairs import Pairs, Points, Prices


def check_assignment_document(pairs: Pairs, document: Mapping[str, Any]) -> None:
    with reading_document():
        cover = document["cover"] and Cover(*_positions(document["cover"]))
        check_assignment(
            pairs,
            *_positions(document),
            document["objective"],
            _prices(document),
            maximize=bool(document["maximize"]),
            cover=cover,
            gap=float(document["gap"]),
        )
        _check_names(pairs, document)


def check_transport_document(
    points: Points, a: Array, b: Array, document: Mapping[str, Any]
) -> None:
    with reading_document():
        plan = *_positions(document), np.array(document["table"]["mass"], np.float64)
        cost, gap = float(document["objective"]), float(document["gap"])
        check_transport(points, a, b, plan, cost, _prices(document), gap)
        _check_names(points, document)


def _positions(part: Mapping[str, Any]) -> tuple[Array, Array]:
    return np.array(part["rows"], np.int64), np.array(part["cols"], np.int64)


def _prices(document: Mapping[str, Any]) -> Prices:
    return Prices(*(np.array(document["prices"][side], np.float64) for side in Prices._fields))


def _check_names(problem: Pairs | Points, document: Mapping[str, Any]) -> None:
    """The proof is about positions, but people read the table."""
    for side, (column, positions) in enumerate(
        zip(("row", "column"), _positions(document), strict=True)
    ):
        names = problem.name(side, positions).tolist()
        if list(map(str, names)) != list(map(str, document["table"][column])):
            raise VerificationError(f"the table's {column}s are not those that were proven")
