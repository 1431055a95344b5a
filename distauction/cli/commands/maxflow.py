"""`distauction maxflow`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from typer import Option

import distauction as da
from distauction.cli import flow_report, options
from distauction.cli.inputs import open_cluster
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import describe_graph
from distauction.cli.terminal import noting_compilation, number, wants_progress

if TYPE_CHECKING:
    from distauction.api.flows.results import MaxFlow

#: The most arcs of the cut that a summary lists.
SHOWN = 10


@reads_graph(weight="none")
def command(
    reading: Reading,
    file: options.GraphFile,
    sources: flow_report.Sources = None,
    sinks: flow_report.Sinks = None,
    amount: Annotated[
        float | None, Option(metavar="X", help="Send exactly this much, not the most.")
    ] = None,
    workers: options.Workers = None,
    address: options.Address = None,
    time_limit: options.TimeLimit = None,
    out: flow_report.Out = None,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Find the largest flow from sources to sinks, and a minimum cut."""
    report = flow_report.FlowReport(out, json, plot)
    with noting_compilation():
        graph = reading.graph(file)
        ends = flow_report.parse_terminals(graph, sources, sinks, reading.encoding)
        report.check(graph)
        with open_cluster(workers, address) as cluster:
            result = da.max_flow(
                graph,
                *ends,
                amount=amount,
                cluster=cluster,
                time_limit=time_limit,
                progress=wants_progress(),
            )
    report.deliver(result, result.value, _summary(result))


def _summary(result: "MaxFlow") -> Iterator[str]:
    from distauction.core.graph import labels_of

    graph = result._graph
    yield describe_graph(graph)
    if result._amount is not None:
        yield f"A flow of {number(result.value)} is feasible"
        return
    side = result._side()
    (cut,) = (side[graph.tails] & ~side[graph.heads] & (result.flow != 0)).nonzero()
    yield f"Maximum flow {number(result.value)}; it fills the {len(cut):,} arcs of a minimum cut"
    for arc in cut[:SHOWN]:
        tail, head = labels_of(graph).names([graph.tails[arc], graph.heads[arc]])
        yield f"  {tail} -> {head}: {number(result.flow.item(arc))}"
    if len(cut) > SHOWN:
        yield f"  ... and {len(cut) - SHOWN:,} more"
