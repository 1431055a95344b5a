"""The coordinator of a flow: it holds the true flow, and merges the workers' augmentations.

A round lasts from one global refresh to the next. Within it a region gets work whenever it is idle
and has excess, without waiting for the others. A reply is merged whole or not at all, and `Crew`
delivers it once, so no flow is lost or counted twice. A lost worker takes only unmerged work with
it, and the next round deals the regions out again.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Indices, Integers
from distauction.distributed.flows.regions import Ledger, Region, partition, regions_of, send_back
from distauction.distributed.flows.worker import RegionWorker
from distauction.distributed.protocol.crew import Crew, Lost, OutOfTime
from distauction.distributed.protocol.network import Hosts, Message
from distauction.flows.residual import Expired, Residual

#: The most tasks that a region gets in a round. More carry parcels further between refreshes, but
#: the later ones are nearly all latency.
TASKS_PER_ROUND = 3


@dataclass
class _Seat:
    region: Region
    is_new: bool = True
    #: In this round: the slots that it may still read, and its tasks so far.
    budget: int = 0
    tasks: int = 0


@dataclass(frozen=True)
class Round:
    """`price` satisfies ε-complementary slackness, and the `active` nodes are to bid in order."""

    price: Integers
    active: Indices
    epsilon: int
    #: No node bids above this price.
    ceiling: int
    budget: int


class FlowCoordinator:
    def __init__(self, crew: Crew, network: Residual, excess: Integers, room: Integers) -> None:
        self._crew, self._network, self._excess, self._first_room = crew, network, excess, room
        self._workers: list[int] = []
        #: The workers' price rises, as far as they have been merged.
        self.rises = 0

    def owners(self) -> Indices:
        """Return each node's region, after dealing them out again if the workers have changed."""
        if (workers := self._crew.await_workers()) != self._workers:
            self._deal_regions(workers)
        return self._owner

    def play(self, round_: Round, look_up: Callable[[], None]) -> None:
        """Have the workers bid, updating flow and prices in place."""
        crew = self._crew
        homes = self.owners()[round_.active]
        crew.new_epoch()
        idle = dict(self._seats)
        busy: set[int] = set()
        share = np.bincount(homes, minlength=len(idle)) / len(homes)
        for seat in idle.values():
            # Half by size, which keeps all busy, and half by need.
            seat.budget = 1 + int(round_.budget * (1 / len(idle) + share[seat.region.number]) / 2)
            seat.tasks = 0
        waiting = {
            seat.region.number: round_.active[homes == seat.region.number] for seat in idle.values()
        }
        while True:
            for worker, seat in list(idle.items()) if not (busy and self._in_step) else []:
                if len(active := self._active(seat, waiting, round_)):
                    crew.ask(worker, self._task(idle.pop(worker), active, round_))
                    busy.add(worker)
            if not busy:
                break
            while (event := crew.wait()) is None:
                look_up()
            if isinstance(event, Lost):
                idle.pop(event.sender, None)
            elif event.sender in busy:
                seat = idle[event.sender] = self._seats[event.sender]
                self._merge(seat, event.body, round_.price, waiting)
            busy.discard(event.sender)
            look_up()
        if len(self._network.cost):
            send_back(self._network, round_.price, self._excess, self._border, round_.epsilon)

    @property
    def _in_step(self) -> bool:
        return self._crew.settings.synchronous

    def _deal_regions(self, workers: list[int]) -> None:
        count = min(len(workers), len(self._excess))
        self._workers, self._owner = workers, partition(self._network, count)
        regions = regions_of(self._network, self._owner, range(count))
        self._seats = {workers[at]: _Seat(region) for at, region in enumerate(regions)}
        self._ledger = Ledger(self._network, self._excess, self._owner, self._first_room)
        self._border = np.concatenate([region.border for region in regions])
        self._border.flags.writeable = False

    def _active(self, seat: _Seat, waiting: dict[int, Indices], round_: Round) -> Indices:
        nodes = waiting.pop(seat.region.number, seat.region.nodes[:0])
        if seat.budget <= 0 or seat.tasks == TASKS_PER_ROUND:
            return nodes[:0]
        return nodes[(self._excess[nodes] > 0) & (round_.price[nodes] < round_.ceiling)]

    def _task(self, seat: _Seat, active: Indices, round_: Round) -> Message:
        task = {
            "owner": self._owner if seat.is_new else None,
            "region": seat.region.number,
            "prices": None if seat.tasks else round_.price.take(seat.region.nodes),
            "halo": round_.price.take(seat.region.halo),
            "flow": self._ledger.news(seat.region),
            "active": active,
            "epsilon": round_.epsilon,
            "ceiling": round_.ceiling,
            "budget": seat.budget,
        }
        seat.is_new, seat.tasks = False, seat.tasks + 1
        return task

    def _merge(
        self, seat: _Seat, reply: Message, price: Integers, waiting: dict[int, Indices]
    ) -> None:
        """Enter a reply, and list the nodes that got its parcels as waiting."""
        self._ledger.enter(reply["flow"])
        price[reply["nodes"]] = reply["prices"]
        seat.budget -= reply["work"]
        self.rises += reply["rises"]
        halo = seat.region.halo
        receivers = halo[self._excess[halo] > 0]
        homes = self._owner[receivers]
        for number in np.unique(homes).tolist():
            earlier = waiting.get(number, receivers[:0])
            waiting[number] = np.union1d(earlier, receivers[homes == number])


@contextmanager
def coordinating(
    cluster: Hosts, role: type[RegionWorker], network: Residual, excess: Integers, run: Run
) -> Iterator[FlowCoordinator]:
    """Start workers on `network`, whose slots must stay where they are."""
    start = network._replace(
        room=network.room.copy(), gate=network.gate.copy(), slot=network.slot[:0]
    )
    data = {"network": tuple(start), "excess": excess.copy()}
    try:
        with Crew(cluster, role, data, run, {"price": len(excess)}) as crew:
            yield FlowCoordinator(crew, network, excess, start.room)
    except OutOfTime:
        raise Expired from None
