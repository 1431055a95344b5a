"""`distauction assign`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import distauction as da
from distauction.cli import options
from distauction.cli.clustering import uses_cluster
from distauction.cli.inputs import open_cluster
from distauction.cli.report import Report, list_pairs
from distauction.cli.terminal import noting_compilation, number, wants_progress

if TYPE_CHECKING:
    from distauction.api.bipartite.results import Assignment


@uses_cluster
def command(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="A matrix (CSV, .xlsx, .npy, .mtx), a table of pairs, .asn or OR-Library.",
        ),
    ],
    maximize: Annotated[bool, Option("--maximize", help="Find the greatest total.")] = False,
    partial: Annotated[
        bool, Option("--partial", help="Accept the best largest matching if none is full.")
    ] = False,
    layout: Annotated[
        str | None, Option(metavar="matrix|pairs", help="Where the file does not show it.")
    ] = None,
    labels: Annotated[
        str | None,
        Option(metavar="WHICH", help="A matrix's labels: none, rows, columns or both."),
    ] = None,
    from_column: Annotated[
        str | None, Option(metavar="COLUMN", help="In a table of pairs, who is assigned.")
    ] = None,
    to_column: Annotated[
        str | None, Option(metavar="COLUMN", help="In a table of pairs, what they get.")
    ] = None,
    weight: options.Weight = None,
    encoding: options.Encoding = None,
    workers: options.Workers = None,
    address: options.Address = None,
    threads: options.Threads = None,
    epsilon: options.Epsilon = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Pair rows with columns at least total cost."""
    from distauction.formats.problems.cost_file import read_costs

    report = Report(out, json)
    notes: list[str] = []
    with noting_compilation():
        costs = read_costs(
            file,
            maximize=maximize,
            layout=layout,
            labels=labels,
            columns=(from_column, to_column, weight),
            encoding=encoding,
            tell=notes.append,
        )
        with open_cluster(workers, address) as cluster:
            found = da.assignment(
                costs,
                maximize=maximize,
                partial=partial,
                epsilon=epsilon,
                cluster=cluster,
                threads=threads,
                time_limit=time_limit,
                progress=wants_progress(),
            )
    report.deliver(found, _summary(found, notes), lambda: {"objective": found.cost})


def _summary(found: "Assignment", notes: list[str]) -> Iterator[str]:
    n_rows, n_cols = found._pairs.shape
    yield "; ".join([f"{n_rows:,} rows, {n_cols:,} columns", *notes])
    yield f"{len(found.rows):,} pairs with a total of {number(found.cost)}"
    yield from list_pairs(found, number)
