"""The flags that say how to read a graph, stated once for every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import distauction as da
from distauction.cli import options

if TYPE_CHECKING:
    from distauction.core.graph import Graph

Command: TypeAlias = Callable[..., None]


@dataclass(frozen=True)
class Reading:
    """Each field is a flag, and the argument of `read_graph` with the same name."""

    weight: options.Weight = None
    capacity: options.Capacity = None
    from_column: options.FromColumn = None
    to_column: options.ToColumn = None
    undirected: options.Undirected = False
    directed: options.Directed = False
    nodes: options.NodeTables = None
    encoding: options.Encoding = None
    profile: options.Profile = None

    def graph(self, path: str) -> "Graph":
        return da.read_graph(path, **asdict(self))


def reads_graph(**fixed: Any) -> Callable[[Command], Command]:
    """Give a command the flags of `Reading`, but for the `fixed` ones, as its `reading`."""
    fields = inspect.signature(Reading).parameters
    flags = [p.replace(kind=p.KEYWORD_ONLY) for name, p in fields.items() if name not in fixed]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**given: Any) -> None:
            reading = Reading(**fixed, **{flag.name: given.pop(flag.name) for flag in flags})
            command(reading=reading, **given)

        own = [p for name, p in inspect.signature(command).parameters.items() if name != "reading"]
        with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        with_flags.__annotations__ = {p.name: p.annotation for p in [*own, *flags]}
        return with_flags

    return decorate
