"""Join the regions' pieces of a tree, one at a time, to find where paths end and what they add up.

Only the asked nodes and the border are kept of each piece. A path that leaves a region goes on as
the path of one border node does, so those form a small tree of their own.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.types import Array, Floats, Indices
from distauction.distributed.protocol.network import Message
from distauction.paths.reach.branches import branches_by_node
from distauction.problems.paths.amounts import Amounts
from distauction.problems.paths.parts import Split


def join_pieces(
    split: Split,
    pieces: Iterable[tuple[int, Message]],
    places: Sequence[Array],
    numbers: Sequence[Array],
    along: Amounts | str | None,
) -> tuple[Indices, Floats]:
    """Return the last node of each asked node's path, and the sum `along` it.

    For each part, `numbers` has the asked nodes that it owns, and `places` their places among all.
    """
    n_border = int(split.border_first[-1])
    size = n_border + sum(map(len, places))
    # The border nodes come first. Each has the border node that its piece of path leads to, or -1.
    exits, ends, sums = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
    for part, piece in pieces:
        nodes = np.append(piece["border"], numbers[part])
        at = np.append(np.arange(*split.border_first[part : part + 2]), n_border + places[part])
        branches = branches_by_node(piece["onward"], nodes, np.ones(len(nodes), np.bool_))
        last, values = branches.roots(), np.zeros(len(piece["onward"]))
        values[piece["onward"] >= 0] = _values(split, part, piece, along)
        exits[at] = np.append(np.full(split.sizes[part], -1), split.ghosts[part])[last]
        ends[at], sums[at] = piece["positions"][last], branches.totals(values[branches.nodes], 0.0)
    asked = np.arange(n_border, size)
    branches = branches_by_node(exits, asked, np.ones(len(asked), np.bool_))
    totals = branches.totals(sums[branches.nodes], 0.0)
    return ends[branches.roots()], totals / along.scale if isinstance(along, Amounts) else totals


def _values(split: Split, part: int, piece: Message, along: Amounts | str | None) -> Any:
    if not isinstance(along, str):
        return 0 if along is None else along.steps.take(piece["arcs"])
    column = split.column(part, along)
    for slot in np.flatnonzero(np.isnan(column))[:1]:
        raise InputError(f"arc {split.part(part).arc[slot]} has no {along}")
    return column[piece["slots"]]
