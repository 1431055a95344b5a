"""Unless the program handles SIGTERM, have it unwind the stack, so that Ray is shut down.

A forked child gets the default action back: `multiprocessing` ends its workers with this signal,
and a handler in Python never runs in one that is just starting to wait for a lock.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Handler:
    is_wanted = True

    def __call__(self, number: int, _: object) -> None:
        if self.is_wanted:
            raise SystemExit(128 + number)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


@contextmanager
def exiting_on_sigterm() -> Iterator[None]:
    handler = _Handler()
    _swap(signal.SIG_DFL, handler)
    try:
        yield
    finally:
        # Another thread cannot take the handler back, so it stands aside.
        handler.is_wanted = False
        _swap(handler, signal.SIG_DFL)


def _swap(old: Any, new: Any) -> None:
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGTERM) is old:
        signal.signal(signal.SIGTERM, new)


_forking = threading.local()


def _hold_back() -> None:
    """A new child forgets the signals that Python has caught, so none may be caught too early."""
    _forking.is_held = isinstance(signal.getsignal(signal.SIGTERM), _Handler) and (
        signal.SIGTERM not in signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    )


def _let_through() -> None:
    if getattr(_forking, "is_held", False):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


def _reset_in_child() -> None:
    if isinstance(signal.getsignal(signal.SIGTERM), _Handler):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _let_through()


if sys.platform != "win32":
    os.register_at_fork(
        before=_hold_back, after_in_parent=_let_through, after_in_child=_reset_in_child
    )
