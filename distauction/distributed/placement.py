"""Where a call with a cluster is solved.

It starts in this process, which times its own pace. What is left goes to the workers as soon as
that pace shows that they would finish it no later. So a call that they cannot help costs what it
does without them, and one that they can loses a moment. The answer is as exact in either place.
"""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from numba.core import event

from distauction.core.errors import ClusterError, TimeLimit
from distauction.core.run import Run
from distauction.core.stats import Stats
from distauction.distributed.protocol.network import Hosts

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

#: Seconds to start the first job of a kind, for which workers load their code; and a later one.
COLD_START, WARM_START = 1.0, 0.1
#: Seconds that the coordinator spends on a request with its reply, and on each number sent.
MESSAGE, NUMBER = 1e-3, 2e-8
#: The caller asked for the workers, so they get work that would take them up to this much longer.
LEEWAY = 1.25
#: Seconds of work before its pace is believed.
SHORTEST_TRIAL = 0.1

TOO_LITTLE = "too little work"
TOO_MUCH_TRAFFIC = "their messages would cost more than they save"
TOO_FEW_CORES = "they have fewer cores than this process"
#: The coordinator's refreshes alone take half of one process's time, and each crossing of a border
#: is a message. That costs more than workers save even where the cut is small.
ONE_FLOW = "one flow is quicker in one process"

#: The kinds of job that each cluster's workers have been handed.
_started: WeakKeyDictionary[Hosts, set[str]] = WeakKeyDictionary()


class Load(NamedTuple):
    """What a job costs on the workers, besides its work."""

    kind: str
    #: The numbers that they must first be sent.
    held: int
    #: Seconds that the coordinator spends on each piece of the work.
    handling: float


def is_forced(cluster: Hosts | None) -> bool:
    return cluster is not None and cluster._settings.force_workers


def keep_here(cluster: Hosts, run: Run, reason: str) -> None:
    """Say in the stats why the workers are idle. A `Crew` takes that back if one starts."""
    if not cluster._is_open:
        raise ClusterError("the cluster is closed")
    if not run.stats.messages:
        run.stats.kept_here = reason
        run.stats.workers = [Stats() for _ in range(cluster.workers)]


class Placement:
    """Decides for one job, which is here until `move`."""

    def __init__(self, cluster: Hosts, run: Run, load: Load) -> None:
        self.run, self._cluster, self._load = run, cluster, load
        self._has_moved = False
        keep_here(cluster, run, TOO_LITTLE)

    def pays(self, seconds: float, work: float, pieces: float, at_once: float) -> bool:
        """Whether workers should do `pieces` that take `seconds` here, and `work` on one core.

        No more than `at_once` of the pieces can be under way together.
        """
        cluster, load, allowed = self._cluster, self._load, LEEWAY * seconds
        shared = work / max(1, min(cluster._cores, at_once))
        start = WARM_START if load.kind in _started.get(cluster, ()) else COLD_START
        start = MESSAGE if self._has_moved else start + NUMBER * load.held
        there, stats = shared + pieces * load.handling, self.run.stats
        if stats.kept_here and start < allowed <= there:
            # Even with nothing to start, they would be slower.
            stats.kept_here = (
                TOO_FEW_CORES if work >= allowed * cluster._cores else TOO_MUCH_TRAFFIC
            )
        return start + there < allowed

    def move(self) -> None:
        self._has_moved = True
        _started.setdefault(self._cluster, set()).add(self._load.kind)

    @contextmanager
    def trial(self, pieces: int, threads: int) -> Iterator["Trial"]:
        """Give a clock for work on `pieces` in `threads`, which runs out once they should move."""
        trial = Trial(self, pieces, threads)
        try:
            with event.install_listener("numba:compiler_lock", _Loading(trial)):
                yield trial
        except TimeLimit:
            if not trial.is_over:
                raise
        if trial.is_over:
            self.move()


class Trial(Run):
    """A run within the placement's own. Its work sets `done`, or reports it."""

    def __init__(self, placement: Placement, pieces: int, threads: int) -> None:
        self._whole = whole = placement.run
        super().__init__(whole.time_limit)
        self.counts, self.stats = whole.counts, whole.stats
        self._placement, self._pieces, self._threads = placement, pieces, threads
        self.done, self.is_over = 0, False
        self.time_afresh()

    def time_afresh(self, wait: float = 0) -> None:
        self._since = time.perf_counter(), time.process_time(), self.done
        self._next_look = self._since[0] + SHORTEST_TRIAL + wait

    def report(self, done: int, total: int) -> None:
        self.done = done
        self._whole.report(done, total)

    @property
    def seconds_left(self) -> float:
        if not self.is_over and (now := time.perf_counter()) >= self._next_look:
            self._next_look = now + SHORTEST_TRIAL / 4
            if self._should_move(now):
                self.is_over = True
        return -math.inf if self.is_over else self._whole.seconds_left

    def _should_move(self, now: float) -> bool:
        """Suppose that the pieces in hand are nearly done, and would be done again there."""
        (started, used, earlier), left = self._since, self._pieces - self.done
        in_hand, seconds = min(self._threads, left), now - started
        timed = max(1, self.done - earlier + in_hand)
        # Threads that wait for Python's lock leave cores idle, which workers would not.
        work = min(max(seconds, time.process_time() - used), seconds * in_hand)
        return self._placement.pays(
            seconds * (left - in_hand) / timed, work * left / timed, left, left
        )


class _Loading(event.Listener):  # type: ignore[misc]
    """Keeps the time in which kernels are compiled or loaded out of a trial's pace."""

    def __init__(self, trial: Trial) -> None:
        self._trial, self._depth, self._lock = trial, 0, threading.Lock()

    def on_start(self, _: object) -> None:
        self._step(1)

    def on_end(self, _: object) -> None:
        self._step(-1)

    def _step(self, change: int) -> None:
        with self._lock:
            self._depth = max(0, self._depth + change)
            self._trial.time_afresh(math.inf if self._depth else 0)


class Tally:
    """The time spent here on work whose end is not in sight. As much again is expected."""

    def __init__(self) -> None:
        self.pieces, self._total, self._longest = 0, 0.0, 0.0

    def add(self, seconds: float, pieces: int = 1) -> None:
        self.pieces, self._total = self.pieces + pieces, self._total + seconds
        self._longest = max(self._longest, seconds)

    @property
    def seconds(self) -> float:
        """Without the longest spell, which may have loaded code or data."""
        return self._total - self._longest


def where_it_pays(
    tasks: Sequence[Task],
    here: Callable[[Sequence[Task], Run], Generator[Outcome, None, None]],
    there: Callable[[Sequence[Task], Run, Hosts], Iterator[Outcome]],
    cluster: Hosts | None,
    run: Run,
    load: Load,
    threads: int,
) -> Generator[Outcome, None, None]:
    """Yield the outcomes of independent tasks: from `here`, in order, until it pays to move."""
    if cluster is None or is_forced(cluster):
        yield from here(tasks, run) if cluster is None else there(tasks, run, cluster)
        return
    with (
        Placement(cluster, run, load).trial(len(tasks), threads) as trial,
        closing(here(tasks, trial)) as outcomes,
    ):
        for outcome in outcomes:
            if trial.is_over:  # This one may have been cut short.
                break
            trial.done += 1
            yield outcome
    if trial.is_over and trial.done < len(tasks):
        yield from there(tasks[trial.done :], run, cluster)
