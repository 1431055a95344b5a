"""`distauction nearest`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import distauction as da
from distauction.cli import options, path_options
from distauction.cli.inputs import open_cluster, parse_nodes
from distauction.cli.path_report import SHOWN, by_leaf, list_rows, within
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import Report, describe_graph
from distauction.cli.terminal import noting_compilation, wants_progress

if TYPE_CHECKING:
    from distauction.api.paths.results import Nearest


@reads_graph(capacity=None)
def command(
    reading: Reading,
    file: options.GraphFile,
    to: Annotated[str, Option(metavar="A,B|@FILE", help="The destinations to choose from.")],
    origins: path_options.Origins = None,
    limit: path_options.Limit = None,
    along: path_options.Along = None,
    workers: options.Workers = None,
    address: options.Address = None,
    threads: options.Threads = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Find the nearest of several destinations for each origin."""
    report = Report(out, json, plot)
    with noting_compilation():
        graph = reading.graph(file)
        ends = parse_nodes(graph, to, "destination", reading.encoding)
        starts = (
            None if origins is None else parse_nodes(graph, origins, "origin", reading.encoding)
        )
        with open_cluster(workers, address) as cluster:
            found = da.nearest(
                graph,
                ends,
                starts,
                limit=limit,
                along=along,
                cluster=cluster,
                threads=threads,
                time_limit=time_limit,
                progress=wants_progress(),
            )
            report.deliver(
                found,
                _summary(found, starts, ends, limit, along),
                lambda: by_leaf(found, nearest=found.nearest),
                {"origin": starts, "nearest": ends},
            )


def _summary(
    found: "Nearest",
    starts: list[Any] | None,
    ends: list[Any],
    limit: float | None,
    along: str | None,
) -> Iterator[str]:
    from distauction.api.maps.places import titles

    (names, distances), facts = found._first_rows(SHOWN), found._summary()
    count, sites = facts["origins"], dict(zip(ends[::-1], titles(ends)[::-1], strict=True))
    yield describe_graph(found._graph)
    yield (
        f"{count - facts['unreachable']:,} of {count:,} origins have a path{within(limit)} to "
        + (f"one of {len(ends):,} destinations" if len(ends) > 1 else str(sites[ends[0]]))
    )
    rows = zip(names if starts is None else titles(starts), found.nearest[:SHOWN], strict=False)
    shown = [origin if site is None else f"{origin} -> {sites[site]}" for origin, site in rows]
    yield from list_rows(shown, distances, found.along, along, count)
