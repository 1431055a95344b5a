"""`distauction prepare`."""

import time
from typing import Annotated

from typer import Option

import distauction as da
from distauction.cli import options
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import describe_graph
from distauction.cli.terminal import noting_compilation, say, wants_progress


@reads_graph()
def command(
    reading: Reading,
    file: options.GraphFile,
    out: Annotated[str, Option(metavar="FILE.graph", help="Where to write the prepared graph.")],
    threads: options.Threads = None,
    time_limit: options.TimeLimit = None,
) -> None:
    """Build a hierarchy, with which the path commands answer at once."""
    from distauction.formats.answers.output import output_format

    output_format(out, (".graph",))
    with noting_compilation():
        graph = reading.graph(file)
        started = time.perf_counter()
        graph = da.prepare(graph, threads=threads, time_limit=time_limit, progress=wants_progress())
        seconds = time.perf_counter() - started
        da.write_graph(graph, out)
    say(describe_graph(graph))
    say(f"Wrote {out} {'with' if graph.prepared else 'without'} a hierarchy. {seconds:.3f} s.")
