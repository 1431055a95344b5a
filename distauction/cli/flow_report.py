"""What the flow commands share: terminals, and a DIMACS solution as one more form of `--out`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from distauction.cli.inputs import parse_nodes
from distauction.cli.report import Report
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.core.graph import Graph

Out = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Write the full answer: .sol (DIMACS), .csv, .parquet, .xlsx, .json, .msgpack, or -.",
    ),
]
Sources = Annotated[
    str | None, Option("--from", metavar="A,B|@FILE", help="The sources, unless the file says.")
]
Sinks = Annotated[
    str | None, Option("--to", metavar="A,B|@FILE", help="The sinks, unless the file says.")
]


def parse_terminals(
    graph: "Graph",
    sources: str | None,
    sinks: str | None,
    encoding: str | None,
    fallback: tuple[Sequence[Any], Sequence[Any]] = ((), ()),
) -> list[list[Any]]:
    """Return the names of the sources and of the sinks of a max-flow problem."""
    from distauction.core.graph import details_of

    if graph.capacity is None:
        raise InputError("the graph has no capacities; name their column with --capacity")
    ends = []
    for text, stated, role, flag in (
        (sources, details_of(graph).sources or fallback[0], "source", "--from"),
        (sinks, details_of(graph).sinks or fallback[1], "sink", "--to"),
    ):
        ends.append(list(stated) if text is None else parse_nodes(graph, text, role, encoding))
        if not ends[-1]:
            raise InputError(f"the file names no {role}; give one with {flag}")
    return ends


class FlowReport:
    """Make it before solving, as a `Report`."""

    def __init__(self, out: str | None, json: bool, plot: str | None) -> None:
        from distauction.formats.answers.output import (
            DOCUMENT_FORMATS,
            TABLE_FORMATS,
            output_format,
        )

        if out is not None:
            output_format(out, (".sol", *TABLE_FORMATS, *DOCUMENT_FORMATS))
        self._solution = out if out and Path(out).suffix.lower() == ".sol" else None
        self._report = Report(None if self._solution else out, json, plot)

    def check(self, graph: "Graph") -> None:
        """Refuse a graph whose answer could not be written."""
        from distauction.formats.answers.flow_solution import check_solution_nodes

        if self._solution:
            check_solution_nodes(graph)

    def deliver(self, result: Any, objective: float, summary: Iterable[str]) -> None:
        from distauction.formats.answers.flow_solution import write_solution

        if self._solution:
            write_solution(self._solution, result._graph, objective, result.flow)
        self._report.deliver(result, summary, lambda: {"objective": objective})
