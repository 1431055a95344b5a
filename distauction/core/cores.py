"""How many cores this process can really use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def usable_cores() -> int:
    """Count those that it may run on, but no more than a container's quota pays for."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), quota() or 2**31)
    return os.cpu_count() or 1


@cache
def quota(root: str = "/") -> int | None:
    """Return the tightest CPU quota of this process's control groups, rounded up."""
    return min((math.ceil(share) for share in _shares(Path(root)) if share > 0), default=None)


def _shares(root: Path) -> Iterator[float]:
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except (OSError, ValueError):
        return
    for _, controllers, group in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        # Inside a container the group's own folder is often the top one.
        own = Path(group.lstrip("/"))
        for level in own, *own.parents:
            folder = root / "sys/fs/cgroup" / controllers / level
            with suppress(OSError, ValueError, ZeroDivisionError):  # No limit is "max", or -1.
                time, period = " ".join((folder / name).read_text() for name in files).split()
                yield int(time) / int(period)
