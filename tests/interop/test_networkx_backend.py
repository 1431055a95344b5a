"""The NetworkX backend, against NetworkX's own tests and its own answers."""

import json
import os
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from distauction.interop.networkx_info import get_info

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

THEIR_TESTS = [
    "shortest_paths.tests.test_generic",
    "shortest_paths.tests.test_unweighted",
    "shortest_paths.tests.test_weighted",
    "flow.tests.test_maxflow",
    "flow.tests.test_mincost",
    "flow.tests.test_networksimplex",
    "bipartite.tests.test_matching",
]


def test_networkx_own_tests_pass_and_reach_every_function(tmp_path):
    record = tmp_path / "record.json"
    # The fallback is for functions that we do not offer, which the same tests also call.
    settings = {
        "NETWORKX_TEST_BACKEND": "distauction",
        "NETWORKX_FALLBACK_TO_NX": "True",
        "DISPATCH_RECORD": str(record),
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    plugins = ["-p", "tests.interop.dispatch_record", "-p", "no:cacheprovider"]
    # An environment inside this project would otherwise bring in our conftest.py.
    plugins += ["--confcutdir", str(Path(nx.__file__).parent)]
    modules = [f"networkx.algorithms.{name}" for name in THEIR_TESTS]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *plugins, "--pyargs", *modules],
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-5000:] + run.stderr
    found = json.loads(record.read_text())
    assert set(found["outcomes"].values()) == {"passed"}
    assert len(found["outcomes"]) > 150
    assert found["answered"].keys() == get_info()["functions"].keys()


def test_importing_networkx_stays_light():
    code = "import networkx, sys; assert 'distauction.interop.networkx_info' in sys.modules; "
    subprocess.run([sys.executable, "-c", code + "assert 'numba' not in sys.modules"], check=True)


def both(function, *arguments, **options):
    """Return our outcome and NetworkX's: an answer, or the type of an exception."""

    def outcome(backend):
        try:
            return function(*arguments, **options, backend=backend)
        except (nx.NetworkXException, ValueError) as error:
            return type(error)

    return outcome("distauction"), outcome("networkx")


def random_graph(seed, kind, lowest=0):
    rng, graph = random.Random(seed), kind()
    nodes = [0, 1, "a", (2, 3), *range(4, 8)]
    graph.add_nodes_from(nodes)
    for _ in range(rng.randrange(25)):
        data = {"time": rng.randint(lowest, 9), "lanes": rng.randint(0, 6)}
        graph.add_edge(*rng.choices(nodes, k=2), **dict(rng.sample([*data.items()] * 2, 2)))
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(("method", "lowest"), [("dijkstra", 0), ("bellman-ford", -2)])
def test_paths_agree(kind, method, lowest):
    for seed in range(25):
        graph, options = random_graph(seed, kind, lowest), {"weight": "time", "method": method}
        for ends in (
            {"source": 0},
            {"target": (2, 3)},
            {"source": "a", "target": 1},
            {"source": 9},
        ):
            ours, theirs = both(nx.shortest_path_length, graph, **ends, **options)
            assert ours == theirs
            if isinstance(ours, dict):
                assert {type(length) for length in ours.values()} == {int}
                paths = nx.shortest_path(graph, **ends, **options, backend="distauction")
                for _, _, data in graph.edges(data=True):
                    data.setdefault("time", 1)
                assert {n: nx.path_weight(graph, path, "time") for n, path in paths.items()} == ours


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_flows_and_cuts_agree(kind):
    for seed in range(30):
        graph = random_graph(seed, kind)
        ours, theirs = both(nx.minimum_cut, graph, 0, (2, 3), capacity="lanes")
        assert ours == theirs
        if theirs is nx.NetworkXUnbounded:
            continue
        value, flows = nx.maximum_flow(graph, 0, (2, 3), capacity="lanes", backend="distauction")
        assert value == theirs[0]
        for node in graph:
            assert flows[node].keys() == graph[node].keys()
            assert all(0 <= x <= graph[node][to].get("lanes", x) for to, x in flows[node].items())
            net = sum(flows[node].values()) - sum(flows[other].get(node, 0) for other in graph)
            assert net == {0: value, (2, 3): -value}.get(node, 0)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_capacity_may_be_a_function(kind):
    def open_lanes(tail, head, data):
        return None if data.get("lanes") == 1 else 2 * data.get("lanes", 9)

    for seed in range(20):
        graph = random_graph(seed, kind)
        for tail, head, data in graph.edges.data():
            data["open"] = open_lanes(tail, head, data) or 0
        ours = nx.minimum_cut(graph, 0, (2, 3), open_lanes, backend="distauction")
        assert ours == nx.minimum_cut(graph, 0, (2, 3), "open")
        by_function, by_name = (
            nx.max_flow_min_cost(graph, 0, (2, 3), capacity, "time", backend="distauction")
            for capacity in (open_lanes, "open")
        )
        assert by_function == by_name


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_min_cost_flows_agree(kind):
    for seed in range(40):
        graph = random_graph(seed, kind)
        nx.set_node_attributes(graph, {0: -2, "a": 2}, "need")
        options = {"demand": "need", "capacity": "lanes", "weight": "time"}
        ours, theirs = both(nx.min_cost_flow_cost, graph, **options)
        assert ours == theirs


def test_matchings_agree():
    for seed in range(20):
        graph = nx.bipartite.random_graph(5, 7, 0.3, seed)
        nx.set_edge_attributes(graph, {(u, v): u * v % 7 for u, v in graph.edges}, "weight")
        ours, theirs = both(nx.bipartite.maximum_matching, graph, range(5))
        assert len(ours) == len(theirs)
        assert all(graph.has_edge(u, v) and ours[v] == u for u, v in ours.items())
        totals = [
            found if found is ValueError else sum(graph.edges[e]["weight"] for e in found.items())
            for found in both(nx.bipartite.minimum_weight_full_matching, graph, range(5))
        ]
        assert totals[0] == totals[1]


def test_long_integer_lengths_stay_exact():
    graph = nx.DiGraph([(0, 1, {"weight": 2**54 + 1}), (1, 2, {"weight": 2})])
    ours, theirs = both(nx.single_source_dijkstra_path_length, graph, 0)
    assert ours == theirs


def test_changes_to_a_graph_or_behind_a_view_are_seen():
    graph = nx.path_graph(3, nx.DiGraph)
    view = graph.reverse(copy=False)
    for length in (2, 1):
        assert nx.shortest_path_length(graph, 0, 2, backend="distauction") == length
        assert nx.shortest_path_length(view, 2, 0, backend="distauction") == length
        assert nx.utils.graphs_equal(pickle.loads(pickle.dumps(graph)), graph)
        graph.add_edge(0, 2)


def test_what_the_auction_cannot_take_goes_back_to_networkx():
    graph = nx.DiGraph([(0, 1, {"weight": Fraction(1, 3)})])
    with pytest.raises(NotImplementedError):
        nx.dijkstra_path_length(graph, 0, 1, backend="distauction")
    with nx.config.backend_priority(algos=["distauction"]):
        assert nx.dijkstra_path_length(graph, 0, 1) == Fraction(1, 3)


@pytest.mark.parametrize("kind", [np.uint8, np.uint32, np.uint64, np.int8])
def test_numpy_integers_do_not_wrap_round(kind):
    graph = nx.DiGraph()
    graph.add_edges_from([(0, 1), (1, 2)], weight=kind(120), capacity=kind(110))
    graph.add_edge(2, 3, weight=-1)
    assert nx.maximum_flow_value(graph, 0, 3, backend="distauction") == 110
    assert nx.max_flow_min_cost(graph, 0, 3, backend="distauction")[1] == {2: 110}
    length = nx.bellman_ford_path_length(graph, 0, 3, backend="distauction")
    assert length == 239 and isinstance(length, int)
    nx.set_node_attributes(graph, {0: -100, 2: kind(100)}, "demand")
    assert nx.min_cost_flow_cost(graph, backend="distauction") == 24_000
