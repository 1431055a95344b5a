"""The actors of one `Cluster`, which outlive its jobs."""

import os
import sys
import threading
import time
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from distauction.core.errors import ClusterError
from distauction.distributed.protocol.network import MEMORY_ADVICE, SERVER
from distauction.distributed.ray import actor as shell
from distauction.distributed.ray.runtime import Connection
from distauction.distributed.ray.vacancies import vacancies

ray.cloudpickle.register_pickle_by_value(shell)
_RemoteActor = ray.remote(concurrency_groups={"control": 1})(shell.Actor)


class Pool:
    """One actor in each seat: `SERVER`, and 0 up to the number of workers."""

    def __init__(self, workers: int, connection: Connection) -> None:
        self.workers, self.connection, is_local = workers, connection, connection.is_local
        # A local Ray is ours alone, and may have more workers than cores.
        self._cpus_each = 0 if is_local else 1
        self._home = os.environ.get("HOME") if is_local else None
        self._bundle = None if is_local else ray.put(shell.make_bundle())
        self._paths = _import_paths()
        self._lock = threading.Lock()
        self._closed = False
        self._lease = None if is_local else vacancies.lease(workers)
        self.actors = {seat: self._start(seat) for seat in [SERVER, *range(workers)]}

    def preload(self, modules: list[str]) -> None:
        """Have the workers import these as soon as they start, without waiting for that."""
        for seat in range(self.workers):
            self.actors[seat].preload.remote(modules)

    def share_paths(self, timeout: float) -> None:
        """Tell the workers if `sys.path` has changed since they last heard."""
        with self._lock:
            if (paths := _import_paths()) != self._paths:
                self._paths = paths
                calls = [self.actors[seat].reach.remote(paths) for seat in range(self.workers)]
                ray.wait(calls, num_returns=len(calls), timeout=timeout)

    def await_start(self, timeout: float, given_up: threading.Event) -> None:
        pulses = [actor.pulse.remote() for actor in self.actors.values()]
        ready: list[Any] = []
        deadline = time.monotonic() + timeout
        while len(ready) < len(pulses):
            self.connection.check()
            if given_up.is_set() or time.monotonic() > deadline:
                started, cpus = max(0, len(ready) - 1), ray.cluster_resources().get("CPU", 0)
                need = f"each needs a free CPU, and the cluster has {cpus:g} in all. "
                raise ClusterError(
                    f"only {started} of {self.workers} workers started in {timeout:g} s; "
                    f"{need * self._cpus_each}Allow longer with --wait, or wait= in Python"
                )
            ready = ray.wait(pulses, num_returns=len(pulses), timeout=0.1)[0]
        try:
            faults = [pulse["fault"] for pulse in ray.get(ready) if pulse["fault"]]
        except ray.exceptions.RayError as error:
            cause = f"Ray killed it because its machine ran out of memory. {MEMORY_ADVICE}"
            raise ClusterError(
                f"a worker could not start: {cause if lacked_memory(error) else error}"
            ) from error
        if faults:
            raise ClusterError(faults[0])

    def locate(self, seat: int) -> dict[str, Any]:
        """Return the `pid`, `address` and Ray `node` of a seat's actor."""
        return ray.get(self.actors[seat].pulse.remote(), timeout=60)  # type: ignore[no-any-return]

    def replace(self, seat: int, lost: Any) -> Any:
        """Return the seat's actor, after starting a new one if `lost` still holds it."""
        with self._lock:
            if self._closed:
                raise ClusterError("the cluster was closed during the solve")
            self.connection.check()
            if self.actors[seat] is lost:
                ray.kill(lost)
                self.actors[seat] = self._start(seat)
            return self.actors[seat]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._lease is not None:
                vacancies.end(self._lease)
            if self.connection.is_alive:
                for actor in self.actors.values():
                    ray.kill(actor)

    def _start(self, seat: int) -> Any:
        if seat == SERVER:
            # Beside the coordinator, the server is lost only with the job itself. It needs no CPU.
            here = NodeAffinitySchedulingStrategy(
                ray.get_runtime_context().get_node_id(), soft=True
            )
            options = {"num_cpus": 0, "scheduling_strategy": here}
        else:
            options = {"num_cpus": self._cpus_each, "scheduling_strategy": "SPREAD"}
        return _RemoteActor.options(**options).remote(self._home, self._bundle, self._paths)


def lacked_memory(error: Exception | None) -> bool:
    """Whether Ray killed an actor for memory. A call made after its death learns that as text."""
    return isinstance(error, ray.exceptions.OutOfMemoryError) or (
        isinstance(error, ray.exceptions.RayActorError) and "running low on memory" in str(error)
    )


def _import_paths() -> list[str]:
    return [os.path.abspath(path) for path in sys.path if isinstance(path, str)]
