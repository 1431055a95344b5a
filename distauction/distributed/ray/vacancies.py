"""How many CPUs of a joined cluster are free.

Ray's own figure lags behind the start and the end of an actor, so this process corrects it with
what it knows of its own workers.
"""

import threading
import time
from dataclasses import dataclass

import ray

#: Seconds after our workers end during which Ray may still count their CPUs as taken.
LAG = 5


@dataclass(eq=False)
class Lease:
    cpus: int
    #: The CPUs that others held when it began.
    foreign: int
    ended: float | None = None


class _Vacancies:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._leases: list[Lease] = []

    def lease(self, cpus: int) -> Lease:
        with self._lock:
            self._forget()
            foreign = max(0, self._not_ours() - _reported())
            # While any of our workers may be miscounted, an earlier figure is the better one.
            self._leases.append(Lease(cpus, min([foreign, *(old.foreign for old in self._leases)])))
            return self._leases[-1]

    def end(self, lease: Lease) -> None:
        lease.ended = time.monotonic()

    def count(self) -> int:
        """Return at least 1, after waiting for the CPUs of workers that have just ended."""
        while True:
            with self._lock:
                self._forget()
                most, free = self._not_ours(), _reported()
                if all(free >= most - old.foreign for old in self._leases if old.ended):
                    return max(1, min(free, most))
            time.sleep(0.05)

    def _not_ours(self) -> int:
        held = sum(lease.cpus for lease in self._leases if lease.ended is None)
        return int(ray.cluster_resources().get("CPU", 0)) - held

    def _forget(self) -> None:
        now = time.monotonic()
        self._leases = [old for old in self._leases if now - (old.ended or now) < LAG]


def _reported() -> int:
    return int(ray.available_resources().get("CPU", 0))


vacancies = _Vacancies()
