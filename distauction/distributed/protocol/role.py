"""The base of workers and of the price server: plain classes that know nothing of Ray."""

import math
from abc import ABC, abstractmethod
from typing import Any

from distauction.core.run import Run
from distauction.distributed.protocol.network import Line, Message, Settings


class Context(Run):
    """A role's `Run`: its counts reach the coordinator, and it expires when the job ends."""

    def __init__(self, line: Line, settings: Settings, shelf: dict[Any, Any]) -> None:
        super().__init__()
        #: Outlives the job, for as long as the process does.
        self.shelf = shelf
        self.line = line
        self.settings = settings
        #: The epoch of the request being handled.
        self.epoch = 0
        self.cancelled = False

    @property
    def seconds_left(self) -> float:
        return 0 if self.cancelled else math.inf


class Role(ABC):
    """One host's part in one job. It sees each of the coordinator's requests once, in order."""

    def __init__(self, data: Message, context: Context) -> None:
        self.context = context

    @abstractmethod
    def handle(self, request: Message) -> Message: ...
