"""`distauction transport`."""

from typing import Annotated

from typer import Argument, Option

from distauction.cli import options
from distauction.cli.inputs import open_cluster
from distauction.cli.report import Report
from distauction.cli.terminal import noting_compilation, number, wants_progress


def command(
    source: Annotated[str, Argument(metavar="A", help="An image as CSV, or a table of points.")],
    target: Annotated[str, Argument(metavar="B", help="Another of the same kind.")],
    metric: Annotated[
        str, Option(metavar="NAME", help="sqeuclidean, euclidean or cityblock.")
    ] = "sqeuclidean",
    normalize: Annotated[
        bool, Option("--normalize", help="Scale each side's masses to a total of 1.")
    ] = False,
    layout: Annotated[
        str | None, Option(metavar="image|points", help="Where the files do not show it.")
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
    """Move the mass of one image or point set onto another at least cost."""
    from distauction.api.bipartite.transport import check_metric, solve_transport
    from distauction.formats.problems.distribution import read_transport

    report = Report(out, json, plot)
    check_metric(metric)
    with noting_compilation():
        points, a, b = read_transport(
            (source, target), metric, layout=layout, normalize=normalize, encoding=encoding
        )
        with open_cluster(workers, address) as cluster:
            found = solve_transport(
                points, a, b, None, epsilon, cluster, threads, time_limit, wants_progress()
            )
    noun, mass = "pixels" if points.images else "points", a.sum().item()
    summary = [
        f"{len(a):,} {noun} to {len(b):,}, with a total mass of {number(mass)}",
        f"Cost {number(found.cost)} ({metric}), or {number(found.cost / mass)} for each unit of "
        f"mass, on {len(found._rows):,} pairs",
    ]
    report.deliver(found, summary, lambda: {"objective": found.cost})
