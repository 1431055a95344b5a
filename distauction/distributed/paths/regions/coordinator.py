"""The coordinator of a split graph: it hands out the regions, and detects the end.

Busy workers share border prices through the price server, which may lose or delay them. Each reply
also says what fell, and the coordinator passes that on to any worker that has not heard it. The
border has settled when every worker is idle and none has news waiting.

Prices that a lost worker found are still lengths of paths, so its successor starts from them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from distauction.core.errors import ClusterError
from distauction.core.run import Run
from distauction.core.types import Floats, Indices
from distauction.distributed.paths.regions.cache import payload
from distauction.distributed.paths.regions.worker import FALLS, RegionWorker
from distauction.distributed.protocol.crew import Crew, Lost, OutOfTime, Reply
from distauction.distributed.protocol.network import Hosts, Message
from distauction.paths.regions.region import RegionQuery
from distauction.paths.regions.scheduler import neighbours
from distauction.problems.paths.parts import Split

#: Seconds to wait for a lost worker's successor, before the others take its regions.
SUCCESSION = 15


@dataclass
class _WorkerState:
    parts: list[int]
    #: The border nodes of and beside its regions, and the prices that it is known to have for them.
    watched: Indices = field(default_factory=lambda: np.empty(0, np.int32))
    heard: Floats = field(default_factory=lambda: np.empty(0))
    #: What it must be told with its next request.
    unsent: Message = field(default_factory=dict)
    is_idle: bool = False
    #: The number of its unanswered request.
    pending: int | None = None


class Coordinator:
    def __init__(self, split: Split, cluster: Hosts, run: Run) -> None:
        self._split, self._run = split, run
        shared = "key", "weights_key", "folder", "prepared", "border_first"
        data = {name: getattr(split, name) for name in shared}
        self._crew = Crew(cluster, RegionWorker, data, run, {FALLS: int(split.border_first[-1])})
        workers = self._crew.workers[: split.n_parts]
        # Dealt in turn, neighbouring regions work at once as the front passes through them.
        # Prepared ones have little to do before the end, so they stay together and save messages.
        parts = np.arange(split.n_parts)
        worker_of = parts * len(workers) // len(parts) if split.prepared else parts % len(workers)
        self._states = {
            w: _WorkerState(parts[worker_of == at].tolist()) for at, w in enumerate(workers)
        }
        self._holder = {
            part: worker for worker, state in self._states.items() for part in state.parts
        }
        #: The regions of each lost worker that nobody holds yet, and since when.
        self._orphans: list[tuple[list[int], float]] = []
        #: The workers that may have something to do.
        self._due: set[int] = set()

    def __enter__(self) -> Self:
        self._crew.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._crew.__exit__()

    def settle(self, query: RegionQuery, known: Floats | None = None) -> Floats:
        """Return the final prices of the border. Raises `OutOfTime`."""
        self._crew.new_epoch()
        self._query = query
        self._price = (
            np.full(self._split.border_first[-1], np.inf) if known is None else known.copy()
        )
        for worker, state in self._states.items():
            self._brief(worker)
            state.unsent["query"] = list(query)
        while self._orphans or self._due or self._is_waiting():
            self._step()
        return self._price

    def perform(self, tasks: Mapping[int, Message], at_once: bool) -> Iterator[tuple[int, Message]]:
        """Yield each part with its task's result.

        Unless `at_once`, a worker gets one task at a time, so that few results are held here.
        """
        waiting, given = dict(tasks), dict[int, list[int]]()
        while waiting:
            given = {worker: parts for worker, parts in given.items() if worker in self._states}
            if not (self._orphans or self._due):
                for worker, state in self._states.items():
                    if state.pending is None and (
                        parts := [k for k in state.parts if k in waiting]
                    ):
                        given[worker] = parts if at_once else parts[:1]
                        self._ask(worker, {"tasks": [(k, waiting[k]) for k in given[worker]]})
            if reply := self._step():
                for part, result in zip(given.pop(reply.sender), reply.body["done"], strict=True):
                    del waiting[part]
                    yield part, result

    def _is_waiting(self) -> bool:
        return any(state.pending is not None for state in self._states.values())

    def _step(self) -> Reply | None:
        """Send what is due and handle one event. Returns a reply that has the results of tasks."""
        if self._run.expired():
            raise OutOfTime
        self._adopt_orphans()
        if not (self._crew.settings.synchronous and self._is_waiting()):
            for worker in [w for w in self._due if self._states[w].pending is None]:
                self._due.remove(worker)
                self._wake(worker)
        if not (self._orphans or self._is_waiting()):
            return None
        event = self._crew.wait()
        if isinstance(event, Lost) and event.sender in self._states:
            self._due.discard(event.sender)
            self._orphans.append((self._states.pop(event.sender).parts, self._crew.network.now()))
        if not isinstance(event, Reply) or event.sender not in self._states:
            return None
        state, body = self._states[event.sender], event.body
        state.pending = None
        if "done" in body:
            return event
        if "missing" in body:
            self._brief(event.sender)
            state.unsent["missing"] = body["missing"]
        else:
            self._merge(event.sender, body)
        return None

    def _brief(self, worker: int) -> None:
        """Have a worker told which regions to hold, and all that is known of their border."""
        state, split = self._states[worker], self._split
        own = [np.arange(*split.border_first[k : k + 2], dtype=np.int32) for k in state.parts]
        state.watched = np.unique(np.concatenate([*own, *(split.ghosts[k] for k in state.parts)]))
        state.heard = np.full(len(state.watched), np.inf)
        state.unsent["parts"], state.is_idle = state.parts, False
        self._due.add(worker)

    def _wake(self, worker: int) -> None:
        state = self._states[worker]
        prices = self._price.take(state.watched)
        fallen = np.flatnonzero(prices < state.heard)
        if state.is_idle and not len(fallen):
            return
        request, state.unsent, state.is_idle = state.unsent, {}, False
        if "missing" in request:
            request["payload"] = payload(self._split, *request.pop("missing"))
        state.heard[fallen] = prices[fallen]
        others = (self._states.get(other) for other in self._beside(state.watched) - {worker})
        idle = [other.watched for other in others if other and other.is_idle]
        sleepers = (
            np.intersect1d(state.watched, np.concatenate(idle)) if idle else state.watched[:0]
        )
        news = {"nodes": state.watched[fallen], "prices": prices[fallen], "sleepers": sleepers}
        self._ask(worker, request | news)

    def _ask(self, worker: int, request: Message) -> None:
        self._states[worker].pending = self._crew.ask(worker, request)

    def _merge(self, worker: int, reply: Message) -> None:
        state, nodes, prices = self._states[worker], reply["nodes"], reply["prices"]
        if nodes.shape != prices.shape or not (prices >= 0).all():
            raise ClusterError("a worker's prices do not fit the border")
        is_news = prices < self._price.take(nodes)
        self._price[nodes[is_news]] = prices[is_news]
        _, here, there = np.intersect1d(state.watched, nodes, True, return_indices=True)
        state.heard[here] = np.minimum(state.heard[here], prices[there])
        state.is_idle = reply["is_idle"] and not state.unsent
        self._due.add(worker)
        for part in neighbours(self._split.border_first, nodes[is_news]):
            self._due |= self._beside(self._split.ghosts[part]) | {self._holder[part]}
        self._due &= self._states.keys()
        self._run.report(int((self._price < np.inf).sum()), len(self._price) + 1)

    def _beside(self, nodes: Indices) -> set[int]:
        """Return the workers that own these border nodes."""
        return {self._holder[part] for part in neighbours(self._split.border_first, nodes)}

    def _adopt_orphans(self) -> None:
        crew = self._crew
        while self._orphans:
            (parts, since), spare = (
                self._orphans[0],
                [w for w in crew.workers if w not in self._states],
            )
            if spare:
                heirs = spare[:1]
                self._states[heirs[0]] = _WorkerState([], unsent={"query": list(self._query)})
            elif self._states and (not crew.is_growing or crew.network.now() - since > SUCCESSION):
                heirs = sorted(self._states, key=lambda w: len(self._states[w].parts))[: len(parts)]
            else:
                return
            del self._orphans[0]
            for at, heir in enumerate(heirs):
                self._states[heir].parts = self._states[heir].parts + parts[at :: len(heirs)]
                self._holder.update(dict.fromkeys(self._states[heir].parts, heir))
                self._brief(heir)
