import numpy as np
import pytest

import distauction as da

WEIGHTS = {
    "integers": lambda rng, size: rng.integers(0, 5, size),
    "floats": lambda rng, size: rng.random(size) * rng.choice([1e-9, 1, 1e9], size),
    "beyond floats": lambda rng, size: rng.integers(0, 3, size) + 2**50,
    "closed arcs": lambda rng, size: rng.choice([1.5, 2, np.inf], size),
    "no lengths": lambda rng, size: np.zeros(size),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_agrees_with_the_path_auction(kind):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(1, 50))
        arcs = int(size * (30 if seed % 10 == 0 else rng.uniform(0, 3)))
        ends = rng.integers(0, size, (2, arcs))
        graph = da.Graph(*ends, weight=WEIGHTS[kind](rng, arcs), n_nodes=size)
        origins = None if seed % 2 else rng.integers(0, size, 3)
        prices = rng.normal(0, 5, size) if seed % 3 == 0 else None
        tree = da.path_tree(graph, 0, origins, method="assignment", prices=prices)
        assert np.allclose(tree.distances, da.path_tree(graph, 0, origins).distances, 1e-9, 0)
        assert tree.verify()


def test_negative_lengths_and_no_path():
    graph = da.Graph([0, 1, 0], [1, 2, 2], weight=[4, -2, 3], n_nodes=4)
    assert da.shortest_path(graph, 0, 2, method="assignment").nodes == [0, 1, 2]
    with pytest.raises(da.NoPath):
        da.shortest_path(graph, 3, 2, method="assignment")


@pytest.mark.parametrize("weight", [0, 1])
def test_a_long_path_takes_linear_work(weight):
    size = 200_000
    graph = da.Graph(np.arange(1, size), np.arange(size - 1), weight=weight)
    tree = da.path_tree(graph, 0, method="assignment")
    assert tree.distances[-1] == weight * (size - 1) and tree.stats.scans < 8 * size
