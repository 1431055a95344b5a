"""Run the real servers, workers and coordinators in one process, under a virtual clock.

With `Faults`, a seeded scheduler delays, repeats, reorders and drops messages and kills hosts.
With `Costs`, every host has a core of its own and takes the time that its work really takes.
"""

import heapq
import itertools
import random
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from distauction.distributed.protocol.host import Host
from distauction.distributed.protocol.network import SERVER, Delivery, Message, Settings


@dataclass(frozen=True)
class Faults:
    """Chances for each message. Delays are random, with a long tail, and so reorder messages."""

    seed: int
    drop: float = 0.15
    repeat: float = 0.15
    #: The chance that a request kills its host, and the most hosts to kill in one job.
    crash: float = 0.0
    most_crashes: int = 3


@dataclass(frozen=True)
class Costs:
    """What a message costs, in seconds."""

    #: Time in flight.
    latency: float = 0.0
    #: Processor time at each end, for each message and each of its bytes.
    per_message: float = 0.0
    per_byte: float = 0.0
    #: What it takes to open and close a job, besides its messages.
    per_job: float = 0.0

    def handling(self, payload: bytes) -> float:
        return self.per_message + self.per_byte * len(payload)


_Events: TypeAlias = list[tuple[float, int, Callable[[], None]]]


class SimulatedCluster:
    """Stands in for a `Cluster`. `seconds` is the virtual time that its jobs have taken."""

    _is_open = True

    def __init__(
        self,
        workers: int,
        conditions: Faults | Costs,
        settings: Settings | None = None,
        shelves: list[dict[Any, Any]] | None = None,
    ) -> None:
        self.workers, self.conditions = workers, conditions
        self._cores = workers
        self._settings = replace(settings or Settings(), force_workers=True)
        self.networks: list[SimulatedNetwork] = []
        #: What each worker keeps between jobs.
        self.shelves = shelves or [{} for _ in range(workers)]

    @property
    def seconds(self) -> float:
        return sum(network.now() for network in self.networks)

    @property
    def real_seconds(self) -> float:
        """How long its finished jobs took to simulate."""
        return sum(network.real_seconds for network in self.networks)

    def _network(self) -> "SimulatedNetwork":
        self.networks.append(SimulatedNetwork(self.shelves, self.conditions))
        return self.networks[-1]


class _Process:
    """A simulated host, which is also its own line to the server."""

    def __init__(self, network: "SimulatedNetwork", shelf: dict[Any, Any]) -> None:
        self.network, self.shelf = network, shelf
        self.host = Host(self, shelf)
        self.alive = True
        self.free_at = 0.0
        self.inbox: list[bytes] = []
        #: Posts not yet answered.
        self.awaited = 0

    def send(self, payload: bytes) -> None:
        self.awaited += 1
        self.network.post(self, payload)

    def replies(self, wait: float = 0) -> list[bytes]:
        self.network.await_server(self, wait)
        self.awaited = max(0, self.awaited - len(self.inbox))
        arrived, self.inbox = self.inbox, []
        self.network.charge(*arrived)
        return arrived


class SimulatedNetwork:
    #: The mean delay of a message under `Faults`, in virtual seconds.
    _DELAY = 0.002

    def __init__(self, shelves: list[dict[Any, Any]], conditions: Faults | Costs) -> None:
        self._faults = conditions if isinstance(conditions, Faults) else None
        self._costs = conditions if isinstance(conditions, Costs) else Costs()
        self._random = random.Random(self._faults.seed if self._faults else 0)
        self.workers = list(range(len(shelves)))
        self.resend_after = 10 * self._DELAY if self._faults else None
        self.crashes = 0
        self._processes = {SERVER: _Process(self, {})}
        self._processes |= {at: _Process(self, shelf) for at, shelf in enumerate(shelves)}
        #: What happens between workers and the server is kept apart from all else, so that it can
        #: go on while a worker is in the middle of a request.
        self._events: _Events = []
        self._exchanges: _Events = []
        self._order = itertools.count()
        self._arrived: deque[tuple[float, Delivery]] = deque()
        #: The virtual time of whoever is running, as of the real time `_read_at`.
        self._clock, self._read_at = self._costs.per_job, time.perf_counter()
        self._created_at = self._read_at
        self.real_seconds = 0.0
        self._closed = False
        self._shared: Message | None = None

    def now(self) -> float:
        if not self._faults and not self._closed:
            real = time.perf_counter()
            self._clock, self._read_at = self._clock + real - self._read_at, real
        return self._clock

    def charge(self, *payloads: bytes) -> None:
        self._clock += sum(map(self._costs.handling, payloads))

    def open(self, address: int, role: str, data: Message) -> None:
        process = self._processes[address]
        self._clock += self._costs.per_message
        if data is not self._shared:  # The same data for every worker is stored once.
            self._shared = data
            self._clock += self._costs.per_byte * _size(data)
        work = partial(self._answer, address, partial(process.host.open, role, data))
        self._at(self.now() + self._delay(), partial(self._run, process, work))

    def send(self, address: int, payload: bytes) -> None:
        process = self._processes[address]

        def work() -> None:
            self.charge(payload)
            if self._crashes_now():
                process.alive = False
                self._at(self.now() + 5 * self._delay(), partial(self._arrive, address, None))
            else:
                self._answer(address, partial(process.host.handle, payload))

        self._transmit(payload, partial(self._run, process, work))

    def post(self, sender: _Process, payload: bytes) -> None:
        server = self._processes[SERVER]

        def work() -> None:
            self.charge(payload)
            if (reply := server.host.exchange(payload)) is not None:
                self._transmit(reply, lambda: sender.inbox.append(reply), self._exchanges)

        self._transmit(payload, partial(self._run, server, work, self._exchanges), self._exchanges)

    def await_server(self, process: _Process, wait: float) -> None:
        """Let the server run until `process` has its replies, or has waited long enough."""
        until = (asked_at := self.now()) + wait
        while len(process.inbox) < process.awaited:
            if not self._exchanges or self._exchanges[0][0] > until:
                self._set_clock(until)
                return
            self._step(self._exchanges)
        self._set_clock(max(asked_at, self._clock))

    def receive(self, timeout: float) -> Delivery | None:
        asked_at = self.now()
        while not self._arrived:
            events = min(filter(None, [self._events, self._exchanges]), default=None)
            if events is None or events[0][0] > asked_at + timeout:
                break
            self._step(events)
        if not self._arrived:
            self._set_clock(asked_at + timeout)
            return None
        moment, delivery = self._arrived.popleft()
        self._set_clock(max(asked_at, moment))
        self.charge(delivery.payload or b"")
        return delivery

    def replace(self, address: int) -> int:
        (shelf := self._processes[address].shelf).clear()
        address = SERVER if address == SERVER else max(self._processes) + 1
        self._processes[address] = _Process(self, shelf)
        return address

    def close(self) -> None:
        self.now()
        self._closed = True
        self.real_seconds = time.perf_counter() - self._created_at
        self._shared = None
        self._events.clear()
        self._exchanges.clear()
        self._processes.clear()

    def _set_clock(self, moment: float) -> None:
        self._clock, self._read_at = moment, time.perf_counter()

    def _step(self, events: _Events) -> None:
        moment, _, action = heapq.heappop(events)
        self._set_clock(moment)
        action()

    def _at(self, moment: float, action: Callable[[], None], events: _Events | None = None) -> None:
        heapq.heappush(
            self._events if events is None else events, (moment, next(self._order), action)
        )

    def _delay(self) -> float:
        if not self._faults:
            return self._costs.latency
        return self._random.expovariate(1 / self._DELAY) * self._random.choice([0.5, 0.5, 0.5, 5])

    def _crashes_now(self) -> bool:
        faults = self._faults
        if (
            not faults
            or self.crashes >= faults.most_crashes
            or self._random.random() >= faults.crash
        ):
            return False
        self.crashes += 1
        return True

    def _transmit(
        self, payload: bytes, arrive: Callable[[], None], events: _Events | None = None
    ) -> None:
        self.charge(payload)
        copies = 1
        if self._faults:
            copies += self._random.random() < self._faults.repeat
            copies -= self._random.random() < self._faults.drop
        for _ in range(copies):
            self._at(self.now() + self._delay(), arrive, events)

    def _run(
        self, process: _Process, work: Callable[[], None], events: _Events | None = None
    ) -> None:
        """Do `work` now if the process is free, else as soon as it is."""
        if not process.alive:
            return
        if process.free_at > self._clock:
            self._at(process.free_at, partial(self._run, process, work, events), events)
            return
        work()
        process.free_at = self.now()

    def _answer(self, address: int, call: Callable[[], list[bytes]]) -> None:
        process = self._processes[address]
        for reply in call():
            self._transmit(reply, partial(self._reply_arrives, process, address, reply))

    def _reply_arrives(self, process: _Process, address: int, reply: bytes) -> None:
        if process.alive:
            self._arrive(address, reply)

    def _arrive(self, address: int, payload: bytes | None) -> None:
        self._arrived.append((self._clock, Delivery(address, payload)))


def _size(data: Any) -> int:
    if isinstance(data, dict):
        data = list(data.values())
    return sum(map(_size, data)) if isinstance(data, list | tuple) else getattr(data, "nbytes", 0)
