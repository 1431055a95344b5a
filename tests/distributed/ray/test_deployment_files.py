"""What can be checked of `cluster/` without Slurm, Kubernetes, Docker or SSH."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import jsonschema
import psutil
import pytest
import ray
import typer
import yaml
from ray.autoscaler._private.util import prepare_config
from ray.scripts import scripts as ray_cli

from distauction.cli.app import build_app

FOLDER = Path(__file__).parents[3] / "cluster"
LAUNCHER = yaml.safe_load((FOLDER / "machines.yaml").read_text())
CLAIM, RAY_JOB = yaml.safe_load_all((FOLDER / "rayjob.yaml").read_text())
JOB = RAY_JOB["spec"]
HEAD_POD = JOB["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]
DOCKERFILE = (FOLDER / "Dockerfile").read_text()

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="the scripts are for Linux")


def parse(command):
    """Return the values that a `distauction` command would get, without running it."""
    program, name, *arguments = command
    assert program == "distauction"
    return typer.main.get_command(build_app()).commands[name].make_context(name, arguments).params


def with_programs(folder, **programs):
    """Return an environment that finds these shell scripts first, and has its home in `folder`."""
    for name, text in programs.items():
        (folder / name).write_text(f"#!/usr/bin/env bash\n{text}\n")
        (folder / name).chmod(0o755)
    path = os.pathsep.join([str(folder), str(Path(sys.executable).parent), os.environ["PATH"]])
    return {"PATH": path, "HOME": str(folder)}


def run_slurm_job(folder, *command, srun="", **variables):
    """Run slurm.sh on one node, whose `srun` and `distauction` only note their arguments."""
    listen = "import socket, sys, time; s = socket.create_server(('127.0.0.1', int(sys.argv[1])))"
    environment = with_programs(
        folder,
        scontrol="echo node1",
        srun=f"""echo "$@" >> ~/steps
            case "$*" in *getent*) echo 127.0.0.1 STREAM; exit;; esac
            {srun}
            [[ "$*" =~ --port=([0-9]+) ]]
            exec python -c "{listen}; time.sleep(60)" "${{BASH_REMATCH[1]}}" """,
        distauction='echo distauction "$@"; exit 7',
    )
    job = {"SLURM_JOB_ID": str(os.getpid()), "SLURM_JOB_NODELIST": "node1"}
    environment |= {**job, "SLURM_CPUS_PER_TASK": "4", **variables}
    ended = subprocess.run(
        [FOLDER / "slurm.sh", *command], env=environment, capture_output=True, text=True, timeout=30
    )
    return ended, [line.split() for line in (folder / "steps").read_text().splitlines()]


@needs_linux
@pytest.mark.parametrize(
    ("memory", "store"),
    [
        ({"SLURM_MEM_PER_CPU": "250"}, 300 * 2**20),
        ({"SLURM_MEM_PER_NODE": "2000"}, 600 * 2**20),
        ({"SLURM_MEM_PER_NODE": "0"}, None),
    ],
)
def test_slurm_steps_get_the_jobs_cpus_and_ray_its_memory(tmp_path, memory, store):
    ended, steps = run_slurm_job(tmp_path, "tree", "roads", "--to", "1", **memory)
    assert all("--cpus-per-task=4" in step for step in steps)
    options = ray_cli.start.make_context("start", steps[-1][steps[-1].index("start") + 1 :]).params
    assert (options["num_cpus"], options["object_store_memory"]) == (4, store)
    given = parse(ended.stdout.split())
    assert (given["workers"], given["address"]) == (4, f"127.0.0.1:{options['port']}")
    assert ended.returncode == 7


@needs_linux
def test_a_slurm_job_ends_at_once_if_rays_head_does(tmp_path):
    ended, _ = run_slurm_job(tmp_path, "tree", "roads", srun="exit 1")
    assert (ended.returncode, ended.stdout) == (3, "")
    assert "head ended" in ended.stderr


def test_a_slurm_job_asks_for_memory():
    directives = (FOLDER / "slurm.sh").read_text().partition("\nset ")[0]
    assert re.search(r"^#SBATCH --mem(-per-cpu)?=[1-9]", directives, re.MULTILINE)


def test_nothing_is_killed_by_name():
    files = [file for file in FOLDER.iterdir() if file.is_file()]
    assert not [f.name for f in files if re.search(r"ray stop|pkill|killall", f.read_text())]


def test_the_launcher_file_fits_rays_schema_and_gives_the_head_a_token_and_a_key():
    schema = json.loads((Path(ray.__file__).parent / "autoscaler/ray-schema.json").read_text())
    # `ray up` turns the short form for own machines into node types before it validates.
    jsonschema.validate(prepare_config(LAUNCHER), schema)
    assert LAUNCHER["auth_mode"] == "token"
    assert "ssh_private_key" in LAUNCHER["auth"]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@needs_linux
@pytest.mark.parametrize("role", ["head", "worker"])
def test_launching_again_replaces_its_own_node_and_no_other(tmp_path, role):
    (command,) = LAUNCHER[f"{role}_start_ray_commands"]
    started = "Ray runtime started"
    assert "--block" in command.split()
    assert started in Path(ray_cli.__file__).read_text()
    nodes = []

    def launch(user):
        home = tmp_path / user
        if not home.exists():
            (home / "distauction").mkdir(parents=True)
            (home / "distauction/cluster").symlink_to(FOLDER)
        environment = with_programs(home, ray=f"echo {started} $$; exec sleep 60")
        said = subprocess.check_output(["bash", "-c", command], env=environment, timeout=30)
        nodes.append(psutil.Process(int(said.split()[-1])))

    try:
        for user in "ours", "other", "ours":
            launch(user)
        assert [has_ended(node) for node in nodes] == [True, False, False]
    finally:
        for node in nodes:
            if not has_ended(node):
                node.kill()


@needs_linux
def test_a_node_that_cannot_start_fails_the_launch_with_its_words(tmp_path):
    environment = with_programs(tmp_path, ray="echo the port is taken; exit 1")
    ended = subprocess.run(
        [FOLDER / "restart", "ray"], env=environment, capture_output=True, text=True, timeout=30
    )
    assert (ended.returncode, ended.stderr) == (1, "the port is taken\n")


def test_the_kuberay_job_asks_for_a_token_and_the_images_ray():
    spec = JOB["rayClusterSpec"]
    assert spec["authOptions"] == {"mode": "token"}
    assert f"ray[default]=={spec['rayVersion']}" in DOCKERFILE


def test_the_kuberay_job_writes_only_to_a_volume_that_outlives_it():
    (volume,), (mount,) = HEAD_POD["volumes"], HEAD_POD["containers"][0]["volumeMounts"]
    assert volume["persistentVolumeClaim"]["claimName"] == CLAIM["metadata"]["name"]
    assert mount["name"] == volume["name"]
    assert HEAD_POD["securityContext"]["fsGroup"]
    for command in shlex.split(JOB["entrypoint"])[-1].split("&&"):
        assert Path(parse(command.split())["out"]).is_relative_to(mount["mountPath"])


def test_every_kuberay_pod_gets_the_same_image_in_the_same_way():
    submitter = JOB["submitterPodTemplate"]["spec"]
    workers = [group["template"]["spec"] for group in JOB["rayClusterSpec"]["workerGroupSpecs"]]
    containers = [pod["containers"][0] for pod in [submitter, HEAD_POD, *workers]]
    assert len({(c["image"], c["imagePullPolicy"]) for c in containers}) == 1
    # Kubernetes refuses a Job whose pod has the default policy.
    assert submitter["restartPolicy"] == "Never"


ON_A_PROCESSOR = """
import sys
import llvmlite.binding as llvm
if sys.argv[1] == "other":
    llvm.get_host_cpu_name = lambda: "generic"
    llvm.get_host_cpu_features = llvm.FeatureMap
from distauction.core.kernel import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""


def test_kernels_compiled_into_the_image_load_on_another_processor(tmp_path):
    before, compiles, _ = DOCKERFILE.partition("\nRUN distauction compile\n")
    assert compiles
    assert "\nUSER " in before
    lines = " ".join(re.findall(r"^(?:ARG|ENV) (.*)", before, re.MULTILINE))
    settings = dict(word.split("=") for word in shlex.split(lines))
    settings = {name: settings.get(value[1:], value) for name, value in settings.items()}
    assert settings["NUMBA_CACHE_DIR"].startswith("/home/solver/")
    environment = {**os.environ, **settings, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    script = tmp_path / "program.py"
    script.write_text(ON_A_PROCESSOR)
    for processor, hits in ("this", b"0"), ("other", b"1"):
        said = subprocess.check_output([sys.executable, script, processor], env=environment)
        assert said.split() == [b"42", hits]
