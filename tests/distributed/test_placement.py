"""A cluster that does not force its workers: where each call is solved, and with what answer."""

import itertools
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial.distance import cdist

import distauction as da
from distauction.core.run import Run
from distauction.distributed import placement
from distauction.distributed.bipartite import placing as rows
from distauction.distributed.placement import Load, Placement, where_it_pays
from distauction.distributed.protocol.network import Settings
from distauction.distributed.search import placing as states
from distauction.distributed.simulation import Faults, SimulatedCluster
from distauction.generators.catalogue import generate
from tests.flow_oracles import ortools_min_cost
from tests.search.worlds import rough_ground

RANDOM = np.random.default_rng(0)
X, Y = RANDOM.random((2, 200, 6))
MASSES = RANDOM.integers(1, 9, 200)
CELLS = [(x, 11 - x) for x in range(12)]
CITY, FLOW = generate("city", 900), generate("road-flow", 400)
SOME = CITY.nodes[::9].tolist()
SCENARIOS = [{"weight": RANDOM.permutation(FLOW.weight)} for _ in range(12)]


def willing(workers=3):
    cluster = SimulatedCluster(workers, Faults(0))
    cluster._settings = Settings()
    return cluster


def is_here(stats, workers=3):
    assert len(stats.workers) == workers
    assert (
        bool(stats.kept_here) == (not stats.messages) == (not any(w.scans for w in stats.workers))
    )
    return bool(stats.kept_here)


def implicit(successors=None, **options):
    return da.path_tree(da.ImplicitGraph(successors or rough_ground(12)), (0, 0), CELLS, **options)


def answer(result):
    if isinstance(result, list):
        return [each.cost for each in result]
    found = next(getattr(result, name) for name in ANSWERS if hasattr(result, name))
    return np.asarray(found).tolist()


ANSWERS = ("cost", "value", "distances")
SMALL_JOBS = {
    "min-cost": lambda **options: da.min_cost_flow(FLOW, **options),
    "max-flow": lambda **options: da.max_flow(generate("road-cut", 400), **options),
    "disjoint": lambda **options: da.disjoint_paths(CITY, SOME[20], SOME[70], 1, **options),
    "scenarios": lambda **options: da.solve_scenarios(FLOW, SCENARIOS[:3], **options),
    "assignment": lambda **options: da.assignment((1000 * cdist(X, Y)).astype(int), **options),
    "transport": lambda **options: da.transport_points(X, Y, MASSES, MASSES[::-1], **options),
    "tiny transport": lambda **options: da.transport([3, 1], [2, 2], [[1, 4], [2, 1]], **options),
    "matrix": lambda **options: da.distance_matrix(CITY, SOME[:8], SOME, **options),
    "matrix with a limit": lambda **options: da.distance_matrix(
        CITY, SOME[:8], SOME, limit=5000, **options
    ),
    "routes": lambda **options: da.routes(CITY, SOME[:8], SOME[-8:], **options),
    "planner": lambda **options: da.Planner(CITY, SOME[0], **options).path_tree(SOME),
    "implicit": implicit,
}


@pytest.mark.parametrize("job", SMALL_JOBS)
def test_a_small_job_stays_here_unless_it_is_forced(job):
    solve = SMALL_JOBS[job]
    alone, kept = solve(), solve(cluster=willing())
    forced = solve(cluster=SimulatedCluster(3, Faults(0)))
    assert is_here(kept.stats) and not is_here(forced.stats)
    assert (alone.stats.kept_here, alone.stats.workers) == ("", [])
    assert answer(kept) == answer(alone)


@pytest.mark.parametrize("job", ["matrix", "planner", "implicit"])
def test_naming_the_auction_forces_the_workers(job):
    found = SMALL_JOBS[job](cluster=willing(), method="auction")
    assert not is_here(found.stats) and answer(found) == answer(SMALL_JOBS[job]())


def test_a_path_tree_always_goes_to_the_workers():
    assert not is_here(da.path_tree(CITY, SOME[0], SOME, cluster=willing()).stats)


@pytest.mark.parametrize("job", [job for job in SMALL_JOBS if job != "planner"])
def test_a_closed_cluster_is_refused_wherever_the_job_would_run(job):
    cluster = willing()
    cluster._is_open = False
    with pytest.raises(da.ClusterError, match="closed"):
        SMALL_JOBS[job](cluster=cluster)


@pytest.mark.parametrize(
    ("workers", "seconds", "work", "handling", "reason"),
    [
        (8, 60, 120, 0, ""),
        (2, 60, 120, 0, ""),
        (8, 0.5, 1, 0, placement.TOO_LITTLE),
        (2, 60, 480, 0, placement.TOO_FEW_CORES),
        (8, 60, 120, 1, placement.TOO_MUCH_TRAFFIC),
    ],
)
def test_workers_get_what_they_would_finish_about_as_soon(workers, seconds, work, handling, reason):
    run = Run()
    pays = Placement(willing(workers), run, Load("test", 0, handling)).pays(seconds, work, 100, 100)
    assert ("" if pays else run.stats.kept_here) == reason


def test_workers_that_have_loaded_their_code_get_shorter_jobs():
    cluster, load = willing(8), Load("test", 0, 0)
    first = Placement(cluster, Run(), load)
    assert not first.pays(0.5, 0.5, 100, 100)
    first.move()
    assert Placement(cluster, Run(), load).pays(0.5, 0.5, 100, 100)
    assert not Placement(cluster, Run(), load._replace(kind="other")).pays(0.5, 0.5, 100, 100)


def test_a_task_that_would_never_end_here_is_cut_short_and_moved():
    def here(tasks, run):
        yield tasks[0], "here"
        while not run.expired():
            time.sleep(0.005)
        yield tasks[1], "cut short"

    def there(tasks, run, cluster):
        return ((task, "there") for task in tasks)

    done = where_it_pays(range(500), here, there, willing(), Run(60), Load("test", 0, 0), 1)
    assert list(done) == [(0, "here"), *((task, "there") for task in range(1, 500))]


@pytest.fixture(params=[0, 3])
def moving(request, monkeypatch):
    """Every look at the pace is taken, and the job moves after the first few."""
    looks = itertools.count()
    monkeypatch.setattr(Placement, "pays", lambda *_: next(looks) >= request.param)
    for module in placement, rows, states:
        monkeypatch.setattr(module, "SHORTEST_TRIAL", 0)
    monkeypatch.setattr(rows, "SLICE_WORK", 1000)


def test_scenarios_that_move_keep_their_order(moving):
    found = da.solve_scenarios(FLOW, SCENARIOS, cluster=willing(), threads=2)
    arcs, rest = (FLOW.tails, FLOW.heads), (FLOW.capacity, FLOW.supply)
    assert answer(found) == [ortools_min_cost(*arcs, each["weight"], *rest) for each in SCENARIOS]
    assert not is_here(found.stats)


def test_convex_scenarios_move_unless_they_hold_a_function(moving):
    graph = da.Graph([0, 0], [1, 1], capacity=20)
    scenarios = [{"supply": [amount, -amount]} for amount in range(1, 13)]
    for costs, stays in (da.Quadratic(0, 1), False), (da.Derivative(lambda flow: flow), True):
        found = da.solve_scenarios(graph, scenarios, costs=costs, cluster=willing(), threads=1)
        assert [each.flow[0] for each in found] == pytest.approx(np.arange(1, 13) / 2, rel=1e-3)
        assert is_here(found.stats) == stays


@pytest.mark.parametrize("is_prepared", [False, True])
def test_a_matrix_that_moves_has_every_row(moving, is_prepared):
    graph = da.prepare(CITY) if is_prepared else CITY
    found = da.distance_matrix(graph, cluster=willing(), threads=1)
    lengths = np.full((CITY.n_nodes, CITY.n_nodes), np.inf)
    np.minimum.at(lengths, (CITY.tails, CITY.heads), CITY.weight)
    np.testing.assert_array_equal(found.distances, dijkstra(csgraph_from_dense(lengths, np.inf)))
    assert not is_here(found.stats)


def test_routes_and_sums_that_move_match_those_of_one_process(moving):
    found = da.routes(CITY, SOME, SOME[::-1], cluster=willing(), threads=1)
    sums = da.distance_matrix(CITY, SOME, SOME, along=CITY.weight, cluster=willing(), threads=1)
    expected = da.distance_matrix(CITY, SOME, SOME).distances
    np.testing.assert_array_equal(found.distances, expected[:, ::-1].diagonal())
    np.testing.assert_array_equal([sums.distances, sums.along], [expected, expected])
    assert not is_here(found.stats) and not is_here(sums.stats)


def test_rows_that_workers_read_give_the_same_answer(moving):
    found = da.assignment(cost := cdist(X, Y), cluster=willing(), threads=1)
    assert found.cols.tolist() == linear_sum_assignment(cost)[1].tolist()
    moved = SMALL_JOBS["transport"](cluster=willing(), threads=1)
    assert (moved.plan != SMALL_JOBS["transport"](threads=1).plan).nnz == 0
    assert not is_here(found.stats) and not is_here(moved.stats)


def slowly(successors, calls):
    def slow(cell):
        calls.append(cell)
        time.sleep(0.004)
        return successors(cell)

    return slow


def test_costly_successors_move_and_are_not_called_again(monkeypatch):
    monkeypatch.setattr(placement, "COLD_START", 0)
    calls = []
    found = implicit(slowly(rough_ground(12), calls), cluster=willing())
    assert not is_here(found.stats) and answer(found) == answer(implicit())
    assert calls.count(calls[0]) == 1


def test_a_function_that_ray_cannot_send_is_searched_here(cluster, monkeypatch):
    monkeypatch.setattr(cluster, "_settings", replace(cluster._settings, force_workers=False))
    monkeypatch.setattr(Placement, "pays", lambda *_: True)
    lock, slow = threading.Lock(), slowly(rough_ground(12), [])

    def locked(cell):
        with lock:
            return slow(cell)

    found = implicit(locked, cluster=cluster)
    assert "cannot be sent" in found.stats.kept_here and answer(found) == answer(implicit())


def test_a_command_says_where_it_solved(cli, cluster, tmp_path):
    (path := tmp_path / "two.min").write_text("p min 2 1\nn 1 3\nn 2 -3\na 1 2 0 5 7\n")
    (_, kept, _), (_, forced, _) = (
        cli("mincost", path, "--workers", 1, *flags) for flags in ([], ["--force-workers"])
    )
    assert "none on the" in kept and placement.ONE_FLOW in kept and "messages" not in kept
    assert "messages" in forced and kept.splitlines()[:-1] == forced.splitlines()[:-1]
