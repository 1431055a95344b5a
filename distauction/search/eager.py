"""A bid that works on while it waits for another worker to expand a state.

Scanning out of order is safe, because a member whose label falls is scanned again. What it risks
is expanding a state that the bid turns out not to need, so it keeps account of those.
"""

import heapq
from collections.abc import Container

from distauction.core.stats import SCANS
from distauction.core.types import Integers
from distauction.problems.search.implicit import State
from distauction.search.bid import Bid, Entry
from distauction.search.market import Fetch, Market

#: The expansions that a bid may have at risk, as a share of those that it has proved to need.
#: More would save waiting, and waste more calls when the bid ends.
FORESIGHT = 0.5


class EagerBid(Bid):
    def __init__(self, market: Market, origin: State, counts: Integers) -> None:
        super().__init__(market, origin, counts)
        #: States expanded or asked for ahead of their turn, with their keys in the queue.
        self._risked: dict[State, int] = {}
        self._needed: set[State] = set()

    def scan_ahead(
        self, known: Container[State], fetch: Fetch, most_wanted: int, budget: int
    ) -> list[State]:
        """Go on past the states that `fetch` withholds, and return those, the most urgent first."""
        if not self._label:
            return [self._terminal()]
        withheld: list[Entry] = []
        while len(withheld) < most_wanted and budget and (entry := self._least()):
            key, _, _, state = entry
            if state in self._market.tree:
                break
            if not withheld:
                self._settle_account(state, key)
            elif state not in known and state not in self._risked:
                if len(self._risked) >= FORESIGHT * (len(self._needed) - 1):
                    break
                self._risked[state] = key
            heapq.heappop(self._queue)
            if (arcs := fetch(state)) is None:
                withheld.append(entry)
            else:
                self._scan(state, arcs)
                self._counts[SCANS] += 1
                budget -= 1
        for entry in withheld:
            heapq.heappush(self._queue, entry)
        return [entry[3] for entry in withheld]

    def _settle_account(self, first: State, least_key: int) -> None:
        self._needed.add(first)
        self._needed.update(state for state, key in self._risked.items() if key < least_key)
        for state in self._needed.intersection(self._risked):
            del self._risked[state]
