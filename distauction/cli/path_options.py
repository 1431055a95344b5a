"""Options that the commands about many paths share."""

from typing import Annotated

from typer import Option

Origins = Annotated[
    str | None, Option("--from", metavar="A,B|@FILE", help="The origins; by default all nodes.")
]
Limit = Annotated[float | None, Option(metavar="X", help="Count a longer path as none.")]
Along = Annotated[
    str | None, Option(metavar="COLUMN", help="Also add up this column along each path.")
]
