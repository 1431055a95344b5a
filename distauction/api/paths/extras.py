"""The options `limit=` and `along=`, which every question about many paths takes."""

import math
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError
from distauction.core.fixed import LARGEST
from distauction.core.graph import cached, column_of
from distauction.core.types import Array
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.problems.paths.amounts import Amounts, to_amounts
from distauction.problems.paths.parts import Split
from distauction.tables.headings import snake_case

#: A number for each arc, or the name of a column of the table that the graph was read from.
AlongLike: TypeAlias = ArrayLike | str | None


class Extras(NamedTuple):
    limit: float = math.inf
    #: What to add up along the paths. A split graph's column stays in its parts, so has neither.
    values: Array | None = None
    amounts: Amounts | None = None
    #: The column that they are from, if they were named.
    column: str | None = None

    @property
    def along(self) -> Amounts | str | None:
        return self.amounts or self.column

    def stated(self) -> dict[str, Any]:
        """Return the fields with which a document says what was asked."""
        fields = {"limit": self.limit} if self.limit < math.inf else {}
        return fields if self.column is None else {**fields, "along_column": self.column}


NO_EXTRAS = Extras()


def check_extras(graph: Any, limit: object, along: AlongLike) -> Extras:
    if along is None:
        return NO_EXTRAS if limit is None else Extras(check_limit(limit))
    if not isinstance(along, str):
        return Extras(check_limit(limit), *_checked_values(graph, along))
    if isinstance(graph, SplitGraph):
        return Extras(check_limit(limit), column=_split_column(split_of(graph), along))
    return Extras(check_limit(limit), *_checked_values(graph, column_of(graph, along)), along)


def check_limit(limit: object) -> float:
    if limit is None:
        return math.inf
    if isinstance(limit, bool) or not isinstance(limit, Real) or not limit >= 0:  # type: ignore[operator]
        raise InputError(f"limit must be a number, 0 or more, not {limit!r}")
    return math.inf if limit > LARGEST else float(limit)  # type: ignore[operator]


def _checked_values(graph: Any, along: ArrayLike) -> tuple[Array, Amounts]:
    """A loop of small searches passes the same numbers each time, so the last are kept."""
    last: list[tuple[Array, Amounts]] = []
    if not isinstance(graph, SplitGraph):
        last = cached(graph, "along", list, topology=True)
    for known in last[:1]:
        if type(along) is np.ndarray and np.array_equal(along, known[0]):
            return known
    values = numbers(along, "along", graph.n_arcs)
    refuse(values == -np.inf, lambda arc: f"along of arc {arc} is -inf")
    checked = values, to_amounts(values)
    last[:] = [checked]
    return checked


def _split_column(split: Split, name: str) -> str:
    known = dict.fromkeys(["weight", split.details.weight_column, *split.columns])
    if (wanted := snake_case(name)) not in known:
        absence = f"no column of numbers is named {name!r}; choose from {', '.join(known)}"
        raise InputError(dict(split.details.unread_columns).get(wanted, absence))
    return wanted
