"""A local cluster is quiet, needs its token, and leaves nothing behind."""

import ipaddress
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest
import ray
from ray._private import ray_constants

from distauction.distributed.ray import runtime

ENDLESS_JOB = """
import distauction as da
from distauction.generators.catalogue import generate

graph = generate("city", 40_000)
try:
    with da.Cluster(2) as cluster:
        while True:
            report = lambda done, total: done < total and print("solving", flush=True)
            da.path_tree(graph, 1, graph.nodes[::-97], cluster=cluster, progress=report)
except KeyboardInterrupt:
    raise SystemExit(130)
"""


def test_the_settings_handed_to_ray_allow_no_look_up(monkeypatch):
    """Ray itself is not started here, so no look-up can fire whatever the outcome."""
    handed = {}

    def record(**options):
        handed.update(
            options, environment=dict(os.environ), outward=ray_constants.ENABLE_RAY_CLUSTER
        )
        handed["marker"] = Path("~/ray_bootstrap_config.yaml").expanduser().read_text()

    for name in runtime.LOCAL_ENVIRONMENT:
        monkeypatch.setenv(name, "1")
    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    monkeypatch.setattr(runtime, "ray", Mock(init=record, is_initialized=lambda: False))
    monkeypatch.setattr(runtime, "AuthenticationTokenLoader", Mock())
    before = dict(os.environ)
    with runtime._Runtime().use(None, 2):
        assert dict(os.environ) == before
    assert ray_constants.ENABLE_RAY_CLUSTER
    runtime.ray.shutdown.assert_called_once()
    environment = handed["environment"]
    assert (handed["address"], handed["_node_ip_address"]) == ("local", "127.0.0.1")
    assert (handed["num_gpus"], handed["resources"]) == (0, {"TPU": 0})
    assert handed["include_dashboard"] is handed["outward"] is False
    assert handed["marker"].strip() == "{}"
    assert environment["HOME"] != before["HOME"]
    assert environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert environment["RAY_USAGE_STATS_ENABLED"] == "0"
    assert environment["RAY_AUTH_MODE"] == "token"


def test_a_ray_that_the_caller_started_is_left_running(monkeypatch):
    monkeypatch.setattr(runtime, "ray", Mock(is_initialized=lambda: True))
    with runtime._Runtime().use(None, 2):
        pass
    assert not runtime.ray.init.called
    assert not runtime.ray.shutdown.called


def test_every_socket_is_on_loopback(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    assert cluster._pool.locate(0)["pid"] in [process.pid for process in processes]
    ends = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            ends += [
                end.ip
                for link in process.net_connections()
                for end in (link.laddr, link.raddr)
                if end
            ]
    assert len(ends) > 10
    addresses = [ipaddress.ip_address(end.removeprefix("::ffff:")) for end in ends]
    assert all(address.is_loopback for address in addresses), set(ends)


def test_a_client_without_the_token_is_refused(cluster, tmp_path):
    (tmp_path / "line.gr").write_text("p sp 2 1\na 1 2 3\n")
    address = ray.get_runtime_context().gcs_address
    command = [sys.executable, "-m", "distauction", "tree", tmp_path / "line.gr", "--to", "2"]
    for token in "", "0" * 64:
        environment = {**os.environ, **runtime.LOCAL_ENVIRONMENT, "RAY_AUTH_TOKEN": token}
        client = subprocess.run(
            [*command, "--address", address],
            env={**environment, "HOME": str(tmp_path)},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert client.returncode == 3
        assert "token" in client.stderr.splitlines()[-1]


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_process_outlives_the_driver(blow, status):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS_JOB],
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as driver:
        try:
            assert driver.stdout.readline() == "solving\n"
            family = psutil.Process(driver.pid).children(recursive=True)
            assert len(family) >= 5
            # After SIGKILL, Ray's agents try for a minute to report it, and only then end.
            agents = [p for p in family if blow == signal.SIGKILL and p.name().endswith("Agent")]
            driver.send_signal(blow)
            assert driver.wait(60) == status
        finally:
            driver.kill()
    for agent in filter(is_running, agents):
        agent.kill()
    deadline = time.monotonic() + 60
    while (
        left := [process for process in family if is_running(process)]
    ) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not left


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
