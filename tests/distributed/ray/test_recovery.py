"""Kill and freeze real processes in mid-solve, by id."""

import os
import signal
import time

import psutil
import pytest

import distauction as da
from distauction.distributed.protocol.network import SERVER
from distauction.experiments.workloads import sample

SIZES = {
    "tree": 256,
    "prepared tree": 256,
    "rising tree": 256,
    "matrix": 48,
    "flow": 4_000,
    "assignment": 600,
}


@pytest.fixture(scope="module")
def victims(cluster):
    """Actors of their own, on the Ray that the shared cluster started."""
    with da.Cluster(2, patience=4, force_workers=True) as victims:
        yield victims


def strike(victims, problem, seats, blow=signal.SIGKILL):
    """Solve while `seats` are struck, check the answer, and return the stats and their ids."""
    workload = sample(problem, SIZES[problem])
    pids = [victims._pool.locate(seat)["pid"] for seat in seats]
    reports = []

    def progress(done, total):
        reports.append((done, total))
        if len(reports) == 1:
            for pid in pids:
                os.kill(pid, blow)
        if len(reports) <= 3:
            time.sleep(0.6)  # Slow the job, so that it cannot end before the loss shows.

    result = workload.solve(cluster=victims, progress=progress, time_limit=240)
    done, total = reports[0]
    assert done < total, "the blow came after the end"
    workload.check(result)
    return result.stats, pids


@pytest.mark.parametrize("problem", SIZES)
@pytest.mark.parametrize("seat", [0, SERVER], ids=["worker", "server"])
def test_the_answer_is_exact_after_a_kill(victims, problem, seat):
    stats, pids = strike(victims, problem, [seat])
    if seat == SERVER and not stats.recoveries:
        # A job that has no use for the server can end without missing it. The next one must cope.
        stats = da.shortest_path(da.Graph([0], [1]), 0, 1, cluster=victims).stats
    assert stats.recoveries >= 1
    assert victims._pool.locate(seat)["pid"] not in pids


def test_the_answer_is_exact_after_every_actor_is_killed(victims):
    assert strike(victims, "rising tree", [0, 1, SERVER])[0].recoveries >= 3


@pytest.mark.parametrize(("problem", "seat"), [("rising tree", SERVER), ("tree", 0), ("flow", 1)])
def test_a_frozen_process_is_replaced_and_ended(victims, problem, seat):
    stats, pids = strike(victims, problem, [seat], signal.SIGSTOP)
    assert stats.recoveries >= 1
    frozen = [psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)]
    assert not psutil.wait_procs(frozen, timeout=60)[1]
