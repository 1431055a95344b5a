"""A decision problem given by a function, as `lookahead` and `rollout` read it."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from distauction.core.errors import InputError
from distauction.problems.search.implicit import State, as_number, check_state

Transitions: TypeAlias = Callable[[State], Iterable[tuple[Any, ...]]]

#: How far from 1 an action's probabilities may add up; float32 tables are off by about 1e-7.
PROBABILITY_ERROR = 1e-6


class Outcome(NamedTuple):
    #: None ends the episode.
    state: State
    cost: float
    probability: float


class Choice(NamedTuple):
    """What one action may lead to."""

    outcomes: tuple[Outcome, ...]
    #: The one that stands for them all under certainty equivalence.
    typical: Outcome


class Problem(dict[State, dict[Hashable, Choice]]):
    """Each state's actions, fetched from `earlier` or the user's function on first use."""

    def __init__(self, transitions: Transitions, earlier: "Problem | None" = None) -> None:
        if not callable(transitions):
            raise InputError(
                f"transitions must be a function of a state, not {type(transitions).__name__}; "
                "from_gymnasium makes one from an environment"
            )
        super().__init__()
        self.transitions = transitions
        is_same = earlier is not None and earlier.transitions == transitions
        # A plain copy, so that a chain of problems does not keep every state ever seen.
        self._earlier = dict(earlier) if earlier and is_same else {}

    def __missing__(self, state: State) -> dict[Hashable, Choice]:
        choices = self._earlier.pop(state, None)
        self[state] = _choices(state, self.transitions(state)) if choices is None else choices
        return self[state]


def checked_cost(value: Any, what: str, state: State) -> float:
    cost = as_number(value)
    if cost is None or cost == -math.inf:
        raise InputError(f"{what} at state {state!r} is {value!r}, not a number above -inf")
    return cost


def _choices(state: State, rows: Any) -> dict[Hashable, Choice]:
    shape = "(action, next state, cost) or (action, next state, cost, probability)"
    if not isinstance(rows, Iterable) or isinstance(rows, Mapping):
        raise InputError(f"transitions({state!r}) must give rows of {shape}, not {rows!r}")
    outcomes: dict[Hashable, list[Outcome]] = {}
    for row in rows:
        if not isinstance(row, tuple | list) or len(row) not in (3, 4):
            raise InputError(f"transitions({state!r}) gave {row!r}, not {shape}")
        check_state(row[0], "action")
        check_state(row[1], "next state")
        probability = as_number(row[3]) if len(row) == 4 else 1
        if probability is None or probability < 0:
            raise InputError(f"transitions({state!r}) gave a probability of {row[3]!r}")
        outcome = Outcome(row[1], checked_cost(row[2], "a cost", state), probability)
        outcomes.setdefault(row[0], []).append(outcome)
    return {action: _choice(state, action, listed) for action, listed in outcomes.items()}


def _choice(state: State, action: Hashable, outcomes: list[Outcome]) -> Choice:
    if len(outcomes) == 1 and outcomes[0].probability == 1:
        return Choice((outcomes[0],), outcomes[0])
    total = sum(outcome.probability for outcome in outcomes)
    if abs(total - 1) > PROBABILITY_ERROR:
        raise InputError(
            f"the probabilities of action {action!r} at state {state!r} add up to {total}, not 1"
        )
    highest = max(outcome.probability for outcome in outcomes) * (1 - PROBABILITY_ERROR)
    likeliest = [outcome for outcome in outcomes if outcome.probability >= highest]
    possible = tuple(outcome for outcome in outcomes if outcome.probability)
    return Choice(possible, likeliest[(len(likeliest) - 1) // 2])
