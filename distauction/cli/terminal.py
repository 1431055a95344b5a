"""Talk to the person at the terminal."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distauction.core.text import printable


def say(line: str) -> None:
    """Print part of the answer."""
    print(printable(line))


def note(line: str) -> None:
    """Print a message that is not part of the answer."""
    print(printable(line), file=sys.stderr)


@contextmanager
def noting_warnings() -> Iterator[None]:
    """Show each `UserWarning` once, as one line with no file name or source code."""
    told: set[str] = set()
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(
            message: Warning | str, category: type[Warning], *where: Any, **named: Any
        ) -> None:
            line = " ".join(filter(None, map(str.strip, str(message).splitlines())))
            if not issubclass(category, UserWarning):
                usual(message, category, *where, **named)
            elif line not in told:
                told.add(line)
                note(f"distauction: warning: {line}")

        warnings.showwarning = show
        if not sys.warnoptions:  # PYTHONWARNINGS has the last word.
            warnings.simplefilter("always", UserWarning)
            # Some libraries' notices to each other are of both kinds.
            warnings.simplefilter("ignore", DeprecationWarning)
        yield


def number(value: Any) -> str:
    """Format a number with all its digits."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        value = int(value)
    return str(value)


def wants_progress() -> bool:
    return sys.stderr.isatty()


@contextmanager
def noting_compilation() -> Iterator[None]:
    """Explain the wait, once, if a kernel has to be compiled."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                note("Compiling kernels for this machine; later runs will start at once.")

        def on_end(self, _: object) -> None:
            return None

    with event.install_listener("numba:compile", Listener()):
        yield
