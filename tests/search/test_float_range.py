"""Lookahead against exact fractions, and checks that give whole numbers no tolerance."""

from fractions import Fraction

import numpy as np
import pytest

import distauction as da
from tests.path_oracles import LARGEST, float_sizes

SEEDS = range(150)


def test_a_whole_implicit_distance_gets_no_tolerance():
    graph = da.ImplicitGraph(lambda state: [(1, 10**15 + 1), (1, 10**15)])
    path = da.path_tree(graph, 1, [0])
    path.distances[0] += 1
    with pytest.raises(da.VerificationError):
        path.verify()
    path._next[0], path.prices[0] = graph._known[0][0], 10**15 + 1
    with pytest.raises(da.VerificationError):
        path.verify()


def least_cost(rows, state, steps):
    if not steps:
        return Fraction(0)
    return min(
        Fraction(cost) + least_cost(rows, after, steps - 1) for _, after, cost in rows[state]
    )


def test_lookahead():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        costs = np.minimum(float_sizes(random, 15), LARGEST / 8)
        costs = (costs * random.choice([1, -1 if seed % 2 else 1], 15)).reshape(5, 3).tolist()
        after = random.integers(5, size=(5, 3)).tolist()
        rows = [list(zip("abc", *pair, strict=True)) for pair in zip(after, costs, strict=True)]
        decision = None
        for state in range(2):
            decision = da.lookahead(rows.__getitem__, state, 4, warm_start=decision)
            for action, following, cost in rows[state]:
                exact = float(Fraction(cost) + least_cost(rows, following, 3))
                # The first cost is added to the others as a float, and may cancel them.
                assert decision.costs[action] == pytest.approx(exact, 1e-9, 1e-15 * abs(cost))
            assert decision.gap == 0
            assert decision.verify()


def test_a_whole_cost_gets_no_tolerance():
    decision = da.lookahead(lambda state: [("on", state + 1, 10**12)], 0, 3)
    decision.costs["on"] += 1
    decision.cost += 1
    with pytest.raises(da.VerificationError):
        decision.verify()


def test_costs_beyond_floats_are_refused():
    with pytest.raises(da.InputError, match="largest float"):
        da.lookahead(lambda state: [("on", state + 1, LARGEST)], 0, 2)
