"""The real server, workers and coordinator, under a scheduler that mistreats their messages."""

import numpy as np
import pytest

import distauction as da
from distauction.distributed import simulation
from distauction.distributed.protocol.network import Settings
from distauction.distributed.protocol.server import PriceServer
from distauction.distributed.simulation import Costs, Faults, SimulatedCluster
from distauction.generators.catalogue import generate
from tests.path_oracles import bellman_ford, random_graph, scipy_distances


@pytest.fixture
def server_watch(monkeypatch):
    """After each post, check the server's prices against the last in their epoch, and the graph."""
    handle = PriceServer.handle

    def watched(server, request):
        reply = handle(server, request)
        if vector := server.vectors.get("price"):
            price, graph = vector.price, watched.graph
            history = vars(server).setdefault("history", {})
            assert np.all(price >= history.get(server.epoch, 0))
            assert np.all(price[graph.tails] <= graph.weight + price[graph.heads])
            history[server.epoch] = price.copy()
            watched.posts += 1
        return reply

    watched.posts = 0
    monkeypatch.setattr(PriceServer, "handle", watched)
    return watched


@pytest.mark.parametrize("crash", [0, 0.05])
def test_trees_stay_exact_and_server_prices_never_fall(server_watch, crash):
    recoveries = 0
    for seed in range(500):
        server_watch.graph = graph = random_graph(seed, nodes=40, arcs=70 + seed % 80)
        settings = Settings(seed % 7 > 0, 1 + seed % 20, synchronous=seed % 11 == 0)
        cluster = SimulatedCluster(1 + seed % 4, Faults(seed, crash=crash), settings)
        random = np.random.default_rng(seed)
        origins = random.integers(40, size=25)
        prices = random.integers(-5, 40, 40) if seed % 3 == 0 else None
        method = "auto" if seed % 5 == 0 else "auction"
        if prices is None and method == "auto":  # Without any, regions would answer.
            prices = np.zeros(graph.n_nodes)
        tree = da.path_tree(graph, 0, origins, cluster=cluster, prices=prices, method=method)
        assert np.array_equal(tree.distances, scipy_distances(graph, 0)[origins]), seed
        recoveries += tree.stats.recoveries
    assert server_watch.posts > 3000
    assert (recoveries > 300) == bool(crash)


@pytest.mark.parametrize("weights", [(-1, 4, 9, 30), (1e-9 / 3, np.pi, 1e9, 1e18)])
def test_negative_and_widely_spread_lengths(weights):
    solved = 0
    for seed in range(20):
        graph = random_graph(seed, nodes=15, arcs=35, weights=weights)
        if not np.isneginf(expected := bellman_ford(graph, 0)).any():
            tree = da.path_tree(
                graph, 0, method="auction", cluster=SimulatedCluster(3, Faults(seed))
            )
            np.testing.assert_allclose(tree.distances, expected, rtol=1e-9)
            solved += 1
    assert solved > 5


def test_shared_prices_save_scans():
    graph = generate("city", 10_000)
    origins = np.random.default_rng(0).choice(graph.nodes, 256)

    def scans(share):
        cluster = SimulatedCluster(4, Faults(0, drop=0, repeat=0), Settings(share, 2000))
        return da.path_tree(graph, 1, origins, method="auction", cluster=cluster).stats.scans

    assert scans(True) < 0.8 * scans(False)


@pytest.mark.parametrize("synchronous", [False, True])
def test_a_straggler_does_not_hold_up_the_end(monkeypatch, synchronous):
    opened = simulation.SimulatedNetwork.open

    def open_slowly(network, address, role, data):
        opened(network, address, role, data)
        if address == 0:
            network._processes[0].free_at = 3600

    monkeypatch.setattr(simulation.SimulatedNetwork, "open", open_slowly)
    graph = generate("city", 900)
    cluster = SimulatedCluster(3, Faults(0, drop=0), Settings(True, 100, synchronous))
    tree = da.path_tree(graph, 1, graph.nodes[::-9], method="auction", cluster=cluster)
    assert np.array_equal(tree.distances, scipy_distances(graph, 0)[::-9])
    assert cluster.seconds < 10


def test_endless_crashes_end_in_an_error():
    cluster = SimulatedCluster(2, Faults(0, crash=1, most_crashes=1000))
    with pytest.raises(da.ClusterError, match="too little of the cluster is left"):
        da.path_tree(generate("city", 100), 1, cluster=cluster)


def test_a_wrong_reply_is_not_trusted(monkeypatch):
    from distauction.distributed.paths.trees.worker import TreeWorker

    start = TreeWorker.__init__

    def start_with_wrong_lengths(worker, data, context):
        first, head, arc, length, shift = data["forward"]
        doubled = 2 * length
        doubled.flags.writeable = False
        start(worker, {**data, "forward": (first, head, arc, doubled, shift)}, context)

    monkeypatch.setattr(TreeWorker, "__init__", start_with_wrong_lengths)
    with pytest.raises(da.VerificationError):
        da.path_tree(
            generate("city", 100), 1, method="auction", cluster=SimulatedCluster(2, Costs())
        )
