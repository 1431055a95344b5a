import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import distauction as da
from distauction.cli.app import main

# Seeded and quick. There is no deadline, because a first example may wait for the compiler.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public instances."""
    folder = os.environ.get("DISTAUCTION_DATA")
    if not folder:
        pytest.skip("DISTAUCTION_DATA does not name a folder of public instances")
    return Path(folder)


@pytest.fixture(scope="session")
def ny(data):
    return da.read_graph(data / "roads/USA-road-d.NY.gr.gz")


@pytest.fixture(scope="session")
def cluster():
    """Two real Ray workers that get every job, shared by all tests. Starting Ray is slow."""
    with da.Cluster(workers=2, force_workers=True) as cluster:
        yield cluster


@pytest.fixture
def cli(capfd):
    """Run the command line in this process, and return (status, stdout, stderr)."""

    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        messages = [line for line in err.splitlines(True) if not line.startswith("Compiling")]
        return status, out, "".join(messages)

    return run
