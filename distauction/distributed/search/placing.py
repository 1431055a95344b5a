"""Search an implicit graph here, until its successors prove costly enough for the workers."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from distauction.core.errors import InputError
from distauction.core.run import Run
from distauction.distributed.placement import SHORTEST_TRIAL, Load, Placement, Tally, keep_here
from distauction.distributed.protocol.network import Hosts
from distauction.distributed.search.coordinator import bid_on_cluster
from distauction.problems.search.implicit import Expansion, ImplicitGraph, State, Target
from distauction.search.bid import Bid
from distauction.search.implicit_tree import Explorer, bid_in_turn, solve_exactly
from distauction.search.market import Market
from distauction.search.walk import Walk

#: Seconds that it takes to relay one expansion to the workers.
RELAY = 2e-4
#: A state that is known already costs as much to send as this many numbers.
STATE = 500


def solve_where_it_pays(
    graph: ImplicitGraph, target: Target, origins: Sequence[State], run: Run, cluster: Hosts
) -> Market:
    """The workers start from the states expanded here, with prices of their own."""
    placement = Placement(cluster, run, Load("implicit", STATE * graph.expansions, RELAY))
    trying = _Trying(graph, placement)
    market = solve_exactly(trying, target, origins, bid_in_turn)
    if not trying.is_over:
        return market
    placement.move()
    explorer = Explorer(graph, run)
    explorer.calls_left = trying.calls_left
    # Whether a search succeeds must not depend on its pace. A fault in the graph is met again here.
    with suppress(InputError):
        return solve_exactly(explorer, target, origins, partial(bid_on_cluster, cluster=cluster))
    keep_here(cluster, run, "the graph's functions or states cannot be sent")
    explorer.calls_left = trying.calls_left
    return solve_exactly(explorer, target, origins, bid_in_turn)


class _Trying(Explorer):
    """Times the calls of the user's function, and makes no more once the workers should."""

    def __init__(self, graph: ImplicitGraph, placement: Placement) -> None:
        super().__init__(graph, placement.run)
        self.is_over = False
        self._placement, self._calls, self._origins_left = placement, Tally(), 0
        self._started = time.perf_counter()
        self._next_look = self._started + SHORTEST_TRIAL

    def finish(self, search: Bid | Walk, done: int, total: int) -> bool:
        self._origins_left = total - done
        return super().finish(search, done, total)

    def fetch(self, state: State) -> Expansion | None:
        if (arcs := self.graph._known.get(state)) is not None or self.is_over:
            return arcs
        before = time.perf_counter()
        arcs = super().fetch(state)
        now, calls = time.perf_counter(), self._calls
        calls.add(now - before)
        if now >= self._next_look:
            self._next_look = now + SHORTEST_TRIAL / 4
            # The bids so far would be made again, so the calls must be most of the work.
            self.is_over = 2 * calls.seconds > now - self._started and self._placement.pays(
                calls.seconds, calls.seconds, calls.pieces, self._origins_left
            )
        return arcs
