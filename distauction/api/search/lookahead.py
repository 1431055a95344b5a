"""Multistep lookahead and rollout, for decision problems given by a function."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from distauction.api.search.decision_results import Decision
from distauction.core.errors import InputError, TimeLimit
from distauction.core.run import Progress, Run, positive_integer, positive_number, running
from distauction.paths.paper.scaling import solve_by_scaling
from distauction.problems.search.decisions import Problem, Transitions, checked_cost
from distauction.problems.search.implicit import State, check_state
from distauction.search.base_heuristic import BaseHeuristic
from distauction.search.decision_graph import END, DecisionGraph


def lookahead(
    transitions: Transitions,
    state: State,
    depth: int,
    *,
    terminal_cost: Callable[[State], float] | None = None,
    discount: float = 1,
    warm_start: Decision | None = None,
    epsilon: float | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Decision:
    """Find the first action that minimises the cost of `depth` steps plus a terminal cost.

    The first step is averaged over its outcomes. After it, each action is taken to have its
    likeliest outcome (certainty equivalence), and AWPC with ε-scaling solves what is left.

    Parameters
    ----------
    transitions
        Takes a state and gives rows of `(action, next_state, cost)`, or with a fourth item, the
        probability, if an action has several outcomes. A next state of None ends the episode.
    terminal_cost
        Paid at a state that is at the horizon or has no actions; 0 by default.
    discount
        The factor, up to 1, by which each step counts less than the one before.
    warm_start
        The previous step's decision, whose prices and transitions are reused.
    epsilon
        Stop scaling here, and accept the error that `gap` then bounds.

    Raises
    ------
    NoPath
        If every action has an infinite expected cost.

    Examples
    --------
    >>> from distauction import lookahead
    >>> def moves(x):
    ...     return [("walk", x + 1, 1), ("jump", x + 3, 2, 0.8), ("jump", x, 2, 0.2)]
    >>> decision = lookahead(moves, 0, 3, terminal_cost=lambda x: 5 * abs(7 - x))
    >>> decision.action, decision.cost, decision.plan
    ('walk', 5.0, ['walk', 'jump', 'jump'])
    """
    if not (warm_start is None or isinstance(warm_start, Decision)):
        raise InputError(f"warm_start must be an earlier decision, not {warm_start!r}")
    problem = Problem(transitions, warm_start._unfolded.problem if warm_start else None)
    depth, discount = positive_integer(depth, "depth"), _check_discount(discount)
    estimate = _check_function(terminal_cost, "terminal_cost")
    if epsilon is not None:
        epsilon = positive_number(epsilon, "epsilon")

    def terminal(last: State) -> float:
        return checked_cost(estimate(last), "the terminal cost", last)

    with running(time_limit, progress) as run:
        return _decide(problem, state, depth, terminal, discount, warm_start, epsilon, run)


def rollout(
    transitions: Transitions,
    *,
    epsilon: float,
    depth: int = 1,
    prices: Callable[[State], float] | None = None,
    discount: float = 1,
    time_limit: float | None = None,
) -> "Policy":
    """Make a policy: `lookahead`, with the cost of AWPC's path to the end as its terminal cost.

    Parameters
    ----------
    transitions, depth, discount
        As for `lookahead`. No cycle of typical outcomes may have a negative cost.
    epsilon
        AWPC's price step. Larger is quicker, and gives the policy a poorer heuristic to improve on.
    prices
        AWPC's starting prices: an estimate of a state's cost to the end, 0 by default. Where costs
        are negative, a low estimate keeps it from taking the first end that it sees.
    time_limit
        Seconds for each decision.

    Examples
    --------
    >>> from distauction import rollout
    >>> def moves(x):
    ...     return [("walk", x - 1, 2), ("jump", x - 3, 3)] if x > 0 else []
    >>> policy = rollout(moves, epsilon=0.1)
    >>> policy(3), policy.decide(1).costs
    ('jump', {'walk': 2.0, 'jump': 3.0})
    """
    problem, discount = Problem(transitions), _check_discount(discount)
    estimate, epsilon = _check_function(prices, "prices"), positive_number(epsilon, "epsilon")
    heuristic = BaseHeuristic(problem, estimate, epsilon, discount)
    return Policy(problem, heuristic, positive_integer(depth, "depth"), discount, time_limit)


class Policy:
    """What `rollout` returns. Call it with a state for an action. It keeps its prices."""

    def __init__(
        self,
        problem: Problem,
        heuristic: BaseHeuristic,
        depth: int,
        discount: float,
        time_limit: float | None,
    ) -> None:
        self._problem, self._heuristic, self._depth = problem, heuristic, depth
        self._discount, self._time_limit = discount, time_limit
        self._last: Decision | None = None
        self._lock = threading.Lock()

    def __call__(self, state: State) -> Any:
        return self.decide(state).action

    def decide(self, state: State) -> Decision:
        """Return the whole decision, with every action's cost and the work it took."""
        with self._lock, running(self._time_limit, None) as run:
            terminal = partial(self._heuristic.cost, run=run)
            self._last = _decide(
                self._problem, state, self._depth, terminal, self._discount, self._last, None, run
            )
            return self._last


def from_gymnasium(environment: Any) -> Transitions:
    """Return the transitions of a tabular Gymnasium environment, such as Taxi or FrozenLake.

    States and actions are the environment's integers, and a cost is a reward negated.

    Examples
    --------
    >>> from distauction import from_gymnasium
    >>> from types import SimpleNamespace
    >>> from_gymnasium(SimpleNamespace(P={0: {0: [(1.0, 1, 20, True)]}}))(0)
    [(0, None, -20, 1.0)]
    """
    table = getattr(getattr(environment, "unwrapped", environment), "P", None)
    if not isinstance(table, Mapping):
        raise InputError(f"{environment} has no table P of transitions, as tabular environments do")

    def transitions(state: State) -> list[tuple[Any, ...]]:
        if state not in table:
            raise InputError(f"{state!r} is not a state of this environment")
        return [
            (action, None if has_ended else int(after), -reward, probability)
            for action, outcomes in table[state].items()
            for probability, after, reward, has_ended in outcomes
        ]

    return transitions


def _decide(
    problem: Problem,
    state: State,
    depth: int,
    terminal_cost: Callable[[State], float],
    discount: float,
    earlier: Decision | None,
    epsilon: float | None,
    run: Run,
) -> Decision:
    check_state(state, "state")
    if state is None or not problem[state]:
        raise InputError(f"there is no action to choose at state {state!r}")
    unfolded, prices = DecisionGraph(problem, state, depth, terminal_cost, discount, run), None
    if earlier is not None:
        prices = unfolded.starting_prices(earlier._unfolded.values(earlier._prices))
    solution = solve_by_scaling(unfolded.graph, END, unfolded.origins, prices, run, epsilon)
    if np.isnan(solution.distances).any():
        raise TimeLimit(f"the decision graph was not solved in {run.time_limit} s")
    run.report(len(unfolded.origins), len(unfolded.origins))
    return Decision(unfolded, solution, run.finish("auction with epsilon-scaling"))


def _check_discount(discount: Any) -> float:
    if not (isinstance(discount, Real) and 0 < float(discount) <= 1):
        raise InputError(f"discount must be above 0 and at most 1, not {discount!r}")
    return float(discount)


def _check_function(function: Any, name: str) -> Callable[[State], float]:
    if not (function is None or callable(function)):
        raise InputError(f"{name} must be a function of a state, not {function!r}")
    return (lambda _: 0) if function is None else function
