"""Coarser copies of a point problem, whose answers start the finer ones."""

from typing import NamedTuple

import numpy as np

from distauction.bipartite.transport.plan import Plan, overlay
from distauction.core.types import Floats, Indices, Integers

#: Each level has at most this share of the points of the one below.
SHRINK = 1 / 3
#: A set with this many points is not made coarser.
SMALLEST = 100
#: Bits of a cell's number.
_BITS = 48


class Level(NamedTuple):
    """Points in the order of a space-filling curve, so that a cell's points are together."""

    points: Floats
    mass: Integers
    #: Each point's place on the curve; dropping low bits gives its cell.
    code: Integers


def curve_order(points: Floats, mass: Integers) -> tuple[Level, Indices]:
    """Sort points along a Z-order curve; also return where each came from."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    axes = np.argsort(-span, kind="stable")[:_BITS]
    bits = min(_BITS // len(axes), 24)
    scaled = (points - low)[:, axes].T / (span.max() or 1.0)
    cells = np.minimum((scaled * 2**bits).astype(np.int64), 2**bits - 1)
    # Looking up a byte at a time spreads its bits out to every `len(axes)`-th place.
    byte = np.arange(256)
    spread = sum((byte >> bit & 1) << bit * len(axes) for bit in range(min(bits, 8)))
    code = np.zeros(len(points), np.int64)
    for rank, cell in enumerate(cells[::-1]):
        for bit in range(0, bits, 8):
            code |= np.take(spread, cell >> bit & 255) << bit * len(axes) + rank
    order = np.argsort(code, kind="stable")
    return Level(points[order], mass[order], code[order]), order.astype(np.int32)


def coarser(level: Level) -> Level:
    """Merge the points of each cell into their centre of mass."""
    if len(level.mass) <= SMALLEST:
        return level
    # Neighbours share a cell once this many bits are dropped.
    parting = np.frexp(level.code[1:] ^ level.code[:-1])[1]
    dropped = np.sort(parting)[-int(SHRINK * len(level.mass))]
    starts = np.flatnonzero(np.concatenate([[True], parting > dropped]))
    mass = np.add.reduceat(level.mass, starts)
    moments = np.add.reduceat(level.points * level.mass[:, np.newaxis], starts)
    return Level(moments / mass[:, np.newaxis], mass, level.code[starts])


def refined(plan: Plan, supply: Integers, demand: Integers) -> tuple[Indices, Indices, Integers]:
    """Share a coarse plan in row order out among the finer rows and columns."""
    rows, pairs, amount = overlay(supply, plan.amount)
    order = np.argsort(plan.cols[pairs], kind="stable")
    pieces, cols, amount = overlay(amount[order], demand)
    return rows[order[pieces]], cols, amount
