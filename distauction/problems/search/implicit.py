"""A graph whose arcs are computed on demand."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from numbers import Integral
from typing import Any, TypeAlias, cast

from distauction.core.errors import InputError
from distauction.core.run import positive_integer

State: TypeAlias = Any
#: An open arc: its head, its length in steps and as given, and its place among the successors.
Arc: TypeAlias = tuple[State, int, float, int]
Expansion: TypeAlias = tuple[Arc, ...]

#: No grid can be fitted to lengths not yet seen, so they are Python integers of steps this fine.
#: Finer steps would make every price larger in memory, so a length below 1e-23 is a `Fraction`.
STEP_BITS = 128
#: The price of a state with no path: more steps than any sum of floats has.
ENDLESS = 1 << 1280


class ImplicitGraph:
    """A graph given by a function, for `shortest_path` and `path_tree`. It may be infinite.

    Parameters
    ----------
    successors
        Takes a state, which is any hashable value, and returns or yields `(state, length)` pairs.
        No length is negative; `inf` closes an arc. The graph keeps each answer, so the function is
        called at most once a state, however many solves use the graph.
    max_expansions
        The most calls of `successors` in one solve, after which it raises `TimeLimit`.

    Examples
    --------
    >>> import distauction as da
    >>> from distauction import ImplicitGraph
    >>> numbers = ImplicitGraph(lambda n: [(n + 1, 1), (2 * n, 1)])
    >>> da.shortest_path(numbers, 1, 11).nodes
    [1, 2, 4, 5, 10, 11]
    """

    def __init__(
        self,
        successors: Callable[[State], Iterable[tuple[State, float]]],
        *,
        max_expansions: int | None = None,
    ) -> None:
        if not callable(successors):
            raise InputError(f"successors must be a function of a state, not {successors!r}")
        if max_expansions is not None:
            max_expansions = positive_integer(max_expansions, "max_expansions")
        self._successors, self._max_expansions = successors, max_expansions
        self._known: dict[State, Expansion] = {}
        self._lock = threading.RLock()

    @property
    def expansions(self) -> int:
        """The number of states whose successors are known."""
        return len(self._known)

    def __repr__(self) -> str:
        return f"ImplicitGraph({self.expansions:,} states expanded)"

    def __getstate__(self) -> dict[str, Any]:
        # A lock cannot be copied, and a graph is often held by the object whose method it calls.
        return {**vars(self), "_known": {}, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def _expand(self, state: State) -> Expansion:
        with self._lock:
            if state not in self._known:
                self._known[state] = _checked_arcs(state, self._successors(state))
            return self._known[state]


@dataclass(frozen=True)
class Target:
    """Where paths end, and the user's estimate of how far that is."""

    #: A state, or a test of one.
    goal: Any
    estimate: Callable[[State], float] | Mapping[State, float] | None = None

    def is_goal(self, state: State) -> bool:
        return bool(self.goal(state) if callable(self.goal) else state == self.goal)

    def price(self, state: State) -> float:
        """Return the starting price of a state that is no goal; no distance is below zero."""
        if self.estimate is None:
            return 0
        value = self.estimate(state) if callable(self.estimate) else self.estimate.get(state, 0)
        if (price := as_number(value)) is None:
            raise InputError(f"the price of state {state!r} is {value!r}, not a number")
        return max(price, 0)


def as_number(value: Any) -> float | None:
    """Return `value` as a Python integer or float, or None if it is NaN or no number."""
    try:
        if math.isnan(value):
            return None
    except (TypeError, ValueError, OverflowError):
        return None
    if type(value) is int or type(value) is float:
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def check_state(state: State, role: str) -> None:
    try:
        hash(state)
    except TypeError:
        raise InputError(f"{role} {state!r} is not hashable; use a tuple for a list") from None


# The cache lets equal lengths share one integer.
@lru_cache(maxsize=1024)
def to_steps(value: float) -> int:
    """Convert exactly. A fraction of steps adds and compares as a whole number does."""
    if value == math.inf:
        return ENDLESS
    numerator, denominator = value.as_integer_ratio()
    steps, rest = divmod(numerator << STEP_BITS, denominator)
    return cast(int, Fraction(numerator << STEP_BITS, denominator)) if rest else steps


def from_steps(steps: int) -> float:
    try:
        return float(steps / (1 << STEP_BITS))
    except OverflowError:
        return math.inf


def _checked_arcs(state: State, successors: Any) -> Expansion:
    if not isinstance(successors, Iterable) or isinstance(successors, Mapping):
        raise InputError(
            f"successors({state!r}) must give (state, length) pairs, not {successors!r}"
        )
    arcs = []
    for place, pair in enumerate(successors):
        try:
            head, given = pair
        except (TypeError, ValueError):
            raise InputError(
                f"successors({state!r}) gave {pair!r}, not a (state, length) pair"
            ) from None
        check_state(head, "successor")
        length = as_number(given)
        if length is None or length < 0:
            fault = "not a number" if length is None else "and an implicit graph has none negative"
            raise InputError(f"the length of arc {state!r} -> {head!r} is {given!r}, {fault}")
        if length < math.inf:
            arcs.append((head, to_steps(length), length, place))
    return tuple(arcs)
