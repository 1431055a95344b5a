"""The coordinator of a planner: it mends the prices itself, and deals out the origins to bid for.

Workers bid from its prices under the same lengths, so their rises merge by maximum, and their
paths lead into its tree. It takes the price server's place, because a change of lengths would make
the server start again from whole vectors, where here only the changed entries travel.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from distauction.core.errors import ClusterError
from distauction.core.run import Run
from distauction.core.stats import Stats
from distauction.core.types import Array, Indices
from distauction.distributed.paths.planning.mirror import Mirror
from distauction.distributed.paths.planning.worker import PlanningWorker
from distauction.distributed.protocol.crew import Crew, Reply
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.paths.network import NO_ARC
from distauction.paths.planning.replanner import Replanner


class ClusterBuilder:
    """A `Builder` whose workers keep their state from one query to the next."""

    def __init__(self, cluster: Hosts, *, may_refresh: bool) -> None:
        self._cluster, self._may_refresh = cluster, may_refresh
        self._job: _Job | None = None

    def __call__(self, replanner: Replanner, origins: Indices, run: Run) -> None:
        if replanner.is_cold and self._may_refresh:
            replanner.bid_or_refresh(origins, run)
            return
        if self._job is not None:
            self._cluster._network().close()  # This raises if the cluster has been closed since.
            # A job that has lost too many hosts over its life gives way to a new one.
            with suppress(ClusterError):
                self._build(self._job, replanner, origins, run)
                return
        self._job = _Job(self._cluster, replanner, run)
        self._build(self._job, replanner, origins, run)

    def close(self) -> None:
        job, self._job = self._job, None
        if job is not None:
            job.crew.network.close()

    def _build(self, job: "_Job", replanner: Replanner, origins: Indices, run: Run) -> None:
        finished = False
        try:
            job.build(replanner, origins, run)
            finished = not run.expired()
        finally:
            if not finished:  # Replies still to come would be for lengths that may change.
                self.close()


class _Job:
    def __init__(self, cluster: Hosts, replanner: Replanner, run: Run) -> None:
        arrays = _network_arrays(replanner) | _tree_arrays(replanner)
        self._mirror = Mirror(arrays)
        data = {"arrays": {name: array.copy() for name, array in arrays.items()}}
        self.crew = Crew(cluster, PlanningWorker, data, run).__enter__()
        self._dealer = Dealer(self.crew, self._request)
        #: The mirror's version that each worker has been sent.
        self._told: dict[int, int] = {}

    def build(self, replanner: Replanner, origins: Indices, run: Run) -> None:
        self.crew.run = run
        self._mirror.update(_network_arrays(replanner) | _tree_arrays(replanner))
        run.stats.workers += [Stats() for _ in self.crew.network.workers[len(run.stats.workers) :]]
        waiting, done = replanner.waiting(origins), 0
        for batch, reply in self._dealer.deal(self._batches(replanner, waiting)):
            _merge(replanner, reply.body)
            _count(run, reply)
            self._mirror.update(_tree_arrays(replanner))
            run.report(done := done + len(batch), len(waiting))

    def _batches(self, replanner: Replanner, origins: Indices) -> Iterator[Indices]:
        """Deal an equal share of what is left; from cold, less at first, to share prices early."""
        most = 1 if replanner.is_cold else len(origins)
        while len(origins := replanner.waiting(origins)):
            size = min(most, -(-len(origins) // max(1, len(self.crew.workers))))
            yield origins[:size]
            origins, most = origins[size:], 2 * size if size == most else most

    def _request(self, origins: Indices, worker: int) -> Message:
        changes = self._mirror.since(self._told.get(worker, 0))
        self._told[worker] = self._mirror.version
        return {"origins": origins, "changes": changes}


def _network_arrays(replanner: Replanner) -> dict[str, Array]:
    network = replanner.network
    return {"tails": network.graph.tails, "heads": network.graph.heads, "lengths": network.lengths}


def _tree_arrays(replanner: Replanner) -> dict[str, Array]:
    return {"price": replanner.space.price, "next_arc": replanner.space.next_arc}


def _merge(replanner: Replanner, report: Message) -> None:
    """Take only nodes that the tree lacks, so that paths cannot close a loop of zero length."""
    space = replanner.space
    nodes, prices = report["price"]
    space.price[nodes] = np.maximum(space.price[nodes], prices)
    nodes, arcs = report["next_arc"]
    is_new = space.next_arc[nodes] == NO_ARC
    space.next_arc[nodes[is_new]] = arcs[is_new]


def _count(run: Run, reply: Reply) -> None:
    """The crew would add up its workers' figures only when the planner ends."""
    workers = run.stats.workers
    workers += [Stats() for _ in range(reply.sender + 1 - len(workers))]
    workers[reply.sender]._add(reply.body["counts"])
    workers[reply.sender].seconds += reply.body["seconds"]
    run.counts += reply.body["counts"]
