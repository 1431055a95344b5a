"""Build a path tree through an implicit graph, and decide what its prices prove.

Nothing but the user's estimate says what lies beyond the expanded states, so it is trusted until
the tree itself shows it to be too high somewhere. Then it is dropped, and the proof does without.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from typing import TypeAlias

from distauction.core.run import Run
from distauction.core.stats import REFRESH_SCANS, REFRESHES, SCANS
from distauction.problems.search.implicit import (
    ENDLESS,
    Expansion,
    ImplicitGraph,
    State,
    Target,
    from_steps,
    to_steps,
)
from distauction.search.bid import Bid
from distauction.search.market import Market
from distauction.search.walk import Walk

#: Scans between two looks at the clock: about a millisecond, if no state has to be expanded.
STRIDE = 256
#: An estimate may exceed a distance by one part in this many, for the rounding of floats.
NOISE = 10**10


class Explorer:
    """One solve's use of a graph: it expands states while time and the graph's limit allow."""

    def __init__(self, graph: ImplicitGraph, run: Run) -> None:
        self.graph, self.run = graph, run
        self.calls_left = graph._max_expansions or math.inf

    def fetch(self, state: State) -> Expansion | None:
        arcs = self.graph._known.get(state)
        if arcs is None and self.calls_left and not self.run.expired():
            self.calls_left -= 1
            return self.graph._expand(state)
        return arcs

    def finish(self, search: Bid | Walk, done: int, total: int) -> bool:
        """Run one origin's search to its end, or return False at a limit."""
        while not search.advance(self.fetch, STRIDE):
            self.run.report(done, total)
            if search.blocked or self.run.expired():
                return False
        return True


#: Finishes as many origins as the limits allow.
Builder: TypeAlias = Callable[[Explorer, Market, Sequence[State]], None]


def bid_in_turn(explorer: Explorer, market: Market, origins: Sequence[State]) -> None:
    for done, origin in enumerate(origins):
        if not explorer.finish(Bid(market, origin, explorer.run.counts), done, len(origins)):
            return


def solve_exactly(
    explorer: Explorer, target: Target, origins: Sequence[State], build: Builder
) -> Market:
    market = Market(target)
    build(explorer, market, origins)
    # Honest estimates leave every price in the tree equal to its distance.
    if target.estimate is not None and any(
        NOISE * abs(market[state] - distance) > distance
        for state, (_, distance) in market.tree.items()
    ):
        return solve_exactly(explorer, Target(target.goal), origins, build)
    return market


def solve_with_epsilon(
    explorer: Explorer, target: Target, origins: Sequence[State], epsilon: float
) -> tuple[Market, float]:
    """Return AWPC's tree under prices that bound its distances from below, and its gap."""
    walked = Market(target)
    for done, origin in enumerate(origins):
        walk = Walk(walked, origin, explorer.run.counts, to_steps(epsilon))
        if not explorer.finish(walk, done, len(origins)):
            break
    market = _lower_bounds(explorer, walked, target)
    if any(NOISE * (market[state] - far) > far for state, (_, far) in walked.tree.items()):
        if any(walked[origin] >= ENDLESS for origin in origins):
            return solve_with_epsilon(explorer, Target(target.goal), origins, epsilon)
        market = _lower_bounds(explorer, walked, Target(target.goal))
    market.tree = walked.tree
    found = [origin for origin in origins if origin in walked.tree]
    gap = max((walked.tree[origin].distance - market[origin] for origin in found), default=0)
    return market, from_steps(max(0, gap))


def _lower_bounds(explorer: Explorer, walked: Market, target: Target) -> Market:
    """Sweep back from the goals and the unexpanded states, by Dijkstra's method."""
    market, order, counts = Market(target), count(), explorer.run.counts
    incoming, queue = defaultdict(list), []
    for state in walked:
        price, arcs = market[state], explorer.graph._known.get(state)
        if arcs is None or state in market.tree:
            queue.append((price, next(order), state))
            continue
        for head, steps, _, _ in arcs:
            incoming[head].append((state, steps))
    # An earlier solve may have expanded a state at which this one stopped.
    queue += [(market[state], next(order), state) for state in incoming if state not in walked]
    heapq.heapify(queue)
    settled: dict[State, int] = {}
    while queue:
        price, _, state = heapq.heappop(queue)
        if state not in settled:
            settled[state] = price
            for tail, steps in incoming[state]:
                heapq.heappush(queue, (max(market[tail], price + steps), next(order), tail))
    market.update({state: min(ENDLESS, settled.get(state, ENDLESS)) for state in market})
    counts[[REFRESHES, SCANS, REFRESH_SCANS]] += 1, len(settled), len(settled)
    return market
