"""`limit`, `along`, `nearest` and `routes`, on every kind of graph."""

import pickle

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details
from distauction.distributed.simulation import Faults, SimulatedCluster
from tests.path_oracles import bellman_ford, random_graph, scipy_distances

NODES = 40
#: Ties and cycles of no length; decimals and closed arcs; floats; and negative lengths.
WEIGHTS = {
    "whole": (0, 0, 1, 2, 5, 30),
    "decimal": (0, 0.1, 0.2, 0.3, 1.7, np.inf),
    "float": tuple(np.random.default_rng(0).random(50)),
}
KINDS = ["plain", "prepared", "cluster", "prepared cluster", "split", "prepared split cluster"]


def problem(weights, seed=1):
    """Return a graph and all its distances."""
    graph = random_graph(seed, NODES, 100, WEIGHTS.get(weights, (0, 1, 2, 5)))
    if weights == "negative":
        height = np.random.default_rng(seed).integers(6, size=NODES)
        graph = graph.replace(weight=graph.weight + height[graph.tails] - height[graph.heads])
    oracle = bellman_ford if weights == "negative" else scipy_distances
    distances = np.array([oracle(graph, node) for node in range(NODES)]).T
    return graph, distances.round(6) if weights == "decimal" else distances


@pytest.fixture(
    scope="module",
    params=[(k, w) for k in KINDS for w in [*WEIGHTS, "negative"][: 3 if "split" in k else 4]],
    ids=" ".join,
)
def case(request, tmp_path_factory):
    """Return a graph, the form of it to ask, the options, all distances, and one as a limit."""
    kind, weights = request.param
    graph, distances = problem(weights)
    asked = da.prepare(graph) if "prepared" in kind else graph
    if "split" in kind:
        folder = tmp_path_factory.mktemp("split") / "parts"
        asked = da.split_graph(graph, folder, parts=3, prepare="prepared" in kind)
    options = {"cluster": SimulatedCluster(2, Faults(0))} if "cluster" in kind else {}
    lengths = np.sort(distances[(distances > 0) & (distances < np.inf)])
    return graph, asked, options, distances, lengths[len(lengths) // 2]


def tolls(graph):
    return np.random.default_rng(2).integers(-3, 50, graph.n_arcs) / 10


def cut(distances, limit):
    return distances if limit is None else np.where(distances <= limit + 1e-12, distances, np.inf)


def assert_is_path(graph, path, ends, length, toll):
    assert (path.nodes[0], path.nodes[-1]) == ends
    assert graph.tails[path.arcs].tolist() == path.nodes[:-1]
    assert graph.weight[path.arcs].sum() == pytest.approx(length)
    assert tolls(graph)[path.arcs].sum() == pytest.approx(toll)
    assert path.verify()


def test_trees_keep_what_is_within_the_limit(case):
    graph, asked, options, distances, limit = case
    origin, destination = np.argwhere(distances == limit)[0].tolist()
    options = {"limit": limit, "along": tolls(graph), **options}
    inward = da.path_tree(asked, destination, **options)
    outward = da.paths_from(asked, origin, [destination, 3, 3, 9], **options)
    assert inward.distances == pytest.approx(cut(distances[:, destination], limit))
    assert outward.distances == pytest.approx(cut(distances[origin, [destination, 3, 3, 9]], limit))
    for tree, leaf, at in (inward, origin, origin), (outward, destination, 0):
        assert tree.verify() and np.array_equal(np.isinf(tree.along), np.isinf(tree.distances))
        assert_is_path(graph, tree.path(leaf), (origin, destination), limit, tree.along[at])
    beyond = np.isinf(inward.distances)
    assert inward.to_pandas()["next"][beyond].isna().all()
    with pytest.raises(da.NoPath, match="within the limit"):
        inward.path(int(beyond.argmax()))


@pytest.mark.parametrize("is_limited", [False, True])
def test_nearest_is_the_least_of_the_trees(case, is_limited):
    graph, asked, options, distances, limit = case
    sites, limit = [7, 21, 7, 2], limit / 2 if is_limited else None
    origins = list(range(NODES))[::-2] if is_limited else list(range(NODES))
    some = origins if is_limited else None
    found = da.nearest(asked, sites, some, limit=limit, along=tolls(graph), **options)
    assert found.distances == pytest.approx(cut(distances[origins][:, sites].min(1), limit))
    assert found.destinations.tolist() == [7, 21, 2]
    for origin, site, length, toll in zip(
        origins[::3], found.nearest[::3], found.distances[::3], found.along[::3], strict=True
    ):
        assert (site is None) == (length == np.inf) == (toll == np.inf)
        if site is not None:
            assert site in sites
            assert_is_path(graph, found.path(origin), (origin, site), length, toll)
    assert found.verify()


@pytest.mark.parametrize("is_limited", [False, True])
def test_routes_load_the_arcs_of_their_paths(case, is_limited):
    graph, asked, options, distances, limit = case
    random, limit = np.random.default_rng(3), limit if is_limited else None
    hubs = [[5, node] for node in range(NODES)] + [[node, 8] for node in range(NODES)]
    pairs = random.permutation([*hubs, *random.integers(NODES, size=(5, 2)), [4, 4]])
    demand = random.integers(9, size=len(pairs))
    found = da.routes(asked, *pairs.T, demand=demand, limit=limit, along=tolls(graph), **options)
    assert found.distances == pytest.approx(cut(distances[tuple(pairs.T)], limit))
    assert found.unrouted == demand[np.isinf(found.distances)].sum() > 0
    flow = np.zeros(graph.n_arcs, int)
    for k in sorted(
        np.flatnonzero(found.distances < np.inf), key=lambda k: (pairs[k] != (5, 8)).tolist()
    ):
        path = found.path(k)
        flow[path.arcs] += demand[k]
        if k % 10 == 0:
            assert_is_path(graph, path, tuple(pairs[k]), found.distances[k], found.along[k])
    assert found.flow.tolist() == flow.tolist() and found.verify()


@pytest.mark.parametrize("sides", [([1, 5, 9], range(12)), (range(12), [1, 5, 9])])
def test_matrices_take_a_limit_and_sums(case, sides):
    graph, asked, options, distances, limit = case
    expected = cut(distances[np.ix_(*sides)], limit)
    plain = da.distance_matrix(asked, *sides, limit=limit, dtype="float32", **options)
    summed = da.distance_matrix(asked, *sides, limit=limit, along=tolls(graph), **options)
    for matrix in plain, summed:
        assert matrix.distances == pytest.approx(expected) and matrix.verify()
    row, column = np.unravel_index(
        np.where(expected < np.inf, expected, -9).argmax(), expected.shape
    )
    ends = sides[0][row], sides[1][column]
    assert_is_path(
        graph, summed.path(*ends), ends, expected[row, column], summed.along[row, column]
    )
    row, column = np.argwhere(expected == np.inf)[0]
    with pytest.raises(da.NoPath):
        plain.path(sides[0][row], sides[1][column])
    assert plain.along is None


@pytest.mark.parametrize("method", ["auto", "auction", "scaling"])
@pytest.mark.parametrize("other", [5, 1e18, -1])
def test_a_sum_of_decimals_equal_to_the_limit_is_kept(method, other):
    graph = da.Graph([0, 1, 3], [1, 2, 4], weight=[0.1, 0.2, other])
    tree = da.path_tree(graph, 2, [0, 1], limit=0.3, along=[0.1, 0.2, 0], method=method)
    assert tree.distances.tolist() == tree.along.tolist() == [0.3, 0.2] and tree.verify()
    tree = da.path_tree(graph, 2, [0, 1], limit=0.29999, method=method)
    assert tree.distances.tolist() == [np.inf, 0.2] and tree.verify()


def chain(nodes):
    return da.Graph(np.arange(1, nodes), np.arange(nodes - 1))


def test_a_search_costs_what_its_area_does():
    graph = chain(20_000)
    assert da.path_tree(graph, 5, limit=10).stats.scans == 11
    assert da.nearest(graph, [5, 15_000], [9, 15_001]).stats.scans < 100
    assert da.routes(graph, [7, 8, 9], [5, 5, 5]).stats.refreshes == 1
    assert da.distance_matrix(graph, range(99), range(99), limit=3).stats.scans <= 4 * 100


def test_lengths_far_below_the_usual_are_not_rescanned_for_ever():
    graph = random_graph(0, 2000, 30_000, 10.0 ** np.linspace(-300, 0, 500))
    graph = graph.replace(weight=np.where(np.arange(30_000) % 59, graph.weight, 1.5))
    found = da.nearest(graph, [0, 1])
    expected = np.minimum(scipy_distances(graph, 0), scipy_distances(graph, 1))
    assert np.allclose(found.distances, expected, 1e-9, 0) and found.stats.scans < 5 * 2000


@pytest.mark.parametrize("form", [lambda graph: graph, da.prepare])
def test_no_path_passes_through_a_zone(form):
    graph = da.Graph([0, 1, 0, 3, 3], [1, 2, 2, 0, 4], weight=[1, 1, 9, 1, 20])
    graph = form(with_details(graph, zones=np.array([False, True, False, False, True])))
    found, trips = da.nearest(graph, [2, 4]), da.routes(graph, [0, 1, 1, 3], [2, 2, 1, 1])
    assert found.distances.tolist() == [9, 1, 0, 10, 0] and found.verify()
    assert da.nearest(graph, [1, 2], limit=2).nearest.tolist() == [1, 1, 2, 1, None]
    assert trips.distances.tolist() == [9, 1, 0, 2] and trips.verify()


@pytest.mark.parametrize("cluster", [None, SimulatedCluster(2, Faults(0))])
def test_a_negative_cycle_is_named(cluster):
    graph = da.Graph.from_table({"from": [*"abcb"], "to": [*"bcad"], "weight": [1, 1, -3, 1]})
    for ask in (
        lambda: da.nearest(graph, ["d", "c"], cluster=cluster),
        lambda: da.routes(graph, ["a", "a"], ["d", "c"], limit=1, cluster=cluster),
    ):
        with pytest.raises(da.NegativeCycle) as raised:
            ask()
        assert "".join(raised.value.cycle) in "abcabca"


@pytest.mark.parametrize(
    ("name", "at", "value"),
    [("distances", 3, np.inf), ("distances", 9, 9.0), ("along", 2, 5.0), ("nearest", 1, 9)],
)
def test_verify_rejects_a_changed_tree(name, at, value):
    found = da.nearest(chain(20), [0, 10], limit=3, along=2)
    getattr(found, name)[at] = value
    with pytest.raises(da.VerificationError):
        found.verify()


def test_verify_rejects_prices_that_hide_a_path():
    tree = da.path_tree(chain(20), 0, [3, 4], limit=3)
    tree.distances[0], tree.prices[3] = np.inf, 3.5
    with pytest.raises(da.VerificationError, match="beyond the limit"):
        tree.verify()


@pytest.mark.parametrize("name", ["distances", "along", "flow"])
def test_verify_rejects_changed_routes(name):
    found = da.routes(chain(20), [5, 9], [0, 2], demand=[0.1, 0.2], along=2)
    assert found.flow[3] == 0.3 and pickle.loads(pickle.dumps(found)).verify()
    getattr(found, name)[1] += 1
    with pytest.raises(da.VerificationError):
        found.verify()


def test_what_was_finished_in_time_is_kept():
    with pytest.raises(da.TimeLimit) as raised:
        da.nearest(chain(250_000), [0, 1], time_limit=0)
    partial = raised.value.partial
    assert 1000 < len(partial.origins) < 250_000 and partial.verify()
    with pytest.raises(da.TimeLimit) as raised:
        da.routes(chain(20), [5, 9], [0, 2], time_limit=0)
    assert raised.value.partial.verify()


def test_many_routes_prepare_the_graph():
    pairs = np.random.default_rng(0).integers(1500, size=(2, 1500))
    found = da.routes(chain(1500), pairs.max(0), pairs.min(0), threads=2)
    assert found.distances.tolist() == np.ptp(pairs, axis=0).tolist()
    assert found.stats.hierarchy_scans and found.flow.sum() == found.distances.sum()


def test_real_workers_agree(cluster):
    graph, distances = problem("whole")
    for asked in graph, da.prepare(graph):
        found = da.routes(asked, range(NODES), range(NODES)[::-1], along=1, cluster=cluster)
        assert found.distances.tolist() == np.fliplr(distances).diagonal().tolist()
        assert found.stats.workers and found.verify()
    assert da.nearest(graph, [1, 2], limit=3, along=1, cluster=cluster).verify()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda graph: da.path_tree(graph, 0, limit=-1), "limit must be"),
        (lambda graph: da.paths_from(graph, 0, limit=np.nan), "limit must be"),
        (lambda graph: da.distance_matrix(graph, limit="9"), "limit must be"),
        (lambda graph: da.path_tree(graph, 0, along=[1]), "one value for each arc"),
        (lambda graph: da.path_tree(graph, 0, along=[1, np.nan]), "arc 1 is NaN"),
        (lambda graph: da.path_tree(graph, 0, along="km"), "no column of numbers"),
        (lambda graph: da.nearest(graph, []), "at least one"),
        (lambda graph: da.nearest(graph, 1), "a list of destinations"),
        (lambda graph: da.routes(graph, [0], [1, 2]), "1 origins and 2"),
        (lambda graph: da.routes(graph, [0], [1], demand=[-1]), "demand of pair 0"),
        (lambda graph: da.routes(graph, [0], [1]).path(1), "no pair 1"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(da.InputError, match=message):
        ask(chain(3))


def test_no_pairs_make_no_flow():
    found = da.routes(chain(3), [], [])
    assert found.flow.tolist() == [0, 0] and found.verify() and len(found.to_pandas()) == 0
