"""Which engine answers each combination, and that no option is ignored."""

from functools import partial

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details
from distauction.distributed.protocol.network import Settings
from distauction.distributed.simulation import Costs, SimulatedCluster
from distauction.generators.catalogue import generate

CITY = generate("city", 400)
QUESTIONS = {
    "path": lambda graph, **options: da.shortest_path(graph, 400, 1, **options),
    "tree": lambda graph, **options: da.path_tree(graph, 1, **options),
    "from": lambda graph, **options: da.paths_from(graph, 1, **options),
    "nearest": lambda graph, **options: da.nearest(graph, [5, 400], **options),
    "matrix": lambda graph, **options: da.distance_matrix(
        graph, range(1, 25), range(1, 401, 8), **options
    ),
    "routes": lambda graph, **options: da.routes(graph, [1, 9], [400, 390], **options),
}
D, B, H = "Dijkstra", "bidirectional Dijkstra", "contraction hierarchy"
DR, HR, FORD = f"{D} by regions", f"{H} by regions", "Bellman-Ford, then "
#: For a graph and whether there are workers: the engine of a path; of a tree, inward, outward or to
#: the nearest site; and of a matrix or of routes. Zones, sums and a wide limit change none of them.
ENGINES = {
    ("plain", False): (B, D, D),
    ("plain", True): (DR, DR, D),
    ("prepared", False): (H, H, H),
    ("prepared", True): (H, H, H),
    ("negative", False): (FORD + B, FORD + D, FORD + D),
    ("negative", True): (FORD + "auction", FORD + "auction", FORD + D),
    ("prepared negative", False): (H, H, H),
    ("prepared negative", True): (H, H, H),
    ("split", False): (DR, DR, DR),
    ("split", True): (DR, DR, DR),
    ("prepared split", False): (HR, HR, HR),
    ("prepared split", True): (HR, HR, HR),
}


def workers(**settings):
    return SimulatedCluster(2, Costs(), Settings(**settings))


def graph_of(kind, folder, has_zones=False):
    graph = with_details(CITY, zones=np.arange(400) < 2) if has_zones else CITY
    if "negative" in kind:
        height = np.arange(400) % 7 * graph.weight.max()
        graph = graph.replace(weight=graph.weight + height[graph.tails] - height[graph.heads])
    if "split" in kind:
        return da.split_graph(graph, folder / "parts", parts=3, prepare="prepared" in kind)
    return da.prepare(graph) if "prepared" in kind else graph


@pytest.mark.parametrize("has_zones", [False, True])
@pytest.mark.parametrize(("kind", "has_workers"), ENGINES)
def test_the_engine_of_every_combination(kind, has_workers, has_zones, tmp_path):
    graph, (path, tree, many) = graph_of(kind, tmp_path, has_zones), ENGINES[kind, has_workers]
    for question, engine in zip(QUESTIONS, [path, tree, tree, tree, many, many], strict=True):
        for options in {}, {"along": 1}, {"limit": 1e9}, {"limit": 1e9, "along": 1}:
            if question == "path" and "limit" in options:
                continue
            answer = QUESTIONS[question](
                graph, cluster=workers() if has_workers else None, **options
            )
            # Workers that bid under "auto" refresh once they have bid for long enough.
            assert answer.stats.engine.removesuffix(f" and {D}") == engine, (question, options)
            assert bool(answer.stats.workers) == has_workers and answer.verify()


@pytest.mark.parametrize("question", ["tree", "from", "nearest", "matrix"])
def test_a_near_limit_is_searched_even_on_a_prepared_graph(question):
    answer = QUESTIONS[question](da.prepare(generate("city", 40_000)), limit=CITY.weight.min())
    assert answer.stats.engine == D and answer.stats.scans < 1000


@pytest.mark.parametrize(
    ("kind", "method", "engine"),
    [
        ("plain", "auction", "auction"),
        ("plain", "two-sided", "two-sided auction"),
        ("plain", "scaling", "auction with epsilon-scaling"),
        ("plain", "assignment", "assignment auction"),
        ("plain", "apc", "auction (APC)"),
        ("negative", "auction", FORD + "auction"),
        ("prepared", "auction", f"{H}, then auction"),
        ("prepared", "scaling", "auction with epsilon-scaling"),
    ],
)
def test_a_method_is_honoured(kind, method, engine, tmp_path):
    stats = da.path_tree(graph_of(kind, tmp_path), 1, [300, 400], method=method).stats
    assert (stats.engine, stats.refreshes) == (engine, 0)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("split", {"method": "auction"}, "needs the whole graph"),
        ("split", {"prices": np.zeros(400)}, "no starting prices"),
        ("plain", {"method": "scaling", "cluster": workers()}, "one process only"),
    ],
)
def test_what_cannot_be_honoured_is_refused(kind, options, message, tmp_path):
    with pytest.raises(da.InputError, match=message):
        da.path_tree(graph_of(kind, tmp_path), 1, **options)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("plain", {"epsilon": 2}, "epsilon has no effect"),
        ("split", {"epsilon": 2}, "epsilon has no effect"),
        ("prepared", {"prices": np.zeros(400)}, "prices have no effect"),
        ("split", {"cluster": workers(share_prices=False)}, "share_prices=False has no effect"),
    ],
)
@pytest.mark.parametrize("question", ["path", "tree"])
def test_what_has_no_effect_is_warned_of(question, kind, options, message, tmp_path):
    with pytest.warns(UserWarning, match=message) as caught:
        assert QUESTIONS[question](graph_of(kind, tmp_path), **options).verify()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", ["plain", "negative"])
def test_a_cluster_does_not_change_the_default_method(kind, tmp_path):
    graph = graph_of(kind, tmp_path)
    prices = np.zeros(400) if kind == "plain" else None
    ask = partial(da.path_tree, graph, 1, prices=prices)
    assert ask(cluster=workers()).stats.refreshes
    assert not ask(cluster=workers(), method="auction").stats.refreshes


AUGMENTING = "shortest augmenting paths"
COSTS = np.random.default_rng(0).random((6, 6))
SMALL = da.Graph([0, 0, 1, 2], [1, 2, 3, 3], weight=[1, 2, 3, 2], capacity=2, supply=[3, 0, 0, -3])


@pytest.mark.parametrize(
    ("solve", "kind", "word"),
    [
        (lambda: da.Planner(CITY, 1).path_tree(), "PathTree", "Dijkstra"),
        (lambda: da.Planner(CITY, 1, method="auction").path_tree(), "PathTree", "auction"),
        (lambda: da.max_flow(SMALL, 0, 3), "MaxFlow", "auction"),
        (lambda: da.min_cost_flow(SMALL), "MinCostFlow", AUGMENTING),
        (lambda: da.disjoint_paths(SMALL, 0, 3, 2), "DisjointPaths", AUGMENTING),
        (lambda: da.assignment(COSTS), "Assignment", AUGMENTING),
        (lambda: da.assignment(np.outer(range(300), range(300))), "Assignment", "auction"),
        (lambda: da.min_cost_flow(generate("netgen", 600)), "MinCostFlow", "auction"),
        (lambda: da.transport(None, None, COSTS), "TransportPlan", AUGMENTING),
        (lambda: da.convex_flow(SMALL, da.Quadratic([1] * 4, [1] * 4)), "NonlinearFlow", "Newton"),
        (lambda: da.gain_flow(SMALL, [2, 1, 0.5, 1]), "NonlinearFlow", "auction"),
    ],
)
def test_every_solver_names_its_method_and_exports_its_result(solve, kind, word):
    result = solve()
    assert isinstance(result, getattr(da, kind)) and word in result.stats.engine
