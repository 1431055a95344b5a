"""Run the solvers' exercises side by side, each of which fills the kernel cache as it goes."""

import importlib
import multiprocessing
import signal
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from distauction.core.cores import usable_cores
from distauction.core.errors import InputError

#: The exercises that each name stands for; the slowest to compile come first.
SOLVERS = {
    "transport": ("transport", "transport_points"),
    "convex": ("convex",),
    "assign": ("assignment",),
    "mincost": ("min_cost",),
    "prepare": ("prepared",),
    "tree": ("trees", "regions", "areas"),
    "maxflow": ("max_flow",),
    "split": ("split",),
    "planner": ("planner",),
    "path": ("trees", "regions"),
    "matrix": ("matrices", "prepared"),
    "nearest": ("areas",),
    "routes": ("areas", "prepared"),
    "learning": ("learning",),
}
#: Each process that compiles takes some hundreds of megabytes.
_MOST_PROCESSES = 16


def exercises_for(solvers: Sequence[str]) -> list[str]:
    """No names stand for all. Every solver needs the readers."""
    if unknown := [name for name in solvers if name not in SOLVERS]:
        raise InputError(f"unknown solver {unknown[0]!r}; choose from {', '.join(sorted(SOLVERS))}")
    chosen = [name for name in SOLVERS if name in solvers or not solvers]
    return [*dict.fromkeys(exercise for name in chosen for exercise in SOLVERS[name]), "readers"]


def compile_ahead(
    exercises: Sequence[str], processes: int | None = None
) -> Generator[str, None, None]:
    """Yield each exercise as it is finished. Numba compiles on one thread a process."""
    count = min(processes or min(usable_cores(), _MOST_PROCESSES), len(exercises))
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _ignore_ctrl_c) as pool:
        try:
            for done in as_completed([pool.submit(_perform, name) for name in exercises]):
                yield done.result()
        except BrokenProcessPool:
            raise MemoryError("A compiling process was killed; try fewer --threads.") from None
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _perform(exercise: str) -> str:
    from distauction.core.kernel import kernel
    from distauction.core.numba_internals import is_cached

    if not is_cached(kernel(_ignore_ctrl_c)):
        raise InputError(
            "compiled kernels cannot be kept here; name a writable folder in NUMBA_CACHE_DIR"
        )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        getattr(importlib.import_module("distauction.compiling.exercises"), exercise)()
    return exercise
