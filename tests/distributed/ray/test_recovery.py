"""Kill and freeze real processes in mid-solve, by id."""

import os
import signal
import time
from pathlib import Path

import psutil
import pytest

import distauction as da
from distauction.distributed.protocol.network import SERVER
from distauction.experiments.workloads import sample
from tests.programs import output_of, small_disk

SIZES = {
    "tree": 256,
    "prepared tree": 256,
    "rising tree": 256,
    "matrix": 48,
    "flow": 4_000,
    "assignment": 600,
}
# Ray's monitor reads a stand-in for /proc/meminfo, so no real memory is used up.
SHORT_OF_MEMORY = r"""
import re, time
import distauction as da

def use_up_memory(state):
    with open("/proc/meminfo", "r+") as file:
        text = file.read()
        file.seek(0)
        file.write(re.sub(r"(?<=MemAvailable:) *\d+", lambda old: "1".rjust(len(old[0])), text))
    time.sleep(600)

with da.Cluster(1, force_workers=True) as cluster:
    for _ in range(2):
        try:
            da.path_tree(da.ImplicitGraph(use_up_memory), 3, [0], cluster=cluster, time_limit=200)
        except da.ClusterError as error:
            print(error)
"""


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


@pytest.mark.skipif(not os.path.exists("/proc/meminfo"), reason="Ray watches memory only on Linux")
def test_a_kill_for_memory_is_named(tmp_path):
    (tmp_path / "meminfo").write_text(Path("/proc/meminfo").read_text())
    mounts = (
        f"mount --bind {tmp_path}/meminfo /proc/meminfo && {small_disk('/sys/fs/cgroup', '4k')}"
    )
    lines = output_of(SHORT_OF_MEMORY, mounts=mounts)
    assert len(lines) == 2
    for line in lines:
        assert "ran out of memory" in line and "more parts" in line
