"""`distauction tree`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import distauction as da
from distauction.cli import options, path_options
from distauction.cli.inputs import open_cluster, parse_node, parse_nodes
from distauction.cli.path_report import SHOWN, by_leaf, list_rows, within
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import Report, describe_graph
from distauction.cli.terminal import noting_compilation, wants_progress
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.api.paths.results import Tree


@reads_graph(capacity=None)
def command(
    reading: Reading,
    file: options.GraphFile,
    to: Annotated[
        str | None,
        Option(metavar="NODE", help="The destination. Without it, --from is one origin."),
    ] = None,
    origins: path_options.Origins = None,
    limit: path_options.Limit = None,
    along: path_options.Along = None,
    workers: options.Workers = None,
    address: options.Address = None,
    method: options.PathMethod = None,
    epsilon: options.Epsilon = None,
    time_limit: options.TimeLimit = None,
    prices: Annotated[
        str | None, Option(metavar="FILE", help="Start from prices saved for the same arcs.")
    ] = None,
    save_prices: Annotated[
        str | None, Option(metavar="FILE", help="Save the final prices for a later --prices.")
    ] = None,
    out: options.Out = None,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Find shortest paths from many origins to one destination, or from one origin to all."""
    from distauction.formats.stored import graph as stored_graph

    report = Report(out, json, plot)
    if to is None and origins is None:
        raise InputError("name the destination with --to, or one origin with --from")
    if save_prices is not None and not Path(save_prices).parent.is_dir():
        raise InputError(f"cannot write {save_prices}: its folder does not exist")
    with noting_compilation():
        graph = reading.graph(file)
        root = None if to is None else parse_node(graph, to, "destination")
        starts = (
            None if origins is None else parse_nodes(graph, origins, "origin", reading.encoding)
        )
        if to is None and starts is not None:
            if len(starts) != 1:
                raise InputError(f"{len(starts):,} origins need a destination; name it with --to")
            root, starts = starts[0], None
        start_prices = None if prices is None else stored_graph.load_prices(prices, graph)
        with open_cluster(workers, address) as cluster:
            tree = (da.paths_from if to is None else da.path_tree)(
                graph,
                root,
                starts,
                limit=limit,
                along=along,
                method=method,
                prices=start_prices,
                epsilon=epsilon,
                cluster=cluster,
                time_limit=time_limit,
                progress=wants_progress(),
            )
            if save_prices is not None:
                stored_graph.save_prices(save_prices, graph, tree.prices)
            summary = _summary(tree, starts, limit, along)
            report.deliver(tree, summary, lambda: by_leaf(tree), {"origin": starts})


def _summary(
    tree: "Tree", starts: list[Any] | None, limit: float | None, along: str | None
) -> Iterator[str]:
    from distauction.api.maps.places import titles

    (names, distances), (root, count, lost) = tree._first_rows(SHOWN), tree._summary().values()
    leaves, way = ("nodes", "from") if tree._outward else ("origins", "to")
    yield describe_graph(tree._graph)
    yield f"{count - lost:,} of {count:,} {leaves} have a path{within(limit)} {way} {root}"
    shown = names if starts is None else titles(starts)[:SHOWN]
    yield from list_rows(shown, distances, tree.along, along, count)
