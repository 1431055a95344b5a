"""The coordinator of a path tree through an implicit graph (sections 4.1 and 4.3).

It deals out origins, relays each worker's news to the others, and grants each state that a worker
asks for to one worker only. States have no numbers, so the coordinator merges prices itself and
the price server is idle. It holds everything that was ever reported: a lost worker costs only the
request in hand and its unfinished bids.
"""

from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain

from distauction.core.errors import InputError
from distauction.distributed.protocol.crew import Crew, Lost, Reply
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.search.codec import Codec, classes_in
from distauction.distributed.search.failure import receiving_failures
from distauction.distributed.search.news import Journal
from distauction.distributed.search.worker import ImplicitWorker
from distauction.problems.search.implicit import State
from distauction.search.implicit_tree import Explorer
from distauction.search.market import Market

#: Seconds of calls to the user's function in one request. Longer hides more of the cost of a
#: message; shorter keeps the workers' knowledge fresher.
TURN = 0.04
#: Calls in a request before any has been timed, and the most ever.
FIRST_QUOTA, LARGEST_QUOTA = 8, 512
#: Calls under way at once, as a share of those made so far. It bounds a small job's repeats.
GROWTH = 0.3
#: Origins that a worker holds at once. More give it work while some wait, but those that run
#: together cannot use each other's prices.
HAND = 8
#: Two workers can meet a new state at once, and both expand it. While more than this share of the
#: calls are such repeats, workers give up some speed and expand no such state ahead of its turn.
REPEATS = 0.1


@dataclass
class _Seat:
    """What the coordinator knows of one worker."""

    #: How much of the log it has had.
    told: int = 0
    origins: list[int] = field(default_factory=list)
    wanted: list[State] = field(default_factory=list)
    #: Whether it has nothing to do until it gets an origin or a state that it wanted.
    stalled: bool = True
    busy: bool = False
    #: What the request in hand allows.
    granted: list[State] = field(default_factory=list)
    quota: int = 0


def bid_on_cluster(
    explorer: Explorer, market: Market, origins: Sequence[State], *, cluster: Hosts
) -> None:
    origins = [origin for origin in dict.fromkeys(origins) if not market.is_finished(origin)]
    if not origins:
        return
    goal, graph = market.target.goal, explorer.graph
    classes = classes_in(origins if callable(goal) else [goal, *origins])
    codec = Codec(classes)
    for origin in origins:
        codec.encode(origin)
    data = {
        "successors": graph._successors,
        "target": market.target,
        "origins": origins,
        "classes": classes,
        "known": dict(graph._known),
    }
    with receiving_failures(), ExitStack() as stack:
        try:
            crew = stack.enter_context(Crew(cluster, ImplicitWorker, data, explorer.run))
        except TypeError as error:
            raise InputError(f"Ray cannot send the graph's functions or states: {error}") from error
        ImplicitCoordinator(crew, explorer, market, origins, codec).solve()


class ImplicitCoordinator:
    def __init__(
        self, crew: Crew, explorer: Explorer, market: Market, origins: list[State], codec: Codec
    ) -> None:
        self._crew, self._explorer, self._market = crew, explorer, market
        self._origins, self._codec, self._known = origins, codec, explorer.graph._known
        self._journal = Journal(codec, self._known, market)
        self._undealt = deque(range(len(origins)))
        self._seats: dict[int, _Seat] = {}
        #: Every piece of news, with the worker that sent it.
        self._log: list[tuple[int, Message]] = []
        self._granted: set[State] = set()
        self._calls, self._repeats, self._seconds = 0, 0, 0.0

    def solve(self) -> None:
        crew, total = self._crew, len(self._origins)
        while (unfinished := self._unfinished()) and not crew.run.expired():
            if not (crew.settings.synchronous and self._anyone_busy()):
                for worker in crew.workers:
                    self._offer(worker, self._seats.setdefault(worker, _Seat()), unfinished)
            if crew.workers and not self._anyone_busy():
                return  # Every bid waits for a state, and the limit on expansions allows no more.
            event = crew.wait()
            if isinstance(event, Reply):
                self._take(event.sender, event.body)
            elif isinstance(event, Lost) and (seat := self._seats.pop(event.sender, None)):
                self._release(seat)
                self._undealt.extendleft(seat.origins)
            crew.run.report(total - unfinished, total)

    def _unfinished(self) -> int:
        held = chain.from_iterable(seat.origins for seat in self._seats.values())
        finished = self._market.is_finished
        return len(self._undealt) + sum(not finished(self._origins[at]) for at in held)

    def _anyone_busy(self) -> bool:
        return any(seat.busy for seat in self._seats.values())

    def _offer(self, worker: int, seat: _Seat, unfinished: int) -> None:
        """Send an idle worker a request, if there is anything that it could do."""
        if seat.busy:
            return
        origins, quota = self._deal(seat, unfinished), self._quota()
        granted = self._grant(seat, quota)
        answered = any(state in self._known for state in seat.wanted)
        if seat.stalled and not (origins or granted or answered):
            return
        seat.origins += origins
        seat.busy, seat.granted, seat.quota = True, granted, quota
        self._explorer.calls_left -= quota
        news = [news for sender, news in self._log[seat.told :] if sender != worker]
        seat.told = len(self._log)
        workers = len(self._crew.workers)
        request = {
            "news": news,
            "origins": origins,
            "granted": list(map(self._codec.encode, granted)),
            "quota": quota,
            "cautious": self._repeats > REPEATS * self._calls,
            "alone": workers == 1,
            # Enough to keep every worker busy while the last ones asked for are on their way.
            "most_wanted": 1 if workers == 1 else min(1 + 2 * workers * quota, 2 * LARGEST_QUOTA),
        }
        self._crew.ask(worker, request)

    def _quota(self) -> int:
        fitting = TURN * self._calls / self._seconds if self._seconds else FIRST_QUOTA
        share = FIRST_QUOTA + GROWTH * self._calls / len(self._crew.workers)
        return int(min(max(1, fitting), share, LARGEST_QUOTA, self._explorer.calls_left))

    def _deal(self, seat: _Seat, unfinished: int) -> list[int]:
        """Fill a worker's hand, up to its share of the origins that are left."""
        share = -(-unfinished // len(self._crew.workers))
        # Once origins need few calls each, a small hand would be played long before a turn is up.
        room = min(share, max(HAND, share // HAND)) - len(seat.origins)
        dealt: list[int] = []
        while self._undealt and len(dealt) < room:
            if not self._market.is_finished(self._origins[number := self._undealt.popleft()]):
                dealt.append(number)
        return dealt

    def _grant(self, seat: _Seat, quota: int) -> list[State]:
        """Choose states that nobody has: those that this worker wants, then those others do."""
        granted: list[State] = []
        # The last state that another wants is the one that it will get to last.
        others = (reversed(other.wanted[1:]) for other in self._seats.values())
        # Leave a fair share to the workers that have no origin, and can only help.
        helpers = sum(not other.origins for other in self._seats.values() if other is not seat)
        wanted = sum(len(other.wanted) for other in self._seats.values())
        for state in chain(seat.wanted, *others):
            if len(granted) >= min(quota, 1 + wanted // (1 + helpers)):
                break
            if state not in self._known and state not in self._granted:
                self._granted.add(state)
                granted.append(state)
        return granted

    def _take(self, worker: int, reply: Message) -> None:
        seat, news = self._seats[worker], reply["news"]
        earlier = len(self._known)
        calls = len(self._journal.read(news))
        self._repeats += calls - (len(self._known) - earlier)
        self._calls, self._seconds = self._calls + calls, self._seconds + reply["seconds"]
        self._release(seat)
        self._explorer.calls_left -= calls
        seat.origins, seat.stalled = reply["held"], reply["stalled"]
        seat.wanted = list(map(self._codec.decode, reply["wanted"]))
        if not self._crew.settings.share_prices:
            news = {**news, "prices": [], "tree": []}
        if any(news.values()):
            self._log.append((worker, news))

    def _release(self, seat: _Seat) -> None:
        self._granted.difference_update(seat.granted)
        self._explorer.calls_left += seat.quota
        seat.busy, seat.granted, seat.quota = False, [], 0
