"""Options that several commands share."""

from typing import Annotated, Any

from typer import Argument, Option

GraphFile = Annotated[
    str,
    Argument(metavar="GRAPH", help="A graph file, which may be compressed; - is standard input."),
]
Weight = Annotated[str | None, Option(metavar="COLUMN", help="The column of lengths or costs.")]
Capacity = Annotated[str | None, Option(metavar="COLUMN", help="The column of capacities.")]
FromColumn = Annotated[str | None, Option(metavar="COLUMN", help="The column of arcs' tails.")]
ToColumn = Annotated[str | None, Option(metavar="COLUMN", help="The column of arcs' heads.")]
Undirected = Annotated[bool, Option("--undirected", help="Every link also runs the other way.")]
Directed = Annotated[
    bool, Option("--directed", help="One arc a row, whatever a direction column says.")
]
NodeTables = Annotated[
    list[str] | None,
    Option("--nodes", metavar="FILE", help="A table of supplies and coordinates; may be repeated."),
]
Profile = Annotated[
    str | None, Option(metavar="NAME", help="For OpenStreetMap: car (the default), bike or foot.")
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The text encoding, where a file does not show it.")
]

Workers = Annotated[int | None, Option(metavar="N", help="Solve on this many Ray workers.")]
Address = Annotated[
    str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster, or 'auto'.")
]
ForceWorkers = Annotated[
    bool, Option("--force-workers", help="Use the workers even where one process is quicker.")
]
Wait = Annotated[
    float | None,
    Option(metavar="SECONDS", help="How long the workers may take to start; by default 60."),
]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use; by default all cores.")]
Epsilon = Annotated[float | None, Option(metavar="E", help="Accept a bounded error for speed.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop solving after this long.")]

Out = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Write the answer: .csv, .xlsx, .parquet, .geojson, .gpkg, .json, .msgpack, or -.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a summary.")]
Plot = Annotated[str | None, Option(metavar="FILE", help="Draw the answer: .png, .svg or .pdf.")]


def method(*names: str) -> Any:
    """The option for a command's methods, which are spelt out since the solvers load slowly."""
    return Option(metavar="NAME", help=f"The algorithm: {', '.join(names)}.")


PathMethod = Annotated[
    str | None, method("auto", "auction", "two-sided", "scaling", "assignment", "awpc", "apc")
]
