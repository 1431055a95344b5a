"""Deal independent tasks to workers on demand, so that none waits for another."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from distauction.distributed.protocol.crew import Crew, Lost, Reply
from distauction.distributed.protocol.network import Message

Task = TypeVar("Task")

#: An idle worker repeats another's task once that has taken this many times the mean, and at
#: least `LEAST_DELAY` seconds. Sooner wastes work; later lets a straggler hold up the end.
STRAGGLING = 4
LEAST_DELAY = 0.5


@dataclass(eq=False)
class _Deal(Generic[Task]):
    task: Task
    dealt_at: float = 0.0
    done: bool = False


class Dealer(Generic[Task]):
    """Runs every task at least once, and reports each once.

    Parameters
    ----------
    request
        Makes the message for a task and the worker that gets it.
    depth
        Tasks that a worker holds at once: 2 hides the latency of a call, 1 keeps news fresh.
    backs_up
        Whether an idle worker repeats a task that is late.
    """

    def __init__(
        self,
        crew: Crew,
        request: Callable[[Task, int], Message],
        depth: int = 1,
        backs_up: bool = True,
    ) -> None:
        self._crew, self._request, self._backs_up = crew, request, backs_up
        self._depth = 1 if crew.settings.synchronous else depth
        #: For each worker, what it holds, by request number. A straggler's stays across `deal`s.
        self._hands: dict[int, dict[int, _Deal[Task]]] = {}
        self._finished = 0
        self._seconds = 0.0

    def deal(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Reply]]:
        """Yield tasks with their replies as they finish, until all have or time runs out.

        `tasks` is read only as workers fall idle, so it may depend on the replies so far.
        """
        fresh = (_Deal(task) for task in tasks)
        returned: deque[_Deal[Task]] = deque()
        while not self._crew.run.expired():
            if not (self._crew.settings.synchronous and self._open_deals()):
                self._fill_hands(returned, fresh)
            if not returned and not self._open_deals():
                if (waiting := next(fresh, None)) is None:
                    return
                returned.append(waiting)
            if self._backs_up:
                self._back_up_straggler()
            event = self._crew.wait()
            if isinstance(event, Lost):
                held = self._hands.pop(event.sender, {}).values()
                returned.extend(deal for deal in held if deal not in self._open_deals())
            elif event and (deal := self._hands.get(event.sender, {}).pop(event.number, None)):
                if not deal.done:
                    deal.done = True
                    self._finished += 1
                    self._seconds += self._crew.network.now() - deal.dealt_at
                    yield deal.task, event

    def _open_deals(self) -> list[_Deal[Task]]:
        return [deal for hand in self._hands.values() for deal in hand.values() if not deal.done]

    def _fill_hands(self, returned: deque[_Deal[Task]], fresh: Iterator[_Deal[Task]]) -> None:
        for held in range(self._depth):
            for worker in self._crew.workers:
                if len(self._hands.get(worker, ())) > held:
                    continue
                while returned and returned[0].done:
                    returned.popleft()
                deal = returned.popleft() if returned else next(fresh, None)
                if deal is None:
                    return
                self._give(worker, deal)

    def _back_up_straggler(self) -> None:
        idle = [worker for worker in self._crew.workers if not self._hands.get(worker)]
        if not idle or not (deals := self._open_deals()):
            return
        oldest = min(deals, key=lambda deal: deal.dealt_at)
        patience = max(LEAST_DELAY, STRAGGLING * self._seconds / max(1, self._finished))
        if self._crew.network.now() - oldest.dealt_at > patience:
            self._give(idle[0], oldest)

    def _give(self, worker: int, deal: _Deal[Task]) -> None:
        deal.dealt_at = self._crew.network.now()
        number = self._crew.ask(worker, self._request(deal.task, worker))
        self._hands.setdefault(worker, {})[number] = deal
