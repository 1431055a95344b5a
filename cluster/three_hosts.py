"""The part of `cluster/three-hosts` that runs on the first host, once the network stands."""

import subprocess
import sys
import time
from pathlib import Path

import ray

import distauction as da
from distauction.distributed.ray.runtime import runtime
from distauction.experiments.workloads import Workload, sample

HEAD = "10.77.0.1:6379"
SIZES = {"tree": 256, "rising tree": 256, "matrix": 96, "flow": 10_000}


def start_ray(host: int) -> None:
    start = [sys.executable, Path(__file__).with_name("start_node.py"), f"10.77.0.{host}", HEAD]
    subprocess.run(["ip", "netns", "exec", f"host{host}", *start], check=True, timeout=120)


def set_link(state: str) -> None:
    subprocess.run(["ip", "-n", "host3", "link", "set", "eth0", state], check=True)


def await_hosts(count: int) -> None:
    deadline = time.monotonic() + 120
    while sum(node["Alive"] for node in ray.nodes()) != count:
        if time.monotonic() > deadline:
            raise SystemExit(f"Ray did not come to {count} live hosts")
        time.sleep(0.2)


def solve_twice(problem: str, workload: Workload) -> None:
    cuts = []

    def cut_off(done: int, total: int) -> None:
        if done < total and not cuts:
            set_link("down")
            cuts.append(done)

    with da.Cluster(3, patience=8, force_workers=True) as cluster:
        if len({cluster._pool.locate(seat)["address"] for seat in range(3)}) != 3:
            raise SystemExit("the workers are not on three hosts")
        for progress, condition in (None, "on three hosts"), (cut_off, "with one host cut off"):
            result = workload.solve(cluster=cluster, progress=progress)
            workload.check(result)
            print(f"{problem} {condition}: exact in {result.stats.seconds:.1f} s", flush=True)
    if not cuts:
        raise SystemExit(f"the {problem} ended before the host was cut off")


def main() -> None:
    start_ray(1)
    start_ray(2)
    with runtime.use(HEAD, 0):
        for problem, size in SIZES.items():
            await_hosts(2)
            set_link("up")
            start_ray(3)
            await_hosts(3)
            solve_twice(problem, sample(problem, size))


if __name__ == "__main__":
    main()
