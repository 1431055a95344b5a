import copy
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, SGDRegressor
from sklearn.tree import DecisionTreeRegressor

import distauction as da
from distauction.core.graph import with_details
from distauction.formats.stored.envelope import read_stored, write_stored
from distauction.generators.paths import city
from tests.path_oracles import bellman_ford, random_graph, scipy_distances
from tests.search.worlds import traffic

TOWN = city(2500, 0)
#: Three times as slow in the southern half.
RUSH = np.where(TOWN.tails < 1250, 3, 1)
PAIRS = np.random.default_rng(0).integers(1, 2501, (20, 2)).tolist()


def days(pattern, noise=0.03, seeds=range(4)):
    return [traffic(TOWN, pattern, noise, seed) for seed in seeds]


def scans(graph, model=None, pairs=PAIRS):
    total = 0
    for origin, destination in pairs:
        prices = model and model.predict(graph, destination)
        path = da.shortest_path(graph, origin, destination, prices=prices, method="auction")
        assert path.verify() and path.gap == 0
        total += path.stats.scans
    return total


@pytest.fixture
def model():
    return da.PriceModel.fit(days(1))


def test_unseen_queries_on_new_york_take_a_fifth_of_the_scans_with_the_repair(ny):
    model = da.PriceModel.fit(traffic(ny, 1, 0.05, seed) for seed in range(4))
    today = traffic(ny, 1.2, 0.05, 99)
    pairs = np.random.default_rng(0).choice(ny.nodes, (15, 2)).tolist()
    learned, zero = scans(today, model, pairs), scans(today, None, pairs)
    assert model.stats.refreshes == 0
    assert learned / 15 + model.stats.scans / 200 < zero / 15 / 5


def test_a_graph_is_checked_once_and_the_check_is_counted(model):
    (today,) = days(1.5, seeds=[9])
    assert scans(today, model) < scans(today) / 5
    counted = model.stats.scans
    assert counted >= TOWN.n_nodes and model.stats.refreshes == 0
    model.predict(today, 77)
    assert model.stats.scans == counted


def test_only_unchanged_prices_on_their_own_graph_and_destination_skip_the_check(model):
    today, other = days(1, seeds=[8, 9])
    held = [model.predict(today, destination) for destination in (60, 70)]
    listed = model.predict(today, 80).tolist()
    for destination, prices in (60, held[0]), (80, listed):
        assert da.shortest_path(today, 1, destination, prices=prices).stats.scans < 1000
    on_path = da.shortest_path(today, 2400, 70).nodes[10] - 1
    held[1][on_path] += 1e6
    for graph, destination, prices in (
        (other, 60, held[0]),
        (today, 61, held[0]),
        (today, 70, held[1]),
    ):
        path = da.shortest_path(graph, 2400, destination, prices=prices)
        assert path.stats.scans >= TOWN.n_nodes and path.verify()


@pytest.mark.parametrize(
    "weights",
    [(0, 0, 1, 2, 5, 30), (0.1, 0.25, np.inf), (1e-9, 1, 1e9, 1e18), (2**40, 2**52 + 1), (0,)],
)
@pytest.mark.parametrize("max_slack", [0, 1])
def test_a_model_of_quite_other_lengths_and_arcs_costs_no_exactness(weights, max_slack):
    for seed in range(6):
        trained_on = random_graph(seed + 100, weights=weights if seed % 2 else (1, 1000.5))
        model = da.PriceModel.fit([trained_on], landmarks=3, max_slack=max_slack)
        for graph in random_graph(seed, arcs=70, weights=weights), trained_on:
            for destination in 0, 1, 0:
                prices = model.predict(graph, destination)
                tree = da.path_tree(graph, destination, prices=prices, method="auction")
                np.testing.assert_allclose(tree.distances, bellman_ford(graph, destination), 1e-9)
                assert tree.verify()
                model.update(tree)


def test_negative_lengths_zones_and_tiny_graphs_are_solved_exactly():
    negative = da.Graph([0, 1, 0, 2], [1, 2, 2, 3], weight=[4, -3, 2, 1])
    zoned = negative.replace(weight=[1, 1, 5, 1])
    zoned = with_details(zoned, zones=np.array([False, True, False, False]))
    for graph, expected in (negative, 2), (zoned, 6), (da.Graph([], [], n_nodes=1), 0):
        last = graph.n_nodes - 1
        prices = da.PriceModel.fit(graph).predict(graph, last)
        assert da.shortest_path(graph, 0, last, prices=prices).length == expected


def test_a_larger_penalty_leaves_smaller_discrepancies_to_repair():
    (today,), work = days(1, 0.3, [9]), []
    for penalty in 20, 200:
        model = da.PriceModel.fit(days(1, 0.3), penalty=penalty, max_slack=1)
        work.append((model.predict(today, 1).sum(), model.stats.scans))
    assert work[1][0] < work[0][0] and work[1][1] < work[0][1]


def test_patterns_are_found_or_named_and_chosen_from_the_lengths():
    graphs, (night, rush) = days(1) + days(RUSH), days(1, seeds=[8]) + days(RUSH, seeds=[9])
    found = da.PriceModel.fit(graphs)
    named = da.PriceModel.fit(graphs, patterns=["night"] * 4 + ["rush"] * 4)
    assert (found.pattern(night), found.pattern(rush)) == (0, 1)
    assert (named.pattern(night), named.pattern(rush)) == ("night", "rush")
    assert scans(rush, found) < scans(rush) / 5 and found.stats.refreshes == 0


def test_lengths_that_fit_no_pattern_are_swept_and_an_update_learns_them(model):
    first, second = days(RUSH, seeds=[8, 9])
    assert scans(first, model) < scans(first) / 5 and model.stats.refreshes == 32
    model.update(da.shortest_path(first, 1, 2))
    swept = model.stats.refreshes
    assert scans(second, model) < scans(second) / 5
    assert model.pattern(second) == 1 and model.stats.refreshes == swept


def test_updates_follow_a_drift_in_the_lengths():
    drift = np.where(TOWN.tails < 1250, 1.1, 1)
    model = da.PriceModel.fit(days(1, 0.1), landmarks=4, max_slack=1)

    def repair():
        before = model.stats.scans
        model.predict(days(drift, 0.1, [99])[0], 1)
        return model.stats.scans - before

    at_first = repair()
    for graph in days(drift, 0.1, range(10, 30)):
        model.update(da.shortest_path(graph, 2, 3))
    assert repair() < 0.8 * at_first and repr(model).endswith("patterns [0])")


def test_a_solved_tree_makes_its_destination_s_prices_exact(model):
    (today,) = days(1, seeds=[9])
    model.update(da.path_tree(today, 500))
    np.testing.assert_allclose(model.predict(today, 500), scipy_distances(today, 499), 1e-9)


@pytest.mark.parametrize("regressor", [LinearRegression(), DecisionTreeRegressor(max_depth=8)])
def test_a_regressor_predicts_unseen_destinations(regressor, tmp_path):
    model, (today,) = da.PriceModel.fit(days(1), regressor=regressor, penalty=0), days(1, seeds=[9])
    truth = scipy_distances(today, 776)
    assert np.abs(model.predict(today, 777) - truth).mean() < 0.12 * truth.mean()
    assert scans(today, model, PAIRS[:3]) >= 3 * TOWN.n_nodes
    assert not hasattr(regressor, "n_features_in_")
    with pytest.raises(da.InputError, match="without pickle"):
        model.save(tmp_path / "model")


def test_a_regressor_with_partial_fit_learns_from_each_solve():
    model, (today,) = (
        da.PriceModel.fit(days(1), regressor=SGDRegressor(random_state=0)),
        days(1, seeds=[9]),
    )
    before = model.predict(today, 7)
    model.update(da.shortest_path(today, 2000, 7))
    assert not np.array_equal(model.predict(today, 7), before)


def test_a_regressor_that_predicts_nonsense_costs_no_exactness():
    class Nonsense:
        def fit(self, rows, targets):
            pass

        def predict(self, rows):
            return np.resize([np.nan, np.inf, -3, 50, 0.1], len(rows))

    assert scans(TOWN, da.PriceModel.fit([TOWN], regressor=Nonsense(), penalty=0), PAIRS[:3])


def test_a_saved_model_predicts_the_same(model, tmp_path):
    (today,) = days(1, seeds=[9])
    model.update(da.path_tree(today, 5))
    model.save(tmp_path / "model")
    loaded, (tomorrow,) = da.PriceModel.load(tmp_path / "model"), days(1, seeds=[10])
    for destination in 5, 6:
        assert np.array_equal(*(one.predict(tomorrow, destination) for one in (model, loaded)))


def test_a_model_can_be_copied_as_ray_would(model):
    assert np.array_equal(model.predict(TOWN, 9), copy.deepcopy(model).predict(TOWN, 9))


def test_a_file_of_the_first_format_still_opens():
    model = da.PriceModel.load(Path(__file__).with_name("price_model_v1.msgpack"))
    road = da.Graph([0, 1, 2, 1, 2, 3], [1, 2, 3, 0, 1, 2], weight=1000)
    assert model.pattern(road) == "night"
    np.testing.assert_allclose(model.predict(road, 3), [3000, 2000, 1000, 0], 0.01)


@pytest.mark.parametrize(
    "change", [{"landmarks": [5000] * 16}, {"landmarks": [1]}, {"patterns": []}, {"solved": 3}]
)
def test_a_file_with_inconsistent_content_is_refused(model, tmp_path, change):
    model.save(path := tmp_path / "model")
    write_stored(path, "price model", 1, read_stored(path, "price model", 1, dict) | change)
    with pytest.raises(da.InputError, match="cannot load"):
        da.PriceModel.load(path)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: da.PriceModel.fit([]), "at least one graph"),
        (lambda model: da.PriceModel.fit([TOWN, city(2500, 1)]), "graph 1 has other"),
        (lambda model: da.PriceModel.fit([TOWN], patterns=["a", "b"]), "for each graph"),
        (lambda model: da.PriceModel.fit([TOWN], regressor=LinearRegression), "fit and predict"),
        (lambda model: da.PriceModel.fit([TOWN], penalty=-1), "penalty"),
        (lambda model: da.PriceModel.fit([TOWN], [0]), "destination 0"),
        (lambda model: model.predict(city(100, 0), 1), "2,500 nodes, not 100"),
        (lambda model: model.update([1, 2]), "not list"),
    ],
)
def test_bad_input_is_named(model, call, message):
    with pytest.raises(da.InputError, match=message):
        call(model)
