"""One process's side of a job: it turns unreliable delivery into requests handled exactly once."""

import importlib
import time
from dataclasses import asdict
from typing import Any

from distauction.core.packing import pack, unpack
from distauction.distributed.protocol.network import Line, Message, Settings
from distauction.distributed.protocol.role import Context, Role


def role_name(role: type[Role]) -> str:
    return f"{role.__module__}:{role.__name__}"


def with_settings(data: Message, settings: Settings) -> Message:
    return {**data, "settings": asdict(settings)}


class Host:
    """Holds early requests back, and answers repeated ones from memory."""

    def __init__(self, line: Line, shelf: dict[Any, Any] | None = None) -> None:
        self._context = Context(line, Settings(), {} if shelf is None else shelf)
        self._role: Role | None = None
        self._expected = 0
        self._early: dict[int, Message] = {}
        self._unconfirmed: dict[int, bytes] = {}
        self._busy = 0.0

    def open(self, role: str, data: Message) -> list[bytes]:
        """Take on a role, and answer any requests that came first."""
        module, _, name = role.partition(":")
        self._context.settings = Settings(**data["settings"])
        self._role = getattr(importlib.import_module(module), name)(data, self._context)
        return self._catch_up()

    def handle(self, payload: bytes) -> list[bytes]:
        """Take a numbered request from the coordinator, and return the replies now due."""
        envelope = unpack(payload)
        for number in [number for number in self._unconfirmed if number < envelope["confirmed"]]:
            del self._unconfirmed[number]
        number = envelope["number"]
        if number < self._expected:
            return [self._unconfirmed[number]] if number in self._unconfirmed else []
        self._early[number] = envelope
        return self._catch_up()

    def exchange(self, payload: bytes) -> bytes | None:
        """Take a worker's post to the price server, for which order and repeats do not matter."""
        return None if self._role is None else pack(self._role.handle(unpack(payload)))

    def cancel(self) -> None:
        """Make work in hand stop at its next look at the clock; safe from another thread."""
        self._context.cancelled = True

    def _catch_up(self) -> list[bytes]:
        replies, context = [], self._context
        while self._role is not None and self._expected in self._early:
            envelope = self._early.pop(self._expected)
            context.epoch = envelope["epoch"]
            started = time.perf_counter()
            # An empty request only asks whether the role is ready.
            body = {} if envelope["body"] is None else self._role.handle(envelope["body"])
            self._busy += time.perf_counter() - started
            usage = [context.counts, self._busy, context.stats.messages, context.stats.bytes]
            replies.append(pack({"number": self._expected, "body": body, "usage": usage}))
            self._unconfirmed[self._expected] = replies[-1]
            self._expected += 1
        return replies
