"""A matrix as one tree for each node of its smaller side, a root, over the other side's leaves."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Integers
from distauction.paths.auction.refresh import refresh
from distauction.paths.auction.tree import AUCTION_SHARE, bid, solve_by_cheapest
from distauction.paths.auction.workspace import new_workspace
from distauction.paths.network import FAR, GridTree, Network
from distauction.paths.precision import solve_exactly
from distauction.paths.solution import TreeSolution

#: A root starts from the last one's prices if its own price there is below this share of a
#: typical leaf's. From farther away, the bids cost more than a refresh.
NEARBY = 0.1

#: The places of some consecutive roots.
Block: TypeAlias = range


#: Returns the numbers of a block, or None if time runs out. They depend on nothing but the block,
#: so a resumed run writes the same.
Work: TypeAlias = Callable[[Block, Run], Floats | None]


@dataclass(frozen=True)
class Forest:
    """The trees to build, all leading to their roots."""

    graph: Graph
    roots: Indices
    leaves: Indices
    may_refresh: bool

    def distances(
        self, block: Block, run: Run, check: Callable[[int, TreeSolution], None] | None = None
    ) -> Floats | None:
        rows = np.empty((len(block), len(self.leaves)))
        roots, solver = self.roots[block.start : block.stop], _PriceReuse(self.may_refresh)
        waiting = list(range(len(block)))
        while waiting:
            row = waiting.pop(solver.nearest(roots[waiting]))
            solution = solve_exactly(
                self.graph,
                int(roots[row]),
                self.leaves,
                None,
                run,
                solver,
                may_refresh=self.may_refresh,
            )
            if run.expired():
                return None
            if check is not None:
                check(int(roots[row]), solution)
            rows[row] = solution.distances
        return rows


class _PriceReuse:
    """A `GridSolver` that starts a tree from the last one's prices if their roots are near.

    Less the new root's price, and cut off at zero, those still satisfy complementary slackness.
    """

    def __init__(self, may_refresh: bool) -> None:
        self._may_refresh = may_refresh
        self._network: Network | None = None
        self._price = np.empty(0, np.int64)
        self._has_failed = False

    def nearest(self, roots: Indices) -> int:
        return int(self._price.take(roots).argmin()) if len(self._price) else 0

    def __call__(
        self, network: Network, root: int, leaves: Indices, prices: Integers | None, run: Run
    ) -> GridTree:
        start = self._start(root, leaves) if network is self._network else None
        if start is None and self._may_refresh:
            tree = solve_by_cheapest(network, root, leaves, None, run)
        else:
            n_nodes = network.graph.n_nodes
            price = np.zeros(n_nodes, np.int64) if start is None else start
            space = new_workspace(price, root, run.counts)
            allowance = AUCTION_SHARE * n_nodes if self._may_refresh else np.inf
            if not bid(network, space, leaves, run, allowance) and not run.expired():
                self._has_failed = True
                refresh(network.backward, space, leaves, run)
            tree = GridTree(space.price, space.next_arc)
        self._network, self._price = network, tree.price
        return tree

    def _start(self, root: int, leaves: Indices) -> Integers | None:
        price = self._price
        if price[root] >= FAR or self._has_failed:
            return None
        if self._may_refresh:
            sample = np.sort(price.take(leaves[:: len(leaves) // 32 + 1]))
            if price[root] > NEARBY * sample[len(sample) // 2]:
                return None
        return np.where(price < FAR, np.maximum(price - price[root], 0), price)


class _Share(Run):
    """A thread's own counts, under the clock of the whole run."""

    def __init__(self, whole: Run, abandoned: list[bool]) -> None:
        super().__init__()
        self._whole, self._abandoned = whole, abandoned

    @property
    def seconds_left(self) -> float:
        return 0 if self._abandoned else self._whole.seconds_left


def blocks_by_threads(
    work: Work, blocks: Iterable[Block], run: Run, threads: int
) -> Generator[tuple[Block, Floats], None, None]:
    """Yield the blocks' rows in order until time runs out, working only a few blocks ahead."""
    abandoned: list[bool] = []
    started: deque[tuple[Block, Run, Future[Floats | None]]] = deque()
    remaining = iter(blocks)
    with ThreadPoolExecutor(threads) as pool:
        try:
            while True:
                while len(started) < 2 * threads and (block := next(remaining, None)):
                    share = _Share(run, abandoned)
                    started.append((block, share, pool.submit(work, block, share)))
                if not started:
                    return
                block, counted, future = started.popleft()
                rows = future.result()
                run.counts += counted.counts
                if rows is None:
                    return
                yield block, rows
        finally:
            abandoned.append(True)
