"""The coordinator of a two-sided search (sections 4.2 and 4.3).

Forward prices rise and reverse prices fall, so one maximum cannot merge both. The server keeps two
vectors, each monotone: the rises α − g and the falls β − h, where positive. Each holds its own
radius at its root. The halves are done once some arc is downhill under both changes together,
since the steepest is so by α + β − μ; `paths.auction.two_sided` proves that μ is then the
distance. A stale vector is only that of a smaller radius, so the test is sound at any moment.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Indices, Integers
from distauction.distributed.paths.trees.coordinator import solve_on_cluster
from distauction.distributed.paths.two_sided.worker import SIDES, HalfWorker
from distauction.distributed.protocol.crew import Crew, HostLost, Lost, OutOfTime
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.price_client import PriceClient
from distauction.paths.auction.tree import starting_prices
from distauction.paths.auction.two_sided import Meeting, search_both_ways
from distauction.paths.dijkstra.integers import EXHAUSTED
from distauction.paths.network import FAR, INFINITE, NO_ARC, Arcs, GridTree, Network, bare_tree

#: Between two posts a half grows by this share, or by the exchange interval if that is less.
#: More needs fewer messages, but overshoots the meeting further.
GROWTH = 0.5
FIRST_SCANS = 16


def solve_by_halves(
    network: Network,
    destination: int,
    origins: Indices,
    prices: Integers | None,
    run: Run,
    *,
    cluster: Hosts,
) -> GridTree:
    """Find the first origin's path from both ends. The others' are built as for any tree."""
    price = starting_prices(network, destination, prices, run)
    tree = GridTree(price, bare_tree(len(price), destination))
    if len(origins):
        start, meet = None if prices is None else price, partial(_meet, cluster=cluster)
        tree = search_both_ways(network, int(origins[0]), destination, start, run, meet)
    waiting = (tree.next_arc[origins] == NO_ARC) & (tree.price[origins] < FAR)
    if not waiting.any() or run.expired():
        return tree
    return solve_on_cluster(
        network, destination, origins, tree.price, run, cluster=cluster, may_refresh=False
    )


def _meet(
    network: Network, origin: int, destination: int, run: Run, *, cluster: Hosts
) -> Meeting | None:
    graph = network.graph
    data = {
        "forward": (tuple(network.forward), origin, graph.tails),
        "reverse": (tuple(network.backward), destination, graph.heads),
    }
    vectors = dict.fromkeys(SIDES, graph.n_nodes)
    with Crew(cluster, HalfWorker, data, run, vectors) as crew, suppress(OutOfTime):
        return HalvesCoordinator(crew, network, origin, destination).meet()
    return None


class HalvesCoordinator:
    def __init__(self, crew: Crew, network: Network, origin: int, destination: int) -> None:
        self._crew, self._network = crew, network
        self._roots = dict(zip(SIDES, (origin, destination), strict=True))
        n_nodes = network.graph.n_nodes
        self._clients = {side: PriceClient(side, np.zeros(n_nodes, np.int64)) for side in SIDES}
        self._scans = dict.fromkeys(SIDES, 0)
        self._workers: dict[str, int] = {}
        #: The side of each unanswered request, by worker and number.
        self._asked: dict[tuple[int, int], str] = {}

    def meet(self) -> Meeting:
        rise, fall = (self._clients[side].price for side in SIDES)
        while True:
            self._crew.synchronise(self._clients[self._next_report()])
            self._crew.run.report(0, 1)
            alpha, beta = map(self._radius, SIDES)
            arc, drop = _steepest_arc(self._network.forward, rise, fall)
            if drop > 0 or (min(alpha, beta) > 0 and max(alpha, beta) == EXHAUSTED):
                break
        labels = np.where(rise, alpha - rise, INFINITE), np.where(fall, beta - fall, INFINITE)
        if drop <= 0:
            return Meeting(*labels, alpha, INFINITE, np.empty(0, np.int32))
        graph = self._network.graph
        before = self._trail("forward", graph.tails[arc])[::-1]
        after = self._trail("reverse", graph.heads[arc])
        arcs = np.concatenate([before, [arc], after], dtype=np.int32)
        return Meeting(*labels, alpha, alpha + beta - drop, arcs)

    def _radius(self, side: str) -> int:
        return int(self._clients[side].price[self._roots[side]])

    def _next_report(self) -> str:
        """Keep both halves at work, and return the side of one that has just posted."""
        crew = self._crew
        while not crew.run.expired():
            if not (crew.settings.synchronous and self._asked):
                for side in SIDES:
                    if side not in self._asked.values():
                        worker = self._worker(side)
                        self._asked[worker, crew.ask(worker, self._request(side))] = side
            event = crew.wait()
            if isinstance(event, Lost):
                self._asked = {k: side for k, side in self._asked.items() if k[0] != event.sender}
            elif event and (reported := self._asked.pop((event.sender, event.number), None)):
                self._scans[reported] = event.body["scans"]
                return reported
        raise OutOfTime

    def _request(self, side: str) -> Message:
        scans = self._scans[side]
        more = min(FIRST_SCANS + int(GROWTH * scans), self._crew.settings.exchange_interval)
        return {"side": side, "scans": scans + more, "radius": 1}

    def _worker(self, side: str) -> int:
        """Return the side's worker; a lost one's place goes to an idle one if there is any."""
        workers = self._crew.await_workers()
        if self._workers.get(side) not in workers:
            self._workers[side] = min(workers, key=lambda worker: worker in self._workers.values())
        return self._workers[side]

    def _trail(self, side: str, node: int) -> Indices:
        request = {"side": side, "scans": 0, "radius": self._radius(side), "trail_from": node}
        while True:
            worker = self._worker(side)
            with suppress(HostLost):
                arcs: Indices = self._crew.ask_all({worker: request})[worker]["arcs"]
                return arcs


@kernel
def _steepest_arc(forward: Arcs, rise: Integers, fall: Integers) -> tuple[int, int]:
    """Return the arc that is most downhill under both changes, and by how much; or (-1, 0)."""
    steepest, drop = -1, 0
    for node in range(len(rise)):
        if rise[node]:
            for slot in range(forward.first[node], forward.first[node + 1]):
                below = fall[forward.neighbour[slot]]
                if below and rise[node] + below - forward.length[slot] > drop:
                    steepest, drop = forward.arc[slot], rise[node] + below - forward.length[slot]
    return steepest, drop
