"""A batch of price rises, sparse or dense. A batch is applied whole, or slackness could break."""

import numpy as np

from distauction.core.errors import ClusterError
from distauction.core.types import Indices, Integers, Mask
from distauction.distributed.protocol.network import Message


def encode_changes(price: Integers, changed: Mask) -> Message:
    """Encode the changed prices in whichever form is smaller."""
    nodes = np.flatnonzero(changed)
    values = price if 2 * len(nodes) > len(price) else price.take(nodes)
    return {
        "nodes": None if values is price else nodes.astype(np.int32),
        "prices": values.astype(np.uint32) if values.max(initial=0) < 2**32 else values,
    }


def apply_changes(
    changes: Message, price: Integers, changed_at: Indices | None = None, version: int = 0
) -> None:
    """Raise `price` to the batch's values, and stamp those that rose with `version`."""
    nodes, values = changes["nodes"], changes["prices"]
    if nodes is None:
        fits = values.shape == price.shape
    else:
        fits = values.shape == nodes.shape and bool(np.all((nodes >= 0) & (nodes < len(price))))
    if not fits:
        raise ClusterError("a batch of prices does not fit this job's price vector")
    if nodes is None:
        if changed_at is not None:
            np.putmask(changed_at, values > price, version)
        np.maximum(price, values, out=price)
    else:
        rose = values > price.take(nodes)
        price[nodes[rose]] = values[rose]
        if changed_at is not None:
            changed_at[nodes[rose]] = version
