"""The coordinator of a matrix. Trees with different roots share no prices, so it only deals."""

from collections.abc import Iterator, Sequence

from distauction.core.errors import ClusterError
from distauction.core.run import Run
from distauction.core.types import Floats
from distauction.distributed.paths.matrices.worker import MatrixWorker, describe
from distauction.distributed.protocol.crew import Crew
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.paths.matrices.trees import Block, Forest
from distauction.paths.negative import negative_cycle

#: Blocks are dealt in rounds of so many for each worker. That bounds how many can pile up behind
#: one that is late, at the cost of a short wait at the end of each round.
ROUND = 32


def distances_on_cluster(
    forest: Forest, blocks: Sequence[Block], run: Run, cluster: Hosts
) -> Iterator[tuple[Block, Floats]]:
    """Yield blocks with their rows as they finish, until all have or time runs out."""
    with Crew(cluster, MatrixWorker, describe(forest), run) as crew:
        size = ROUND * len(crew.workers)
        # With few blocks, one that waits in a busy worker's hand would leave another worker idle.
        dealer = Dealer(crew, _request, depth=2 if len(blocks) >= 4 * len(crew.workers) else 1)
        for start in range(0, len(blocks), size):
            for block, reply in dealer.deal(blocks[start : start + size]):
                if "cycle" in reply.body:
                    raise negative_cycle(forest.graph, reply.body["cycle"])
                rows = reply.body["rows"]
                if rows.shape != (len(block), len(forest.leaves)):
                    raise ClusterError("a worker's block does not fit the matrix")
                yield block, rows


def _request(block: Block, worker: int) -> Message:
    return {"start": block.start, "stop": block.stop}
