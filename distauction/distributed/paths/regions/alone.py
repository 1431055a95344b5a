"""The coordinator's calls, answered in this process."""

from collections.abc import Iterator, Mapping
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from distauction.core.run import SLICE, Run
from distauction.core.types import Floats
from distauction.distributed.paths.regions.holding import Holding, load_region
from distauction.distributed.paths.regions.tasks import perform
from distauction.distributed.protocol.crew import OutOfTime
from distauction.distributed.protocol.network import Message
from distauction.paths.regions.region import Question
from distauction.paths.regions.searches import Search
from distauction.paths.regions.survey import Survey, settled
from distauction.problems.paths.parts import Split

_HOLDINGS: WeakKeyDictionary[Split, Holding] = WeakKeyDictionary()


class Alone:
    """To settle the border it maps every part. Given the border, it needs one part at a time."""

    def __init__(self, split: Split, run: Run) -> None:
        self._split, self._run = split, run
        self._holding = _HOLDINGS.setdefault(split, Holding())
        self._searches: dict[int, Search] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._searches = {}

    def settle(self, question: Question, known: Floats | None = None) -> Floats:
        self._question, kept = question, self._holding.survey
        if known is not None:
            is_kept = kept is not None and kept.question.key == question.key
            self._price, self._searches = known, dict(kept.searches) if kept and is_kept else {}
            return known
        self._holding.survey = kept = None
        survey, regions = (
            Survey(question, self._split.border_first, self._run),
            self._holding.regions,
        )
        for index in range(self._split.n_parts):
            if index not in regions:
                regions[index] = load_region(self._split, index)
            survey.add(regions[index])
        while not survey.is_idle:
            if self._run.expired():
                raise OutOfTime
            survey.advance(SLICE)
            self._run.report(int((survey.price < np.inf).sum()), len(survey.price) + 1)
        self._holding.survey, self._price, self._searches = survey, survey.price, survey.searches
        return survey.price

    def perform(self, tasks: Mapping[int, Message], at_once: bool) -> Iterator[tuple[int, Message]]:
        for index, task in tasks.items():
            if index not in self._searches:
                self._searches = {}  # The last part goes before the next comes.
                region = self._holding.regions.get(index) or load_region(self._split, index)
                self._searches = {index: settled(region, self._question, self._price, self._run)}
            yield index, perform(self._searches[index], self._price, task)
