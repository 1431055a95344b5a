"""`distauction transport`."""

from typing import Annotated

from typer import Argument, Option

from distauction.cli import options
from distauction.cli.clustering import uses_cluster
from distauction.cli.inputs import open_cluster
from distauction.cli.report import Report, list_pairs
from distauction.cli.terminal import noting_compilation, number, wants_progress
from distauction.core.errors import InputError


@uses_cluster
def command(
    source: Annotated[
        str,
        Argument(
            metavar="TABLE|A",
            help="Costs with a Supply column and a Demand row; a list of source, sink and cost; "
            "or an image as CSV, or a table of points.",
        ),
    ],
    target: Annotated[
        str | None, Argument(metavar="[B]", help="A second image or table of points.")
    ] = None,
    nodes: Annotated[
        list[str] | None,
        Option("--nodes", metavar="FILE", help="Supplies and demands for a list; may be repeated."),
    ] = None,
    metric: Annotated[
        str | None,
        Option(metavar="NAME", help="sqeuclidean (the default), euclidean or cityblock."),
    ] = None,
    normalize: Annotated[
        bool, Option("--normalize", help="Scale each side's masses to a total of 1.")
    ] = False,
    layout: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Where the files do not show it: matrix, pairs, image or points."
        ),
    ] = None,
    from_column: Annotated[
        str | None, Option(metavar="COLUMN", help="In a list, the sources.")
    ] = None,
    to_column: Annotated[str | None, Option(metavar="COLUMN", help="In a list, the sinks.")] = None,
    weight: Annotated[
        str | None, Option(metavar="COLUMN", help="In a list, the costs; for points, the masses.")
    ] = None,
    encoding: options.Encoding = None,
    workers: options.Workers = None,
    address: options.Address = None,
    threads: options.Threads = None,
    epsilon: options.Epsilon = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Ship supplies to demands, or one image or point set onto another, at least cost."""
    from distauction.api.bipartite.transport import check_metric, solve_transport
    from distauction.formats.problems.distribution import read_transport
    from distauction.problems.bipartite.pairs import Pairs

    report = Report(out, json, plot)
    if target is None and metric is not None:
        raise InputError("--metric is for two images or tables of points; one table has its costs")
    check_metric(metric := "sqeuclidean" if metric is None else metric)
    notes: list[str] = []
    with noting_compilation():
        problem, a, b = read_transport(
            (source, target),
            metric,
            layout=layout,
            normalize=normalize,
            encoding=encoding,
            nodes=nodes or (),
            columns=(from_column, to_column, weight),
            tell=notes.append,
        )
        with open_cluster(workers, address) as cluster:
            found = solve_transport(
                problem, a, b, None, epsilon, cluster, threads, time_limit, wants_progress()
            )
    mass, used = sum(a.tolist()), f"on {len(found._rows):,} pairs"
    if isinstance(problem, Pairs):
        sizes = f"{len(a):,} sources, {len(b):,} sinks"
        lines = [
            f"Cost {number(found.cost)} to ship {number(mass)}, {used}",
            *list_pairs(found, lambda amount, cost: f"{number(amount)} at {number(cost)}"),
        ]
    else:
        noun, mass = "pixels" if problem.images else "points", a.sum().item()
        sizes = f"{len(a):,} {noun} to {len(b):,}, with a total mass of {number(mass)}"
        lines = [
            f"Cost {number(found.cost)} ({metric}), or {number(found.cost / mass)} for each unit "
            f"of mass, {used}"
        ]
    report.deliver(found, ["; ".join([sizes, *notes]), *lines], lambda: {"objective": found.cost})
