import importlib.util
from unittest.mock import MagicMock

import pytest
import typer

import distauction as da
from distauction.cli import clustering, reading
from distauction.cli.app import build_app
from distauction.distributed import cluster


def test_every_command_with_workers_can_wait_longer():
    commands = typer.main.get_command(build_app()).commands
    flags = {name: {flag.name for flag in command.params} for name, command in commands.items()}
    waiting = {name for name in flags if "wait" in flags[name]}
    assert waiting == {name for name in flags if "workers" in flags[name]}
    assert clustering.NEEDS.keys() <= waiting
    for modules in clustering.NEEDS.values():
        assert all(importlib.util.find_spec(f"distauction.{name}") for name in modules)


def test_the_cluster_starts_before_the_file_is_read_and_ends_if_that_fails(cli, monkeypatch):
    starting = MagicMock()
    starting.return_value.__exit__.return_value = False

    def read(*_):
        raise da.InputError(f"started with {starting.call_args.kwargs['wait']}")

    monkeypatch.setattr(cluster, "StartingCluster", starting)
    monkeypatch.setattr(reading.Reading, "graph", read)
    status, _, message = cli("tree", "any.gr", "--to", 1, "--workers", 2, "--wait", 900)
    assert (status, message) == (2, "distauction: started with 900.0\n")
    starting.return_value.__exit__.assert_called_once()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--wait", 5], "needs --workers"), (["--wait", 0, "--workers", 1], "positive number")],
)
def test_a_pointless_wait_is_refused(cli, flags, cause):
    status, _, message = cli("tree", "any.gr", "--to", 1, *flags)
    assert status == 2
    assert cause in message
