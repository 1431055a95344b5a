"""Blocks of independent trees or pairs, done by threads or dealt to workers.

Trees with different roots share no prices, so the coordinator only deals.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeAlias

from distauction.core.errors import NegativeCycle, TimeLimit
from distauction.core.run import Run
from distauction.core.stats import new_counts
from distauction.core.types import Floats
from distauction.distributed.protocol.crew import Crew
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.role import Context, Role

#: Returns the numbers of a block, or None if time runs out. They depend on nothing but the block,
#: so a repeated or resumed one is the same.
Work: TypeAlias = Callable[[range, Run], Floats | None]
Finished: TypeAlias = Generator[tuple[range, Floats], None, None]

#: Blocks are dealt in rounds of so many for each worker. That bounds how many can pile up behind
#: one that is late, at the cost of a short wait at the end of each round.
ROUND = 32


def cut_into_blocks(items: range, size: int) -> list[range]:
    return [items[at : at + size] for at in range(0, len(items), size)]


def blocks_by_threads(work: Work, blocks: Sequence[range], run: Run, threads: int) -> Finished:
    """Yield the blocks' numbers in order until time runs out, working only a few blocks ahead."""
    if threads > 1 and len(blocks) > 1:
        yield from _in_a_pool(work, blocks, run, threads)
        return
    for block in blocks:
        rows = _attempt(work, block, share := _Share(run, []))
        run.counts += share.counts
        if rows is None:
            return
        yield block, rows


def _in_a_pool(work: Work, blocks: Iterable[range], run: Run, threads: int) -> Finished:
    abandoned: list[bool] = []
    started: deque[tuple[range, Run, Future[Floats | None]]] = deque()
    remaining = iter(blocks)
    with ThreadPoolExecutor(threads) as pool:
        try:
            while True:
                while len(started) < 2 * threads and (block := next(remaining, None)):
                    share = _Share(run, abandoned)
                    started.append((block, share, pool.submit(_attempt, work, block, share)))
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


class _Share(Run):
    """A block's own counts, under the clock of the whole run, to which it reports no progress."""

    def __init__(self, whole: Run, abandoned: list[bool]) -> None:
        self.counts, self.stats, self.time_limit = new_counts(), whole.stats, whole.time_limit
        self._whole, self._abandoned, self._report = whole, abandoned, None

    @property
    def seconds_left(self) -> float:
        return 0 if self._abandoned else self._whole.seconds_left


def _attempt(work: Work, block: range, run: Run) -> Floats | None:
    try:
        return None if run.expired() else work(block, run)
    except TimeLimit:
        return None


def blocks_on_cluster(work: Work, blocks: Sequence[range], run: Run, cluster: Hosts) -> Finished:
    """Yield blocks with their numbers as they finish, until all have or time runs out."""
    with Crew(cluster, BlockWorker, {"work": work}, run) as crew:
        size = ROUND * len(crew.workers)
        # With few blocks, one that waits in a busy worker's hand would leave another worker idle.
        dealer = Dealer(crew, _request, depth=2 if len(blocks) >= 4 * len(crew.workers) else 1)
        for start in range(0, len(blocks), size):
            for block, reply in dealer.deal(blocks[start : start + size]):
                if "cycle" in reply.body:
                    raise NegativeCycle("a worker found a negative cycle", [], reply.body["cycle"])
                yield block, reply.body["rows"]


def _request(block: range, worker: int) -> Message:
    return {"start": block.start, "stop": block.stop}


class BlockWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._work: Work = data["work"]

    def handle(self, request: Message) -> Message:
        block = range(request["start"], request["stop"])
        try:
            return {"rows": _attempt(self._work, block, self.context)}
        except NegativeCycle as error:
            return {"cycle": error.arcs}
