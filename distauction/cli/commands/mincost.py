"""`distauction mincost`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import distauction as da
from distauction.cli import flow_report, options
from distauction.cli.inputs import open_cluster
from distauction.cli.nonlinear_table import is_nonlinear, read_terms
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import describe_graph
from distauction.cli.terminal import noting_compilation, number, wants_progress
from distauction.core.errors import InputError

if TYPE_CHECKING:
    pass


@reads_graph()
def command(
    reading: Reading,
    file: options.GraphFile,
    workers: options.Workers = None,
    address: options.Address = None,
    method: Annotated[
        str | None,
        options.method("auto", "awpc (linear costs)", "auction (convex costs and gains)"),
    ] = None,
    epsilon: options.Epsilon = None,
    at_most: Annotated[
        bool, Option("--at-most", help="A source's supply is only an upper limit.")
    ] = False,
    bpr: Annotated[
        bool, Option("--bpr", help="Congest the arcs by the BPR curve; capacities only scale it.")
    ] = False,
    tolerance: Annotated[
        float | None,
        Option(
            metavar="GAP", help="With convex costs or gains, the relative gap; 1e-8 by default."
        ),
    ] = None,
    time_limit: options.TimeLimit = None,
    out: flow_report.Out = None,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Find the cheapest flow that meets the supplies.

    Columns of an arc table add gains (gain) and convex costs (quadratic; coefficient and exponent;
    breakpoint_1 and slope_1, and so on).
    """
    report = flow_report.FlowReport(out, json, plot)
    with noting_compilation():
        graph = reading.graph(file)
        if graph.supply is None and graph.lower is None and graph.weight.min(initial=0) >= 0:
            raise InputError(f"{file} gives no supplies; add a table of them with --nodes")
        report.check(graph)
        common: dict[str, Any] = {
            "method": method,
            "time_limit": time_limit,
            "progress": wants_progress(),
        }
        result: Any
        if at_most or bpr or is_nonlinear(graph):
            if workers is not None or address is not None:
                raise InputError("one problem with convex costs or gains runs in one process only")
            if epsilon is not None:
                raise InputError("with convex costs or gains, give --tolerance, not --epsilon")
            common |= {} if tolerance is None else {"tolerance": tolerance}
            result = da.gain_flow(*read_terms(graph, bpr), at_most=at_most, **common)
            result._reading = {"at_most": at_most, "bpr": bpr}
        elif tolerance is not None:
            raise InputError("--tolerance needs convex costs or gains; for linear ones, --epsilon")
        else:
            with open_cluster(workers, address) as cluster:
                result = da.min_cost_flow(graph, epsilon=epsilon, cluster=cluster, **common)
    used = int((result.flow != 0).sum())
    summary = [describe_graph(graph), f"Cost {number(result.cost)}, with flow on {used:,} arcs"]
    report.deliver(result, result.cost, summary)
