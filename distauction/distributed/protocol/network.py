"""What a job needs from whatever carries its messages: Ray, or a simulation."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

Message: TypeAlias = dict[str, Any]

#: The price server's address. Workers' are 0, 1, ..., and a lost one's is never used again.
SERVER = -1

MEMORY_ADVICE = (
    "Split the graph into more parts and share them among more machines, or run fewer workers "
    "on each machine"
)


@dataclass(frozen=True)
class Settings:
    """How workers cooperate. Scaling experiments vary the first three."""

    share_prices: bool = True
    #: Scans between a worker's posts to the price server. Fewer keep the others' prices fresher,
    #: at the cost of more messages.
    exchange_interval: int = 50_000
    #: Deal work in rounds with a barrier after each, for comparison.
    synchronous: bool = False
    #: Give the workers every job, even one that this process would finish sooner.
    force_workers: bool = False


class Delivery(NamedTuple):
    sender: int
    #: None if the sender is dead, or has hung and been killed.
    payload: bytes | None
    #: Whether it was killed because its machine was short of memory.
    lacked_memory: bool = False


class Line(Protocol):
    """A worker's line to the price server. It may lose, repeat or reorder anything."""

    def send(self, payload: bytes) -> None: ...

    def replies(self, wait: float = 0) -> list[bytes]:
        """Return those that have come, after up to `wait` seconds if some are still due."""


class Network(Protocol):
    """One job's view of the hosts."""

    workers: list[int]
    #: Seconds of silence after which to send a request again; None if none is ever lost.
    resend_after: float | None

    def open(self, address: int, role: str, data: Message) -> None:
        """Have a host take on `role`. Arrays in `data` are shared, read-only, within a machine."""

    def send(self, address: int, payload: bytes) -> None: ...

    def receive(self, timeout: float) -> Delivery | None:
        """Wait for a reply. An exception in a role is raised here."""

    def replace(self, address: int) -> int:
        """Start a host in place of a lost one, and return its address."""

    def now(self) -> float: ...

    def close(self) -> None: ...


class Hosts(Protocol):
    """What a coordinator needs of a `Cluster`."""

    workers: int
    #: How many of them can run at once.
    _cores: int
    _settings: Settings

    @property
    def _is_open(self) -> bool: ...

    def _network(self) -> Network: ...
