"""The public handle on a set of Ray workers."""

from contextlib import ExitStack
from typing import Self

from distauction.core.errors import ClusterError
from distauction.core.run import positive_integer, positive_number, thread_count
from distauction.distributed.protocol.network import Settings
from distauction.distributed.ray.network import RayNetwork
from distauction.distributed.ray.pool import Pool
from distauction.distributed.ray.runtime import runtime

#: Seconds that an actor may take to find a free CPU and start, unless `patience` is longer.
START_TIMEOUT = 60


class Cluster:
    """Ray workers and a price server, to pass as `cluster=`. Use it in a `with` block.

    It serves any number of calls, also from several threads at once. If this process has already
    started or joined Ray, the workers run there, and Ray is left running afterwards.

    Parameters
    ----------
    workers
        By default, one for each core here, or for each free CPU of a joined cluster. A local
        cluster may have more workers than cores.
    address
        A Ray cluster to join, or `"auto"`. Without it, Ray is started here, on loopback only.
    share_prices
        False keeps each worker's prices private, for comparison.
    patience
        Seconds after which a worker or server that shows no sign of life is replaced. One that is
        merely busy still shows them.

    Raises
    ------
    ClusterError
        If Ray cannot be started or joined, or has no room for the workers.
    """

    def __init__(
        self,
        workers: int | None = None,
        *,
        address: str | None = None,
        share_prices: bool = True,
        patience: float = 20,
    ) -> None:
        if workers is not None:
            workers = positive_integer(workers, "workers")
        self._patience = positive_number(patience, "patience")
        self._start_timeout = max(START_TIMEOUT, self._patience)
        self._settings = Settings(share_prices=bool(share_prices))
        with ExitStack() as resources:
            resources.enter_context(runtime.use(address, thread_count(workers) + 1))
            if workers is None and not runtime.is_local:
                workers = runtime.free_cpus()
            pool = Pool(thread_count(workers), runtime.is_local)
            resources.callback(pool.close)
            pool.await_start(self._start_timeout)
            self._resources = resources.pop_all()
        self._pool: Pool | None = pool
        #: The number of workers.
        self.workers = pool.workers

    def close(self) -> None:
        """End the actors, and Ray too if it was started for them."""
        self._pool = None
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Cluster({self.workers} workers{'' if self._pool else ', closed'})"

    @property
    def _is_open(self) -> bool:
        return self._pool is not None

    def _network(self) -> RayNetwork:
        if self._pool is None:
            raise ClusterError("the cluster is closed")
        return RayNetwork(self._pool, self._patience, self._start_timeout)
