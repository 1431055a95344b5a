"""The flags that say how to read a graph, stated once for every command that takes one."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import distauction as da
from distauction.cli import options
from distauction.cli.clustering import uses_cluster
from distauction.cli.flags import Command, with_flags

if TYPE_CHECKING:
    from distauction.core.graph import Graph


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
    """Give a command the flags of `Reading`, but for the `fixed` ones, as its `reading`.

    One that takes `--workers` also `uses_cluster`.
    """

    def decorate(command: Command) -> Command:
        def run(reading: Reading, given: dict[str, Any]) -> None:
            command(reading=reading, **given)

        flagged = with_flags(command, Reading, run, fixed, hidden="reading")
        return uses_cluster(flagged) if "workers" in flagged.__annotations__ else flagged

    return decorate
