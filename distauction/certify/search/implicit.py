"""Check paths through an implicit graph against the arcs that its function gave.

A price is a lower bound on its state's distance if it is at most the user's estimate, or if the
state is expanded and none of its arcs is downhill: follow a shortest path to the first state of
the first kind. The estimates are the one thing taken on trust. No state is expanded here.
Whole numbers below 2**53 get no tolerance.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NoReturn

from distauction.certify.paths.trees import FLOAT_NOISE, RELATIVE_ERROR
from distauction.core.errors import VerificationError
from distauction.core.fixed import WHOLE
from distauction.problems.search.implicit import Expansion, State, Target


def check_implicit_tree(
    known: Mapping[State, Expansion],
    target: Target,
    origins: Sequence[State],
    distances: Sequence[float],
    next_arc: Mapping[State, int],
    prices: Mapping[State, float],
    gap: float,
) -> None:
    """Raise `VerificationError` unless each distance is a path's, and within `gap` of the least.

    `next_arc` gives the place, among its state's successors, of each arc of the tree.
    """
    if len(distances) != len(origins) or not gap >= 0:
        raise VerificationError("the answer has the wrong number of distances, or a bad gap")
    _check_prices(known, target, prices)
    lengths: dict[State, tuple[float, bool]] = {}
    for origin, distance in zip(origins, distances, strict=True):
        least = prices.get(origin, 0)
        if distance == math.inf:
            if least < math.inf:
                _fail(origin, "is said to have no path, which the prices do not prove")
            continue
        length, is_exact = _follow(known, target, next_arc, origin, lengths)
        slack = RELATIVE_ERROR * length
        if not abs(distance - length) <= (0 if is_exact else slack):
            _fail(origin, "has a distance that is not its path's length")
        if not length - least <= gap * (1 + FLOAT_NOISE) + (min(slack, 0.5) if is_exact else slack):
            _fail(origin, "has a path that the prices do not prove shortest")


def _fail(state: State, fault: str) -> NoReturn:
    raise VerificationError(f"state {state!r} {fault}")


def _check_prices(
    known: Mapping[State, Expansion], target: Target, prices: Mapping[State, float]
) -> None:
    def bound(state: State) -> float:
        if state in prices:
            return prices[state]
        return 0 if target.is_goal(state) else target.price(state)

    for state, price in prices.items():
        if price <= 0:
            continue
        if target.is_goal(state):
            _fail(state, "is a goal, but has a price")
        if state in known and all(
            _is_at_most(price, length + bound(head)) for head, _, length, _ in known[state]
        ):
            continue
        if not _is_at_most(price, target.price(state)):
            _fail(state, "has a price that neither its arcs nor the price function support")


def _is_at_most(price: float, limit: float) -> bool:
    if price <= limit:
        return True
    return not (is_whole(price) and is_whole(limit)) and price * (1 - FLOAT_NOISE) <= limit


def is_whole(value: float) -> bool:
    """Whether it is a whole number that floats add without rounding."""
    return abs(value) < WHOLE and value % 1 == 0


def _follow(
    known: Mapping[State, Expansion],
    target: Target,
    next_arc: Mapping[State, int],
    state: State,
    lengths: dict[State, tuple[float, bool]],
) -> tuple[float, bool]:
    """Return the length of the path from `state` and whether it is exact; note each on the way."""
    passed: dict[State, float] = {}
    while state not in lengths and not target.is_goal(state):
        arcs = [arc for arc in known.get(state, ()) if arc[3] == next_arc.get(state)]
        if not arcs or state in passed:
            _fail(state, "has no path to a goal in the tree")
        head, _, passed[state], _ = arcs[0]
        state = head
    total, is_exact = lengths.get(state, (0, True))
    for state, length in reversed(passed.items()):
        total += length
        is_exact = is_exact and is_whole(length) and is_whole(total)
        lengths[state] = total, is_exact
    return total, is_exact
