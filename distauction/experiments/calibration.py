"""Measure a real cluster: what messages cost, for the simulation's clock, and workers' memory."""

import mmap
import statistics
import time
import timeit
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import distauction as da
from distauction.core.run import Run
from distauction.distributed.protocol.crew import Crew, Reply
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.role import Role
from distauction.distributed.simulation import Costs, SimulatedCluster

_LARGE_BYTES = 1 << 20
_SAMPLES = 25
_BURST = 100


class Echo(Role):
    def handle(self, request: Message) -> Message:
        return request


class Gauge(Role):
    def handle(self, request: Message) -> Message:
        """Return the resident bytes; or their peak, on a system that does not tell."""
        try:
            return {"bytes": int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE}
        except OSError:
            import resource

            return {"bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}


def memory(cluster: Hosts) -> list[int]:
    with Crew(cluster, Gauge, {}, Run()) as crew:
        replies = crew.ask_all({worker: {} for worker in crew.workers})
    return [replies[worker]["bytes"] for worker in sorted(replies)]


def idle_memory(cluster: Any) -> list[int]:
    """Return the workers' memory once each has loaded the compiler, for a tiny tree."""
    nodes = np.arange(100 * cluster.workers)
    da.path_tree(da.Graph(nodes[1:], nodes[:-1]), 0, [1], cluster=cluster)
    return memory(cluster)


def measure_costs(cluster: Hosts) -> Costs:
    """A round trip is two flights and four handlings; in a burst, only handling is left."""
    with Crew(cluster, Echo, {}, Run()) as crew:
        worker = crew.workers[0]
        small = _round_trip(crew, worker, {})
        large = _round_trip(crew, worker, {"load": np.zeros(_LARGE_BYTES, np.uint8)})
        started = time.perf_counter()
        last = [crew.ask(worker, {}) for _ in range(_BURST)][-1]
        while not (isinstance(event := crew.wait(), Reply) and event.number == last):
            if worker not in crew.workers:
                break
        per_message = min((time.perf_counter() - started) / (2 * _BURST), small / 4)
    costs = Costs(
        latency=small / 2 - 2 * per_message,
        per_message=per_message,
        per_byte=max(0.0, large - small) / (4 * _LARGE_BYTES),
    )
    simulated = SimulatedCluster(cluster.workers, costs)
    real = statistics.median(timeit.repeat(lambda: _empty_job(cluster), number=1, repeat=_SAMPLES))
    _empty_job(simulated)
    return replace(costs, per_job=max(0.0, real - simulated.seconds))


def _empty_job(cluster: Hosts) -> None:
    with Crew(cluster, Echo, {}, Run()) as crew:
        crew.ask_all({worker: {} for worker in crew.workers})


def _round_trip(crew: Crew, worker: int, message: Message) -> float:
    seconds = []
    for _ in range(_SAMPLES):
        started = time.perf_counter()
        crew.ask_all({worker: message})
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)
