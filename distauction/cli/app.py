"""The `distauction` command: find the subcommands, and turn errors into exit statuses."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

import distauction
from distauction.cli import commands
from distauction.cli.terminal import note, noting_warnings
from distauction.core import errors
from distauction.core.extras import MissingExtra

_HELP_ORDER = (
    "tree path nearest routes matrix prepare split maxflow mincost assign transport verify "
    "generate scale compile"
).split()
_STATUSES: list[tuple[type[Exception], int]] = [
    (errors.InputError, 2),
    (MissingExtra, 2),
    (errors.ClusterError, 3),
    (errors.TimeLimit, 3),
    (errors.Error, 1),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"distauction {distauction.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Shortest paths, flows, assignment and transport by auction, here or on a Ray cluster."""


def build_app() -> typer.Typer:
    """Command modules import the solvers only when they run, which keeps `--help` quick."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=_HELP_ORDER.index):
        app.command(name)(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> int:
    status = 0
    try:
        status = _run(arguments)
        print(end="", flush=True)  # At exit it would be too late to report a full disk.
    except BrokenPipeError:
        _discard_output()
    except OSError as error:
        if not status:
            place = "" if error.filename is None else f"{error.filename}: "
            note(f"distauction: {place}{error.strerror or error}")
        _discard_output()
        return status or 2
    return status


def _run(arguments: list[str] | None) -> int:
    try:
        with noting_warnings():
            build_app()(arguments, prog_name="distauction")
    except SystemExit as stop:
        return int(stop.code or 0)
    except errors.Error as error:
        note(f"distauction: {error}")
        return next(status for kind, status in _STATUSES if isinstance(error, kind))
    except MemoryError as error:
        note(f"distauction: the problem does not fit in memory. {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _discard_output() -> None:
    """Python would try again at exit to write what is still buffered, and complain."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
