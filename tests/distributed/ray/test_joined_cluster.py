"""Join a cluster of two Ray nodes on loopback. Each driver is a process of its own."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import distauction as da
from distauction.distributed.ray.runtime import LOCAL_ENVIRONMENT

TWO_NODES = """
import json, sys
from ray.cluster_utils import Cluster

quiet = {"node_ip_address": "127.0.0.1", "num_cpus": 1, "num_gpus": 0, "resources": {"TPU": 0}}
nodes = Cluster(True, head_node_args={**quiet, "include_dashboard": False})
second = nodes.add_node(**quiet)
raylet = second.all_processes["raylet"][0].process.pid
print(json.dumps([nodes.address, second.node_id, raylet]), flush=True)
sys.stdin.read()
nodes.shutdown()
"""


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    environment = {**os.environ, **LOCAL_ENVIRONMENT, "RAY_AUTH_TOKEN": "5" * 64}
    environment.update(HOME=str(home), XDG_CACHE_HOME=str(home / "cache"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", TWO_NODES], env=environment, **pipes) as keeper:
        address, node, raylet = json.loads(keeper.stdout.readline())

        def drive(program, **variables):
            start = f"import distauction as da; address, node, raylet = {(address, node, raylet)}\n"
            return subprocess.run(
                [sys.executable, "-c", start + program],
                env={**environment, **variables},
                cwd=home,
                capture_output=True,
                text=True,
                timeout=240,
            )

        drive.home = home
        yield drive


def altered_copy(folder, old, new):
    """A copy of the package that only the driver can import."""
    source = Path(da.__file__)
    shutil.copytree(
        source.parent, folder / "distauction", ignore=shutil.ignore_patterns("__pycache__")
    )
    (folder / "distauction/__init__.py").write_text(source.read_text().replace(old, new))
    return str(folder)


def test_a_version_mismatch_is_named(nodes, tmp_path):
    copy = altered_copy(tmp_path, f'"{da.__version__}"', '"99.0"')
    message = nodes("da.Cluster(2, address=address)", PYTHONPATH=copy).stderr.splitlines()[-1]
    assert "ClusterError" in message
    assert f"has distauction {da.__version__}, but this process has 99.0" in message


def test_the_package_reaches_workers_that_lack_it_even_from_a_zip(nodes, tmp_path):
    copy = altered_copy(tmp_path, "__all__ =", "# Changed.\n__all__ =")
    (tmp_path / "distauction/whereabouts.py").write_text(
        "from distauction.distributed.protocol.role import Role\n"
        "class Where(Role):\n"
        "    def handle(self, request): return {'file': __file__}\n"
    )
    copy = shutil.make_archive(tmp_path / "package", "zip", copy, "distauction")
    program = """
from distauction.core.run import Run
from distauction.distributed.protocol.crew import Crew
from distauction.whereabouts import Where
with da.Cluster(address=address) as cluster, Crew(cluster, Where, {}, Run()) as crew:
    print(*(reply["file"] for reply in crew.ask_all({0: {}, 1: {}}).values()))
"""
    driver = nodes(program, PYTHONPATH=copy)
    files = driver.stdout.split()
    assert len(files) == 2, driver.stderr
    assert all(Path(file).is_relative_to(nodes.home / "cache") for file in files)


def test_workers_beyond_the_free_cpus_time_out(nodes):
    message = nodes("da.Cluster(3, address=address, wait=2)").stderr.splitlines()[-1]
    assert "in 2 s; each needs a free CPU, and the cluster has 2" in message
    assert "--wait" in message


def test_clusters_on_the_programs_own_ray(nodes):
    program = """
import ray
ray.init(address=address)
for _ in range(2):
    with da.Cluster() as cluster:
        print(cluster.workers)
with da.Cluster(1, address=address.replace("127.0.0.1", "localhost")), da.Cluster() as rest:
    print(rest.workers)
da.Cluster(address="127.0.0.1:1")
"""
    driver = nodes(program)
    assert driver.stdout.split() == ["2", "2", "1"], driver.stderr
    assert "cannot join 127.0.0.1:1: this process is attached to" in driver.stderr


def test_an_address_where_nothing_listens_fails_at_once(nodes):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        driver = nodes(f"da.Cluster(address='127.0.0.1:{closed.getsockname()[1]}')")
    assert "ClusterError: could not join" in driver.stderr.splitlines()[-1]


def test_the_answer_is_exact_after_a_node_is_killed(nodes):
    """This must come last: the node stays dead."""
    program = """
import os, signal, time
from distauction.experiments.workloads import Family

workload, kills = Family("tree").workload(), []
with da.Cluster(2, address=address, force_workers=True, patience=4) as cluster:
    places = [cluster._pool.locate(seat) for seat in range(2)]
    (worker,) = [place["pid"] for place in places if place["node"] == node]

    def kill_node(done, total):
        if not kills:
            kills.append(done < total)
            os.kill(raylet, signal.SIGKILL)
            os.kill(worker, signal.SIGKILL)

    workload.check(workload.solve(cluster=cluster, progress=kill_node))
    workload.check(workload.solve(cluster=cluster))
print("exact", kills)
"""
    driver = nodes(program)
    assert driver.stdout == "exact [True]\n", driver.stderr
