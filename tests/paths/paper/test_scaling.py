from itertools import pairwise

import numpy as np
import pytest

import distauction as da
from distauction.core.run import Run
from distauction.core.types import frozen
from distauction.generators.catalogue import generate
from distauction.paths.auction.repair import repaired
from distauction.paths.lengths import lengths_for
from distauction.paths.network import Network
from distauction.paths.paper import scaling
from distauction.paths.paper.adjustment import adjusted
from distauction.paths.paper.iteration import PAUSED, iterate, new_walk
from tests.path_oracles import bellman_ford, random_graph, scipy_distances


def example_3_1(last_length):
    return da.Graph([0, 1, 2, 3, 2], [1, 2, 3, 1, 4], weight=[0, 0, 0, 0, last_length]), 0, 4


def example_3_2(n):
    """A chain of n nodes, and a way round it that is shorter by 1 but starts with a long arc."""
    tails, heads = [*range(n + 1), 1, n + 2], [*range(1, n + 2), n + 2, n + 1]
    return da.Graph(tails, heads, weight=[1] * (n + 1) + [n, -1]), 0, n + 1


def steps(problem, **options):
    stats = da.shortest_path(*problem, **options).stats
    return stats.extensions + stats.contractions


@pytest.mark.parametrize("epsilon", [1, 10])
@pytest.mark.parametrize("length", [10**3, 10**4, 10**5])
def test_example_3_1_takes_about_length_over_epsilon_steps(length, epsilon):
    assert 1 < steps(example_3_1(length), method="awpc", epsilon=epsilon) / (length / epsilon) < 2


def test_example_3_1_takes_about_log_length_steps_with_scaling():
    counts = [steps(example_3_1(2**power), method="scaling") for power in (10, 20, 30, 40)]
    assert len(set(np.diff(counts))) == 1
    assert counts[0] < counts[-1] < 2 * 40


def test_example_3_2_is_quick_but_wrong_with_a_large_epsilon():
    path = da.shortest_path(*example_3_2(50), method="awpc", epsilon=51)
    assert (path.length, path.stats.extensions, path.stats.contractions) == (51, 51, 0)
    assert path.gap >= 1


def test_example_3_2_takes_n_squared_steps_with_a_small_epsilon_and_n_log_n_with_scaling():
    for n in 50, 200, 800:
        assert steps(example_3_2(n), method="awpc", epsilon=1 / 1024) > n**2 / 4
        assert da.shortest_path(*example_3_2(n), method="scaling").length == n
        assert steps(example_3_2(n), method="scaling") < 4 * n * np.log2(n)


def test_every_step_keeps_epsilon_slackness_and_a_downhill_path():
    graph, epsilon, origins = generate("city", 100), 40, frozen(np.array([99], np.int32))
    arcs = lengths_for(graph, 0, origins, Run()).network.forward
    walk, taken = new_walk(np.zeros(100, np.int64), 0, Run().counts), 0
    while iterate(arcs, walk, origins, epsilon, True, 1) == PAUSED:
        slope = walk.price[graph.tails] - graph.weight - walk.price[graph.heads]
        assert slope.max() <= epsilon
        assert np.all(slope[arcs.arc[walk.slot[1 : walk.state[1] + 1]]] >= 0)
        taken += 1
    assert taken > 100


@pytest.mark.parametrize("seed", range(10))
def test_the_backward_pass_gives_the_prices_of_the_general_adjustment(seed):
    random = np.random.default_rng(seed)
    ends = np.sort(random.integers(30, size=(2, 90)), axis=0)
    heads, tails = random.permutation(30)[ends[:, ends[0] < ends[1]]]
    graph = da.Graph(tails, heads, weight=random.integers(0, 9, len(tails)), n_nodes=30)
    price, run = random.integers(0, 60, 30), Run()
    passed = adjusted(Network(graph, graph.weight), heads[0], price, 2, run)
    assert run.finish().scans == 30
    assert np.array_equal(passed, repaired(Network(graph, graph.weight + 2), heads[0], price, run))


@pytest.mark.parametrize("weights", [(0, 1, 2, 5, 30), (0.1, 1 / 3, 2.5, 9.0), (-1, 6, 9, 30)])
def test_the_gap_covers_the_true_error_and_is_within_the_papers_bound(weights):
    errors = []
    for seed in range(40):
        graph = random_graph(seed, weights=weights)
        if np.isneginf(exact := bellman_ford(graph, 0)).any():
            continue
        tree = da.path_tree(graph, 0, method="scaling", epsilon=8)
        assert np.array_equal(np.isinf(tree.distances), np.isinf(exact))
        errors.append((tree.distances - np.nan_to_num(exact))[np.isfinite(exact)].max())
        assert errors[-1] - 1e-9 <= tree.gap <= 8 * graph.n_nodes
        assert tree.verify()
    assert max(errors) > 0.01


def test_the_time_limit_returns_the_best_path_so_far(monkeypatch):
    graph = generate("city", 2500)
    exact, run_phase, paths = scipy_distances(graph, 0)[-1], scaling._Phases.run, []
    for allowed in 1, 2, 3:
        epsilons = []

        def run_then_expire(phases, epsilon, allowed=allowed, epsilons=epsilons):
            completed = run_phase(phases, epsilon)
            epsilons.append(epsilon)
            if len(epsilons) == allowed:
                phases._run.time_limit = 0
            return completed

        monkeypatch.setattr(scaling._Phases, "run", run_then_expire)
        paths.append(da.shortest_path(graph, 2500, 1, method="scaling", time_limit=1000))
        assert paths[-1].length - exact <= paths[-1].gap
        assert paths[-1].verify()
    assert paths[0].length >= paths[1].length >= paths[2].length >= exact
    assert paths[0].gap > paths[2].gap


def test_a_slice_is_short_even_at_a_node_with_many_arcs():
    spokes, hub = np.arange(1, 3201), np.zeros(3200, int)
    graph = da.Graph([*hub, *spokes, 0], [*spokes, *hub, 3201], weight=[*[1] * 6400, 10**9])
    origins, run = frozen(np.array([0], np.int32)), Run()
    arcs = lengths_for(graph, 3201, origins, run).network.forward
    iterate(arcs, new_walk(np.zeros(3202, np.int64), 3201, run.counts), origins, 1, True, 2000)
    assert 0 < run.finish().scans <= 20


def test_the_second_best_shortcut_saves_scans_but_changes_no_step():
    graph = random_graph(0, nodes=40, arcs=800, weights=range(1, 1000))
    # An arc that is never worth taking is the only way in, so there is a long price war.
    tails, heads = np.append(graph.tails, 7), np.append(graph.heads, 40)
    graph = da.Graph(tails, heads, weight=np.append(graph.weight, 3000))
    trace = da.trace(graph, 0, 40, epsilon=5)
    for step, after in pairwise(trace):
        if step.action == "extension":
            arcs = np.flatnonzero((tails == step.path[-1]) & (heads != tails))
            assert after.path[-1] == heads[arcs[(graph.weight + step.prices[heads])[arcs].argmin()]]
    assert da.shortest_path(graph, 0, 40, method="awpc", epsilon=5).stats.scans < len(trace) - 1
