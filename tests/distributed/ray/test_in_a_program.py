"""A cluster inside somebody else's program."""

import ctypes
import importlib
import signal
import subprocess
import sys

import pytest
import ray

import distauction as da
from distauction.core import packing
from distauction.distributed.ray.host import portable
from tests.programs import output_of

SERVER = """
import signal, sys, threading, time

sys.excepthook = hook = lambda *error: sys.__excepthook__(*error)
signal.signal(signal.SIGTERM, lambda *_: print("handled"))
import distauction as da

made = []
request = threading.Thread(target=lambda: made.append(da.Cluster(1, force_workers=True)))
request.start()
request.join()
time.sleep(0.5)
line = da.ImplicitGraph(lambda state: [(state + 1, 2)])
with made[0] as cluster:
    tree = da.path_tree(line, 3, [0], cluster=cluster, time_limit=60)
    print(tree.distances[0], tree.stats.recoveries)
    signal.raise_signal(signal.SIGTERM)
signal.raise_signal(signal.SIGTERM)
print(sys.excepthook is hook)
"""
FORKING = """
import multiprocessing, os, signal, sys, time
import distauction as da

def solve():
    tree = da.path_tree(line, 3, [0], cluster=cluster, time_limit=60)
    print(tree.distances[0], tree.stats.recoveries, flush=True)

line, forks = da.ImplicitGraph(lambda state: [(state + 1, 2)]), multiprocessing.get_context("fork")
with da.Cluster(1, force_workers=True) as cluster:
    with forks.Pool(2) as pool:
        print(pool.apply(signal.getsignal, [signal.SIGTERM]) is signal.SIG_DFL)
    statuses = set()
    for _ in range(30):
        (child := forks.Process(target=time.sleep, args=[20])).start()
        child.terminate()
        child.join()
        statuses.add(child.exitcode)
    print(statuses, signal.pthread_sigmask(signal.SIG_BLOCK, []))
    solve()
    if not (child := os.fork()):
        signal.alarm(60)
        for use in solve, da.Cluster:
            try:
                use()
            except da.ClusterError as error:
                print("forked" in str(error))
        sys.exit(5)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    solve()
"""
SUCCESSORS = "def successors(state):\n    return [(state + 1, 2)]\n"


def test_a_cluster_outlives_its_thread_and_leaves_the_handlers_alone():
    command = [sys.executable, "-c", SERVER]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert done.stdout.split() == ["6.0", "0", "handled", "handled", "True"], done.stderr


def test_sigterm_unwinds_only_while_a_cluster_is_open(cluster):
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit, match="143"), da.Cluster(1):
            signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)
        assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    finally:
        signal.signal(signal.SIGTERM, before)


def test_forked_children_end_and_leave_the_cluster_to_their_parent():
    assert output_of(FORKING) == ["True", "{-15} set()", "6.0 0", "True", "True", "5", "6.0 0"]


def from_module(folder, name, monkeypatch):
    (folder / f"{name}.py").write_text(SUCCESSORS)
    monkeypatch.syspath_prepend(folder)
    return da.ImplicitGraph(importlib.import_module(name).successors)


def test_a_module_on_the_drivers_path_is_found(cluster, tmp_path, monkeypatch):
    graph = from_module(tmp_path, "users_moves", monkeypatch)
    assert da.path_tree(graph, 3, [0], cluster=cluster).distances == [6]


def test_a_module_that_the_workers_lack_is_named(cluster, tmp_path, monkeypatch):
    graph = from_module(tmp_path, "lost_moves", monkeypatch)
    (tmp_path / "lost_moves.py").unlink()
    with pytest.raises(da.ClusterError, match="No module named 'lost_moves'"):
        da.path_tree(graph, 3, [0], cluster=cluster)


def test_a_call_that_holds_the_gil_is_blamed_on_patience(cluster):
    graph = da.ImplicitGraph(lambda state: ctypes.PyDLL(None).sleep(600))
    with (
        da.Cluster(1, force_workers=True, patience=1) as own,
        pytest.raises(da.ClusterError, match="`patience`"),
    ):
        da.path_tree(graph, 3, [0], cluster=own, time_limit=200)


def test_a_local_cluster_refuses_another_address(cluster):
    with pytest.raises(da.ClusterError, match="close the local Cluster"):
        da.Cluster(1, address="127.0.0.1:1")


def test_a_reply_too_long_for_msgpack_travels_as_an_array(cluster, monkeypatch):
    monkeypatch.setattr(packing, "LONGEST", 3)
    replies = ray.get(ray.put(portable([b"abc", b"abcd"])))
    assert [isinstance(reply, bytes) for reply in replies] == [True, False]
    assert list(map(bytes, replies)) == [b"abc", b"abcd"]
