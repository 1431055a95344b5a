"""Carry one job's messages over Ray, and notice hosts that die or hang."""

import re
import time
import uuid
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import ray

from distauction.core.errors import ClusterError
from distauction.distributed.protocol.network import MEMORY_ADVICE, SERVER, Delivery, Message
from distauction.distributed.ray.pool import Pool, lacked_memory

#: Seconds between two checks that a host is alive.
PULSE_INTERVAL = 0.5
#: When this many hosts in a row fall silent in one seat, the cause is their work, not a machine.
SILENCES = 3


@dataclass
class _Peer:
    seat: int
    actor: Any
    #: The check that it has yet to answer, and when the last was sent.
    pulse: Any = None
    pulsed_at: float = 0.0
    #: Seconds it may take over this check. A new actor also has to start.
    patience: float = 0.0
    has_started: bool = True
    #: How many of the seat's hosts in a row have fallen silent, up to this one.
    silences: int = 0


class RayNetwork:
    resend_after: float | None = None

    def __init__(self, pool: Pool, patience: float, start_timeout: float) -> None:
        pool.connection.check()
        pool.share_paths(patience)
        self.workers = list(range(pool.workers))
        self._pool, self._patience, self._start_timeout = pool, patience, start_timeout
        self._job = uuid.uuid4().hex
        self._peers = {
            seat: _Peer(seat, actor, None, self.now(), patience)
            for seat, actor in pool.actors.items()
        }
        self._lost: dict[int, _Peer] = {}
        self._next_address = pool.workers
        self._calls: dict[Any, int] = {}
        self._arrived: deque[Delivery] = deque()
        self._stored: tuple[Message, Any] | None = None

    def now(self) -> float:
        return time.monotonic()

    def open(self, address: int, role: str, data: Message) -> None:
        self._pool.connection.check()
        shared: Any = data
        if address != SERVER:
            if self._stored is None or self._stored[0] is not data:
                self._stored = data, _put(data)
            shared = self._stored[1]
        server = self._peers.get(SERVER)
        self._call(
            address, "open", role, shared, server.actor if server and address != SERVER else None
        )

    def send(self, address: int, payload: bytes) -> None:
        self._call(address, "handle", payload)

    def receive(self, timeout: float) -> Delivery | None:
        if not self._arrived:
            self._pool.connection.check()
            self._check_pulses()
        if not self._arrived:
            if not self._calls:
                time.sleep(timeout)
                return None
            for call in ray.wait(list(self._calls), timeout=timeout, fetch_local=False)[0]:
                self._collect(call)
        return self._arrived.popleft() if self._arrived else None

    def replace(self, address: int) -> int:
        lost = self._lost.pop(address)
        actor = self._pool.replace(lost.seat, lost.actor)
        if address == SERVER:
            for worker in list(self._peers):
                self._call(worker, "connect", actor)
        else:
            address, self._next_address = self._next_address, self._next_address + 1
        self._peers[address] = _Peer(
            lost.seat,
            actor,
            patience=self._start_timeout,
            has_started=False,
            silences=lost.silences,
        )
        return address

    def close(self) -> None:
        if self._pool.connection.is_alive:
            for peer in self._peers.values():
                peer.actor.close.remote(self._job)
            # Leave no dead or frozen actor for the next job to find.
            with suppress(ClusterError):
                for peer in self._lost.values():
                    self._pool.replace(peer.seat, peer.actor)
        self._calls.clear()
        self._stored = None

    def _call(self, address: int, method: str, *arguments: Any) -> None:
        if address in self._peers:
            self._pool.connection.check()
            call = self._peers[address].actor.call.remote(method, self._job, *arguments)
            self._calls[call] = address

    def _collect(self, call: Any) -> None:
        address = self._calls.pop(call)
        try:
            replies = ray.get(call, timeout=self._patience)
            self._arrived.extend(Delivery(address, bytes(reply)) for reply in replies)
        except ray.exceptions.RayTaskError as error:
            if type(error.cause) is ray.exceptions.RayError:  # The real one could not travel.
                raise ClusterError(f"a worker failed: {error}") from None
            if isinstance(error.cause, ray.exceptions.RaySystemError):
                raise _unreadable(error) from None
            if not isinstance(error.cause, ray.exceptions.RayError):
                error.cause.add_note(f"Raised on a worker:\n{error}")
                raise error.cause from None
            self._lose(address, error.cause)
        except ray.exceptions.RayError as error:
            self._lose(address, error)

    def _check_pulses(self) -> None:
        now = self.now()
        for address, peer in list(self._peers.items()):
            if now - peer.pulsed_at < PULSE_INTERVAL:
                continue
            if peer.pulse is not None:
                if not ray.wait([peer.pulse], timeout=0)[0]:
                    if now - peer.pulsed_at > peer.patience:
                        self._lose_to_silence(address)
                    continue
                try:
                    ray.get(peer.pulse)
                except ray.exceptions.RayError as error:
                    self._lose(address, error)
                    continue
                peer.patience, peer.has_started = self._patience, True
            peer.pulse, peer.pulsed_at = peer.actor.pulse.remote(), now

    def _lose_to_silence(self, address: int) -> None:
        peer = self._peers[address]
        peer.silences += peer.has_started
        self._lose(address)
        if peer.silences >= SILENCES:
            raise ClusterError(
                f"a worker and its {SILENCES - 1} successors each gave no sign of life for "
                f"{self._patience:g} s. If one call of your function can hold Python's GIL for "
                "that long, give the Cluster a larger `patience`"
            )

    def _lose(self, address: int, error: Exception | None = None) -> None:
        self._lost[address] = self._peers.pop(address)
        self._calls = {call: to for call, to in self._calls.items() if to != address}
        self._arrived.append(Delivery(address, None, lacked_memory(error)))


def _put(data: Message) -> Any:
    try:
        return ray.put(data)
    except ray.exceptions.OutOfDiskError:
        raise ClusterError(
            "Ray's shared memory is full, and so is the disk to which it spills; make room there, "
            "or name another folder in RAY_TMPDIR"
        ) from None
    except ray.exceptions.ObjectStoreFullError:
        raise ClusterError(
            f"the problem does not fit in Ray's shared memory. {MEMORY_ADVICE}"
        ) from None


def _unreadable(error: Exception) -> ClusterError:
    """A worker could not unpickle the job, as its successor could not either."""
    if missing := re.search(r"No module named '[^']+'", str(error)):
        return ClusterError(
            f"a worker cannot import what the job needs: {missing[0]}. Install that module on "
            "every machine, or keep it in a folder of sys.path that they all see"
        )
    return ClusterError(f"a worker could not load the job: {error}")
