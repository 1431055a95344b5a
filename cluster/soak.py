"""Kill or freeze a real worker or price server in mid-solve, again and again.

Every answer is checked, and a solve that hangs fails on its time limit. Run it with the project's
Python:  python cluster/soak.py [--kills 100] [--seed 0]
"""

import argparse
import os
import random
import signal
from collections import Counter

import distauction as da
from distauction.distributed.protocol.network import SERVER
from distauction.experiments.workloads import Workload, sample

SIZES = {
    "tree": 256,
    "prepared tree": 256,
    "rising tree": 256,
    "matrix": 64,
    "flow": 5_000,
    "assignment": 1_000,
}
WORKERS = 3
#: Seconds after which a solve counts as hung.
HANG = 180


def solve_under_fire(workload: Workload, cluster: da.Cluster, chance: random.Random) -> str | None:
    """Solve once, and return what was done to whom; or None if the solve ended first."""
    seat = chance.choice([SERVER, *range(WORKERS)])
    blow = chance.choices([signal.SIGKILL, signal.SIGSTOP], [4, 1])[0]
    reports_left, struck = chance.randrange(1, 8), []
    actor, pid = cluster._pool.actors[seat], cluster._pool.locate(seat)["pid"]

    def strike(done: int, total: int) -> None:
        nonlocal reports_left
        reports_left -= 1
        if reports_left == 0 and done < total:
            os.kill(pid, blow)
            struck.append(f"{blow.name} to {'the server' if seat == SERVER else 'a worker'}")

    workload.check(workload.solve(cluster=cluster, progress=strike, time_limit=HANG))
    if struck:
        # If the solve finished without noticing, the next round still needs a live victim.
        cluster._pool.replace(seat, actor)
    return struck[0] if struck else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance = random.Random(options.seed)
    workloads = {name: sample(name, size, options.seed) for name, size in SIZES.items()}
    blows: Counter[str] = Counter()
    with da.Cluster(WORKERS, patience=5, force_workers=True) as cluster:
        for _ in range(10 * options.kills):
            problem = list(workloads)[blows.total() % len(workloads)]
            if blow := solve_under_fire(workloads[problem], cluster, chance):
                blows[blow] += 1
                print(f"{blows.total():3} {problem}: {blow}; exact", flush=True)
            if blows.total() == options.kills:
                print(f"No wrong answer and no hang after {dict(blows)}")
                return
    raise SystemExit("too many solves ended before their kill")


if __name__ == "__main__":
    main()
