import math
from collections import Counter

import numpy as np
import pytest

import distauction as da
from tests.search.worlds import tabular, value_iteration


def random_tree(seed, outcomes=1):
    """States are the ways taken so far. Some have no action, and some actions end the episode."""

    def transitions(state):
        random = np.random.default_rng([seed, *state, len(state)])
        for action in range(random.integers(0 if state else 2, 4)):
            for outcome, chance in enumerate(random.dirichlet(np.ones(outcomes))):
                after = None if random.random() < 0.1 else (*state, action, outcome)
                cost = random.normal() if seed % 2 else int(random.integers(-3, 4))
                yield action, after, cost, chance

    return transitions


def terminal_cost(state):
    return sum(state) % 5 - 1.5


def exhaustive(transitions, state, depth, discount):
    """The least cost when every outcome is the likeliest."""
    if state is None:
        return 0
    likeliest = {}
    for action, after, cost, _ in (
        sorted(transitions(state), key=lambda row: row[3]) if depth else ()
    ):
        likeliest[action] = after, cost
    return min(
        (
            cost + discount * exhaustive(transitions, after, depth - 1, discount)
            for after, cost in likeliest.values()
        ),
        default=terminal_cost(state),
    )


@pytest.mark.parametrize("outcomes", [1, 3])
@pytest.mark.parametrize("discount", [1, 0.7])
def test_lookahead_equals_exhaustive_search_on_random_trees(outcomes, discount):
    decision = None
    for seed in range(18):
        transitions, depth = random_tree(seed, outcomes), 1 + seed % 6
        expected = Counter()
        for action, after, cost, chance in transitions(()):
            onward = exhaustive(transitions, after, depth - 1, discount)
            expected[action] += chance * (cost + discount * onward)
        # Another problem's prices are a poor start, and must do no harm.
        decision = da.lookahead(
            transitions,
            (),
            depth,
            terminal_cost=terminal_cost,
            discount=discount,
            warm_start=decision if seed % 3 else None,
        )
        assert decision.costs == pytest.approx(dict(expected), rel=1e-9)
        assert decision.cost == pytest.approx(min(expected.values()), rel=1e-9)
        assert decision.verify() and decision.gap == 0


def test_a_coarse_epsilon_errs_by_no_more_than_the_gap():
    gaps = []
    for seed in range(1, 20, 2):
        problem = random_tree(seed), (), 6
        rough = da.lookahead(*problem, terminal_cost=terminal_cost, epsilon=30)
        error = rough.cost - da.lookahead(*problem, terminal_cost=terminal_cost).cost
        assert -1e-9 <= error <= rough.gap + 1e-9 and rough.verify()
        gaps.append(rough.gap)
    assert max(gaps) > 0.01


@pytest.mark.parametrize("name", ["Taxi", "CliffWalking"])
@pytest.mark.parametrize("discount", [1, 0.9])
def test_lookahead_equals_value_iteration(name, discount):
    environment = tabular(name)
    returns, transitions = value_iteration(environment, discount), da.from_gymnasium(environment)
    for state in range(1, len(returns), len(returns) // 12):
        decision = da.lookahead(transitions, state, 22, discount=discount)
        if name == "Taxi" and state % 4 == state // 4 % 5:
            continue  # The passenger is there already, so no episode has this state.
        assert list(decision.costs.values()) == pytest.approx(-returns[state], rel=1e-9)
        assert decision.verify()


def test_the_plan_earns_what_was_promised():
    environment = tabular("Taxi")
    decision = da.lookahead(da.from_gymnasium(environment), environment.reset(seed=3)[0], 25)
    steps = [environment.step(action) for action in decision.plan]
    assert steps[-1][2] and sum(step[1] for step in steps) == -decision.cost


def test_a_warm_start_saves_auction_steps_and_calls():
    environment, calls = tabular("CliffWalking"), Counter()
    table = da.from_gymnasium(environment)

    def transitions(state):
        calls[state] += 1
        return table(state)

    first = da.lookahead(transitions, 36, 20)
    warm = da.lookahead(transitions, 24, 20, warm_start=first)
    assert set(calls.values()) == {1}
    cold = da.lookahead(transitions, 24, 20)
    assert warm.costs == cold.costs and warm.stats.contractions < cold.stats.contractions / 2


def test_a_stochastic_first_step_does_far_better_than_none_on_slippery_ice():
    lake = tabular("FrozenLake", is_slippery=True)

    def success(model):
        transitions = da.from_gymnasium(model)
        policy = [da.lookahead(transitions, state, 10, discount=0.99).action for state in range(16)]
        return value_iteration(lake, steps=100, policy=policy)[0, policy[0]]

    ours, blind = success(lake), success(tabular("FrozenLake", is_slippery=False))
    assert 5 * blind < ours <= value_iteration(lake, steps=100)[0].max()


def play(environment, policy, seed):
    (state, _), total, has_ended = environment.reset(seed=seed), 0, False
    start = state
    for _ in range(200):
        state, reward, has_ended, _, _ = environment.step(policy(state))
        total += reward
        if has_ended:
            return start, total
    raise AssertionError("the episode did not end")


@pytest.mark.parametrize("name", ["Taxi", "CliffWalking"])
def test_rollout_with_a_small_epsilon_is_optimal(name):
    environment = tabular(name)
    best = value_iteration(environment).max(axis=1)
    policy = da.rollout(da.from_gymnasium(environment), epsilon=0.02, prices=lambda state: -20)
    for seed in range(4):
        start, total = play(environment, policy, seed)
        assert total == best[start]


@pytest.mark.parametrize("depth", [1, 3])
def test_rollout_improves_on_a_coarse_heuristic(depth):
    tolls = np.random.default_rng(0).integers(1, 20, (60, 4)).tolist()

    def transitions(x):
        return [(hop, x + 1 + hop, toll) for hop, toll in enumerate(tolls[x])] if x < 60 else []

    def entered(x):
        return [("enter", 0, 0)] if x == "gate" else transitions(x)

    policy = da.rollout(entered, epsilon=1000, depth=depth)
    promised, x, total = policy.decide("gate").cost, 0, 0
    while x < 60:
        decision = policy.decide(x)
        assert decision.verify()
        x, total = x + 1 + decision.action, total + tolls[x][decision.action]
    assert da.lookahead(transitions, 0, 60).cost <= total < promised


def test_rollout_avoids_states_from_which_no_episode_ends():
    rows = {"s": [("in", "pit", -5), ("out", None, 3)], "pit": [("stay", "pit2", -1)]}
    rows["pit2"] = [("back", "pit", 1)]
    policy = da.rollout(rows.get, epsilon=0.5)
    assert policy.decide("s").costs == {"in": math.inf, "out": 3}
    with pytest.raises(da.NoPath):
        policy("pit")


def test_rollout_names_a_cycle_of_endless_reward():
    rows = {0: [("go", 1, -2), ("stop", None, 0)], 1: [("go", 0, 1)]}
    with pytest.raises(da.NegativeCycle) as caught:
        da.rollout(rows.get, epsilon=1)(1)
    assert caught.value.cycle == [0, 1, 0]


def test_time_limits_end_work_that_has_no_end():
    def doubling(x):
        return [("left", 2 * x, 1), ("right", 2 * x + 1, 1)]

    with pytest.raises(da.TimeLimit):
        da.lookahead(doubling, 1, 100, time_limit=0.02)
    with pytest.raises(da.TimeLimit):
        da.rollout(doubling, epsilon=1, time_limit=0.02)(1)


def test_forbidden_actions_and_immediate_ends():
    rows = [("no", 1, math.inf), ("end", None, 2), ("never", 1, 1, 1), ("never", 2, math.inf, 0)]
    decision = da.lookahead(lambda state: rows, 0, 1, terminal_cost=lambda state: 1e18)
    assert decision.costs == {"no": math.inf, "end": 2, "never": 1e18} and decision.verify()
    assert da.lookahead(lambda state: [("end", None, 2)], 0, 10**9).plan == ["end"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([], {}, "no action to choose"),
        (None, {}, "must give rows"),
        ([(1, 2)], {}, r"gave \(1, 2\)"),
        ([("a", 1, math.nan)], {}, "a cost at state 0 is nan"),
        ([("a", 1, 1, 0.5)], {}, "add up to 0.5"),
        ([("a", 1, 1, -1), ("a", 1, 1, 2)], {}, "probability of -1"),
        ([("a", [1], 1)], {}, "not hashable"),
        ([("a", 1, 1)], {"depth": 0}, "depth"),
        ([("a", 1, 1)], {"discount": 1.5}, "discount"),
        ([("a", 1, 1)], {"terminal_cost": lambda state: None}, "terminal cost at state 1"),
        ([("a", 1, 1)], {"warm_start": 3}, "earlier decision"),
    ],
)
def test_bad_input_is_named(rows, options, message):
    with pytest.raises(da.InputError, match=message):
        da.lookahead(lambda state: rows, 0, **{"depth": 2, **options})


def test_an_environment_without_a_table_is_refused():
    with pytest.raises(da.InputError, match="no table"):
        da.from_gymnasium(tabular("Blackjack"))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda decision: setattr(decision, "action", "dear"),
        lambda decision: setattr(decision, "cost", 0),
        lambda decision: decision.costs.update(dear=2.5),
        lambda decision: decision.costs.pop("dear"),
    ],
)
def test_a_spoilt_decision_fails_its_check(spoil):
    decision = da.lookahead(lambda x: [("cheap", x + 1, 1), ("dear", x + 2, 2)], 0, 2)
    spoil(decision)
    with pytest.raises(da.VerificationError):
        decision.verify()
