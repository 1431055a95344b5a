"""The public handle on a set of Ray workers."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Self

from distauction.core.cores import usable_cores
from distauction.core.errors import ClusterError
from distauction.core.run import positive_integer, positive_number
from distauction.distributed.protocol.network import Settings
from distauction.distributed.ray.network import RayNetwork
from distauction.distributed.ray.pool import Pool
from distauction.distributed.ray.runtime import runtime
from distauction.distributed.sigterm import exiting_on_sigterm

#: Seconds that an actor may take to find a free CPU and start, unless `patience` is longer.
START_TIMEOUT = 60


class Cluster:
    """Ray workers and a price server, to pass as `cluster=`. Use it in a `with` block.

    It serves any number of calls, also from several threads at once. If this process has already
    started or joined Ray, the workers run there, and Ray is left running afterwards.

    Parameters
    ----------
    workers
        By default, one for each core that this process may use, or for each free CPU of a joined
        cluster. A local cluster may have more workers than cores.
    address
        A Ray cluster to join, or `"auto"`. Without it, Ray is started here, on loopback only.
    share_prices
        False keeps each worker's prices private, for comparison.
    force_workers
        Give the workers every job, even one that this process would finish sooner.
    patience
        Seconds after which a worker or server that shows no sign of life is replaced. One that is
        merely busy still shows them, unless it is in one long call that holds the GIL.
    wait
        Seconds for the workers to find room and start: by default 60, or `patience` if longer.

    Raises
    ------
    ClusterError
        If Ray cannot be started or joined, or has no room for the workers.
    """

    #: What the workers import while they have nothing else to do.
    _preloaded: Sequence[str] = ("distauction.core.kernel",)

    def __init__(
        self,
        workers: int | None = None,
        *,
        address: str | None = None,
        share_prices: bool = True,
        force_workers: bool = False,
        patience: float = 20,
        wait: float | None = None,
    ) -> None:
        if workers is not None:
            workers = positive_integer(workers, "workers")
        self._patience = positive_number(patience, "patience")
        self._start_timeout = max(START_TIMEOUT, self._patience)
        if wait is not None:
            self._start_timeout = positive_number(wait, "wait")
        self._settings = Settings(
            share_prices=bool(share_prices), force_workers=bool(force_workers)
        )
        self._pool: Pool | None = None
        self._closing = threading.Event()
        self._resources = ExitStack()
        self._resources.enter_context(exiting_on_sigterm())
        try:
            self._open(workers, address)
        except BaseException:
            self._resources.close()
            raise

    def _open(self, workers: int | None, address: str | None) -> None:
        with ExitStack() as resources:
            cpus = (workers or usable_cores()) + 1
            connection = resources.enter_context(runtime.use(address, cpus))
            if workers is None:
                workers = usable_cores() if connection.is_local else runtime.free_cpus()
            pool = Pool(workers, connection)
            resources.callback(pool.close)
            pool.preload(list(self._preloaded))
            pool.await_start(self._start_timeout, self._closing)
            self._resources.push(resources.pop_all())
        self._pool = pool
        #: The number of workers.
        self.workers = pool.workers
        #: How many of them can run at once.
        self._cores = min(workers, usable_cores()) if connection.is_local else workers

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


class StartingCluster(Cluster):
    """Starts on a thread of its own, while its maker does other work. Call `ready` before use."""

    #: Seconds that `close` gives an unfinished start to end the processes that it has made.
    _GRACE = 10

    def __init__(self, workers: int | None, modules: Sequence[str], **options: Any) -> None:
        self._preloaded = [*self._preloaded, *modules]
        self._failure: Exception | None = None
        super().__init__(workers, **options)

    def ready(self) -> Self:
        self._starter.join()
        if self._failure is not None:
            raise self._failure
        return self

    def close(self) -> None:
        self._closing.set()
        self._starter.join(self._GRACE)
        super().close()

    def _open(self, workers: int | None, address: str | None) -> None:
        def start() -> None:
            try:
                Cluster._open(self, workers, address)
            except Exception as error:
                self._failure = error

        self._starter = threading.Thread(target=start, name="distauction-start", daemon=True)
        self._starter.start()
