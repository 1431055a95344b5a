import copy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import distauction as da
from distauction.core.graph import labels_of
from distauction.core.packing import pack, unpack
from distauction.distributed.simulation import Faults, SimulatedCluster
from distauction.formats.stored.envelope import write_stored
from distauction.generators.catalogue import generate
from tests.path_oracles import random_graph, scipy_distances

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def city():
    return generate("city", 10_000)


@pytest.fixture
def planner():
    return da.Planner(da.Graph([0, 1, 0, 1], [1, 2, 2, 0], weight=[1, 2, 5, 1]), 2)


def disturb(planner, random, count):
    graph = planner.graph
    arcs = random.integers(graph.n_arcs, size=count)
    weights = np.minimum(graph.weight[arcs], 500) * random.uniform(0.5, 4, count)
    planner.set_weights(arcs, np.where(random.random(count) < 0.1, np.inf, weights))


def assert_exact(planner, origins):
    graph, tree = planner.graph, planner.path_tree(origins)
    expected = scipy_distances(graph, labels_of(graph).position(planner.destination))
    np.testing.assert_allclose(
        tree.distances, expected[labels_of(graph).positions(origins)], rtol=1e-9
    )
    assert tree.verify()
    return tree.stats


@pytest.mark.parametrize("method", ["auto", "auction"])
def test_any_number_of_changes_gives_a_fresh_solves_distances(city, method):
    random, planner = np.random.default_rng(0), da.Planner(city, 77, method=method)
    refreshes = 0
    for count in 0, 1, 10, 100, 1, 1000, 10, city.n_arcs, 3, 3 * city.n_arcs, 30, 30:
        disturb(planner, random, count)
        refreshes += assert_exact(planner, random.choice(city.nodes, 30)).refreshes
    for count in 30, 1, 10, 30, 100:
        disturb(planner, random, count)
        assert_exact(planner, city.nodes)
    assert bool(refreshes) == (method == "auto")


def test_work_is_in_proportion_to_what_changed(city):
    random, planner, origins = np.random.default_rng(0), da.Planner(city, 77), city.nodes[::400]
    cold = planner.path_tree(origins).stats.scans
    assert planner.path_tree(origins).stats.scans == 0
    scans = 0
    for _ in range(20):
        disturb(planner, random, 3)
        planner.add_arcs([origins[3]], [origins[4]], 10**6)
        scans += planner.path_tree(origins).stats.scans
    assert scans / 20 < cold / 10


def test_earlier_trees_stay_valid_for_their_own_graph(planner):
    before = planner.path_tree([0])
    planner.set_weights([1], [np.inf])
    closed = planner.path_tree([0])
    (added,) = planner.add_arcs([0], [2], [0.5])
    assert planner.path_tree([0]).path(0).arcs == [added]
    del planner
    assert (before.path(0).nodes, before.prices[0], before.verify()) == ([0, 1, 2], 3, True)
    assert (closed.path(0).nodes, copy.deepcopy(closed).verify()) == ([0, 2], True)


@pytest.mark.parametrize(
    ("update", "error", "cause"),
    [
        (lambda p: p.set_weights([0, 1], [9, np.nan]), da.InputError, "NaN"),
        (lambda p: p.set_weights([0], [-np.inf]), da.InputError, "-inf"),
        (lambda p: p.set_weights([0, 4], [9, 9]), da.InputError, "arc 4 is not in the graph"),
        (lambda p: p.set_weights([-1], [9]), da.InputError, "arc -1 is not in the graph"),
        (lambda p: p.set_weights([0.5], [9]), da.InputError, "not a whole number"),
        (lambda p: p.set_weights([True], [9]), da.InputError, "not a mask"),
        (lambda p: p.set_weights([0, 1], [9]), da.InputError, "one value for each"),
        (lambda p: p.set_weights([1, 3], [9, -2]), da.NegativeCycle, "negative cycle"),
        (lambda p: p.add_arcs([0], [7], [1]), da.InputError, "head 7 is not in the graph"),
        (lambda p: p.add_arcs([0], [1, 2]), da.InputError, "1 tails but 2 heads"),
        (lambda p: p.add_arcs([2], [0], [-4]), da.NegativeCycle, "negative cycle"),
    ],
)
def test_a_refused_update_changes_nothing(planner, update, error, cause):
    planner.path_tree()
    with pytest.raises(error, match=cause):
        update(planner)
    tree = planner.path_tree()
    assert planner.graph.weight.tolist() == [1, 2, 5, 1]
    assert (tree.distances.tolist(), tree.stats.scans) == ([3, 2, 0], 0)


def test_decimals_stay_exact(planner):
    planner = da.Planner(planner.graph.replace(weight=[0.5, 0.5, 5, 1]), 2)
    planner.set_weights([0, 1], [0.1, 0.2])
    assert planner.path_tree([0]).distances[0] == 0.3


def test_it_goes_on_after_a_time_limit_or_an_interruption():
    graph = generate("city", 250_000)
    planner, origins = da.Planner(graph, 1, method="auction"), [2, 250_000, 500]

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        planner.path_tree(origins, progress=interrupt)
    with pytest.raises(da.TimeLimit) as raised:
        planner.path_tree(origins, time_limit=0)
    assert (raised.value.partial.origins.tolist(), raised.value.partial.verify()) == ([2], True)
    assert_exact(planner, origins)


def test_threads_take_turns(city):
    planner = da.Planner(city, 77)

    def work(seed):
        disturb(planner, np.random.default_rng(seed), 5)
        return planner.path_tree(city.nodes[seed::300]).verify()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(16)))


def test_a_loaded_planner_has_its_names_and_prices(tmp_path):
    planner = da.Planner(nx.grid_2d_graph(20, 20), (0, 0))
    cold = planner.path_tree([(19, 19)])
    planner.save(tmp_path / "saved")
    warm = da.Planner.load(tmp_path / "saved").path_tree([(19, 19)])
    assert (warm.distances[0], warm.destination) == (cold.distances[0], (0, 0))
    assert warm.stats.scans == 38


def test_a_file_of_format_version_1_loads():
    tree = da.Planner.load(FIXTURES / "planner.msgpack").path_tree(["a"])
    assert (tree.path("a").nodes, tree.distances[0]) == (["a", "b", "c"], 3.5)


def test_a_damaged_or_foreign_file_is_refused_with_its_cause(planner, tmp_path):
    planner.save(path := tmp_path / "saved")
    content = path.read_bytes()
    fields = unpack(unpack(content)["body"])

    def assert_refused(cause, written=None):
        if written is not None:
            path.write_bytes(written)
        with pytest.raises(da.InputError, match=cause):
            da.Planner.load(path)

    for size in range(0, len(content), 7):
        assert_refused("truncated", content[:size])
    for at in range(0, len(content), 3):
        assert_refused("cannot load", content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
    assert_refused("checksum", content[:-1] + b"?")
    assert_refused("not a distauction planner file", pack({"prices": [1]}))
    write_stored(path, "prices", 1, fields)
    assert_refused("'prices' file, not a 'planner' file")
    write_stored(path, "planner", 2, fields)
    assert_refused("format version is 2")
    write_stored(path, "planner", 1, {**fields, "graph": {**fields["graph"], "weight": [1] * 4}})
    assert_refused("fingerprint")
    path.unlink()
    assert_refused("No such file")


@pytest.mark.parametrize("workers", [1, 3, 40])
def test_it_is_exact_on_a_faulty_cluster(workers):
    recoveries = 0
    for seed in range(6):
        random, graph = np.random.default_rng(seed), random_graph(seed)
        planner = da.Planner(graph, 0, cluster=SimulatedCluster(workers, Faults(seed, crash=0.05)))
        for _ in range(6):
            recoveries += assert_exact(planner, random.integers(30, size=12)).recoveries
            disturb(planner, random, random.choice([2, 8, 30]))
            planner.add_arcs(*random.integers(30, size=(2, random.integers(2))), 3)
    assert recoveries > 3


def test_only_changes_travel_on_ray(city, cluster):
    planner, origins = da.Planner(city, 77, method="auto", cluster=cluster), city.nodes[::400]
    assert_exact(planner, origins)
    traffic = []
    for origin in origins[-6:]:
        arc = planner.path_tree([origin]).path(origin).arcs[0]
        planner.set_weights([arc], city.weight[arc] + 5)
        planner.add_arcs([origin], [77], 10**5)
        stats = assert_exact(planner, origins)
        assert sum(worker.scans for worker in stats.workers) > 0
        traffic.append(stats.bytes)
    assert np.median(traffic) < city.n_nodes
