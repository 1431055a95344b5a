"""`distauction compile`."""

import time
from contextlib import closing
from typing import Annotated

from typer import Argument, Option

from distauction.cli.terminal import note, say
from distauction.compiling.solvers import SOLVERS, compile_ahead, exercises_for


def command(
    solvers: Annotated[
        list[str] | None,
        Argument(metavar="SOLVER", help=f"By default all: {', '.join(sorted(SOLVERS))}."),
    ] = None,
    threads: Annotated[
        int | None, Option(metavar="N", min=1, help="Cores to use; by default all.")
    ] = None,
) -> None:
    """Compile the solvers for this machine now, not at their first use."""
    exercises, started = exercises_for(solvers or []), time.perf_counter()
    note(f"Compiling in {len(exercises)} parts; what is compiled already is only checked.")
    with closing(compile_ahead(exercises, threads)) as finished:
        for count, exercise in enumerate(finished, 1):
            seconds = time.perf_counter() - started
            note(f"  {count} of {len(exercises)}: {exercise.replace('_', ' ')}, at {seconds:.0f} s")
    say(f"Compiled {', '.join(solvers or ['every solver'])}.")
