"""Bring a user's exception back from a worker, even one that cannot rebuild itself.

Ray rebuilds an exception by calling its class with its `args`. That fails, or garbles the message,
for the common class whose constructor takes other arguments than it passes on.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _Parts(Exception):
    """Its arguments are another exception's class, arguments and attributes."""


@contextmanager
def sending_failures() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if _rebuilds_itself(error):
            raise
        raise _Parts(type(error), error.args, vars(error)) from error


@contextmanager
def receiving_failures() -> Iterator[None]:
    try:
        yield
    except _Parts as parts:
        kind, arguments, attributes = parts.args
        error = kind.__new__(kind)
        error.args = arguments
        vars(error).update(attributes)
        for note in getattr(parts, "__notes__", ()):
            error.add_note(note)
        raise error from None


def _rebuilds_itself(error: Exception) -> bool:
    with suppress(Exception):
        return str(copy.copy(error)) == str(error)
    return False
