"""Check paths through an implicit graph against the arcs that its function gave.

A price is a lower bound on its state's distance if it is at most the user's estimate, or if the
state is expanded and none of its arcs is downhill: follow a shortest path to the first state of
the first kind. The estimates are the one thing taken on trust. No state is expanded here.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NoReturn

from distauction.certify.paths.trees import FLOAT_NOISE, RELATIVE_ERROR
from distauction.core.errors import VerificationError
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
    lengths: dict[State, float] = {}
    for origin, distance in zip(origins, distances, strict=True):
        least = prices.get(origin, 0)
        if distance == math.inf:
            if least < math.inf:
                _fail(origin, "is said to have no path, which the prices do not prove")
            continue
        length = _follow(known, target, next_arc, origin, lengths)
        if not abs(distance - length) <= RELATIVE_ERROR * length:
            _fail(origin, "has a distance that is not its path's length")
        if not length - least <= gap + RELATIVE_ERROR * length:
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
        lowered = price * (1 - FLOAT_NOISE)
        if state in known and all(
            lowered <= length + bound(head) for head, _, length, _ in known[state]
        ):
            continue
        if not lowered <= target.price(state):
            _fail(state, "has a price that neither its arcs nor the price function support")


def _follow(
    known: Mapping[State, Expansion],
    target: Target,
    next_arc: Mapping[State, int],
    state: State,
    lengths: dict[State, float],
) -> float:
    """Return the length of the path from `state`, and note in `lengths` that of each on it."""
    passed: dict[State, float] = {}
    while state not in lengths and not target.is_goal(state):
        arcs = [arc for arc in known.get(state, ()) if arc[3] == next_arc.get(state)]
        if not arcs or state in passed:
            _fail(state, "has no path to a goal in the tree")
        head, _, passed[state], _ = arcs[0]
        state = head
    total = lengths.get(state, 0)
    for state, length in reversed(passed.items()):
        lengths[state] = total = total + length
    return total
