from fractions import Fraction

import numpy as np
import pytest

import distauction as da
from distauction.generators.catalogue import generate
from distauction.paths.wide import BITS, to_floats, to_wide
from tests.path_oracles import float_sizes, scipy_distances


def test_wide_numbers_hold_floats_and_integers_exactly():
    for seed in range(40):
        random = np.random.default_rng(seed)
        values = float_sizes(random, 20) if seed % 5 else random.integers(2**63, size=20)
        values = values[values < np.inf]
        values *= random.choice([-1, 1], len(values))
        rows, exponent = to_wide(values, None, 1000)
        for value, row in zip(values.tolist(), rows.tolist(), strict=True):
            units = (Fraction(2) ** (exponent - BITS * at) for at in range(len(row)))
            assert sum(word * unit for word, unit in zip(row, units, strict=True)) == value
        rounding = 0 if seed % 5 else 2**-52
        assert to_floats(rows, exponent) == pytest.approx(values, rel=rounding, abs=0)


@pytest.mark.parametrize("method", ["auto", "auction"])
@pytest.mark.parametrize("length", ["random", "equal", "zero"])
def test_differences_of_heights_take_few_passes(method, length):
    city, random = generate("city", 2_500), np.random.default_rng(0)
    lengths = {"random": random.random(city.n_arcs), "equal": 1.0, "zero": 0.0}[length]
    flat, height = da.Graph(city.tails, city.heads, weight=lengths), 9 * random.random(city.n_nodes)
    graph = flat.replace(weight=flat.weight + height[flat.heads] - height[flat.tails])
    first, tree = (da.path_tree(graph, 0, method=method) for _ in range(2))
    assert tree.distances == pytest.approx(scipy_distances(flat, 0) + height[0] - height, abs=1e-12)
    assert tree.verify()
    assert tree.stats.scans < first.stats.scans
    if method == "auto":
        assert tree.stats.scans < 5 * graph.n_nodes
    else:
        assert tree.stats.extensions >= graph.n_nodes - 1
        assert tree.stats.refreshes == 0
