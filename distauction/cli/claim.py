"""What `distauction verify` hands to each of its checks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from distauction.core.graph import Graph
    from distauction.formats.answers.read import Answer


class Tables(NamedTuple):
    target: str | None
    layout: str | None
    labels: str | None
    columns: tuple[str | None, str | None, str | None]
    normalize: bool


@dataclass(frozen=True)
class Claim:
    """An answer, and what the command line says about its problem."""

    answer: "Answer"
    file: str
    #: Reads the input as a graph, given the column of weights to take if none was named.
    load: Callable[[str | None], "Graph"]
    sources: str | None
    sinks: str | None
    amount: float | None
    encoding: str | None
    #: For an assignment or a transport plan, the flags that say how to read the input.
    tables: Tables
