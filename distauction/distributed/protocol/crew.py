"""The coordinator's side of a job: reliable requests to hosts that may die at any time."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from distauction.core.errors import ClusterError
from distauction.core.packing import pack, unpack
from distauction.core.run import Run
from distauction.core.stats import Stats
from distauction.distributed.protocol.host import role_name, with_settings
from distauction.distributed.protocol.network import MEMORY_ADVICE, SERVER, Hosts, Message
from distauction.distributed.protocol.price_client import PriceClient
from distauction.distributed.protocol.role import Role
from distauction.distributed.protocol.server import PriceServer

#: The longest wait between two looks at the clock and at Ctrl-C, in seconds.
TICK = 0.05
#: Hosts may be lost this many times each, on average, before the job is given up.
LIVES = 3
#: A replacement that was still not ready after this many seconds is not replaced in its turn.
NO_ROOM = 30


class Reply(NamedTuple):
    sender: int
    #: What `Crew.ask` returned.
    number: int
    body: Message


class Lost(NamedTuple):
    """A host is gone, with its state and its unanswered requests."""

    sender: int


class HostLost(Exception):
    """A worker or the server was lost while `Crew.ask_all` waited. Start again from known state."""


class OutOfTime(Exception):
    """The time limit passed while `Crew.ask_all` waited."""


@dataclass
class _Channel:
    next_number: int = 0
    #: Each unanswered request, with the time it was last sent.
    pending: dict[int, tuple[bytes, float]] = field(default_factory=dict)


class Crew:
    """Each request is handled exactly once and in order, or else its host is reported `Lost`.

    A lost worker leaves `workers`; its replacement is given the same role and data, and joins
    `workers` once it is ready. A lost server is replaced under a new `epoch`.

    Parameters
    ----------
    data
        What each worker starts from: one mapping for all, or a function of the worker's address.
    vectors
        The name and size of each price vector on the server.
    """

    def __init__(
        self,
        cluster: Hosts,
        role: type[Role],
        data: Message | Callable[[int], Message],
        run: Run,
        vectors: Mapping[str, int] | None = None,
    ) -> None:
        self.run, self.settings = run, cluster._settings
        self.network = cluster._network()
        self.workers = list(self.network.workers)
        self.epoch = 0
        self._role, self._vectors = role, dict(vectors or {})
        self._data = data if callable(data) else with_settings(data, self.settings)
        self._channels: dict[int, _Channel] = {}
        #: Replacements that are not ready yet, with the time each was started.
        self._joining: dict[int, float] = {}
        self._usage: dict[int, tuple[int, list[Any]]] = {}
        self._held: deque[Reply | Lost] = deque()
        self._lives = LIVES * (len(self.workers) + 1)
        self._killed_for_memory = 0

    def __enter__(self) -> Self:
        try:
            for address in [SERVER, *self.workers]:
                self._open(address)
        except BaseException:
            self.network.close()
            raise
        self.run.stats.kept_here = ""
        return self

    def __exit__(self, *_: object) -> None:
        self.network.close()
        stats = self.run.stats
        addresses = 1 + max([*self.network.workers, *self._usage])
        stats.workers += [Stats() for _ in range(addresses - len(stats.workers))]
        for address, (_number, (counts, seconds, messages, size)) in self._usage.items():
            if address == SERVER:
                continue
            stats.workers[address]._add(counts)
            stats.workers[address].seconds += seconds
            self.run.counts += counts
            for total in stats, stats.workers[address]:
                total.messages += messages
                total.bytes += size

    def new_epoch(self) -> None:
        """Drop the server's prices, as a new ε or new weights demand. Requests carry the epoch."""
        self.epoch += 1

    @property
    def is_growing(self) -> bool:
        """Whether a replacement is on its way."""
        return bool(self._joining)

    def is_lost(self, address: int) -> bool:
        return address not in self._channels

    def ask(self, address: int, body: Message | None) -> int:
        """Send a request without waiting, and return its number on that host."""
        channel = self._channels[address]
        number = channel.next_number
        channel.next_number += 1
        confirmed = min(channel.pending, default=number)
        envelope = {"number": number, "confirmed": confirmed, "epoch": self.epoch, "body": body}
        self._send(address, number, pack(envelope))
        return number

    def wait(self) -> Reply | Lost | None:
        """Return the next event, or None after a short time without one."""
        return self._held.popleft() if self._held else self._receive()

    def ask_all(self, requests: Mapping[int, Message]) -> dict[int, Message]:
        """Ask several hosts and wait for them all; other events are kept for `wait`.

        Raises `HostLost` or `OutOfTime`.
        """
        if not requests.keys() <= self._channels.keys():
            raise HostLost
        numbers = {address: self.ask(address, body) for address, body in requests.items()}
        replies: dict[int, Message] = {}
        while len(replies) < len(numbers):
            event = self._receive()
            if isinstance(event, Reply) and numbers.get(event.sender) == event.number:
                replies[event.sender] = event.body
            elif event is not None:
                self._held.append(event)
                if isinstance(event, Lost) and event.sender in numbers:
                    raise HostLost
            elif self.run.expired():
                raise OutOfTime
        return replies

    def await_workers(self) -> list[int]:
        """Wait until there is at least one worker, and return them all."""
        while not self.workers:
            if event := self._receive():
                self._held.append(event)
            elif self.run.expired():
                raise OutOfTime
        return list(self.workers)

    def synchronise(self, client: PriceClient) -> None:
        """Exchange prices with the server and wait for it. This also reseeds a new server."""
        while True:
            try:
                reply = self.ask_all({SERVER: client.request(self.epoch)})[SERVER]
            except HostLost:
                continue
            return client.absorb(reply, self.epoch)

    def _open(self, address: int) -> None:
        self._channels[address] = _Channel()
        role, data = self._role, self._data
        if address == SERVER:
            role = PriceServer
            data = with_settings({"epoch": self.epoch, "sizes": self._vectors}, self.settings)
        elif callable(data):
            data = with_settings(data(address), self.settings)
        self.network.open(address, role_name(role), data)

    def _send(self, address: int, number: int, payload: bytes) -> None:
        self._channels[address].pending[number] = payload, self.network.now()
        self._count(payload)
        self.network.send(address, payload)

    def _count(self, payload: bytes) -> None:
        self.run.stats.messages += 1
        self.run.stats.bytes += len(payload)

    def _receive(self) -> Reply | Lost | None:
        self._resend_overdue()
        delivery = self.network.receive(float(np.clip(self.run.seconds_left, 0, TICK)))
        if delivery is None or delivery.sender not in self._channels:
            return None
        sender, payload, lacked_memory = delivery
        if payload is None:
            self._killed_for_memory += lacked_memory
            return self._replace(sender)
        self._count(payload)
        envelope = unpack(payload)
        number = envelope["number"]
        if self._channels[sender].pending.pop(number, None) is None:
            return None
        if number > self._usage.get(sender, (-1,))[0]:
            self._usage[sender] = number, envelope["usage"]
        if sender in self._joining:
            del self._joining[sender]
            self.workers.append(sender)
            return None
        return Reply(sender, number, envelope["body"])

    def _resend_overdue(self) -> None:
        if self.network.resend_after is None:
            return
        overdue = self.network.now() - self.network.resend_after
        for address, channel in self._channels.items():
            for number, (payload, sent) in list(channel.pending.items()):
                if sent <= overdue:
                    self._send(address, number, payload)

    def _replace(self, address: int) -> Lost:
        self.run.stats.recoveries += 1
        del self._channels[address]
        now = self.network.now()
        found_no_room = now - self._joining.pop(address, now) > NO_ROOM
        if address in self.workers:
            self.workers.remove(address)
        self._lives -= 1
        if address == SERVER and self._lives >= 0:
            self.new_epoch()
            self._open(self.network.replace(SERVER))
        elif self._lives >= 0 and not found_no_room:
            replacement = self.network.replace(address)
            self._open(replacement)
            self._joining[replacement] = now
            self.ask(replacement, None)
        if SERVER not in self._channels or not (self.workers or self._joining):
            raise ClusterError(f"too little of the cluster is left to go on: {self._losses()}")
        return Lost(address)

    def _losses(self) -> str:
        if self._killed_for_memory:
            return (
                f"Ray killed {self._killed_for_memory} workers or price servers because their "
                f"machine ran out of memory. {MEMORY_ADVICE}"
            )
        return (
            f"{self.run.stats.recoveries} workers or price servers died, hung or could not be "
            "restarted"
        )
