"""Solve an assignment or a transport problem here, and have workers read its rows if that pays.

Bids gain nothing from workers, since every phase ends with a few that follow one another. A
shortlist depends on its row and the prices alone, so the answer is the same wherever it is made.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from distauction.bipartite.assignment.auction import Assigned, Auction
from distauction.bipartite.costs import Costs
from distauction.bipartite.shortlist import LENGTH, SLICE_WORK, Shortlists, renew
from distauction.bipartite.transport.scaling import Renew
from distauction.core.run import Run
from distauction.core.types import Floats, Indices
from distauction.distributed.bipartite.rows import shared_renewal
from distauction.distributed.placement import NUMBER, SHORTEST_TRIAL, Load, Placement, Tally
from distauction.distributed.protocol.network import Hosts

#: Slices that each thread reads between two looks at the pace.
SLICES = 4


def assign_where_it_pays(
    costs: Costs, price: Floats | None, *, run: Run, threads: int, epsilon: float, cluster: Hosts
) -> Assigned:
    with renewal_where_it_pays(costs, run=run, threads=threads, cluster=cluster) as renewal:
        auction = _Auction(costs, price, run, threads, epsilon)
        auction.renewal = renewal
        return auction.solve()


class _Auction(Auction):
    renewal: Renew

    def _renew_all(self) -> None:
        self.renewal(self.lists, np.arange(self.costs.n_rows, dtype=np.int32), self.market.price)


@contextmanager
def renewal_where_it_pays(
    costs: Costs, *, run: Run, threads: int, cluster: Hosts
) -> Iterator[Renew]:
    held = sum(part.size for part in costs if isinstance(part, np.ndarray))
    placement = Placement(cluster, run, Load("rows", held, 2 * LENGTH * NUMBER))
    row_work = max(1, costs.width * max(1, len(costs.targets) // 2))
    step, read = threads * max(1, SLICES * SLICE_WORK // row_work), Tally()
    by_workers: Renew | None = None

    def pays(rows_left: int) -> bool:
        if read.seconds <= SHORTEST_TRIAL:
            return False
        rows = rows_left if by_workers else max(rows_left, read.pieces)
        seconds = rows * read.seconds / read.pieces
        return placement.pays(seconds, seconds * threads, rows, rows)

    def renewal(lists: Shortlists, rows: Indices, price: Floats) -> None:
        nonlocal by_workers
        while len(rows) and not pays(len(rows)):
            started = time.perf_counter()
            renew(costs, lists, rows[:step], price, run, threads)
            read.add(time.perf_counter() - started, len(rows[:step]))
            rows = rows[step:]
        if len(rows):
            if by_workers is None:
                placement.move()
                by_workers = job.enter_context(shared_renewal(costs, run=run, cluster=cluster))
            by_workers(lists, rows, price)

    with ExitStack() as job:
        yield renewal
