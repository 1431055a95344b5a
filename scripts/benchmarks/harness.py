"""What every benchmark suite uses: timing beside a peer, memory, and the table of results."""

import gc
import math
import os
import statistics
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from numba.core import event


class Timing(NamedTuple):
    seconds: float
    #: What the last repeat returned.
    answer: Any


class MissingData(Exception):
    """A case needs the public instances."""


@dataclass
class Bench:
    """Handed to each `case_*` function of a suite, which prints its findings with `row`."""

    #: Small inputs and one repeat: it checks that everything runs, and measures nothing well.
    quick: bool = False
    #: Seconds of repeats to spend on one timing; there is always one run, and at most nine.
    allowance: float = 1.0

    def data(self, name: str) -> Path:
        folder = os.environ.get("DISTAUCTION_DATA")
        if not folder:
            raise MissingData(name)
        return Path(folder) / name

    def time(self, call: Callable[[], Any], setup: Callable[[], Any] | None = None) -> Timing:
        """Return the median time of `call`, or of `call(setup())` without the setup.

        A run that compiled a kernel is not counted, nor is the first if there are others.
        """
        times: list[float] = []
        while not times or (len(times) < (2 if self.quick else 10) and sum(times) < self.allowance):
            arguments = [setup()] if setup else []
            gc.collect()
            with event.install_recorder("numba:compiler_lock") as compilations:
                started = time.perf_counter()
                answer = call(*arguments)
                seconds = time.perf_counter() - started
            if not compilations.buffer or times:
                times.append(seconds)
        return Timing(statistics.median(times[1:] or times), answer)

    def peak_memory(self, call: Callable[[], Any]) -> int:
        """Return by how many bytes `call` raises this process's resident memory at its peak."""
        _release_free_memory()
        process, done = psutil.Process(), threading.Event()
        before = peak = process.memory_info().rss

        def watch() -> None:
            nonlocal peak
            while not done.wait(0.0005):
                peak = max(peak, process.memory_info().rss)

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            answer = call()
            held = process.memory_info().rss
            del answer
        finally:
            done.set()
            watcher.join()
        return max(peak, held) - before

    def agree(self, ours: Any, theirs: Any, what: str, tolerance: float = 1e-9) -> None:
        """Stop the run if two answers differ."""
        if not np.allclose(np.asarray(ours, float), np.asarray(theirs, float), tolerance, 0):
            raise SystemExit(f"{what}: the answers differ: {ours} against {theirs}")

    def row(
        self,
        case: str,
        measured: str,
        figure: float | None = None,
        *,
        unit: str = "×",
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """Print one line: what ran, the raw figures, the figure that matters, and its target."""
        shown = "" if figure is None else f"{_digits(figure)}{unit}"
        target = ""
        if figure is not None and at_least is not None:
            target = f"≥ {at_least:g}{unit}, {'met' if figure >= at_least else '**missed**'}"
        if figure is not None and at_most is not None:
            target = f"≤ {at_most:g}{unit}, {'met' if figure <= at_most else '**missed**'}"
        print(f"| {case} | {measured} | {shown} | {target} |", flush=True)

    def versus(
        self, case: str, ours: Timing, peer: str, theirs: Timing, at_least: float | None = None
    ) -> float:
        """Print and return how many times faster than the peer we were."""
        ratio = theirs.seconds / ours.seconds
        measured = f"{duration(ours.seconds)}; {peer} {duration(theirs.seconds)}"
        self.row(case, measured, ratio, unit="× as fast", at_least=at_least)
        return ratio


def duration(seconds: float) -> str:
    return f"{_digits(seconds)} s" if seconds >= 1 else f"{_digits(1000 * seconds)} ms"


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)


def _digits(value: float) -> str:
    if not value or not math.isfinite(value):
        return f"{value:g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def _release_free_memory() -> None:
    """Otherwise a call could reuse freed pages, and seem to need none."""
    import ctypes

    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
