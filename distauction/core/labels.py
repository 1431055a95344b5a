"""Translate between the user's names for nodes and their positions."""

import difflib
import re
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any, cast
from unicodedata import combining, normalize

import numpy as np

from distauction.core.errors import InputError
from distauction.core.types import Array, Indices, Node, frozen

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
#: An integer as pandas or R writes it from a column of floats.
_WHOLE_FLOAT = re.compile(r"(0|-?[1-9][0-9]{0,14})\.0+|[1-9](\.[0-9]{1,9})?[eE]\+(0[0-9]|1[0-4])")
GUARDED = r"^'+([\t\r]|\s*[-=+@])"
#: Beyond this many integer names, a dict of them costs more than it is likely to save.
_MANY = 2**16
#: Sorting costs about as much as this many passes over the names.
_SCANS = 64
#: How many names are compared closely with a misspelt one.
_CANDIDATES = 20_000


class Labels:
    """Distinct node names in order: a `range`, which costs no memory, or any hashable values.

    A text file does not say whether `7` is a number, so its labels are `lenient`: both 7 and "7"
    find that node, as does "7.0", though none finds "007".
    """

    _scans = 0

    def __init__(self, names: range | Sequence[Node] | Array, *, lenient: bool = False) -> None:
        self.lenient = lenient
        self._range = names if isinstance(names, range) and names.step == 1 else None
        self._count = len(names)
        if self._range is None:
            self.array = frozen(_as_array(names))

    def __len__(self) -> int:
        return self._count

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_positions", "_sorted", "_scans")}

    @property
    def span(self) -> range | None:
        """The names, if they are consecutive integers that take no memory."""
        return self._range

    @property
    def are_integers(self) -> bool:
        return self._range is not None or self.array.dtype != object

    @cached_property
    def array(self) -> Array:
        """The names: int64 if all are integers that fit, else Python objects."""
        assert self._range is not None
        return frozen(np.arange(self._range.start, self._range.stop, dtype=np.int64))

    @cached_property
    def _positions(self) -> dict[Node, int]:
        return {name: at for at, name in enumerate(self.array.tolist())}

    @cached_property
    def _sorted(self) -> tuple[Array, Array | None]:
        """The integer names in ascending order, and their positions unless that is their order."""
        if (self.array[1:] > self.array[:-1]).all():
            return self.array, None
        order = np.argsort(self.array)
        return self.array[order], order

    def name(self, position: int) -> Any:
        if self._range is not None:
            return self._range[position]
        return self.array.item(position)

    def names(self, positions: Array | Sequence[int]) -> list[Any]:
        return self.array[np.asarray(positions, dtype=np.intp)].tolist()  # type: ignore[no-any-return]

    def find(self, name: Any) -> int | None:
        """Return the position of a node, or None."""
        found = self._find_exactly(name)
        if found is None and self.lenient:
            forms = map(self._find_exactly, _other_forms(name))
            return next((at for at in forms if at is not None), None)
        return found

    def _find_exactly(self, name: Any) -> int | None:
        if self._range is None:
            if self._count > _MANY and self.array.dtype != object:
                return self._find_integer(name)
            try:
                return self._positions.get(name)
            except TypeError:
                return None
        if isinstance(name, Real) and self._range.start <= cast(int, name) < self._range.stop:
            whole = int(cast(int, name))
            return whole - self._range.start if name == whole else None
        return None

    def _find_integer(self, name: Any) -> int | None:
        try:
            whole = int(name)
        except (ArithmeticError, TypeError, ValueError):
            return None
        if not isinstance(name, Hashable) or whole != name or not -(2**63) <= whole < 2**63:
            return None
        self._scans += 1
        if self._scans <= _SCANS and "_sorted" not in vars(self):
            at = int((self.array == whole).argmax())
        else:
            names, order = self._sorted
            at = min(int(names.searchsorted(whole)), self._count - 1)
            at = at if order is None else int(order[at])
        return at if self.array.item(at) == whole else None

    def find_integers(self, names: Array) -> Array:
        """Return the position of each int64 name, or -1. The nodes' names must be int64 too."""
        if self._range is not None:
            inside = (names >= self._range.start) & (names < self._range.stop)
            return np.where(inside, names - self._range.start, -1)
        if not self._count:
            return np.full(len(names), -1)
        ascending, order = self._sorted
        at = np.minimum(ascending.searchsorted(names), self._count - 1)
        return np.where(ascending[at] == names, at if order is None else order[at], -1)

    def position(self, name: Any, role: str = "node") -> int:
        span = self._range
        if type(name) is int and span is not None and span.start <= name < span.stop:
            return name - span.start
        found = self.find(name)
        if found is None:
            raise InputError(self.absence(name, role))
        return found

    def absence(self, name: Any, role: str = "node") -> str:
        """Say that there is no such node, with the name that may have been meant."""
        shown = name.item() if isinstance(name, np.generic) else name
        meant = self.suggestion(shown)
        hint = f" ({self._describe()})" if meant is None else f"; did you mean {meant!r}?"
        return f"{role} {shown!r} is not in the graph{hint}"

    def suggestion(self, name: Any) -> str | None:
        """Return the node that a misspelt name is close to, if there is one."""
        return self._nearest(name) if isinstance(name, str) else None

    def _nearest(self, text: str) -> str | None:
        if self.are_integers or len(text) > 200:
            return None
        wanted = _plain_spelling(text)
        names = [name for name in self.array.tolist() if isinstance(name, str)]
        if len(names) > _CANDIDATES:  # One slip leaves the start or the end as it was.
            start, end = text[: len(text) // 2].lower(), text[len(text) // 2 + 1 :].lower()
            names = [n for n in names if (low := n.lower()).startswith(start) or low.endswith(end)]
        spelt = {_plain_spelling(name): name for name in reversed(names[:_CANDIDATES])}
        close = difflib.get_close_matches(wanted, spelt, n=1, cutoff=0.7)
        return spelt[close[0]] if close else None

    def positions(self, names: Iterable[Any], role: str = "node") -> Indices:
        if isinstance(names, str | bytes) or not isinstance(names, Iterable):
            raise InputError(f"expected a list of {role}s, not {names!r}")
        if isinstance(names, range):
            names = np.arange(names.start, names.stop, names.step)
        elif hasattr(names, "__array__"):
            names = np.asarray(names)
        if isinstance(names, np.ndarray) and names.ndim == 1 and names.dtype.kind in "iu":
            is_quick = self._range is not None or (len(names) > _SCANS and self.are_integers)
            if is_quick and (names.dtype != np.uint64 or names.max(initial=0) < 2**63):
                found = self.find_integers(names.astype(np.int64, copy=False))
                if found.min(initial=0) >= 0:
                    return frozen(found.astype(np.int32))
        return frozen(np.array([self.position(name, role) for name in names], np.int32))

    def parse(self, text: str) -> Any:
        """Return the node that someone means by typing `text`; unknown text comes back as is."""
        if self._find_exactly(text) is None and _PLAIN_INTEGER.fullmatch(text):
            if self.are_integers or self._find_exactly(int(text)) is not None:
                return int(text)
        if self.are_integers and _WHOLE_FLOAT.fullmatch(text) and float(text).is_integer():
            return int(float(text))
        found = self.find(text)
        if found is None and text.startswith("'"):
            found = self.find(unguarded(text))
        return text if found is None else self.name(found)

    def _describe(self) -> str:
        if not self._count:
            return "it has no nodes"
        if self._range is not None:
            return f"its nodes are {self._range[0]} to {self._range[-1]}"
        return f"its nodes have names such as {self.name(0)!r}"


def unguarded(text: str) -> str:
    """Take off the apostrophe with which our CSV keeps a name from becoming a formula."""
    return text[1:] if re.match(GUARDED, text) else text


def _other_forms(name: Any) -> list[Any]:
    if isinstance(name, str):
        if _WHOLE_FLOAT.fullmatch(name) and float(name).is_integer():
            name = int(float(name))
        elif _PLAIN_INTEGER.fullmatch(name):
            name = int(name)
        else:  # An accent may be one character, or two.
            return [normalize(form, name) for form in ("NFC", "NFD")] + [unguarded(name)]
    if isinstance(name, Integral) and abs(int(name)) < 10**100:
        return [int(name), str(name), f"{name}.0"]
    return []


def _plain_spelling(name: str) -> str:
    """Drop what people are careless about: letter case, accents and spaces."""
    return "".join(c for c in normalize("NFKD", name.casefold()) if not (combining(c) or c == " "))


def _as_array(names: Sequence[Node] | Array) -> Array:
    if isinstance(names, np.ndarray):
        if names.dtype.kind == "i":
            return names.astype(np.int64)
        if names.dtype == object and len(names) and type(names[0]) is not int:
            return names.copy()
        names = names.tolist()
    if all(type(name) is int and -(2**63) <= name < 2**63 for name in names):
        return np.array(names, dtype=np.int64)
    return np.fromiter(names, dtype=object, count=len(names))
