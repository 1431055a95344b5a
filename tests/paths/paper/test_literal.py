from itertools import pairwise

import numpy as np
import pytest

import distauction as da
from tests.path_oracles import bellman_ford, random_graph

EXTEND, CONTRACT, END = "extension", "contraction", "termination"


def figure_3_1():
    return da.Graph([0, 0, 1, 2], [1, 2, 3, 3], weight=[1, 2, 3, 2.5])


def figure_3_2(last_length):
    return da.Graph([0, 1, 2, 3, 2], [1, 2, 3, 1, 4], weight=[0, 0, 0, 0, last_length])


def assert_rows(steps, table):
    assert [(step.path, step.action) for step in steps] == [(row[0], row[2]) for row in table]
    np.testing.assert_allclose([step.prices for step in steps], [row[1] for row in table])


@pytest.mark.parametrize("e", [0.1, 1 / 3, 1, 2.5])
def test_table_of_figure_3_1(e):
    table = [
        ([0], [0, 0, 0, 0], EXTEND),
        ([0, 1], [1 + e, 0, 0, 0], CONTRACT),
        ([0], [1 + e, 3 + e, 0, 0], EXTEND),
        ([0, 2], [2 + e, 3 + e, 0, 0], CONTRACT),
        ([0], [2 + e, 3 + e, 2.5 + e, 0], EXTEND),
        ([0, 1], [4 + 2 * e, 3 + e, 2.5 + e, 0], EXTEND),
        ([0, 1, 3], [4 + 2 * e, 3 + 2 * e, 2.5 + e, 0], END),
    ]
    assert_rows(da.trace(figure_3_1(), 0, 3, epsilon=e), table)


@pytest.mark.parametrize(("epsilon", "path"), [(2.75, [0, 2, 3]), (3, [0, 2, 3]), (4, [0, 1, 3])])
def test_figure_3_1_leaves_its_table_above_two_and_a_half(epsilon, path):
    assert da.trace(figure_3_1(), 0, 3, epsilon=epsilon)[-1].path == path


def test_table_of_figure_3_2():
    e = 0.5
    table = [
        ([0], [0, 0, 0, 0, 0], EXTEND),
        ([0, 1], [e, 0, 0, 0, 0], EXTEND),
        ([0, 1, 2], [e, e, 0, 0, 0], EXTEND),
        ([0, 1, 2, 3], [e, e, e, 0, 0], CONTRACT),
        ([0, 1, 2], [e, e, e, 2 * e, 0], CONTRACT),
        ([0, 1], [e, e, 3 * e, 2 * e, 0], CONTRACT),
        ([0], [e, 4 * e, 3 * e, 2 * e, 0], EXTEND),
        ([0, 1], [5 * e, 4 * e, 3 * e, 2 * e, 0], EXTEND),
        ([0, 1, 2], [5 * e, 5 * e, 3 * e, 2 * e, 0], EXTEND),
    ]
    steps = da.trace(figure_3_2(100), 0, 4, epsilon=e)
    assert_rows(steps[:9], table)
    assert steps[9].path == [0, 1, 2, 3]
    # The table's last row: if 2ε > L, the ninth iteration reaches the destination.
    short = da.trace(figure_3_2(1.9 * e), 0, 4, epsilon=e)
    assert [step.path for step in short] == [row[0] for row in table] + [[0, 1, 2, 4]]


@pytest.mark.parametrize("method", ["apc", "awpc"])
def test_downhill_path_property_holds_at_every_step(method):
    checked = 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        graph = random_graph(seed, nodes=12, arcs=30)
        shift = random.integers(0, 9, 12)
        graph = graph.replace(weight=graph.weight + shift[graph.tails] - shift[graph.heads])
        if bellman_ford(graph, 1)[0] == np.inf:
            continue
        length = np.full((12, 12), np.inf)
        np.minimum.at(length, (graph.tails, graph.heads), graph.weight * (method == "awpc"))
        prices = random.integers(-40, 40, 12)
        steps = da.trace(
            graph, 0, 1, epsilon=int(random.integers(1, 5)), prices=prices, method=method
        )
        assert steps[-1].path[-1] == 1
        for before, step in pairwise(steps):
            path = np.array(step.path)
            slope = step.prices[path[:-1]] - length[path[:-1], path[1:]] - step.prices[path[1:]]
            assert len(set(step.path)) == len(path)
            assert np.all(step.prices >= before.prices)
            if before.action == EXTEND:
                assert slope[-1] > 0
                slope = slope[:-1]
            assert np.all(slope == 0)
            checked += 1
    assert checked > 300


@pytest.mark.parametrize("method", ["apc", "awpc"])
def test_the_gap_covers_the_true_error(method):
    errors = []
    for seed in range(60):
        graph = random_graph(seed)
        prices = np.random.default_rng(seed).normal(0, 10, graph.n_nodes)
        tree = da.path_tree(graph, 0, method=method, epsilon=3, prices=prices)
        exact = bellman_ford(graph, 0)
        assert np.array_equal(np.isinf(tree.distances), np.isinf(exact))
        errors.append((tree.distances - np.nan_to_num(exact))[np.isfinite(exact)].max())
        assert errors[-1] <= tree.gap + 1e-9
        assert tree.verify()
    assert max(errors) > 0


def test_it_ends_when_there_is_no_path():
    graph = da.Graph([0, 1], [1, 0], n_nodes=3)
    with pytest.raises(da.NoPath):
        da.trace(graph, 0, 2, epsilon=1)
    with pytest.raises(da.NoPath):
        da.shortest_path(graph, 0, 2, method="apc")


def test_a_price_war_obeys_the_time_limit():
    with pytest.raises(da.TimeLimit):
        da.shortest_path(figure_3_2(10**12), 0, 4, method="awpc", epsilon=1, time_limit=0.05)
