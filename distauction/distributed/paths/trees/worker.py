"""A worker that builds paths from the origins it is dealt, sharing prices as it goes."""

import numpy as np

from distauction.core.stats import REFRESHES, SCANS
from distauction.core.types import Indices, frozen
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.price_client import PriceClient, post, take_in
from distauction.distributed.protocol.role import Context, Role
from distauction.paths.auction.bidding import build_paths, is_rising
from distauction.paths.auction.refresh import refresh
from distauction.paths.auction.tree import AUCTION_SHARE
from distauction.paths.auction.workspace import CURSOR, new_workspace
from distauction.paths.network import NO_ARC, Arcs

#: Looks at the server's replies between two posts. A look costs little if nothing has come.
LOOKS_PER_POST = 8
#: Before a batch, the longest wait for the server's reply: seconds for each scan of the last batch.
#: One costly rise foretells another, and fresh prices would spare much of it.
WAIT_PER_SCAN = 1e-6


class TreeWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._forward = Arcs(*data["forward"])
        self._backward = data["backward"] and Arcs(*data["backward"])
        self._all_origins = data["origins"]
        self.space = new_workspace(data["price"].copy(), data["destination"], context.counts)
        self._client = PriceClient("price", self.space.price)
        #: The nodes known to be in the coordinator's tree.
        self._merged = self.space.next_arc != NO_ARC
        #: Rows of node, next arc and distance: the part of that tree not yet joined here.
        self._offered = np.empty((3, 0), np.int64)
        self._last_scans = 0

    def handle(self, request: Message) -> Message:
        context, space = self.context, self.space
        scans = int(context.counts[SCANS])
        self._merged[request["tree"][0]] = True
        if context.settings.share_prices:
            self._offered = np.hstack([self._offered, request["tree"]])
        if context.settings.share_prices:
            take_in(context, self._client, wait=self._last_scans * WAIT_PER_SCAN)
        self._build(frozen(request["origins"].copy()))
        self._last_scans = int(context.counts[SCANS]) - scans
        post(context, self._client)
        # The coordinator's tree together with these nodes is closed under `next_arc`.
        nodes = np.flatnonzero((space.next_arc != NO_ARC) & ~self._merged)
        return {
            "tree": np.stack([nodes, space.next_arc[nodes], space.price[nodes]]),
            "scans": self._last_scans,
        }

    def _build(self, origins: Indices) -> None:
        context, space, counts = self.context, self.space, self.context.counts
        interval = context.settings.exchange_interval
        posted_at = counts[SCANS]
        space.state[CURSOR] = 0
        while space.state[CURSOR] < len(origins) and not context.expired():
            take_in(context, self._client)
            self._join_offered()
            if (
                self._backward
                and not counts[REFRESHES]
                and counts[SCANS] > AUCTION_SHARE * len(space.price)
            ):
                space.state[CURSOR] = 0
                refresh(self._backward, space, self._all_origins, context)
                return
            if counts[SCANS] - posted_at >= interval:
                post(context, self._client)
                posted_at = counts[SCANS]
            build_paths(self._forward, space, origins, 1 + interval // LOOKS_PER_POST)
            # Others' prices must wait until a rise in hand is complete.
            while is_rising(space) and not context.expired():
                build_paths(self._forward, space, origins[: space.state[CURSOR] + 1], interval)

    def _join_offered(self) -> None:
        """Take over the tree's nodes whose prices here have reached their distances.

        Slackness then makes every price on their paths exact too, so whole paths come at once.
        """
        nodes, arcs, distances = self._offered
        ready = self.space.price[nodes] == distances
        new = ready & (self.space.next_arc[nodes] == NO_ARC)
        self.space.next_arc[nodes[new]] = arcs[new]
        self._offered = self._offered[:, ~ready]
