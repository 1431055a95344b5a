"""Warn of a reading that may not be the one that was meant."""

import inspect
import warnings


def warn(message: str) -> None:
    """Raise a `UserWarning` from the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "distauction":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
