"""Measure what messages cost on a real cluster, for the simulation's virtual clock."""

import statistics
import time

import numpy as np

from distauction.core.run import Run
from distauction.distributed.protocol.crew import Crew, Reply
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.role import Role
from distauction.distributed.simulation import Costs

_LARGE_BYTES = 1 << 20
_SAMPLES = 25
_BURST = 100


class Echo(Role):
    def handle(self, request: Message) -> Message:
        return request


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
    return Costs(
        latency=small / 2 - 2 * per_message,
        per_message=per_message,
        per_byte=max(0.0, large - small) / (4 * _LARGE_BYTES),
    )


def _round_trip(crew: Crew, worker: int, message: Message) -> float:
    seconds = []
    for _ in range(_SAMPLES):
        started = time.perf_counter()
        crew.ask_all({worker: message})
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)
