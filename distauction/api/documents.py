"""What the checks of written answers share.

A proof is about positions and amounts, but people read names, weights and costs. So whatever else
an answer states is compared with what its proof and the input imply.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from distauction.core.errors import InputError, VerificationError
from distauction.core.labels import unguarded
from distauction.core.types import Array, Integers
from distauction.formats.answers.read import Answer

#: A spreadsheet keeps 15 digits, and a distance between points is a rounded sum.
_COPYING_ERROR = 1e-13


@contextmanager
def reading_document() -> Iterator[None]:
    """Report a missing or ill-typed part of a decoded answer as bad input."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the solution has no {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"the solution is malformed: {error}") from None


def stated_gap(answer: Answer) -> float:
    gap: float = answer.field("gap", int | float, 0)
    if not 0 <= gap < 1e308:
        raise VerificationError(f"the gap cannot be {gap}")
    return gap


def stated_objective(answer: Answer) -> float:
    """msgpack holds a whole number beyond 64 bits as text."""
    value = answer.field("objective", int | float | str)
    if not isinstance(value, str):
        return value  # type: ignore[no-any-return]
    if not re.fullmatch(r"-?[1-9][0-9]{18,300}", value):
        raise InputError(f"{answer.name}: its objective cannot be {value[:40]!r}")
    return int(value)


def as_positions(values: Array, what: str) -> Integers:
    if not (np.abs(values) < 2**62).all() or (values != np.rint(values)).any():
        raise VerificationError(f"the {what} are not all whole numbers")
    return values.astype(np.int64)


def find_names(listed: list[str], names: Array, noun: str) -> Integers:
    """Return where each listed name is among `names`.

    Reading may have trimmed a name, or taken its own apostrophe for a protecting one.
    """
    places: dict[str, int] = {}
    for at, name in enumerate(map(str, names.tolist())):
        places[name] = -1 if name in places else at
    if not all(text in places for text in listed):
        places = {unguarded(name).strip(): at for name, at in places.items()} | places
    found = []
    for text in listed:
        if (place := places.get(text)) is None:
            raise VerificationError(f"the input has no {noun} {text!r}")
        if place < 0:
            raise InputError(f"two {noun}s are called {text!r}: write the answer as .json")
        found.append(place)
    return np.array(found, np.int64)


def require_names(listed: list[str], names: Iterable[Any], what: str) -> None:
    expected = list(map(str, names))
    _require_length(listed, expected, what)
    if listed != expected:
        for at, (text, name) in enumerate(zip(listed, expected, strict=True)):
            if text != name and text != unguarded(name).strip():
                raise VerificationError(f"entry {at + 1} of {what} is {text!r}, not {name!r}")


def require_numbers(stated: Array, expected: Array, what: str) -> None:
    """Whole numbers must be equal, and others equal but for their last digits."""
    _require_length(stated, expected, what)
    size = np.abs(expected.astype(np.float64))
    with np.errstate(invalid="ignore", over="ignore"):
        is_close = (np.abs(stated - expected) <= _COPYING_ERROR * size) & (size < np.inf)
    if expected.dtype.kind == "f":
        is_close &= (size >= 2**53) | (stated != np.rint(stated)) | (size != np.rint(size))
    is_right = (stated == expected) | (is_close & (expected.dtype.kind == "f"))
    for at in np.flatnonzero(~is_right)[:1]:
        raise VerificationError(f"entry {at + 1} of {what} is {stated[at]}, not {expected[at]}")


def require_columns(answer: Answer, columns: dict[str, Array], *, names: tuple[str, ...]) -> None:
    """Compare those of `columns` that the answer's table has. All but `names` hold numbers."""
    for column, expected in columns.items():
        what = f"the column {column!r}"
        if answer.table.has(column) and column in names:
            require_names(
                answer.table.names(column),
                np.ma.asarray(expected, object).filled("").tolist(),
                what,
            )
        elif answer.table.has(column):
            require_numbers(answer.table.numbers(column), expected, what)


def _require_length(stated: Any, expected: Any, what: str) -> None:
    if len(stated) != len(expected):
        raise VerificationError(
            f"{what} does not list {len(expected):,} entries, but {len(stated):,}"
        )
