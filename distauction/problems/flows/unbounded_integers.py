"""Floats as Python's integers, in arrays of objects. Any sum is then exact, but slow."""

import numpy as np

from distauction.core.types import Array, Indices
from distauction.problems.flows.rounding import binary_digits


def binary_places(*arrays: Array) -> int:
    """Return the fewest binary places after the point that hold all these finite values."""
    floats = [values for values in arrays if values.dtype.kind == "f"]
    return max((int((binary_digits(a) - np.frexp(a)[1]).max(initial=0)) for a in floats), default=0)


def shifted(values: Array, places: int) -> Array:
    """Return finite `values` times `2**places`, rounded down."""
    by: Array = np.full(1, places)
    if values.dtype.kind == "f":
        fraction, exponent = np.frexp(values)
        values, by = np.ldexp(fraction, 53).astype(np.int64), exponent + places - 53
    up, down = np.maximum(by, 0).astype(object), np.maximum(-by, 0).astype(object)
    whole: Array = values.astype(object) << up >> down
    return whole


def net_outflow(tails: Indices, heads: Indices, flow: Array, n_nodes: int) -> Array:
    """Return what each node sends less what it gets, in the flow's own type."""
    used, sent = np.flatnonzero(flow), np.zeros(n_nodes, flow.dtype)
    used = used[tails[used] != heads[used]]
    np.add.at(sent, tails[used], flow[used])
    np.subtract.at(sent, heads[used], flow[used])
    return sent
