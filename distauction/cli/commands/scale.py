"""`distauction scale`."""

import itertools
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from distauction.cli import options
from distauction.cli.terminal import note, noting_compilation, say
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.experiments.scaling import Row


def command(
    problem: Annotated[str, Argument(help="tree, matrix, flow or assignment.")] = "tree",
    file: Annotated[
        str | None, Option("--input", metavar="FILE", help="The input; by default generated.")
    ] = None,
    workers: Annotated[str, Option(metavar="N,N", help="Worker counts.")] = "1,2,4,8,16",
    weak: Annotated[bool, Option("--weak", help="Grow the work with the workers.")] = False,
    size: Annotated[
        int | None, Option(metavar="N", min=1, help="Origins, destinations, nodes or rows.")
    ] = None,
    prepare: Annotated[bool, Option("--prepare", help="Give each region a hierarchy.")] = False,
    prices: Annotated[
        str | None,
        Option(metavar="LIST", help="shared, private, or both. A tree then uses rising prices."),
    ] = None,
    timing: Annotated[str, Option(metavar="LIST", help="async, sync, or both.")] = "async",
    interval: Annotated[
        str | None, Option(metavar="N,N", help="Scans between a worker's price exchanges.")
    ] = None,
    repeats: Annotated[int, Option(metavar="N", help="Runs for each row.")] = 3,
    seed: Annotated[int, Option(metavar="N", min=0, help="Seeds the input.")] = 0,
    oversubscribe: Annotated[
        bool, Option("--oversubscribe", help="Also run counts above the cores on Ray.")
    ] = False,
    address: options.Address = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Write the table: .csv, .parquet, or -.")
    ] = None,
    plot: options.Plot = None,
    wait: options.Wait = None,
) -> None:
    """Measure how a solver scales with the number of workers."""
    from distauction.distributed.protocol.network import Settings
    from distauction.experiments.scaling import Experiment
    from distauction.experiments.workloads import Family
    from distauction.formats.answers.output import TABLE_FORMATS, output_format, write_table
    from distauction.plots.canvas import check_picture, finish
    from distauction.plots.scaling import draw_scaling

    if out is not None:
        output_format(out, TABLE_FORMATS)
    if plot is not None:
        check_picture(plot)
    variants = itertools.product(
        _choices(prices or "shared", "--prices", {"shared": True, "private": False}),
        _counts(interval or str(Settings.exchange_interval), "--interval"),
        _choices(timing, "--timing", {"async": False, "sync": True}),
    )
    experiment = Experiment(
        Family(problem, size, seed, file, rising=prices is not None, prepared=prepare),
        _counts(workers, "--workers"),
        list(itertools.starmap(Settings, variants)),
        weak=weak,
        repeats=repeats,
        address=address,
        oversubscribe=oversubscribe,
        wait=wait,
    )
    show, rows = note if out == "-" else say, []

    def report(row: "Row") -> None:
        rows.append(row)
        show(_describe(row))

    try:
        with noting_compilation():
            experiment.run(report)
    finally:
        # An experiment that is cut short keeps the rows that it finished.
        if rows and out is not None:
            write_table(out, [_columns(rows)])
    if plot is not None:
        finish(draw_scaling(rows, experiment.cores), plot)
    costs = experiment.costs
    show(
        f"Every answer was checked. {experiment.cores} real cores; a message costs "
        f"{1e3 * costs.latency:.2f} ms in flight, and at each end {1e3 * costs.per_message:.2f} ms "
        f"plus {1e9 * costs.per_byte:.2f} ms a megabyte."
    )


def _counts(text: str, flag: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and int(part) > 0 for part in parts):
        raise InputError(f"{flag} takes whole numbers from 1, with commas between, not {text!r}")
    return list(dict.fromkeys(map(int, parts)))


def _choices(text: str, flag: str, known: dict[str, bool]) -> list[bool]:
    parts = list(known) if text == "both" else [part.strip() for part in text.split(",")]
    if not set(parts) <= known.keys():
        raise InputError(f"{flag} takes {', '.join(known)} or both, not {text!r}")
    return [known[part] for part in dict.fromkeys(parts)]


def _describe(row: "Row") -> str:
    where = "simulated" if row.run_on == "simulated" else "on Ray"
    if row.above_cores:
        where += ", above the real cores"
    if row.simulation_error is not None:
        where += f", {row.simulation_error:+.0%} against Ray"
    if row.worker_bytes is not None:
        where += f"; {row.worker_bytes / 1e6:,.0f} MB a worker"
    return (
        f"{row.workers:>3} workers: {row.seconds:.3f} s ({row.seconds_min:.3f} to "
        f"{row.seconds_max:.3f}), speed-up {row.speed_up:.2f}, {row.scans:,.0f} scans, "
        f"{row.messages:,.0f} messages, {row.bytes / 1e6:,.1f} MB; {row.variant}; {where}; "
        f"one process {row.seconds_alone:.3f} s"
    )


def _columns(rows: list["Row"]) -> dict[str, Any]:
    import numpy as np

    columns = {}
    for field in fields(rows[0]):
        values = [getattr(row, field.name) for row in rows]
        filled = [0.0 if value is None else value for value in values]
        array = np.array(filled, object if field.type is str else None)
        columns[field.name] = np.ma.masked_array(array, [value is None for value in values])
    return columns
