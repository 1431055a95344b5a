"""`distauction routes`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import distauction as da
from distauction.cli import options, path_options
from distauction.cli.inputs import open_cluster
from distauction.cli.path_report import SHOWN, list_rows, within
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import Report, describe_graph
from distauction.cli.terminal import noting_compilation, number, wants_progress
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.api.paths.routes import Routes
    from distauction.cli.pairs import PairList


@reads_graph(capacity=None)
def command(
    reading: Reading,
    file: options.GraphFile,
    pairs: Annotated[
        str,
        Option(
            metavar="FILE",
            help="A table of origins, destinations and any demand, which FILE#COLUMN may name.",
        ),
    ],
    flow: Annotated[
        str | None,
        Option(
            metavar="FILE", help="Write the loaded arcs: .csv, .xlsx, .parquet, .geojson, .gpkg."
        ),
    ] = None,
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
    """Find a shortest path for each pair in a table, and the flow on each arc."""
    from distauction.api.maps.places import Places
    from distauction.cli.pairs import read_pairs
    from distauction.formats.answers import output
    from distauction.formats.maps.features import check_map_format, write_features

    report, is_map = Report(out, json, plot), False
    if flow is not None:
        if flow in ("-", out):
            raise InputError("--flow needs a file of its own")
        kind = output.output_format(flow, output.TABLE_FORMATS + output.MAP_FORMATS)
        if is_map := kind in output.MAP_FORMATS:
            check_map_format(flow)
    with noting_compilation():
        graph = reading.graph(file)
        trips = read_pairs(pairs, graph, reading.encoding)
        if out is not None:
            output.check_rows(out, len(trips.origins))
        with open_cluster(workers, address) as cluster:
            found = da.routes(
                graph,
                trips.origins,
                trips.destinations,
                demand=trips.demand,
                limit=limit,
                along=along,
                cluster=cluster,
                threads=threads,
                time_limit=time_limit,
                progress=wants_progress(),
            )
            if flow is not None and is_map:
                write_features(flow, found._flow_features())
            elif flow is not None:
                output.write_table(flow, [found._flow_columns()])
            if isinstance(trips.origins, Places) or isinstance(trips.destinations, Places):
                found._block_rows = None  # Places may share a node, so only a whole list matches.
            places = {"origin": trips.origins, "destination": trips.destinations}
            report.deliver(
                found, _summary(found, trips, limit, along), lambda: _answer(found), places
            )


def _summary(
    found: "Routes", trips: "PairList", limit: float | None, along: str | None
) -> Iterator[str]:
    from distauction.api.maps.places import Places, titles

    facts = found._summary()
    count, lost = facts["pairs"], facts["unreachable"]
    yield describe_graph(found._graph)
    yield f"{count - lost:,} of {count:,} pairs have a path{within(limit)}"
    source = "1 for each pair" if trips.heading is None else f"from {trips.heading}"
    routed = number(found._total(found.distances < float("inf")))
    yield f"Demand ({source}): {routed} routed, {number(found.unrouted)} unrouted"
    ends = zip(titles(trips.origins)[:SHOWN], titles(trips.destinations)[:SHOWN], strict=True)
    # Two points in one row may both go by its id.
    are_points = isinstance(trips.origins, Places)
    shown = [start if are_points and start == end else f"{start} -> {end}" for start, end in ends]
    yield from list_rows(shown, found.distances[:SHOWN].tolist(), found.along, along, count)


def _answer(found: "Routes") -> dict[str, Any]:
    sums = {} if found.along is None else {"along": found.along}
    return {"distances": found.distances, **sums, "unrouted": found.unrouted}
