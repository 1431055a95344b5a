"""Keep a price vector in step with the server's, whatever is lost on the way."""

import numpy as np

from distauction.core.packing import pack, unpack
from distauction.core.types import Integers
from distauction.distributed.protocol.changes import apply_changes, encode_changes
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.role import Context


class PriceClient:
    """Each post holds every price above what the server is known to have.

    So a post is complete in itself, and a lost one is made good by the next. A new epoch forgets
    what was known, which sends a restarted server the whole vector.
    """

    def __init__(self, name: str, price: Integers) -> None:
        self.name = name
        #: Raised in place by the server's replies.
        self.price = price
        self._epoch = self._version = 0
        self._on_server = np.zeros_like(price)

    def request(self, epoch: int, *, listen: bool = True) -> Message:
        if epoch != self._epoch:
            self._epoch, self._version = epoch, 0
            self._on_server[:] = 0
        return {
            "epoch": epoch,
            "vector": self.name,
            "since": self._version if listen else None,
            "changes": encode_changes(self.price, self.price > self._on_server),
        }

    def absorb(self, reply: Message, epoch: int) -> None:
        if reply["version"] is not None and reply["epoch"] == epoch == self._epoch:
            apply_changes(reply["changes"], self._on_server)
            apply_changes(reply["changes"], self.price)
            self._version = max(self._version, reply["version"])


def post(context: Context, client: PriceClient, *, listen: bool | None = None) -> None:
    """Send a worker's rises. By default it asks for the others' if the cluster shares prices."""
    listen = context.settings.share_prices if listen is None else listen
    context.line.send(_counted(context, pack(client.request(context.epoch, listen=listen))))


def take_in(context: Context, *clients: PriceClient, wait: float = 0) -> bool:
    """Apply the replies that have arrived, and return whether there were any."""
    replies = [unpack(_counted(context, payload)) for payload in context.line.replies(wait)]
    for reply in replies:
        for client in clients:
            if client.name == reply["vector"]:
                client.absorb(reply, context.epoch)
    return bool(replies)


def _counted(context: Context, payload: bytes) -> bytes:
    context.stats.messages += 1
    context.stats.bytes += len(payload)
    return payload
