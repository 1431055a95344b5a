"""METIS beside a program that has signal handlers, threads and children of its own."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest

from distauction.core.metis import cuts, helper
from distauction.core.run import Run
from distauction.generators.catalogue import generate
from distauction.paths.hierarchy.order import links_of
from tests.programs import output_of

# Another process sends the signals, since METIS would hold up a thread of this one.
PELTED = """
import os, signal, subprocess, sys, threading
import distauction as da
from distauction.generators.paths import city

os.setpgid(0, 0)
graph, lengths = city(20_000, 0), []
signal.signal(signal.SIGTERM, lambda *_: sender.stdin.write(b"."))
SENDER = '''
import os, sys, time
group = os.getpgid(0)
os.setpgid(0, 0)
sys.stdin.buffer.read(1)
while True:
    os.killpg(group, 15)
    if sys.stdin.buffer.read(1) != b".":
        break
    time.sleep(0.002)
'''
sender = subprocess.Popen([sys.executable, "-c", SENDER], stdin=subprocess.PIPE, bufsize=0)
sender.stdin.write(b".")

def work():
    for made in da.prepare(graph), da.split_graph(graph, sys.argv[1], parts=8, prepare=True):
        lengths.append(made.prepared and da.shortest_path(made, 1, 19_000).length)

if sys.argv[2] == "main":
    work()
else:
    (thread := threading.Thread(target=work)).start()
    while thread.is_alive():
        thread.join(0.001)
print(lengths == [da.shortest_path(graph, 1, 19_000).length] * 2)

# The sender waits for word of each signal, so one that was swallowed would have been its last.
last = []
signal.signal(signal.SIGTERM, lambda *_: last.append(True))
for _ in range(3000):
    if not last:
        threading.Event().wait(0.01)
sender.kill()
print(last)
"""
FORKED = """
import multiprocessing
import distauction as da
from distauction.generators.paths import city

def length(seed):
    return da.shortest_path(da.prepare(city(900, 0)), 1, 800).length

first = length(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print({*pool.map(length, range(4)), length(0)} == {first})
"""
LONG = """
import distauction as da
from distauction.generators.catalogue import generate
from distauction.core.metis import helper

receive = helper._receive
helper._receive = lambda *arguments: (print("sent", flush=True), receive(*arguments))
da.prepare(generate("random", 100_000))
"""


@pytest.fixture(scope="module")
def links():
    graph = generate("city", 2500)
    return links_of(graph.tails, graph.heads, graph.n_nodes)


def order_of(links):
    return cuts.dissect(*links, 1, Run()).tolist()


@pytest.mark.parametrize("thread", ["main", "other"])
def test_every_sigterm_reaches_the_programs_handler(thread, tmp_path):
    assert output_of(PELTED, tmp_path / "city", thread) == ["True", "[True]"]


def test_a_forked_child_has_its_own_helper():
    assert output_of(FORKED) == ["True"]


def test_threads_get_the_same_order(links):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(order_of, [links] * 6)) == [order_of(links)] * 6


def test_a_helper_is_reused_and_then_ends(links):
    order_of(links)
    used = helper._idle[-1]
    order_of(links)
    assert helper._idle[-1] is used
    used.join(60)
    assert used._process.returncode is not None and used not in helper._idle


def test_a_helper_that_was_killed_is_replaced(links):
    order = order_of(links)
    helper._idle[-1]._process.kill()
    assert order_of(links) == order


def test_helpers_that_keep_dying_are_blamed_on_memory(links, monkeypatch):
    helper._end_idle()
    monkeypatch.setattr(helper, "_PROGRAM", "print('distauction METIS')")
    with pytest.raises(MemoryError, match="METIS"):
        order_of(links)


def test_an_unfinished_order_is_refused(links, monkeypatch):
    monkeypatch.setattr(cuts, "solve_apart", lambda *_: np.zeros(len(links.first) - 1, np.int64))
    with pytest.raises(MemoryError, match="METIS"):
        order_of(links)


@pytest.mark.parametrize("executable", ["", "/no/such/python", "false"])
def test_without_an_interpreter_metis_runs_here(links, executable, monkeypatch):
    order = order_of(links)
    helper._end_idle()
    monkeypatch.setattr(sys, "executable", executable)
    assert order_of(links) == order


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child with its parent")
def test_metis_does_not_outlive_a_killed_program():
    with subprocess.Popen([sys.executable, "-c", LONG], stdout=subprocess.PIPE) as program:
        assert program.stdout.readline() == b"sent\n"
        (metis,) = psutil.Process(program.pid).children()
        metis.send_signal(signal.SIGSTOP)  # So it cannot end by finishing.
        program.kill()
    with suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if metis.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        metis.kill()
        pytest.fail("METIS is still there")
