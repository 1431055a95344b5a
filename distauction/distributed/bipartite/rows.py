"""The coordinator's record of which worker holds which rows.

A lost worker's block goes to its replacement. Until that is ready, or if there is none, the
coordinator reads those rows itself, so no loss can stop the solve or change its answer.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from distauction.bipartite.costs import Costs, row_block
from distauction.bipartite.shortlist import InvalidCost, Shortlists, check_clock, renew
from distauction.bipartite.transport.scaling import Renew
from distauction.core.run import Run
from distauction.core.types import Floats, Indices
from distauction.distributed.bipartite.worker import RowWorker
from distauction.distributed.protocol.crew import Crew, Lost
from distauction.distributed.protocol.network import Hosts, Message


class RowBlocks:
    def __init__(self, costs: Costs, run: Run, cluster: Hosts) -> None:
        self._costs, self._run = costs, run
        self.crew = Crew(cluster, RowWorker, self._data, run, {"price": costs.n_cols})
        edges = np.linspace(0, costs.n_rows, len(self.crew.workers) + 1).astype(int).tolist()
        #: The rows of each worker, by its address.
        self.block = dict(zip(self.crew.workers, map(slice, edges, edges[1:]), strict=True))
        #: Workers that owe a reply.
        self.asked: set[int] = set()
        self.done = 0

    def _data(self, address: int) -> Message:
        if address not in self.block:
            lost = next(old for old in self.block if self.crew.is_lost(old))
            self.block[address] = self.block.pop(lost)
        rows = self.block[address]
        return {"costs": tuple(row_block(self._costs, rows.start, rows.stop))}

    def ask(self, address: int, request: Message) -> None:
        self.crew.ask(address, request)
        self.asked.add(address)

    def receive(self, lists: Shortlists) -> tuple[slice, Message] | None:
        """Wait a little; take in a reply's shortlists, and return it with its sender's rows."""
        self._run.report(self.done, self._costs.n_rows)
        check_clock(self._run)
        event = self.crew.wait()
        if event is None or event.sender not in self.asked:
            return None
        self.asked.remove(event.sender)
        if isinstance(event, Lost):
            return None
        if "invalid" in event.body:
            raise InvalidCost
        block = self.block[event.sender]
        rows = block.start + event.body["rows"]
        lists.column[rows], lists.cost[rows], lists.bound[rows] = event.body["lists"]
        return block, event.body

    def renew(self, lists: Shortlists, rows: Indices, price: Floats) -> None:
        """Have some rows, given in order, read by the workers that hold them."""
        unread = np.ones(len(rows), np.bool_)
        for address in self.crew.workers:
            block = self.block[address]
            start, stop = np.searchsorted(rows, [block.start, block.stop])
            if start < stop:
                self.ask(address, {"rows": rows[start:stop] - block.start, "price": price})
        while self.asked:
            if reply := self.receive(lists):
                unread[slice(*np.searchsorted(rows, [reply[0].start, reply[0].stop]))] = False
        renew(self._costs, lists, rows[unread], price, self._run)


@contextmanager
def shared_renewal(costs: Costs, *, run: Run, cluster: Hosts) -> Iterator[Renew]:
    blocks = RowBlocks(costs, run, cluster)
    with blocks.crew:
        yield blocks.renew
