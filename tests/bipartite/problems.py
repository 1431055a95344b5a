"""Families of cost matrices, and what the peers make of them."""

import numpy as np
import ot
import scipy.optimize
from scipy.spatial.distance import cdist

COSTS = {
    "uniform": lambda rng, n, m: rng.random((n, m)),
    "signed integers": lambda rng, n, m: rng.integers(-(2**30), 2**30, (n, m)),
    "small integers": lambda rng, n, m: rng.integers(0, 4, (n, m)),
    "decimals": lambda rng, n, m: rng.integers(1, 30, (n, m)) / 10,
    "equal": lambda rng, n, m: np.full((n, m), 0.3),
    "products": lambda rng, n, m: np.outer(np.arange(n), np.arange(m)),
    "like rows": lambda rng, n, m: np.tile(rng.random(m), (n, 1)),
    "points": lambda rng, n, m: cdist(rng.normal(size=(n, 2)), 1 + rng.normal(size=(m, 2))) ** 2,
    "wide spread": lambda rng, n, m: rng.random((n, m)) * rng.choice([1e-9, 1e9], (n, m)),
    "1e18 forbids": lambda rng, n, m: np.where(rng.random((n, m)) < 0.7, 1e18, rng.random((n, m))),
}

TIES = {
    "line": lambda rng, n, m: np.abs(rng.random((n, 1)) - rng.random(m)),
    "sums": lambda rng, n, m: rng.random((n, 1)) + rng.random(m),
    "whole sums": lambda rng, n, m: rng.integers(0, 10**12, (n, 1)) + rng.integers(0, 99, m),
    "repeated columns": lambda rng, n, m: rng.random((n, 10))[:, rng.integers(0, 10, m)],
    "maximum": lambda rng, n, m: np.maximum(rng.random((n, 1)), rng.random(m)),
}


def scipy_cost(cost, maximize=False):
    return cost[scipy.optimize.linear_sum_assignment(cost, maximize)].sum()


def _normalised(masses):
    return masses / masses.sum()


MASSES = {
    "equal": lambda rng, n: np.full(n, 1 / n),
    "random": lambda rng, n: _normalised(rng.random(n)),
    "few values": lambda rng, n: _normalised(rng.integers(1, 4, n)),
    "peaked": lambda rng, n: _normalised(np.exp(rng.normal(0, 12, n))),
    "with zeros": lambda rng, n: _normalised(np.r_[1, rng.integers(0, 2, n - 1)] * rng.random(n)),
}


def pot_cost(a, b, cost):
    """POT needs costs that are not negative."""
    lowest = min(cost.min(), 0)
    return (ot.emd(a, b, np.array(cost - lowest, float), numItermax=10**8) * cost).sum()
