import sys

import numpy as np
import pytest

import distauction as da
from distauction.certify.paths.trees import check_tree

# From 0, the way to 3 through 1 is 3 long and that through 2 is 4. Node 4 has no path.
GRAPH = da.Graph([0, 1, 0, 2, 1, 3], [1, 3, 2, 3, 0, 4], weight=[1, 2, 2, 2, 0, 1])


def take_longer_way(tree):
    tree._next_arc[0], tree.distances[0] = 2, 4


def take_longer_way_and_raise_its_price(tree):
    take_longer_way(tree)
    tree.prices[0] = 4


def deny_a_path(tree):
    tree.distances[2] = tree.prices[2] = np.inf


def setting(name, index, value):
    return lambda tree: getattr(tree, name).__setitem__(index, value)


@pytest.mark.parametrize(
    "tamper",
    [
        take_longer_way,
        take_longer_way_and_raise_its_price,
        deny_a_path,
        setting("distances", 0, 2),
        setting("distances", 0, 3 + 1e-7),
        setting("distances", 0, np.inf),
        setting("distances", 0, np.nan),
        setting("distances", 4, 10),
        setting("prices", 0, 2),
        setting("prices", 1, 7),
        setting("prices", 3, 1),
        setting("prices", slice(None), 0),
        setting("prices", slice(None), 1e30),
        setting("prices", slice(None), np.inf),
        setting("prices", slice(None), -np.inf),
        setting("_next_arc", 0, 1),
        setting("_next_arc", 0, 99),
        setting("_next_arc", 1, 4),
        setting("_next_arc", 1, -1),
    ],
)
def test_a_tampered_tree_is_rejected(tamper):
    tree = da.path_tree(GRAPH, 3)
    assert tree.verify()
    tamper(tree)
    with pytest.raises(da.VerificationError):
        tree.verify()


@pytest.mark.parametrize(
    "changes",
    [
        {"length": 2.5},
        {"nodes": [0, 2, 3]},
        {"arcs": [0, 3]},
        {"arcs": [0, 77]},
        {"nodes": [0, 2, 3], "arcs": [2, 3], "length": 4},
        {"nodes": [1, 3], "arcs": [1], "length": 2},
        {"prices": np.zeros(5)},
        {"prices": np.full(5, 1e30), "nodes": [0, 2, 3], "arcs": [2, 3], "length": 4},
    ],
)
def test_a_tampered_path_is_rejected(changes):
    path = da.shortest_path(GRAPH, 0, 3)
    assert path.verify()
    vars(path).update(changes)
    with pytest.raises(da.VerificationError):
        path.verify()


def test_an_understated_gap_is_rejected():
    graph = da.Graph([0, 0, 1, 2], [1, 2, 3, 3], weight=[1, 2, 3, 2.5])
    path = da.shortest_path(graph, 0, 3, method="awpc", epsilon=3)
    assert path.length == 4.5
    assert path.verify()
    path.gap = 0.25
    with pytest.raises(da.VerificationError):
        path.verify()


def check_second_best(weight, others=(), prices=None):
    """Claim the first of two parallel arcs, beside `others` that join two further nodes."""
    ends = [0, 0] + [2] * len(others), [1, 1] + [3] * len(others)
    graph = da.Graph(*ends, weight=[*weight, *others], n_nodes=4)
    prices = np.array([weight[0] if prices is None else prices, 0, np.inf, np.inf], np.float64)
    next_arc, claimed = np.array([0, -2, -1, -1]), np.array([weight[0]], np.float64)
    check_tree(graph, 1, np.array([0]), claimed, next_arc, prices, 0)


@pytest.mark.parametrize(
    ("weight", "others"),
    [
        ([6e-5, 5e-5], [0.2, 1e-37]),
        ([6e-5, 5e-5], [-1e18]),
        ([6e-300, 5e-300], [-0.5]),
        ([1e-323, 5e-324], []),
        ([sys.float_info.max, 1e308], []),
        ([10**10 + 2, 10**10], []),
        ([1e10 + 1, 1e10], []),
        ([2**52 + 1, 2**52], [2**62]),
    ],
)
def test_no_tolerance_hides_a_shorter_arc(weight, others):
    check_second_best(weight[::-1], others)
    for price in weight:
        with pytest.raises(da.VerificationError):
            check_second_best(weight, others, price)


def test_a_huge_price_proves_nothing_by_its_rounding():
    with pytest.raises(da.VerificationError):
        check_second_best([1.5e-3, 0.99e-3], prices=2.0**43 + 2.0**-9)


@pytest.mark.parametrize("weight", [10**15, 1e15])
def test_a_whole_distance_must_be_exact(weight):
    tree = da.path_tree(da.Graph([0], [1], weight=weight), 1)
    tree.distances[0] += 1
    with pytest.raises(da.VerificationError):
        tree.verify()
