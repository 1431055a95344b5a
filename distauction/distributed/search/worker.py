"""A worker that bids for several origins at once, and expands only the states that are its own.

A state is its own if the coordinator has granted it, or if the worker met it during this request,
before anyone else could hear of it. A bid that needs any other state waits, and asks for it.
"""

import time
from collections import deque

from distauction.core.stats import SCANS
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.role import Context, Role
from distauction.distributed.search.codec import Codec
from distauction.distributed.search.failure import sending_failures
from distauction.distributed.search.news import Journal
from distauction.problems.search.implicit import Expansion, ImplicitGraph, State
from distauction.search.eager import EagerBid
from distauction.search.implicit_tree import STRIDE
from distauction.search.market import Fetch, Market

#: Seconds after which a worker stops scanning to exchange news, whatever else is left to do.
LONGEST_TURN = 0.25


class ImplicitWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._graph = ImplicitGraph(data["successors"])
        self._known = self._graph._known
        self._known.update(data["known"])
        self._origins, self._market = data["origins"], Market(data["target"])
        self._codec = Codec(data["classes"])
        self._journal = Journal(self._codec, self._known, self._market)
        #: The bids in hand and the origins not yet started, by position in the job.
        self._bids: dict[int, EagerBid] = {}
        self._waiting: deque[int] = deque()
        #: The states that others may know of, and so may be expanding.
        self._public: set[State] = set()
        self._publish(list(self._known))
        # What this request allows, and what has come of it.
        self._granted: dict[State, None] = {}
        self._quota, self._alone = 0, False
        self._expanded: list[State] = []
        self._seconds = 0.0

    @sending_failures()
    def handle(self, request: Message) -> Message:
        for news in request["news"]:
            self._publish(self._journal.read(news))
        self._waiting.extend(request["origins"])
        self._granted = dict.fromkeys(map(self._codec.decode, request["granted"]))
        self._quota, self._alone = request["quota"], request["alone"]
        self._expanded, self._seconds = [], 0.0
        for state in self._granted:
            self._fetch(state)
        fetch_ahead = self._known.get if request["cautious"] else self._fetch
        wanted, is_stalled = self._bid(fetch_ahead, request["most_wanted"])
        self._publish(self._expanded)
        return {
            "news": self._journal.write(self._expanded),
            "seconds": self._seconds,
            "wanted": list(map(self._codec.encode, wanted)),
            "held": [*self._bids, *self._waiting],
            "stalled": is_stalled,
        }

    def _publish(self, expanded: list[State]) -> None:
        self._public.update(arc[0] for state in expanded for arc in self._known[state])

    def _fetch(self, state: State) -> Expansion | None:
        arcs = self._known.get(state)
        if arcs is not None or len(self._expanded) >= self._quota or self.context.expired():
            return arcs
        if state in self._public and state not in self._granted and not self._alone:
            return None
        started = time.perf_counter()
        arcs = self._graph._expand(state)
        self._seconds += time.perf_counter() - started
        self._expanded.append(state)
        return arcs

    def _bid(self, fetch_ahead: Fetch, most_wanted: int) -> tuple[list[State], bool]:
        """Advance the bids in hand, and start on another origin whenever all of them wait.

        Returns the states that they wait for, and whether nothing can be done without those.
        """
        counts, budget = self.context.counts, self.context.settings.exchange_interval
        last_scan, deadline = counts[SCANS] + budget, time.perf_counter() + LONGEST_TURN
        turns = deque(self._bids)
        #: Each state that a bid waits for, with its place in that bid's list.
        wanted: dict[State, int] = {}
        while turns or (self._waiting and (len(self._expanded) < self._quota or not wanted)):
            if not turns:
                turns.append(number := self._waiting.popleft())
                self._bids[number] = EagerBid(self._market, self._origins[number], counts)
            bid = self._bids[turns[0]]
            if bid.advance(self._fetch, STRIDE):
                del self._bids[turns.popleft()]
            elif bid.blocked:
                states = bid.scan_ahead(self._known, fetch_ahead, most_wanted, budget)
                wanted.update({state: rank for rank, state in enumerate(states)})
                turns.popleft()
            if counts[SCANS] >= last_scan or time.perf_counter() > deadline + self._seconds:
                break
        is_stalled = not turns and not (self._waiting and (self._quota or not self._bids))
        return sorted(wanted, key=wanted.__getitem__), is_stalled
