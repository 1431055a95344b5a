import math
import threading
from collections import Counter

import numpy as np
import pytest

import distauction as da
from tests.path_oracles import bellman_ford, random_graph
from tests.search.worlds import SOLVED, manhattan, puzzle_depths, slides, successors_of


def plane(cell):
    x, y = cell
    return [((x + 1, y), 1), ((x - 1, y), 1), ((x, y + 1), 1), ((x, y - 1), 1)]


def from_arcs(**arcs):
    return da.ImplicitGraph(lambda state: arcs.get(state, {}).items())


@pytest.mark.parametrize(
    "weights", [(0, 0, 1, 2, 5, 30), (0.1, 0.2, 0.3, math.inf), (1e-9, 1.0, 1e9, 1e18), (1,)]
)
@pytest.mark.parametrize("share", [None, "exact", "random"])
def test_distances_are_exact_under_any_prices_that_are_not_too_high(weights, share):
    for seed in range(12):
        stored = random_graph(seed, arcs=70, weights=weights)
        expected = bellman_ford(stored, 0)
        factors = np.random.default_rng(seed).random(30) if share == "random" else 1
        prices = share and (expected * factors).tolist().__getitem__
        successors, calls = successors_of(stored)
        tree = da.path_tree(da.ImplicitGraph(successors), 0, range(30), prices=prices)
        np.testing.assert_allclose(tree.distances, expected, rtol=1e-9)
        assert tree.verify() and tree.gap == 0 and set(calls.values()) <= {1}


def test_eight_puzzle_solutions_agree_with_breadth_first_search():
    depth = puzzle_depths()
    boards = list(depth)[::-12_000]
    assert depth[boards[0]] == 31
    graph = da.ImplicitGraph(slides)
    tree = da.path_tree(graph, SOLVED, boards, prices=manhattan)
    assert tree.distances.tolist() == [depth[board] for board in boards]
    assert tree.verify() and tree.path(boards[0]).verify()
    assert graph.expansions < len(depth) / 4


def test_exact_prices_expand_only_the_path_of_an_infinite_graph():
    graph = da.ImplicitGraph(plane)
    path = da.shortest_path(graph, (300, -200), (0, 0), prices=lambda c: abs(c[0]) + abs(c[1]))
    assert path.length == graph.expansions == path.stats.extensions == 500
    assert path.stats.contractions == 0 and path.verify()


def test_a_goal_test_finds_the_nearest_goal():
    path = da.shortest_path(da.ImplicitGraph(plane), (0, 0), lambda c: c[0] > 6 or c[1] < -3)
    assert (path.nodes[-1], path.length, path.arcs) == ((0, -4), 4, [3] * 4)


def test_a_state_is_expanded_once_across_solves_checks_and_threads():
    calls = Counter()
    graph = da.ImplicitGraph(lambda cell: calls.update([cell]) or plane(cell))
    lengths = {}

    def solve(x):
        path = da.shortest_path(graph, (x, 5), (0, 0))
        lengths[x] = path.verify() and path.length

    threads = [threading.Thread(target=solve, args=(x,)) for x in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert lengths == {0: 5, 1: 6, 2: 7, 3: 8}
    assert set(calls.values()) == {1} and (0, 0) not in calls


def test_an_earlier_solve_s_prices_save_scans():
    graph, cells = da.ImplicitGraph(plane), [(x, y) for x in range(10) for y in range(10)]
    earlier = da.path_tree(graph, (0, 0), cells)
    cold = da.shortest_path(graph, (5, 5), (0, 0))
    warm = da.shortest_path(graph, (5, 5), (0, 0), prices=earlier.prices)
    assert warm.length == 10 and warm.stats.scans < cold.stats.scans / 2


def test_prices_that_the_path_shows_to_be_too_high_are_dropped():
    graph = from_arcs(s={"a": 1, "b": 1}, a={"t": 1}, b={"t": 5})
    path = da.shortest_path(graph, "s", "t", prices={"a": 50, "b": 20})
    assert (path.nodes, path.gap) == (["s", "a", "t"], 0) and path.verify()


def test_prices_that_are_too_high_only_off_the_path_are_taken_on_trust():
    graph = from_arcs(s={"a": 1, "t": 6}, a={"t": 1})
    assert da.shortest_path(graph, "s", "t", prices={"a": 50}).length == 6


def test_no_path_is_reported_when_the_reachable_states_run_out():
    graph = from_arcs(s={"a": 0, "s": 0, "t": math.inf}, a={"s": 0, "b": 2})
    for options in {}, {"method": "awpc", "epsilon": 1e-3}:
        tree = da.path_tree(graph, "t", ["s", "t", "s"], **options)
        assert tree.distances.tolist() == [math.inf, 0, math.inf] and tree.verify()
        with pytest.raises(da.NoPath):
            tree.path("s")


def test_a_long_path_needs_no_recursion():
    path = da.shortest_path(da.ImplicitGraph(lambda n: [(n + 1, 0.1)]), 0, 20_000)
    assert path.length == pytest.approx(2000, 1e-12) and path.verify()


def test_the_limit_on_expansions_keeps_the_finished_origins_and_a_retry_goes_on():
    graph = da.ImplicitGraph(plane, max_expansions=100)
    with pytest.raises(da.TimeLimit, match=r"1 of 2 .*max_expansions=100") as caught:
        da.path_tree(graph, (0, 0), [(1, 1), (4, 4)])
    partial = caught.value.partial
    assert (partial.origins, graph.expansions) == ([(1, 1)], 100) and partial.verify()
    assert da.shortest_path(graph, (4, 4), (0, 0)).length == 8


def test_a_time_limit_ends_a_search_that_has_no_end():
    with pytest.raises(da.TimeLimit):
        da.shortest_path(da.ImplicitGraph(plane), (0, 0), "nowhere", time_limit=0.05)


@pytest.mark.parametrize("error", [KeyError("wall"), TypeError("bad"), StopIteration()])
def test_an_exception_in_a_user_s_function_arrives_whole(error):
    def fail(state):
        raise error

    graph = da.ImplicitGraph(plane)
    for solve in (
        lambda: da.shortest_path(da.ImplicitGraph(fail), 0, 1),
        lambda: da.shortest_path(graph, (1, 1), fail),
        lambda: da.shortest_path(graph, (1, 1), (0, 0), prices=fail),
    ):
        with pytest.raises(type(error)) as caught:
            solve()
        assert caught.value is error and caught.traceback[-1].name == "fail"


@pytest.mark.parametrize(
    ("successors", "message"),
    [
        (None, r"successors\(0\) must give"),
        ({1: 2}, "must give"),
        ([1], "gave 1, not a"),
        ([(1, -1)], "0 -> 1 is -1"),
        ([(1, math.nan)], "is nan, not a number"),
        ([(1, "3")], "is '3', not a number"),
        ([([1], 1)], "not hashable"),
    ],
)
def test_bad_successors_are_named(successors, message):
    with pytest.raises(da.InputError, match=message):
        da.shortest_path(da.ImplicitGraph(lambda state: successors), 0, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": None}, "needs origins"),
        ({"origins": [[1, 1]]}, "not hashable"),
        ({"prices": [0, 1]}, "function of the state"),
        ({"prices": lambda cell: math.nan}, "not a number"),
        ({"method": "two-sided"}, "choose from"),
        ({"method": "awpc"}, "needs an epsilon"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(da.InputError, match=message):
        da.path_tree(da.ImplicitGraph(plane), (0, 0), **{"origins": [(1, 1)], **options})


@pytest.mark.parametrize("epsilon", [0.5, 20])
def test_awpc_takes_the_stored_graph_s_path_and_its_gap_bounds_the_error(epsilon):
    errors = []
    for seed in range(25):
        stored = random_graph(seed, weights=(1, 2, 5, 9, 30))
        expected, options = bellman_ford(stored, 0), {"method": "awpc", "epsilon": epsilon}
        graph = da.ImplicitGraph(successors_of(stored)[0])
        tree = da.path_tree(graph, 0, range(1, 6), **options)
        found = np.isfinite(expected[1:6])
        assert tree.verify() and np.array_equal(np.isfinite(tree.distances), found)
        errors.append((tree.distances[found] - expected[1:6][found]).max(initial=0))
        assert errors[-1] <= tree.gap
        if found[0]:
            assert tree.path(1).nodes == da.shortest_path(stored, 1, 0, **options).nodes
    assert epsilon < 1 or max(errors) > 0


def test_awpc_s_gap_does_not_rest_on_prices_shown_to_be_too_high():
    graph = from_arcs(s={"a": 1, "b": 1}, a={"t": 1}, b={"t": 5})
    path = da.shortest_path(graph, "s", "t", prices={"a": 50, "b": 20}, method="awpc", epsilon=1)
    assert (path.length, path.gap) == (6, 5) and path.verify()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: setattr(path, "length", 3),
        lambda path: path.nodes.reverse(),
        lambda path: path.arcs.pop(),
        lambda path: path.prices.update({(2, 2): 0}),
        lambda path: path.prices.update({(3, 3): 50}),
        lambda path: path.prices.update({(0, 0): 1}),
    ],
)
def test_a_spoilt_answer_fails_its_check(spoil):
    path = da.shortest_path(da.ImplicitGraph(plane), (2, 2), (0, 0))
    spoil(path)
    with pytest.raises(da.VerificationError):
        path.verify()


def test_a_false_claim_of_no_path_fails_its_check():
    tree = da.path_tree(da.ImplicitGraph(plane), (0, 0), [(2, 2)])
    tree.distances[0] = math.inf
    with pytest.raises(da.VerificationError, match="no path"):
        tree.verify()


def test_results_make_tables():
    tree = da.path_tree(from_arcs(s={"a": 1}, a={"t": 2}), "t", ["s", "t"])
    assert tree.to_arrow().to_pydict() == {
        "origin": ["s", "t"],
        "distance": [3, 0],
        "next": ["a", None],
    }
    assert tree.path("s").to_arrow()["weight"].to_pylist() == [1, 2]
    assert len(da.shortest_path(da.ImplicitGraph(plane), (1, 1), (0, 0)).to_pandas()) == 2
