"""`distauction generate`."""

from typing import Annotated

from typer import Argument, Option


def command(
    kind: Annotated[str, Argument(help="Such as city; an unknown kind lists them all.")],
    nodes: Annotated[int, Option(metavar="N", help="About this many nodes.")] = 10_000,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same problem.")] = 0,
    out: Annotated[str, Option(metavar="FILE", help="Where to write; - is standard output.")] = "-",
) -> None:
    """Write a seeded example problem as a DIMACS file."""
    import gzip

    from distauction.formats.answers.output import open_output
    from distauction.formats.graphs.dimacs_output import write_dimacs
    from distauction.generators.catalogue import generate

    graph = generate(kind, nodes, seed)
    comment = f"distauction generate {kind} --nodes {nodes} --seed {seed}"
    with open_output(out) as stream:
        if out.endswith(".gz"):
            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as compressed:
                write_dimacs(compressed, graph, comment)
        else:
            write_dimacs(stream, graph, comment)
