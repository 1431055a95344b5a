"""The clock, the counts and the progress report of one call."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from numbers import Integral, Real
from typing import Self, TypeAlias, TypeVar

from distauction.core.cores import usable_cores
from distauction.core.errors import InputError, TimeLimit
from distauction.core.stats import Stats, new_counts

Task = TypeVar("Task")

#: `True` draws a bar on standard error; a function is called with (done, total).
Progress: TypeAlias = bool | Callable[[int, int], object] | None

#: Scans that a kernel makes before it returns to Python: long enough to hide the cost of the
#: call, short enough to notice Ctrl-C or a time limit within some tens of milliseconds.
SLICE = 200_000


class Run:
    """Solvers add to `counts`, and between slices ask `expired()` and call `report()`."""

    def __init__(
        self, time_limit: float | None = None, report: Callable[[int, int], object] | None = None
    ) -> None:
        self.counts = new_counts()
        self.stats = Stats()
        self.time_limit = time_limit
        self._started = time.perf_counter()
        self._report = report

    @property
    def seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        return self._started + self.time_limit - time.perf_counter()

    def expired(self) -> bool:
        return self.seconds_left <= 0

    def check(self, work: str) -> None:
        """Raise `TimeLimit` if time is up during `work` that has no partial answer."""
        if self.expired():
            raise TimeLimit(f"the time limit passed while {work}")

    def report(self, done: int, total: int) -> None:
        if self._report is not None:
            self._report(int(done), int(total))

    def finish(self, engine: str = "") -> Stats:
        """Return the figures so far. They name this `engine`, unless the work has named its own."""
        self.stats._add(self.counts)
        self.stats.engine = self.stats.engine or engine
        self.counts[:] = 0
        self.stats.seconds = time.perf_counter() - self._started
        return self.stats


class LaterRun(Run):
    """A context for what a result works out on demand, which is added to its stats."""

    _adding = threading.Lock()

    def __init__(self, total: Stats) -> None:
        super().__init__()
        self._total = total

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        total, own = self._total, self.stats
        with self._adding:
            total._add(self.counts)
            total.seconds += time.perf_counter() - self._started
            if own.messages:
                total._add_traffic(own)


@contextmanager
def running(time_limit: float | None, progress: Progress) -> Iterator[Run]:
    """Check a caller's `time_limit=` and `progress=`, and start the clock."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit must be a number of seconds, not {time_limit!r}")
    with ExitStack() as stack:
        if progress is True:
            progress = stack.enter_context(_progress_bar())
        elif progress and not callable(progress):
            raise InputError(f"progress must be True or a function, not {progress!r}")
        yield Run(time_limit, progress or None)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Solving", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def thread_count(threads: int | None) -> int:
    """Check a caller's `threads=`; the default is every core that this process may use."""
    return usable_cores() if threads is None else positive_integer(threads, "threads")


def in_threads(
    work: Callable[[Task], object], tasks: Sequence[Task], threads: int, run: Run
) -> Iterator[int]:
    """Do short tasks until all are done or time runs out, and yield how many of the first are.

    This thread takes its share, and sees Ctrl-C in between.
    """
    waiting, done = deque(enumerate(tasks)), [False] * len(tasks)

    def work_on_one() -> bool:
        try:
            at, task = waiting.popleft()
        except IndexError:
            return False
        work(task)
        done[at] = True
        return True

    def work_on_all() -> None:
        while work_on_one():
            pass

    finished, helpers = 0, min(threads, len(tasks)) - 1
    with ThreadPoolExecutor(max(1, helpers)) as pool:
        futures = [pool.submit(work_on_all) for _ in range(helpers)]
        try:
            while not run.expired() and work_on_one():
                while finished < len(tasks) and done[finished]:
                    finished += 1
                yield finished
        finally:
            waiting.clear()
    for future in futures:
        future.result()
    yield sum(done)


def positive_integer(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number, 1 or more, not {value!r}")
    return int(value)


def positive_number(value: object, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)
