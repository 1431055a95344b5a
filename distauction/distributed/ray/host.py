"""What runs inside a Ray actor: a `Host` for each job that it takes part in."""

import threading
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
import ray

from distauction.core import packing
from distauction.distributed.protocol.host import Host
from distauction.distributed.protocol.network import Message

#: Posts that may await the server at once. Beyond that they are dropped, which the next makes good.
MAX_POSTS = 4
#: Seconds to fetch a reply that is ready on another machine, before doing without it.
FETCH_TIMEOUT = 2


class RayLine:
    def __init__(self, job: str) -> None:
        self._job = job
        self._server: Any = None
        self._posts: list[Any] = []

    def connect(self, server: Any) -> None:
        self._server, self._posts = server, []

    def send(self, payload: bytes) -> None:
        if self._server is not None and len(self._posts) < MAX_POSTS:
            self._posts.append(self._server.call.remote("exchange", self._job, payload))

    def replies(self, wait: float = 0) -> list[bytes]:
        if not self._posts:
            return []
        ready, self._posts = ray.wait(
            self._posts, num_returns=len(self._posts), timeout=wait, fetch_local=False
        )
        replies = []
        for post in ready:
            # Replacing a lost server is the coordinator's business.
            with suppress(ray.exceptions.RayError):
                replies.append(ray.get(post, timeout=FETCH_TIMEOUT))
        return [reply for reply in replies if reply is not None]


def portable(replies: list[bytes]) -> list[Any]:
    """Ray sends bytes within a list by msgpack, which has a limit; an array has none."""
    return [
        np.frombuffer(reply, np.uint8) if len(reply) > packing.LONGEST else reply
        for reply in replies
    ]


class RayHost:
    """Jobs have random names, so two on one cluster cannot mix."""

    def __init__(self) -> None:
        self._jobs: dict[str, tuple[Host, RayLine]] = {}
        #: Remembered so that a late message does not bring a job back.
        self._closed: deque[str] = deque(maxlen=1024)
        self._shelf: dict[Any, Any] = {}
        self._lock = threading.Lock()

    def close(self, job: str) -> None:
        with self._lock:
            self._closed.append(job)
            if job in self._jobs:
                self._jobs.pop(job)[0].cancel()

    def open(self, job: str, role: str, data: Message, server: Any) -> list[Any]:
        if (parts := self._job(job)) is None:
            return []
        parts[1].connect(server)
        return portable(parts[0].open(role, data))

    def connect(self, job: str, server: Any) -> list[bytes]:
        if parts := self._job(job):
            parts[1].connect(server)
        return []

    def handle(self, job: str, payload: bytes) -> list[Any]:
        return portable(parts[0].handle(payload)) if (parts := self._job(job)) else []

    def exchange(self, job: str, payload: bytes) -> bytes | None:
        return parts[0].exchange(payload) if (parts := self._job(job)) else None

    def _job(self, job: str) -> tuple[Host, RayLine] | None:
        with self._lock:
            if job not in self._jobs and job not in self._closed:
                line = RayLine(job)
                self._jobs[job] = Host(line, self._shelf), line
            return self._jobs.get(job)
