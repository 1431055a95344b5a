"""Check a lookahead's decision by backward induction over the problem's own transitions."""

import math
from collections.abc import Hashable, Mapping

from distauction.certify.paths.trees import RELATIVE_ERROR
from distauction.certify.search.implicit import is_whole
from distauction.core.errors import VerificationError
from distauction.problems.search.decisions import Problem
from distauction.problems.search.implicit import State


def check_decision(
    problem: Problem,
    state: State,
    depth: int,
    terminal: Mapping[State, float],
    discount: float,
    action: Hashable,
    costs: Mapping[Hashable, float],
    gap: float,
) -> None:
    """Raise `VerificationError` unless each cost is within `gap` and `action`'s is the least."""
    choices = problem[state]
    if costs.keys() != choices.keys() or action not in costs or not gap >= 0:
        raise VerificationError("the answer's actions are not the state's, or its gap is bad")
    if costs[action] > min(costs.values()):
        raise VerificationError(f"action {action!r} is not the cheapest")
    starts = {outcome.state for choice in choices.values() for outcome in choice.outcomes}
    value, all_whole = _least_costs(problem, starts, depth - 1, terminal, discount)
    for candidate, choice in choices.items():
        least = size = 0.0
        for after, cost, probability in choice.outcomes:
            least += probability * (cost + discount * value[after][0])
            size += probability * (abs(cost) + discount * value[after][1])
        is_exact = all_whole and is_whole(size) and len(choice.outcomes) == 1
        noise = RELATIVE_ERROR * size if least < math.inf and not is_exact else 0
        if not least - noise <= costs[candidate] <= least + gap + noise:
            raise VerificationError(
                f"action {candidate!r} is said to cost {costs[candidate]}, but costs {least}"
            )


def _least_costs(
    problem: Problem,
    starts: set[State],
    steps: int,
    terminal: Mapping[State, float],
    discount: float,
) -> tuple[dict[State, tuple[float, float]], bool]:
    """Return each start's least cost, and the sum of its terms' sizes, which bounds rounding.

    Also return whether all the terms are whole, and so get no tolerance.
    """
    layers = [starts - {None}]
    while len(layers) <= steps and layers[-1]:
        reached = {way.typical.state for state in layers[-1] for way in problem[state].values()}
        layers.append(reached - {None})
    value: dict[State, tuple[float, float]] = {}
    all_whole = discount == 1
    for taken, layer in reversed(list(enumerate(layers))):
        later, value = value, {None: (0, 0)}
        for state in layer:
            ways = [way.typical for way in problem[state].values()] if taken < steps else []
            totals = [
                (cost + discount * later[after][0], abs(cost) + discount * later[after][1])
                for after, cost, _ in ways
            ]
            value[state] = min(totals) if ways else (terminal[state], abs(terminal[state]))
            terms = [cost for _, cost, _ in ways] or [terminal[state]]
            all_whole = all_whole and all(term == math.inf or term % 1 == 0 for term in terms)
    return value, all_whole
