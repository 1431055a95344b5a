"""What the user said about how to read a graph."""

from collections.abc import Callable
from dataclasses import dataclass

from distauction.core.errors import InputError
from distauction.core.graph import Graph
from distauction.core.types import Array

#: As the name of a column, this says that there is none.
NO_COLUMN = "none"


@dataclass(frozen=True)
class Choice:
    """The columns that the user named. The others are found by their usual names."""

    from_column: str | None = None
    to_column: str | None = None
    weight: str | None = None
    capacity: str | None = None
    #: One arc a row, or two, whatever the input says of directions.
    directed: bool = False
    undirected: bool = False

    def __post_init__(self) -> None:
        if self.directed and self.undirected:
            raise InputError("give --directed or --undirected, not both")

    @property
    def names_ends(self) -> bool:
        return self.from_column is not None or self.to_column is not None


def chosen_fields(
    weight: Array, capacity: Array | None, choice: Choice, error: Callable[[str], InputError]
) -> dict[str, Array | None]:
    """Return what the choice of columns changes in a format whose fields are fixed."""
    fields = {**dict.fromkeys(["weight", "length", "cost", "value"], weight), NO_COLUMN: None}
    if capacity is not None:
        fields["capacity"] = capacity
    changes = {}
    for role, name in (("weight", choice.weight), ("capacity", choice.capacity)):
        if name is not None and str(name).lower() not in fields:
            raise error(f"--{role} {name!r} names no field; choose from {', '.join(fields)}")
        if name is not None:
            changes[role] = fields[str(name).lower()]
    return changes


def with_chosen_fields(graph: Graph, choice: Choice, error: Callable[[str], InputError]) -> Graph:
    changes = chosen_fields(graph.weight, graph.capacity, choice, error)
    return graph.replace(**changes) if changes else graph
