"""`distauction tree`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import distauction as da
from distauction.cli import options
from distauction.cli.inputs import open_cluster, parse_node, parse_nodes
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import Report, describe_graph
from distauction.cli.terminal import noting_compilation, number, wants_progress
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.api.paths.results import PathTree

#: The most origins that a summary lists.
SHOWN = 20


@reads_graph(capacity=None)
def command(
    reading: Reading,
    file: options.GraphFile,
    to: Annotated[str, Option(metavar="NODE", help="The destination.")],
    origins: Annotated[
        str | None, Option("--from", metavar="A,B|@FILE", help="The origins; by default all nodes.")
    ] = None,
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
    """Find shortest paths from many origins to one destination."""
    from distauction.formats.stored import graph as stored_graph

    report = Report(out, json, plot)
    if save_prices is not None and not Path(save_prices).parent.is_dir():
        raise InputError(f"cannot write {save_prices}: its folder does not exist")
    with noting_compilation():
        graph = reading.graph(file)
        destination = parse_node(graph, to, "destination")
        starts = (
            None if origins is None else parse_nodes(graph, origins, "origin", reading.encoding)
        )
        start_prices = None if prices is None else stored_graph.load_prices(prices, graph)
        with open_cluster(workers, address) as cluster:
            tree = da.path_tree(
                graph,
                destination,
                starts,
                method=method,
                prices=start_prices,
                epsilon=epsilon,
                cluster=cluster,
                time_limit=time_limit,
                progress=wants_progress(),
            )
    if save_prices is not None:
        stored_graph.save_prices(save_prices, graph, tree.prices)
    report.deliver(tree, _summary(tree, starts), lambda: _answer(tree), {"origin": starts})


def _summary(tree: "PathTree", starts: list[Any] | None) -> Iterator[str]:
    from distauction.api.maps.places import titles

    names, distances = tree._first_rows(SHOWN)
    facts = tree._summary()
    count, reached = facts["origins"], facts["origins"] - facts["unreachable"]
    yield describe_graph(tree._graph)
    yield f"{reached:,} of {count:,} origins have a path to {tree.destination}"
    for origin, distance in zip(
        names if starts is None else titles(starts)[:SHOWN], distances, strict=True
    ):
        yield f"  {origin}: {'no path' if distance == float('inf') else number(distance)}"
    if count > SHOWN:
        yield f"  ... and {count - SHOWN:,} more; --out writes them all"


def _answer(tree: "PathTree") -> dict[str, Any]:
    return {"distances": dict(zip(tree.origins.tolist(), tree.distances.tolist(), strict=True))}
