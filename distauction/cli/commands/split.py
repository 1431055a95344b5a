"""`distauction split`."""

from dataclasses import asdict
from typing import Annotated

from typer import Option

import distauction as da
from distauction.cli import options
from distauction.cli.inputs import open_cluster
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.terminal import noting_compilation, say, wants_progress
from distauction.core.errors import InputError


@reads_graph(capacity=None)
def command(
    reading: Reading,
    file: options.GraphFile,
    parts: Annotated[int, Option(metavar="K", help="How many parts: at least one a worker.")],
    out: Annotated[str, Option(metavar="FOLDER", help="New, empty, or an earlier split.")],
    prepare: Annotated[
        bool, Option("--prepare", help="Give each part a hierarchy, for quicker trees.")
    ] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Prepare on this many Ray workers.")
    ] = None,
    address: options.Address = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Give up after this long.")
    ] = None,
) -> None:
    """Cut a graph into a folder of parts, which workers can share."""
    from distauction.formats.stored.split_graph import split_of

    if not prepare and (workers is not None or address is not None):
        raise InputError("only preparing is shared among workers; add --prepare, or leave them out")
    with noting_compilation(), open_cluster(workers, address) as cluster:
        graph = da.split_graph(
            file,
            out,
            parts=parts,
            prepare=prepare,
            cluster=cluster,
            time_limit=time_limit,
            progress=wants_progress(),
            **asdict(reading),
        )
    split = split_of(graph)
    say("; ".join([f"{graph.n_nodes:,} nodes, {graph.n_arcs:,} arcs", *split.details.notes]))
    say(
        f"Wrote {out}: {graph.parts:,} {'prepared ' * prepare}part{'s' * (graph.parts > 1)} of up "
        f"to {split.sizes.max():,} nodes, with {split.border_first[-1]:,} on the borders."
    )
