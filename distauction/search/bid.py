"""The exact auction for one origin of an implicit graph (sections 3, 4.1 and 4.5), at ε = 0.

Invariant: a price is at most the user's estimate for its state, or else the state is expanded and
none of its arcs is downhill. If no estimate is too high, then no price is, and a path no longer
than its origin's price is shortest. Prices only rise, and the maximum of two such sets of prices
is another, so a bid may wait while other bids and other workers raise them.
"""

import heapq

from distauction.core.stats import CONTRACTIONS, EXTENSIONS, PRICE_RISES, SCANS, SET_RISES
from distauction.core.types import Integers
from distauction.problems.search.implicit import ENDLESS, Arc, Expansion, State
from distauction.search.market import Fetch, Market

#: Contractions allowed before a price war is ended by a multi-node rise. Neither kind of step
#: expands a state needlessly, so this only trades one kind of scan for the other.
PATIENCE = 16

#: Label plus price, then minus the label so that ties go deep, then an order of arrival.
Entry = tuple[int, int, int, State]


class Bid:
    """Joins `origin` to the tree, or gives it an endless price."""

    def __init__(self, market: Market, origin: State, counts: Integers) -> None:
        self.origin = origin
        #: Whether the last `advance` stopped for want of a state's arcs.
        self.blocked = False
        self._market, self._counts = market, counts
        #: The path in hand, and its states.
        self._arcs: list[Arc] = []
        self._on_path = {origin}
        self._contractions = 0
        #: The set of a multi-node rise: each member's distance from the origin and its way there.
        self._label: dict[State, int] = {}
        self._via: dict[State, tuple[State, Arc]] = {}
        self._queue: list[Entry] = []
        self._arrivals = 0

    def advance(self, fetch: Fetch, budget: int) -> bool:
        """Go on for about `budget` scans or until `blocked`; return whether the bid is over."""
        self.blocked = False
        if not self._label and not self._market.is_finished(self.origin):
            self._extend_and_contract(fetch, budget)
        if self._label and not self._market.is_finished(self.origin):
            self._grow_set(fetch, budget)
        return self._market.is_finished(self.origin)

    def _terminal(self) -> State:
        return self._arcs[-1][0] if self._arcs else self.origin

    def _extend_and_contract(self, fetch: Fetch, budget: int) -> None:
        """Follow level arcs to the tree, or else start a multi-node rise."""
        market, counts = self._market, self._counts
        while (state := self._terminal()) not in market.tree and self._contractions < PATIENCE:
            if not budget or market[self.origin] >= ENDLESS:
                return
            if (arcs := fetch(state)) is None:
                self.blocked = True
                return
            budget -= 1
            counts[SCANS] += 1
            best, value = market.successor(state, arcs)
            if value > market[state]:
                market.raise_to(state, value)
                counts[PRICE_RISES] += 1
                self._contractions += 1
                if self._arcs:
                    self._on_path.remove(self._arcs.pop()[0])
                    counts[CONTRACTIONS] += 1
            elif best is None or best[0] in self._on_path:
                # No single state of a cycle of zero length can rise.
                break
            else:
                self._arcs.append(best)
                self._on_path.add(best[0])
                counts[EXTENSIONS] += 1
        # Others' rises may have made the path uphill while it waited.
        total = sum(arc[1] for arc in self._arcs) + market[state]
        if state in market.tree and total <= market[self.origin]:
            market.join(self.origin, self._arcs)
        else:
            self._label[self.origin] = 0
            self._queue.append((market[self.origin], 0, 0, self.origin))

    def _least(self) -> Entry | None:
        """Bring the head of the queue up to date, and return it."""
        queue = self._queue
        while queue:
            key, minus_label, order, state = entry = queue[0]
            label, price = self._label[state], self._market[state]
            if label != -minus_label or price >= ENDLESS:
                heapq.heappop(queue)
            elif label + price > key:
                heapq.heapreplace(queue, (label + price, minus_label, order, state))
            else:
                return entry
        return None

    def _grow_set(self, fetch: Fetch, budget: int) -> None:
        """Grow the set in order of label plus price. A member whose label falls is rescanned."""
        scans = 0
        while scans < budget:
            entry = self._least()
            if entry is None or entry[3] in self._market.tree:
                self._raise_prices_on_set(entry)
                break
            if (arcs := fetch(entry[3])) is None:
                self.blocked = True
                break
            heapq.heappop(self._queue)
            self._scan(entry[3], arcs)
            scans += 1
        self._counts[SCANS] += scans

    def _scan(self, state: State, arcs: Expansion) -> None:
        label, base = self._label, self._label[state]
        for arc in arcs:
            head, reach = arc[0], base + arc[1]
            if reach < label.get(head, ENDLESS):
                label[head], self._via[head] = reach, (state, arc)
                self._arrivals += 1
                key = reach + self._market[head]
                heapq.heappush(self._queue, (key, -reach, self._arrivals, head))

    def _raise_prices_on_set(self, entry: Entry | None) -> None:
        """Raise each member to what its label falls short of the total by which `entry` joins."""
        market, raised = self._market, 0
        for state, label in self._label.items():
            price = ENDLESS if entry is None else entry[0] - label
            if price > market[state]:
                market.raise_to(state, price)
                raised += 1
        self._counts[SET_RISES] += 1
        self._counts[PRICE_RISES] += raised
        if entry is not None:
            state, arcs = entry[3], []
            while state in self._via:
                state, arc = self._via[state]
                arcs.append(arc)
            market.join(self.origin, arcs[::-1])
            self._counts[EXTENSIONS] += len(arcs)
