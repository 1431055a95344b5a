"""A local cluster is quiet, needs its token, and leaves nothing behind."""

import ipaddress
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest
import ray
from ray._private import ray_constants, services

import distauction as da
from distauction.core import cores
from distauction.distributed import cluster as cluster_module
from distauction.distributed.ray import internals, network, pool, runtime, vacancies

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


@pytest.fixture
def fake_ray(monkeypatch):
    """Ray itself is not started, so no look-up can fire whatever the outcome."""
    fake = Mock()
    fake.is_initialized.return_value = False

    def init(**options):
        fake.handed = {**options, "outward": ray_constants.ENABLE_RAY_CLUSTER}
        fake.environment, fake.inherited = dict(os.environ), {}
        if hasattr(services, "start_ray_process"):
            fake.inherited = services.start_ray_process([], "any", fate_share=True)
        home = {**os.environ, **fake.inherited}["HOME"]
        fake.marker = Path(home, "ray_bootstrap_config.yaml").read_text()
        fake.is_initialized.return_value = True
        os.environ["SET_BY_ANOTHER_THREAD"] = "1"

    fake.init.side_effect = init
    monkeypatch.setenv("SET_BY_ANOTHER_THREAD", "0")
    monkeypatch.setattr(services, "start_ray_process", lambda *_, env_updates, **__: env_updates)
    monkeypatch.setattr(ray._raylet, "AuthenticationTokenLoader", Mock())
    for module in runtime, pool, network, vacancies:
        monkeypatch.setattr(module, "ray", fake)
    monkeypatch.setattr(cluster_module, "runtime", runtime._Runtime())
    monkeypatch.setattr(pool, "_RemoteActor", fake.Actor)
    monkeypatch.setattr(pool, "NodeAffinitySchedulingStrategy", Mock())
    monkeypatch.setattr(pool.Pool, "await_start", Mock())
    return fake


@pytest.mark.parametrize("can_wrap", [True, False])
def test_the_settings_handed_to_ray_allow_no_look_up(fake_ray, monkeypatch, can_wrap):
    for name in runtime.LOCAL_ENVIRONMENT:
        monkeypatch.setenv(name, "1")
    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    if not can_wrap:
        monkeypatch.delattr(services, "start_ray_process")
    before = dict(os.environ)
    with da.Cluster(2):
        assert dict(os.environ) == {**before, "SET_BY_ANOTHER_THREAD": "1"}
    assert ray_constants.ENABLE_RAY_CLUSTER
    fake_ray.shutdown.assert_called_once()
    handed, environment = fake_ray.handed, fake_ray.environment
    assert (handed["address"], handed["_node_ip_address"]) == ("local", "127.0.0.1")
    assert (handed["num_gpus"], handed["resources"]) == (0, {"TPU": 0})
    assert handed["include_dashboard"] is handed["outward"] is False
    assert fake_ray.marker.strip() == "{}"
    assert (environment["HOME"] == before["HOME"]) == can_wrap
    assert environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert environment["RAY_USAGE_STATS_ENABLED"] == "0"
    assert environment["RAY_AUTH_MODE"] == "token"


@pytest.mark.parametrize(
    ("owner", "name"),
    [(ray_constants, "ENABLE_RAY_CLUSTER"), (ray._raylet, "AuthenticationTokenLoader")],
)
def test_a_ray_that_lacks_a_safeguard_is_not_started(fake_ray, monkeypatch, owner, name):
    monkeypatch.delattr(owner, name)
    with pytest.raises(da.ClusterError, match=f"has no {name}"):
        da.Cluster(2)
    assert not fake_ray.init.called


def test_a_ray_that_lacks_a_convenience_is_started(fake_ray, monkeypatch):
    monkeypatch.delattr(ray._private.worker, "print_to_stdstream")
    monkeypatch.delattr(ray._private.node.Node, "start_monitor")
    da.Cluster(2).close()
    assert fake_ray.init.called


def test_this_ray_has_every_private_name_that_is_replaced(monkeypatch):
    found, replace = [], internals._replace
    monkeypatch.setattr(internals, "_replace", lambda *what: found.append(replace(*what)) or True)
    with ExitStack() as undo:
        internals.stay_on_loopback(undo)
        internals.set_for_children(undo, {})
        internals.skip_idle_services(undo)
        internals.leave_signals_alone(undo)
        internals.keep_off_stdout(undo)
    assert found == [True] * 7


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (ray.exceptions.ObjectStoreFullError, "shared memory.*more parts"),
        (ray.exceptions.OutOfDiskError, "the disk to which it spills"),
    ],
)
def test_a_full_object_store_is_named(error, message, monkeypatch):
    monkeypatch.setattr(ray, "put", Mock(side_effect=error("full")))
    with pytest.raises(da.ClusterError, match=message):
        network._put({})


def test_a_ray_that_the_caller_started_is_left_running(fake_ray):
    fake_ray.is_initialized.return_value = True
    with runtime._Runtime().use(None, 2):
        pass
    assert not fake_ray.init.called
    assert not fake_ray.shutdown.called


@pytest.mark.parametrize("is_started_again", [False, True])
def test_after_the_program_shuts_ray_down_nothing_touches_it(fake_ray, is_started_again):
    cluster = da.Cluster(2)
    under_way = cluster._network()
    fake_ray.is_initialized.return_value = is_started_again
    fake_ray.get_runtime_context.return_value = Mock()
    fake_ray.reset_mock()
    for use in cluster._network, lambda: under_way.receive(0), lambda: under_way.send(0, b""):
        with pytest.raises(da.ClusterError, match="Ray was shut down"):
            use()
    under_way.close()
    cluster.close()
    called = {name.partition("(")[0] for name, *_ in fake_ray.mock_calls}
    assert called == {"is_initialized", *["get_runtime_context"] * is_started_again}


def test_a_new_cluster_outlives_one_whose_ray_was_shut_down(fake_ray):
    stale = da.Cluster(2)
    fake_ray.is_initialized.return_value = False
    with da.Cluster(2):
        stale.close()
        assert (fake_ray.init.call_count, fake_ray.shutdown.call_count) == (2, 0)
    fake_ray.shutdown.assert_called_once()


def test_a_quota_limits_the_default_workers(fake_ray, monkeypatch):
    monkeypatch.setattr(cores, "quota", lambda: 1)
    with da.Cluster() as cluster:
        assert cluster.workers == 1


def test_every_socket_is_on_loopback(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    assert cluster._pool.locate(0)["pid"] in [process.pid for process in processes]
    (raylet,) = [process for process in processes if process.name() == "raylet"]
    assert Path(raylet.environ()["HOME"], "ray_bootstrap_config.yaml").exists()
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
