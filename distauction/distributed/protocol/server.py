"""The price server (section 4.3).

The element-wise maximum of price vectors that satisfy ε-complementary slackness satisfies it too,
and ignores order and repeats. So the server takes posts as they come, and within an epoch no price
on it ever falls. Vectors are named, never negative, and start at zero; a side whose prices fall
stores them negated.
"""

from dataclasses import dataclass

import numpy as np

from distauction.core.errors import ClusterError
from distauction.core.types import Indices, Integers
from distauction.distributed.protocol.changes import apply_changes, encode_changes
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.role import Context, Role


@dataclass
class Vector:
    price: Integers
    #: For each price, the version in which it last rose.
    changed_at: Indices
    version: int = 0


class PriceServer(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self.epoch: int = data["epoch"]
        self.sizes: dict[str, int] = data["sizes"]
        self.vectors: dict[str, Vector] = {}

    def handle(self, request: Message) -> Message:
        """Merge a post's `changes`; unless `since` is None, reply with all that rose after it."""
        name = request["vector"]
        reply = {"epoch": request["epoch"], "vector": name, "version": None}
        if request["epoch"] < self.epoch:
            # Its changes are relative to prices that this server never had, or has dropped.
            return reply
        if request["epoch"] > self.epoch:
            self.epoch, self.vectors = request["epoch"], {}
        vector = self._vector(name)
        vector.version += 1
        apply_changes(request["changes"], vector.price, vector.changed_at, vector.version)
        if request["since"] is None:
            return {**reply, "version": 0, "changes": request["changes"]}
        changes = encode_changes(vector.price, vector.changed_at > request["since"])
        return {**reply, "version": vector.version, "changes": changes}

    def _vector(self, name: str) -> Vector:
        if name not in self.sizes:
            raise ClusterError(f"this job has no price vector {name!r}")
        if name not in self.vectors:
            size = self.sizes[name]
            self.vectors[name] = Vector(np.zeros(size, np.int64), np.zeros(size, np.int32))
        return self.vectors[name]
