"""Start a command's cluster at once, so that Ray comes up while the input is read."""

import importlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from distauction.cli import options
from distauction.cli.flags import Command, with_flags
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

_REGIONS = "distributed.paths.regions.worker"
#: For a command, the module that it will need here and the one that its workers will. Both load
#: during the wait. A command that is not listed only loads them later.
NEEDS = {
    "tree": ("api.paths.trees", _REGIONS),
    "path": ("api.paths.trees", _REGIONS),
    "matrix": ("api.paths.matrix", "engines.choice"),
    "nearest": ("api.paths.nearest", _REGIONS),
    "routes": ("api.paths.routes", "engines.choice"),
    "maxflow": ("api.flows.max_flow", "distributed.flows.worker"),
    "mincost": ("api.flows.min_cost_flow", "distributed.flows.worker"),
    "assign": ("api.bipartite.assignment", "distributed.bipartite.worker"),
    "transport": ("api.bipartite.transport", "distributed.bipartite.worker"),
}

_awaiter: ContextVar[Callable[[], "Cluster"]] = ContextVar("awaiter")


@dataclass(frozen=True)
class Clustering:
    """Each field is a flag, and the argument of `Cluster` with the same name."""

    force_workers: options.ForceWorkers = False
    wait: options.Wait = None


def uses_cluster(command: Command) -> Command:
    """Give a command that takes `workers` and `address` the flags of `Clustering`."""
    needs = [f"distauction.{name}" for name in NEEDS.get(command.__module__.split(".")[-1], ())]

    def run(flags: Clustering, given: dict[str, Any]) -> None:
        workers, address = given["workers"], given["address"]
        if workers is None and address is None:
            if used := [
                name for name, value in asdict(flags).items() if value != getattr(Clustering, name)
            ]:
                raise InputError(f"--{used[0].replace('_', '-')} needs --workers or --address")
            return command(**given)
        from distauction.distributed.cluster import StartingCluster

        with StartingCluster(workers, needs[1:], address=address, **asdict(flags)) as cluster:

            def await_cluster() -> "Cluster":
                for module in needs[:1]:
                    importlib.import_module(module)
                return cluster.ready()

            token = _awaiter.set(await_cluster)
            try:
                return command(**given)
            finally:
                _awaiter.reset(token)

    return with_flags(command, Clustering, run, {})


def started_cluster() -> "Cluster":
    """Return the running command's cluster, once its workers are there."""
    return _awaiter.get()()
