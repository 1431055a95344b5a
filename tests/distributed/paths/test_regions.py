"""Path questions on split graphs: alone, under a scheduler that mistreats messages, and on Ray."""

import pickle

import numpy as np
import pyarrow.csv
import pytest

import distauction as da
from distauction.core.graph import with_details
from distauction.distributed.paths.regions import cache, preparing, tasks, worker
from distauction.distributed.protocol.network import Settings
from distauction.distributed.simulation import Costs, Faults, SimulatedCluster
from distauction.generators.catalogue import generate
from distauction.paths.regions import scheduler, searches
from tests.path_oracles import bellman_ford, random_graph, scipy_distances, turned_round

WEIGHTS = {
    "whole": (0, 0, 1, 2, 5, 30),
    "zero": (0,),
    "decimal": (0, 0.1, 0.2, 0.3, np.inf),
    "float": (0, 1 / 3, 2**0.5, 1e-9, 1e18),
    "far apart": (5e-324, 1e-200, 3e-45, 1e-20, 0.7, 1e150),
}


def assert_tree(tree, graph, expected):
    """Hold the distances to the oracle's, and every path to the graph's own arcs."""
    np.testing.assert_allclose(tree.distances, expected, rtol=1e-12)
    assert tree.verify()
    for leaf in np.flatnonzero(expected < np.inf)[:: len(expected) // 3].tolist():
        path = tree.path(leaf)
        assert graph.tails[path.arcs].tolist() == path.nodes[:-1]
        assert graph.heads[path.arcs].tolist() == path.nodes[1:]
        assert leaf in (path.nodes[0], path.nodes[-1]) and len(set(path.nodes)) == len(path.nodes)
        np.testing.assert_allclose(graph.weight[path.arcs].sum(), expected[leaf], rtol=1e-12)


@pytest.mark.parametrize("prepare", [False, True])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_every_question_has_bellman_fords_answer(kind, prepare, tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "TURN", 2)
    for seed, parts in enumerate([1, 2, 5, 30]):
        graph = random_graph(seed, nodes=24, arcs=60, weights=WEIGHTS[kind])
        split = da.split_graph(graph, tmp_path / "parts", parts=parts, prepare=prepare)
        inward, outward = bellman_ford(graph, 3), bellman_ford(turned_round(graph), 3)
        assert_tree(da.path_tree(split, 3), graph, inward)
        assert_tree(da.paths_from(split, 3), graph, outward)
        matrix = da.distance_matrix(split, [3, 7, 3], [5, 3])
        np.testing.assert_allclose(matrix.distances[:, 1], inward[[3, 7, 3]], rtol=1e-12)
        np.testing.assert_allclose(matrix.distances[0], outward[[5, 3]], rtol=1e-12)
        assert matrix.verify()


@pytest.mark.parametrize("prepare", [False, True])
def test_no_path_passes_through_a_zone(prepare, tmp_path):
    zones = np.arange(16) < 5
    for seed in range(4):
        graph = with_details(random_graph(seed, nodes=16, arcs=60), zones=zones)
        split = da.split_graph(graph, tmp_path / "parts", parts=3, prepare=prepare)
        for root in 0, 9:
            for ask, inward in (da.path_tree, graph), (da.paths_from, turned_round(graph)):
                closed = zones[inward.heads] & (inward.heads != root)
                passable = inward.replace(weight=np.where(closed, np.inf, inward.weight))
                assert_tree(ask(split, root), graph, bellman_ford(passable, root))


@pytest.mark.parametrize(("workers", "synchronous"), [(1, 0), (2, 0), (3, 1), (5, 0), (9, 0)])
def test_faults_change_no_answer(workers, synchronous, tmp_path):
    recoveries, settings = 0, Settings(exchange_interval=2, synchronous=synchronous)
    for seed in range(4 * workers, 4 * workers + 4):
        graph = random_graph(seed, nodes=60, arcs=170)
        cluster = SimulatedCluster(workers, Faults(seed, crash=0.08), settings)
        options = {"parts": 7, "prepare": seed % 2, "cluster": cluster if seed % 2 else None}
        for each in graph, da.split_graph(graph, tmp_path / "parts", **options):
            tree = da.path_tree(each, 0, cluster=cluster)
            assert_tree(tree, graph, bellman_ford(graph, 0))
            recoveries += tree.stats.recoveries
    assert recoveries


def test_the_others_take_the_regions_of_a_worker_that_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr("distauction.distributed.paths.regions.coordinator.SUCCESSION", -1)
    graph, recoveries = generate("city", 900), 0
    split = da.split_graph(graph, tmp_path / "parts", parts=6)
    for seed in range(6):
        tree = da.path_tree(split, 1, cluster=SimulatedCluster(3, Faults(seed, crash=0.15)))
        assert np.array_equal(tree.distances, scipy_distances(graph, 0))
        recoveries += tree.stats.recoveries
    assert recoveries


def test_workers_that_cannot_see_the_folder_are_sent_their_parts_once(tmp_path, monkeypatch):
    for module in worker, preparing:
        monkeypatch.setattr(module, "visible_split", lambda *_: None)
    graph, cluster = generate("city", 2500), SimulatedCluster(2, Costs())
    split = da.split_graph(graph, tmp_path / "parts", parts=4, prepare=True, cluster=cluster)
    first, second = (da.path_tree(split, end, [7, 2000], cluster=cluster) for end in (1, 900))
    assert np.array_equal(second.distances, scipy_distances(graph, 899)[[6, 1999]])
    assert first.stats.bytes > 20 * graph.n_arcs > 5 * second.stats.bytes
    assert second.stats.hierarchy_scans == second.stats.scans > 0
    held = [
        sorted(*(h.regions for h in shelf[cache.RegionCache].values())) for shelf in cluster.shelves
    ]
    assert sorted(held[0] + held[1]) == [0, 1, 2, 3] and len(held[0]) == 2


def test_a_region_refuses_prices_that_it_cannot_prove(tmp_path, monkeypatch):
    split = da.split_graph(generate("city", 400), tmp_path / "parts", parts=3)
    honest = searches.RegionDijkstra.prices
    for change in -1, 1, np.inf:

        def dishonest(search, nodes=None, change=change):
            price = honest(search).copy()
            inner = np.setdiff1d(np.arange(search.region.part.n_own), search.region.part.border)
            price[inner[len(inner) // 2]] += change
            return price

        monkeypatch.setattr(searches.RegionDijkstra, "prices", dishonest)
        with pytest.raises(da.VerificationError):
            da.path_tree(split, 1, [2])


def test_verify_refuses_a_changed_answer_and_a_cycle_of_pieces(tmp_path, monkeypatch):
    split = da.split_graph(generate("city", 400), tmp_path / "parts", parts=3)
    for origins, name in (None, "distances"), ([5, 300], "distances"), ([5, 300], "prices"):
        tree = da.path_tree(split, 1, origins)
        getattr(tree, name)[1] += 1
        with pytest.raises(da.VerificationError):
            tree.verify()
    for name, change in ("length", lambda x: x - 1), ("arcs", reversed), ("nodes", reversed):
        path = da.shortest_path(split, 300, 1)
        assert path.verify()
        changed = change(getattr(path, name))
        setattr(path, name, changed if name == "length" else list(changed))
        with pytest.raises(da.VerificationError):
            path.verify()
    # Without hops to break ties, the pieces of a tree whose arcs are all free do close cycles.
    free = da.split_graph(generate("city", 400).replace(weight=0), tmp_path / "free", parts=3)
    monkeypatch.setitem(tasks._TASKS, "is flat", lambda *_: {"is_flat": False})
    with pytest.raises(da.VerificationError, match="cycle"):
        da.path_tree(free, 1).verify()


def test_what_needs_the_whole_graph_is_refused_by_name(tmp_path):
    split = da.split_graph(da.Graph([0, 1], [1, 2], n_nodes=4), tmp_path / "parts", parts=2)
    for options in {"method": "auction"}, {"prices": [0] * 4}:
        with pytest.raises(da.InputError, match="whole graph"):
            da.path_tree(split, 2, **options)
    with pytest.raises(da.NoPath):
        da.shortest_path(split, 3, 2)
    with pytest.raises(da.TimeLimit):
        da.path_tree(split, 2, time_limit=0)


def test_the_command_writes_every_node_part_by_part(tmp_path, cli):
    (tmp_path / "roads.csv").write_text("from,to,km\nA,B,1.5\nB,C,2\nC,D,0.1\nD,E,3\nA,E,9\n")
    assert cli("split", tmp_path / "roads.csv", "--parts", 2, "--out", tmp_path / "p")[0] == 0
    for name in "tree.csv", "tree.json":
        status, out, _ = cli("tree", tmp_path / "p", "--to", "D", "--out", tmp_path / name)
        assert status == 0 and "4 of 5 origins" in out and "A: 3.6" in out
        assert cli("verify", tmp_path / "roads.csv", tmp_path / name)[0] == 0
    rows = pyarrow.csv.read_csv(tmp_path / "tree.csv").to_pylist()
    assert {row["origin"]: row["next"] for row in rows} == dict(
        zip("ABCDE", [*"BCD", "", ""], strict=True)
    )
    assert "Length 6.6" in cli("path", tmp_path / "p", "--from", "A", "--to", "E")[1]
    assert "A,E,6.6" in cli("matrix", tmp_path / "p", "--from", "A", "--out", "-")[1]


def test_on_ray_a_graph_is_split_once_and_its_tree_outlives_the_workers(cluster, ny, monkeypatch):
    origins = np.random.default_rng(0).choice(ny.nodes, 100)
    da.path_tree(ny, 1, origins, cluster=cluster)
    tree = da.path_tree(ny, 70_000, origins, cluster=cluster)
    expected = scipy_distances(ny, 69_999)
    assert np.array_equal(tree.distances, expected[origins - 1])
    assert tree.stats.bytes < 10**6 and tree.stats.scans < 2 * ny.n_nodes
    assert all(each.scans > ny.n_nodes / 3 for each in tree.stats.workers)
    assert np.array_equal(tree.prices, expected)
    assert pickle.loads(pickle.dumps(tree)).path(origins[0]).verify()


def test_on_ray_workers_prepare_and_solve_a_folder(cluster, tmp_path):
    graph = generate("city", 10_000)
    graph = graph.replace(weight=graph.weight / 7)
    split = da.split_graph(graph, tmp_path / "parts", parts=4, prepare=True, cluster=cluster)
    tree = da.path_tree(split, 1, cluster=cluster)
    np.testing.assert_allclose(tree.distances, scipy_distances(graph, 0), rtol=1e-12)
    assert tree.verify() and tree.path(9999).verify()
    assert all(each.hierarchy_scans for each in tree.stats.workers)
