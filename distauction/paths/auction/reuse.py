"""The auction for one tree after another, each starting from the last one's prices."""

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Indices, Integers
from distauction.paths.auction.tree import bid
from distauction.paths.auction.workspace import new_workspace
from distauction.paths.network import FAR, GridTree, Network


class PriceReuse:
    """A `GridSolver`. Less the new root's price, and cut off at 0, old prices keep slackness."""

    def __init__(self) -> None:
        self._network: Network | None = None
        self._price = np.empty(0, np.int64)

    def nearest(self, roots: Indices) -> int:
        """Return which of these roots is nearest to the last."""
        return int(self._price.take(roots).argmin()) if len(self._price) else 0

    def __call__(
        self, network: Network, root: int, leaves: Indices, prices: Integers | None, run: Run
    ) -> GridTree:
        old, price = self._price, np.zeros(network.graph.n_nodes, np.int64)
        if network is self._network and old[root] < FAR:
            price = np.where(old < FAR, np.maximum(old - old[root], 0), old)
        space = new_workspace(price, root, run.counts)
        bid(network, space, leaves, run)
        self._network, self._price = network, space.price
        return GridTree(space.price, space.next_arc)
