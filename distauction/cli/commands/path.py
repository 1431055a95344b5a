"""`distauction path`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import distauction as da
from distauction.cli import options, path_options
from distauction.cli.inputs import open_cluster, parse_node
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import Report, describe_graph
from distauction.cli.terminal import note, noting_compilation, number, say, wants_progress
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.api.paths.trace import Trace

#: The most nodes that a summary lists, and the most prices in a row of a trace.
SHOWN = 12


@reads_graph(capacity=None)
def command(
    reading: Reading,
    file: options.GraphFile,
    origin: Annotated[str, Option("--from", metavar="NODE", help="The origin.")],
    to: Annotated[str, Option(metavar="NODE", help="The destination.")],
    along: path_options.Along = None,
    method: options.PathMethod = None,
    epsilon: options.Epsilon = None,
    trace: Annotated[
        bool, Option("--trace", help="Show each step of the paper's iteration (awpc or apc).")
    ] = False,
    workers: options.Workers = None,
    address: options.Address = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Find a shortest path between two nodes."""
    report = Report(out, json, plot)
    if trace and (workers is not None or address is not None):
        raise InputError("--trace runs in one process only")
    with noting_compilation():
        graph = reading.graph(file)
        ends = parse_node(graph, origin, "origin"), parse_node(graph, to, "destination")
        if trace:
            method, epsilon = method or "awpc", 1 if epsilon is None else epsilon
            steps = da.trace(graph, *ends, epsilon=epsilon, method=method)
            for line in _table(steps):
                (note if json or out == "-" else say)(line)
            if plot is not None:
                steps.plot(plot)
                report = Report(out, json)
        with open_cluster(workers, address) as cluster:
            path = da.shortest_path(
                graph,
                *ends,
                along=along,
                method=method,
                epsilon=epsilon,
                cluster=cluster,
                time_limit=time_limit,
                progress=wants_progress(),
            )
            sums = {} if path.along is None else {"along": path.along}
            length = number(path.length) + "".join(f" ({along} {number(x)})" for x in sums.values())
            summary = [
                describe_graph(graph),
                f"Length {length} over {len(path.arcs):,} arcs: {_route(path.nodes)}",
            ]
            answer = {"objective": path.length, "nodes": path.nodes, **sums}
            report.deliver(path, summary, lambda: answer)


def _route(nodes: list[Any]) -> str:
    if len(nodes) > SHOWN:
        nodes = [*nodes[: SHOWN // 2], "...", *nodes[-SHOWN // 2 :]]
    return " -> ".join(map(str, nodes))


def _table(steps: "Trace") -> list[str]:
    from distauction.core.graph import labels_of

    rows = [("step", "path", "prices", "action")]
    for count, step in enumerate(steps, 1):
        prices = step.prices
        if len(prices) > SHOWN:  # Then only those along the path, nearest its end.
            prices = prices[labels_of(steps._graph).positions(step.path[-SHOWN:])]
        shown = ", ".join(map(number, prices.tolist()))
        rows.append((str(count), _route(step.path), shown, step.action))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
