"""Implicit graphs against exact fractions, over the whole range of floats."""

import math

import pytest

import distauction as da
from distauction.distributed.simulation import Faults, SimulatedCluster
from tests.path_oracles import LARGEST, exact_distances, wide_problem

SEEDS = range(150)


def implicit(graph):
    arcs = list(zip(graph.tails.tolist(), graph.heads.tolist(), graph.weight.tolist(), strict=True))
    return da.ImplicitGraph(lambda state: [arc[1:] for arc in arcs if arc[0] == state])


@pytest.mark.parametrize("share", [0, 0.5])
def test_implicit_trees(share):
    for seed in SEEDS:
        graph, origins, _ = wide_problem(4 * seed)
        exact = exact_distances(graph, 0)
        prices = {node: share * float(min(far, LARGEST)) for node, far in enumerate(exact)}
        if any(LARGEST < exact[origin] < math.inf for origin in origins):
            try:
                da.path_tree(implicit(graph), 0, origins, prices=prices)
            except da.InputError:
                continue
        tree = da.path_tree(implicit(graph), 0, origins, prices=prices)
        assert tree.distances.tolist() == [float(exact[origin]) for origin in origins]
        assert tree.verify()


def test_workers_exchange_prices_below_one_step():
    graph = da.Graph([1, 1, 2, 3, 3], [0, 2, 0, 1, 2], weight=[4e-60, 1e-60, 2e-60, 5e-324, 9e-60])
    tree = da.path_tree(implicit(graph), 0, [3, 1], cluster=SimulatedCluster(2, Faults(0)))
    assert tree.path(3).nodes == [3, 1, 2, 0]
    assert tree.distances == pytest.approx([3e-60, 3e-60], rel=1e-15, abs=0)
