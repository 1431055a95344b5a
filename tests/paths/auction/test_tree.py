import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distauction as da
from distauction.generators.catalogue import generate
from tests.path_oracles import bellman_ford, graphs, scipy_distances

METHODS = ["auto", "scaling", "two-sided", "auction"]
WEIGHTS = {
    "small": st.integers(0, 3),
    "negative": st.integers(-3, 12),
    "huge": st.sampled_from([0, 1, 7, -2, 2**30, 10**18, 2**62]),
    "float": st.floats(0, 100) | st.just(np.inf),
    "negative float": st.floats(-1, -0.01) | st.floats(0.01, 10),
    "negative and forbidden": st.sampled_from([-0.1, -0.37 * np.pi, 0, 0.2, 0.3, np.e, 1e18]),
    "spread": st.builds(lambda a, b: a * 10.0**b, st.floats(1, 9), st.integers(-40, 40)),
}
PRICES = st.floats(-50, 50) | st.sampled_from([0, np.inf, -np.inf, 1e300, -1e300])


@pytest.mark.parametrize("kind", WEIGHTS)
@settings(max_examples=150)
@given(data=st.data())
def test_distances_equal_bellman_fords_from_any_prices(kind, data):
    graph = data.draw(graphs(WEIGHTS[kind]))
    node = st.integers(0, graph.n_nodes - 1)
    destination, origins = data.draw(node), data.draw(st.lists(node, max_size=6))
    prices = data.draw(st.none() | st.lists(PRICES, min_size=graph.n_nodes, max_size=graph.n_nodes))
    expected = bellman_ford(graph, destination)[origins]
    for method in METHODS:
        if np.isneginf(expected).any():
            with pytest.raises(da.NegativeCycle) as raised:
                da.path_tree(graph, destination, origins, method=method, prices=prices)
            cycle, arcs = raised.value.cycle, raised.value.arcs
            assert (graph.tails[arcs].tolist(), graph.heads[arcs].tolist()) == (
                cycle[:-1],
                cycle[1:],
            )
            assert sum(graph.weight[arcs].tolist()) < 0
            continue
        tree = da.path_tree(graph, destination, origins, method=method, prices=prices)
        cancellation = 1e-14 if kind.startswith("negative ") else 0
        np.testing.assert_allclose(tree.distances, expected, rtol=1e-9, atol=cancellation)
        assert tree.gap == 0
        assert tree.verify()
        assert all(
            tree.path(o).verify() for o, d in zip(origins, expected, strict=True) if d < np.inf
        )


@pytest.mark.parametrize("name", ["USA-road-d.NY", "rome99", "bremen_time"])
def test_road_distances_equal_scipys(data, name):
    graph = da.read_graph(data / f"roads/{name}.gr.gz")
    expected = scipy_distances(graph, 100)
    everyone = da.path_tree(graph, graph.nodes[100])
    assert np.array_equal(everyone.distances, expected)
    assert everyone.verify()
    some = np.random.default_rng(0).integers(graph.n_nodes, size=100)
    for method in METHODS:
        tree = da.path_tree(graph, graph.nodes[100], graph.nodes[some], method=method)
        assert np.array_equal(tree.distances, expected[some])
        assert tree.verify()
    assert tree.stats.refreshes == 0 < min(tree.stats.set_rises, tree.stats.extensions)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spread", [0, 3, 30])
def test_float_lengths_of_any_spread_on_a_larger_graph(method, spread):
    graph = generate("random", 3000)
    random = np.random.default_rng(spread)
    weight = random.random(graph.n_arcs) * 10.0 ** random.uniform(-spread, spread, graph.n_arcs)
    graph = graph.replace(weight=weight)
    tree = da.path_tree(graph, 1, method=method)
    np.testing.assert_allclose(tree.distances, scipy_distances(graph, 0), rtol=1e-9)
    assert tree.verify()


def test_exact_prices_lead_straight_to_the_destination():
    graph = generate("city", 2500)
    prices = da.path_tree(graph, 1).prices + 1000
    path = da.shortest_path(graph, 2500, 1, prices=prices)
    assert path.length == prices[-1] - 1000
    assert (path.stats.extensions, path.stats.price_rises) == (len(path.arcs), 0)


def test_poor_prices_make_auto_turn_to_a_refresh():
    graph = generate("city", 2500)
    tree = da.path_tree(graph, 1, range(2500, 0, -50), prices=np.ones(2500))
    assert np.array_equal(tree.distances, scipy_distances(graph, 0)[::-50])
    assert tree.stats.refreshes == 1
    assert tree.stats.scans < 3 * graph.n_nodes


def test_the_time_limit_keeps_the_finished_origins():
    graph = generate("city", 250_000)
    origins = [2, 3, *range(250_000, 0, -999)]
    with pytest.raises(da.TimeLimit) as raised:
        da.path_tree(graph, 1, origins, method="auction", time_limit=0)
    partial = raised.value.partial
    assert 2 <= len(partial.origins) < len(origins)
    assert np.array_equal(partial.distances, scipy_distances(graph, 0)[partial.origins - 1])
    assert partial.verify()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"destination": 9}, "destination 9 is not in the graph"),
        ({"origins": [0, "x"]}, "origin 'x' is not in the graph"),
        ({"origins": 0}, "expected a list"),
        ({"prices": [0, np.nan]}, "price of node 1 is NaN"),
        ({"prices": [0]}, "one value for each node"),
        ({"method": "fastest"}, "unknown method"),
        ({"method": "awpc"}, "needs an epsilon"),
        ({"epsilon": -1}, "epsilon must be"),
        ({"time_limit": "soon"}, "time_limit must be"),
        ({"cluster": 2}, "must be a distauction.Cluster"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(da.InputError, match=cause):
        da.path_tree(da.Graph([0], [1]), **{"destination": 1, **options})
