"""Start, reuse and end the processes in which METIS runs."""

import atexit
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, NamedTuple

import numpy as np

from distauction.core.metis import library
from distauction.core.types import Array, Integers

#: Seconds that a helper waits for more work. Starting one takes as long as many small calls.
LINGER = 2.0
#: Seconds between two looks at the clock and at Ctrl-C.
_TICK = 0.05
#: Numbers that are widened and sent at a time.
_PIECE = 2**16
_PROGRAM = f"from {library.__name__} import serve; serve()"


class NoHelper(Exception):
    """No helper can run here, as in a frozen application."""


class HelperDied(Exception):
    """The helper ended before it had answered."""


class _Job(NamedTuple):
    options: dict[str, Any]
    arrays: Sequence[Array]
    answer: Future[Integers]


def solve_apart(
    options: dict[str, Any], arrays: Sequence[Array], check: Callable[[], object]
) -> Integers:
    """Return what `library.solve` does. An error in `check`, or Ctrl-C, ends the helper at once."""
    job = _Job(options, arrays, Future())
    try:
        helper = _idle.pop()
    except IndexError:
        helper = _Helper()
    try:
        helper.take(job)
        while not wait([job.answer], _TICK).done:
            check()
        answer = job.answer.result()
    except BaseException:
        helper.end()
        raise
    _idle.append(helper)
    return answer


class _Helper(threading.Thread):
    """A process, with the thread that talks to it. Linux ends the process if the thread ends.

    Whoever removes a helper from `_idle` has it alone.
    """

    def __init__(self) -> None:
        super().__init__(name="distauction-metis", daemon=True)
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._is_ending = False

    def take(self, job: _Job) -> None:
        self._jobs.put(job)
        if self.ident is None:
            self.start()

    def end(self) -> None:
        self._is_ending = True
        self._jobs.put(None)
        if self._process is not None:
            self._process.kill()
        if self.is_alive():
            self.join()

    def run(self) -> None:
        _block_signals()
        try:
            while self._serve_next():
                pass
        finally:
            if self._process is not None:
                with self._process:
                    self._process.kill()

    def _serve_next(self) -> bool:
        try:
            job = self._jobs.get(timeout=LINGER)
        except Empty:
            with suppress(ValueError):  # A caller has just taken it.
                _idle.remove(self)
                return False
            return True
        if job is None:
            return False
        try:
            job.answer.set_result(self._exchange(job))
        except BaseException as error:
            job.answer.set_exception(error)
        return True

    def _exchange(self, job: _Job) -> Integers:
        is_new = self._process is None
        self._process = process = self._process or _launch()
        assert process.stdin is not None and process.stdout is not None
        if is_new and (self._is_ending or process.stdout.readline() != library.GREETING):
            raise NoHelper
        answer = np.empty(len(job.arrays[0]) - 1, np.int64)
        try:
            for piece in _message(job):
                _send(process.stdin, memoryview(piece))
            _receive(process.stdout, answer.data.cast("B"))
        except (OSError, EOFError):
            raise HelperDied from None
        return answer


_idle: list[_Helper] = []
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _end_idle() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().end()


def _block_signals() -> None:
    """The process inherits this, so a signal to the whole job is for the program alone to answer.

    METIS raises SIGABRT itself when memory runs out, and Ctrl-Z should stop it too.
    """
    if sys.platform != "win32":
        blocked = signal.valid_signals() - {signal.SIGABRT, signal.SIGTSTP}
        signal.pthread_sigmask(signal.SIG_BLOCK, blocked)


def _launch() -> "subprocess.Popen[bytes]":
    if getattr(sys, "frozen", False) or not sys.executable:
        raise NoHelper
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            bufsize=0,  # A forked child would flush its copy of a buffer.
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        raise NoHelper from None


def _message(job: _Job) -> Iterator[bytes]:
    """A small message is one piece, so that it wakes the helper only once."""
    piece = f"{json.dumps([job.options, [len(values) for values in job.arrays]])}\n".encode()
    for values in job.arrays:
        for at in range(0, len(values), _PIECE):
            piece += values[at : at + _PIECE].astype(np.int64).tobytes()
            if len(piece) > _PIECE:
                yield piece
                piece = b""
    yield piece


def _send(pipe: IO[bytes], content: memoryview) -> None:
    while content:
        content = content[pipe.write(content) :]


def _receive(pipe: Any, room: memoryview) -> None:
    while room:
        if not (count := pipe.readinto(room)):
            raise EOFError
        room = room[count:]
