"""A network whose lengths change in place."""

import numpy as np

from distauction.core.adjacency import Adjacency
from distauction.core.graph import Graph, cached
from distauction.core.kernel import kernel
from distauction.core.types import Indices, Integers, frozen, unsigned
from distauction.paths.network import Arcs, Network, fill_slots

#: When more than this share of the arcs change, a pass over all of them beats visiting each.
BULK_SHARE = 0.1


class ChangingNetwork(Network):
    """Whoever writes to `lengths` must then call `changed`."""

    def __init__(self, graph: Graph, lengths: Integers) -> None:
        super().__init__(graph, lengths)
        #: For each direction laid out so far: each arc's slot, and the slots' lengths.
        self._layouts: list[tuple[Indices, Integers]] = []
        self._spare: list[Integers] = []

    def prepare(self) -> None:
        """Do now what would otherwise delay the first small change."""
        _ = self.forward, self.backward

    def changed(self, arcs: Indices) -> None:
        if len(arcs) > BULK_SHARE * len(self.lengths):
            self._spare += [length for _, length in self._layouts]
            self._layouts.clear()
            for name in "forward", "backward", "_shift":
                vars(self).pop(name, None)
        for slot, length in self._layouts:
            _copy_to_slots(arcs, self.lengths, slot, length)

    def _lay_out(self, adjacency: Adjacency) -> Arcs:
        length = self._spare.pop() if self._spare else np.empty_like(self.lengths)
        fill_slots(adjacency.arc, frozen(self.lengths.view()), length)
        self._layouts.append((self._slots(adjacency), length))
        return Arcs(*adjacency, frozen(length.view()), self._shift)

    def _slots(self, adjacency: Adjacency) -> Indices:
        def invert() -> Indices:
            slot = np.empty_like(adjacency.arc)
            slot[adjacency.arc] = np.arange(len(slot), dtype=np.int32)
            return frozen(slot)

        # The graph keeps its adjacencies, so their identities last.
        return cached(self.graph, ("slots", id(adjacency)), invert, topology=True)


@kernel
def _copy_to_slots(arcs: Indices, lengths: Integers, slot: Indices, by_slot: Integers) -> None:
    for arc in arcs:
        by_slot[unsigned(slot[unsigned(arc)])] = lengths[unsigned(arc)]
