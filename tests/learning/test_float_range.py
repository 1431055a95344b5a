"""A price model never costs exactness, whatever the range of the lengths."""

import numpy as np
import pytest

import distauction as da
from tests.path_oracles import bellman_ford, float_sizes, wide_problem

SEEDS = range(60)


@pytest.mark.filterwarnings("error")
def test_predicted_prices_give_exact_trees():
    for seed in SEEDS:
        graph, origins, _ = wide_problem(4 * seed)
        random = np.random.default_rng(seed)
        days = [graph.replace(weight=float_sizes(random, graph.n_arcs)) for _ in range(3)]
        model = da.PriceModel.fit(days[:2], landmarks=2)
        for day in days[0], days[2], days[1]:
            prices = model.predict(day, 0)
            try:
                expected = bellman_ford(day, 0)[origins]
            except OverflowError:
                continue
            tree = da.path_tree(
                day, 0, origins, prices=prices, method=["auto", "auction"][seed % 2]
            )
            assert tree.distances == pytest.approx(expected, rel=1e-9, abs=0)
            assert tree.verify()
            model.update(tree)
