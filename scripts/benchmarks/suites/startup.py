"""Starting up, and compiling."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from distauction.distributed.ray.runtime import LOCAL_ENVIRONMENT, LOCAL_OPTIONS
from scripts.benchmarks.harness import Bench, duration

PROGRAM = str(Path(sys.executable).with_name("distauction"))
SETUP = """
import time
import numpy as np
import distauction as da
g = da.Graph([0, 0, 1, 2], [1, 2, 3, 3], weight=[1, 2, 3, 2], capacity=2, supply=[3, 0, 0, -3])
x, y = np.random.default_rng(0).random((2, 300, 2))
cost, mass = x @ y.T, np.full(300, 1 / 300)
started = time.perf_counter()
"""
#: Ray alone, as quiet as ours, with as many actors as two workers and their price server.
BARE_RAY = f"""
import ray
ray.init(num_cpus=3, log_to_driver=False, **{LOCAL_OPTIONS!r})
@ray.remote(num_cpus=0)
class Idle:
    def pulse(self): ...
actors = [Idle.remote() for _ in range(3)]
ray.get([actor.pulse.remote() for actor in actors])
ray.shutdown()
"""
FIRST_COMMAND = '"$0" generate city | "$0" tree - --to 1 --from 500,5000,9999 --workers 2'
FIRST_CALLS = {
    "path_tree": "da.path_tree(g, 3)",
    "shortest_path": "da.shortest_path(g, 0, 3)",
    "Planner": "p = da.Planner(g, 3); p.path_tree([0]); p.set_weights([0], [9]); p.path_tree([0])",
    "distance_matrix": "da.distance_matrix(g, [0, 1], [2, 3])",
    "max_flow": "da.max_flow(g, 0, 3)",
    "min_cost_flow": "da.min_cost_flow(g)",
    "convex_flow": "da.convex_flow(g, da.Quadratic([1] * 4, [1] * 4))",
    "gain_flow": "da.gain_flow(g, [2, 1, 0.5, 1])",
    "matching": "da.matching(cost > 1)",
    "assignment": "da.assignment(cost)",
    "transport": "da.transport(mass, mass, cost)",
    "transport_points": "da.transport_points(x, y)",
}


def case_from_the_shell(bench: Bench) -> None:
    def shell(*arguments: object) -> None:
        subprocess.run([PROGRAM, *map(str, arguments)], check=True, capture_output=True)

    tree = partial(shell, "tree", bench.data("roads/USA-road-d.NY.gr.gz"), "--to", 1)
    tree()  # Fills the kernel cache.
    name = "`distauction tree` on NY, from the shell"
    bench.row(name, "kernels cached", bench.time(tree).seconds, unit=" s", at_most=2.5)


def case_first_command(bench: Bench) -> None:
    def seconds(*command: str, **variables: str) -> float:
        started = time.perf_counter()
        subprocess.run(command, env={**os.environ, **variables}, check=True, capture_output=True)
        return time.perf_counter() - started

    ours = partial(seconds, "sh", "-c", FIRST_COMMAND, PROGRAM)
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        quiet = {**LOCAL_ENVIRONMENT, "HOME": home, "RAY_AUTH_TOKEN": os.urandom(32).hex()}
        bare = partial(seconds, sys.executable, "-c", BARE_RAY, **quiet)
        ours()  # Fills the kernel cache.
        turns = [(ours(), bare()) for _ in range(1 if bench.quick else 3)]
    mine, rays = map(statistics.median, zip(*turns, strict=True))
    measured = f"{duration(mine)}; Ray with three idle actors {duration(rays)}"
    bench.row("The README's first command, on two workers", measured, mine / rays, at_most=1.3)


def case_first_call(bench: Bench) -> None:
    for name, call in list(FIRST_CALLS.items())[: 1 if bench.quick else None]:
        command = [sys.executable, "-c", f"{SETUP}{call}\nprint(time.perf_counter() - started)"]
        with tempfile.TemporaryDirectory() as cache:
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            cold, warm = (
                float(subprocess.check_output(command, env=environment)) for _ in range(2)
            )
        measured = f"in a later process, {warm:.2f} s"
        bench.row(f"First call of `{name}`, compiling", measured, cold, unit=" s", at_most=30)
