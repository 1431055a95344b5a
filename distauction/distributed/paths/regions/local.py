"""The coordinator's calls, answered in this process."""

import threading
from collections.abc import Iterator, Mapping
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from distauction.core.run import SLICE, Run
from distauction.core.types import Floats
from distauction.distributed.paths.regions.cache import load_region
from distauction.distributed.paths.regions.tasks import perform
from distauction.distributed.protocol.crew import OutOfTime
from distauction.distributed.protocol.network import Message
from distauction.paths.regions.region import Region, RegionQuery
from distauction.paths.regions.scheduler import Scheduler, settled
from distauction.paths.regions.searches import Search
from distauction.problems.paths.parts import Split

#: Each split's regions, which threads share; and what each thread last settled on them.
_KEPT: WeakKeyDictionary[Split, tuple[dict[int, Region], threading.local]] = WeakKeyDictionary()


class LocalCoordinator:
    """To settle the border it maps every part. Given the border, it needs one part at a time."""

    def __init__(self, split: Split, run: Run) -> None:
        self._split, self._run = split, run
        self._regions, self._own = _KEPT.setdefault(split, ({}, threading.local()))
        self._searches: dict[int, Search] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._searches = {}

    def settle(self, query: RegionQuery, known: Floats | None = None) -> Floats:
        self._query, kept = query, vars(self._own).pop("scheduler", None)
        if known is not None:
            self._own.scheduler, self._price, self._searches = kept, known, {}
            if kept is not None and kept.query.key == query.key:
                kept.count_in(self._run)
                self._searches = dict(kept.searches)
            return known
        del kept
        scheduler, regions = Scheduler(query, self._split.border_first, self._run), self._regions
        for index in range(self._split.n_parts):
            if index not in regions:
                regions[index] = load_region(self._split, index)
            scheduler.add(regions[index])
        while not scheduler.is_idle:
            if self._run.expired():
                raise OutOfTime
            scheduler.advance(SLICE)
            self._run.report(int((scheduler.price < np.inf).sum()), len(scheduler.price) + 1)
        self._own.scheduler, self._price, self._searches = (
            scheduler,
            scheduler.price,
            scheduler.searches,
        )
        return scheduler.price

    def perform(self, tasks: Mapping[int, Message], at_once: bool) -> Iterator[tuple[int, Message]]:
        for index, task in tasks.items():
            if index not in self._searches:
                self._searches = {}  # The last part goes before the next comes.
                region = self._regions.get(index) or load_region(self._split, index)
                self._searches = {index: settled(region, self._query, self._price, self._run)}
            yield index, perform(self._searches[index], self._price, task)
