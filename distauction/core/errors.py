"""Every error that the package raises on purpose."""

from collections.abc import Sequence
from typing import Any


class Error(Exception):
    """The base of all distauction errors."""


class InputError(Error, ValueError):
    """The input is malformed, or beyond a stated limit.

    `file` names the file or the table at fault, and `line` is its line or row, counted from 1.
    Either is None where it is not known. The message gives both, and then the `cause`.
    """

    def __init__(
        self,
        /,
        *args: object,
        file: object = None,
        line: int | None = None,
        unit: str = "line",
        **kwargs: Any,
    ) -> None:
        self.cause = str(args[0]) if args else ""
        self.file = None if file is None else str(file)
        self.line, self.unit = None if line is None else int(line), unit
        if file is not None:
            args = (f"{file}{'' if line is None else f', {unit} {line}'}: {self.cause}",)
        super().__init__(*args, **kwargs)


class NoPath(Error):
    """No path leads from the origin to the destination."""


class _CycleError(Error):
    def __init__(self, message: str, cycle: Sequence[Any] = (), arcs: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)
        self.arcs = list(arcs)


class NegativeCycle(_CycleError):
    """A requested path could go round a cycle of negative length.

    `cycle` lists its nodes, the first one again at the end, and `arcs` the positions of its arcs.
    """


class Unbounded(_CycleError):
    """The objective has no limit. `cycle` and `arcs` give the nodes and arcs that show it."""


class Infeasible(Error):
    """No solution meets the constraints.

    `cut` lists the nodes (or rows) that must send more than can leave them, and `amount` is the
    shortfall.
    """

    def __init__(self, message: str, cut: Sequence[Any] = (), amount: float = 0) -> None:
        super().__init__(message)
        self.cut = list(cut)
        self.amount = amount


class TimeLimit(Error):
    """The time limit passed. `partial` is a result for what was finished, or None."""

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class ClusterError(Error):
    """The cluster could not be started or reached, or lost too much to go on."""


class VerificationError(Error):
    """An answer failed its check."""
