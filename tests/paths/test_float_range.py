"""Paths against exact fractions, with weights and prices from the whole range of floats."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import distauction as da
from distauction.paths.dijkstra import small
from tests.path_oracles import (
    LARGEST,
    assert_exact,
    exact_distances,
    float_sizes,
    scipy_distances,
    turned_round,
    wide_problem,
)

METHODS = ["auto", "auction", "two-sided", "scaling", "assignment"]
SEEDS = range(120)


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    """Small graphs have a solver of their own, which would hide the others."""
    monkeypatch.setattr(small, "SMALL", 0)


@pytest.mark.parametrize("method", METHODS)
def test_trees(method):
    for seed in SEEDS:
        graph, origins, prices = wide_problem(seed)
        solve = partial(da.path_tree, graph, 0, origins, method=method, prices=prices)
        assert_exact(solve, graph, origins)


@pytest.mark.parametrize("most", [0, small.SMALL])
def test_paths_from_one_origin(most, monkeypatch):
    monkeypatch.setattr(small, "SMALL", most)
    for seed in SEEDS:
        graph, ends, prices = wide_problem(seed)
        assert_exact(
            partial(da.paths_from, turned_round(graph), 0, ends, prices=prices), graph, ends
        )


@pytest.mark.parametrize("method", ["auto", "auction"])
def test_matrices(method):
    for seed in SEEDS:
        graph, origins, _ = wide_problem(seed)
        assert_exact(
            partial(da.distance_matrix, graph, origins, [0], method=method), graph, origins
        )


def replan(planners, graph, arcs, **options):
    """Start a planner on `graph`, or bring the last one there by changing `arcs`."""
    if planners:
        planners[0].set_weights(arcs, graph.weight[arcs])
    else:
        planners.append(da.Planner(graph, 0, **options))
    return planners[0].path_tree()


@pytest.mark.parametrize("method", ["auto", "auction"])
def test_planners(method):
    for seed in SEEDS:
        graph, _, prices = wide_problem(seed)
        random, planners = np.random.default_rng(seed), []
        for _ in range(3):
            arcs, weight = random.permutation(graph.n_arcs)[:2], graph.weight.copy()
            weight[arcs] = np.minimum(float_sizes(random, 2), LARGEST) * random.choice(
                [1, 1, 1, -1]
            )
            changed = graph.replace(weight=weight)
            solve = partial(replan, planners, changed, arcs, method=method, prices=prices)
            assert_exact(solve, changed, range(graph.n_nodes))
            graph = planners[0].graph if planners else graph


@pytest.mark.parametrize("method", ["awpc", "apc", "scaling"])
def test_inexact_methods_never_understate_their_gap(method):
    for seed in SEEDS:
        graph, origins, prices = wide_problem(seed)
        size = np.abs(np.append(graph.weight, 1 if prices is None else prices))
        epsilon = size[size < np.inf].max() / 4 or 1
        exact = exact_distances(graph, 0)
        try:
            tree = da.path_tree(graph, 0, origins, method=method, prices=prices, epsilon=epsilon)
        except da.NegativeCycle:
            assert -math.inf in [exact[origin] for origin in origins]
            continue
        except da.InputError:
            assert epsilon > 1e300
            continue
        assert tree.verify()
        for origin, distance in zip(origins, tree.distances.tolist(), strict=True):
            if exact[origin] == math.inf:
                assert distance == math.inf
            elif exact[origin] > -math.inf and tree.gap < math.inf:
                noise = np.abs(graph.weight[tree.path(origin).arcs] / 1e9).sum()
                assert Fraction(distance) - exact[origin] <= tree.gap * (1 + 1e-9) + float(noise)


@pytest.mark.parametrize("method", METHODS)
def test_lengths_on_three_far_apart_scales(method):
    weight = [1e-37, 0.2, 2e-25, 9e-19, 6e-5, 5e-45, 5e-5]
    graph = da.Graph([0, 1, 0, 1, 3, 4, 7], [1, 2, 3, 4, 6, 7, 6], weight=weight, n_nodes=9)
    paths = da.paths_from(graph, 0, method=method)
    assert paths.path(6).nodes == [0, 1, 4, 7, 6]
    assert paths.distances[6] == pytest.approx(5e-5, rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["auto", "auction"])
@pytest.mark.parametrize("seed", range(7))
def test_grids(method, seed):
    random, cells = np.random.default_rng(seed), np.arange(1600).reshape(40, 40)
    first = np.append(cells[:-1], cells[:, :-1])
    second = np.append(cells[1:], cells[:, 1:])
    weight = np.minimum(float_sizes(random, 2 * len(first)), 1e300)
    graph = da.Graph(np.append(first, second), np.append(second, first), weight=weight)
    for origins in cells.ravel(), np.array([1, 45, 130]):
        tree = da.path_tree(graph, 0, origins, method=method)
        assert tree.distances == pytest.approx(scipy_distances(graph, 0)[origins], rel=1e-9, abs=0)
        assert tree.verify()
        assert (tree.stats.refresh_scans == 0) == (method == "auction")


@pytest.mark.parametrize("method", METHODS)
def test_weights_that_cancel_leave_the_small_ones_exact(method):
    graph = da.Graph([0, 1, 2, 0], [1, 2, 3, 3], weight=[1e30, math.pi, -1e30, math.pi + 1e-15])
    path = da.shortest_path(graph, 0, 3, method=method)
    assert (path.length, path.nodes, path.verify()) == (math.pi, [0, 1, 2, 3], True)


@pytest.mark.parametrize("cycle", [[1e18, -1e18, -1], [1e-300, 1e-300, -3e-300]])
def test_no_other_weight_excuses_a_negative_cycle(cycle):
    graph = da.Graph([0, 1, 2, 0, 3], [1, 2, 0, 3, 4], weight=[*cycle, -math.pi, math.e])
    for solve in da.path_tree, da.Planner:
        with pytest.raises(da.NegativeCycle):
            solve(graph, 4)
